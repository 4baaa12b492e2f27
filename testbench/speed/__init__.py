"""The speed benchmark: what the whole receiver costs, and how soon a warning sounds."""

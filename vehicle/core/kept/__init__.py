"""Every warning is kept for a week, and played when it comes to apply."""

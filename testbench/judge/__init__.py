"""The judge: what was heard and shown, against what a scenario requires."""

"""FM broadcasting: sound, RDS and the audible warning signal of BT.1774."""

"""Ways to put a scenario before the receiver: from ETI, over RF, and live."""

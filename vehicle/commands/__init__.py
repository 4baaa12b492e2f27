"""One module for each dabwarn command."""

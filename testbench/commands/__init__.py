"""One module for each dabwarn-bench command."""

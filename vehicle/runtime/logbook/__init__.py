"""The logbook: a rolling record of what was watched, heard and decided, for `dabwarn explain`."""

"""Verdicts written out: for the terminal, as JUnit XML and as a web page."""

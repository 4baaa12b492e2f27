"""The transmitting side and the judge."""

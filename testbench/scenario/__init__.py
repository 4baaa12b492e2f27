"""Stream and scenario files: what is on air, what the listener does, what must happen."""

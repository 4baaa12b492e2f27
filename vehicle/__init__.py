"""Alert rules, the tuner planner, sound, settings and state, and the command line."""

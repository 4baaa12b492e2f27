"""Alert rules, the tuner planner, sound, settings and state, and the command line."""

from vehicle.settings import Settings, load_settings

__all__ = ["Settings", "load_settings"]

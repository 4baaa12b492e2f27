"""Alert rules, the tuner planner, sound, settings and state, and the command line."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from vehicle.settings import Settings, load_settings

__all__ = ["Settings", "load_settings"]


def __getattr__(name: str) -> object:
    """Loaded on first use: they would take a third of the time that `dabwarn ctl` needs."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("vehicle.settings"), name)

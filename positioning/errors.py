"""The one exception that this package shows to users."""


class PositionError(ValueError):
    """A position, code or source of position cannot be used. The message is one line."""

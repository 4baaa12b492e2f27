"""The one exception that this package shows to users."""


class InputError(ValueError):
    """A file, channel, tuner or library cannot be used. The message is one line for the user."""

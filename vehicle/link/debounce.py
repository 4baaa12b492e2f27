"""A steady yes or no from the readings of a bouncing, or failing, input."""

from collections.abc import Iterable
from math import inf

# Yes is taken quickly: the car must not stay deaf once someone sits in it, and two sources must
# not play at once. No takes the configured time.
RISE = 0.1  # seconds


class Debounced:
    """A change counts once every reading has shown it for long enough, so one alone never does."""

    def __init__(self, fall: float, timeout: float, when_silent: bool | None) -> None:
        """`when_silent` holds at first, and after `timeout` without a reading. None: no change."""
        self.value = when_silent
        self.silent = True
        self._fall, self._timeout, self._when_silent = fall, timeout, when_silent
        self._last: bool | None = None
        self._since = self._heard = -inf

    def update(self, readings: Iterable[bool], now: float) -> None:
        for reading in readings:
            if reading != self._last:
                self._last, self._since = reading, now
            if now - self._since >= (RISE if reading else self._fall):
                self.value = reading
            self._heard = now
        self.silent = now - self._heard > self._timeout
        if self.silent:
            self._last = None
            if self._when_silent is not None:
                self.value = self._when_silent

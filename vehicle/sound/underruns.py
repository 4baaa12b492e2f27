"""Whether the device has run dry so often that a warning would be hard to follow."""

from collections import deque

_SECONDS = 15
_MANY, _FEW = 8, 2  # within those, to begin a fault and to end it
_BREAKING_UP = f"the sound is breaking up: {_MANY} under-runs in {_SECONDS} s"


class Underruns:
    def __init__(self) -> None:
        self.fault: str | None = None
        self._times: deque[float] = deque(maxlen=_MANY)

    def add(self, count: int, now: float) -> None:
        """Call with 0 too, for the fault to lapse."""
        self._times.extend([now] * count)
        while self._times and self._times[0] < now - _SECONDS:
            self._times.popleft()
        self.fault = _BREAKING_UP if len(self._times) >= (_FEW if self.fault else _MANY) else None

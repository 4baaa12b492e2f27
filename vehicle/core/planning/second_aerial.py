"""When both tuners go to an alert's channel, so that their signals can be added."""

from collections.abc import Iterable

from tuners.report import Report
from vehicle.core.audibility import CLEAN, Audibility, Key
from vehicle.core.tuning_memory import NEVER

# While two aerials do not help either, the second keeps watch between its tries.
_TRY, _PAUSE = 1.7, 4.0


class SecondAerial:
    def __init__(self, audibility: Audibility) -> None:
        self._audibility = audibility
        self._key: Key | None = None
        self._joined: float | None = None
        self._gave_up = NEVER

    def is_wanted(
        self, key: Key | None, reports: Iterable[Report], now: float, over: bool = False
    ) -> bool:
        """`key` is the sound of the alert that is playing, or else is to play next.

        Once that is `over`, a tuner that sets out would come after its last word.
        """
        if key != self._key:
            self._key, self._joined, self._gave_up = key, None, NEVER
        if key is None or (share := self._audibility.share(key)) is None:
            return self._joined is not None
        if self._joined is None:
            if share < CLEAN and now - self._gave_up > _PAUSE and not over:
                self._joined = now
        elif share >= CLEAN and any(r.enough_alone for r in reports if r.channel == key[0].channel):
            self._joined = None
        elif self._audibility.is_silent(key) and now - self._joined > _TRY:
            self._joined, self._gave_up = None, now
        return self._joined is not None

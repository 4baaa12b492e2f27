"""How much of a sub-channel's sound was clean lately: for alerts, the programme and Protection."""

import math
from collections import deque
from collections.abc import Collection

from msgspec import Struct, field

from tuners.common.content import Sound
from vehicle.core.heard import NEVER, Log

Key = tuple[Log, int]  # an ensemble on one channel, and its sub-channel

CLEAN = 0.89  # below this share the sound is breaking up; one lost superframe is not yet that
SAMPLE = 0.35  # seconds of another channel's sound, before it is believed
_SILENT = 0.25
_WINDOW = 1.2  # seconds of sound: ten superframes
_ENOUGH, _ENOUGH_FOR_SILENT = 0.23, 1.0
_OVERDUE = 0.65  # interleaving, a superframe and delivery: sound not here by then is missing
_REMEMBERED = 30.0
_FAINT = 0.001  # of full scale: no word is in sound that stays below this
_WORDLESS = 5.0  # longer than any pause in speech: its encoder has failed


class _Record(Struct):
    share: float | None = None
    silent: bool = False
    judged: float = 0.0  # when
    judged_to: float | None = None  # in the sound's own time, while it is being decoded
    pieces: deque[tuple[float, bool]] = field(default_factory=deque)  # seconds, and if clean
    seconds: float = 0.0
    damaged: int = 0  # of the pieces
    sounded: float = NEVER  # when the last piece that was not faint was sent
    faint: float = 0.0  # seconds of clean sound since then

    def add(self, seconds: float, clean: bool, now: float) -> None:
        self.pieces.append((seconds, clean))
        self.seconds += seconds
        self.damaged += not clean
        while self.seconds - self.pieces[0][0] > _WINDOW - 0.001:
            length, good = self.pieces.popleft()
            self.seconds, self.damaged = self.seconds - length, self.damaged - (not good)
        if self.seconds >= _ENOUGH:
            self.share = self._clean_seconds() / self.seconds if self.damaged else 1.0
            self.silent = self.share < _SILENT and (
                self.silent or self.seconds >= _ENOUGH_FOR_SILENT
            )
            self.judged = now

    def _clean_seconds(self) -> float:
        return sum(length for length, good in self.pieces if good)


class Audibility:
    def __init__(self) -> None:
        self._records: dict[Key, _Record] = {}
        self._decoded = -math.inf  # the last step, after which the tuners gave all that they had

    def step(self, now: float, tuned: Collection[Key], listed: Collection[Key]) -> None:
        """A tuner is decoding those `tuned`. One is judged once its FIC has `listed` it."""
        due, self._decoded = self._decoded - _OVERDUE, now
        for key in listed:
            record = self._records.setdefault(key, _Record(judged=now))
            if record.judged_to is None:
                record.judged_to = now
        for key, record in list(self._records.items()):
            if key not in tuned:
                record.judged_to, record.seconds, record.damaged = None, 0.0, 0
                record.pieces.clear()
                if now - record.judged > _REMEMBERED:
                    del self._records[key]
            elif record.judged_to is not None and record.judged_to < due:
                record.add(due - record.judged_to, False, now)
                record.judged_to = due

    def hear(self, key: Key, sound: Sound, seconds: float, now: float) -> None:
        record = self._records.get(key)
        if record and record.judged_to is not None:
            record.add(seconds, sound.clean, now)
            record.judged_to = max(record.judged_to, sound.t + seconds)
            if sound.clean and sound.samples.max(initial=0.0) > _FAINT:
                record.sounded, record.faint = sound.t + seconds, 0.0
            else:
                record.faint += seconds * sound.clean

    def share(self, key: Key | None, at_least: float = _ENOUGH) -> float | None:
        """None unless it is being decoded, and has been for `at_least` seconds of sound."""
        record = self._records.get(key) if key else None
        return record.share if record and record.seconds >= at_least else None

    def is_silent(self, key: Key | None, since: float = -math.inf) -> bool:
        """As it was when last decoded, unless that was before `since`."""
        record = self._records.get(key) if key else None
        return record is not None and record.silent and record.judged >= since

    def is_wordless(self, key: Key | None, since: float) -> bool:
        """Whether it has decoded to nothing but silence for 5 s, all of them after `since`."""
        record = self._records.get(key) if key else None
        return record is not None and min(record.faint, record.judged - since) > _WORDLESS

    def sounded(self, key: Key | None) -> float:
        """When the latest sound that could be heard was sent."""
        return self._records[key].sounded if key in self._records else NEVER

    def verdicts(self, log: Log, since: float) -> list[bool]:
        """For each of an ensemble's sub-channels that was judged lately, whether it had sound."""
        records = (r for key, r in self._records.items() if key[0] is log and r.judged >= since)
        return [not record.silent for record in records if record.share is not None]

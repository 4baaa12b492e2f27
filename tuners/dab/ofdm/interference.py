"""Impulses and spurs: noticing them, and reading samples without them.

The cure costs several times what demodulation does, so it is applied only on evidence.
"""

import numpy as np
from msgspec import Struct

from tuners.dab.ofdm.mode_i import FRAME, USEFUL
from tuners.frontend import RawIq
from tuners.native import kernels
from tuners.samples import Samples

_KINDS = ("impulses", "spurs")
_LOOK_EVERY = 5 * FRAME // 2
_HOLD = 20 * FRAME  # two seconds, for which a cure outlasts the evidence
_LOOKS_TO_TELL = 3  # one click of a relay is not worth the installer's time


class Treated(Struct, frozen=True):
    """Samples, and what is taken out of them whenever they are read."""

    samples: Samples
    impulses: bool
    spurs: bool

    def read(self, start: int, count: int) -> RawIq:
        samples, impulses, spurs = self.samples, self.impulses, self.spurs
        run_in = USEFUL // 2 if spurs else 0
        before = min(max(start - samples.start, 0), run_in)
        after = min(max(samples.end - start - count, 0), run_in)
        raw = samples.read(start - before, before + count + after)
        out = np.empty(len(raw), np.float32)
        kernels.remove_interference(raw, impulses, spurs, out)
        return out[2 * before : 2 * (before + count)]


Signal = Samples | Treated


class Evidence:
    """What a few milliseconds, four times a second, have shown of each kind of interference."""

    def __init__(self) -> None:
        self.to_report: tuple[str, ...] = ()
        self._next_look = 0
        self._looks = [0, 0]  # that showed it, since it began
        self._until = [0, 0]

    def treat(self, samples: Samples, end: int) -> Signal:
        """The samples as they should be read, judged by those just before `end`."""
        start = end - kernels.EVIDENCE_SAMPLES
        if end >= self._next_look and start >= samples.start:
            self._next_look = end + _LOOK_EVERY
            found = kernels.find_interference(samples.read(start, end - start))
            if any(found) or any(self._looks):
                self._weigh(found, end)
        impulses, spurs = self._looks
        return Treated(samples, impulses > 0, spurs > 0) if impulses or spurs else samples

    def _weigh(self, found: tuple[bool, bool], end: int) -> None:
        for kind, seen in enumerate(found):
            if seen:
                self._looks[kind] += 1
                self._until[kind] = end + _HOLD
            elif end > self._until[kind]:
                self._looks[kind] = 0
        counted = zip(_KINDS, self._looks, strict=True)
        self.to_report = tuple(kind for kind, looks in counted if looks >= _LOOKS_TO_TELL)

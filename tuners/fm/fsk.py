"""The audible control signal of BT.1774 annex 2: 640 Hz for 0, 1,024 Hz for 1, at 64 bit/s.

A signal is silence, four bits that say start or end, then pairs of a fixed and an arbitrary
code. Every likely fixed code is noted. Three in step that together spell it exactly, with the
silence and the four bits before them, make a signal.
"""

import numpy as np
from msgspec.structs import replace

from tuners.common.alarm import AlarmPhase
from tuners.fm.facts import FskCodes, FskSignal
from tuners.fm.filters import Filter, Framer, Signal

RATE = 48_000
TONES_HZ = (640, 1024)
BIT_RATE = 64
PRECEDING = {AlarmPhase.START: 0b1100, AlarmPhase.END: 0b0011}
# fmt: off
FIXED_CODES = (  # table 7; number 1 is the common one
    0x23E5, 0x0B3D, 0x0BCD, 0x0CBD, 0x0E6D, 0x0EB9, 0x0EE9, 0x0F35, 0x0F59, 0x0F65,
    0x11ED, 0x13E5, 0x14ED, 0x14F9, 0x16E5, 0x1A79, 0x1AE9, 0x1BC5, 0x1EC5, 0x1ED1,
    0x1F25, 0x1F29, 0x21DD, 0x235D, 0x263D, 0x2795, 0x27C5, 0x30BD, 0x30F5, 0x3785,
    0x3B0D, 0x3B45, 0x3C8D, 0x3C95, 0x3CA9, 0x3CB1, 0x3E25, 0x3E29, 0x3E45, 0x3E51,
)
# fmt: on
# Japan inverts this code for Category II, and ends a start's arbitrary codes in 00.
JAPAN = 5

_STEPS = 10  # looks at each bit
_STEP = RATE // BIT_RATE // _STEPS
_PAIR = 32 * _STEPS
_SLACK = 3
_NEEDED, _WITHIN = 3, 5  # pairs
_LIKELY, _CERTAIN = 0.45, 0.55  # correlation of one code, and of all; 1 is flawless
_CLEAR_VOTE = 0.15
_CLEAR_BIT = 0.25
_QUIET_BITS = 16
_QUIET = 0.4  # of the signal's power in the two tones
_SAME_SIGNAL = 4 * BIT_RATE * _STEPS  # an end signal is repeated after 1.4 s of silence
_MOST_CODES = 64  # every area, and the times
_MEMORY = (_WITHIN + 4) * _PAIR
_BITS = _STEPS * np.arange(16)


def _signs(code: int, width: int) -> Signal:
    return np.array([1.0 if code >> bit & 1 else -1.0 for bit in reversed(range(width))])


class FskDetector:
    def __init__(self, fixed_code: int = 1) -> None:
        if not 1 <= fixed_code <= len(FIXED_CODES):
            raise ValueError(f"there is no fixed code {fixed_code}: they run from 1 to 40")
        self._number = fixed_code
        self._pattern = _signs(FIXED_CODES[fixed_code - 1], 16)
        turns = np.outer(np.arange(_STEPS * _STEP), TONES_HZ) / RATE
        taps = np.hstack((np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)))
        self._tones = Filter(taps.reshape(_STEPS, _STEP, 4).astype(np.float32))
        self._framer = Framer(_STEP)
        # For the bit that would end at each step: from -1 for 640 Hz to 1 for 1,024 Hz, and power.
        self._soft, self._power = np.zeros(0), np.zeros(0)
        self._first = 0  # the step at which those begin
        self._searched = _SLACK
        self._hits: list[tuple[int, int]] = []  # step, and -1 if the code is inverted
        self._last: tuple[int, AlarmPhase] | None = None
        self._codes: FskCodes | None = None  # of a Japanese signal that is going on
        self.progress: list[FskCodes] = []  # what the last push has added to them

    def push(self, sound: Signal) -> list[FskSignal]:
        """Take mono sound at 48 kHz."""
        parts = np.square(self._tones(self._framer(sound)), dtype=np.float64).reshape(-1, 2, 2)
        space, mark = parts.sum(axis=1).T
        self._first += max(0, len(self._soft) - _MEMORY)
        self._soft = np.append(self._soft[-_MEMORY:], (mark - space) / (mark + space + 1e-9))
        self._power = np.append(self._power[-_MEMORY:], mark + space)
        signals, self.progress = [], []
        for step, sign in self._search():
            self._hits = [hit for hit in self._hits if step - hit[0] < (_WITHIN - 0.5) * _PAIR]
            self._hits.append((step, sign))
            if signal := self._judge(step, sign):
                signals.append(signal)
        if self._last and self._searched - self._last[0] >= _SAME_SIGNAL:
            self._close()
        return signals

    def _close(self) -> None:
        if self._codes:
            self.progress.append(replace(self._codes, over=True))
            self._codes = None

    def _search(self) -> list[tuple[int, int]]:
        """The likely fixed codes whose arbitrary code has now arrived too."""
        start, stop = self._searched, self._first + len(self._soft) - _PAIR + _STEPS
        if stop <= start:
            return []
        self._searched = stop
        places = np.arange(start - _SLACK, stop + _SLACK) - self._first
        match = self._soft[places[:, None] + _BITS] @ self._pattern / 16
        size = abs(match) if self._number == JAPAN else match
        return [
            (start + at, 1 if match[at + _SLACK] > 0 else -1)
            for at in np.flatnonzero(size[_SLACK:-_SLACK] > _LIKELY).tolist()
            if size[at : at + 2 * _SLACK + 1].argmax() == _SLACK
        ]

    def _judge(self, step: int, sign: int) -> FskSignal | None:
        chain = [
            earlier - self._first
            for earlier, its_sign in self._hits
            if its_sign == sign and (step - earlier + _SLACK) % _PAIR <= 2 * _SLACK
        ]
        if len(chain) < _NEEDED:
            return None
        bits = np.array(chain)[:, None] + _BITS
        agreement = sign * self._pattern * self._soft[bits].mean(axis=0)
        codes = [self._read(at + 16 * _STEPS) for at in chain]
        codes = [code for code in codes if code >> 14 in (1, 2) and code & 3 in (0, 3)]
        if agreement.min() <= 0 or agreement.mean() < _CERTAIN or len(codes) < _NEEDED - 1:
            return None
        phase = announced = self._phase(chain, float(self._power[bits].mean()))
        if phase is None and self._number == JAPAN:  # we may have tuned in too late for it
            tails = {code & 3 for code in codes}
            phase = AlarmPhase.START if tails == {0} and len(codes) > _NEEDED else None
        if self._last and step - self._last[0] < _SAME_SIGNAL and phase in (None, self._last[1]):
            last = self._last[0] - self._first
            # A signal that is sent again after a silence has lost nothing in between.
            previous = max(last, chain[0]) if announced else last
            self._note([at for at in chain if at > last], previous)
            self._last = step, self._last[1]
            return None
        if phase is None:
            return None
        self._last = step, phase
        japanese_start = self._number == JAPAN and phase is AlarmPhase.START
        category = (1 if sign > 0 else 2) if japanese_start else None
        signal = FskSignal(phase, self._number, tuple(dict.fromkeys(codes)), category)
        if self._number == JAPAN:
            self._close()
            self._codes = FskCodes(signal, ())
            self._note(chain, chain[0])
        return signal

    def _note(self, places: list[int], previous: int) -> None:
        """Add the arbitrary codes that follow the fixed codes at these places."""
        if self._codes is None:
            return
        codes = list(self._codes.codes)
        for at in places:
            # Only an end signal pauses between its blocks; in a start signal, a pair was lost.
            if at - previous > _PAIR + _SLACK and self._codes.signal.phase is AlarmPhase.START:
                codes.append(None)
            previous, code_at = at, at + 16 * _STEPS
            clear = abs(self._soft[code_at + _BITS]).min() > _CLEAR_BIT
            codes.append(self._read(code_at) if clear else None)
        self._codes = replace(self._codes, codes=tuple(dict.fromkeys(codes))[-_MOST_CODES:])
        self.progress.append(self._codes)

    def _phase(self, chain: list[int], power: float) -> AlarmPhase | None:
        """Read the preceding code. Only silence tells it from the end of an arbitrary code."""
        # The first of the chain may be chance, or the signal's first fixed code be spoilt.
        for code_at in (chain[1], chain[0], chain[0] - _PAIR):
            at = code_at - 4 * _STEPS
            quiet_from = at - (_QUIET_BITS + 1) * _STEPS
            if quiet_from < 0 or self._power[quiet_from : at - _STEPS].mean() >= _QUIET * power:
                continue
            # These bits come only once. A tone counts for no more than the signal's own level,
            # so that a loud voice on the other tone cannot outvote it.
            bits = at + _BITS[:4]
            shares = (1 + np.outer((-1, 1), self._soft[bits])) / 2
            space, mark = np.minimum(np.sqrt(shares * self._power[bits] / power), 1)
            vote = (mark - space) @ _signs(PRECEDING[AlarmPhase.START], 4) / 4
            if abs(vote) > _CLEAR_VOTE and np.maximum(mark, space).mean() > 0.5:
                return AlarmPhase.START if vote > 0 else AlarmPhase.END
        return None

    def _read(self, at: int) -> int:
        return int("".join("01"[bool(soft > 0)] for soft in self._soft[at + _BITS]), 2)

"""Finding transmission frames in samples about which nothing is known.

The guard intervals tell whether there is DAB at all, and its offset within a carrier; noise costs
no more than that. Null symbols then give the timing, and the phase reference the whole carriers.
On a channel that was heard lately, one null symbol is looked for where it is due, and that is all.
"""

import math
from collections.abc import Iterator

from msgspec import Struct
from msgspec.structs import replace

from tuners.common.presence import Presence
from tuners.dab.ofdm.interference import Signal
from tuners.dab.ofdm.mode_i import (
    CARRIER_SPACING_HZ,
    FIC_SYMBOLS,
    FRAME,
    GUARD,
    PER_CARRIER_BYTES,
    REFERENCE_PARTS,
    SYMBOL,
    USEFUL,
    PerCarrier,
)
from tuners.frontend import SAMPLE_RATE, RawIq
from tuners.native import kernels

_DAB_STRENGTH = 4.5  # of the guard correlation; noise reaches it less than once in 100,000 looks
_LONG_LOOK = 29 * SYMBOL  # 36 ms, in which any signal that could be decoded reaches it
_PATIENCE = 480 * SYMBOL  # 0.6 s; with no frame in that, it is splatter or far too weak

_SIDE = kernels.NULL_SIDE
_NULLS_TRIED = 8  # in one look; fades look like null symbols too
_AFTER_NULL = (FIC_SYMBOLS + 2) * SYMBOL  # samples that must have arrived to try one
_SHORT_LOOK = 2 * _SIDE + _AFTER_NULL
_MARGIN = 8192  # 4 ms, by which a frame may miss the time at which it is expected


class Sighting(Struct, frozen=True):
    """A phase reference symbol."""

    window: int
    offset_hz: float
    clock_error: float = math.nan  # until it has been measured


class Search:
    def __init__(self, start: int, known: Sighting | None = None) -> None:
        """`known` is where the phase reference of any one frame of this signal would lie."""
        self.presence = Presence.UNKNOWN
        self.keep_from = start
        self._searched = start  # null symbols that end before this have been tried
        self._hope_until = start + _PATIENCE
        self._known = known
        earliest = start + _SIDE - _MARGIN
        self._due = earliest + (known.window - GUARD - earliest) % FRAME if known else 0

    def sightings(self, signal: Signal, end: int) -> Iterator[Sighting]:
        """Search on, as far as `end`. Whoever can read a sighting's FIC asks for no more."""
        while self._known and end >= self._due + _AFTER_NULL:
            low = max(self._due - _MARGIN - _SIDE, self.keep_from)
            raw = signal.read(low, self._due + _MARGIN + _SIDE - low)
            for edge in kernels.null_ends(raw, 1):
                if low + edge + _AFTER_NULL > end:
                    return
                yield replace(self._known, window=low + edge + GUARD // 2)
            if low == self.keep_from:  # it may have begun before the tuner had settled
                self._due += FRAME
            else:
                self._known = None
        if not (self._known and self.presence is Presence.SIGNAL):
            yield from self._search(signal, end)

    def _search(self, signal: Signal, end: int) -> Iterator[Sighting]:
        start, first = self.keep_from, self._searched
        if end - start < _SHORT_LOOK:
            return
        look = min(end - start, _LONG_LOOK)
        strength, fraction = kernels.guard_correlation(signal.read(end - look, look))
        like_dab = strength >= _DAB_STRENGTH
        if not like_dab and look < _LONG_LOOK:
            return
        if like_dab and self._known:
            self.presence = Presence.SIGNAL
            return
        self._known = None
        self._searched = end - _AFTER_NULL
        self.keep_from = self._searched - 3 * _SIDE // 2
        if not like_dab:
            self.presence = Presence.EMPTY
            self._hope_until = end + _PATIENCE
            return

        self.presence = Presence.SIGNAL if end < self._hope_until else Presence.EMPTY
        for edge in sorted(kernels.null_ends(signal.read(start, end - start), _NULLS_TRIED)):
            if not first - GUARD <= start + edge < self._searched:
                continue
            window = start + edge + GUARD // 2
            offset_hz = _offset_hz(signal.read(window, USEFUL), fraction)
            if offset_hz is not None:
                self.presence = Presence.SIGNAL
                self._hope_until = end + _PATIENCE
                yield Sighting(window, offset_hz)


def _spectrum(symbol: RawIq, offset_hz: float) -> PerCarrier:
    out = bytearray(PER_CARRIER_BYTES)
    kernels.spectra(symbol, 0, offset_hz / SAMPLE_RATE, out)
    return out


def _offset_hz(symbol: RawIq, fraction: float) -> float | None:
    """None unless the symbol is a phase reference."""
    whole = kernels.carrier_shift(_spectrum(symbol, fraction * CARRIER_SPACING_HZ), REFERENCE_PARTS)
    offset_hz = (whole + fraction) * CARRIER_SPACING_HZ
    echoes = bytearray(4 * kernels.ECHO_BINS)
    found = kernels.place_window(_spectrum(symbol, offset_hz), REFERENCE_PARTS, echoes)
    return offset_hz if found else None

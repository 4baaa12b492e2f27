"""Two aerials on one channel: their FICs and CIFs put in step and made into one of each.

One aerial alone passes straight through. The first to lock sets the time, and the others are
aligned to it by the CIF count. Each keeps its alignment, so nothing jumps when one leaves.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from tuners.common.subchannel import Subchannel
from tuners.crc import crc_ok
from tuners.dab.fic.decoder import FicDecoder
from tuners.dab.link import CIF_SECONDS, Break, Cif, Fic, Link, SubchannelDecoder
from tuners.dab.msc.coding import SoftBits, add_soft_bits, best_fibs, decode_fic
from tuners.dab.msc.decoder import SoftSubchannelDecoder
from tuners.dab.msc.puncturing import CU_BITS
from tuners.dab.msc.turbo import mended_fibs
from tuners.dab.ofdm.symbols import added

_COUNT_SECONDS = 5000 * CIF_SECONDS  # after which the CIF count starts again
_MAX_DELAY = 0.25  # between two tuners; beyond it they are not taken to hear the same signal
_PATIENCE = 0.065  # from a CIF's start, for its end and a device's block of samples
_SAME = CIF_SECONDS / 4


class Aerial:
    def __init__(self, link: Link) -> None:
        self.link = link
        self.snr_db: float | None = None
        self.doubted_at = -math.inf  # the last CIF that it could not have decoded alone
        self.delay = 0.0  # by which its times are later than the combined ones
        self.reached = -math.inf  # the place of the last thing that it gave


class _Slot(NamedTuple):
    """The copies of one FIC or CIF."""

    place: float  # its time, but half a CIF later for a CIF, which follows its FIC
    copies: dict[Aerial, Fic | Cif]


class _Copies(Struct, frozen=True):
    """The content of a CIF that several aerials gave."""

    of: dict[Aerial, Cif]


class Combiner:
    def __init__(self, first: Aerial) -> None:
        self.aerials = [first]
        self._aligned: list[Aerial] = []  # the first sets the time
        self._source = first.link  # of the CIFs that come out
        self._soft = False  # whether they have soft bits
        self._eid: int | None = None
        self._cif_origin: float | None = None  # a combined time at which the CIF count was 0
        self._slots: list[_Slot] = []
        self._place = -math.inf  # of what came out last
        self._direct = False  # the only aerial has caught up with what came out

    def join(self, aerial: Aerial, eid: int | None, cif_origin: float | None) -> None:
        """The EId and the CIF count's origin are those of the last frame that came out."""
        self.aerials.append(aerial)
        aerial.doubted_at = self._place
        self._eid, self._cif_origin = eid, cif_origin
        self._direct = False

    def leave(self, aerial: Aerial) -> None:
        self.aerials.remove(aerial)
        if aerial in self._aligned:
            self._aligned.remove(aerial)

    def subchannel_decoder(self) -> SubchannelDecoder:
        return _CopiesDecoder(self._source.subchannel_decoder())

    def poll(self, now: float, second_try: bool = False) -> list[Fic | Cif | Break]:
        out: list[Fic | Cif | Break] = []
        for aerial in self.aerials:
            items = aerial.link.poll(now)
            if self._direct and not aerial.delay and Break not in map(type, items):
                return self._pass(aerial, items)
            for item in items:
                if isinstance(item, Break):
                    self._direct = False
                    if aerial in self._aligned:
                        self._aligned.remove(aerial)
                    if not self._aligned:
                        out += self._end()
                    continue
                if isinstance(item, Fic):
                    aerial.snr_db = aerial.snr_db if item.snr_db is None else item.snr_db
                    if second_try and not self._direct and not crc_ok(b"".join(item.fibs[:1])):
                        item = replace(item, fibs=mended_fibs(item))  # it is aligned by that FIB
                    if self._aligned and not self._direct:
                        self._align(aerial, item)
                    if not self._aligned:
                        out += self._begin(aerial, item)
                        self._align(aerial, item)
                if aerial.delay:
                    item = replace(item, t=item.t - aerial.delay)
                if self._direct:
                    self._place = aerial.reached = _place_of(item)
                    out.append(item)
                elif aerial in self._aligned:
                    self._hold(aerial, item)
        return out + self._release(now) if self._slots else out

    def _pass(self, aerial: Aerial, items: list[Fic | Cif | Break]) -> list[Fic | Cif | Break]:
        """The usual case, in short: one aerial, and no break."""
        for item in items:
            if type(item) is Fic and item.snr_db is not None:
                aerial.snr_db = item.snr_db
        if items and not isinstance(last := items[-1], Break):
            self._place = aerial.reached = _place_of(last)
        return items

    def _begin(self, aerial: Aerial, fic: Fic) -> list[Fic | Cif | Break]:
        out = self._end()
        aerial.delay, self._cif_origin = 0.0, None
        self._aligned, self._source, self._soft = [aerial], aerial.link, fic.soft is not None
        self._direct = len(self.aerials) == 1
        return out

    def _end(self) -> list[Fic | Cif | Break]:
        out = self._release(math.inf)
        began, self._place = self._place > -math.inf, -math.inf
        return [*out, Break()] if began else out

    def _align(self, aerial: Aerial, fic: Fic) -> None:
        own = FicDecoder()
        own.push(fic.t, fic.fibs[:1])  # FIG 0/0 opens the frame (EN 300 401 clause 6.4.1)
        if own.cif_origin is None:
            return
        if self._cif_origin is not None and own.eid != self._eid:
            if aerial in self._aligned:  # it has turned to another ensemble, and the rest carry on
                self._aligned.remove(aerial)
        elif aerial is self._aligned[0]:
            self._eid, self._cif_origin = own.eid, own.cif_origin - aerial.delay
        elif self._cif_origin is not None:
            aerial.delay = math.remainder(own.cif_origin - self._cif_origin, _COUNT_SECONDS)
            if aerial in self._aligned:
                self._aligned.remove(aerial)
            if (fic.soft is not None) == self._soft and abs(aerial.delay) < _MAX_DELAY:
                self._aligned.append(aerial)

    def _hold(self, aerial: Aerial, item: Fic | Cif) -> None:
        place = aerial.reached = _place_of(item)
        if place < self._place + _SAME:
            return  # it came too late
        at = bisect_left(self._slots, place - _SAME, key=lambda slot: slot.place)
        if at == len(self._slots) or self._slots[at].place > place + _SAME:
            self._slots.insert(at, _Slot(place, {}))
        self._slots[at].copies[aerial] = item

    def _release(self, now: float) -> list[Fic | Cif | Break]:
        out: list[Fic | Cif | Break] = []
        while self._slots and not self._waits(self._slots[0], now):
            place, copies = self._slots.pop(0)
            if self._skips_to(place):
                out.append(Break())  # one aerial left before the other had come in
            self._place = place
            fics = [copy for copy in copies.values() if isinstance(copy, Fic)]
            cifs = {aerial: copy for aerial, copy in copies.items() if isinstance(copy, Cif)}
            out.append(_best_fic(fics) if fics else self._cif(cifs))
        if out and not self._slots:
            self._direct = len(self.aerials) == 1 and self._aligned == self.aerials
            self._direct = self._direct and self.aerials[0].reached > self._place - _SAME
        return out

    def _skips_to(self, place: float) -> bool:
        return math.inf > place - self._place > CIF_SECONDS + _SAME

    def _waits(self, slot: _Slot, now: float) -> bool:
        copy, patience = next(iter(slot.copies.values())), _PATIENCE
        if self._skips_to(slot.place):
            # A newcomer's samples came sooner, and only the others have what lies between.
            patience += _MAX_DELAY
        elif isinstance(copy, Fic) and all(map(crc_ok, copy.fibs)):
            return False
        return any(
            aerial.reached < slot.place - _SAME and now < copy.t + aerial.delay + patience
            for aerial in self._aligned
        )

    def _cif(self, copies: dict[Aerial, Cif]) -> Cif:
        first = next(iter(copies.values()))
        for aerial in self.aerials:
            if aerial not in copies:
                aerial.doubted_at = first.t
        if not self._soft or len(copies) == 1:
            return first
        return Cif(first.t, _Copies(copies), added(copy.symbols for copy in copies.values()))


def _place_of(item: Fic | Cif) -> float:
    return item.t + CIF_SECONDS / 2 if isinstance(item, Cif) else item.t


def _best_fic(copies: Sequence[Fic]) -> Fic:
    """Each FIB from the sum of the soft bits, or else from any aerial that could read it."""
    first = copies[0]
    soft = [copy.soft for copy in copies if copy.soft is not None]
    versions = [copy.fibs for copy in copies if len(copy.fibs) == len(first.fibs)]
    if len(soft) > 1 and not all(map(crc_ok, first.fibs)):
        versions.insert(0, decode_fic(add_soft_bits(soft)))
    symbols = added(copy.symbols for copy in copies)
    return Fic(first.t, best_fibs(versions), first.snr_db, symbols=symbols)


class _Given(NamedTuple):
    """The content of a CIF, of which one sub-channel's soft bits are already at hand."""

    soft: SoftBits

    def soft_bits(self, first_bit: int, count: int) -> SoftBits:
        return self.soft


class _CopiesDecoder:
    """Decodes the sum of a CIF's copies, and finds out whether each would have done alone."""

    def __init__(self, decoder: SubchannelDecoder) -> None:
        self._decoder = decoder
        self._alone: dict[Aerial, SoftSubchannelDecoder] = {}

    def push(self, cif: Cif, subchannel: Subchannel) -> bytes | None:
        if type(cif.content) is not _Copies:
            self._alone.clear()
            return self._decoder.push(cif, subchannel)
        bits = subchannel.start * CU_BITS, subchannel.size * CU_BITS
        soft = {aerial: copy.content.soft_bits(*bits) for aerial, copy in cif.content.of.items()}
        frame = self._decoder.push(Cif(cif.t, _Given(add_soft_bits([*soft.values()]))), subchannel)
        self._alone = {a: self._alone.get(a) or SoftSubchannelDecoder() for a in soft}
        for aerial, decoder in self._alone.items():
            if decoder.push(Cif(cif.t, _Given(soft[aerial])), subchannel) != frame or not frame:
                aerial.doubted_at = max(aerial.doubted_at, cif.t)
        return frame

"""One stay on a DAB channel, by one tuner or by several: its FIC and its sub-channels.

A channel may hold two ensembles in turn. Whatever is held of one is dropped when another names
itself in FIG 0/0, so `decode` gives only the content of the ensemble that `fic` describes.
"""

import math
from collections import deque
from collections.abc import Container, Mapping

from msgspec import Struct

from tuners.common.content import Content, Sound
from tuners.dab.combining import Aerial, Combiner
from tuners.dab.fic.decoder import FicDecoder, Notice
from tuners.dab.fic.figs import EnsembleInformation, parse_fib
from tuners.dab.link import Break, Cif, Fic
from tuners.dab.msc.turbo import mended_fibs
from tuners.dab.stream import BACKLOG_CIFS, Stream

_LOCK_SECONDS = 0.5
_QUALITY_FIBS = 125  # a second's worth
_RUN_IN = 0.15  # a moment's sound needs its whole superframe, and the audio frame before
_PROVEN_SECONDS = 3.0  # of clean sound, before one aerial is trusted to do alone
_SOUND_LAG = 1.0  # more than interleaving and a superframe take
_NEVER = (math.inf, -math.inf)


class FicHeard(Struct, frozen=True):
    """The FIC of one transmission frame, and how much of it could be read."""

    t: float  # signal time at which the frame begins
    good: int  # FIBs
    bad: int
    eid: int | None = None  # whose frame it is; None until a FIG 0/0 has said so after a break


class ChannelDecoder:
    def __init__(self, aerial: Aerial) -> None:
        self.combiner = Combiner(aerial)
        self.fic = FicDecoder()
        self.quality = 0.0  # the share of good FIBs lately
        self._eid: int | None = None  # whose frames are coming in, if that is known
        self._good_at = -math.inf
        self._backlog: deque[Cif] = deque(maxlen=BACKLOG_CIFS)
        self._streams: dict[int, Stream] = {}
        self._clean = _NEVER  # the first and last time of a run of clean sound

    def join(self, aerial: Aerial) -> None:
        self.combiner.join(aerial, self._eid, None if self._eid is None else self.fic.cif_origin)

    def poll(
        self, now: float, second_try: bool = False
    ) -> tuple[tuple[Notice, ...], tuple[FicHeard, ...]]:
        notices: list[Notice] = []
        fics: list[FicHeard] = []
        for item in self.combiner.poll(now, second_try):
            if isinstance(item, Fic):
                if second_try:
                    item = Fic(item.t, mended_fibs(item))
                before = self.fic.fibs_ok
                notices += self._read(item)
                fics.append(self._judge(item, self.fic.fibs_ok - before, now))
                continue
            if isinstance(item, Cif):
                self._backlog.append(item)
            else:
                self._backlog.clear()
                self._eid = None
            if self._eid is not None or isinstance(item, Break):
                for stream in self._streams.values():
                    stream.waiting.append(item)
        return tuple(notices), tuple(fics)

    def _read(self, fic: Fic) -> list[Notice]:
        former, unnamed = self.fic.eid, self._eid is None
        if unnamed and former is not None and not _names_its_ensemble(fic):
            return self.fic.push(fic.t, [b""] * len(fic.fibs))  # as lost: they may be a stranger's
        notices = self.fic.push(fic.t, fic.fibs)
        self._eid = self.fic.eid
        if former not in (None, self._eid):
            self._backlog.clear()
            self._want({})
            self._clean = _NEVER
        elif unnamed and self._eid is not None:
            for stream in self._streams.values():
                stream.waiting += self._backlog
        return notices

    def locked(self, now: float) -> bool:
        return now - self._good_at < _LOCK_SECONDS and self.fic.eid is not None

    def enough_alone(self, aerial: Aerial, now: float) -> bool:
        first, last = self._clean
        return now - last < _SOUND_LAG and last - max(first, aerial.doubted_at) > _PROVEN_SECONDS

    def _judge(self, fic: Fic, good: int, now: float) -> FicHeard:
        if fic.fibs:
            counted = min(self.fic.fibs_ok + self.fic.fibs_bad, _QUALITY_FIBS)
            self.quality += (good - self.quality * len(fic.fibs)) / counted
            if good:
                self._good_at = now
        return FicHeard(fic.t, good, len(fic.fibs) - good, self._eid)

    def decode(
        self, wanted: Mapping[int, float], second_tries: Container[int | None] = ()
    ) -> list[tuple[int, Content]]:
        """Decode these sub-channels and no others; a new one from the time given, if still held."""
        if wanted.keys() != self._streams.keys():
            self._want(wanted)
        decoded = []
        for number, stream in self._streams.items():
            for content in stream.decode(self.fic.multiplex, number in second_tries):
                decoded.append((number, content))
                if type(content) is Sound:
                    unbroken = content.clean and content.follows
                    self._clean = (self._clean[0] if unbroken else content.t, content.t)
        return decoded

    def _want(self, wanted: Mapping[int, float]) -> None:
        for number in self._streams.keys() - wanted.keys():
            self._streams.pop(number).close()
        held = () if self._eid is None else self._backlog
        for number in wanted.keys() - self._streams.keys():
            backlog = (cif for cif in held if cif.t >= wanted[number] - _RUN_IN)
            self._streams[number] = Stream(number, self.combiner.subchannel_decoder, backlog)


def _names_its_ensemble(fic: Fic) -> bool:
    return any(type(fig) is EnsembleInformation for fib in fic.fibs for fig in parse_fib(fib) or ())

"""One stay on a DAB channel, by one tuner or by several: its FIC and its sub-channels."""

import math
from collections import deque
from collections.abc import Mapping

from msgspec import Struct

from tuners.common.content import Content, Sound
from tuners.dab.combining import Aerial, Combiner
from tuners.dab.fic.decoder import FicDecoder, Notice
from tuners.dab.link import Break, Cif, Fic
from tuners.dab.stream import BACKLOG_CIFS, Stream

_LOCK_SECONDS = 0.5
_QUALITY_FIBS = 125  # a second's worth
_RUN_IN = 0.15  # a moment's sound needs its whole superframe, and the audio frame before
_PROVEN_SECONDS = 3.0  # of clean sound, before one aerial is trusted to do alone
_SOUND_LAG = 1.0  # more than interleaving and a superframe take


class FicHeard(Struct, frozen=True):
    """The FIC of one transmission frame, and how much of it could be read."""

    t: float  # signal time at which the frame begins
    good: int  # FIBs
    bad: int


class ChannelDecoder:
    def __init__(self, aerial: Aerial) -> None:
        self.combiner = Combiner(aerial)
        self.fic = FicDecoder()
        self.quality = 0.0  # the share of good FIBs lately
        self._good_at = -math.inf
        self._backlog: deque[Cif] = deque(maxlen=BACKLOG_CIFS)
        self._streams: dict[int, Stream] = {}
        self._clean = (math.inf, -math.inf)  # the first and last time of a run of clean sound

    def poll(self, now: float) -> tuple[tuple[Notice, ...], tuple[FicHeard, ...]]:
        notices: list[Notice] = []
        fics: list[FicHeard] = []
        rest: list[Cif | Break] = []
        for item in self.combiner.poll(now):
            if type(item) is Cif:
                self._backlog.append(item)
                rest.append(item)
            elif isinstance(item, Fic):
                before = self.fic.fibs_ok
                notices += self.fic.push(item.t, item.fibs)
                fics.append(self._judge(item, self.fic.fibs_ok - before, now))
            else:
                self._backlog.clear()
                rest.append(item)
        for stream in self._streams.values():
            stream.waiting += rest
        return tuple(notices), tuple(fics)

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
        return FicHeard(fic.t, good, len(fic.fibs) - good)

    def decode(self, wanted: Mapping[int, float]) -> list[tuple[int, Content]]:
        """Decode these sub-channels and no others; a new one from the time given, if still held."""
        if wanted.keys() != self._streams.keys():
            self._want(wanted)
        decoded = []
        for number, stream in self._streams.items():
            for content in stream.decode(self.fic.multiplex):
                decoded.append((number, content))
                if type(content) is Sound:
                    unbroken = content.clean and content.follows
                    self._clean = (self._clean[0] if unbroken else content.t, content.t)
        return decoded

    def _want(self, wanted: Mapping[int, float]) -> None:
        for number in self._streams.keys() - wanted.keys():
            self._streams.pop(number).close()
        for number in wanted.keys() - self._streams.keys():
            backlog = (cif for cif in self._backlog if cif.t >= wanted[number] - _RUN_IN)
            self._streams[number] = Stream(number, self.combiner.subchannel_decoder, backlog)

"""An FM station in the terms of DAB, so that planner and player need not tell the two apart.

It is an ensemble of one service in one sub-channel. Both are named by the frequency in kHz,
which is there before RDS is and is never a 16-bit EId or SId; the PI code is a hard link.
"""

from collections.abc import Collection
from functools import lru_cache

from tuners.channels import frequency_hz, is_stretch
from tuners.common.content import NO_LABEL, Content, DynamicLabel, Sound
from tuners.common.ensemble import Ensemble, Service
from tuners.common.presence import Presence
from tuners.fm.facts import FmReport
from tuners.fm.receiver import SOUND_DELAY_S, FmReceiver

FM_SUBCHANNEL = 0
_SETTLED = 0.08  # of samples, before silence means that no station is there


@lru_cache(maxsize=64)
def as_ensemble(channel: str, pi: int | None, name: str | None) -> Ensemble:
    khz = frequency_hz(channel) // 1000
    service = Service(khz, name, FM_SUBCHANNEL, linked=None if pi is None else (pi,))
    return Ensemble(khz, None, (service,), frozenset({FM_SUBCHANNEL}), complete=True)


class FmStay:
    """One stay on a station, or on a stretch of the band."""

    def __init__(self, receiver: FmReceiver, channel: str, now: float) -> None:
        self._receiver, self._channel = receiver, channel
        self._follows = False
        self._label = NO_LABEL
        self._content: list[Content] = []
        (receiver.survey if is_stretch(channel) else receiver.tune)(frequency_hz(channel), now)

    def poll(self, now: float) -> tuple[Presence, Ensemble | None, FmReport]:
        """The ensemble is there only while the station is."""
        # The sound is made even if nobody wants it, so that this tuner can take over with no gap.
        heard = self._receiver.poll(now)
        station, present = heard.station, heard.present
        if heard.sound is not None and len(heard.sound):
            t = now - SOUND_DELAY_S - len(heard.sound) / 48_000
            self._content.append(Sound(t, heard.sound, present, self._follows))
            self._follows = True
        if station:
            text = station.text or heard.scrolled or ""
            if (label := DynamicLabel(text, station.artist, station.title)) != self._label:
                self._label = label
                self._content.append(label)
        if not present:
            done = heard.carriers is not None or heard.heard_s > _SETTLED
            return Presence.EMPTY if done else Presence.UNKNOWN, None, heard
        pi = station.pi if station else None
        return Presence.SIGNAL, as_ensemble(self._channel, pi, heard.name), heard

    def decode(self, wanted: Collection[int]) -> list[tuple[int, Content]]:
        content, self._content = self._content, []
        if FM_SUBCHANNEL not in wanted:
            self._label, content = NO_LABEL, []
        return [(FM_SUBCHANNEL, item) for item in content]

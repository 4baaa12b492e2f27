"""A journey's band at the level of FIGs and RDS groups.

The FIC is the multiplexer's own, and retuning, synchronisation and time interleaving are those
of the simulated band. The demodulators and the audio codec are left out: sound is made of marks,
which go through the receiver's buffers and mixer as samples.
"""

import math
import struct
from collections import defaultdict
from dataclasses import dataclass
from typing import cast

import numpy as np

from testbench.fm import rds
from testbench.journeys.car import FAULT_SECONDS
from testbench.journeys.marks import FRAME_SAMPLES, marked
from testbench.journeys.stage import fm_station, generator, silences
from testbench.journeys.world import FM_SUBCHANNEL, Journey, Place, Station, Twin
from testbench.multiplex.configuration import configurations
from testbench.multiplex.ensemble import CIF_SECONDS, CIFS_IN_FRAME, Span, during
from testbench.multiplex.fic import FicAssembler
from testbench.multiplex.signalling import Instance, alert_instances, discards
from testbench.scenario.model import Loss, loss_db
from tuners.channels import frequency_hz, is_fm
from tuners.common.presence import Presence
from tuners.dab.audio import pieces
from tuners.dab.audio.decoder import Pcm
from tuners.dab.link import EMPTY_SECONDS, Break, Cif, Fic, SubchannelDecoder
from tuners.fm.carriers import SURVEY_SAMPLES
from tuners.fm.facts import Carrier, FmNotice, FmReport
from tuners.fm.rds_blocks import Group
from tuners.fm.rds_groups import GroupDecoder
from tuners.fm.receiver import SOUND_DELAY_S
from tuners.frontend import RETUNE_SECONDS, SAMPLE_RATE
from tuners.recordings.air import USUAL_LEVEL_DBM
from tuners.recordings.eti import EtiFile
from tuners.recordings.eti_link import EtiLink, EtiSubchannelDecoder

_LOGICAL_FRAME = struct.Struct("iii??")  # number, slot, whose it is, whether whole, whether silent
_SUPERFRAME = 5
_RDS_SYNC_SECONDS = 0.2
_SURVEY_REACH_HZ = 850_000
_FM_SNR_DB = 40.0


class Air:
    def __init__(self, journey: Journey) -> None:
        self.places = [place for station in journey.stations for place in station.places]
        self.dab: dict[str, _Channel] = defaultdict(_Channel)
        self.fm: dict[int, _FmTransmitter] = {}
        for station in journey.stations:
            if is_fm(station.channel):
                transmitter = _FmTransmitter(journey, station, self.places)
                self.fm[frequency_hz(station.channel)] = transmitter
            else:
                for outlet in journey.outlets(station):
                    multiplex = _Multiplex(journey, station, outlet, self.places)
                    self.dab[outlet.channel].multiplexes.append(multiplex)


class _Channel:
    """Stands in for an ETI file."""

    def __init__(self) -> None:
        self.multiplexes: list[_Multiplex] = []

    def frame(self, slot: int) -> "_Frame | None":
        for multiplex in self.multiplexes:
            if frame := multiplex.frame(slot):
                return frame
        return None


class _Multiplex:
    """It makes only the FICs that a tuner asks for."""

    def __init__(
        self, journey: Journey, station: Station, outlet: Twin, places: list[Place]
    ) -> None:
        self.outlet, self._ensemble = outlet, generator(journey, station).ensemble
        self.silences = {place[1]: silences(journey, place) for place in station.places}
        self.sources = {place[1]: places.index(place) for place in station.places}
        self._assembler = FicAssembler(self._ensemble, configurations(self._ensemble))
        self._signalling = alert_instances(self._ensemble)
        self._said: list[list[Instance]] = []
        self._shift = round(station.lead / CIF_SECONDS)
        self._index, self._on_air = -1, False
        self._fics: dict[int, list[bytes]] = {}

    def frame(self, slot: int) -> "_Frame | None":
        number = slot + self._shift
        index, place = divmod(number, CIFS_IN_FRAME)
        if index != self._index:
            self._index = index
            self._on_air = not during(self.outlet.off_air, max(0, slot - place) * CIF_SECONDS)
        return _Frame(self, slot, number, number % 8) if self._on_air else None

    def fic(self, index: int) -> list[bytes]:
        if index not in self._fics:
            while len(self._said) <= index:
                self._said.append(next(self._signalling))
            alerts = [one.encode(discards(self._ensemble, index)) for one in self._said[index]]
            self._fics = {index: self._assembler.fibs(index, alerts)}
        return self._fics[index]


@dataclass(slots=True)
class _Frame:
    multiplex: _Multiplex
    slot: int  # on the stopwatch
    number: int  # in the stream
    phase: int

    @property
    def fibs(self) -> list[bytes]:
        index, place = divmod(self.number, CIFS_IN_FRAME)
        return self.multiplex.fic(index)[3 * place : 3 * place + 3]

    def stream(self, subchannel: int) -> bytes:
        multiplex, t = self.multiplex, self.slot * CIF_SECONDS
        whole = not during(multiplex.outlet.sound_errors, t)
        source, silent = multiplex.sources[subchannel], during(multiplex.silences[subchannel], t)
        return _LOGICAL_FRAME.pack(self.number, self.slot, source, whole, silent)


class MarkDecoder:
    """In place of the DAB+ decoder, and no quicker: whole superframes, less the codec's delay.

    Like that, it gives nothing before the first good superframe, and then silence for bad ones.
    """

    def __init__(self, dab_plus: bool) -> None:
        self._superframe: list[bytes] = []
        self._clean_until: int | None = None
        self._next_slot: int | None = None

    @property
    def frames_due(self) -> int:
        return 1 if self._next_slot is None else _SUPERFRAME - len(self._superframe)

    def push(self, frame: bytes) -> list[Pcm]:
        number, slot, source, *_ = _LOGICAL_FRAME.unpack(frame)
        if number % _SUPERFRAME == len(self._superframe):
            self._superframe.append(frame)
        if len(self._superframe) < _SUPERFRAME:
            return []
        coded, self._superframe = b"".join(self._superframe), []
        _, _, sources, wholes, silent = zip(*_LOGICAL_FRAME.iter_unpack(coded), strict=True)
        clean = all(wholes) and len(set(sources)) == 1
        if self._next_slot is None and not clean:
            return []
        first = slot + 1 - _SUPERFRAME if self._next_slot is None else self._next_slot
        self._next_slot = slot
        samples, age = marked(source, first, slot), (slot + 1 - first) * CIF_SECONDS
        if not clean:
            return [Pcm(0 * samples, age, False)]
        if silent[_SUPERFRAME // 2]:
            samples *= 0
        follows, self._clean_until = self._clean_until == slot - _SUPERFRAME, slot
        return [Pcm(samples, age, True, pieces.pack(True, follows, _SUPERFRAME, coded))]

    def finish(self) -> list[Pcm]:
        return []

    def close(self) -> None:
        """It holds nothing."""


class JourneyLink:
    """One tuner on DAB. It gives nothing during its `failures`, and then starts afresh."""

    def __init__(self, air: Air, failures: list[Span], losses: list[Loss]) -> None:
        self._air, self._failures, self._losses = air, failures, losses
        self.fault: str | None = None
        self._was_dead = False
        self.tune(None, 0.0)

    def is_dead(self, now: float) -> bool:
        since = next((span.start for span in self._failures if now in span), math.inf)
        self.fault = "it gives no samples" if now >= since + FAULT_SECONDS else None
        return now >= since

    def loss_db(self, now: float) -> float:
        return loss_db(self._losses, now) if self._losses else 0.0

    def tune(self, channel: str | None, now: float) -> None:
        self._channel = channel
        file = cast(EtiFile, self._air.dab.get(channel or ""))
        self._eti = EtiLink(file, now + RETUNE_SECONDS) if file else None
        self._empty_at = now + RETUNE_SECONDS + EMPTY_SECONDS if channel else math.inf
        self.presence = Presence.UNKNOWN

    def poll(self, now: float) -> list[Fic | Cif | Break]:
        if self._failures and (self.is_dead(now) or self._was_dead):
            self._was_dead = self.is_dead(now)
            self.tune(self._channel, now)
            return [] if self._was_dead else [Break()]
        if self._eti is None:
            self.presence = Presence.EMPTY if now >= self._empty_at - 1e-6 else Presence.UNKNOWN
            return []
        items = self._eti.poll(now, USUAL_LEVEL_DBM - self.loss_db(now))
        self.presence = self._eti.presence
        return items

    def subchannel_decoder(self) -> SubchannelDecoder:
        return EtiSubchannelDecoder()

    def close(self) -> None:
        """The transmitters belong to the air."""


class _FmTransmitter:
    def __init__(self, journey: Journey, station: Station, places: list[Place]) -> None:
        self.station = fm_station(journey, station)
        self.source = places.index((station.channel, FM_SUBCHANNEL))
        self._groups, self._made = rds.groups(self.station), list[Group]()

    def group(self, number: int) -> Group:
        while len(self._made) <= number:
            self._made.append(Group(next(self._groups)))
        return self._made[number]


class JourneyFm:
    """The same tuner on FM, in place of an FmReceiver. The RDS group decoder is the real one."""

    def __init__(self, air: Air, link: JourneyLink) -> None:
        self._air, self._link = air, link
        self.tune(None, 0.0)

    def tune(self, frequency_hz: int | None, now: float) -> None:
        self._centre_hz: int | None = None
        self._transmitter = self._air.fm.get(frequency_hz or 0)
        self._decoder = GroupDecoder(frequency_hz or 0)
        self._settled = self._steady_from = self._polled = now + RETUNE_SECONDS

    def survey(self, centre_hz: int, now: float) -> None:
        self.tune(None, now)
        self._centre_hz = centre_hz

    def poll(self, now: float) -> FmReport:
        if self._link.is_dead(now):
            self._settled = self._steady_from = self._polled = now
        if now <= self._settled:
            return FmReport()
        if self._centre_hz is not None:
            return self._surveyed(self._centre_hz, now)
        before, self._polled, transmitter = self._polled, now, self._transmitter
        first, last = (int((t - SOUND_DELAY_S) / CIF_SECONDS) for t in (before, now))
        if transmitter is None or not self._hears(transmitter, now):
            self._steady_from = now
            silence = np.zeros(((last - first) * FRAME_SAMPLES, 2), np.float32)
            return FmReport(now - self._settled, 0.0, sound=silence)
        notices: list[FmNotice] = []
        locks = self._steady_from + _RDS_SYNC_SECONDS
        numbers = range(int(max(before, locks) / rds.GROUP_S), int(now / rds.GROUP_S))
        for number in numbers:
            notices += self._decoder.push(transmitter.group(number))
        station = self._decoder.station
        name = station.ps.strip() if station and station.ps else None
        return FmReport(
            heard_s=now - self._settled,
            snr_db=_FM_SNR_DB - self._link.loss_db(now),
            present=True,
            rds=now > locks,
            station=station,
            notices=tuple(notices),
            sound=marked(transmitter.source, first, last),
            no_alarm=bool(numbers) and self._decoder.no_alarm,
            name=name,
            naming=station is not None and name is None,
        )

    def _hears(self, transmitter: _FmTransmitter, now: float) -> bool:
        return self._link.loss_db(now) < _FM_SNR_DB and not during(transmitter.station.off_air, now)

    def _surveyed(self, centre_hz: int, now: float) -> FmReport:
        if now < self._settled + SURVEY_SAMPLES / SAMPLE_RATE - 1e-6:
            return FmReport()
        carriers = tuple(
            Carrier(hz, _FM_SNR_DB - self._link.loss_db(now))
            for hz, one in self._air.fm.items()
            if abs(hz - centre_hz) <= _SURVEY_REACH_HZ and self._hears(one, now)
        )
        return FmReport(SURVEY_SAMPLES / SAMPLE_RATE, carriers=carriers)

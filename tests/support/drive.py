"""The core with tuners that give facts instead of signal: a minute's drive takes a moment.

Their timing is that of the real links: the FIC of the first frame that begins after the retune,
and a superframe of sound once its interleaving has passed.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from msgspec.structs import replace

from positioning import Fix, LocationCode
from tuners.channels import is_fm
from tuners.common.content import Sound
from tuners.common.ensemble import Ensemble, Service
from tuners.common.presence import Presence
from tuners.dab.fic.decoder import Notice
from tuners.dab.fic.ews import EVERYONE, EwsFig, Phase, Stage
from tuners.dab.link import EMPTY_SECONDS, FIC_READY_SECONDS, FRAME_SECONDS
from tuners.fm.facts import FmReport
from tuners.fm.stay import as_ensemble
from tuners.frontend import RETUNE_SECONDS
from tuners.report import FicHeard, Report
from vehicle.core.controls import Controls
from vehicle.core.core import Core
from vehicle.core.kept.tape import SAMPLE_RATE, SAMPLES
from vehicle.core.memory import Memory
from vehicle.core.tuning_memory import Station
from vehicle.settings import Settings

BERLIN = LocationCode(1, "91BB82")
UTC = 1_800_000_020.0  # second 20 of a minute
_SUPERFRAME, _LATENCY = 0.12, 0.384
_SAMPLES = np.full((5760, 2), 0.25, np.float32)


def _piece(t):
    """What is kept of a superframe. Its level tells when it was sent: see `Drive.words_of`."""
    return SAMPLES + np.full(round(_SUPERFRAME * SAMPLE_RATE), 8192 + 10 * t, "<i2").tobytes()


@dataclass
class Sent:
    """An alert as an ensemble signals it: its own, or with `of` another's."""

    at: int
    trigger: int = 5
    sustain: int = 5
    subchannel: int | None = 2
    of: int | None = None  # the EId for which it is relayed
    stage: Stage = Stage.L1Start
    incident: int = 1
    area: object = EVERYONE
    pre_trigger: bool = False

    def figs(self, t, new_second):
        age, length = t - self.at, self.trigger + self.sustain
        status = {"stage": self.stage, "incident": self.incident, "area": self.area}
        if 0 <= age < self.trigger and (age < 5 or new_second):
            sub = None if self.of else self.subchannel
            return [EwsFig(Phase.TRIGGER, subchannel=sub, other_eid=self.of, **status)]
        if self.of:
            return []
        if self.pre_trigger and -5 <= age < -2 and new_second:
            second = int(UTC + self.at) % 60
            return [EwsFig(Phase.PRE_TRIGGER, subchannel=2, start_second=second, **status)]
        if self.trigger <= age < length and new_second:
            return [EwsFig(Phase.SUSTAIN, subchannel=self.subchannel)]
        return [EwsFig(Phase.END, subchannel=self.subchannel)] if length <= age < length + 2 else []

    def is_signalled(self, t):
        return 0 <= t - self.at < self.trigger + (0 if self.of else self.sustain + 2)


@dataclass
class Transmitter:
    """Sub-channel 1 has a programme, and 2 the warnings."""

    eid: int
    label: str = "Radio"
    sid: int | None = None
    warnings: list = field(default_factory=list)
    ews: bool = True
    on: bool = True
    snr_db: float = 20.0
    phase: float = 0.0
    heartbeat_at: float = 0.0  # how far into each second
    clean: object = lambda t: True
    more: object = lambda t: []  # further FIGs
    facts: dict = field(default_factory=dict)  # further fields of its Ensemble
    ecc: int | None = None

    def __post_init__(self):
        programme = Service(self.sid or self.eid, self.label, 1, ecc=self.ecc)
        services = (programme, Service(self.eid + 0x100, f"Warning {self.eid:X}", 2))
        self.ensemble = Ensemble(self.eid, f"E{self.eid:X}", services, frozenset({1, 2}))
        self.ensemble = replace(self.ensemble, **self.facts)

    @property
    def clock(self):
        """Its UTC minus signal time, by FIG 0/10, which dates a frame in whole milliseconds."""
        return UTC - round(self.phase * 1e6) % 1000 / 1e6

    def figs(self, t):
        t = round(t, 6)
        new_second = t % 1 < FRAME_SECONDS
        figs = [fig for warning in self.warnings for fig in warning.figs(t, new_second)]
        triggers = [fig for fig in figs if fig.phase is Phase.TRIGGER]
        figs = [replace(fig, last=True) if [fig] == triggers[-1:] else fig for fig in figs]
        beats = (t - self.heartbeat_at) % 1 < FRAME_SECONDS
        if beats and self.ews and not any(w.is_signalled(t) for w in self.warnings):
            figs.append(EwsFig(Phase.HEARTBEAT, cn=True))
        return figs + self.more(t)


class _Tuner:
    def __init__(self, air, retune):
        self._air, self._retune, self.channel, self.fault = air, retune, None, None
        self.enough_alone = False
        self.loss = lambda channel: 0  # of its aerial, in dB

    @property
    def _sender(self):
        sender = self._air.get(self.channel)
        return sender if sender and sender.snr_db > self.loss(self.channel) else None

    def tune(self, channel, now):
        if channel != self.channel:
            self.channel, self._from, self._good = channel, now + self._retune, None
            self._heard_to = self._from

    def poll(self, now, frames, told):
        sender = self._sender
        if self.channel is None or self.fault:
            return Report(self.channel, self.fault)
        if sender is None or not sender.on:
            self._heard_to, self._good = max(self._from, now), None
            empty = now >= self._from + EMPTY_SECONDS
            return Report(self.channel, None, Presence.EMPTY if empty else Presence.UNKNOWN)
        if is_fm(self.channel):
            self._good = self._good or now
            station = as_ensemble(self.channel, sender.sid, sender.label)
            heard = FmReport(present=True)
            return Report(self.channel, None, Presence.SIGNAL, station, True, 1.0, 30.0, fm=heard)
        fics, notices = [], []
        t = (
            sender.phase
            + math.ceil((self._heard_to - sender.phase) / FRAME_SECONDS) * FRAME_SECONDS
        )
        while t + FIC_READY_SECONDS <= now + 1e-6:
            fics.append(FicHeard(t, 12, 0, sender.eid))
            if (self.channel, round(t, 6)) not in told:  # two tuners on a channel decode it once
                notices += [Notice(t, sender.eid, fig) for fig in sender.figs(t)]
                frames.append((self.channel, t))
                told.add((self.channel, round(t, 6)))
            self._good, self._heard_to = self._good or t, t + 0.001
            t += FRAME_SECONDS
        if self._good is None:
            return Report(self.channel)
        snr_db = sender.snr_db - self.loss(self.channel)
        facts = (Presence.SIGNAL, sender.ensemble, True, 1.0, snr_db, sender.clock)
        more = {"cif_origin": 0.0, "fics": tuple(fics), "enough_alone": self.enough_alone}
        return Report(self.channel, None, *facts, tuple(notices), **more)

    def decode(self, wanted, now, before, after):
        """`before` and `after`: how far each sub-channel is decoded, by this tuner or another."""
        sender = self._sender
        for number, begin in wanted.items() if sender and self._good and not self.fault else ():
            key = self.channel, number
            if key not in after and (number in sender.ensemble.subchannels or is_fm(self.channel)):
                t = before.get(key) or max(begin, self._good, now - 0.96)
                while t + _SUPERFRAME + _LATENCY <= now:
                    clean = sender.clean(t)
                    yield key, Sound(t, _SAMPLES * clean, clean, key in before, _piece(t) * clean)
                    t += _SUPERFRAME
                after[key] = t


class Drive:
    """It starts with the band in tuning memory, unless it is `cold`."""

    def __init__(
        self, air, service="Radio", cold=False, retune=RETUNE_SECONDS, count=2, **settings
    ):
        stations = [
            Station(name, as_ensemble(name, one.sid, one.label), False)
            if is_fm(name)
            else Station(name, one.ensemble, one.ews)
            for name, one in air.items()
            if one.on and not cold
        ]
        settings.setdefault("fm", any(map(is_fm, air)))
        self.air, self.core = air, Core(Settings(**settings), Memory(tuple(stations)))
        self.controls, self.fix = Controls(self.core), Fix(BERLIN)
        self.tuners = [_Tuner(air, retune) for _ in range(1 if self.core.domestic else count)]
        self._decoded = {}  # by channel and sub-channel: when the next superframe begins
        self.events, self.frames, self.now, self.level = [], [], 0.0, 0.0
        if service:
            self.controls.select(service, wait=True)

    def to(self, t):
        while self.now < t:
            self._tick(self.core, self.now)
        return self

    def ticks(self, start, stop):
        """Yield the time of each, once it has run."""
        self.to(start)
        while (now := self.now) < stop:
            self._tick(self.core, now)
            yield now

    def _tick(self, core, now):
        told = set()
        core.hear(now, [tuner.poll(now, self.frames, told) for tuner in self.tuners], self.fix)
        before, self._decoded = self._decoded, {}
        for tuner, (order, wanted) in zip(self.tuners, core.plan(), strict=True):
            tuner.tune(order.channel, now)
            for key, sound in tuner.decode(wanted, now, before, self._decoded):
                core.take(key, sound)
        core.decide()
        self.events += core.out.drain()
        self.now = core.next_tick()
        self.level = float(core.render(round(self.now * 48000) - round(now * 48000))[-1, 0])

    def said(self, name, *keys):
        """The events of a name: one field of each, or a tuple of several. "t" is its time."""
        found = [{**e.fields, "t": e.t} for e in self.events if e.name == name]
        return [f.get(keys[0]) if len(keys) == 1 else tuple(map(f.get, keys)) for f in found]

    @property
    def words_of(self):
        """When the kept sound that is being played was sent."""
        return (self.level * 32768 - 8192) / 10

    @property
    def channels(self):
        return sorted(order.channel for order in self.core.orders if order.channel)

    @property
    def on(self):
        return self.core.programme.choice.channel

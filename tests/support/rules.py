"""The alert rules alone, fed with signals. Sound is there unless a test says otherwise."""

from msgspec.structs import replace

from positioning import Area, LocationCode
from tuners.common.ensemble import Ensemble
from tuners.dab.fic.ews import EwsFig, Phase, Stage
from vehicle.core.alerts.dismissals import Dismissals
from vehicle.core.alerts.guesses import EARLY
from vehicle.core.alerts.matching import Listener
from vehicle.core.alerts.mode import Reception, State
from vehicle.core.alerts.model import Identity, Signal, Source
from vehicle.core.alerts.rules import Rules
from vehicle.core.calendar import Calendar
from vehicle.core.heard import NEVER, Frame, Log

HOME, AWAY, THIRD = "5A", "9C", "11B"
EIDS = {HOME: 0xD001, AWAY: 0xD002, THIRD: 0xD003}
BERLIN, PARIS = LocationCode(1, "91BB82"), LocationCode(1, "894090")
HERE, THERE = Area((LocationCode(1, "91B"),)), Area((PARIS,))
STEP = 0.05


class Radio:
    def __init__(self, **listener):
        self.calendar = Calendar()
        self.dismissals = Dismissals(self.calendar, {})
        self.listener = Listener(self.dismissals, BERLIN, HOME, True, **listener)
        self.rules = Rules(self.listener)
        self.mode, self.on_air = self.rules.mode, self.rules.on_air
        self.now, self.log, self.switches = 0.0, [], []
        self.received = set(EIDS)  # channels whose FIC is being read
        self.damaged = set()  # channels of which every frame loses a FIB
        self.silent = set()  # channels whose sound cannot be decoded
        self.slow = set()  # channels whose sound has not come yet
        self._logs, self._on = {}, {}
        for channel, eid in EIDS.items():
            self.log_of(channel, eid)
        self._sounded = NEVER

    def log_of(self, channel, eid=None, ecc=None):
        """That ensemble is on the channel from now on."""
        if eid is not None:
            new = Log(channel, Ensemble(eid, ecc=ecc))
            self._on[channel] = self._logs.setdefault((channel, eid, ecc), new)
        return self._on[channel]

    def write(self, log, fig=None):
        """Into this moment's frame."""
        if not log.frames or log.frames[-1].t < self.now - 1e-6:
            log.add(Frame(self.now, STEP, log.channel not in self.damaged))
        if fig:
            log.frames[-1] = replace(log.frames[-1], figs=(*log.frames[-1].figs, fig))

    def hear(self, signal):
        self.rules.hear(signal, self.now)
        return self

    def send(
        self, phase, on=HOME, of=None, stage=Stage.L1Start, incident=1, source=Source.EWS, **more
    ):
        has_status = phase in (Phase.TRIGGER, Phase.PRE_TRIGGER) and source is Source.EWS
        log = self.log_of(on, more.pop("eid", EIDS[on]), more.get("ecc"))
        carrier = EIDS[of] if of else log.ensemble.eid
        identity = Identity(source, carrier, *((incident, stage) if has_status else ()))
        more.setdefault("subchannel", 1 if of is None and phase is not Phase.HEARTBEAT else None)
        more.setdefault("first", phase is not Phase.HEARTBEAT)
        last, relayed = more.pop("last", True), carrier if of else None
        if source is Source.EWS:
            self.write(log, EwsFig(phase, not more["first"], other_eid=relayed, last=last))
        t = more.pop("t", self.now)
        return self.hear(Signal(t, phase, log, identity, own=of is None, **more)).wait(STEP)

    def trigger(self, **more):
        return self.send(Phase.TRIGGER, **more)

    def text(self, number=1, lasts=30.0, source=Source.AEAS, phase=Phase.TRIGGER, **more):
        identity = Identity(source, 1, number, text_only=True)
        log = self._logs.setdefault("text", Log("text"))
        signal = Signal(self.now, phase, log, identity, own=lasts is None, lasts=lasts, **more)
        return self.hear(signal).wait(STEP)

    def repeat(self, seconds, phase=Phase.TRIGGER, **more):
        for _ in range(round(seconds * 2)):
            self.send(phase, **more).wait(0.45)
        return self

    def fade(self, seconds, *channels):
        self.received -= set(channels)
        self.wait(seconds).received |= set(channels)
        return self

    def wait(self, seconds):
        for _ in range(round(seconds / STEP)):
            for channel in self.received:
                self.write(self._on[channel])
            self.calendar.advance(self.now)
            self.on_air.step(self.now)
            if self.mode.playing and self.mode.playing.message.channel not in self.silent:
                self._sounded = self.now - 1.6  # it takes so long to know that sound has gone
            for switch in self.rules.step(self.now, self._reception, True, self._sounded):
                message, ending = switch.message, switch.ending
                self.switches.append((self.now, switch))
                self.log.append(
                    f"end {ending.reason}" if ending else f"start {message.channel or 'text'}"
                )
            self.log += [f"ignore {reason}" for _, reason in self.rules.ignored(self.now)]
            self.now += STEP
        return self

    def _reception(self, alert):
        message = alert.message
        if alert.state is not State.PLAYING:
            if self.now - (message.carried if message.in_use else message.heard) > 2.6:
                return Reception.ABSENT
            if message.in_use is None:
                logs = [x for x in self._on.values() if x.ensemble.eid == message.identity.carrier]
                denied = any(log.had_turn(message.opening.t + EARLY) for log in logs)
                return Reception.ABSENT if denied else Reception.PENDING
        if message.channel in self.slow:
            return Reception.PENDING
        return Reception.INAUDIBLE if message.channel in self.silent else Reception.AUDIBLE

    def cancel(self):
        playing = self.mode.playing
        self.rules.end(playing.message if playing else self.rules.texts.shown, self.now)
        return self.wait(STEP)

    def dismiss(self, whole_incident):
        message = self.mode.playing.message
        self.mode.dismiss(message.identity, message.ecc, whole_incident, self.now)
        return self.cancel()

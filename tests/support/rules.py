"""The alert rules alone, fed with signals. Sound is there unless a test says otherwise."""

from positioning import Area, LocationCode
from tuners.dab.fic.ews import Phase, Stage
from vehicle.core.alerts.dismissals import Dismissals
from vehicle.core.alerts.mode import AlertMode, Listener, Reception, State
from vehicle.core.alerts.model import Identity, Signal, Source
from vehicle.core.alerts.on_air import EARLY, OnAir
from vehicle.core.alerts.reporting import Reporting

HOME, AWAY, THIRD = "5A", "9C", "11B"
EIDS = {HOME: 0xD001, AWAY: 0xD002, THIRD: 0xD003}
BERLIN, PARIS = LocationCode(1, "91BB82"), LocationCode(1, "894090")
HERE, THERE = Area((LocationCode(1, "91B"),)), Area((PARIS,))
STEP = 0.05


class Radio:
    def __init__(self, **listener):
        self.listener = Listener(BERLIN, 1.8e9, HOME, True, **listener)
        self.dismissals = Dismissals()
        self.mode = AlertMode(self.listener, self.dismissals)
        self.on_air = OnAir(wanted=self.mode)
        self._reporting = Reporting(self.mode)
        self.now, self.log, self.switches = 0.0, [], []
        self.received = set(EIDS)  # channels whose FIC is being read
        self.tuned = 0.0  # since when they have had a tuner
        self.silent = set()  # channels whose sound cannot be decoded
        self.slow = set()  # channels whose sound has not come yet

    def hear(self, signal):
        if message := self.on_air.hear(signal):
            self.mode.evaluate(message, signal, self.now)
        return self

    def send(
        self, phase, on=HOME, of=None, stage=Stage.L1Start, incident=1, source=Source.EWS, **more
    ):
        has_status = phase in (Phase.TRIGGER, Phase.PRE_TRIGGER) and source is Source.EWS
        carrier = more.pop("eid", EIDS[of or on])
        identity = Identity(source, carrier, *((incident, stage) if has_status else ()))
        more.setdefault("subchannel", 1 if of is None and phase is not Phase.HEARTBEAT else None)
        more.setdefault("first", phase is not Phase.HEARTBEAT)
        return self.hear(Signal(self.now, phase, on, identity, own=of is None, **more)).wait(STEP)

    def trigger(self, **more):
        return self.send(Phase.TRIGGER, **more)

    def text(self, number=1, lasts=30.0, source=Source.AEAS, phase=Phase.TRIGGER):
        identity = Identity(source, 1, number, text_only=True)
        signal = Signal(self.now, phase, "text", identity, own=lasts is None, lasts=lasts)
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
                self.on_air.listen(channel, EIDS[channel], STEP, self.tuned, self.now)
            self.on_air.step(self.now)
            for switch in self.mode.step(self.now, self._reception, free=True):
                message, ending = switch.alert.message, switch.ending
                self.switches.append((self.now, switch))
                self.log.append(
                    f"end {ending.reason}" if ending else f"start {message.channel or 'text'}"
                )
            self.log += [f"ignore {reason}" for _, reason in self._reporting.ignored(self.now)]
            self.now += STEP
        return self

    def _reception(self, alert):
        message = alert.message
        if message.opening.lasts:
            return Reception.AUDIBLE
        if alert.state is not State.PLAYING:
            if self.now - (message.carried if message.own else message.heard) > 2.6:
                return Reception.ABSENT
            if message.own is None:
                return Reception.ABSENT if message.silence > EARLY else Reception.PENDING
        if message.channel in self.slow:
            return Reception.PENDING
        return Reception.INAUDIBLE if message.channel in self.silent else Reception.AUDIBLE

    def cancel(self):
        self.mode.terminate(self.mode.playing.message, self.now)
        return self.wait(STEP)

    def dismiss(self, whole_incident):
        identity = self.mode.playing.message.identity
        self.mode.dismiss(identity, whole_incident, self.now)
        return self.cancel()

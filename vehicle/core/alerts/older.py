"""FM's alarms and AEAS, put into the terms of the rules."""

import zlib
from collections.abc import Iterator

from msgspec.structs import replace

from tuners.channels import frequency_hz
from tuners.common.alarm import AlarmPhase
from tuners.dab.aeas import AeasMessage
from tuners.dab.fic.ews import Phase, Stage
from tuners.fm.facts import EmergencyText, FskSignal, RdsAlarm
from tuners.fm.stay import FM_SUBCHANNEL
from vehicle.core.alerts.model import RESUME, SILENCE, Identity, Signal, Source
from vehicle.core.events import Fields
from vehicle.core.heard import Log

TEXT_SECONDS = 30.0  # on the display
FSK_TIME_OUT = 300.0  # for a start signal whose end signal never comes


def _phase(phase: AlarmPhase) -> Phase:
    return Phase.END if phase is AlarmPhase.END else Phase.TRIGGER


def rds_signal(alarm: RdsAlarm, log: Log, now: float) -> Signal | None:
    identity = Identity(Source.RDS, alarm.pi, stage=Stage.Test if alarm.test else None)
    details: Fields = {"pi": f"{alarm.pi:04X}"}
    if alarm.other is None and not alarm.test:
        phase = _phase(alarm.phase)
        return Signal(now, phase, log, identity, subchannel=FM_SUBCHANNEL, details=details)
    if alarm.phase is AlarmPhase.END:
        return None  # only the station that carries an alarm can end it
    return Signal(now, Phase.TRIGGER, log, identity, own=False, details=details)


def no_alarm_signal(pi: int, log: Log, now: float) -> Signal:
    """A PTY other than 31 is RDS's heartbeat."""
    return Signal(now, Phase.HEARTBEAT, log, Identity(Source.RDS, pi))


def _text(identity: Identity, log: Log, now: float, text: str, **details: object) -> Signal:
    details["channel"] = log.channel
    return Signal(
        now, Phase.TRIGGER, log, identity, False, lasts=TEXT_SECONDS, text=text, details=details
    )


def rds_text_signal(message: EmergencyText, log: Log, now: float) -> Signal:
    identity = Identity(Source.RDS, 0, zlib.crc32(message.raw), text_only=True)
    return _text(identity, log, now, message.text, header=message.header.hex())


def aeas_signal(message: AeasMessage, eid: int, log: Log, now: float) -> Signal:
    return _text(
        Identity(Source.AEAS, eid, zlib.crc32(message.raw), text_only=True),
        log,
        now,
        message.text,
        aeas_id=message.aeas_id,
        event_code=message.event_code,
        severity=message.severity,
        geocodes=list(message.geocodes),
        link=message.link,
    )


class FskAlarms:
    """The start signal is sent once, so the station's presence stands for its repeats."""

    def __init__(self) -> None:
        self._running: dict[str, tuple[FskSignal, float, float]] = {}  # began, last present

    def hear(
        self, signal: FskSignal, refusal: str | None, log: Log, now: float
    ) -> Iterator[Signal]:
        if refusal:  # it is reported, but neither starts nor ends anything
            if signal.phase is AlarmPhase.START:
                start = _fsk(signal, Phase.TRIGGER, log, now)
                details = {**start.details, "channel": log.channel}
                # Each is a message of its own, which no later signal may be taken to continue.
                identity = replace(start.identity, incident=round(now))
                yield replace(start, identity=identity, own=False, barred=refusal, details=details)
        elif signal.phase is AlarmPhase.START:
            self._running[log.channel] = (signal, now, now)
            # It is known only well into its tones, so its sound has begun and need not be awaited.
            yield _fsk(signal, Phase.TRIGGER, log, now - 1.0)
        elif log.channel in self._running:
            yield _fsk(self._running.pop(log.channel)[0], Phase.END, log, now)

    def present(self, log: Log, now: float) -> Iterator[Signal]:
        if log.channel not in self._running:
            return
        start, began, last = self._running.pop(log.channel)
        if now - began > FSK_TIME_OUT or now - last > SILENCE + RESUME:
            return  # the rules will count it as lost
        if now - last > SILENCE:  # resume a lost alert, but start none: its end may have passed
            self._running[log.channel] = (start, began, now - SILENCE)
            yield _fsk(start, Phase.SUSTAIN, log, now)
        else:
            self._running[log.channel] = (start, began, now)
            yield _fsk(start, Phase.TRIGGER, log, now)


def _fsk(start: FskSignal, phase: Phase, log: Log, now: float) -> Signal:
    details: Fields = {
        "fixed_code": start.fixed_code,
        "arbitrary_codes": [f"{code:04X}" for code in start.arbitrary_codes],
        "category": start.category,
    }
    identity = Identity(Source.FSK, frequency_hz(log.channel) // 1000)
    return Signal(now, phase, log, identity, subchannel=FM_SUBCHANNEL, details=details)

"""Keeps one record for each message, whether or not it plays, and tapes those that may matter."""

import math
from dataclasses import dataclass

from positioning import Area, Fix, LocationCode
from tuners.common.content import Content, DynamicLabel, Sound
from tuners.dab.fic.ews import Phase, Stage
from vehicle.core.alerts.guesses import EARLY
from vehicle.core.alerts.mode import Alert, State
from vehicle.core.alerts.model import RESUME, SILENCE, STALE, Message, Signal, Status
from vehicle.core.alerts.on_air import UNHEARD
from vehicle.core.alerts.rules import Rules
from vehicle.core.audibility import Key
from vehicle.core.calendar import Calendar, Stamp
from vehicle.core.kept.describe import describe, service_id
from vehicle.core.kept.record import Media, Record
from vehicle.core.kept.shelf import Shelf
from vehicle.core.kept.tape import SYLLABLE, Tape
from vehicle.core.planning.whereabouts import carriers, places
from vehicle.core.tuning_memory import Band

NEAR_KM = 100.0
_KM_PER_DEGREE = 111.2
_MAY_APPLY_LATER = ("outside_area", "no_position", "unoccupied")
_REVIEW = 1.0
_STILL_ON_AIR = 15.0  # each change of a record is written to flash
_CLOCK_WAIT = 3.0  # after a start, for an ensemble to tell the time


@dataclass(eq=False)
class _Open:
    """A record whose message has not ended, or whose last words are still coming."""

    record: Record
    alert: Alert | None = None  # None for a text
    near: bool = True
    tape: Tape | None = None
    sounded: float = 0.0  # seconds, through any interruptions
    recalled: bool = False  # from the run before, and nobody knows yet how long ago that was


class Keeping:
    def __init__(self, shelf: Shelf, rules: Rules, band: Band, calendar: Calendar) -> None:
        self._shelf, self._rules, self._band, self._calendar = shelf, rules, band, calendar
        self._open: dict[Message, _Open] = {}
        self._reviewed = -math.inf
        for record in reversed(shelf.records):
            if record.on_air:
                self._recall(record)

    def record(self, message: Message) -> Record:
        """Up to date with what is known of the message."""
        about = describe(message, self._band)
        if message not in self._open:
            self._open[message] = _Open(self._shelf.add(about, message.opening.t))
        record = self._open[message].record
        record.ecc = message.ecc
        record.about = about if "label" in about else {**record.about, **about}
        return record

    def message(self, record: Record) -> Message | None:
        return next((m for m, entry in self._open.items() if entry.record is record), None)

    def is_taping(self, record: Record, now: float) -> bool:
        tapes = (entry.tape for entry in self._open.values() if entry.record is record)
        return any(tape and tape.is_running(now) for tape in tapes)

    def wanted(self, now: float) -> dict[Key, float]:
        """The sounds to be taped, each with its beginning."""
        return {
            message.in_use.sound: message.in_use.since
            for message, entry in self._open.items()
            if entry.tape and entry.tape.is_running(now) and message.in_use and message.in_use.sound
        }

    def wished(self, now: float) -> list[str]:
        """The channels on which a tuner that has nothing better to do should stay."""
        relayed = [
            message
            for message, entry in self._open.items()
            if entry.tape and not message.in_use and now - message.heard < STALE
            if not _is_denied(message, self._band)
        ]
        channels = [c.name for m in relayed for c in places(m, self._band)[:1] if not c.faded]
        taped = []
        for log, subchannel in self.wanted(now):
            listed, _ = self._band.channels[log.channel].subchannels
            if subchannel in listed or not listed:  # or there is no sound to wait for
                taped.append(log.channel)
        return taped + channels

    def take(self, key: Key, content: Content) -> None:
        for message, entry in self._open.items():
            if entry.tape is None or message.sound != key:
                continue
            if isinstance(content, Sound):
                entry.tape.take(content)
            elif message.ending:
                continue  # it may be the next programme's
            elif isinstance(content, DynamicLabel):
                entry.record.text = content.text or entry.record.text
            else:  # slides come round, so the first will do, and is written only once
                entry.tape.media.slide = entry.tape.media.slide or content

    def sounded(self, message: Message, seconds: float) -> None:
        if entry := self._open.get(message):
            entry.sounded += seconds
            entry.record.heard |= entry.sounded > SYLLABLE

    def step(self, now: float, fix: Fix, presented: tuple[Message | None, ...]) -> None:
        due = now - self._reviewed > _REVIEW
        for message, alert in self._rules.mode.alerts.items():
            entry = self._open.get(message)
            if not message.ending and (entry is None or not (entry.alert or entry.recalled)):
                self.record(message)
                self._open[message].alert = alert
                self._review(message, self._open[message], fix)
        for message, entry in list(self._open.items()):
            if entry.recalled:
                self._take_up(message, entry, now)
                continue
            if entry.tape:
                entry.tape.step(now)
            _settle(entry, self._rules.listener.present)
            if entry.record.owed:
                self._waive(message, entry)
            over = message.ending or message.opening.lasts is not None
            if (
                over
                and message not in presented
                and not (entry.tape and entry.tape.is_running(now))
            ):
                self._close(message, entry, fix)
            elif due or (entry.tape is None and entry.alert and entry.alert.is_matched):
                self._review(message, entry, fix)
        if due:
            self._reviewed = now
            self._shelf.tidy()

    def forget_all(self) -> None:
        self._open.clear()
        self._shelf.clear()

    def _review(self, message: Message, entry: _Open, fix: Fix) -> None:
        record, shelf, alert = self.record(message), self._shelf, entry.alert
        if alert is None or message.identity.stage is Stage.Test:
            entry.near = False
            return
        unsure = fix.code is None or fix.stale or message.area.whole is None
        entry.near = unsure or is_near(message.area.heard_so_far, fix.code)
        if not (entry.near or alert.state is not State.UNMATCHED):
            entry.tape, record.on_air = None, None
            return
        if entry.tape is None:
            entry.tape = Tape(message, shelf.media.setdefault(record.id, Media()))
        record.incomplete = entry.tape.has_gaps
        record.service = record.service or (message.sound and service_id(message, self._band))
        if copy := message.in_use:
            record.in_sustain = copy.status is not Status.TRIGGER
            record.subchannel = copy.subchannel
            noted = record.on_air.t if record.on_air else None
            if noted is None or copy.carried - noted > _STILL_ON_AIR:
                record.on_air = Stamp(copy.carried)

    def _waive(self, message: Message, entry: _Open) -> None:
        """A message is owed to nobody if it was never broadcast, or has mostly been heard."""
        record = entry.record
        if not message.in_use and _is_denied(message, self._band):
            record.owed = False
        elif record.played and message.ending:  # the user left the car in the middle of it
            record.heard = entry.sounded > max(SYLLABLE, self._shelf.seconds(record) / 2)
            record.owed = not record.heard

    def _close(self, message: Message, entry: _Open, fix: Fix) -> None:
        self._review(message, entry, fix)
        record, shelf = self._open.pop(message).record, self._shelf
        record.on_air, record.in_sustain, record.subchannel = None, False, None
        record.incomplete = bool(entry.tape and (entry.tape.has_gaps or entry.tape.lacks_its_end))
        if record.played or record.reason:
            if entry.alert:
                shelf.forget_repeats_of(record, far=not entry.near)
        else:
            shelf.remove(record)

    def _recall(self, record: Record) -> None:
        """A restart is as a tunnel, so its message is put back on air. Until the time is known it
        counts as ended by the user: it neither plays, nor resets a dismissal."""
        identity, channel = record.identity, self._band.channels.get(str(record.about["channel"]))
        ensemble = channel.log.ensemble if channel else None
        if channel is None or ensemble is None or ensemble.eid != identity.carrier:
            record.on_air = None
            return
        where = channel.log, identity, True, record.ecc, record.subchannel, record.area
        message = self._rules.on_air.hear(Signal(-SILENCE, Phase.TRIGGER, *where))
        assert message
        if record.in_sustain:
            self._rules.on_air.hear(Signal(-SILENCE, Phase.SUSTAIN, *where))
        self._rules.mode.alerts[message] = Alert(message, 0.0, State.FINISHED)
        self._rules.told.add(message)
        self._open[message] = _Open(record, recalled=True)

    def _take_up(self, message: Message, entry: _Open, now: float) -> None:
        record = entry.record
        age = self._calendar.age(record.on_air) if record.on_air else None
        ended_by_user = record.reason == "cancelled" or record.late
        if age is None and not message.ending and (now < _CLOCK_WAIT or ended_by_user):
            return
        if age is None or age > UNHEARD or message.ending:
            record.on_air = None
            del self._open[message]
            self._rules.on_air.give_up(message)
            return
        entry.recalled = False
        if not ended_by_user:
            resumes = record.played and age < SILENCE + RESUME + _STILL_ON_AIR
            state = State.INTERRUPTED if resumes else State.UNMATCHED
            alert = entry.alert = self._rules.mode.alerts[message] = Alert(message, now, state)
            alert.objection = None if record.played else record.reason


def _settle(entry: _Open, present: bool) -> None:
    """Whether it is owed. One that was passed over as busy never is (TS 104 090 test 7)."""
    alert, record = entry.alert, entry.record
    # Where its own system's codes bar a message, no position can make it apply.
    if alert is None or alert.state is State.FINISHED or alert.message.latest.barred:
        return
    if alert.objection == "busy" and not record.played:
        record.reason = "busy"
    if alert.state is State.UNMATCHED:
        fresh = not (record.played or record.heard or record.reason == "busy")
        record.owed = (
            alert.objection in _MAY_APPLY_LATER if fresh else record.owed and record.played
        )
    else:
        record.owed = alert.state is State.INTERRUPTED and (record.owed or not present)


def _is_denied(relayed: Message, band: Band) -> bool:
    """Whether its carrier had a turn to speak while the relay went on, and did not name it."""
    logs = (log.until(relayed.heard) for log in carriers(relayed, band))
    return any(log.had_turn(relayed.opening.t + EARLY) for log in logs)


def is_near(area: Area, code: LocationCode | None) -> bool:
    if code is None or not area.codes:
        return True
    lat, lon = code.centre
    for west, south, east, north in area.rectangles():
        across = (
            0.0
            if west <= lon <= east
            else min(abs(math.remainder(edge - lon, 360)) for edge in (west, east))
        )
        along = max(south - lat, lat - north, 0.0)
        if math.hypot(along, across * math.cos(math.radians(lat))) * _KM_PER_DEGREE <= NEAR_KM:
            return True
    return False

"""Presents one warning at a time, in sound and on the display: live, late, replayed or a test."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from tuners.common.content import NO_LABEL, DynamicLabel
from tuners.dab.fic.ews import Phase
from vehicle.core.alerts.model import STALE, Message, Signal, Status, Switch
from vehicle.core.alerts.older import TEXT_SECONDS
from vehicle.core.alerts.rules import Rules
from vehicle.core.calendar import Calendar
from vehicle.core.events import Fields, Outbox
from vehicle.core.heard import Log
from vehicle.core.kept.describe import UNNAMED, alert_label, carrier_label
from vehicle.core.kept.keeping import Keeping
from vehicle.core.kept.record import Record
from vehicle.core.kept.shelf import Shelf
from vehicle.core.kept.tape import Replay
from vehicle.core.playout.chime import Chime
from vehicle.core.playout.playout import Playout
from vehicle.core.playout.track import Clip
from vehicle.core.tuning_memory import Band

_WORTH_PLAYING = 1.0  # seconds of kept sound; with less, a late warning is only shown


class Showing(NamedTuple):
    """A warning whose sound is not from the air: late, replayed, or a test."""

    event: str  # "alert" or "replay"
    fields: Fields
    sound: Clip
    record: Record | None = None

    @property
    def is_late(self) -> bool:
        return bool(self.fields.get("late"))


class Presenter:
    def __init__(
        self,
        out: Outbox,
        band: Band,
        calendar: Calendar,
        rules: Rules,
        shelf: Shelf,
        playout: Playout,
    ) -> None:
        self._out, self._band, self._calendar = out, band, calendar
        self._rules, self._shelf, self._playout = rules, shelf, playout
        self.keeping = Keeping(shelf, rules, band, calendar)
        self.lead_in: Callable[[float], Clip] = lambda age: Chime()  # of a late warning
        self.showing: Showing | None = None
        spoken = (r for r in shelf.recent() if r.played and not r.identity.text_only)
        self.last = next(spoken, None)  # the last to be played
        self._late_text: tuple[Message, Record] | None = None
        self._paused: Showing | None = None  # a late warning, while the car is empty

    @property
    def can_replay(self) -> bool:
        return bool(self.last and self._shelf.seconds(self.last)) and not self._playout.alert

    def forget_all(self) -> None:
        self.last = self._paused = None
        self.keeping.forget_all()

    def switch(self, switch: Switch) -> None:
        """Start or stop a message as the rules say. A spoken one is heard to its last word."""
        message, playout = switch.message, self._playout
        if switch.ending is None:
            self.stop("replaced")
            record = self._record(message)
            record.played, record.reason, record.owed = True, None, False
            self._out.say("alert_started", **self._fields(message))
            if message.identity.text_only:
                record.heard, record.late = True, self._is_late_text(message)
                self._out.say("text", text=message.latest.text, alert=True)
            else:
                self.last = record
                playout.start(message, switch.begin)
        elif message is playout.alert:
            playout.end(switch.ending)
        else:
            self._ended(message, switch.ending.reason)

    def finish(self, now: float) -> None:
        message, showing = self._playout.alert, self.showing
        if showing and showing.record and isinstance(showing.sound, Replay):
            showing.sound.more_to_come = self.keeping.is_taping(showing.record, now)
        if (ending := self._playout.finish(now)) and message:
            self._ended(message, ending.reason)
        if showing and self._playout.clip is None:
            self.stop("end")

    def ignored(self, message: Message, reason: str) -> None:
        record = self.keeping.record(message)
        record.reason = reason
        fields = {k: v for k, v in self._shelf.fields(record).items() if k not in ("label", "text")}
        label = carrier_label(message, self._band)
        self._out.say(
            "alert_ignored", **({"label": label} if label else {}), **fields, reason=reason
        )

    def catch_up(self, due: Sequence[Record], now: float) -> None:
        """Start the first of these, unless its next Trigger is about to start it live."""
        waiting = self._rules.texts.waiting
        if self._late_text and self._late_text[0] in waiting:  # it may no longer be due
            waiting.remove(self._late_text[0])
            self._late_text = None
        for record in due:
            message = self.keeping.message(record)
            triggered = message and message.status in (Status.RELAYED, Status.TRIGGER)
            if message and ((triggered and now - message.heard < STALE) or self._resumes(message)):
                continue
            if message:
                self._rules.end(message, now)
            if self._shelf.seconds(record) >= _WORTH_PLAYING:
                self._start_late(record)
                return
            if not (self._rules.texts.shown or waiting):
                self._offer_late_text(record, now)

    def _resumes(self, message: Message) -> bool:
        alert = self._rules.mode.alerts.get(message)
        return alert is not None and alert.is_matched

    def _start_late(self, record: Record) -> None:
        fields = self._late_fields(record) | {"incomplete": record.incomplete}
        if self._paused and self._paused.record is record:
            sound = self._paused.sound
        else:
            age = self._calendar.age(record.sent) or 0.0
            sound = Replay(self._shelf.media[record.id], self.lead_in(age))
        record.played, record.late, record.reason, record.owed = True, True, None, False
        self.last, self._paused = record, None
        self._show(Showing("alert", fields, sound, record))

    def _offer_late_text(self, record: Record, now: float) -> None:
        identity = replace(record.identity, text_only=True)
        text = Signal(now, Phase.TRIGGER, Log(""), identity, lasts=TEXT_SECONDS, text=record.text)
        self._late_text = Message(text, text, now), record
        self._rules.texts.offer(self._late_text[0])

    def _late_fields(self, record: Record) -> Fields:
        age = round(self._calendar.age(record.sent) or 0.0, 1)
        return {"label": UNNAMED, **self._shelf.fields(record), "late": True, "age": age}

    def replay(self, record: Record) -> None:
        fields = {"label": UNNAMED, **self._shelf.fields(record), "replay": True}
        fields["incomplete"] = record.incomplete
        self._show(Showing("replay", fields, Replay(self._shelf.media[record.id]), record))

    def test(self, sound: Clip) -> None:
        fields: Fields = {"label": "Test", "source": "test", "channel": None}
        utc = self._calendar.utc
        self._show(Showing("alert", fields | ({"time": int(utc)} if utc else {}), sound))

    def _show(self, showing: Showing) -> None:
        self.stop("replaced")
        self.showing = showing
        self._playout.clip = showing.sound
        self._out.say(f"{showing.event}_started", **showing.fields)

    def stop(self, reason: str) -> None:
        """End any sound that is not from the air. A late warning that the car's emptying cuts
        ("lost") goes on afterwards, and one that gave way before its first word is still owed."""
        showing, self.showing, self._playout.clip = self.showing, None, None
        if showing is None:
            return
        if showing.is_late and (record := showing.record):
            self._paused = showing if reason == "lost" else None
            record.reason = reason
            record.owed = reason == "lost" or (reason == "replaced" and not record.heard)
        self._out.say(f"{showing.event}_ended", **showing.fields, reason=reason)

    def sounded(self, seconds: float) -> None:
        """So much that was not silence has just come out of a loudspeaker that works."""
        showing = self.showing
        if self._playout.alert:
            self.keeping.sounded(self._playout.alert, seconds)
        elif showing and showing.record and isinstance(showing.sound, Replay):
            showing.record.heard |= showing.sound.has_begun
            showing.record.owed &= not showing.record.heard

    def refresh(self, programme: str | None, audible: bool) -> None:
        playout, showing, out = self._playout, self.showing, self._out
        audible = audible or not (playout.alert or showing)
        out.show("audible", blank=audible, audible=audible)
        if playout.holding:
            return
        alert = alert_label(playout.alert) if playout.alert else showing and showing.fields["label"]
        label = alert or programme
        out.show("playing", blank=label is None, label=label, alert=bool(alert))
        feed = None if showing else playout.feed
        said, slide = (feed.label, feed.slide) if feed else (NO_LABEL, None)
        if showing and showing.record:
            media = self._shelf.media.get(showing.record.id)
            said, slide = DynamicLabel(showing.record.text), media.slide if media else None
        out.show("text", blank=not said.text, text=said.text)
        out.show(
            "item", blank=not (said.artist or said.title), artist=said.artist, title=said.title
        )
        out.show("slide", blank=slide is None, slide=slide)

    def _is_late_text(self, message: Message) -> bool:
        return self._late_text is not None and self._late_text[0] is message

    def _record(self, message: Message) -> Record:
        if self._late_text and self._is_late_text(message):
            return self._late_text[1]
        return self.keeping.record(message)

    def _fields(self, message: Message) -> Fields:
        record = self._record(message)
        if self._is_late_text(message):
            service = {"service": record.service} if record.service else {}
            return {**self._late_fields(record), **service, "text": record.text}
        return {**self._shelf.fields(record), "label": alert_label(message)}

    def _ended(self, message: Message, reason: str) -> None:
        record = self._record(message)
        record.reason = reason
        self._out.say("alert_ended", **self._fields(message), reason=reason, heard=record.heard)
        if self._is_late_text(message):
            self._late_text = None

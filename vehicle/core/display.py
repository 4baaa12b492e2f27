"""What the driver is shown, kept in step with what is heard."""

from collections import deque
from collections.abc import Iterable

from tuners.channels import is_fm
from tuners.dab.fic.ews import Stage
from vehicle.core.alerts.model import Message
from vehicle.core.calendar import Calendar, Stamp
from vehicle.core.events import Fields, Outbox
from vehicle.core.planning.whereabouts import places
from vehicle.core.playout.playout import Playout
from vehicle.core.tuning_memory import Band

UNNAMED = "Emergency warning"  # an alert does not wait for its label
_HISTORY = 32


class Display:
    def __init__(
        self, out: Outbox, band: Band, calendar: Calendar, history: Iterable[Fields] = ()
    ) -> None:
        self._out = out
        self._band = band
        self.history: deque[Fields] = deque(map(dict, history), maxlen=_HISTORY)  # newest first
        self._calendar = calendar
        self.last: Message | None = None  # the last to be played
        self.text_alert: Message | None = None
        self.clip: Fields | None = None  # the replay or test that is sounding
        self._entries: dict[Message, Fields] = {}

    def started(self, message: Message) -> None:
        spoken = not message.identity.text_only
        self.stop_clip("replaced")
        fields = self._describe(message)
        self._out.say("alert_started", **fields)
        self._entries[message] = self._remember(fields, played=True, reason=None)
        if spoken:
            self.last = message
        else:
            self.text_alert = message
            self._out.say("text", text=fields["text"], alert=True)

    def ended(self, message: Message, reason: str) -> None:
        entry = self._entries.pop(message)
        fields = self._describe(message) | {key: entry[key] for key in entry.keys() & {"time"}}
        self._out.say("alert_ended", **fields, reason=reason)
        entry.update(fields, reason=reason)
        if message is self.text_alert:
            self.text_alert = None

    def ignored(self, message: Message, reason: str) -> None:
        fields = self._fields(message)
        if label := self._carrier_label(message):
            fields = {"label": label, **fields}
        self._out.say("alert_ignored", **fields, reason=reason)
        self._remember(fields, played=False, reason=reason)

    def start_replay(self, message: Message) -> None:
        self.stop_clip("replaced")
        self.clip = {**self._describe(message), "replay": True}
        self._out.say("replay_started", **self.clip)

    def start_test(self) -> None:
        self.stop_clip("replaced")
        self.clip = {
            "label": "Test",
            "source": "test",
            "channel": None,
            **self._time(self._out.now),
        }
        self._out.say("alert_started", **self.clip)

    def stop_clip(self, reason: str) -> None:
        if self.clip:
            name = "replay_ended" if self.clip.get("replay") else "alert_ended"
            self._out.say(name, **self.clip, reason=reason)
        self.clip = None

    def refresh(self, playout: Playout, programme: str | None) -> None:
        if playout.clip is None:
            self.stop_clip("end")
        if playout.holding:
            return
        alert = self._label(playout.alert) if playout.alert else self.clip and self.clip["label"]
        label = alert or programme
        self._out.show("playing", blank=label is None, label=label, alert=bool(alert))
        feed = None if self.clip else playout.feed
        text, slide = (feed.text, feed.slide) if feed else ("", None)
        self._out.show("text", blank=not text, text=text)
        self._out.show("slide", blank=slide is None, slide=slide)

    def _label(self, message: Message) -> str:
        ensemble = message.in_use.log.ensemble if message.in_use else None
        service = ensemble.service_in(message.sound[1]) if ensemble and message.sound else None
        unnamed = f"{message.channel} MHz" if is_fm(message.channel or "") else UNNAMED
        return (service and (service.label or service.extended_label)) or unnamed

    def _carrier_label(self, message: Message) -> str | None:
        logs = [copy.log for copy in message.copies]
        if not message.identity.traits.on_dab:
            station = logs[0].ensemble if logs else None
            return station.services[0].label if station and station.services else None
        logs += [channel.log for channel in places(message, self._band)]
        ensembles = [log.ensemble for log in logs if log.ensemble]
        ours = (e.label or e.extended_label for e in ensembles if e.eid == message.identity.carrier)
        return next(ours, None)

    def _describe(self, message: Message) -> Fields:
        found = {"label": self._label(message), **self._fields(message)}
        text = message.latest.text
        return {**found, "text": text} if message.identity.text_only else found

    def _fields(self, message: Message) -> Fields:
        identity, stage = message.identity, message.identity.stage
        found: Fields = {"source": identity.source.value, "channel": message.channel}
        if identity.traits.on_dab:
            found["eid"] = f"{identity.carrier:04X}"
        if identity.traits.has_phases and stage:
            area = [str(code) for code in sorted(message.area.codes)]
            found |= {"stage": stage.name, "incident": identity.incident, "area": area}
            if stage is not Stage.Test:
                found |= {"level": int(stage.name[1]), "kind": stage.name[2:].lower()}
        details = message.latest.details
        return {**found, **self._time(message.opening.t), **details}

    def _time(self, t: float) -> Fields:
        # A message on the second must not be dated a second early by a few ms of clock error.
        date = self._calendar.date(Stamp(t))
        return {} if date is None else {"time": int(date + 0.1)}

    def _remember(self, fields: Fields, **outcome: object) -> Fields:
        self.history.appendleft({**fields, "t": round(self._out.now, 3), **outcome})
        return self.history[0]

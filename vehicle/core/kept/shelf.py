"""The kept warnings, and which of them make room."""

from collections.abc import Iterable, Mapping

from msgspec.structs import replace

from vehicle.core.calendar import WEEK, Calendar, Stamp
from vehicle.core.events import Fields
from vehicle.core.kept.record import Media, Record

MOST_RECORDS = 100
MOST_BYTES = 19_000_000  # with the files' own framing, under 20 MB
_SAME = ("source", "eid", "incident", "stage", "area")


class Shelf:
    def __init__(
        self, calendar: Calendar, records: Iterable[Record], media: Mapping[str, Media]
    ) -> None:
        self._calendar = calendar
        self.records = [replace(record) for record in records]  # newest first
        self.media = {record.id: media[record.id] for record in self.records if record.id in media}
        self._number = max((int(record.id) for record in self.records), default=0)

    def add(self, about: Fields, t: float) -> Record:
        self._number += 1
        self.records.insert(0, Record(str(self._number), about, Stamp(t)))
        return self.records[0]

    def remove(self, record: Record) -> None:
        self.records = [other for other in self.records if other is not record]
        self.media.pop(record.id, None)

    def clear(self) -> None:
        self.records, self.media = [], {}

    def recent(self) -> list[Record]:
        """Those of the last week that have been played or passed over, newest first."""
        judged = (record for record in self.records if record.played or record.reason)
        return [record for record in judged if not self._calendar.seems_older(record.sent, WEEK)]

    def seconds(self, record: Record) -> float:
        return self.media[record.id].seconds if record.id in self.media else 0.0

    def fields(self, record: Record) -> Fields:
        """As its events have them."""
        date = self._calendar.date(record.sent)
        # A message on the second must not be dated a second early by a few ms of clock error.
        return {"id": record.id, **record.about} | (
            {} if date is None else {"time": int(date + 0.1)}
        )

    def row(self, record: Record) -> Fields:
        """As the list of recent alerts has it."""
        seconds = round(self.seconds(record), 1)
        found = {
            "t": None if record.sent.t is None else round(record.sent.t, 3),
            "text": record.text or None,
            "service": record.service,
            "late": record.late or None,
            "incomplete": record.incomplete if seconds else None,
            "reason": record.reason,
        }
        always = {"played": record.played, "heard": record.heard, "seconds": seconds}
        return {k: v for k, v in found.items() if v is not None} | self.fields(record) | always

    def forget_repeats_of(self, record: Record, far: bool) -> None:
        """A test for a far place may come every five minutes. One row is enough for it. The sound
        of a warning nearby is worth more than that."""
        for other in self.records:
            alike = all(other.about.get(key) == record.about.get(key) for key in _SAME)
            older = int(other.id) < int(record.id)
            if alike and older and not other.concerned_us and (far or not self.seconds(other)):
                self.remove(other)

    def tidy(self) -> None:
        """Warnings that concerned this car outlast all others; apart from that, the oldest go."""
        for record in self.records:
            if self._calendar.has_expired(record.sent, WEEK):
                self.remove(record)
        first_to_go = sorted(self.records, key=lambda record: (record.concerned_us, int(record.id)))
        for record in first_to_go[:-MOST_RECORDS]:
            self.remove(record)
        self.media = {r.id: self.media[r.id] for r in self.records if r.id in self.media}
        excess = sum(media.bytes_kept for media in self.media.values()) - MOST_BYTES
        for record in first_to_go:
            if excess > 0 and record.id in self.media:
                excess -= self.media.pop(record.id).bytes_kept

    def lasting(self) -> tuple[Record, ...]:
        """As the next run is to find them: one that still plays has been cut off by then."""
        lasting = self._calendar.lasting
        return tuple(
            replace(
                record,
                sent=lasting(record.sent),
                on_air=record.on_air and lasting(record.on_air),
                reason=record.reason or "lost",
                incomplete=record.incomplete or record.on_air is not None,
            )
            for record in self.records
            if record.played or record.reason
        )

"""What the oracle knows of a journey: where the car is, and what a perfect tuner would get."""

from collections.abc import Iterable

from testbench.journeys.world import Journey, Message, Station
from testbench.multiplex.ensemble import Span

FORGOTTEN = 10.0  # so long without FIG 0/15, and an ensemble is no EWS ensemble
# Allowed for finding an ensemble anywhere in the band; no standard sets these.
_SWEEP, _EACH_ENSEMBLE, _LATER_SCAN = 10.0, 3.0, 30.0


def cell(lat: float, lon: float) -> tuple[int, str]:
    """Zone and digits, away from the poles (TS 104 089 annex F)."""
    band, down = divmod((72 - lat) / 36, 1)
    sector, across = divmod(lon % 360 / 36, 1)
    row, column = int(down * 4096), int(across * 4096)
    digits = (f"{(row >> s & 3) << 2 | column >> s & 3:X}" for s in range(10, -1, -2))
    return int(10 * band + sector + 1), "".join(digits)


def overlap(spans: Iterable[Span], start: float, stop: float) -> float:
    return sum(max(0.0, min(span.stop, stop) - max(span.start, start)) for span in spans)


def merged(spans: Iterable[Span], gap: float = 0.0) -> list[Span]:
    """Spans that overlap, or lie no more than `gap` apart, made one."""
    found: list[Span] = []
    for span in sorted(spans, key=lambda span: span.start):
        if found and span.start <= found[-1].stop + gap:
            span = Span(found[-1].start, max(span.stop, found.pop().stop))
        found.append(span)
    return found


class Truth:
    def __init__(self, journey: Journey) -> None:
        self.off_air = {s.channel: merged(s.off_air) for s in journey.stations}
        self.no_fic = {s.channel: merged(s.off_air + s.fib_errors) for s in journey.stations}
        self.no_ews = {s.channel: merged(_without_ews(s)) for s in journey.stations}
        self._first_scan = _SWEEP + _EACH_ENSEMBLE * len(journey.stations)
        self._messages = journey.messages
        self._cells: list[tuple[int, str] | None] = []  # the last fix at each second
        code = None
        for second in range(int(journey.duration) + 10):
            if journey.route.has_fix(second):
                code = cell(*journey.route.position(second))
            self._cells.append(code)

    def inside(self, message: Message, start: float, stop: float) -> set[bool]:
        """Whether the area holds the car, at each fix in force between two times."""
        codes = [(c.zone, c.digits + last) for c in message.area for last in c.sub_codes or [""]]
        return {
            not codes or any(at and at[0] == zone and at[1].startswith(d) for zone, d in codes)
            for at in set(self._cells[max(0, int(start)) : max(0, int(stop)) + 1])
        }

    def plainly_ends(self, m: Message) -> bool:
        """Whether End, a heartbeat or a new Trigger is there to be heard as a message ends."""
        relays = [
            Span(at, at + other.trigger + 1)
            for other in self._messages
            for via, at in other.relays
            if via == m.channel
        ]
        replaced = any(
            other.carried and other.channel == m.channel and abs(other.start - m.over) < 0.5
            for other in self._messages
        )
        # There is no heartbeat while other ensembles' alerts are signalled.
        unsaid = self.no_ews[m.channel] + ([] if m.end or replaced else relays)
        return not overlap(unsaid, m.over - 0.25, m.over + 1)

    def found(self, outages: Iterable[Span], t: float) -> bool:
        """Whether an ensemble has been there long enough for a scan to have come across it."""
        recent = [Span(s.start, min(s.stop, t)) for s in outages if s.start < t]
        # The last heartbeat before an outage, and the first after it, may be a second or two away.
        gaps = merged(recent, 2.0)
        back = [s.stop for s in gaps if s.stop - s.start > FORGOTTEN - 4]
        back += [s.stop for s in gaps if s.stop - s.start > 1 and s.start < self._first_scan]
        return t >= max(back) + _LATER_SCAN if back else t >= self._first_scan


def _without_ews(station: Station) -> tuple[Span, ...]:
    return station.off_air + station.no_ews + station.fib_errors + station.alert_fib_errors

"""What the car's tuners can be asked for, whatever is on air."""

import math
from itertools import pairwise

from testbench.journeys.spans import merged
from testbench.journeys.world import Journey
from testbench.multiplex.ensemble import Span, during

FORGOTTEN = 10.0  # so long without FIG 0/15, and an ensemble is no EWS ensemble (clause 7.3.3)
FAULT_SECONDS = 1.0  # for which a tuner has given nothing when its driver reports a fault

_CHANGEOVER = FAULT_SECONDS + 1.0
_BAD_AERIAL_DB = 10.0  # so much worse than another, and a tuner may be set aside
_AERIAL_VERDICT = 30.0  # for telling that an aerial is bad, or good again
# Allowed for finding an ensemble anywhere in the band; no standard sets these.
_SWEEP, _EACH_ENSEMBLE, _LATER_SCAN = 10.0, 3.0, 30.0


class Car:
    def __init__(self, journey: Journey) -> None:
        self.empty = _empty(journey)
        deaf = [loss.span for loss in journey.losses if loss.db == math.inf]
        broken = merged(failure.span for failure in journey.failures) + deaf
        # When another tuner has to take over, or may; or there is none that works.
        self.changeovers = [Span(t, t + _CHANGEOVER) for s in broken for t in (s.start, s.stop)]
        self.changeovers += _fewer_tuners_than(1, journey, math.inf, 0.0)
        # Until a tuner is known to be deaf, its looks are wasted, however many others there are.
        unnoticed = [Span(s.start, min(s.stop, s.start + _AERIAL_VERDICT)) for s in deaf]
        self.one_tuner = merged(
            _fewer_tuners_than(2, journey, _BAD_AERIAL_DB, _AERIAL_VERDICT) + unnoticed
        )
        channels = len(journey.stations) + len(journey.twins)
        self._first_scan = _SWEEP + _EACH_ENSEMBLE * channels

    def found(self, outages: list[Span], t: float) -> bool:
        """Whether an ensemble has been there long enough for a scan to have come across it."""
        recent = [Span(s.start, min(s.stop, t)) for s in outages if s.start < t]
        # The last heartbeat before an outage, and the first after it, may be a second or two away.
        gaps = merged(recent, 2.0)
        back = [s.stop for s in gaps if s.stop - s.start > FORGOTTEN - 4]
        back += [s.stop for s in gaps if s.stop - s.start > 1 and s.start < self._first_scan]
        start, length = (max(back), _LATER_SCAN) if back else (0.0, self._first_scan)
        for span in merged(self.one_tuner + self.empty):  # there is no tuner to scan with
            if span.start < min(t, start + length) and span.stop > start:
                start = span.stop
        return t >= start + length


def _fewer_tuners_than(count: int, journey: Journey, db: float, after: float) -> list[Span]:
    """None counts while it has failed, nor during a loss of `db` and for so long `after`."""
    out: list[list[Span]] = [[] for _ in range(journey.tuners)]
    for failure in journey.failures:
        out[failure.tuner].append(failure.span)
    for loss in journey.losses:
        if loss.db >= db:
            out[loss.tuner - 1].append(Span(loss.span.start, loss.span.stop + after))
    edges = {t for spans in out for span in spans for t in (span.start, span.stop)}
    return [
        Span(start, stop)
        for start, stop in pairwise(sorted({0.0, math.inf, *edges}))
        if sum(not during(spans, start) for spans in out) < count
    ]


def _empty(journey: Journey) -> list[Span]:
    returns = [a.at for a in journey.actions if a.name == "occupied"]
    return merged(
        Span(a.at, min((t for t in returns if t > a.at), default=Span.stop))
        for a in journey.actions
        if a.name == "unoccupied"
    )

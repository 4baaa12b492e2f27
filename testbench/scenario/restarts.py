"""A scenario in which the receiver is switched off and on, as one scenario for each run."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from testbench.gnss.route import Route, Waypoint
from testbench.multiplex.ensemble import Span
from testbench.scenario.model import Generator, Listener, Scenario


def runs(scenario: Scenario) -> Iterator[tuple[float, Scenario]]:
    """When each begins. The broadcasts and the drive go on meanwhile."""
    off = scenario.listener.off
    starts, stops = [0.0, *(s.stop for s in off)], [*(s.start for s in off), scenario.duration]
    for start, stop in zip(starts, stops, strict=True):
        yield (
            start,
            replace(
                scenario,
                name=f"{scenario.name}-from-{start:g}",
                duration=stop - start,
                generators=tuple(_generator(one, start) for one in scenario.generators),
                listener=_listener(scenario.listener, Span(start, stop)),
            ),
        )


def _generator(generator: Generator, start: float) -> Generator:
    return replace(
        generator,
        offset=generator.offset - start,
        off_air=_spans(generator.off_air, start),
        levels=tuple((max(0.0, at - start), dbm) for at, dbm in generator.levels),
    )


def _listener(listener: Listener, run: Span) -> Listener:
    start = run.start
    return replace(
        listener,
        route=listener.route and _route(listener.route, start),
        service=None if start else listener.service,  # it plays the last one
        actions=tuple(replace(a, at=a.at - start) for a in listener.actions if a.at in run),
        losses=tuple(
            replace(one, span=s) for one in listener.losses for s in _spans([one.span], start)
        ),
        off=(),
    )


def _route(route: Route, start: float) -> Route:
    points = (Waypoint(point.t - start, point.lat, point.lon) for point in route.points)
    return Route(tuple(points), tuple((a - start, b - start) for a, b in route.no_fix))


def _spans(spans: Iterable[Span], start: float) -> tuple[Span, ...]:
    return tuple(Span(max(0.0, s.start - start), s.stop - start) for s in spans if s.stop > start)

"""Arithmetic on spans of time."""

from collections.abc import Iterable, Iterator

from testbench.multiplex.ensemble import Span


def overlap(spans: Iterable[Span], start: float, stop: float) -> float:
    return sum(
        min(span.stop, stop) - max(span.start, start)
        for span in spans
        if span.start < stop and start < span.stop
    )


def merged(spans: Iterable[Span], gap: float = 0.0) -> list[Span]:
    """Spans that overlap, or lie no more than `gap` apart, made one."""
    found: list[Span] = []
    for span in sorted(spans, key=lambda span: span.start):
        if found and span.start <= found[-1].stop + gap:
            span = Span(found[-1].start, max(span.stop, found.pop().stop))
        found.append(span)
    return found


def uncovered(whole: Span, spans: Iterable[Span]) -> list[Span]:
    gaps, start = [], whole.start
    for span in (*merged(spans), Span(whole.stop)):
        if min(span.start, whole.stop) > start + 1e-6:
            gaps.append(Span(start, min(span.start, whole.stop)))
        start = max(start, span.stop)
    return gaps


def common(*lists: Iterable[Span]) -> list[Span]:
    """The times that lie in a span of every list."""
    return uncovered(Span(), [gap for spans in lists for gap in uncovered(Span(), spans)])


def steps(span: Span, step: float = 0.25) -> Iterator[float]:
    t = span.start
    while t < span.stop:
        yield t
        t += step

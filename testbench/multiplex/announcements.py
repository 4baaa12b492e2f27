"""Announcements: FIG 0/18, 0/19, 0/25 and 0/26 (EN 300 401 clause 8.1.6)."""

from collections.abc import Iterator, Mapping

from testbench.bits import pack
from testbench.multiplex.ensemble import FRAME_MS, ExtraFig, Span
from testbench.multiplex.figs import type_0
from tuners.common.announcements import FLAGS

# The cluster, and the announcement type's flag. Each kind has a cluster of its own.
KINDS = {"alarm": (0xFF, 1), "alarm_test": (0xFE, 1)} | {
    kind: (cluster, flag) for cluster, (kind, flag) in enumerate(FLAGS.items(), 1)
}

_OPENING_BURST, _CLOSING_BURST = 5, 2  # seconds; in between it is sent once a second


def announcement(kind: str, subchannel: int, span: Span) -> list[ExtraFig]:
    return _switching(19, kind, pack((0b10, 2), (subchannel, 6)), span)


def other_announcement(kind: str, target: int, span: Span) -> list[ExtraFig]:
    """`target` is the EId that carries an alarm, or the SId that carries any other kind."""
    return _switching(26, kind, pack((0b10, 2), (0, 6), (target, 16)), span)


def support(sid: int, own: set[str], others: Mapping[str, int]) -> Iterator[ExtraFig]:
    """Which kinds may interrupt a service: from its own ensemble, and from those EIds."""
    if len(own) > 7 or len(others) > 4:
        raise ValueError("a service takes up to 7 kinds from its ensemble, and 4 from others")
    if own:
        head = pack((sid, 16), (sum(FLAGS[kind] for kind in own), 16), (len(own), 8))
        yield ExtraFig(Span(), type_0(18, head + bytes(sorted(KINDS[kind][0] for kind in own))))
    if others:
        head = pack((sid, 16), (sum(FLAGS[kind] for kind in others), 16), (len(others) - 1, 8))
        targets = (pack((KINDS[kind][0], 8), (eid, 16)) for kind, eid in others.items())
        yield ExtraFig(Span(), type_0(25, head + b"".join(targets)))


def _switching(extension: int, kind: str, where: bytes, span: Span) -> list[ExtraFig]:
    cluster, flag = KINDS[kind]
    on, off = (type_0(extension, pack((cluster, 8), (flags, 16)) + where) for flags in (flag, 0))
    start, stop = span.start, span.stop
    seconds = (start + n for n in range(_OPENING_BURST, int(stop - start)))
    return [
        ExtraFig(Span(start, min(stop, start + _OPENING_BURST)), on),
        *(ExtraFig(Span(second, second + FRAME_MS / 1000), on) for second in seconds),
        ExtraFig(Span(stop, stop + _CLOSING_BURST), off),
    ]

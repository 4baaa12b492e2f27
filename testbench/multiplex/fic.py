"""Which FIGs go into the twelve FIBs of each transmission frame (EN 300 401 clause 6.1)."""

from collections import deque
from collections.abc import Iterable, Iterator
from datetime import timedelta

from testbench.multiplex import figs
from testbench.multiplex.configuration import STABLE_CIFS, Configuration
from testbench.multiplex.ensemble import CIFS_IN_FRAME, FRAME_MS, Ensemble, Span
from testbench.multiplex.signalling import alert_figs
from tuners.crc import crc16

_FIBS = 12
_SLOW_CYCLE = 10  # transmission frames: just under a second


def fic_frames(ensemble: Ensemble, timeline: list[Configuration]) -> Iterator[bytes]:
    """The FIC of each transmission frame, without end.

    All the MCI is sent in every frame if it fits, and the rest once a second, which is as seldom
    as the standard allows.
    """
    state = None
    waiting: deque[bytes] = deque()
    for frame, alerts in enumerate(alert_figs(ensemble)):
        cif, time = frame * CIFS_IN_FRAME, frame * FRAME_MS / 1000
        current, coming = _current_and_next(timeline, cif)
        if state != (state := (current.first_cif, coming is None)):
            mci = deque(figs.organisation(current))
            if coming:
                mci += [figs.configuration_information(coming, is_next=True)]
                mci += figs.organisation(coming, is_next=True)
            slow = figs.service_information(ensemble, current.services)

        change_at = ensemble.cif_count + coming.first_cif if coming else None
        first = figs.ensemble_information(ensemble, ensemble.cif_count + cif, change_at)
        first += figs.configuration_information(current)
        now = ensemble.clock + timedelta(milliseconds=frame * FRAME_MS)
        if now.microsecond < 1000 * FRAME_MS:
            first += figs.date_and_time(now)
        fibs = [first] + [b""] * (_FIBS - 1)

        # FIG 0/15 stays out of the first FIB, so that errors aimed at it spare FIG 0/0.
        carriers = set()
        if not _during(ensemble.no_ews, time):
            carriers = {_add(fibs, fig, lowest=1) for fig in alerts}
        for extra in ensemble.extra_figs:
            if time in extra.span:
                _add(fibs, extra.data)
        waiting += [fig for fig in slow[frame % _SLOW_CYCLE :: _SLOW_CYCLE] if fig not in waiting]
        while waiting and _add(fibs, waiting[0]) is not None:
            waiting.popleft()
        for _ in range(len(mci)):
            if _add(fibs, mci[0]) is None:
                break
            mci.rotate(-1)

        damaged: set[int | None] = carriers if _during(ensemble.alert_fib_errors, time) else set()
        if _during(ensemble.fib_errors, time):
            damaged = set(range(_FIBS))
        yield b"".join(_closed(data, index in damaged) for index, data in enumerate(fibs))


def _current_and_next(
    timeline: list[Configuration], cif: int
) -> tuple[Configuration, Configuration | None]:
    current = next(entry for entry in reversed(timeline) if entry.first_cif <= cif)
    coming = next((entry for entry in timeline if entry.count > current.count), None)
    return current, coming if coming and coming.first_cif - cif < STABLE_CIFS else None


def _during(spans: Iterable[Span], time: float) -> bool:
    return any(time in span for span in spans)


def _add(fibs: list[bytes], fig: bytes, lowest: int = 0) -> int | None:
    """Put a FIG in the first FIB with room for it, and say which."""
    for index in range(lowest, _FIBS):
        if len(fibs[index]) + len(fig) <= figs.FIB_DATA:
            fibs[index] += fig
            return index
    return None


def _closed(data: bytes, damaged: bool) -> bytes:
    """Add the end marker, padding and CRC (clause 5.2.1)."""
    data = (data + b"\xff").ljust(figs.FIB_DATA, b"\0")[: figs.FIB_DATA]
    crc = crc16(data)
    if damaged:  # in the data, so that a receiver that skips the CRC is misled
        data = data[:2] + bytes([data[2] ^ 0x03]) + data[3:]
    return data + crc

"""The receive loop's time: real, or as fast as it can go."""

import time
from collections.abc import Callable

from tuners.dab.link import FRAME_SECONDS

Clock = Callable[[float], float]  # waits for a time, and returns the time that it then is

_LONGEST_CATCHING_UP = 2.0


def fast_clock() -> Clock:
    return lambda due: due


def paced_clock(skips: bool, wait_for_command: Callable[[float], bool] | None = None) -> Clock:
    """Real time. A replay catches up after a stall; live air has gone by, so its clock `skips`.

    A command cuts a long wait short, though never to less than a frame, however many come.
    """
    start: float | None = None
    last = 0.0

    def wait(due: float) -> float:
        nonlocal start, last
        start = _seconds() if start is None else start
        soonest = last + FRAME_SECONDS
        if wait_for_command and due > soonest and wait_for_command(start + due - _seconds()):
            due = min(due, max(soonest, _seconds() - start))
        late = _seconds() - start - due
        if late < 0:
            time.sleep(-late)
        elif late > _LONGEST_CATCHING_UP and not skips:
            start += late
        last = max(due, _seconds() - start) if skips else due
        return last

    return wait


def _seconds() -> float:
    """Setting the date does not move this clock, and it runs on through a suspend."""
    return time.clock_gettime(time.CLOCK_BOOTTIME)

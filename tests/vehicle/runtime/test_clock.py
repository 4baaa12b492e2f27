"""The loop's clock, on a time that passes only while it sleeps."""

import pytest

from vehicle.runtime import clock


class Time:
    CLOCK_BOOTTIME = None

    def __init__(self, command_at):
        self.now, self._command_at = 0.0, command_at

    def clock_gettime(self, _):
        return 100 + self.now

    def sleep(self, seconds):
        self.now += seconds

    def wait_for_command(self, seconds):
        self.sleep(max(min(seconds, self._command_at - self.now), 0))
        return self.now >= self._command_at - 1e-9


@pytest.mark.parametrize("skips", [False, True])
@pytest.mark.parametrize(
    ("due", "command_at", "woken"),
    [(0.2, 9, 0.2), (0.2, 0.15, 0.15), (0.2, 0.01, 0.096), (0.048, 0.01, 0.048)],
)
def test_a_command_cuts_a_wait_short_but_not_below_a_frame(
    monkeypatch, skips, due, command_at, woken
):
    monkeypatch.setattr(clock, "time", time := Time(command_at))
    wait = clock.paced_clock(skips, time.wait_for_command)
    wait(0.0)
    assert wait(due) == pytest.approx(woken) == time.now

"""One attempt at using a device, from opening to closing, on threads that can be abandoned."""

import atexit
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple
from weakref import WeakSet

from tuners.devices.device import Device, Setting
from tuners.devices.sample_clock import SampleClock
from tuners.frontend import RawIq

_QUEUED_BLOCKS = 48  # 1.5 s; beyond that the oldest are lost
_LONGEST_BACKLOG = 1.0
_EXIT_PATIENCE = 2.0

_unstopped: "WeakSet[Session]" = WeakSet()


class Arrival(NamedTuple):
    number: int
    taken: float  # monotonic time of its first sample
    block: RawIq


class Session:
    """The attributes are written by its threads and may be read from any other."""

    def __init__(self, open_device: Callable[[], Device], after: "Session | None") -> None:
        self.began = time.monotonic()
        self.device: Device | None = None
        self.error: str | None = None
        self.right_rate: bool | None = None  # None until the samples have been counted for a while
        self.heard: float | None = None  # when the last block came
        self.applied: tuple[Setting, float] | None = None  # and from when it holds
        self.applying_since: float | None = None
        self.stopped_at: float | None = None  # when it was told to stop
        self._arrivals: deque[Arrival] = deque(maxlen=_QUEUED_BLOCKS)
        self._wanted: Setting | None = None
        self._wake = threading.Event()
        self._after = after
        self._thread = threading.Thread(
            target=self._control, args=(open_device,), name="tuner control", daemon=True
        )
        self._thread.start()
        _unstopped.add(self)

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    def take(self) -> Arrival | None:
        try:
            return self._arrivals.popleft()
        except IndexError:
            return None

    def request(self, setting: Setting) -> None:
        self._wanted = setting
        self._wake.set()

    def stop(self) -> None:
        _unstopped.discard(self)
        self.stopped_at = time.monotonic()
        self._wake.set()
        if device := self.device:
            device.interrupt()

    def join(self, timeout: float) -> None:
        self._thread.join(timeout)

    def _fail(self, error: object) -> None:
        self.error = self.error or getattr(error, "strerror", None) or str(error) or repr(error)
        self._wake.set()

    def _control(self, open_device: Callable[[], Device]) -> None:
        if self._after:
            self._after.join(1.0)  # it may still hold the device
            self._after = None
        try:
            device = open_device()
        except Exception as error:
            self._fail(error)
            return
        reader = threading.Thread(target=self._read, args=(device,), name="tuner", daemon=True)
        try:
            reader.start()
            self.device = device
            self._follow_requests(device)
        except Exception as error:
            self._fail(error)
        pause = 0.02
        while reader.is_alive():
            device.interrupt()
            reader.join(pause)
            pause = min(2 * pause, 5.0)
        self._arrivals.clear()
        with suppress(Exception):
            device.close()

    def _follow_requests(self, device: Device) -> None:
        previous = None
        while not (self.stopped_at or self.error):
            wanted = self._wanted
            if wanted is not None and wanted is not previous:
                self.applying_since = time.monotonic()
                self.applied = (wanted, device.apply(wanted, previous))
                self.applying_since = None
                previous = wanted
            else:
                self._wake.wait()
                self._wake.clear()

    def _read(self, device: Device) -> None:
        clock = SampleClock(time.monotonic(), device.remote, device.sample_rate)
        number = 0

        def deliver(block: RawIq | None) -> None:
            nonlocal number
            now = time.monotonic()
            number += 1
            if block is None:
                clock.lost()
                return
            self._arrivals.append(Arrival(number, clock.arrived(len(block) // 2, now), block))
            self.heard = now
            if self.error is None:
                self._judge_rate(clock, device.remote)

        try:
            device.stream(deliver)
        except Exception as error:
            self._fail(error)
        else:
            self._fail("the stream has ended")

    def _judge_rate(self, clock: SampleClock, remote: bool) -> None:
        if clock.backlog > _LONGEST_BACKLOG or (remote and (clock.pace or 1) < 1):
            self.right_rate = False
            self._fail("the network is too slow for 33 Mbit/s")
        elif clock.pace is not None:
            self.right_rate = clock.pace == 1
            if not self.right_rate:
                self._fail(f"samples come at {clock.pace:.0%} of the rate asked for")


@atexit.register
def _stop_all() -> None:
    """A C library that calls back with samples after Python has ended crashes the process."""
    sessions = list(_unstopped)
    for session in sessions:
        session.stop()
    for session in sessions:
        session.join(_EXIT_PATIENCE)

"""Lets go of the tuners and the sound device for a suspend, and notices one that will not close."""

import time
from pathlib import Path
from typing import Protocol

# Seconds
_SLEPT = 0.5  # more than the two clocks can differ by between one reading and the other
_LONGEST_GOING_TO_SLEEP = 15.0  # then it has been called off unannounced, and we must listen
_STUCK = 20.0


class Device(Protocol):
    def let_go(self) -> None: ...

    def take_again(self) -> None: ...

    @property
    def closing_since(self) -> float | None: ...


class Announcer(Protocol):
    sleep_announced_at: float | None

    def allow_sleep(self) -> None: ...


class HeldDevices:
    def __init__(self, logind: Announcer | None = None) -> None:
        self._devices: list[Device] = []
        self._logind = logind
        self._slept = _seconds_slept()
        self._let_go = False

    def add(self, *devices: Device) -> None:
        self._devices += devices

    def listen_to_logind(self) -> None:
        """If there is a device to let go of, and systemd runs this machine."""
        if self._devices and Path("/run/systemd/system").is_dir():
            from vehicle.runtime.logind import Logind  # it brings asyncio

            self._logind = Logind()

    @property
    def stuck(self) -> bool:
        """Whether a thread keeps a device that it was told to close. Only a restart frees that."""
        times = [since for device in self._devices if (since := device.closing_since) is not None]
        return bool(times) and time.monotonic() - min(times) > _STUCK

    def attend(self) -> None:
        """Call at each tick, before the devices are used."""
        before, self._slept = self._slept, _seconds_slept()
        announced = self._logind.sleep_announced_at if self._logind else None
        sleepy = announced is not None and time.monotonic() - announced < _LONGEST_GOING_TO_SLEEP
        # What was open during a suspend is not to be trusted, whether or not that was announced.
        if not self._let_go and (sleepy or self._slept - before > _SLEPT):
            self._let_go = True
            for device in self._devices:
                device.let_go()
        if self._let_go and not sleepy:
            self._let_go = False
            for device in self._devices:
                device.take_again()
        elif sleepy and self._logind and all(d.closing_since is None for d in self._devices):
            self._logind.allow_sleep()


def _seconds_slept() -> float:
    """Since the boot. Of these two clocks, only the first runs on through a suspend."""
    return time.clock_gettime(time.CLOCK_BOOTTIME) - time.monotonic()

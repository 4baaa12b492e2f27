"""Hears from logind that the system is about to sleep, and holds that up until we are ready."""

import asyncio
import os
import time
from contextlib import suppress

from hmi_bridge.connection import Connection, Incoming
from hmi_bridge.interface import BusError
from vehicle.runtime.worker import start_worker

_LOGIND = "org.freedesktop.login1"
_MANAGER = (_LOGIND, "/org/freedesktop/login1", f"{_LOGIND}.Manager")
_RULE = f"type='signal',sender='{_LOGIND}',interface='{_MANAGER[2]}',member='PrepareForSleep'"
_LOCK = ("sleep", "dabwarn", "Closing the tuners and the sound device", "delay")
_RETRY = 30.0  # seconds


class Logind:
    """Works on a thread of its own. Without a system bus, or without logind, it never speaks."""

    def __init__(self) -> None:
        self.sleep_announced_at: float | None = None  # monotonic; None again on waking
        self._locks: list[int] = []  # a file descriptor, while logind is to wait for us
        self._closed = False
        start_worker("logind", lambda: asyncio.run(self._listen()))

    def allow_sleep(self) -> None:
        with suppress(IndexError):
            os.close(self._locks.pop())

    def close(self) -> None:
        """It connects no more."""
        self._closed = True
        self.allow_sleep()

    async def _listen(self) -> None:
        while not self._closed:
            with suppress(ConnectionError, BusError):
                async with Connection("system", descriptors=True) as bus:
                    await self._follow(bus)
            self.sleep_announced_at = None
            await asyncio.sleep(_RETRY)

    async def _follow(self, bus: Connection) -> None:
        woken = asyncio.Event()

        def hear(signal: Incoming) -> None:
            if signal.member == "PrepareForSleep" and not signal.is_private:
                self.sleep_announced_at = time.monotonic() if signal.args == [True] else None
                woken.set()

        bus.on_signal = hear
        await bus.ask_daemon("AddMatch", "s", _RULE)
        while True:
            woken.clear()
            if self.sleep_announced_at is None and not self._locks:
                # Refused where polkit is not installed, and at boot logind may not be there yet.
                with suppress(BusError):
                    self._locks += await bus.call(*_MANAGER, "Inhibit", "ssss", *_LOCK)
            await bus.wait(asyncio.create_task(woken.wait()), None if self._locks else _RETRY)

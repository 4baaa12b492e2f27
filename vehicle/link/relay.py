"""Keeps the receiver told of the car, and the car of the receiver's AudioFocus."""

import asyncio
import time
from collections.abc import Collection
from contextlib import suppress
from typing import NoReturn

from hmi_bridge.follower import Follower
from hmi_bridge.interface import BusError
from vehicle.link.car import Car
from vehicle.link.ports import RETRY
from vehicle.runtime.watchdog import Notifier
from vehicle.text import printable
from vehicle.wires import FOCUSES

POLL = 0.02  # seconds


class Relay:
    def __init__(self, car: Car, bus: str | None) -> None:
        self._car, self._follower = car, Follower(bus, self._changed)
        self._notifier = Notifier()
        self._told: dict[str, bool] = {}  # to the receiver that runs now
        self._refusal: str | None = None
        self._status = ""
        self._untold = asyncio.Event()

    async def run(self, stop: asyncio.Event) -> None:
        self._notifier.ready()
        async with asyncio.TaskGroup() as group:
            following, telling = map(group.create_task, (self._follower.run(), self._tell()))
            try:
                while not stop.is_set():
                    self._poll()
                    await asyncio.sleep(POLL)
            finally:
                telling.cancel()
                self._car.close(time.monotonic())
                if "SetOccupied" in self._car.calls:  # nobody will say when the driver is back
                    with suppress(BusError, ConnectionError):
                        await self._follower.call("SetOccupied", True)
                following.cancel()

    def _changed(self, _: Collection[str]) -> None:
        if not self._follower.state:
            self._told = {}

    def _poll(self) -> None:
        state = self._follower.state
        focus = state.get("AudioFocus")
        self._car.poll(focus if focus in FOCUSES else "none", time.monotonic())
        if state and self._car.calls != self._told:
            self._untold.set()
        faults = [*self._car.faults, self._refusal if state else self._follower.absence]
        if (status := "; ".join(filter(None, faults)) or "linked") != self._status:
            self._status = status
            print(printable(status), flush=True)
        self._notifier.status(status)
        self._notifier.feed()

    async def _tell(self) -> NoReturn:
        """Only changes are sent, so that the driver can still pause the radio."""
        while True:
            await self._untold.wait()
            told, refusal = self._told, None
            for method, value in self._car.calls.items() - told.items():
                try:
                    told.pop(method, None)  # a call that fails may still have been obeyed
                    await self._follower.call(method, value)
                    told[method] = value
                except (BusError, ConnectionError) as error:
                    refusal = f"{method}: {error}"
            self._refusal = refusal
            if refusal:
                await asyncio.sleep(RETRY)
            self._untold.clear()

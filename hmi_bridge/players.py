"""Pause the other MPRIS players for an alert or announcement, and then resume just those."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable

from hmi_bridge import mpris
from hmi_bridge.connection import Connection
from hmi_bridge.interface import PROPERTIES, BusError

GAP = 0.5  # seconds without an alert before resuming: one often follows another
PATIENCE = 1.0  # seconds; a player that hangs must not hold up the others
MAX_PLAYERS = 32

_PROXY = mpris.ROOT + ".playerctld"  # it would pass a call on, perhaps to us


class Players:
    def __init__(self) -> None:
        self._paused: dict[str, str] = {}  # name: owner, for a restarted player is another one
        self._wanted = False  # the loudspeakers, by the receiver
        self._changed = asyncio.Event()

    def set_wanted(self, wanted: bool) -> None:
        self._wanted = wanted
        self._changed.set()

    async def follow(self, bus: Connection) -> None:
        self._changed = asyncio.Event()  # the last one may belong to a loop that has failed
        self._changed.set()
        while True:
            await self._changed.wait()
            self._changed.clear()
            if self._wanted:
                await self._pause_all(bus)
            elif self._paused:
                try:
                    await asyncio.wait_for(self._changed.wait(), GAP)
                except TimeoutError:
                    await self.resume_all(bus)

    async def resume_all(self, bus: Connection) -> None:
        await _for_each(bus, list(self._paused), self._resume)
        self._paused.clear()

    async def _pause_all(self, bus: Connection) -> None:
        names = await bus.ask_daemon("ListNames")
        others = [
            name
            for name in names
            if name.startswith(mpris.ROOT + ".") and name not in (mpris.NAME, _PROXY)
        ]
        await _for_each(bus, others[:MAX_PLAYERS], self._pause)

    async def _pause(self, bus: Connection, name: str) -> None:
        owner = await bus.ask_daemon("GetNameOwner", "s", name)
        if await _has_status(bus, owner, "Playing"):
            self._paused[name] = owner  # first, as a slow player may obey without answering
            await bus.call(owner, mpris.PATH, mpris.PLAYER, "Pause")

    async def _resume(self, bus: Connection, name: str) -> None:
        owner = await bus.ask_daemon("GetNameOwner", "s", name)
        if owner == self._paused[name] and await _has_status(bus, owner, "Paused"):
            await bus.call(owner, mpris.PATH, mpris.PLAYER, "Play")


async def _has_status(bus: Connection, owner: str, status: str) -> bool:
    reply = await bus.call(
        owner, mpris.PATH, PROPERTIES, "Get", "ss", mpris.PLAYER, "PlaybackStatus"
    )
    return reply == [status]


async def _for_each(
    bus: Connection, names: list[str], action: Callable[[Connection, str], Awaitable[None]]
) -> None:
    async def attempt(name: str) -> None:
        with contextlib.suppress(BusError, TimeoutError):
            await asyncio.wait_for(action(bus, name), PATIENCE)

    await asyncio.gather(*map(attempt, names))

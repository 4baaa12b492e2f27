"""The HMI's end of the bridge: find the receiver, read it, follow it and call it."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable
from typing import Any

from hmi_bridge.connection import DAEMON, Connection, Incoming
from hmi_bridge.interface import (
    BUS_ERROR,
    INTERFACE,
    NAME,
    PATH,
    PROPERTIES,
    XML,
    BusError,
    declared,
)

BUSES = ("session", "system")
QUIET = 5.0  # seconds without a signal before asking whether the receiver is alive

Values = dict[str, Any]


class Client:
    """Its methods raise BusError for a refusal, and ConnectionError once the bus has gone."""

    def __init__(self, bus: Connection, owner: str) -> None:
        self._bus, self._owner = bus, owner
        self.bus = bus.kind

    async def properties(self) -> Values:
        [values] = await self._bus.call(self._owner, PATH, PROPERTIES, "GetAll", "s", INTERFACE)
        return dict(values)

    async def call(self, method: str, *args: Any) -> None:
        signature = declared(XML)[INTERFACE].methods[method]
        try:
            await self._bus.call(self._owner, PATH, INTERFACE, method, signature, *args)
        except BusError as error:
            if error.name != BUS_ERROR + "AccessDenied":
                raise
            advice = "only the group dabwarn may: sudo adduser $USER dabwarn, then log in again"
            raise BusError(error.name, advice) from None

    async def follow(self, listener: Callable[[str, Values], None]) -> None:
        """Report each signal by its name, until the receiver leaves the bus.

        The first PropertiesChanged holds every property.
        """
        heard: asyncio.Queue[Incoming] = asyncio.Queue()
        self._bus.on_signal = heard.put_nowait
        for rule in (f"sender='{NAME}',path='{PATH}'", f"sender='{DAEMON}',arg0='{NAME}'"):
            await self._bus.ask_daemon("AddMatch", "s", f"type='signal',{rule}")
        listener("PropertiesChanged", await self.properties())  # subscribed first: no gap
        while True:
            await self._bus.wait(getting := asyncio.create_task(heard.get()), QUIET)
            if not getting.done():  # a receiver that has frozen must not pass for a quiet one
                await self._bus.call(self._owner, PATH, "org.freedesktop.DBus.Peer", "Ping")
                continue
            signal = getting.result()
            if signal.sender == DAEMON and signal.member == "NameOwnerChanged":
                return
            # Anyone may address a signal to us, whatever our match rules say.
            if signal.sender == self._owner and signal.path == PATH:
                listener(signal.member, signal.args[1 if signal.interface == PROPERTIES else 0])


@contextlib.asynccontextmanager
async def find(bus: str | None = None) -> AsyncIterator[Client]:
    """The receiver on that bus, or on the first that has one. Raises ConnectionError."""
    causes = []
    for kind in [bus] if bus else BUSES:
        async with contextlib.AsyncExitStack() as stack:
            try:
                connection = await stack.enter_async_context(Connection(kind))
                owner = await connection.ask_daemon("GetNameOwner", "s", NAME)
            except ConnectionError as error:
                causes.append(str(error))
            except BusError:
                causes.append(f"none is on the {kind} bus")
            else:
                yield Client(connection, owner)
                return
    raise ConnectionError(f"found no receiver: {'; '.join(causes)}")

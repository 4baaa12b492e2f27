"""The bridge's thread: it connects, takes the names, publishes and answers, again and again."""

import asyncio
import contextlib
import importlib.metadata
import logging
import time
from collections.abc import Mapping
from typing import Any

from hmi_bridge import mpris
from hmi_bridge.commands import CommandQueue
from hmi_bridge.connection import Connection, Incoming
from hmi_bridge.exported import Exported, Tree
from hmi_bridge.interface import INTERFACE, NAME, PATH, XML, BusError, Refusal, declared
from hmi_bridge.outbox import Outbox
from hmi_bridge.players import Players
from hmi_bridge.values import Typed, conform, untyped

SIGNATURES = declared(XML)[INTERFACE].properties
DEFAULTS = {name: conform(signature, None) for name, signature in SIGNATURES.items()} | {
    "Protection": "searching",
    "Occupied": True,
    "SourceActive": True,
    "AudioFocus": "none",
    "Volume": 1.0,
    "Profile": "vehicle",
    "ScanProgress": -1.0,
    "Version": importlib.metadata.version("dabwarn"),
}

MEASUREMENTS = frozenset({"Tuners", "Position"})  # they never rest, so they are rationed
MEASUREMENT_INTERVAL = 1.0  # seconds, like the two below
FIRST_RETRY, LAST_RETRY = 0.1, 2.0
MAX_RECENT_ALERTS = 100
MAX_CALLS = 128  # waiting to be looked at

_DO_NOT_QUEUE, _PRIMARY_OWNER = 4, 1  # RequestName's flag and reply

_log = logging.getLogger(__name__)


class Service:
    def __init__(self, bus: str, outbox: Outbox, commands: CommandQueue, pause: bool) -> None:
        self._kind, self._outbox, self._commands = bus, outbox, commands
        self._players = Players() if pause else None
        self._bus_fault: str | None = None
        self._complaints: dict[str, str] = {}
        self._state: dict[str, Any] = {}  # plain values, as a client would read them
        self._held_back: dict[str, Typed] = {}
        self._next_measurement = 0.0
        self._news = asyncio.Event()
        self._receiver = Exported(PATH, XML, self._on_receiver_call)
        self._player = Exported(mpris.PATH, mpris.XML, self._on_player_call)
        self._player.store(mpris.ROOT, mpris.IDENTITY)
        self._tree = Tree(self._receiver, self._player)
        self._apply(None, DEFAULTS)

    @property
    def fault(self) -> str | None:
        return self._bus_fault or next(iter(self._complaints.copy().values()), None)

    def complain(self, name: str, error: Exception) -> None:
        if name not in self._complaints:
            self._complaints[name] = f"cannot publish {name}: {error!r}"
            _log.error("%s", self._complaints[name])

    def run(self) -> None:
        missed = False
        while True:
            try:
                return asyncio.run(self._run(missed))
            except Exception as error:  # in the event loop itself, so a new one is the cure
                self._bus_fault, missed, self._news = _first_cause(error), True, asyncio.Event()
            if self._outbox.closed:
                return None
            time.sleep(FIRST_RETRY)

    async def _run(self, missed: bool) -> None:
        loop = asyncio.get_running_loop()

        def wake() -> None:
            with contextlib.suppress(RuntimeError):  # the loop has ended
                loop.call_soon_threadsafe(self._news.set)

        self._outbox.wake = wake
        delay = FIRST_RETRY
        while True:
            try:
                async with Connection(self._kind) as bus:
                    await self._serve(bus, missed)
                return
            except Exception as error:  # whatever it was, a fresh connection is the cure
                delay = min(2 * delay, LAST_RETRY) if self._bus_fault else FIRST_RETRY
                self._bus_fault, missed = _first_cause(error), True
            retry = loop.time() + delay
            while not self._outbox.closed and loop.time() < retry:
                await self._wait_for_news(retry - loop.time())
                self._publish(None)
            if self._outbox.closed:
                return

    async def _serve(self, bus: Connection, missed: bool) -> None:
        """`missed` says that news has gone untold, as there was no bus."""
        calls: asyncio.Queue[Incoming] = asyncio.Queue(MAX_CALLS)

        def on_call(call: Incoming) -> None:
            if calls.full():
                call.fail(Refusal.BUSY.error("too many calls are waiting"))
            else:
                calls.put_nowait(call)

        bus.on_call = on_call
        if await bus.ask_daemon("RequestName", "su", NAME, _DO_NOT_QUEUE) != _PRIMARY_OWNER:
            raise ConnectionError(f"another receiver owns {NAME} on the {self._kind} bus")
        with contextlib.suppress(BusError):  # an integrator's policy may forbid the player
            await bus.ask_daemon("RequestName", "su", mpris.NAME, 0)
        self._bus_fault = None
        if missed and self._state["Alert"]:
            bus.emit(
                PATH, INTERFACE, "AlertSwitch", "a{sv}", conform("a{sv}", self._state["Alert"])
            )
        async with asyncio.TaskGroup() as group:
            helpers = [group.create_task(self._answer_calls(bus, calls))]
            if self._players:
                helpers.append(group.create_task(self._players.follow(bus)))
            await bus.wait(publishing := group.create_task(self._keep_publishing(bus)))
            for task in (*helpers, publishing):
                task.cancel()
        self._next_measurement = 0.0
        self._publish(bus)
        if self._players:
            await self._players.resume_all(bus)
        bus.hasten_errors()
        await bus.ask_daemon("ReleaseName", "s", NAME)  # its reply shows that all has arrived

    async def _keep_publishing(self, bus: Connection) -> None:
        while not self._outbox.closed:
            self._publish(bus)
            await bus.drain()  # meanwhile the outbox merges what comes
            due = self._next_measurement - time.monotonic()
            await self._wait_for_news(due if self._held_back else None)

    async def _wait_for_news(self, timeout: float | None) -> None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(timeout):
                await self._news.wait()
        self._news.clear()

    async def _answer_calls(self, bus: Connection, calls: asyncio.Queue[Incoming]) -> None:
        while True:
            call = await calls.get()
            began = time.thread_time()
            self._publish(bus)
            self._tree.answer(call)
            await bus.drain()
            # Leave the interpreter to the receive loop most of the time, however keen the caller.
            await asyncio.sleep(3 * (time.thread_time() - began))

    def _publish(self, bus: Connection | None) -> None:
        for properties, signal, fields in self._outbox.take():
            self._apply(bus, properties)
            if bus and signal:
                bus.emit(PATH, INTERFACE, signal, "a{sv}", self._conform(signal, "a{sv}", fields))
            switched = signal in ("AlertSwitch", "AlertRelease") or "Announcement" in properties
            if self._players and switched:
                self._players.set_wanted(bool(self._state["Alert"] or self._state["Announcement"]))
        if (due := self._measurements_due()) and bus:
            self._receiver.announce(bus, INTERFACE, due)

    def _measurements_due(self) -> dict[str, Typed]:
        if not self._held_back or time.monotonic() < self._next_measurement:
            return {}
        self._next_measurement = time.monotonic() + MEASUREMENT_INTERVAL
        due, self._held_back = self._held_back, {}
        return due

    def _apply(self, bus: Connection | None, properties: Mapping[str, Any]) -> None:
        if not properties:
            return
        values = {}
        for name, value in properties.items():
            if name in SIGNATURES:
                given = DEFAULTS[name] if value is None else value
                values[name] = self._conform(name, SIGNATURES[name], given)
            else:
                self.complain(name, KeyError("there is no such property"))
        del values.get("RecentAlerts", [])[MAX_RECENT_ALERTS:]
        self._state |= untyped(values)
        changed = self._receiver.store(INTERFACE, values)
        self._held_back |= {name: changed.pop(name) for name in MEASUREMENTS & changed.keys()}
        if changed:
            player = self._player.store(mpris.PLAYER, mpris.properties(self._state))
            if bus:
                self._receiver.announce(bus, INTERFACE, changed | self._measurements_due())
                self._player.announce(bus, mpris.PLAYER, player)

    def _conform(self, name: str, signature: str, value: Any) -> Any:
        try:
            return conform(signature, value)
        except Exception as error:
            self.complain(name, error)
            return conform(signature, DEFAULTS.get(name))

    def _on_receiver_call(self, call: Incoming, name: str, args: list[Any]) -> None:
        self._commands.put(name, args, lambda error: call.fail(error) if error else call.reply())

    def _on_player_call(self, call: Incoming, name: str, args: list[Any]) -> None:
        if command := mpris.command(name, args, self._state):
            self._on_receiver_call(call, *command)
        else:
            call.reply()


def _first_cause(error: BaseException) -> str:
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    return str(error) or repr(error)

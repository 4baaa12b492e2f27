"""One connection to a bus: the only module that imports dbus-next."""

import asyncio
import os
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import quote

from dbus_next.aio.message_bus import MessageBus
from dbus_next.constants import BusType, MessageFlag, MessageType
from dbus_next.errors import AuthError, DBusError, InvalidAddressError
from dbus_next.message import Message
from dbus_next.signature import Variant

from hmi_bridge.interface import BUS_ERROR, BusError
from hmi_bridge.values import Typed, sendable, untyped

DAEMON = "org.freedesktop.DBus"
PATIENCE = 10.0  # seconds, for the daemon or a peer
MAX_ERRORS = 2000  # unsent error replies; beyond that a flooding caller gets no answer


class Incoming:
    """A method call or a signal, with plain values for arguments."""

    def __init__(self, connection: "Connection", message: Message) -> None:
        self._connection, self._message = connection, message
        self.sender: str = message.sender
        self.path: str = message.path
        self.interface: str | None = message.interface
        self.member: str = message.member
        self.signature: str = message.signature
        # A signal that is sent to us alone passes no match rule, so it may be anybody's.
        self.is_private: bool = message.destination is not None

    @property
    def args(self) -> list[Any]:
        return [untyped(arg, Variant) for arg in self._message.body]

    def reply(self, signature: str = "", *values: Any) -> None:
        if not self._message.flags & MessageFlag.NO_REPLY_EXPECTED:
            body = [_wire(value) for value in values]
            self._connection.post(Message.new_method_return(self._message, signature, body))

    def fail(self, error: BusError) -> None:
        if not self._message.flags & MessageFlag.NO_REPLY_EXPECTED:
            text = sendable(str(error))
            self._connection.post(Message.new_error(self._message, error.name, text))


class _Bus(MessageBus):
    async def _auth_readline(self) -> str:
        # The library's own spins for ever, never yielding, if the daemon hangs up here.
        line = b""
        while not line.endswith(b"\r\n"):
            line += (byte := await asyncio.get_running_loop().sock_recv(self._sock, 1))
            if not byte:
                raise ConnectionResetError("the bus hung up")
        return line[:-2].decode()

    def release(self) -> None:
        """Close the socket now; the library leaves that to the garbage collector."""
        self._user_disconnect = True
        self._finalize()  # type: ignore[no-untyped-call]
        self._stream.close()
        self._sock.close()


class Connection:
    """Use as `async with`. Failing to reach the bus, or losing it, raises ConnectionError."""

    def __init__(self, bus: str, descriptors: bool = False) -> None:
        """With `descriptors`, a reply of type h gives an open file, which the caller closes."""
        self._descriptors = descriptors
        self.on_call: Callable[[Incoming], None] | None = None
        self.on_signal: Callable[[Incoming], None] | None = None
        self.kind = bus
        self._outbox: deque[Message] = deque()
        self._errors: deque[Message] = deque(maxlen=MAX_ERRORS)
        self._replies: dict[int, asyncio.Future[Message]] = {}
        self._posted, self._sent = asyncio.Event(), asyncio.Event()

    async def __aenter__(self) -> "Connection":
        try:
            self._bus = _open(self.kind, self._descriptors)
            try:
                async with asyncio.timeout(PATIENCE):
                    await self._bus.connect()
            except BaseException:
                self._bus.release()
                raise
        except (OSError, EOFError, KeyError, AuthError, DBusError, InvalidAddressError) as error:
            raise ConnectionError(f"cannot reach the {self.kind} bus: {_cause(error)}") from None
        self._bus.add_message_handler(self._receive)
        self._pump_task = asyncio.create_task(self._pump())
        self._lost = asyncio.create_task(self._until_lost())
        return self

    async def __aexit__(self, *_: object) -> None:
        self._pump_task.cancel()
        self._bus.release()
        await asyncio.wait([self._lost])

    async def wait(self, future: asyncio.Future[Any], timeout: float | None = None) -> None:
        """Wait for a future, unless the bus is lost or the time is up. It is cancelled then."""
        try:
            await asyncio.wait(
                [future, self._lost], timeout=timeout, return_when=asyncio.FIRST_COMPLETED
            )
        finally:
            unfinished = future.cancel()
        if unfinished and self._lost.done():
            raise ConnectionError(f"the {self.kind} bus has gone")

    async def call(
        self, to: str, path: str, interface: str, member: str, signature: str = "", *args: Any
    ) -> list[Any]:
        """Raises BusError for an error reply, or for none."""
        body, serial = [_wire(arg) for arg in args], self._bus.next_serial()
        message = Message(to, path, interface, member, signature=signature, body=body)
        message.serial, message.flags = serial, MessageFlag.NO_AUTOSTART
        future = self._replies[serial] = asyncio.get_running_loop().create_future()
        self.post(message)
        try:
            await self.wait(future, PATIENCE)
        finally:
            del self._replies[serial]
        if future.cancelled():
            raise BusError(BUS_ERROR + "NoReply", f"there is no answer to {member}")
        reply = future.result()
        if reply.message_type is MessageType.ERROR:
            raise BusError(reply.error_name, str(reply.body[0]) if reply.body else reply.error_name)
        if reply.signature == "h":
            return list(reply.unix_fds)
        return [untyped(value, Variant) for value in reply.body]

    async def ask_daemon(self, member: str, signature: str = "", *args: Any) -> Any:
        reply = await self.call(DAEMON, "/org/freedesktop/DBus", DAEMON, member, signature, *args)
        return reply[0] if reply else None

    def emit(self, path: str, interface: str, member: str, signature: str, *args: Any) -> None:
        self.post(Message.new_signal(path, interface, member, signature, [_wire(a) for a in args]))

    def post(self, message: Message) -> None:
        is_error = message.message_type is MessageType.ERROR
        (self._errors if is_error else self._outbox).append(message)
        if not is_error:
            self._sent.clear()
        self._posted.set()

    async def drain(self) -> None:
        """Wait until the daemon has been given all but error replies."""
        if self._outbox:
            sent = asyncio.create_task(self._sent.wait())
            await self.wait(sent, PATIENCE)
            if not self._sent.is_set() and not sent.done():
                raise ConnectionError(f"the {self.kind} bus takes no messages")

    def hasten_errors(self) -> None:
        """Error replies wait for all else. Before leaving the bus, put them in line."""
        while self._errors:
            self._outbox.append(self._errors.popleft())

    async def _pump(self) -> None:
        # The library takes a full socket for a lost one, unless it is given one message at a time.
        while True:
            await self._posted.wait()
            self._posted.clear()
            while queue := self._outbox or self._errors:
                try:
                    await self._bus.send(queue.popleft())
                except OSError:
                    return
                if not self._outbox:
                    self._sent.set()

    async def _until_lost(self) -> None:
        await asyncio.gather(self._bus.wait_for_disconnect(), return_exceptions=True)  # type: ignore[no-untyped-call]

    def _receive(self, message: Message) -> bool:
        if message.message_type is MessageType.METHOD_CALL:
            if self.on_call is None:
                return False
            self.on_call(Incoming(self, message))
        elif message.message_type is MessageType.SIGNAL:
            if self.on_signal is not None:
                self.on_signal(Incoming(self, message))
        elif (future := self._replies.get(message.reply_serial)) and not future.done():
            future.set_result(message)
        return True


def _open(kind: str, descriptors: bool) -> _Bus:
    if kind == "system":
        return _Bus(bus_type=BusType.SYSTEM, negotiate_unix_fd=descriptors)
    address = os.environ.get("DBUS_SESSION_BUS_ADDRESS")
    if not address and (folder := os.environ.get("XDG_RUNTIME_DIR")):
        address = "unix:path=" + quote(str(Path(folder, "bus")))
    if not address:
        raise InvalidAddressError("DBUS_SESSION_BUS_ADDRESS is not set")
    return _Bus(address, negotiate_unix_fd=descriptors)


def _cause(error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return "it does not answer"
    return getattr(error, "strerror", None) or str(error) or "it hung up"


def _wire(value: Any) -> Any:
    if isinstance(value, Typed):
        return Variant(value.signature, _wire(value.value))
    if isinstance(value, dict):
        return {key: _wire(item) for key, item in value.items()}
    return [_wire(item) for item in value] if isinstance(value, list) else value

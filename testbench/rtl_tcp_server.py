"""An rtl_tcp server on loopback, with the real one's habits.

It serves one client at a time, in blocks of 64 ms. It acknowledges no command, and goes on sending
the old channel until a command has taken effect. What a slow client has not read is kept for it.
"""

import select
import socket
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from tuners.devices.rtl_tcp import COMMAND, GREETING, R820T_GAINS, Command
from tuners.frontend import SAMPLE_RATE

Samples = Callable[[int, int, int], bytes]  # frequency in Hz, first sample, count -> cu8

_BLOCK = 131_072  # samples
_R820T = 5
_LOOK = 0.01  # seconds between looks for a command


class RtlTcpServer:
    """Sample 0 is at `epoch` on the monotonic clock, whether or not anyone listens.

    Gain commands change the samples only if `unity_gain_db` says at which gain they are given.
    `samples` is called on the server's thread, and may read `ppm` to follow that command too.
    """

    def __init__(
        self,
        samples: Samples,
        port: int = 0,
        *,
        epoch: float | None = None,
        starting_seconds: float = 0.0,
        tuning_seconds: float = 0.025,
        unity_gain_db: float | None = None,
    ) -> None:
        self._samples, self._tuning_seconds, self._unity = samples, tuning_seconds, unity_gain_db
        self._starting = round(starting_seconds * SAMPLE_RATE)  # samples missed after connecting
        self.epoch = time.monotonic() if epoch is None else epoch
        self.frequency_hz, self.gain_db, self.ppm = 100_000_000, 0.0, 0
        self.commands: deque[tuple[int, int]] = deque(maxlen=1000)  # the latest, as received
        self.connected = False
        self.stalled = False  # while set, the stick gives nothing and the connection stays open
        self._pending: deque[tuple[int, int, int]] = deque()  # from which sample, command, value
        self._dropping = self._closing = False
        self._listener = socket.create_server(("127.0.0.1", port), backlog=1)
        self.port: int = self._listener.getsockname()[1]
        self.url = f"rtl_tcp://127.0.0.1:{self.port}"
        self._thread = threading.Thread(target=self._accept, name="rtl_tcp", daemon=True)
        self._thread.start()

    def drop(self) -> None:
        """Close the present connection. The next is accepted as usual."""
        self._dropping = True

    def close(self) -> None:
        self._closing = True
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._thread.join(5)
        self._listener.close()

    def __enter__(self) -> "RtlTcpServer":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _now(self) -> int:
        return int((time.monotonic() - self.epoch) * SAMPLE_RATE)

    def _accept(self) -> None:
        while not self._closing:
            with suppress(OSError), self._listener.accept()[0] as client:
                self._dropping, self.connected = False, True
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._serve(client)
            self.connected = False

    def _serve(self, client: socket.socket) -> None:
        looked = max(self._now(), 0)
        position = looked + self._starting
        client.sendall(GREETING.pack(b"RTL0", _R820T, len(R820T_GAINS)))
        client.setblocking(False)
        received, unsent = b"", memoryview(b"")
        while not (self._closing or self._dropping):
            now = self._now()
            wait = _LOOK if unsent else min((position + _BLOCK - now) / SAMPLE_RATE, _LOOK)
            sending = [client] if unsent else []
            readable, writable, _ = select.select([client], sending, [], max(wait, 0))
            if readable:
                if not (data := client.recv(4096)):
                    return
                # Dated from the last look, so that a busy machine does not make a slow tuner.
                received = self._schedule(received + data, looked)
            else:
                looked = now
            if writable:
                unsent = unsent[client.send(unsent) :]
            if self.stalled:
                position = now
            elif not unsent and now >= position + _BLOCK:
                unsent = memoryview(self._block(position))
                position += _BLOCK

    def _schedule(self, received: bytes, at: int) -> bytes:
        whole = len(received) - len(received) % COMMAND.size
        for command, value in COMMAND.iter_unpack(received[:whole]):
            self.commands.append((command, value))
            at = max(at, self._pending[-1][0]) if self._pending else at
            if command == Command.FREQUENCY:
                at += round(self._tuning_seconds * SAMPLE_RATE)
            self._pending.append((at, command, value))
        return received[whole:]

    def _block(self, position: int) -> bytes:
        parts, end = [], position + _BLOCK
        while position < end:
            while self._pending and self._pending[0][0] <= position:
                self._obey(*self._pending.popleft()[1:])
            stop = min(self._pending[0][0], end) if self._pending else end
            parts.append(self._amplify(self._samples(self.frequency_hz, position, stop - position)))
            position = stop
        return b"".join(parts)

    def _obey(self, command: int, value: int) -> None:
        if command == Command.FREQUENCY:
            self.frequency_hz = value
        elif command == Command.GAIN:
            self.gain_db = value / 10
        elif command == Command.PPM:
            self.ppm = value

    def _amplify(self, cu8: bytes) -> bytes:
        if self._unity is None:
            return cu8
        levels = (np.arange(256) - 127.5) * 10 ** ((self.gain_db - self._unity) / 20) + 128
        return cu8.translate(levels.clip(0, 255).astype(np.uint8).tobytes())

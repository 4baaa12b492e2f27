"""A route served as NMEA in real time, on a pty or a loopback TCP port."""

import contextlib
import os
import socket
import termios
import threading
import time
import tty
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta

from testbench.gnss.route import Route
from testbench.gnss.sentences import epoch

Clock = Callable[[], float]


@contextlib.contextmanager
def serve_pty(route: Route, clock: Clock | None = None, rate_hz: float = 1.0) -> Iterator[str]:
    """Yield the path of a serial device. `clock` gives the route's time; default: since now."""
    master, slave = os.openpty()
    try:
        tty.setraw(slave)
        os.set_blocking(master, False)

        def send(data: bytes) -> None:
            termios.tcflush(slave, termios.TCIFLUSH)  # as on a wire, what nobody read is gone
            with contextlib.suppress(BlockingIOError):
                os.read(master, 4096)  # gpsd's probes
            with contextlib.suppress(BlockingIOError):
                os.write(master, data)

        with _paced(route, clock, rate_hz, send):
            yield os.ttyname(slave)
    finally:
        os.close(master)
        os.close(slave)


@contextlib.contextmanager
def serve_tcp(
    route: Route, clock: Clock | None = None, rate_hz: float = 1.0, port: int = 0
) -> Iterator[str]:
    """Yield tcp://127.0.0.1:PORT, where any number of clients may listen."""
    clients: list[socket.socket] = []
    with socket.create_server(("127.0.0.1", port)) as server:
        server.setblocking(False)

        def send(data: bytes) -> None:
            with contextlib.suppress(OSError):
                while True:
                    clients.append(server.accept()[0])
            for client in clients[:]:
                try:
                    client.send(data, socket.MSG_DONTWAIT)
                except OSError:  # it has left, or stopped reading
                    clients.remove(client)
                    client.close()

        try:
            with _paced(route, clock, rate_hz, send):
                yield f"tcp://127.0.0.1:{server.getsockname()[1]}"
        finally:
            for client in clients:
                client.close()


@contextlib.contextmanager
def _paced(
    route: Route, clock: Clock | None, rate_hz: float, send: Callable[[bytes], None]
) -> Iterator[None]:
    began, stop = time.monotonic(), threading.Event()
    start = datetime.now(UTC).replace(microsecond=0)

    def run() -> None:
        number = 0
        while not stop.wait(began + number / rate_hz - time.monotonic()):
            elapsed = number / rate_hz
            # The sentences' own time runs on even while `clock` stands, as a parked car's does.
            send(epoch(route, clock() if clock else elapsed, start + timedelta(seconds=elapsed)))
            number = max(number + 1, int((time.monotonic() - began) * rate_hz))

    thread = threading.Thread(target=run, name="gnss", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()

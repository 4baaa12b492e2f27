"""A real gpsd of the bench's own, on a loopback port."""

import shutil
import signal
import socket
import subprocess
import tempfile
import time
from typing import Self

_START_S = 20.0


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


class PrivateGpsd:
    """Runs within a `with` block. `stop`, `start`, `hang` and `resume` stage its faults."""

    def __init__(self, device: str, port: int | None = None) -> None:
        """`device` is a serial device's path or tcp://HOST:PORT."""
        self._device = device
        self._port = port or free_port()
        self._process: subprocess.Popen[bytes] | None = None
        self.address = f"127.0.0.1:{self._port}"

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> None:
        """Return once it accepts clients."""
        program = shutil.which("gpsd") or shutil.which("gpsd", path="/usr/sbin:/usr/local/sbin")
        if program is None:
            raise OSError("gpsd is not installed: apt install gpsd")
        self._folder = tempfile.TemporaryDirectory(prefix="gpsd-")
        control = f"{self._folder.name}/control"  # with one, it runs on though the device is absent
        self._process = subprocess.Popen(
            # In the foreground, reading at once, and never writing to the device.
            [program, "-N", "-n", "-b", "-F", control, "-S", str(self._port), self._device],
            env={"GPSD_SHM_KEY": f"0x6477{self._port:04X}"},  # not the system gpsd's export
            stdin=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        deadline = time.monotonic() + _START_S
        while self._process.poll() is None and time.monotonic() < deadline:
            try:
                socket.create_connection(("127.0.0.1", self._port), 1).close()
                return
            except OSError:
                time.sleep(0.02)
        self.stop()
        raise OSError(f"gpsd did not start on port {self._port} with {self._device}")

    def stop(self) -> None:
        if self._process is not None:
            self.resume()
            self._process.terminate()
            try:
                self._process.wait(5)
            except subprocess.TimeoutExpired:
                self._process.kill()
                self._process.wait()
            self._process = None
            self._folder.cleanup()

    def hang(self) -> None:
        self._signal(signal.SIGSTOP)

    def resume(self) -> None:
        self._signal(signal.SIGCONT)

    def _signal(self, number: int) -> None:
        if self._process is not None:
            self._process.send_signal(number)

"""Putting fake_libusb.c under the real librtlsdr, rtl_tcp and SoapySDR."""

import ctypes
import mmap
import os
import socket
import subprocess
import time
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import pytest

from tests.support.polling import until

HEALTHY, STALLED, STUCK, DENIED, UNLOCKED, NOISY_CABLE, HALF_RATE = range(7)

_PLAIN = {
    **{"maker": b"Realtek", "product": b"RTL2838UHIDIR", "vendor_id": 0x0BDA, "product_id": 0x2838},
    **{"chip": 0x34, "chip_crystal_hz": 28_800_000, "vco_band": 2, "transfer_us": 500},
}
R828D = {"chip": 0x74, "chip_crystal_hz": 16_000_000, "vco_band": 1}
BLOG_V4 = {**R828D, "maker": b"RTLSDRBlog", "product": b"Blog V4", "chip_crystal_hz": 28_800_000}
BLOG_V4_LITE = {"maker": b"RTLSDRBlog", "product": b"Blog V4L", "vco_band": 1}


def _fields(kind, names):
    return [(name, kind) for name in names.split()]


class _Stick(ctypes.Structure):
    _fields_ = (
        *_fields(ctypes.c_char * 32, "maker product serial"),
        *_fields(ctypes.c_int, "vendor_id product_id chip chip_crystal_hz vco_band crystal_ppm"),
        *_fields(ctypes.c_int, "transfer_us plugged trouble claimed claims streaming transfers"),
        *_fields(ctypes.c_int, "hz rate gain gpio"),
        ("tuner", ctypes.c_uint8 * 32),
        ("demodulator", ctypes.c_uint8 * 256),
    )


class _Station(ctypes.Structure):
    _fields_ = (("path", ctypes.c_char * 256), *_fields(ctypes.c_int, "hz unity_gain"))


class _World(ctypes.Structure):
    _fields_ = (
        ("epoch", ctypes.c_double),
        *_fields(ctypes.c_int, "refused_claims misuses"),
        ("sticks", _Stick * 8),
        ("stations", _Station * 4),
    )


class Usb:
    """Any process with `env` in its environment sees these sticks, and no real ones."""

    def __init__(self, folder):
        self.library, state = folder / "fake_libusb.so", folder / "world"
        compiler = ("cc", "-O2", "-ffast-math", "-fPIC", "-c", "-o", folder / "fake.o")
        subprocess.run([*compiler, Path(__file__).with_suffix(".c")], check=True)
        subprocess.run(["cc", "-shared", "-o", self.library, folder / "fake.o", "-lm"], check=True)
        state.write_bytes(bytes(ctypes.sizeof(_World)))
        with state.open("r+b") as file:
            self.world = _World.from_buffer(mmap.mmap(file.fileno(), 0))
        self.sticks = self.world.sticks
        self.env = {"FAKE_USB": str(state), "LD_PRELOAD": str(self.library)}
        self._pluggings = count(1)

    def clear(self):
        ctypes.memset(ctypes.byref(self.world), 0, ctypes.sizeof(_World))
        self.restart_air()

    def restart_air(self):
        """Every station is at the beginning of its file. Not while a stick streams."""
        self.world.epoch = time.monotonic()

    def plug(self, slot, serial=b"00000001", **traits):
        self.sticks[slot] = _Stick(serial=serial, **_PLAIN | traits)
        self.sticks[slot].plugged = next(self._pluggings)
        return self.sticks[slot]

    def broadcast(self, hz, path, unity_gain_db=49.6):
        """The samples are as in the file when the tuner's gain is `unity_gain_db`."""
        free = [station.hz for station in self.world.stations].index(0)
        self.world.stations[free] = _Station(bytes(path), hz, round(10 * unity_gain_db))

    @contextmanager
    def rtl_tcp(self):
        """The system's own server on the first stick. Gives its URL."""
        with socket.create_server(("127.0.0.1", 0)) as placeholder:
            port = placeholder.getsockname()[1]
        command = ["rtl_tcp", "-a", "127.0.0.1", "-p", str(port)]
        quiet = dict.fromkeys(("stdout", "stderr"), subprocess.DEVNULL)
        with subprocess.Popen(command, env=os.environ | self.env, **quiet) as server:
            try:
                until(lambda: f":{port:04X} 00000000:0000 0A" in Path("/proc/net/tcp").read_text())
                yield f"rtl_tcp://127.0.0.1:{port}"
            finally:
                server.kill()


_built = []


@pytest.fixture
def usb(tmp_path_factory):
    if not _built:  # once in a process, whichever files import this fixture
        _built.append(Usb(tmp_path_factory.mktemp("usb")))
    _built[0].clear()
    yield _built[0]
    assert _built[0].world.misuses == 0

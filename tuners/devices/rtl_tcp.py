"""An RTL-SDR behind rtl_tcp: a greeting, then samples one way and commands the other."""

import ipaddress
import socket
import struct
import time
from collections.abc import Sequence
from contextlib import suppress
from enum import IntEnum

import numpy as np

from tuners.devices.device import BLOCK_BYTES, BLOG_V4_CAVEAT, Deliver, Setting
from tuners.frontend import SAMPLE_RATE, RawIq

DEFAULT_PORT = 1234
GREETING = struct.Struct(">4sII")  # RTL0, the tuner's type, the number of its gains
COMMAND = struct.Struct(">Bi")


class Command(IntEnum):
    FREQUENCY = 1
    SAMPLE_RATE = 2
    MANUAL_GAIN = 3
    GAIN = 4
    PPM = 5
    DIGITAL_AGC = 8
    BIAS_TEE = 14


# Tenths of a dB, as in librtlsdr. The greeting does not list them.
R820T_GAINS = (
    *(0, 9, 14, 27, 37, 77, 87, 125, 144, 157, 166, 197, 207, 229, 254),
    *(280, 297, 328, 338, 364, 372, 386, 402, 421, 434, 439, 445, 480, 496),
)
_OTHER_GAINS = {
    1: (-10, 15, 40, 65, 90, 115, 140, 165, 190, 215, 240, 290, 340, 420),  # E4000
    2: (-99, -40, 71, 179, 192),  # FC0012
    3: (-99, -73, -54, 58, 71, 179, 197),  # FC0013, without its near repeats
    4: (0,),  # FC2580
}

_R828D = 6

# The server acknowledges nothing, so each command is allowed the time of the USB transfers that
# librtlsdr makes for it on an R820T.
_TRANSFERS = {
    Command.FREQUENCY: 23,
    Command.SAMPLE_RATE: 47,
    Command.MANUAL_GAIN: 11,
    Command.GAIN: 11,
    Command.PPM: 27,
    Command.DIGITAL_AGC: 2,
    Command.BIAS_TEE: 6,
}
_TRANSFER_SECONDS = 0.003
_TIMEOUT = 1.5


class RtlTcp:
    sample_rate: float = SAMPLE_RATE
    confirms_tuning = False

    def __init__(self, host: str, port: int, bias_tee: bool) -> None:
        self.name = f"rtl_tcp://{host}:{port}"
        self._socket = socket.create_connection((host, port), _TIMEOUT)
        self._busy_until = 0.0
        try:
            self.remote = not ipaddress.ip_address(self._socket.getpeername()[0]).is_loopback
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            # The kernel's time-out, unlike Python's, lets one call wait for a whole block.
            self._socket.settimeout(None)
            timeout = struct.pack("ll", *divmod(round(_TIMEOUT * 1e6), 1_000_000))
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVTIMEO, timeout)
            greeting = self._receive(GREETING.size, "no greeting: has it another client?")
            magic, tuner, _ = GREETING.unpack(greeting.tobytes())
            if magic != b"RTL0":
                raise OSError("this is not an rtl_tcp server")
            self._send(Command.SAMPLE_RATE, SAMPLE_RATE)
            self._send(Command.MANUAL_GAIN, 1)
            self._send(Command.DIGITAL_AGC, 0)
            if bias_tee:
                self._send(Command.BIAS_TEE, 1)
        except OSError:
            self._socket.close()
            raise
        self.gains_db: Sequence[float] = [g / 10 for g in _OTHER_GAINS.get(tuner, R820T_GAINS)]
        self.caveat = BLOG_V4_CAVEAT if tuner == _R828D else None

    def apply(self, setting: Setting, previous: Setting | None) -> float:
        # The frequency first, so that a slow server leaves the old channel as soon as it can.
        if not previous or setting.frequency_hz != previous.frequency_hz:
            self._send(Command.FREQUENCY, setting.frequency_hz)
        if not previous or setting.ppm != previous.ppm:
            self._send(Command.PPM, setting.ppm)
        if not previous or setting.gain_db != previous.gain_db:
            self._send(Command.GAIN, round(setting.gain_db * 10))
        return max(self._busy_until, time.monotonic())

    def stream(self, deliver: Deliver) -> None:
        while True:
            deliver(self._receive(BLOCK_BYTES, "samples have stopped coming"))

    def interrupt(self) -> None:
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self._socket.close()

    def _send(self, command: Command, value: int) -> None:
        self._socket.sendall(COMMAND.pack(command, value), socket.MSG_DONTWAIT)
        # A whole round trip: the command's way there, and the samples' way back, which the
        # sample clock cannot see. This is Linux's tcpi_rtt, in microseconds.
        info = self._socket.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 72)
        round_trip = struct.unpack("68xI", info)[0] / 1e6 if self.remote and len(info) == 72 else 0
        begins = max(self._busy_until, time.monotonic() + round_trip)
        self._busy_until = begins + _TRANSFERS[command] * _TRANSFER_SECONDS

    def _receive(self, size: int, if_silent: str) -> RawIq:
        block = np.empty(size, np.uint8)
        filled = 0
        while filled < size:
            try:
                count = self._socket.recv_into(block.data[filled:], 0, socket.MSG_WAITALL)
            except BlockingIOError:
                raise OSError(if_silent) from None
            if not count:
                raise OSError("the server has closed the connection")
            filled += count
        return block

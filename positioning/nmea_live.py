"""NMEA as it happens: from a serial device (the adapter for pyserial), TCP or a pipe."""

import itertools
import os
import select
import socket
import time
from collections.abc import Callable

import serial

from positioning.live import LiveSource
from positioning.nmea import NmeaDecoder

BAUD_RATES = (9600, 4800, 115200, 38400, 57600, 19200, 230400, 460800)  # commonest first
BAUD_TRIAL_S = 1.3  # longer than the pause between two epochs at 1 Hz
SILENCE_S = 5.0
_WAIT_S = 0.1
_EPOCH_S = 0.4  # how long a position waits for the HDOP and flags that follow it
_SILENT = "no NMEA sentence arrives"


class _NmeaSource(LiveSource):
    def __init__(self, place: str) -> None:
        super().__init__("nmea", place)

    def _listen(self, descriptor: int, patience_s: float, read: Callable[[], bytes]) -> None:
        """Deliver fixes until no sentence has come: in `patience_s` at first, then SILENCE_S."""
        decoder, last = NmeaDecoder(), None
        waiter = select.poll()
        waiter.register(descriptor, select.POLLIN)
        deadline, pending_since = time.monotonic() + patience_s, None
        while not self._closing.is_set() and time.monotonic() < deadline:
            before, epochs = decoder.sentences, []
            if waiter.poll(_WAIT_S * 1000):
                if not (data := read()):
                    raise ConnectionError("the other end has closed")
                epochs = decoder.feed(data)
            now = time.monotonic()
            if decoder.sentences > before:
                deadline = now + SILENCE_S
                self._report(None)
            if epochs or pending_since is None:
                pending_since = now if decoder.pending else None
            elif now - pending_since >= _EPOCH_S:
                epochs, pending_since = decoder.flush(), None
            for epoch in epochs:
                # A receiver that has hung may repeat its last report, time and all.
                if epoch.reading is not None and (epoch != last or epoch.time_of_day is None):
                    self._deliver(epoch.reading)
                last = epoch
            self._closing.wait(0.02)  # let a slow line's bytes gather


class SerialSource(_NmeaSource):
    def __init__(self, path: str) -> None:
        super().__init__(path)
        self._path = path
        self._rate = BAUD_RATES[0]

    def _serve(self) -> None:
        try:
            with serial.Serial(self._path, self._rate, timeout=0) as port:
                # The last rate in use goes first: after unplugging it is the likeliest.
                rates = [self._rate, *(rate for rate in BAUD_RATES if rate != self._rate)]
                began = time.monotonic()
                for self._rate in itertools.cycle(rates):
                    port.baudrate = self._rate
                    self._listen(port.fileno(), BAUD_TRIAL_S, lambda: port.read(4096))
                    if self._closing.is_set():
                        return
                    if time.monotonic() - began >= SILENCE_S:
                        self._report(f"{_SILENT}; trying each baud rate")
        except serial.SerialException as error:
            cause = os.strerror(error.errno) if error.errno else "unplugged, or no serial device"
            raise OSError(cause) from None


class TcpSource(_NmeaSource):
    def __init__(self, host: str, port: int) -> None:
        super().__init__(f"NMEA at {host}:{port}")
        self._address = host, port

    def _serve(self) -> None:
        with socket.create_connection(self._address, SILENCE_S) as peer:
            self._listen(peer.fileno(), SILENCE_S, lambda: peer.recv(4096))
        self._report(_SILENT)


class PipeSource(_NmeaSource):
    def __init__(self, path: str) -> None:
        super().__init__(path)
        self._path = path

    def _serve(self) -> None:
        # Open for writing too, so that one writer can follow another without an end of file.
        descriptor = os.open(self._path, os.O_RDWR | os.O_NONBLOCK)
        try:
            while not self._closing.is_set():
                self._listen(descriptor, SILENCE_S, lambda: os.read(descriptor, 4096))
                self._report(_SILENT)
        finally:
            os.close(descriptor)

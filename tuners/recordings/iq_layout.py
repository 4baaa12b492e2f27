"""How IQ samples lie in a file."""

from typing import Any, cast

import numpy as np
from msgspec import Struct

from tuners.frontend import SAMPLE_RATE, RawIq
from tuners.resampling import to_float

NARROWEST_RATE = 192_000  # enough for one FM station
_BYTE = np.dtype(np.uint8)
_KINDS = {"u": "unsigned", "i": "signed", "f": "float"}


class Layout(Struct, frozen=True):
    coding: str  # of I or Q, as numpy writes it: byte order, kind and bytes, such as <i2
    rate: float = SAMPLE_RATE
    swapped: bool = False  # Q comes before I
    start: int = 0  # in bytes
    end: int | None = None  # None: where the file ends
    container: str = ""

    def __str__(self) -> str:
        bits = 4 * self.sample_bytes
        order = " big-endian" if self.coding[0] == ">" and bits > 8 else ""
        samples = f"{bits}-bit {_KINDS[self.coding[1]]}{order} IQ at {self.rate / 1e6:g} MS/s"
        return ", ".join(filter(None, (self.container, samples, "I and Q swapped" * self.swapped)))

    @property
    def sample_bytes(self) -> int:
        return 2 * int(self.coding[2])

    def values(self, data: bytes) -> Any:
        """I and Q of the whole samples, as they are written."""
        count = len(data) // self.sample_bytes * 2
        if self.coding[2] != "3":
            return np.frombuffer(data, self.coding, count)
        wide = np.zeros((count, 4), np.uint8)  # numpy has no integers of 24 bits
        top = slice(1, 4) if self.coding[0] == "<" else slice(0, 3)
        wide[:, top] = np.frombuffer(data, np.uint8, 3 * count).reshape(-1, 3)
        return wide.view(self.coding[:2] + "4").ravel()

    def decode(self, data: bytes) -> RawIq:
        """In a form that the demodulators take, but still at the file's rate."""
        if self.coding == "<u1" and not (self.swapped or len(data) % 2):  # as an RTL-SDR gives it
            return np.frombuffer(data, _BYTE)
        values = self.values(data)
        if values.dtype == np.int8:
            values = values.view(np.uint8) ^ 0x80
        elif values.dtype not in (np.uint8, np.int16, np.float32):
            values = to_float(values)
        if self.swapped:
            values, written = np.empty_like(values), values
            values[0::2], values[1::2] = written[1::2], written[0::2]
        return cast(RawIq, values)

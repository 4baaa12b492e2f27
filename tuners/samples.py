"""A stretch of raw samples, kept in the blocks they came in."""

from typing import Any, cast

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from tuners.frontend import Block, RawIq
from tuners.native import kernels

Complex = NDArray[np.complex64]


class Samples(Struct, frozen=True):
    """Positions count samples since tuning. Nothing here changes, so a CIF can keep it."""

    start: int = 0
    end: int = 0
    blocks: tuple[Block, ...] = ()

    def extended(self, block: Block) -> "Samples":
        length = len(block)
        if length % 2 or (isinstance(block, np.ndarray) and not _suits_the_kernels(block)):
            block = block[: length - length % 2].copy()
        return Samples(self.start, self.end + length // 2, (*self.blocks, block))

    def since(self, start: int) -> "Samples":
        """Without the blocks that end before then, so that they can be freed."""
        first, spent = self.start, 0
        for block in self.blocks:
            if (end := first + len(block) // 2) > start:
                break
            first, spent = end, spent + 1
        return Samples(first, self.end, self.blocks[spent:]) if spent else self

    def read(self, start: int, count: int) -> RawIq:
        """Copies only across blocks. The nearest sample stands in for any that is not here."""
        pieces = []
        low = 2 * (start - self.start)
        for block in self.blocks:
            high, length = low + 2 * count, len(block)
            if low >= 0 and high <= length:
                return block[low:high]
            if high > 0 and low < length:
                pieces.append(block[max(low, 0) : high])
            low -= length
        if not pieces:
            return np.zeros(2 * count, np.uint8)
        raw: Any = np.concatenate(pieces)
        if len(raw) < 2 * count:
            before = max(self.start - start, 0)
            padding = ((before, count - len(raw) // 2 - before), (0, 0))
            raw = np.pad(raw.reshape(-1, 2), padding, "edge").ravel()
        return cast(RawIq, raw)


def _suits_the_kernels(block: NDArray[Any]) -> bool:
    return block.flags.c_contiguous and block.flags.aligned


def to_complex(raw: RawIq) -> Complex:
    """At the scale of the raw values, without DC offset, NaN or infinity."""
    out = np.empty(len(raw) // 2, np.complex64)
    kernels.convert(raw, out)
    return out

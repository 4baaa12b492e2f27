"""A stretch of raw samples, kept in the blocks they came in."""

from bisect import bisect_right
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
    starts: tuple[int, ...] = ()  # of each block

    def extended(self, block: Block) -> "Samples":
        length = len(block)
        if length % 2 or (isinstance(block, np.ndarray) and not _suits_the_kernels(block)):
            block = block[: length - length % 2].copy()
        end = self.end
        return Samples(self.start, end + length // 2, (*self.blocks, block), (*self.starts, end))

    def since(self, start: int) -> "Samples":
        """Without the blocks that end before then, so that they can be freed."""
        if start >= self.end:
            return Samples(self.end, self.end)
        spent = bisect_right(self.starts, start) - 1
        if spent <= 0:
            return self
        return Samples(self.starts[spent], self.end, self.blocks[spent:], self.starts[spent:])

    def read(self, start: int, count: int) -> RawIq:
        """Copies only across blocks. The nearest sample stands in for any that is not here."""
        starts, end = self.starts, start + count
        after = bisect_right(starts, start)
        if after and end <= (starts[after] if after < len(starts) else self.end):
            low = 2 * (start - starts[after - 1])
            return self.blocks[after - 1][low : low + 2 * count]
        return self._pieced_together(start, count)

    def _pieced_together(self, start: int, count: int) -> RawIq:
        starts, end = self.starts, start + count
        pieces = [
            self.blocks[at][2 * max(start - starts[at], 0) : 2 * (end - starts[at])]
            for at in range(max(bisect_right(starts, start) - 1, 0), bisect_right(starts, end - 1))
        ]
        if not pieces or start >= self.end:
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

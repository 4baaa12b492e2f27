"""A stretch of raw samples, kept in the blocks they came in."""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from tuners.native import kernels
from tuners.ofdm.mode_i import Complex
from tuners.sources.frontend import RawIq


@dataclass(frozen=True, slots=True)
class Samples:
    """Positions count samples since tuning. Nothing here changes, so a CIF can keep it."""

    start: int = 0
    end: int = 0
    blocks: tuple[RawIq, ...] = ()

    def extended(self, block: RawIq) -> "Samples":
        if len(block) % 2 or not (block.flags.c_contiguous and block.flags.aligned):
            block = block[: len(block) - len(block) % 2].copy()
        return Samples(self.start, self.end + len(block) // 2, (*self.blocks, block))

    def covering(self, start: int, end: int) -> "Samples":
        """Only the blocks that reach into this range, so that the others can be freed."""
        kept = []
        first = position = self.start
        for block in self.blocks:
            if position >= end:
                break
            position += len(block) // 2
            if position <= start:
                first = position
            else:
                kept.append(block)
        return Samples(first, position, tuple(kept))

    def read(self, start: int, count: int) -> RawIq:
        """Copies only across blocks. The nearest sample stands in for any that is not here."""
        pieces = []
        position = self.start
        for block in self.blocks:
            low, high = start - position, start + count - position
            if high > 0 and 2 * low < len(block):
                pieces.append(block[2 * max(low, 0) : 2 * high])
            position += len(block) // 2
        if not pieces:
            return np.zeros(2 * count, np.uint8)
        raw: Any = pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
        if len(raw) < 2 * count:
            before = max(self.start - start, 0)
            padding = ((before, count - len(raw) // 2 - before), (0, 0))
            raw = np.pad(raw.reshape(-1, 2), padding, "edge").ravel()
        return cast(RawIq, raw)


def to_complex(raw: RawIq) -> Complex:
    """At the scale of the raw values, without DC offset, NaN or infinity."""
    out = np.empty(len(raw) // 2, np.complex64)
    kernels.convert(raw, out)
    return out

"""A stretch of raw samples, kept in the blocks they came in and converted only on demand."""

from dataclasses import dataclass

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
        count = len(block) // 2
        whole = np.require(block[: 2 * count], requirements=("C", "A"))
        return Samples(self.start, self.end + count, (*self.blocks, whole))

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

    def read(self, start: int, count: int) -> Complex:
        """Return them without their DC offset, and zeros for any that are not here."""
        pieces = []
        position = self.start
        for block in self.blocks:
            low, high = start - position, start + count - position
            if high > 0 and 2 * low < len(block):
                pieces.append(block[2 * max(low, 0) : 2 * high])
            position += len(block) // 2
        if not pieces:
            return np.zeros(count, np.complex64)
        raw = pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
        out = np.empty(len(raw) // 2, np.complex64)
        kernels.convert(raw, raw.itemsize, out)
        if len(out) < count:
            missing = max(self.start - start, 0)
            return np.pad(out, (missing, count - len(out) - missing))
        return out

"""From samples to soft bits, for just the symbols that are asked for."""

import numpy as np
from msgspec import Struct

from tuners.dab.msc.coding import SoftBits
from tuners.dab.ofdm.interference import Treated
from tuners.dab.ofdm.mode_i import GUARD, SYMBOL, SYMBOL_BITS
from tuners.native import kernels
from tuners.samples import Complex


class FrameSync(Struct, frozen=True):
    """All that it takes to demodulate any symbol of one transmission frame."""

    window: int  # where the FFT window of the phase reference symbol starts
    overlap: int  # how much of the guard interval before each window is free of echoes
    cycles: float  # the frequency offset, for each sample
    clock_error: float  # samples too many, as a fraction
    twist: Complex  # undoes the clock error, and weighs down carriers that have a spur on them
    noise: float  # power on one carrier

    def window_of(self, symbol: int) -> int:
        return self.window + round(symbol * SYMBOL * (1 + self.clock_error))


class CifSymbols(Struct, frozen=True):
    """The content of a CIF received as IQ."""

    signal: Treated
    sync: FrameSync
    first_symbol: int

    def soft_bits(self, first_bit: int, count: int) -> SoftBits:
        sync = self.sync
        first, skipped = divmod(first_bit, SYMBOL_BITS)
        symbols = 1 + -(-(skipped + count) // SYMBOL_BITS)  # one more, as the phase reference
        start = sync.window_of(self.first_symbol + first - 1) - sync.overlap
        raw = self.signal.read(start, symbols * SYMBOL - GUARD + sync.overlap)
        soft = np.empty((symbols - 1) * SYMBOL_BITS, np.int8)
        kernels.soft_bits(raw, sync.overlap, sync.cycles, sync.twist, sync.noise, soft)
        return soft[skipped : skipped + count]

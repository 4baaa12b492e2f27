"""From samples to soft bits, for just the symbols that are asked for."""

from msgspec import Struct

from tuners.dab.msc.coding import SoftBits
from tuners.dab.ofdm.interference import Signal
from tuners.dab.ofdm.mode_i import GUARD, SYMBOL, SYMBOL_BITS, PerCarrier
from tuners.native import kernels


class FrameSync(Struct, frozen=True):
    """All that it takes to demodulate any symbol of one transmission frame."""

    window: int  # where the FFT window of the phase reference symbol starts
    overlap: int  # how much of the guard interval before each window is free of echoes
    cycles: float  # the frequency offset, for each sample
    dc: tuple[float, float]  # the offset of I and Q
    symbol: float  # samples from one to the next, by the tuner's clock
    twist: PerCarrier  # undoes the clock error, and weighs down carriers that have a spur on them
    noise: float  # power on one carrier


class CifSymbols(Struct, frozen=True):
    """The content of a CIF received as IQ."""

    signal: Signal
    sync: FrameSync
    first_symbol: int

    def soft_bits(self, first_bit: int, count: int) -> SoftBits:
        sync = self.sync
        first, skipped = divmod(first_bit, SYMBOL_BITS)
        symbols = 1 + -(-(skipped + count) // SYMBOL_BITS)  # one more, as the phase reference
        start = sync.window + round((self.first_symbol + first - 1) * sync.symbol) - sync.overlap
        raw = self.signal.read(start, symbols * SYMBOL - GUARD + sync.overlap)
        soft = bytearray((symbols - 1) * SYMBOL_BITS)
        kernels.soft_bits(raw, sync.overlap, sync.cycles, sync.dc, sync.twist, sync.noise, soft)
        return soft[skipped : skipped + count]

"""From samples to soft bits, for just the symbols that are asked for."""

from collections.abc import Iterable

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from tuners.dab.link import Demodulated
from tuners.dab.msc.coding import SoftBits
from tuners.dab.ofdm.interference import Signal
from tuners.dab.ofdm.mode_i import CARRIERS, GUARD, REFERENCE_PARTS, SYMBOL, SYMBOL_BITS, PerCarrier
from tuners.native import kernels

_QUARTERS = np.array([1, 1j, -1, -1j], np.complex64)


class FrameSync(Struct, frozen=True):
    """All that it takes to demodulate any symbol of one transmission frame."""

    window: int  # where the FFT window of the phase reference symbol starts
    overlap: int  # how much of the guard interval before each window is free of echoes
    cycles: float  # the frequency offset, for each sample
    dc: tuple[float, float]  # the offset of I and Q
    symbol: float  # samples from one to the next, by the tuner's clock
    twist: PerCarrier  # undoes the clock error, and weighs down carriers that have a spur on them
    noise: float  # power on one carrier


class Symbols(Struct):
    """Part of a transmission frame: its phase reference and FIC, or a CIF."""

    signal: Signal
    sync: FrameSync
    first_symbol: int
    count: int
    before: "Symbols | None" = None  # the part before, in the same frame
    _coherent: NDArray[np.int8] | None = None
    _channel: bytearray | None = None  # as the kernel follows it from part to part

    def soft_bits(self, first_bit: int, count: int) -> SoftBits:
        sync = self.sync
        first, skipped = divmod(first_bit, SYMBOL_BITS)
        symbols = 1 + -(-(skipped + count) // SYMBOL_BITS)  # one more, as the phase reference
        start = sync.window + round((self.first_symbol + first - 1) * sync.symbol) - sync.overlap
        raw = self.signal.read(start, symbols * SYMBOL - GUARD + sync.overlap)
        soft = bytearray((symbols - 1) * SYMBOL_BITS)
        kernels.soft_bits(raw, sync.overlap, sync.cycles, sync.dc, sync.twist, sync.noise, soft)
        return soft[skipped : skipped + count]

    def coherent(self) -> NDArray[np.int8]:
        """The channel must be followed through the whole frame up to here, so this is costly."""
        if self._coherent is not None:
            return self._coherent
        sync, first, before = self.sync, self.first_symbol, self.before
        rows = np.empty((self.count + (before is not None), SYMBOL_BITS), np.int8)
        if before is not None:
            rows[0], self._channel = before.coherent()[-1], before._channel
        self._channel = self._channel or bytearray(kernels.CHANNEL_BYTES)
        start = round(first * sync.symbol)
        length = self.count * SYMBOL - GUARD + sync.overlap
        kernels.coherent_bits(
            self.signal.read(sync.window + start - sync.overlap, length),
            sync.overlap,
            sync.cycles,
            sync.dc,
            sync.twist,
            sync.noise,
            (first, sync.cycles * start, start - first * sync.symbol, SYMBOL - sync.symbol),
            REFERENCE_PARTS,
            self._channel,
            rows[-self.count :],
        )
        self._coherent = rows
        return rows


def added(copies: Iterable[Demodulated | None]) -> Demodulated | None:
    """The same symbols from several aerials, as one."""
    heard = [copy for copy in copies if copy]
    return _Sum(heard) if len(heard) > 1 else next(iter(heard), None)


class _Sum(Struct):
    copies: list[Demodulated]
    _coherent: NDArray[np.int16] | None = None

    def coherent(self) -> NDArray[np.int16]:
        if self._coherent is None:
            parts = (copy.coherent().astype(np.float32) for copy in self.copies)
            total, *others = (rows[:, :CARRIERS] + 1j * rows[:, CARRIERS:] for rows in parts)
            for other in others:
                # Each aerial's carriers may be out by quarter turns of their own.
                apart = np.angle((total * other.conj()).sum(axis=0))
                total += other * _QUARTERS[np.rint(apart / (np.pi / 2)).astype(int)]
            self._coherent = np.hstack((total.real, total.imag)).astype(np.int16)
        return self._coherent

"""The correlation between guard intervals and the ends of their symbols.

It needs no synchronisation, tells DAB from noise well below the level at which DAB decodes, and
its phase is the frequency offset modulo the carrier spacing.
"""

import cmath
import math

import numpy as np

from tuners.native import kernels
from tuners.ofdm.mode_i import CARRIER_SPACING_HZ, GUARD, SYMBOL, USEFUL, Complex, Real

BIN = 8  # samples
_SYMBOL_BINS = SYMBOL // BIN
_GUARD_BINS = GUARD // BIN


def survey(samples: Complex) -> tuple[Real, Complex]:
    """For each bin of the middle of the band: its power, and its product with 1 ms later."""
    bins = (len(samples) - 2) // BIN
    power = np.empty(bins, np.float32)
    lagged = np.empty(bins - USEFUL // BIN, np.complex64)
    kernels.survey(samples, power, lagged)
    return power, lagged


def guard_correlation(lagged: Complex) -> tuple[float, float]:
    """Return its strength, in standard deviations of noise, and the offset it shows in Hz."""
    symbols = lagged[: len(lagged) - len(lagged) % _SYMBOL_BINS].reshape(-1, _SYMBOL_BINS)
    folded = symbols.sum(axis=0, dtype=np.complex128)
    folded -= folded.sum() / _SYMBOL_BINS  # a steady tone correlates everywhere alike
    running = np.concatenate((folded, folded[:_GUARD_BINS])).cumsum()
    sums = running[_GUARD_BINS:] - running[:-_GUARD_BINS]
    peak = complex(sums[np.abs(sums).argmax()])
    # Differences between symbols hold the noise and nothing of a tone or of the correlation.
    changes = (symbols[1:] - symbols[:-1]).view(np.float32).ravel().astype(np.float64)
    variance = float(np.einsum("i,i", changes, changes)) / changes.size * len(symbols) * _GUARD_BINS
    strength = abs(peak) / math.sqrt(variance) if variance else 0.0
    return strength, cmath.phase(peak) / math.tau * CARRIER_SPACING_HZ

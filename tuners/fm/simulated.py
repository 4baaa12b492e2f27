"""What a tuner hears of recordings that are each centred on their station."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from tuners.sources.frontend import SAMPLE_RATE, RawIq

PASSBAND_HZ = 950_000  # on each side
_ROW = 512


class Recording(Protocol):
    def read(self, first_sample: int, count: int) -> RawIq:
        """Fewer at its end."""


def hear(
    stations: Mapping[int, Recording], tuned_hz: int, first_sample: int, count: int
) -> NDArray[np.float32]:
    """Shift and sum the stations in the passband. I and Q are interleaved; full scale is 1."""
    total = np.zeros(count, np.complex64)
    for frequency_hz, recording in stations.items():
        if abs(offset_hz := frequency_hz - tuned_hz) <= PASSBAND_HZ:
            iq = _scaled(recording.read(first_sample, count))
            rows = _turn(offset_hz, first_sample % SAMPLE_RATE + np.arange(0, len(iq), _ROW))
            iq *= np.outer(rows, _turn(offset_hz, np.arange(_ROW))).ravel()[: len(iq)]
            total[: len(iq)] += iq
    return total.view(np.float32)


def _scaled(raw: RawIq) -> NDArray[np.complex64]:
    # The mean stays in: here it is the station's carrier.
    values = raw.astype(np.float32)
    if raw.dtype == np.uint8:
        values -= 127.5
        values /= 128
    elif raw.dtype == np.int16:
        values /= 32768
    else:
        values[~(abs(values) < 1e9)] = 0  # NaN too
    return values.view(np.complex64)


def _turn(frequency_hz: int, samples: NDArray[np.int64]) -> NDArray[np.complex64]:
    cycles = samples * frequency_hz % SAMPLE_RATE / SAMPLE_RATE
    turn: NDArray[np.complex64] = np.exp(2j * np.pi * cycles).astype(np.complex64)
    return turn

"""A survey of all the FM stations that one tuning of a front end takes in."""

import numpy as np

from tuners.channels import FM_HIGH_HZ, FM_LOW_HZ, FM_RASTER_HZ
from tuners.fm.demodulator import CHANNEL_HALF_WIDTH_HZ, MPX_RATE
from tuners.fm.facts import Carrier
from tuners.fm.filters import Signal
from tuners.sources.frontend import SAMPLE_RATE

_USUAL_LOW_HZ = 87_500_000
SURVEY_SAMPLES = 65_536  # 32 ms
_REACH_HZ = 850_000  # beyond this a station's edge is outside the passband
_MISTUNED_HZ = 40_000
_WEAKEST_DB = 6.0


def survey_centres(lowest_hz: int = _USUAL_LOW_HZ) -> list[int]:
    """The tunings that cover the band. Each lies between two channels, for its DC spike."""
    return list(
        range(lowest_hz + _REACH_HZ, FM_HIGH_HZ + _REACH_HZ + 1, 2 * _REACH_HZ + FM_RASTER_HZ)
    )


def survey(iq: Signal, centre_hz: int) -> tuple[Carrier, ...]:
    """The stations in SURVEY_SAMPLES samples without DC.

    A station is known by its steady envelope, so no noise floor has to be guessed in a full band.
    """
    spectrum = np.fft.fft(iq[:SURVEY_SAMPLES].astype(np.complex128))
    width = SURVEY_SAMPLES * MPX_RATE // SAMPLE_RATE
    offsets_hz = np.fft.fftfreq(width, 1 / MPX_RATE)
    bins = np.rint(offsets_hz * width / MPX_RATE).astype(int)
    shape = np.clip((CHANNEL_HALF_WIDTH_HZ - abs(offsets_hz)) / 32_000 + 0.5, 0, 1)
    first_hz = -(-max(centre_hz - _REACH_HZ, FM_LOW_HZ) // FM_RASTER_HZ) * FM_RASTER_HZ
    found = []
    for hz in range(first_hz, min(centre_hz + _REACH_HZ, FM_HIGH_HZ) + 1, FM_RASTER_HZ):
        part = spectrum[bins + round((hz - centre_hz) * width / MPX_RATE)] * shape
        density = np.square(abs(part))
        if not density.any() or abs(np.average(offsets_hz, weights=density)) > _MISTUNED_HZ:
            continue
        power = np.square(abs(np.fft.ifft(part)))[32:-32]
        carrier = np.sqrt(max(1 - power.var() / power.mean() ** 2, 1e-9))  # its share: M2M4
        noise = max(1 - carrier, 1e-6) / np.square(shape).mean()
        if (snr_db := float(10 * np.log10(carrier / noise))) >= _WEAKEST_DB:
            found.append(Carrier(hz, round(snr_db, 1)))
    return tuple(found)

"""A survey of all the FM stations that one tuning of a front end takes in."""

import math
from functools import cache

import numpy as np

from tuners.channels import FM_HIGH_HZ, FM_LOW_HZ, FM_RASTER_HZ
from tuners.fm.demodulator import CHANNEL_HALF_WIDTH_HZ, MPX_RATE
from tuners.fm.facts import Carrier
from tuners.fm.filters import Signal
from tuners.frontend import SAMPLE_RATE

_USUAL_LOW_HZ = 87_500_000
SURVEY_SAMPLES = 65_536  # 32 ms
_REACH_HZ = 850_000  # beyond this a station's edge is outside the passband
_MISTUNED_HZ = 40_000
_WEAKEST_DB = 6.0
_AT_ONCE = 4  # numpy transforms so many rows in the time of one
_SIDE = math.isqrt(SURVEY_SAMPLES)  # the samples are transformed as a square
_BAND = 256  # bins: 8 kHz, over which the power of noise varies by a sixteenth
_UNEVEN = 1.6  # from the weakest of a channel's bands to the strongest; noise gives about 1.3


def survey_centres(lowest_hz: int = _USUAL_LOW_HZ) -> list[int]:
    """The tunings that cover the band. Each lies between two channels, for its DC spike."""
    return list(
        range(lowest_hz + _REACH_HZ, FM_HIGH_HZ + _REACH_HZ + 1, 2 * _REACH_HZ + FM_RASTER_HZ)
    )


def survey(iq: Signal, centre_hz: int) -> tuple[Carrier, ...]:
    """The stations in SURVEY_SAMPLES samples without DC.

    A station is known by its steady envelope, so no noise floor has to be guessed in a full band.
    """
    spectrum = _spectrum(iq[:SURVEY_SAMPLES])
    values = spectrum.view(np.float32)
    values /= max(values.max(), -values.min()) or 1
    width = SURVEY_SAMPLES * MPX_RATE // SAMPLE_RATE
    offsets_hz = (np.arange(width, dtype=np.float32) - width // 2) * (MPX_RATE / width)
    shape = np.clip((CHANNEL_HALF_WIDTH_HZ - abs(offsets_hz)) / 32_000 + 0.5, 0, 1)
    first_hz = -(-max(centre_hz - _REACH_HZ, FM_LOW_HZ) // FM_RASTER_HZ) * FM_RASTER_HZ
    starts = {
        hz: (SURVEY_SAMPLES - width) // 2 + round((hz - centre_hz) * width / MPX_RATE)
        for hz in range(first_hz, min(centre_hz + _REACH_HZ, FM_HIGH_HZ) + 1, FM_RASTER_HZ)
    }
    levels = np.square(spectrum.view(np.float32)).reshape(-1, 2 * _BAND).sum(axis=1).tolist()
    channels = [hz for hz, start in starts.items() if _is_uneven(levels, start, width)]
    found = []
    for at in range(0, len(channels), _AT_ONCE):
        batch = channels[at : at + _AT_ONCE]
        parts = np.stack([spectrum[starts[hz] : starts[hz] + width] for hz in batch])
        parts *= shape
        powers = np.square(abs(np.fft.ifft(parts, norm="ortho")))[:, 32:-32]
        for hz, density, power in zip(batch, np.square(abs(parts)), powers, strict=True):
            total, mean = float(density.sum()), float(power.mean())
            if mean < 1e-15 or abs(float((offsets_hz * density).sum())) > _MISTUNED_HZ * total:
                continue
            carrier = math.sqrt(max(1 - float(power.var()) / mean**2, 1e-9))  # its share: M2M4
            noise = max(1 - carrier, 1e-6) / float(np.square(shape).mean())
            if (snr_db := 10 * math.log10(carrier / noise)) >= _WEAKEST_DB:
                found.append(Carrier(hz, round(snr_db, 1)))
    return tuple(found)


def _spectrum(iq: Signal) -> Signal:
    """From the lowest frequency up. numpy takes less than half as long over columns and rows."""
    square = np.fft.fft(iq.reshape(_SIDE, _SIDE), axis=0, norm="forward")  # a norm keeps complex64
    square *= _twiddles()
    return np.fft.fft(square, norm="forward").T.ravel()


@cache
def _twiddles() -> Signal:
    """The factors between the two steps. Their alternating sign puts 0 Hz in the middle."""
    steps = -np.exp(-2j * np.pi / SURVEY_SAMPLES * np.arange(_SIDE))
    return np.vander(steps, increasing=True).astype(np.complex64)


def _is_uneven(levels: list[float], start: int, width: int) -> bool:
    """A station stands well above the edges of its channel, so a flat one needs no closer look."""
    own = levels[start // _BAND : (start + width) // _BAND]
    return max(own) > _UNEVEN * min(own)

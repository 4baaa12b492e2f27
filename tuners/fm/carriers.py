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
REACH_HZ = 900_000  # beyond this a station's edge is outside the passband
_USUAL_STEP_HZ = 100_000  # few stations lie half way between
_MISTUNED_HZ, _MISTUNED_BETWEEN_HZ = 40_000, 15_000
_WEAKEST_DB = 6.0
_AT_ONCE = 4  # numpy transforms so many rows in the time of one
_SIDE = math.isqrt(SURVEY_SAMPLES)  # the samples are transformed as a square
_BAND = 256  # bins: 8 kHz, over which the power of noise varies by a sixteenth
_UNEVEN = 1.6  # from the weakest of a channel's bands to the strongest; noise gives about 1.3


def survey_centres(lowest_hz: int = _USUAL_LOW_HZ) -> list[int]:
    """The tunings that cover the band. Each avoids the usual channels, for its DC spike."""
    return list(range(lowest_hz + REACH_HZ - FM_RASTER_HZ, FM_HIGH_HZ + REACH_HZ, 2 * REACH_HZ))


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
    levels = np.square(spectrum.view(np.float32)).reshape(-1, 2 * _BAND).sum(axis=1).tolist()
    parts = {}
    for hz in _channels(centre_hz):
        start = (SURVEY_SAMPLES - width) // 2 + round((hz - centre_hz) * width / MPX_RATE)
        start = min(max(start, 0), SURVEY_SAMPLES - width)  # the outermost overhang by 4 kHz
        if _is_uneven(levels, start, width):
            part = spectrum[start : start + width] * shape
            density = np.square(abs(part))
            allowed = _MISTUNED_BETWEEN_HZ if hz % _USUAL_STEP_HZ else _MISTUNED_HZ
            if abs(float(offsets_hz @ density)) < allowed * float(density.sum()):
                parts[hz] = part
    found, channels = {}, list(parts)
    for at in range(0, len(channels), _AT_ONCE):
        batch = channels[at : at + _AT_ONCE]
        signals = np.fft.ifft(np.stack([parts[hz] for hz in batch]), norm="ortho")
        for hz, power in zip(batch, np.square(abs(signals))[:, 32:-32], strict=True):
            if (mean := float(power.mean())) < 1e-15:
                continue
            carrier = math.sqrt(max(1 - float(power.var()) / mean**2, 1e-9))  # its share: M2M4
            noise = max(1 - carrier, 1e-6) / float(np.square(shape).mean())
            if (snr_db := 10 * math.log10(carrier / noise)) >= _WEAKEST_DB:
                found[hz] = Carrier(hz, round(snr_db, 1))
    # A station between two usual channels shows faintly on both.
    between = [hz for hz in found if hz % _USUAL_STEP_HZ]
    beside = {hz + side for hz in between for side in (-FM_RASTER_HZ, FM_RASTER_HZ)}
    return tuple(carrier for hz, carrier in found.items() if hz not in beside)


def _channels(centre_hz: int) -> range:
    first_hz = -(-max(centre_hz - REACH_HZ, FM_LOW_HZ) // FM_RASTER_HZ) * FM_RASTER_HZ
    return range(first_hz, min(centre_hz + REACH_HZ, FM_HIGH_HZ) + 1, FM_RASTER_HZ)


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

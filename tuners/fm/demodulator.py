"""From IQ to the multiplex signal, and from that to sound. All work is in frames of 1 ms."""

from functools import cache

import numpy as np

from tuners.fm.filters import Filter, Overlap, Signal, design
from tuners.frontend import SAMPLE_RATE

MPX_RATE = 256_000
MPX_FRAME = MPX_RATE // 1000
SOUND_FRAME = 48
# The tuner sits this far below the station, so its DC spike is in our stop band. Being the
# multiplex rate, the offset vanishes in the decimation without a mixer.
OFFSET_HZ = MPX_RATE
CHANNEL_HALF_WIDTH_HZ = 112_000
PRESENT_DB = 3.0
_FULL_DEVIATION_HZ = 75_000
_MUTED_DB, _MONO_DB, _STEREO_DB = 2.0, 16.0, 28.0
_LEAST_PILOT = 0.03  # of full deviation; 0.08 to 0.10 is sent
_NO_SIGNAL = 2.5  # what noise alone measures
# Noise is measured above RDS, in two gaps (first kHz, calibration), and the quieter is believed:
# a data subcarrier may fill the lower one, and a neighbouring station the upper.
_GAPS, _PROBES = ((63, 0.068), (102, 0.078)), 8
_LOOK_AHEAD = 8  # frames, so that the sound has faded before noise reaches it
_SMOOTH = np.hanning(2 * _LOOK_AHEAD + 3)[1:-1] / (_LOOK_AHEAD + 1)
_PILOT = np.exp(2j * np.pi * 19 * np.arange(MPX_FRAME) / MPX_FRAME).astype(np.complex64)
# The discriminator's gain falls with frequency, as it takes a difference for a derivative.
_SUBCARRIER_GAIN = 2 / float(np.sinc(38_000 / MPX_RATE))


@cache
def _channel_taps() -> Signal:
    return design(lambda f: abs(f - OFFSET_HZ) < CHANNEL_HALF_WIDTH_HZ, SAMPLE_RATE, 128, 64, 8)


@cache
def _sound_taps(de_emphasis_us: int) -> Signal:
    def response(f: Signal) -> Signal:
        return (abs(f) < 16_500) / (1 + 2j * np.pi * f * de_emphasis_us * 1e-6)

    return design(response, MPX_RATE, 512, MPX_FRAME, SOUND_FRAME).real.copy()


@cache
def _noise_probes() -> Signal:
    """Columns whose squares add up to the ratio of noise to carrier, once for each gap."""
    columns = []
    for first_khz, scale in _GAPS:
        turns = np.outer(np.arange(MPX_FRAME), first_khz + 2 * np.arange(_PROBES)) / MPX_FRAME
        window = scale * np.hanning(MPX_FRAME)[:, None]
        columns += [window * np.cos(2 * np.pi * turns), window * np.sin(2 * np.pi * turns)]
    return np.hstack(columns, dtype=np.float32)


class Discriminator:
    def __init__(self) -> None:
        self._channel = Filter(_channel_taps())
        self._previous = Overlap(1)

    def __call__(self, iq: Signal) -> tuple[Signal, Signal]:
        """The multiplex in frames, 1 being full deviation, and each frame's noise to carrier."""
        channel = self._previous(self._channel(iq))
        turn = channel[1:] * channel[:-1].conj()
        mpx = np.arctan2(turn.imag.copy(), turn.real.copy()).reshape(-1, MPX_FRAME)
        mpx *= MPX_RATE / (2 * np.pi * _FULL_DEVIATION_HZ)
        noise = np.square(mpx @ _noise_probes()).reshape(-1, len(_GAPS), 2 * _PROBES).sum(2).min(1)
        noise[turn[MPX_FRAME - 1 :: MPX_FRAME] == 0] = _NO_SIGNAL  # quiet, but no carrier either
        return mpx, noise


class SoundDecoder:
    """The pilot-tone system of ITU-R BS.450, with a blend to mono and a mute."""

    def __init__(self, de_emphasis_us: int) -> None:
        self.stereo = False
        self._sum = Filter(_sound_taps(de_emphasis_us))
        self._difference = Filter(_sound_taps(de_emphasis_us))
        self._delay = Overlap(2 * _LOOK_AHEAD)
        self._pilots = Overlap(3 * _LOOK_AHEAD)
        self._noises = Overlap(3 * _LOOK_AHEAD, _NO_SIGNAL)
        self._volume = _Fader(rise=1 / 30, fall=1 / 6)
        self._width = _Fader(rise=1 / 100, fall=1 / 10)
        self._centre, self._centre_frames = 0.0, 0

    def __call__(self, mpx: Signal, noise: Signal) -> tuple[Signal, Signal]:
        """The mono sound as received, and the stereo sound for a listener."""
        count = len(mpx)
        noise = np.convolve(self._noises(noise), _SMOOTH, "valid")
        snr_db = -10 * np.log10(np.maximum(noise[:count], noise[_LOOK_AHEAD:]) + 1e-9)
        pilots = self._pilots(mpx @ _PILOT.conj() * (2 / MPX_FRAME))
        pilot = np.convolve(pilots, _SMOOTH, "valid")[:count]
        mpx = self._delay(mpx)[:count]
        mono = self._sum(mpx)
        width = (snr_db - _MONO_DB) / (_STEREO_DB - _MONO_DB) * (abs(pilot) > _LEAST_PILOT)
        self.stereo = bool(width[-1] > 0)
        centred = mono - self._mistuning(mono, snr_db)
        # The pilot is sin(θ) and the subcarrier sin(2θ); `pilot` holds θ less 90°.
        phase = (-_SUBCARRIER_GAIN * np.exp(2j * np.angle(pilot))).astype(np.complex64)
        side = self._difference(mpx * np.outer(phase, _PILOT**2).imag) * self._width(width)
        volume = self._volume((snr_db - _MUTED_DB) / (2 * (PRESENT_DB - _MUTED_DB)))
        sound = np.stack(((centred + side) * volume, (centred - side) * volume), axis=1)
        return centred, np.clip(sound, -1, 1)

    def _mistuning(self, mono: Signal, snr_db: Signal) -> Signal:
        """The steady part of the sound: the mean so far at first, later that of half a second."""
        before = self._centre
        means = mono.reshape(-1, SOUND_FRAME).mean(axis=1)[snr_db > _MUTED_DB]
        if len(means):
            self._centre_frames = min(self._centre_frames + len(means), max(500, len(means)))
            self._centre += (float(means.mean()) - before) * len(means) / self._centre_frames
        return np.linspace(before, self._centre, len(mono), dtype=np.float32)


class _Fader:
    """A gain from 0 to 1 that follows a target for each frame, at a limited speed."""

    def __init__(self, rise: float, fall: float) -> None:
        self.level = 0.0
        self._rise, self._fall = rise, fall

    def __call__(self, targets: Signal) -> Signal | float:
        levels = [self.level]
        for target in np.clip(targets, 0, 1).tolist():
            self.level = min(max(target, self.level - self._fall), self.level + self._rise)
            levels.append(self.level)
        if min(levels) == max(levels):
            return self.level
        moments = np.arange(len(targets) * SOUND_FRAME) / SOUND_FRAME
        gains: Signal = np.interp(moments, np.arange(len(levels)), levels).astype(np.float32)
        return gains

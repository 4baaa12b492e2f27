"""A quiet warning is raised to the loudness of the programme, as ITU-R BS.1770 measures it.

Sound is cut into slices of 20 ms, and each slice's power is weighted in its spectrum. That needs
no filter with a memory, so a sample of the programme's slices is enough to measure the programme.
"""

import math
from collections import deque
from functools import cache

import numpy as np
from numpy.typing import NDArray

from vehicle.core.playout.stereo import RATE, Stereo

_Floats = NDArray[np.floating]

SLICE = 960  # samples
_BLOCK = 20  # slices: the 400 ms that BS.1770 gates as one
_ABSOLUTE_GATE, _RELATIVE_GATE = -70.0, -10.0
# The two stages of the K-weighting at 48 kHz, numerator and denominator (annex 1, tables 1 and 2).
_STAGES = (
    (
        (1.53512485958697, -2.69169618940638, 1.19839281085285),
        (1.0, -1.69065929318241, 0.73248077421585),
    ),
    ((1.0, -2.0, 1.0), (1.0, -1.99004745483398, 0.99007225036621)),
)

_USUAL = -23.0  # LUFS, by EBU R 128
_SILENCE = _USUAL - 30
_MARGIN = 1.0  # dB under the programme, so that a warning that is as loud stays untouched
_MOST_GAIN = 20.0  # dB
_CEILING = 0.98  # of full scale
_RISE, _FALL = 30 / RATE, 100 / RATE  # dB a sample, of the gain
_ATTACK, _SUDDEN_ATTACK, _RELEASE = 2000 / RATE, 20_000 / RATE, 60 / RATE  # and around a peak

_STRIDE = 7919  # samples between the programme's slices; a prime, to keep out of step with a beat
_RECENT = 120  # of those: 20 s
_REMEMBERED = 1500  # slices of a warning: 30 s
_PHRASE = 50  # slices: 1 s
_NEW_LEVEL = 8.0  # dB; one voice seldom strays so far from its own mean
_SYLLABLES = 10.0  # dB between the weak and the strong slices of speech; hiss and hum are steadier


def slice_powers(sound: Stereo) -> _Floats:
    """The K-weighted power of each whole slice, both sides together."""
    slices = sound[: len(sound) // SLICE * SLICE].reshape(-1, SLICE, 2).transpose(0, 2, 1).copy()
    slices -= slices.mean(axis=2, keepdims=True)  # or the window would spread it into the bass
    window, weights = _weighting()
    powers: _Floats = np.square(abs(np.fft.rfft(slices * window))).sum(axis=1) @ weights
    return powers


@cache
def _weighting() -> tuple[_Floats, _Floats]:
    window = np.hanning(SLICE + 1)[:-1].astype(np.float32)
    z = np.exp(2j * np.pi * np.fft.rfftfreq(SLICE))
    first, second = (np.polyval(above, z) / np.polyval(below, z) for above, below in _STAGES)
    return window, np.square(abs(first * second)) * 2 / (SLICE * np.square(window).sum())


def _lufs(power: float) -> float:
    return 10 * math.log10(power) - 0.691 if power > 0 else -math.inf


def _power(lufs: float) -> float:
    return math.pow(10, (lufs + 0.691) / 10)


def loudness(powers: _Floats, block: int = _BLOCK) -> float:
    """In LUFS, without the pauses. `block` of the slices stand for 400 ms."""
    block = min(block, len(powers))
    blocks = np.convolve(powers, np.full(block, 1 / block), "valid") if block else powers
    blocks = blocks[blocks > _power(_ABSOLUTE_GATE)]
    if not len(blocks):
        return -math.inf
    return _lufs(blocks[blocks > _power(_lufs(blocks.mean()) + _RELATIVE_GATE)].mean())


class ProgrammeMeter:
    """It only keeps slices. They are measured when a warning comes, which is seldom."""

    def __init__(self) -> None:
        self._slices: deque[Stereo] = deque(maxlen=_RECENT)
        self._next = 0  # where the next slice begins, from the start of the next block

    def hear(self, block: Stereo | None, count: int) -> None:
        """None is `count` samples of silence, in which an earlier programme is forgotten."""
        while self._next + SLICE <= count:
            end = self._next + SLICE
            self._slices.append(_NOTHING if block is None else block[self._next : end].copy())
            self._next += _STRIDE
        self._next = max(self._next - count, 0)

    @property
    def loudness(self) -> float:
        return loudness(slice_powers(np.concatenate((_NOTHING[:0], *self._slices))), block=3)


_NOTHING = np.zeros((SLICE, 2), np.float32)


class Leveller:
    """The gain for one warning. It follows the mean of all that was said, so it settles."""

    def __init__(self, programme_lufs: float) -> None:
        self._target = max(programme_lufs, _USUAL) - _MARGIN
        self._unmeasured = _NOTHING[:0]
        self._powers: _Floats = np.zeros(0)
        self._gain = 0.0  # dB
        self._applied = 0.0  # to the last sample; less than the gain after a peak

    def level(self, block: Stereo) -> Stereo:
        wanted = self._wanted_gain(block)
        if wanted == self._gain == 0:
            return block
        steps = np.arange(1, len(block) + 1)
        gains = np.clip(wanted, self._gain - _FALL * steps, self._gain + _RISE * steps)
        self._gain = float(gains[-1])
        return self._amplify(block, gains)

    def let_go(self, block: Stereo) -> Stereo:
        """The block after the warning's last, in which its sound returns to its own level."""
        if not self._applied:
            return block
        return self._amplify(block, np.interp(range(len(block)), (0, SLICE // 2), (self._gain, 0)))

    def _wanted_gain(self, block: Stereo) -> float:
        sound = np.concatenate((self._unmeasured, block))
        self._unmeasured = sound[len(sound) // SLICE * SLICE :]
        powers = self._powers = np.concatenate((self._powers[-_REMEMBERED:], slice_powers(sound)))
        if np.count_nonzero(powers[-_BLOCK:] > _power(_SILENCE)) <= _BLOCK // 2:
            return self._gain  # a pause or a click changes nothing
        self._powers = _since_new_level(powers)
        return min(max(self._target - loudness(self._powers), 0.0), _MOST_GAIN)

    def _amplify(self, block: Stereo, gains: _Floats) -> Stereo:
        """Around a peak that would clip, the gain dips. It is never less than none."""
        steps = np.arange(1, len(block) + 1)
        peaks = np.maximum(abs(block[:, 0]), abs(block[:, 1])).clip(1e-6, _CEILING)
        allowed = np.minimum(gains, 20 * np.log10(_CEILING / peaks))
        before = np.minimum.accumulate((allowed + _ATTACK * steps)[::-1])[::-1] - _ATTACK * steps
        # A peak at the very start of the block was not seen coming, and must not make a step.
        dipped = np.clip(self._applied - _SUDDEN_ATTACK * steps, before, allowed)
        after = np.minimum.accumulate(dipped - _RELEASE * steps).clip(max=self._applied)
        applied = after + _RELEASE * steps
        self._applied = float(applied[-1])
        factors: Stereo = np.power(10, applied / 20, dtype=np.float32)[:, None]
        return block * factors


def _since_new_level(powers: _Floats) -> _Floats:
    """Drop the slices from before a jump in level, as from a loud jingle to a quiet voice."""
    mean, phrase = loudness(powers), powers[-_PHRASE:]
    if _lufs(powers[-_BLOCK:].mean()) > mean + _NEW_LEVEL:
        return powers[-_BLOCK:]
    if _lufs(np.convolve(phrase, np.ones(5) / 5).max()) < mean - _NEW_LEVEL / 2:
        weak, strong = np.percentile(phrase, (10, 90))
        if _lufs(strong) > _lufs(weak) + _SYLLABLES and loudness(phrase) < mean - _NEW_LEVEL:
            return phrase
    return powers

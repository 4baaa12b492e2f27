"""Seeded sound that holds no control signal, but comes as near to one as programmes do."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from testbench.audio.sound import Speech, clip
from tuners.fm.fsk import BIT_RATE, RATE, TONES_HZ

_PIECE_S = 8
_VOICES = ("en", "en+f3", "de", "fr+f2", "es+m3", "it+f5")
_WORDS = (
    "the weather road north bridge river rain closed morning news seven twenty music traffic "
    "slow between junction minister said today football evening wind coast and now you hear"
)

_Mono = NDArray[np.float64]


def programme(seed: int) -> Iterator[_Mono]:
    """Endless pieces at 48 kHz: speech, music and tones in turn, each after a silence."""
    random = np.random.default_rng(seed)
    while True:
        for make in (speech, music, tones):
            pause = np.zeros(round(random.uniform(0.3, 1.5) * RATE))
            yield np.concatenate((pause, make(random)))


def speech(random: Generator) -> _Mono:
    text = " ".join(random.choice(_WORDS.split(), 3 * _PIECE_S))
    return clip(Speech(text, str(random.choice(_VOICES))), RATE)[:, 0]


def music(random: Generator) -> _Mono:
    """Three voices with overtones, from slow notes to trills, about the two tones' pitch."""
    sound = np.zeros(_PIECE_S * RATE)
    for lowest_hz in (110, 311, 587):
        length = round(RATE / random.choice((2, 4, 8, 16, 32)))
        semitones = random.integers(0, 13, len(sound) // length)
        phase = _phase(np.repeat(lowest_hz * 2 ** (semitones / 12), length))
        decay = np.tile(np.exp(-3 * np.arange(length) / length), len(semitones))
        sound += 0.15 * decay * sum(np.sin(n * phase) / n for n in (1, 2, 3))
    return sound


def tones(random: Generator) -> _Mono:
    """A steady tone, a siren, or the signal's own tones: in turn, or keyed at random."""
    t = np.arange(_PIECE_S * RATE) / RATE
    own = np.array(TONES_HZ)
    frequencies = (
        np.full(len(t), random.choice((440, 1000, *TONES_HZ))),
        850 + 350 * np.sin(2 * np.pi * random.uniform(0.3, 12) * t),
        own[(t * random.choice((2, 8, 16, 32, BIT_RATE))).astype(int) % 2],
        own[np.repeat(random.integers(0, 2, _PIECE_S * BIT_RATE), RATE // BIT_RATE)],
    )
    return 0.8 * np.sin(_phase(frequencies[random.integers(len(frequencies))])).astype(np.float64)


def _phase(frequencies_hz: NDArray[np.float64]) -> NDArray[np.float32]:
    return (2 * np.pi * (np.cumsum(frequencies_hz / RATE) % 1)).astype(np.float32)

"""Decoded blocks and the gaps between them, made into one even 48 kHz stream without clicks."""

from collections.abc import Sequence

import numpy as np
import soxr
from msgspec import Struct
from numpy.typing import NDArray

from tuners.native import kernels

RATE = 48_000
FRAME_SAMPLES = 1152  # of a 24 ms logical frame

# Held back so that there is always something to fade out. It is the resampler's look-ahead too.
_HELD = 192
_FADE_IN = (np.sin(np.linspace(0, np.pi / 2, _HELD)) ** 2).astype(np.float32)[:, None]

Samples = NDArray[np.float32]


class Pcm(Struct, frozen=True):
    samples: Samples  # (n, 2) at 48 kHz
    age: float  # seconds from the start of their content to the end of the frame just pushed
    clean: bool  # false for the silence that stands in for damage
    coded: bytes = b""  # the piece that was decoded, on one of the blocks that it gave


class _Run(Struct):
    """A stretch of unbroken sound."""

    rate: int
    delay: int
    audible_from: int
    next_start: int
    history: Samples  # the codec's last samples, for the resampler
    held: Samples


class Playout:
    """Positions count samples at 48 kHz along the logical frames."""

    def __init__(self) -> None:
        self.now = 0  # the end of the frame just pushed
        self._position: int | None = None  # of the next sample out
        self._run: _Run | None = None

    def sound(self, blocks: Sequence[Samples], rate: int, start: int, delay: int) -> list[Pcm]:
        """Take what a codec made of the stretch from `start`, lagging by `delay` of its samples.

        After a gap that much is left out, as the codec made it from data that it never had.
        """
        out: list[Pcm] = []
        run = self._run
        if run is None or (run.rate, run.delay, run.next_start) != (rate, delay, start):
            out += self.silence(start)
            self._position = audible_from = max(start, self._position or 0)
            history = np.zeros((2 * _HELD * rate // RATE, 2), np.float32)
            self._run = run = _Run(rate, delay, audible_from, start, history, history[:0])
        assert self._position is not None
        stream = np.concatenate((run.history, *blocks))
        run.history = stream[-len(run.history) :].copy()
        if rate != RATE:
            # soxr's own streaming gives its output in uneven lumps, up to 13 ms late.
            stream = soxr.resample(stream, rate, RATE, "MQ")
        run.next_start += len(stream) - 2 * _HELD
        stream = stream[self._position - (start - delay * RATE // rate - 2 * _HELD) :]
        if (faded := self._position - run.audible_from) < _HELD:
            fade = _FADE_IN[faded:][: len(stream)]
            stream[: len(fade)] *= fade
        run.held = stream[-_HELD:]
        return out + self._emit(stream[:-_HELD], clean=True)

    def silence(self, until: int) -> list[Pcm]:
        """End any sound, and fill up to this position."""
        if self._position is None:
            return []
        out = []
        if self._run:
            held, self._run = self._run.held, None
            out += self._emit(held * _FADE_IN[: len(held)][::-1], clean=True)
        zeros = np.zeros((max(until - self._position, 0), 2), np.float32)
        return out + self._emit(zeros, clean=False)

    def _emit(self, samples: Samples, clean: bool) -> list[Pcm]:
        if self._position is None or not len(samples):
            return []
        age = (self.now - self._position) / RATE
        self._position += len(samples)
        kernels.clip_sound(samples)
        return [Pcm(samples, age, clean)]

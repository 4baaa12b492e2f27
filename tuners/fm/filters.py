"""FIR filters that change the sample rate, computed as matrix products."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Signal = NDArray[Any]
_GRID = 16_384


def design(
    response: Callable[[Signal], Signal], rate: int, length: int, frame_in: int, frame_out: int
) -> Signal:
    """The taps for a Filter that makes `frame_out` samples of every `frame_in`.

    `response` gives the gain at frequencies in hertz, negative ones too. The impulse response is
    cut to `length` input samples by a Kaiser window, and delays by half of that.
    """
    frames = -(-length // frame_in) + 1
    frequencies = np.fft.fftfreq(_GRID, 1 / rate)
    gain = response(frequencies)
    positions = np.arange(frames * frame_in)
    columns = []
    for output in range(frame_out):
        middle = (frames - 1 + output / frame_out) * frame_in - length / 2
        impulse = np.fft.ifft(gain * np.exp(2j * np.pi * frequencies / rate * middle))
        inside = np.maximum(1 - ((positions - middle) * 2 / length) ** 2, 0)
        columns.append(impulse[-positions] * np.i0(6 * np.sqrt(inside)) / np.i0(6) * (inside > 0))
    return np.stack(columns, axis=1).reshape(frames, frame_in, frame_out).astype(np.complex64)


class Filter:
    """Runs taps of shape (frames, frame_in, frame_out) over a stream of whole frames."""

    def __init__(self, taps: Signal) -> None:
        self._taps = taps
        # The last frames of one call, then room for the next. It is kept because a fresh array
        # of this size at every tick costs more in page faults than the filtering does.
        self._frames = np.zeros((len(taps) - 1, taps.shape[1]), taps.dtype)

    def __call__(self, samples: Signal) -> Signal:
        fresh = samples.reshape(-1, self._taps.shape[1])
        count, history = len(fresh), len(self._taps) - 1
        if len(self._frames) < history + count:
            self._frames = np.concatenate((self._frames[:history], fresh))
        frames = self._frames
        frames[history : history + count] = fresh
        out: Signal = frames[:count] @ self._taps[0]
        for index in range(1, len(self._taps)):
            out += frames[index : index + count] @ self._taps[index]
        frames[:history] = frames[count : count + history]
        return out.ravel()


class Overlap:
    """Puts the last `count` rows of the stream so far before each new piece."""

    def __init__(self, count: int, fill: float = 0.0) -> None:
        self._count, self._fill = count, fill
        self._tail: Signal | None = None

    def __call__(self, rows: Signal) -> Signal:
        if self._tail is None:
            self._tail = np.full((self._count, *rows.shape[1:]), self._fill, rows.dtype)
        joined = np.concatenate((self._tail, rows))
        self._tail = joined[len(rows) :]
        return joined


class Framer:
    """Holds back what does not fill a frame."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._rest: Signal | None = None

    def __call__(self, samples: Signal) -> Signal:
        if self._rest is not None and len(self._rest):
            samples = np.concatenate((self._rest, samples))
        whole = len(samples) - len(samples) % self._size
        self._rest = samples[whole:]
        return samples[:whole]

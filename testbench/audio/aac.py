"""A minimal AAC-LC encoder for the 960-sample frames of DAB+ (ISO/IEC 14496-3 subpart 4).

It uses long windows, the escape codebook and one step size for each access unit: the finest that
fits. There is no psychoacoustic model, which costs quality on music but none on test tones.
"""

from bisect import bisect_left
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from testbench.audio.aac_tables import BAND_EDGES, PAIR_CODEWORDS, PAIR_LENGTHS
from testbench.audio.sound import Pcm
from testbench.bits import BitWriter

FRAME = 960

_ID_SCE, _ID_CPE, _ID_DSE, _ID_FIL, _ID_END = 0, 1, 4, 6, 7
_ZERO_BOOK, _ESCAPE_BOOK = 0, 11
_ESCAPE = 16
_LARGEST_LINE = 8191
_UNITY_GAIN = 100
_FINEST_GAIN = 116  # finer steps would only code what 16-bit output cannot show
_CHANNEL_HEADER_BITS = 22
_SECTION_BITS = 9
_LONGEST_RUN = 31

_Lines = NDArray[np.int64]

_kaiser = np.cumsum(np.kaiser(FRAME + 1, 4 * np.pi))
_rise = np.sqrt(_kaiser[:-1] / _kaiser[-1])
_WINDOW = np.concatenate([_rise, _rise[::-1]])  # Kaiser-Bessel derived: a tone takes few bands
_BEFORE_FFT = _WINDOW * np.exp(-1j * np.pi * np.arange(2 * FRAME) / (2 * FRAME))
_AFTER_FFT = 2 * np.exp(-1j * np.pi * (FRAME + 1) * (np.arange(FRAME) + 0.5) / (2 * FRAME))


def access_unit(pcm: Pcm, size: int, pad: bytes = b"") -> bytes:
    """Code two frames of one or two channels in exactly `size` bytes, `pad` included.

    A decoder that has had the unit before gives back the first of the two frames.
    """
    # PAD is a data stream element at the front (TS 102 563 clause 5.4).
    front = bytes([_ID_DSE << 5, len(pad)]) + pad if pad else b""
    size -= len(front)
    spectrum = (np.fft.fft(pcm.T * 32768 * _BEFORE_FFT)[:, :FRAME] * _AFTER_FFT).real
    magnitudes = np.abs(spectrum) ** 0.75
    stereo = len(spectrum) == 2
    room = 8 * size - (8 if stereo else 7) - 3

    def quantised(gain: int) -> _Lines:
        scaled: NDArray[np.float64] = magnitudes * 2 ** (-3 / 16 * (gain - _UNITY_GAIN))
        return (scaled + 0.4054).astype(np.int64)

    def fits(gain: int) -> bool:
        lines = quantised(gain)
        return lines.max() <= _LARGEST_LINE and sum(map(_bits_needed, lines)) <= room

    gain = bisect_left(range(255), True, lo=_FINEST_GAIN, key=fits)
    writer = BitWriter()
    writer.put(_ID_CPE if stereo else _ID_SCE, 3)
    writer.put(0, 5 if stereo else 4)  # the instance tag; no common window
    for lines, values in zip(quantised(gain), spectrum, strict=True):
        _put_channel(writer, gain, np.where(values < 0, -lines, lines))
    _put_fill(writer, 8 * size - 3)
    writer.put(_ID_END, 3)
    return front + writer.to_bytes()


def _bands_in_use(magnitudes: _Lines) -> list[bool]:
    """For each band up to the last that is not silent, whether it holds anything."""
    used: list[bool] = (np.maximum.reduceat(magnitudes, BAND_EDGES[:-1]) > 0).tolist()
    while used and not used[-1]:
        used.pop()
    return used


def _sections(used: list[bool]) -> list[tuple[bool, int]]:
    return [(coded, len(list(run))) for coded, run in groupby(used)]


def _coded_lines(lines: _Lines, used: list[bool]) -> _Lines:
    keep = np.repeat(np.array(used, dtype=bool), np.diff(BAND_EDGES)[: len(used)])
    return np.compress(keep, lines)


def _bits_needed(magnitudes: _Lines) -> int:
    used = _bands_in_use(magnitudes)
    lines = _coded_lines(magnitudes, used)
    capped = np.minimum(lines, _ESCAPE)
    escapes = 2 * np.frexp(lines[lines >= _ESCAPE])[1] - 5
    return int(
        _CHANNEL_HEADER_BITS
        + sum(_SECTION_BITS + 5 * (bands // _LONGEST_RUN) for _, bands in _sections(used))
        + sum(used)
        + PAIR_LENGTHS[17 * capped[::2] + capped[1::2]].sum()
        + np.count_nonzero(lines)
        + escapes.sum()
    )


def _put_channel(writer: BitWriter, gain: int, lines: _Lines) -> None:
    """An individual_channel_stream."""
    used = _bands_in_use(np.abs(lines))
    writer.put(gain, 8)
    writer.put(0b0001, 4)  # only long windows, of the Kaiser-Bessel shape
    writer.put(len(used), 6)
    writer.put(0, 1)  # no prediction
    for coded, bands in _sections(used):
        writer.put(_ESCAPE_BOOK if coded else _ZERO_BOOK, 4)
        for _ in range(bands // _LONGEST_RUN):
            writer.put(_LONGEST_RUN, 5)
        writer.put(bands % _LONGEST_RUN, 5)
    writer.put(0, sum(used))  # every scale factor equals the one before
    writer.put(0, 3)  # no pulses, noise shaping or gain control
    for pair in _coded_lines(lines, used).reshape(-1, 2).tolist():
        index = 17 * min(abs(pair[0]), _ESCAPE) + min(abs(pair[1]), _ESCAPE)
        writer.put(PAIR_CODEWORDS[index], int(PAIR_LENGTHS[index]))
        for line in filter(None, pair):
            writer.put(line < 0, 1)
        for magnitude in map(abs, pair):
            if magnitude >= _ESCAPE:
                width = magnitude.bit_length() - 1
                writer.put((1 << width - 3) - 2, width - 3)
                writer.put(magnitude - (1 << width), width)


def _put_fill(writer: BitWriter, until: int) -> None:
    """Fill elements to within a byte of `until` bits; some decoders refuse trailing bytes."""
    while (room := until - writer.length) >= 8:
        writer.put(_ID_FIL, 3)
        count = min((room - 15) // 8, 269)
        if count >= 15:
            writer.put(15, 4)
            writer.put(count - 14, 8)
        else:
            count = min((room - 7) // 8, 14)
            writer.put(count, 4)
        writer.put(0, 8 * count)

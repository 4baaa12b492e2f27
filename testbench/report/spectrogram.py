"""A recording's spectrogram as a PNG."""

import struct
import zlib

import numpy as np

from testbench.judge.hearing import HIGHEST_TONE, RATE, Samples, spectra

_COLUMNS = 1100
_WINDOW = 2400
_ROWS = HIGHEST_TONE * _WINDOW // RATE
_FLOOR_DB, _CEILING_DB = -65, -20
_SHADES = 16
_PAPER, _INKS = np.array([255, 255, 255]), np.array([(9, 105, 218), (207, 90, 0)])  # left, right


def spectrogram(pcm: Samples, seconds: float) -> bytes | None:
    """Up to the highest test tone. The left side is blue, the right orange, and both dark."""
    hop = max(1, round(seconds * RATE / _COLUMNS))
    if len(pcm) < _WINDOW:
        return None
    steps = spectra(pcm[: max(_COLUMNS * hop, _WINDOW)], _WINDOW, hop)
    power = np.concatenate([chunk[:, :, :_ROWS] for chunk in steps])[:_COLUMNS]
    power = np.pad(power, ((0, _COLUMNS - len(power)), (0, 0), (0, 0)))
    level = (10 * np.log10(power + 1e-12) - _FLOOR_DB) / (_CEILING_DB - _FLOOR_DB)
    shades = (level.clip(0, 1) * (_SHADES - 1)).round().astype(np.uint8)
    pixels = (shades[:, 0] * _SHADES + shades[:, 1]).T[::-1]
    tints = 1 - np.linspace(0, 1, _SHADES)[:, None, None] * (1 - _INKS / _PAPER)
    palette = (_PAPER * tints[:, None, 0] * tints[None, :, 1]).astype(np.uint8)
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", _COLUMNS, _ROWS, 8, 3, 0, 0, 0),
        b"PLTE": palette.tobytes(),
        b"IDAT": zlib.compress(np.pad(pixels, ((0, 0), (1, 0))).tobytes()),
        b"IEND": b"",
    }
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        len(data).to_bytes(4) + kind + data + zlib.crc32(kind + data).to_bytes(4)
        for kind, data in chunks.items()
    )

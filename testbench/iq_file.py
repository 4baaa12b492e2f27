"""A stream as the samples that a signal generator or a HackRF plays."""

import math
import shutil
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from testbench.multiplex.ensemble import CIF_SECONDS, CIFS_IN_FRAME
from testbench.multiplex.eti_file import frame_count, write_eti
from testbench.rf.modulator import modulate
from tuners.frontend import SAMPLE_RATE
from tuners.samples import Complex

FORMATS = {"cs8": "i1", "cu8": "u1", "cs16": "<i2", "s16be": ">i2", "cf32": "<f4"}

_LEVEL = 0.25  # 12 dB under full scale, which leaves room for OFDM's peaks
_CIF_SAMPLES = round(CIF_SECONDS * SAMPLE_RATE)


def write_iq(path: Path, frames: Iterable[bytes], seconds: float, form: str) -> None:
    """In whole transmission frames, so that a generator which loops the file keeps their rhythm."""
    coding = np.dtype(FORMATS[form])
    cifs = math.ceil(frame_count(seconds) / CIFS_IN_FRAME) * CIFS_IN_FRAME
    needed, free = 2 * coding.itemsize * _CIF_SAMPLES * cifs, shutil.disk_usage(path.parent).free
    if needed > free:
        raise ValueError(f"{path} needs {needed / 1e9:.1f} GB, and {free / 1e9:.1f} GB are free")
    pieces = (piece for block in modulate(frames) for piece in block.reshape(-1, _CIF_SAMPLES))
    write_eti(path, (_coded(piece, coding) for piece in pieces), cifs * CIF_SECONDS, progress=True)


def _coded(samples: Complex, coding: np.dtype[np.generic]) -> bytes:
    values = (samples.view(np.float32) * np.float32(_LEVEL)).clip(-1, 1)
    if coding.kind == "u":
        values = np.rint(values * 127.5 + 127.5)
    elif coding.kind == "i":
        values = np.rint(values * (2 ** (8 * coding.itemsize - 1) - 1))
    return values.astype(coding).tobytes()

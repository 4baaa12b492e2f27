"""MPEG layer II frames for DAB (TS 103 466), by libtwolame."""

import ctypes
from functools import cache

import numpy as np

from testbench.audio.sound import Pcm

FRAME = 1152
DELAY = 481  # samples, of the analysis and synthesis filter banks together

_STEREO, _MONO = 0, 3
_ANCILLARY_BITS = 48  # the scale factor CRC and F-PAD
_STATELESS_MODEL = 0  # so that stretches coded apart join up


@cache
def _library() -> ctypes.CDLL:
    try:
        library = ctypes.CDLL("libtwolame.so.0")
    except OSError:
        raise ValueError("MP2 needs libtwolame: install the package libtwolame0") from None
    library.twolame_init.restype = ctypes.c_void_p
    return library


def encode(pcm: Pcm, rate: int, bitrate: int) -> list[bytes]:
    """Code whole frames. The last lacks its scale factor CRC, which covers the frame after it."""
    library = _library()
    options = ctypes.c_void_p(library.twolame_init())
    channels = pcm.shape[1]
    settings = {
        "verbosity": 0,
        "num_channels": channels,
        "mode": _MONO if channels == 1 else _STEREO,
        "in_samplerate": rate,
        "out_samplerate": rate,
        "bitrate": bitrate,
        "psymodel": _STATELESS_MODEL,
        "error_protection": 1,
        "num_ancillary_bits": _ANCILLARY_BITS,
        "DAB": 1,
    }
    try:
        for name, value in settings.items():
            getattr(library, f"twolame_set_{name}")(options, value)
        if library.twolame_init_params(options):
            raise ValueError(f"libtwolame cannot code {bitrate} kbit/s at {rate} Hz")
        library.twolame_set_DAB_scf_crc_length(options)
        size = FRAME * bitrate * 125 // rate
        frames: list[ctypes.Array[ctypes.c_char]] = []
        samples = np.clip(np.round(pcm * 32768), -32768, 32767).astype(np.int16)
        for block in samples.reshape(-1, FRAME * channels):
            frame = ctypes.create_string_buffer(2 * size)
            made = library.twolame_encode_buffer_interleaved(
                options, block.tobytes(), FRAME, frame, len(frame)
            )
            if made != size:
                raise ValueError(f"libtwolame made a frame of {made} bytes, not {size}")
            if frames:
                library.twolame_set_DAB_scf_crc(options, frames[-1], size)
            frames.append(frame)
        return [frame.raw[:size] for frame in frames]
    finally:
        library.twolame_close(ctypes.byref(options))

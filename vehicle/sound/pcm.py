"""The mixer's sound as 16-bit samples."""

import numpy as np

from tuners.native import kernels
from vehicle.core.playout.stereo import Stereo

SAMPLE_BYTES = 4  # for both channels


def to_pcm(samples: Stereo) -> bytes:
    """Left and right in turn, little-endian."""
    return kernels.to_16_bits(np.ascontiguousarray(samples, np.float32))

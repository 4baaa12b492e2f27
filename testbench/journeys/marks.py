"""Samples that say whose sound they are and when it was sent.

The left side holds the number of the source. The right holds that of the 24 ms slot, and is so
small that the source can still be told from a replay in mono.
"""

import numpy as np

from vehicle.core.playout.stereo import Stereo

FRAME_SAMPLES = 1152  # 24 ms
STEADY_SAMPLES = 48

_LOWEST, _SOURCE_STEP, _SLOT_STEP = 0.5, 2.0**-7, 2.0**-26
_LEVEL_ERROR = 0.1  # of a step between sources
_ONE_SLOT = 1.3  # resampling smears the step from one slot to the next, and rings


def marked(source: int, first_slot: int, stop_slot: int) -> Stereo:
    left = _LOWEST + source * _SOURCE_STEP
    frames = [complex(left, slot * _SLOT_STEP) for slot in range(first_slot, stop_slot)]
    return np.array(frames, np.complex64).repeat(FRAME_SAMPLES).view(np.float32).reshape(-1, 2)


def read_mark(
    left: float, right: float, later: list[float], sources: int
) -> tuple[int, int | None] | None:
    """The source and, unless it is mono, the slot. None during a fade or a chime.

    `later` is both sides STEADY_SAMPLES away.
    """
    level = 2 * left if left == right else left
    source = round((level - _LOWEST) / _SOURCE_STEP)
    true_level = _LOWEST + source * _SOURCE_STEP
    if not 0 <= source < sources or abs(later[0] - left) > 1e-5:
        return None
    if abs(level - true_level) > _LEVEL_ERROR * _SOURCE_STEP:
        return None
    if left == right:
        return source, None
    # In a crossfade between two moments of one source the left is steady, but the right glides.
    slot, later_slot = (side * true_level / left / _SLOT_STEP for side in (right, later[1]))
    steady = abs(later_slot - slot) < _ONE_SLOT
    return (source, round(slot)) if steady else None

"""The service that is sent, and the measure of how much of it came through.

Only the middle of it has the tones that count. The lead-in gives any receiver time to start, so
the sound alone tells the result, however a receiver fills or drops its gaps.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from testbench.audio.coding import Coding
from testbench.audio.sound import TONE_LEVEL, Cue, Tones
from testbench.multiplex.ensemble import Ensemble, Service
from testbench.multiplex.eti import frames
from tuners.common.subchannel import Protection
from tuners.dab.link import CIF_SECONDS

LABEL = "Reception"
SUBCHANNEL = 1
LEAD_IN = 8.0
LEAD_OUT = 1.0

_RATE = 48_000
_COUNTED, _OTHER = Tones(1000, 1500), Tones(400, 600)
_OTHER_BITRATES = (96,) * 10 + (72, 72)  # at EEP 3-A, they leave 4 of the 864 capacity units
_WINDOW = _RATE // 100
_CLEAN_ERROR = 0.01  # of the tone's power


def eti_frames(seconds: float, lead_in: float = LEAD_IN, warning: bool = False) -> Iterator[bytes]:
    """128 kbit/s DAB+ at EEP 3-A, alone in its multiplex.

    A `warning` is sent as in Germany: 32 kbit/s at EEP 2-A, amid programmes that fill the rest.
    """
    sound = (Cue(_OTHER), Cue(_COUNTED, lead_in), Cue(_OTHER, lead_in + seconds))
    services = [Service(0xD001, LABEL, SUBCHANNEL, sound, Coding("aac", 128), Protection("A", 3))]
    if warning:
        own = replace(services[0], coding=Coding("aac", 32), protection=Protection("A", 2))
        services = [
            Service(0xD000 + number, f"Other {number}", number, (Cue(_OTHER),), Coding("aac", rate))
            for number, rate in enumerate(_OTHER_BITRATES, SUBCHANNEL + 1)
        ]
        services.insert(len(services) // 2, own)
    count = round((lead_in + seconds + LEAD_OUT) / CIF_SECONDS)
    return islice(frames(Ensemble(0xD000, "Bench", tuple(services))), count)


def clean_share(pcm: NDArray[np.float32], seconds: float) -> float:
    """Count the 10 ms stretches of 48 kHz stereo that are within -20 dB of the tones sent."""
    windows = pcm[: len(pcm) - len(pcm) % _WINDOW].reshape(-1, _WINDOW, 2)
    cycles = np.outer(np.arange(_WINDOW), (_COUNTED.left, _COUNTED.right)) / _RATE
    amplitude = 2 * np.abs(np.einsum("wnc,nc->wc", windows, np.exp(2j * np.pi * cycles))) / _WINDOW
    # The power of the difference from the right tone, in whichever phase fits best.
    error = np.square(windows).mean(axis=1) - amplitude * TONE_LEVEL + TONE_LEVEL**2 / 2
    clean = np.count_nonzero((error < _CLEAN_ERROR * TONE_LEVEL**2 / 2).all(axis=1))
    return min(float(clean) * _WINDOW / _RATE / seconds, 1.0)

"""The chime that opens a late warning."""

import numpy as np

from vehicle.core.playout.stereo import RATE
from vehicle.core.playout.track import Clip

NOTES_HZ = (784, 523)  # falling, so that it is not taken for the test's rising notes
_NOTE_SECONDS = 0.4
_EDGE_SECONDS = 0.02
_AMPLITUDE = 0.35 * 32767


def notes(pitches: tuple[int, ...], seconds: float) -> np.typing.NDArray[np.int16]:
    t = np.arange(round(seconds * RATE)) / RATE
    envelope = _AMPLITUDE * np.minimum(np.minimum(t, seconds - t) / _EDGE_SECONDS, 1)
    return np.concatenate([envelope * np.sin(2 * np.pi * hz * t) for hz in pitches]).astype(
        np.int16
    )


class Chime(Clip):
    def __init__(self) -> None:
        super().__init__(notes(NOTES_HZ, _NOTE_SECONDS))

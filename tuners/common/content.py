"""What a service brings: sound, text and slides."""

from typing import Literal

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray


class DynamicLabel(Struct, frozen=True):
    text: str  # empty when the broadcaster clears the display
    artist: str = ""  # of what is playing, if the broadcaster marks it in this or an earlier text
    title: str = ""


NO_LABEL = DynamicLabel("")


class Slide(Struct, frozen=True):
    data: bytes
    kind: Literal["png", "jpg"]

    def __repr__(self) -> str:
        return f"Slide({len(self.data)} bytes of {self.kind})"


class Sound(Struct, frozen=True):
    t: float  # when it was sent, on the same timeline as the FIC
    samples: NDArray[np.float32]  # 48 kHz stereo
    clean: bool  # False for the silence that stands for broken frames
    follows: bool  # whether it joins on to the last
    coded: bytes = b""  # DAB only, and not on each: a piece for tuners.dab.audio.playback


Content = Sound | DynamicLabel | Slide

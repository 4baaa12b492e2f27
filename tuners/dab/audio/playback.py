"""Kept pieces of a broadcast (`Sound.coded`), made into sound again."""

import numpy as np

from tuners.dab.audio import pieces
from tuners.dab.audio.decoder import AudioDecoder
from tuners.dab.audio.pcm import Pcm, Samples

_NOTHING = np.zeros((0, 2), np.float32)


class Playback:
    """It may begin at any piece. Where reception had a gap, the sound fades out and in again."""

    def __init__(self) -> None:
        self._decoder: AudioDecoder | None = None
        self._dab_plus = True

    def decode(self, piece: bytes) -> Samples:
        """48 kHz stereo, about as long as the piece. A damaged piece gives silence, or nothing."""
        dab_plus, follows, frames = pieces.unpack(piece)
        blocks = [_NOTHING if follows and dab_plus == self._dab_plus else self.finish()]
        if self._decoder is None:
            self._decoder, self._dab_plus = AudioDecoder(dab_plus), dab_plus
        for frame in frames:
            blocks += [item.samples for item in self._decoder.push(frame) if type(item) is Pcm]
        return np.concatenate(blocks)

    def finish(self) -> Samples:
        """The last few milliseconds, faded out. This frees the codec, so call it on a stop too."""
        decoder, self._decoder = self._decoder, None
        if decoder is None:
            return _NOTHING
        blocks = [pcm.samples for pcm in decoder.finish()]
        decoder.close()
        return np.concatenate([_NOTHING, *blocks])

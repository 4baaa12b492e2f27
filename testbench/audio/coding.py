"""From a service's sound to the logical frames of its sub-channel."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Literal

from testbench.audio import aac, twolame
from testbench.audio.pad import Caption
from testbench.audio.sound import Cue, Pcm, render, repeat_key
from testbench.audio.superframe import pads, superframe

_MP2_BITRATES = {  # TS 103 466, by sample rate and whether mono
    (48_000, True): (32, 48, 56, 64, 80, 96, 112, 128, 160, 192),
    (48_000, False): (64, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    (24_000, True): (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
    (24_000, False): (16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
}
_MOST_REMEMBERED = 10_000  # blocks of 120 or 240 ms


@dataclass(frozen=True)
class Coding:
    codec: Literal["aac", "mp2"] = "aac"
    bitrate: int = 96
    sample_rate: int = 48_000
    mono: bool = False

    def __post_init__(self) -> None:
        rates = (48_000, 32_000) if self.codec == "aac" else (48_000, 24_000)
        if self.sample_rate not in rates:
            raise ValueError(f"{self.codec} has the sample rates {rates[0]} and {rates[1]} only")
        if self.codec == "aac":
            if self.bitrate not in range(8, 193, 8):
                raise ValueError("aac has the bit rates 8 to 192, in steps of 8")
        elif self.bitrate not in (allowed := _MP2_BITRATES[self.sample_rate, self.mono]):
            mode = "mono" if self.mono else "stereo"
            raise ValueError(f"{mode} mp2 has the bit rates {', '.join(map(str, allowed))}")


_remembered: dict[tuple[Coding, Hashable, Hashable], bytes] = {}


class Encoder:
    """Codes a block at a time, each on its own, so steady tones are coded for one period only.

    The codec's delay is taken out: logical frame n decodes to the sound at n times 24 ms.
    """

    def __init__(
        self, cues: tuple[Cue, ...], coding: Coding, captions: tuple[Caption, ...] = ()
    ) -> None:
        self._cues, self._coding, self._captions = cues, coding, captions
        self._frames_in_block = 5 if coding.codec == "aac" else 10
        self._index, self._block = -1, b""

    def logical_frame(self, number: int) -> bytes:
        index, place = divmod(number, self._frames_in_block)
        if index != self._index:
            self._index, self._block = index, self._coded_block(index)
        size = 3 * self._coding.bitrate
        return self._block[place * size : (place + 1) * size]

    def _coded_block(self, index: int) -> bytes:
        rate = self._coding.sample_rate
        length = self._frames_in_block * rate * 24 // 1000
        if self._coding.codec == "aac":
            start, stop = index * length, (index + 1) * length + aac.FRAME
        else:  # a frame before to fill the filter bank, and one after for its CRC
            start = index * length + twolame.DELAY - twolame.FRAME
            stop = start + length + 2 * twolame.FRAME
        key = repeat_key(self._cues, rate, start, stop)
        data = pads(self._captions, index, rate, self._coding.bitrate) if self._captions else ()
        block = _remembered.get((self._coding, key, data))
        if block is None:
            block = self._encode(render(self._cues, rate, start, stop), data)
            if key is not None and len(_remembered) < _MOST_REMEMBERED:
                _remembered[self._coding, key, data] = block
        return block

    def _encode(self, pcm: Pcm, data: tuple[bytes, ...]) -> bytes:
        coding = self._coding
        if coding.mono:
            pcm = pcm.mean(axis=1, keepdims=True)
        if coding.codec == "aac":
            return superframe(pcm, coding.sample_rate, coding.bitrate, data)
        return b"".join(twolame.encode(pcm, coding.sample_rate, coding.bitrate)[1:-1])

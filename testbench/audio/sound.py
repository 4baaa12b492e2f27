"""What a service sounds like: tones, a WAV file or speech, changing at given times."""

import io
import math
import subprocess
import wave
from collections.abc import Hashable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
import soxr
from numpy.typing import NDArray

Pcm = NDArray[np.float64]  # a row for each sample, a column for each channel; full scale is 1

TONE_LEVEL = 0.25
_CROSSFADE = 0.01
_PAUSE_AFTER_SPEECH = 1.0


@dataclass(frozen=True)
class Tones:
    """One sine on each side, in whole hertz; 0 is silence."""

    left: int = 0
    right: int = 0

    def __str__(self) -> str:
        if self.left == self.right:
            return f"{self.left} Hz" if self.left else "silence"
        return f"{self.left} and {self.right} Hz"


@dataclass(frozen=True)
class Recording:
    """A WAV file, played over and over."""

    path: Path


@dataclass(frozen=True)
class Speech:
    """A text that espeak-ng says over and over."""

    text: str
    voice: str = "en"


Source = Tones | Recording | Speech


@dataclass(frozen=True)
class Cue:
    source: Source
    at: float = 0.0


def render(cues: tuple[Cue, ...], rate: int, start: int, stop: int) -> Pcm:
    """Stereo samples from `start` to `stop`. Any stretch can be had, in any order."""
    indices = np.arange(start, stop)
    pcm = np.zeros((stop - start, 2))
    for cue in _audible(cues, rate, start, stop):
        since = indices - round(cue.at * rate)
        share = 0.5 - 0.5 * np.cos(np.pi * np.clip(since / (_CROSSFADE * rate), 0, 1))
        if isinstance(cue.source, Tones):
            cycles = np.outer(indices, (cue.source.left, cue.source.right)) % rate / rate
            samples = TONE_LEVEL * np.sin(2 * np.pi * cycles)
        else:
            samples = np.take(clip(cue.source, rate), since, axis=0, mode="wrap")
        pcm += (samples - pcm) * (share[:, None] if cue.at else 1)
    return pcm


def repeat_key(cues: tuple[Cue, ...], rate: int, start: int, stop: int) -> Hashable | None:
    """A key that stretches of steady tones share if they have the same samples, else None."""
    first, *others = _audible(cues, rate, start, stop) or [Cue(Tones())]
    tones = first.source
    if others or not isinstance(tones, Tones) or not _settled(first, rate, start):
        return None
    return tones, start % (rate // math.gcd(rate, tones.left, tones.right))


def _settled(cue: Cue, rate: int, sample: int) -> bool:
    return not cue.at or (cue.at + _CROSSFADE) * rate <= sample


def _audible(cues: tuple[Cue, ...], rate: int, start: int, stop: int) -> list[Cue]:
    audible: list[Cue] = []
    for cue in cues:
        if _settled(cue, rate, start):
            audible = [cue]
        elif cue.at * rate < stop:
            audible.append(cue)
    return audible


@lru_cache(maxsize=16)
def clip(source: Recording | Speech, rate: int) -> Pcm:
    """One pass of a recording or a speech, in stereo."""
    if isinstance(source, Recording):
        pcm, own_rate = decode_wav(source.path.read_bytes(), str(source.path))
    else:
        pcm, own_rate = decode_wav(_speak(source), "espeak-ng's output")
        pcm = np.pad(pcm * 0.7, ((0, int(_PAUSE_AFTER_SPEECH * own_rate)), (0, 0)))
    return resampled(pcm.astype(np.float64), own_rate, rate)


def resampled(pcm: NDArray[np.floating], rate: int, new_rate: int) -> Pcm:
    converted: Pcm = pcm if rate == new_rate else soxr.resample(pcm, rate, new_rate)  # type: ignore[assignment]
    return converted


def decode_wav(data: bytes, name: str) -> tuple[NDArray[np.float32], int]:
    """The first two channels of a PCM WAV file (mono is doubled), and its sample rate."""
    if data[20:22] == b"\xfe\xff" and data[44:46] == b"\1\0":
        data = data[:20] + b"\1\0" + data[22:]  # extensible PCM, which `wave` refuses before 3.12
    try:
        with wave.open(io.BytesIO(data)) as file:
            channels, width, rate = file.getnchannels(), file.getsampwidth(), file.getframerate()
            raw = file.readframes(min(file.getnframes(), len(data)))
    except (wave.Error, EOFError, RuntimeError) as error:
        cause = str(error) or "it is cut short"
        raise ValueError(f"{name} is not a WAV file of whole-number PCM: {cause}") from None
    count = len(raw) // (channels * width)
    if not count or not 4000 <= rate <= 384_000:
        raise ValueError(f"{name} holds no sound that can be used")
    octets = np.frombuffer(raw, np.uint8, count * channels * width).reshape(count, channels, width)
    octets = octets[:, :2] if channels > 1 else octets[:, [0, 0]]
    if width == 1:
        octets = np.concatenate([np.zeros_like(octets), octets ^ np.uint8(0x80)], axis=2)
    pcm = np.ascontiguousarray(octets[:, :, -2:]).view("<i2")[:, :, 0].astype(np.float32)
    pcm /= 32768
    return pcm, rate


def _speak(speech: Speech) -> bytes:
    command = ["espeak-ng", "--stdout", "--stdin", "-b", "1", "-v", speech.voice]
    try:
        done = subprocess.run(command, input=speech.text.encode(), capture_output=True)
    except FileNotFoundError:
        raise ValueError("speech needs espeak-ng: install the package of that name") from None
    if done.returncode:
        raise ValueError(f"espeak-ng failed: {done.stderr.decode(errors='replace').strip()}")
    return done.stdout

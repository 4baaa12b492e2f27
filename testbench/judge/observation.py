"""All that the judge gets to see: a WAV file and, if there is one, an event log."""

import json
import math
import wave
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import numpy as np

from testbench.audio.sound import decode_wav, resampled
from testbench.judge.hearing import RATE, Samples

Event = dict[str, Any]

_TEXT_FIELDS = ("label", "reason", "state", "source", "text")


@dataclass(frozen=True)
class Observation:
    pcm: Samples  # 48 kHz stereo, from t = 0
    events: list[Event] | None  # in order of time; None if only the sound was recorded


def observe(wav: Path, log: Path | None, offset: float = 0, log_offset: float = 0) -> Observation:
    """The offsets are the times in the two files at which the stopwatch was started."""
    events = [{**e, "t": e["t"] - log_offset} for e in read_events(log)] if log else None
    pcm = _read_sound(wav)
    shift = round(offset * RATE)
    if shift < 0:
        pcm = cast(Samples, np.pad(pcm, ((-shift, 0), (0, 0))))
    return Observation(pcm[max(0, shift) :], events)


def _read_sound(path: Path) -> Samples:
    """What needs no conversion stays on disk, since an hour of it is 700 MB."""
    with path.open("rb") as file, suppress(wave.Error, EOFError, RuntimeError, ValueError):
        with wave.open(file) as header:
            form, frames, start = header.getparams()[:3], header.getnframes(), file.tell()
        if form == (2, 2, RATE) and (frames := min(frames, (path.stat().st_size - start) // 4)):
            return np.asarray(np.memmap(file, "<i2", "r", start, (frames, 2)))
    pcm, rate = decode_wav(path.read_bytes(), str(path))
    return resampled(pcm, rate, RATE).astype(np.float32, copy=False)


def read_events(path: Path) -> list[Event]:
    try:
        text = path.read_text(encoding="utf-8-sig")
    except UnicodeDecodeError:
        raise ValueError(f"{path}: this is not UTF-8; save it as UTF-8") from None
    events = []
    for number, line in enumerate(text.split("\n"), start=1):
        if line.strip():
            try:
                events.append(_checked(json.loads(line)))
            except (ValueError, RecursionError, OverflowError) as error:
                raise ValueError(f"{path}, line {number}: not an event: {error}") from None
    return sorted(events, key=lambda event: event["t"])


def _checked(event: object) -> Event:
    if not isinstance(event, dict) or not isinstance(event.get("event"), str):
        raise ValueError('it must be a JSON object with "t" and "event"')
    if type(event.get("t")) not in (int, float) or not math.isfinite(event["t"]):
        raise ValueError('"t" must be a number of seconds')
    for field in _TEXT_FIELDS:
        if not isinstance(event.get(field), str | None):
            raise ValueError(f'"{field}" must be text')
    return event

"""The sound and the events of several runs of a receiver, on one stopwatch."""

import json
import wave
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from testbench.audio.sound import decode_wav
from testbench.judge.hearing import RATE
from testbench.judge.observation import read_events
from testbench.multiplex.ensemble import Span

_FADE = RATE // 100  # samples; switching off is not what is judged for clicks


def splice(runs: Sequence[tuple[Span, Path, Path]], wav: Path, log: Path) -> None:
    """Each run has its time on the stopwatch, its WAV and its log. Between them all is dark."""
    events = []
    with wave.open(str(wav), "wb") as out:
        out.setparams((2, 2, RATE, 0, "NONE", ""))
        for span, own_wav, own_log in runs:
            out.writeframes(bytes(4 * (round(span.start * RATE) - out.tell())))
            pcm, _ = decode_wav(own_wav.read_bytes(), str(own_wav))
            pcm = pcm[: round(span.stop * RATE) - out.tell()].copy()
            pcm[-_FADE:] *= np.hanning(2 * _FADE)[_FADE:, None][-len(pcm) :]
            out.writeframes(np.clip(np.round(pcm * 32768), -32768, 32767).astype("<i2").tobytes())
            events += [{**event, "t": event["t"] + span.start} for event in read_events(own_log)]
            events.append({"t": span.stop, "event": "playing", "label": None, "alert": False})
    log.write_text("".join(f"{json.dumps(event)}\n" for event in events), encoding="utf-8")

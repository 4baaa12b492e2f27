"""A WAV file in place of the loudspeaker. Sample n is what sounds at t = n / 48000."""

import contextlib
import struct
from pathlib import Path

from vehicle.core.playout.stereo import RATE, Stereo
from vehicle.sound.pcm import SAMPLE_BYTES, to_pcm
from vehicle.sound.sink import USUAL_AHEAD

_HEADER = struct.Struct("<4sI4s4sIHHIIHH4sI")
_BATCH = RATE // 2  # samples; a write to a file costs much the same whatever its size
_UNKNOWN = 0xFFFFFFFF - _HEADER.size  # players then read to the end, as they do of a pipe


def _header(size: int) -> bytes:
    size = min(size, _UNKNOWN) // SAMPLE_BYTES * SAMPLE_BYTES
    riff = (b"RIFF", size + _HEADER.size - 8, b"WAVE")
    form = (b"fmt ", 16, 1, 2, RATE, RATE * SAMPLE_BYTES, SAMPLE_BYTES, 16)
    return _HEADER.pack(*riff, *form, b"data", size)


class WavSink:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._file = path.open("wb", buffering=0)
        self._file.write(_header(_UNKNOWN))
        self._written = 0
        self._gathered: list[bytes] = []
        self._saved = 0  # samples, of those written
        self._batch = _BATCH if self._file.seekable() else 0  # a player on a pipe cannot wait
        self.fault: str | None = None

    def wanted(self, now: float, ahead: float = USUAL_AHEAD) -> int:
        return max(round((now + ahead) * RATE) - self._written, 0)

    def write(self, samples: Stereo, alert: bool) -> None:
        self._gathered.append(to_pcm(samples))
        self._written += len(samples)
        if alert or self._written - self._saved >= self._batch:
            self._save()

    def _save(self) -> None:
        data = b"".join(self._gathered)
        try:
            if self.fault and self._file.seekable():  # what was lost stays as silence
                self._file.seek(_HEADER.size + SAMPLE_BYTES * self._saved)
            whole = self._file.write(data) == len(data)
            self.fault = None if whole else f"{self._path}: no space left"
        except OSError as error:
            self.fault = f"{self._path}: {error.strerror}"
        self._gathered, self._saved = [], self._written

    def close(self) -> None:
        if self._gathered:
            self._save()
        with self._file, contextlib.suppress(OSError):  # a pipe keeps the open-ended header
            size = max(0, self._file.tell() - _HEADER.size)
            self._file.seek(0)
            self._file.write(_header(size))

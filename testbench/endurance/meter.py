"""Listens to the receiver through a pipe, and reads what it uses from /proc and the disk."""

import fcntl
import os
import re
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

import numpy as np
from tqdm import tqdm

from testbench.rigs.receiver import Receiver
from testbench.scenario.model import Scenario
from vehicle.core.playout.stereo import RATE
from vehicle.runtime import kept_files
from vehicle.runtime.logbook import pages
from vehicle.runtime.store import FILE_NAME

_APART = (kept_files.FOLDER, pages.FOLDER)
_WAV_HEADER = 44
_EVERY = 5  # seconds of sound from one reading to the next
_HOP, _WINDOW = 2400, 960  # samples: a look at the tone every 50 ms, to the nearest 50 Hz
_CHANGE_COUNTER = slice(24, 28)  # of SQLite's file header


@dataclass(frozen=True)
class Usage:
    t: int
    memory: int  # resident, in bytes
    threads: int
    descriptors: int
    state: int  # bytes, with slides but without the next two
    sound: int  # bytes of kept warnings
    logbook: int  # bytes
    saves: int  # transactions so far
    log: int  # bytes


@dataclass(frozen=True)
class MeteredReceiver(Receiver):
    usage: list[Usage] = field(default_factory=list)
    tones: list[tuple[float, int]] = field(default_factory=list)  # each change; 0 Hz is silence

    @contextmanager
    def running(
        self,
        scenario: Scenario,
        options: Sequence[str],
        env: Mapping[str, str] | None = None,
        loudspeaker: bool = False,
    ) -> Iterator[subprocess.Popen[bytes]]:
        os.mkfifo(self.wav)
        with (
            os.fdopen(os.open(self.wav, os.O_RDONLY | os.O_NONBLOCK), "rb") as sound,
            ThreadPoolExecutor(1) as pool,
            self.wav.open("wb"),  # so that the pipe does not end before the receiver opens it
            super().running(scenario, options, env, loudspeaker) as process,
        ):
            os.set_blocking(sound.fileno(), True)
            with suppress(OSError):
                fcntl.fcntl(sound, fcntl.F_SETPIPE_SZ, 1 << 20)
            listener = pool.submit(self._listen, sound, process.pid, scenario.duration)
            yield process
        listener.result()

    def _listen(self, sound: BinaryIO, pid: int, duration: float) -> None:
        sound.read(_WAV_HEADER)
        t, size = 0, 4 * RATE * _EVERY
        with tqdm(total=duration, unit=" s", disable=None, leave=False) as progress:
            while len(data := sound.read(size)) == size:
                self._note_tones(t, data)
                t += _EVERY
                progress.update(_EVERY)
                if t < duration - 2 * _EVERY:  # later it may be shutting down
                    with suppress(OSError, LookupError):  # it has ended; the rig says how
                        self.usage.append(self._read_usage(t, Path(f"/proc/{pid}")))

    def _note_tones(self, t: float, data: bytes) -> None:
        windows = np.frombuffer(data, "<i2")[::2].reshape(-1, _HOP)[:, :_WINDOW]
        spectra = np.abs(np.fft.rfft(windows.astype(np.float32)))
        loud = spectra.max(axis=1) > 2000 * _WINDOW
        for index, hz in enumerate((spectra.argmax(axis=1) * loud * RATE // _WINDOW).tolist()):
            if not self.tones or hz != self.tones[-1][1]:
                self.tones.append((t + index * _HOP / RATE, hz))

    def _read_usage(self, t: int, process: Path) -> Usage:
        status = dict(re.findall(r"(\w+):\s+(\d+)", (process / "status").read_text()))
        state = self.folder / "state"
        with (state / FILE_NAME).open("rb") as file:
            saves = int.from_bytes(file.read(_CHANGE_COUNTER.stop)[_CHANGE_COUNTER])
        sound, logbook = _size(state / kept_files.FOLDER), _size(state / pages.FOLDER)
        return Usage(
            t,
            int(status["VmRSS"]) * 1024,
            int(status["Threads"]),
            len(list((process / "fd").iterdir())),
            sum(_size(path) for path in state.iterdir() if path.name not in _APART),
            sound,
            logbook,
            saves,
            self.events.stat().st_size + self.log.stat().st_size,
        )


def _size(path: Path) -> int:
    """Of a file, or of all within a folder."""
    return sum(each.stat().st_size for each in (path, *path.rglob("*")) if each.is_file())

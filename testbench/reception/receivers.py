"""The receivers under test. Each takes samples and returns the sound that it made of them."""

import shutil
import subprocess
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from testbench.against import Installed
from testbench.reception.programme import LABEL, SUBCHANNEL
from tuners.channels import BAND_III
from tuners.common import content
from tuners.dab.iq_link import IqLink
from tuners.dab.link import FRAME_SECONDS
from tuners.dab.ofdm.mode_i import FRAME
from tuners.diversity import Tuners
from tuners.frontend import SAMPLE_RATE, RawIq
from tuners.tuner import Tuner

Sound = NDArray[np.float32]

WELLE = "welle-cli"
_WAV_HEADER = 44
_WELLE_SLACK = 3.0  # seconds; it starts the file again, but gets no further than the lead-in
_FROM_FILES = f"""
import sys, numpy
from testbench.reception.receivers import dabwarn
def blocks(path):
    with open(path, "rb") as file:
        while block := file.read({2 * FRAME}):
            yield numpy.frombuffer(block, numpy.uint8)
sys.stdout.buffer.write(dabwarn(*map(blocks, sys.argv[1:])).tobytes())
"""


class _Frontend:
    """Gives the block that it was last handed."""

    fault = None

    def __init__(self) -> None:
        self.blocks: list[RawIq | None] = []

    def tune(self, frequency_hz: int | None, now: float) -> None:
        """There is only one channel."""

    def read(self, now: float) -> list[RawIq | None]:
        blocks, self.blocks = self.blocks, []
        return blocks

    def locked(self, offset_hz: float) -> None:
        """It has no crystal to trim."""

    def close(self) -> None:
        """It holds nothing."""


def dabwarn(*aerials: Iterable[RawIq]) -> Sound:
    """With a tuner for each aerial, whose blocks are 96 ms long."""
    frontends = [_Frontend() for _ in aerials]
    tuners = Tuners(Tuner("", IqLink(frontend)) for frontend in frontends)
    channel = next(iter(BAND_III))
    for tuner in tuners:
        tuner.second_tries = {channel: {None, SUBCHANNEL}}  # as for a warning
    tasks = [(channel, {SUBCHANNEL: 0.0})] * len(aerials)
    tuners.follow(tasks, 0.0)
    sound = [np.zeros((0, 2), np.float32)]
    for number, blocks in enumerate(zip(*aerials, strict=False), start=1):
        for frontend, block in zip(frontends, blocks, strict=True):
            frontend.blocks = [block]
        tuners.poll(number * FRAME_SECONDS)
        decoded = tuners.follow(tasks, number * FRAME_SECONDS)
        sound += [item.samples for _, _, item in decoded if isinstance(item, content.Sound)]
        if tuners.failure:
            raise RuntimeError(tuners.failure)
    for tuner in tuners:
        tuner.close()
    return np.concatenate(sound)


def other_commit(other: Installed, recordings: Sequence[Path]) -> Sound:
    """What that commit's `dabwarn` function makes of a file for each aerial."""
    done = subprocess.run([*other.python, "-c", _FROM_FILES, *recordings], capture_output=True)
    if done.returncode:
        cause = "".join(done.stderr.decode(errors="replace").strip().splitlines()[-1:])
        raise ValueError(f"{other.name} could not receive the signal ({cause})")
    return np.frombuffer(done.stdout, np.float32).reshape(-1, 2)


def require_welle() -> None:
    if not shutil.which(WELLE):
        raise ValueError(f"{WELLE} is missing: apt install welle.io")


def welle(recording: Path) -> Sound:
    """This takes as long as the recording lasts."""
    with welle_playing(recording):
        time.sleep(recording.stat().st_size / 2 / SAMPLE_RATE + _WELLE_SLACK)
    return welle_sound(recording.parent)


@contextmanager
def welle_playing(recording: Path) -> Iterator[int]:
    """Play a file named *.u8.iq over and over, writing beside it. Yields the process's id."""
    with subprocess.Popen(
        [WELLE, "-T", "-D", "-f", recording.name],
        cwd=recording.parent,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    ) as process:
        try:
            yield process.pid
        finally:
            process.kill()  # it does not read its input until it has found an ensemble


def welle_sound(folder: Path, label: str = LABEL) -> Sound:
    """What welle-cli has dumped so far. It fills in the WAV header only when it quits."""
    data = b"".join(path.read_bytes()[_WAV_HEADER:] for path in folder.glob(f"{label}*.wav"))
    pcm = np.frombuffer(data, "<i2", len(data) // 4 * 2).reshape(-1, 2).astype(np.float32)
    pcm /= 32768
    return pcm

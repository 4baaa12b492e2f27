"""Runs `dabwarn run` as a user would, and reads what it leaves."""

import json
import subprocess
import sys
import wave
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from testbench.judge.hearing import listen

DABWARN = Path(sys.executable).with_name("dabwarn")
BERLIN, MUNICH = "52.516338,13.377699", "48.137,11.575"


@dataclass
class Run:
    events: list
    wav: Path

    def named(self, name):
        return [event for event in self.events if event["event"] == name]

    @property
    def pcm(self):
        with wave.open(str(self.wav)) as file:
            assert (file.getframerate(), file.getnchannels(), file.getsampwidth()) == (48000, 2, 2)
            data = file.readframes(file.getnframes())
        return np.frombuffer(data, "<i2").reshape(-1, 2).astype(np.float32) / 32768

    def heard(self):
        """(start, left Hz, right Hz) of each stretch, with no click or noise anywhere."""
        hearing = listen(self.pcm)
        assert hearing.artefacts == []
        return [
            (part.start, round(part.value.left, -1), round(part.value.right, -1))
            for part in hearing.stretches
            if part.value.left or part.stop - part.start > 0.05  # not the dip between two fades
        ]


def run(folder, *options, program=DABWARN, fast=True, bus="none"):
    wav = folder / "out.wav"
    (folder / "settings.toml").touch()
    command = [program, "run", f"--state={folder / 'state'}", f"--wav={wav}", "--events=-"]
    command += [f"--config={folder / 'settings.toml'}", f"--bus={bus}", *["--fast"] * fast]
    done = subprocess.run([*command, *options], capture_output=True, cwd=folder, timeout=200)
    assert done.returncode == 0, done.stderr
    return Run([json.loads(line) for line in done.stdout.splitlines()], wav)

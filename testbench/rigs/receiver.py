"""The device under test: `dabwarn run` as a process of its own."""

import shutil
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from testbench.isdb import write_ts
from testbench.scenario.model import Scenario

_PATIENCE = 120.0  # seconds, beyond three times the scenario's length


@dataclass(frozen=True)
class Outcome:
    """What a rig saw of a run, apart from the sound and the events."""

    faults: list[str]
    lag: float = 0.0  # the stopwatch's reading at the receiver's t = 0
    lateness: float = 0.0  # the worst with which the bench served samples in real time


@dataclass(frozen=True)
class Receiver:
    """Everything that it reads and writes is in `folder`, so it starts with no stored state."""

    folder: Path
    command: Sequence[str] = ()

    @property
    def wav(self) -> Path:
        return self.folder / "sound.wav"

    @property
    def events(self) -> Path:
        return self.folder / "events.jsonl"

    @property
    def log(self) -> Path:
        return self.folder / "receiver.log"

    @contextmanager
    def running(
        self,
        scenario: Scenario,
        options: Sequence[str],
        env: Mapping[str, str] | None = None,
        loudspeaker: bool = False,
    ) -> Iterator[subprocess.Popen[bytes]]:
        listener, settings = scenario.listener, self.folder / "settings.toml"
        settings.write_text(listener.settings, encoding="utf-8")
        command = [*(self.command or [_dabwarn()]), "run", *options]
        command += [f"--state={self.folder / 'state'}", f"--config={settings}"]
        command += [f"--events={self.events}", f"--until={scenario.duration:.3f}"]
        command += [] if loudspeaker else [f"--wav={self.wav}"]
        command += [f"--service={listener.service}"] if listener.service else []
        command += [f"--profile={listener.profile}"] if listener.profile != "vehicle" else []
        if scenario.isdb is not None:
            write_ts(self.folder / "television.ts", scenario.isdb, scenario.duration + 1)
            command.append(f"--ts={self.folder / 'television.ts'}")
        self.events.write_bytes(b"")
        with self.log.open("wb") as log:
            process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=env
            )
        try:
            yield process
        finally:
            stop(process)

    def wait(self, process: subprocess.Popen[bytes], scenario: Scenario) -> list[str]:
        """What was wrong with the way it ended."""
        try:
            status = process.wait(3 * scenario.duration + _PATIENCE)
        except subprocess.TimeoutExpired:
            return ["the receiver hung"]
        said = self.log.read_text(errors="replace").strip().splitlines()
        return [f"the receiver ended with status {status}: {''.join(said[-1:])}"] if status else []


def stop(process: subprocess.Popen[bytes]) -> None:
    process.terminate()
    try:
        process.wait(5)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


def _dabwarn() -> str:
    """The one installed with the bench, even if its folder is not on the path."""
    for folder in (Path(sys.executable).parent, Path(sys.argv[0]).parent, None):
        if found := shutil.which("dabwarn", path=folder):
            return found
    raise ValueError("dabwarn is not installed; name a receiver with --receiver")

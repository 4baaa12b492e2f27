"""How long the light commands take."""

import subprocess
import time
from collections.abc import Iterator, Mapping, Sequence

from testbench.rigs.private_bus import private_bus
from testbench.rigs.replay import replay_options
from testbench.rigs.setup import Setup
from testbench.speed import band
from testbench.speed.figure import Figure
from testbench.speed.job import Job

_COMMANDS = (("--help",), ("locate", "52.516338,13.377699"), ("ctl", "status"))
_TRIES = 7
_RECEIVER_SECONDS = 60


def light_commands(job: Job) -> Iterator[Figure]:
    """With a receiver running, so that `ctl` has one to ask."""
    scenario, receiver = band.scenario(_RECEIVER_SECONDS, band.HOME), job.receiver()
    with (
        private_bus() as bus,
        replay_options(scenario, Setup(), receiver.folder) as options,
        receiver.running(scenario, [*options, "--bus=session"], bus.env) as process,
    ):
        while b"playing" not in receiver.events.read_bytes() and process.poll() is None:
            time.sleep(0.1)
        assert isinstance(process.args, list)
        for words in _COMMANDS:
            seconds = min(_time([process.args[0], *words], bus.env) for _ in range(_TRIES))
            yield Figure(f"dabwarn {words[0]}", seconds, "s", 0.25)


def _time(command: Sequence[str], env: Mapping[str, str]) -> float:
    began = time.perf_counter()
    done = subprocess.run(command, env=env, capture_output=True, text=True)
    if done.returncode:
        raise ValueError(f"no figure can be given: {done.stderr.strip()}")
    return time.perf_counter() - began

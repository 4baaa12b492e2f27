"""The rigs that need no real time: ETI files, or IQ streamed through named pipes."""

import os
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from testbench.gnss.sentences import write_log
from testbench.rf.transmit import Cu8, transmit
from testbench.rigs.player import as_file, played
from testbench.rigs.receiver import Outcome, Receiver
from testbench.rigs.setup import Setup
from testbench.scenario.model import Scenario


def run_replay(scenario: Scenario, setup: Setup, receiver: Receiver) -> Outcome:
    with (
        replay_options(scenario, setup, receiver.folder) as options,
        receiver.running(scenario, [*options, "--fast", "--bus=none"]) as process,
    ):
        return Outcome(receiver.wait(process, scenario))


@contextmanager
def replay_options(scenario: Scenario, setup: Setup, folder: Path) -> Iterator[list[str]]:
    """The options that give `dabwarn run` the scenario's band, position and user."""
    nmea = folder / "gnss.nmea"
    write_log(nmea, scenario.listener.route, scenario.duration)
    options = [f"--nmea={nmea}"]
    options += [f"--at={action.at:.3f}={action}" for action in scenario.listener.actions]
    with ExitStack() as stack:
        for index, generator in enumerate(scenario.generators):
            if setup.rig == "eti":
                path = as_file(generator, scenario.duration, folder, setup.streams)
            else:
                path = folder / f"{generator.channel}.cu8"
                blocks = transmit(played(generator, setup.streams), setup.channel_for(index))
                stack.enter_context(_pipe(path, blocks))
            options.append(f"--air={generator.channel}={path}")
        yield options


@contextmanager
def _pipe(path: Path, blocks: Iterable[Cu8]) -> Iterator[None]:
    """Each pipe has a thread, because the receiver reads one only while a tuner is on it."""

    def feed() -> None:
        with suppress(BrokenPipeError), path.open("wb") as pipe:
            for block in blocks:
                pipe.write(block.data)

    path.unlink(missing_ok=True)
    os.mkfifo(path)
    with ThreadPoolExecutor(1) as pool:
        feeder = pool.submit(feed)
        try:
            yield
        finally:
            while wait([feeder], 0.05).not_done:  # it may still wait for a reader that never came
                os.close(os.open(path, os.O_RDONLY | os.O_NONBLOCK))
            path.unlink()
        feeder.result()

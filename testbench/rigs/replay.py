"""The rigs that need no real time: ETI or IQ, streamed through named pipes."""

import math
import os
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path

from testbench.gnss.sentences import write_log
from testbench.rigs.air import (
    EVERY_TUNER,
    channel_frames,
    dab_samples,
    fm_samples,
    level_dbm,
    own_airs,
)
from testbench.rigs.player import ready_file
from testbench.rigs.receiver import Outcome, Receiver
from testbench.rigs.setup import Setup
from testbench.scenario.model import Generator, Loss, Scenario, loss_db

_PIPE_BYTES = 1 << 16


def run_replay(scenario: Scenario, setup: Setup, receiver: Receiver) -> Outcome:
    with (
        replay_options(scenario, setup, receiver.folder) as options,
        receiver.running(scenario, [*options, "--fast", "--bus=none"]) as process,
    ):
        return Outcome(receiver.wait(process, scenario))


@contextmanager
def replay_options(scenario: Scenario, setup: Setup, folder: Path) -> Iterator[list[str]]:
    """The options that give `dabwarn run` the scenario's band, position and user."""
    options = [f"--at={action.at:.3f}={action}" for action in scenario.listener.actions]
    if route := scenario.listener.route:
        write_log(folder / "gnss.nmea", route, scenario.duration)
        options.append(f"--nmea={folder / 'gnss.nmea'}")
    if scenario.listener.tuners:
        options.append(f"--air-tuners={scenario.listener.tuners}")
    with ExitStack() as stack:
        for tuner in (EVERY_TUNER, *own_airs(scenario, setup)):
            options += _air_options(scenario, setup, tuner, folder, stack)
        yield options


def _air_options(
    scenario: Scenario, setup: Setup, tuner: int, folder: Path, stack: ExitStack
) -> Iterator[str]:
    """What one tuner hears. `stack` closes the pipes."""
    suffix, heard = "" if tuner == EVERY_TUNER else f"@{tuner}", scenario.heard_by(tuner)
    samples = fm_samples(scenario, tuner)
    samples |= dab_samples(scenario, setup, tuner) if setup.rig == "rf" else {}
    for channel, blocks in samples.items():
        name = channel + suffix
        path = stack.enter_context(_pipe(folder / f"{name}.cu8", (b.data for b in blocks)))
        yield f"--air={name}={path}"
    for channel, sharing in heard.channels.items() if setup.rig == "eti" else ():
        name = channel + suffix
        path = stack.enter_context(_eti(folder / f"{name}.eti", sharing, scenario, setup))
        yield f"--air={name}={path}"
        yield from _level_options(name, sharing, heard.listener.losses)


def _eti(
    path: Path, sharing: list[Generator], scenario: Scenario, setup: Setup
) -> AbstractContextManager[Path]:
    if len(sharing) == 1 and (ready := ready_file(sharing[0], scenario.duration, setup.streams)):
        return nullcontext(ready)
    return _pipe(path, channel_frames(sharing, setup.streams))


def _level_options(name: str, sharing: list[Generator], losses: Sequence[Loss]) -> Iterator[str]:
    times = {t for one in sharing for t in one.moments if one.levels or len(sharing) > 1}
    times |= {t for loss in losses for t in (loss.span.start, loss.span.stop) if t < math.inf}
    for t in sorted(times):
        yield f"--level={t:.3f}={name}:{level_dbm(sharing, t) - loss_db(losses, t):g}"


@contextmanager
def _pipe(path: Path, blocks: Iterable[bytes | memoryview]) -> Iterator[Path]:
    """Each pipe has a thread, because the receiver reads one only while a tuner is on it."""

    def feed() -> None:
        with suppress(BrokenPipeError), path.open("wb", buffering=_PIPE_BYTES) as pipe:
            pipe.writelines(blocks)

    path.unlink(missing_ok=True)
    os.mkfifo(path)
    with ThreadPoolExecutor(1) as pool:
        feeder = pool.submit(feed)
        try:
            yield path
        finally:
            while wait([feeder], 0.05).not_done:  # it may still wait for a reader that never came
                os.close(os.open(path, os.O_RDONLY | os.O_NONBLOCK))
            path.unlink()
        feeder.result()

"""CPU and memory of `dabwarn run`: one tuner plays, the other scans and watches."""

import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from testbench.judge.observation import read_events
from testbench.reception.receivers import welle_playing, welle_sound
from testbench.rigs.band import Band, on_air
from testbench.rigs.private_bus import private_bus
from testbench.rigs.receiver import Receiver
from testbench.rigs.replay import replay_options
from testbench.rigs.setup import Setup
from testbench.scenario.model import TEST_POSITION, Generator, Scenario
from testbench.sound_server import SoundServer
from testbench.speed import band
from testbench.speed.figure import Figure
from testbench.speed.job import Job, compared
from testbench.speed.usage import Usage, usage_of

_WAV_BYTES_A_SECOND = 4 * 48_000
_SAMPLE_SECONDS = 0.2
_CHECK_SECONDS = 5  # a run goes on for so long, for its sound to be recorded
_POSITION = "--position={},{}".format(*TEST_POSITION)
_MEMORY = (90, 60)  # MB: must and aim
_CPU_RATIO = 1.3  # to another commit
_GROWTH = (1.5, 1.2)  # runs that do the same work differ by a fifth on a busy machine


@dataclass(frozen=True)
class Run:
    seconds: float
    samples: Sequence[tuple[float, Usage]]  # by the seconds of sound written so far

    @property
    def peak_mb(self) -> float:
        return max(usage.peak_mb for _, usage in self.samples)

    @property
    def core_share(self) -> float:
        """Of the whole run, start-up included."""
        return self.samples[-1][1].cpu_seconds / self.seconds

    def core_share_between(self, start: float, stop: float) -> float:
        """`start` and `stop` are fractions of the run."""
        times, cpu = zip(*((t, usage.cpu_seconds) for t, usage in self.samples), strict=True)
        before, after = np.interp((start * self.seconds, stop * self.seconds), times, cpu).tolist()
        return float((after - before) / (stop - start) / self.seconds)


def two_tuners(job: Job) -> Iterator[Figure]:
    """Beside the other commit if there is one, and else beside welle-cli."""
    generators = (band.HOME, band.other())
    scenario, air = (
        band.scenario(job.seconds, *generators),
        _air(generators, job.seconds, job.folder),
    )

    def measure(job: Job) -> Iterator[Figure]:
        run = _watch(job.receiver(), scenario, air)
        yield Figure("CPU of dabwarn, two tuners", 100 * run.core_share, "%")
        yield Figure("Peak memory", run.peak_mb, "MB", *_MEMORY)

    cpu, memory = compared(measure, job, at_once=True)
    yield from (cpu, memory)
    if cpu.before is not None:
        yield Figure("CPU, as a ratio to the other commit", cpu.value / cpu.before, "", _CPU_RATIO)
        return
    with welle_playing(band.record(band.HOME, job.seconds, job.folder)) as pid:
        time.sleep(job.seconds)
        welle = usage_of(pid)
    if not welle_sound(job.folder, band.PROGRAMME.label).any():
        raise ValueError(
            "welle-cli played nothing, so its CPU time is no measure: try more --seconds"
        )
    welle_percent = 100 * welle.cpu_seconds / job.seconds
    yield Figure("CPU of welle-cli, one tuner", welle_percent, "%")
    yield Figure("CPU, as a ratio to welle-cli", cpu.value / welle_percent)
    yield Figure("Peak memory of welle-cli", welle.peak_mb, "MB")


def with_devices(job: Job) -> Iterator[Figure]:
    """What a user pays: the samples come over rtl_tcp, and the sound goes to a sound server."""
    seconds = job.seconds
    scenario = band.scenario(seconds + _CHECK_SECONDS, band.HOME, band.other())
    receiver, air = job.receiver(), Band(scenario, Setup("live", band.CHANNEL))
    with closing(SoundServer()) as server, private_bus() as bus, on_air(air) as tuners:
        server.start()
        options = [*(f"--tuner={url}" for url in tuners), _POSITION, "--bus=session"]
        env = bus.env | server.env
        with receiver.running(scenario, options, env, loudspeaker=True) as process:
            readings = []
            for _ in range(2):
                time.sleep(seconds / 2)
                readings.append([usage_of(pid) for pid in (process.pid, *server.pids)])
            server.record()  # only now, since recording makes the server wake more often
            time.sleep(1)
            playing = np.abs(server.heard()).max() > 0.01
            _require_work(receiver, receiver.wait(process, scenario), playing)
    own, *servers = (
        100 * (late.cpu_seconds - early.cpu_seconds) / (seconds / 2)
        for early, late in zip(*readings, strict=True)
    )
    whole, name = readings[-1][0], "With rtl_tcp and a sound server"
    yield Figure(f"{name}: CPU, with start-up", 100 * whole.cpu_seconds / seconds, "%")
    yield Figure(f"{name}: CPU in the second half", own, "%")
    yield Figure(f"{name}: the server's own CPU", sum(servers), "%")
    yield Figure(f"{name}: peak memory", whole.peak_mb, "MB", *_MEMORY)


def with_more_on_air(job: Job) -> Iterator[Figure]:
    """The three run at once, so that whatever else the machine is doing falls on all alike."""
    seconds = job.seconds / 2  # ten recordings take 41 MB for each second
    bands = {
        "": (band.HOME, band.other()),
        "64 services in each ensemble": (band.crowded(band.HOME), band.crowded(band.other())),
        "10 ensembles": (band.HOME, *map(band.other, range(1, 10))),
    }
    airs = {name: _air(generators, seconds, job.folder) for name, generators in bands.items()}
    with ThreadPoolExecutor(len(bands)) as pool:
        runs = {
            name: pool.submit(_watch, job.receiver(), band.scenario(seconds, *bands[name]), air)
            for name, air in airs.items()
        }
    usual = runs.pop("").result().core_share_between(0.1, 1)
    for name, future in runs.items():
        ratio = future.result().core_share_between(0.1, 1) / usual
        yield Figure(f"{name}: CPU, as a ratio", ratio, "", *_GROWTH)
        yield Figure(f"{name}: peak memory", future.result().peak_mb, "MB", *_MEMORY)


def for_longer(job: Job) -> Iterator[Figure]:
    """With --fast and through pipes, which would otherwise take ten minutes and 5 GB."""
    scenario = band.scenario(10 * job.seconds, band.HOME, band.other())
    receiver = job.receiver()
    with replay_options(scenario, Setup("rf", band.CHANNEL), receiver.folder) as options:
        run = _watch(receiver, scenario, [*options, "--fast"])
    ratio = run.core_share_between(0.7, 1) / run.core_share_between(0.05, 0.35)
    early_mb = max(usage.peak_mb for t, usage in run.samples if t <= job.seconds)
    yield Figure("Ten times as long: CPU late, as a ratio to early", ratio, "", *_GROWTH)
    yield Figure("Ten times as long: growth of peak memory", run.peak_mb - early_mb, "MB", 5, 1)


def _air(generators: Sequence[Generator], seconds: float, folder: Path) -> list[str]:
    return [
        _POSITION,
        *(f"--air={g.channel}={band.record(g, seconds, folder)}" for g in generators),
    ]


def _watch(receiver: Receiver, scenario: Scenario, options: list[str]) -> Run:
    samples: list[tuple[float, Usage]] = []
    with (
        private_bus() as bus,
        receiver.running(scenario, [*options, "--bus=session"], bus.env) as process,
    ):
        while not (samples and samples[-1][1].ended):
            time.sleep(_SAMPLE_SECONDS)
            written = receiver.wav.stat().st_size if receiver.wav.exists() else 0
            samples.append((written / _WAV_BYTES_A_SECOND, usage_of(process.pid)))
        faults = receiver.wait(process, scenario)
    with receiver.wav.open("rb") as wav:
        wav.seek(max(wav.seek(0, 2) - _WAV_BYTES_A_SECOND // 2, 0))
        _require_work(receiver, faults, playing=wav.read().count(0) <= _WAV_BYTES_A_SECOND // 20)
    return Run(scenario.duration, samples)


def _require_work(receiver: Receiver, faults: list[str], playing: bool) -> None:
    """A receiver that does nothing would be cheap."""
    if not any(event.get("state") == "active" for event in read_events(receiver.events)):
        faults = [*faults, "the receiver never became able to warn"]
    if not playing:
        faults = [*faults, "the programme was not playing at the end"]
    if faults:
        raise ValueError(f"no figure can be given: {faults[0]}")

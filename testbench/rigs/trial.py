"""One scenario from start to verdict."""

import tempfile
import time
from dataclasses import replace
from pathlib import Path
from shutil import copyfile

from testbench.judge.observation import observe
from testbench.judge.verdict import Verdict
from testbench.multiplex.ensemble import Span
from testbench.report.result import Result, assess
from testbench.rigs.live import CLOCK_TOLERANCE, run_live
from testbench.rigs.receiver import Outcome, Receiver
from testbench.rigs.replay import run_replay
from testbench.rigs.setup import Setup
from testbench.rigs.splice import splice
from testbench.scenario.model import Scenario
from testbench.scenario.restarts import runs


def run_trial(scenario: Scenario, setup: Setup, keep: Path | None = None) -> Result:
    """`keep` is a folder for the sound, the events and what the receiver printed."""
    began = time.monotonic()
    with tempfile.TemporaryDirectory(prefix="dabwarn-bench") as folder:
        receiver = Receiver(Path(folder), setup.receiver)
        outcome = _run(scenario, setup, receiver)
        if keep:
            keep.mkdir(parents=True, exist_ok=True)
            for path in filter(Path.exists, (receiver.wav, receiver.events, receiver.log)):
                copyfile(path, keep / f"{scenario.name}{path.suffix}")
        try:
            observation = observe(receiver.wav, receiver.events, -outcome.lag, -outcome.lag)
        except (ValueError, OSError) as error:
            return Result(Verdict(scenario, general_faults=outcome.faults or [str(error)]))
    result = assess(scenario, observation, CLOCK_TOLERANCE if setup.rig == "live" else 0)
    result.verdict.general_faults[:0] = outcome.faults
    return replace(result, seconds=time.monotonic() - began, lateness=outcome.lateness)


def _run(scenario: Scenario, setup: Setup, receiver: Receiver) -> Outcome:
    if scenario.needs_rf and setup.rig == "eti":
        setup = replace(setup, rig="rf")
    earlier = []
    if scenario.after:
        earlier = _run(scenario.after, replace(setup, rig="eti"), receiver).faults
        receiver.wav.unlink(missing_ok=True)
    outcome = (_run_with_restarts if scenario.listener.off else _run_once)(
        scenario, setup, receiver
    )
    return replace(outcome, faults=earlier + outcome.faults)


def _run_once(scenario: Scenario, setup: Setup, receiver: Receiver) -> Outcome:
    return (run_live if setup.rig == "live" else run_replay)(scenario, setup, receiver)


def _run_with_restarts(scenario: Scenario, setup: Setup, receiver: Receiver) -> Outcome:
    parts, lateness = [], 0.0
    for start, part in runs(scenario):
        outcome = _run_once(part, setup, receiver)
        if outcome.faults:
            return outcome
        lateness = max(lateness, outcome.lateness)
        wav, log = (p.rename(p.with_stem(f"from-{start}")) for p in (receiver.wav, receiver.events))
        parts.append((Span(start + outcome.lag, start + part.duration), wav, log))
    splice(parts, receiver.wav, receiver.events)
    return Outcome([], lateness=lateness)

"""The stored state, as the real process finds it after the worst."""

import json
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from random import Random

import pytest

from testbench.multiplex.ensemble import Alert
from testbench.multiplex.eti import frames
from testbench.multiplex.eti_file import write_eti
from testbench.scenario.streams import load_stream
from tests.support.compiling import shared_library
from tuners.common.ensemble import Ensemble, Service
from vehicle.core.alerts.dismissals import Dismissal, Incident
from vehicle.core.calendar import Stamp
from vehicle.core.memory import Memory
from vehicle.core.tuning_memory import Station
from vehicle.runtime.store import FILE_NAME, FORMAT, Store

DABWARN = Path(sys.executable).with_name("dabwarn")
JOURNAL = FILE_NAME + "-journal"

# Enough to fill many pages, from journeys past. The Repeat at 1 s is among the dismissed.
SERVICES = tuple(Service(0x1000 + n, f"Service {n}", n) for n in range(30))
EARLIER = Memory(
    tuple(Station(f"{n}B", Ensemble(n, f"Far {n}", SERVICES)) for n in range(5, 13)),
    {
        Incident(eid, n): Dismissal(n % 2 == 0, Stamp())
        for eid in (7, 8, 0xD001)
        for n in range(2, 16)
    },
)
ALERTS = (
    Alert(1, 2, stage="L1Repeat", incident=9, trigger=1, end=0),
    Alert(2, 2, incident=1, trigger=5),
)
DISMISSED = Incident(0xD001, 1, ecc=0xE0)  # the second of those


@pytest.fixture(scope="module")
def stream(tmp_path_factory):
    path = tmp_path_factory.mktemp("air") / "city.eti"
    write_eti(path, frames(replace(load_stream("city"), alerts=ALERTS)), 10)
    return path


@pytest.fixture(scope="module")
def power_cut(tmp_path_factory):
    return shared_library("power_cut", tmp_path_factory.mktemp("preload"), "-ldl")


def run(stream, state, *options, config=os.devnull, **env):
    """The exit status and the events."""
    command = [DABWARN, "run", f"--air=5A={stream}", "--fast", "--bus=none", "--events=-"]
    command += ["--position=Z1:91BB82", f"--state={state}", f"--config={config}", *options]
    done = subprocess.run(command, capture_output=True, env=os.environ | env, timeout=120)
    assert b"Traceback" not in done.stderr
    return done.returncode, [json.loads(line) for line in done.stdout.splitlines()]


def named(events, name, field):
    return [event[field] for event in events if event["event"] == name]


def remember(state, memory):
    with closing(Store(state)) as store:
        store.save(memory)


def recalled(state):
    """From a copy, so that it is the next receiver that meets what was left behind."""
    copy = state.with_name("copy")
    shutil.rmtree(copy, ignore_errors=True)
    with closing(Store(shutil.copytree(state, copy))) as store:
        assert store.fault is None
        return store.memory


@pytest.mark.parametrize(
    "kills", [5, pytest.param(200, marks=[pytest.mark.long, pytest.mark.timeout(3600)])]
)
def test_the_state_is_whole_after_each_kill_in_the_middle_of_a_save(
    kills, stream, power_cut, tmp_path
):
    state, dice, journals, steps = tmp_path / "state", Random(0), [], 150
    remember(state, EARLIER)
    labels = ("City Radio", "City Update")
    user = [
        "--at=3.5=dismiss-repeats",
        *(f"--at={n / 2}=select:{labels[n % 2]}" for n in range(20)),
    ]
    while len(journals) < kills:
        step = dice.randint(1, steps)
        status, events = run(stream, state, *user, LD_PRELOAD=str(power_cut), POWER_CUT=str(step))
        assert status in (0, -signal.SIGKILL)
        assert not named(events, "fault", "cause")
        assert "L1Repeat" not in named(events, "alert_started", "stage")
        if status:
            journals.append((state / JOURNAL).exists())
        else:  # saves that follow closely are made as one, so their number varies
            assert step > 1, "nothing was ever written"
            steps = max(step - 1, steps // 2)
        memory = recalled(state)
        assert set(memory.stations) >= set(EARLIER.stations)
        whole = {key: entry.whole_incident for key, entry in memory.dismissals.items()}
        whole.pop(DISMISSED, None)  # each run clears this one, and sets it again
        assert whole == {key: entry.whole_incident for key, entry in EARLIER.dismissals.items()}
    print(f"{kills} kills, of which {sum(journals)} left a transaction open")
    assert sum(journals) > kills / 2

    _, events = run(stream, state, *user)
    assert named(events, "alert_ignored", "reason") == ["dismissed"]
    assert DISMISSED in recalled(state).dismissals


@pytest.mark.parametrize("step", [2, 7])
def test_a_kill_during_the_very_first_save_leaves_no_fault(step, stream, power_cut, tmp_path):
    state = tmp_path / "state"
    status, _ = run(stream, state, LD_PRELOAD=str(power_cut), POWER_CUT=str(step))
    assert status == -signal.SIGKILL
    assert recalled(state) == Memory()


def overwritten(data):
    return data[:4096] + Random(0).randbytes(len(data) - 4096)


@pytest.mark.parametrize(
    "spoil",
    [lambda data: data[: len(data) // 2], overwritten, lambda data: data.replace(b"[[", b"[{")],
    ids=["cut off", "overwritten", "a row spoilt"],
)
def test_a_corrupt_state_is_set_aside_and_reported(spoil, stream, tmp_path):
    state = tmp_path / "state"
    remember(state, EARLIER)
    (state / FILE_NAME).write_bytes(spoilt := spoil((state / FILE_NAME).read_bytes()))
    status, events = run(stream, state, "--until=4")
    assert status == 0
    assert "set aside as state.corrupt" in named(events, "fault", "cause")[0]
    assert "L1Start" in named(events, "alert_started", "stage")
    assert (state / "state.corrupt").read_bytes() == spoilt
    assert [station.channel for station in recalled(state).stations] == ["5A"]


def test_the_state_of_a_newer_version_is_left_untouched(stream, tmp_path):
    remember(tmp_path, EARLIER)
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as database:
        database.execute(f"PRAGMA user_version = {FORMAT + 1}")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    status, events = run(stream, tmp_path, "--until=4", "--at=3.5=dismiss-incident")
    assert status == 0
    assert "newer dabwarn" in named(events, "fault", "cause")[0]
    assert "L1Start" in named(events, "alert_started", "stage")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before

"""A warning outlasts a restart, a kill and a disk that cannot be written."""

import json
import shutil
import sqlite3
import subprocess
from contextlib import closing
from dataclasses import replace
from datetime import datetime, timedelta

import pytest

from testbench.judge.hearing import listen, same_sound
from testbench.multiplex.area import parse_area
from testbench.multiplex.ensemble import Alert
from testbench.multiplex.eti import frames
from testbench.multiplex.eti_file import write_eti
from testbench.scenario.streams import load_stream
from tests.support.polling import until
from tests.support.receiver import BERLIN, DABWARN, run
from vehicle.runtime.kept_files import KeptFiles
from vehicle.runtime.store import FILE_NAME, FORMAT, Store

pytestmark = pytest.mark.full

NOON = datetime(2025, 6, 1, 12)
POTSDAM = "52.39,13.06"
ALERT = Alert(3, 2, area=parse_area("Z1:91BB"), trigger=5, sustain=1)
CITY = load_stream("city")
WARNING = next(service.sound[0].source for service in CITY.services if service.subchannel == 2)


@pytest.fixture(scope="module")
def air(tmp_path_factory):
    """The option for the broadcast, or for the same ensemble so many minutes later."""
    folder = tmp_path_factory.mktemp("air")

    def option(minutes=0):
        stream = replace(
            CITY, alerts=() if minutes else (ALERT,), clock=NOON + timedelta(0, 60 * minutes)
        )
        if not (path := folder / f"{minutes}.eti").exists():
            write_eti(path, frames(stream), 18 if minutes else 13)
        return f"--air=7B={path}"

    return option


@pytest.fixture(scope="module")
def missed(air, tmp_path_factory):
    """The state of a car that was outside the area."""
    folder = tmp_path_factory.mktemp("missed")
    result = run(folder, air(), f"--position={POTSDAM}", "--service=City Radio")
    assert [event["reason"] for event in result.named("alert_ignored")] == ["outside_area"]
    return folder / "state"


def seconds_of_warning(result):
    parts = [part for part in listen(result.pcm).stretches if same_sound(part.value, WARNING)]
    return sum(part.stop - part.start for part in parts)


def test_it_plays_late_after_a_restart_once_and_can_then_be_replayed(air, missed, tmp_path):
    shutil.copytree(missed, tmp_path / "state")
    late = run(tmp_path, air(5), f"--position={BERLIN}")
    assert [(e["late"], e["incomplete"]) for e in late.named("alert_started")] == [(True, False)]
    assert seconds_of_warning(late) == pytest.approx(6, abs=0.4)
    again = run(tmp_path, air(6), f"--position={BERLIN}", "--at=5=replay")
    assert again.named("alert_started") == []
    assert seconds_of_warning(again) == pytest.approx(6, abs=0.4)


def test_damaged_sound_is_played_as_far_as_it_goes_and_said_to_be_incomplete(air, missed, tmp_path):
    sound = shutil.copytree(missed, tmp_path / "state") / "warnings/1.sound"
    sound.write_bytes(sound.read_bytes()[: sound.stat().st_size * 2 // 3])
    late = run(tmp_path, air(5), f"--position={BERLIN}")
    assert [event["incomplete"] for event in late.named("alert_started")] == [True]
    assert 1 < seconds_of_warning(late) < 4.2


def test_the_sound_of_a_newer_release_is_left_alone(air, missed, tmp_path):
    state = shutil.copytree(missed, tmp_path / "state")
    with closing(sqlite3.connect(state / FILE_NAME)) as database:
        database.execute(f"PRAGMA user_version = {FORMAT + 1}")
    run(tmp_path, air(), f"--position={BERLIN}", "--until=6")
    assert (state / "warnings/1.sound").read_bytes() == (missed / "warnings/1.sound").read_bytes()


def test_with_no_disk_it_is_kept_in_memory(air, tmp_path):
    (tmp_path / "file").touch()
    options = ["--state=file/state", "--at=1=unoccupied", "--at=12=occupied", "--until=26"]
    result = run(tmp_path, air(), f"--position={BERLIN}", *options)
    assert [event["late"] for event in result.named("alert_started")] == [True]
    assert seconds_of_warning(result) == pytest.approx(6, abs=0.4)


@pytest.mark.realtime
def test_a_kill_in_mid_warning_keeps_its_beginning(air, tmp_path):
    state = tmp_path / "state"

    def kept():
        with closing(Store(state)) as store, closing(KeptFiles(state)) as files:
            return [files.media[r.id].seconds for r in store.memory.warnings if r.id in files.media]

    command = [DABWARN, "run", air(), f"--position={POTSDAM}", f"--state={state}", "--bus=none"]
    command += ["--wav=/dev/null", "--config=/dev/null", "--events=-"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            next(line for line in process.stdout if json.loads(line)["event"] == "alert_ignored")
            until(lambda: sum(kept()) > 1.5)
        finally:
            process.kill()
    late = run(tmp_path, air(5), f"--position={BERLIN}")
    assert [(e["late"], e["incomplete"]) for e in late.named("alert_started")] == [(True, True)]
    assert 1.2 < seconds_of_warning(late) < 6


@pytest.mark.parametrize("days", [-9000, 30, 5000])
def test_an_ensemble_with_a_wrong_date_erases_nothing(air, missed, tmp_path, days):
    shutil.copytree(missed, tmp_path / "state")
    run(tmp_path, air(days * 24 * 60), f"--position={POTSDAM}", "--until=5")
    assert seconds_of_warning(run(tmp_path, air(5), f"--position={BERLIN}")) > 5.5

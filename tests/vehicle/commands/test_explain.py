"""`dabwarn explain` and `dabwarn report`, on what real runs leave behind."""

import json
import re
import subprocess
import time
import zipfile
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from testbench.multiplex.area import parse_area
from testbench.multiplex.ensemble import Alert
from testbench.multiplex.eti import frames
from testbench.multiplex.eti_file import write_eti
from testbench.scenario.streams import load_stream
from tests.support.bus import bus  # noqa: F401
from tests.support.receiver import BERLIN, DABWARN, MUNICH, run
from vehicle.cli import main
from vehicle.commands import doctor, explain
from vehicle.commands.checkup.findings import Finding
from vehicle.core.events import Event
from vehicle.runtime.logbook import story
from vehicle.runtime.logbook.runs import Run

pytestmark = pytest.mark.full

ALERT = Alert(10, 2, stage="L1Start", incident=3, area=parse_area("Z1:91BB"), trigger=5, sustain=5)


@pytest.fixture(autouse=True)
def in_berlin_time(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        yield
    time.tzset()


@pytest.fixture(scope="module")
def state(tmp_path_factory):
    """One morning's four journeys, each with the same alert 10 s after its full hour."""
    folder = tmp_path_factory.mktemp("explain")
    for hour, seconds, options in (
        (7, 24, [f"--position={BERLIN}", "--at=13=cancel", "--at=22=cancel"]),
        (8, 24, [f"--position={MUNICH}"]),
        (9, 24, ["--position=none"]),
        (10, 4, [f"--position={BERLIN}", "--until=24"]),  # into a tunnel before the alert
    ):
        stream = replace(load_stream("city"), alerts=(ALERT,), clock=datetime(2025, 6, 1, hour))
        write_eti(folder / "city.eti", frames(stream), seconds)
        run(folder, "--air=7B=city.eti", "--service=City Radio", *options)
    return folder / "state"


@pytest.fixture
def told(state, capsys):
    def ask(*words, folder=state):
        assert main(["explain", f"--state={folder}", *words]) == 0
        return capsys.readouterr().out

    return ask


def verdict(text):
    return text.split("Around ")[1].split("\n\n")[0]


def test_it_warned_and_the_user_cancelled(told):
    text = told("9:00")
    assert re.search(r'At 09:00:1\d it warned: ALERT "City Warning"', verdict(text))
    assert "cut short: cancelled" in verdict(text)
    assert re.findall("asked: (.*)", text) == ["cancel", "cancel (refused)"]
    assert re.search(r'09:00:(09|10)  "City" on 7B signalled .*incident 3.*Z1:91BB', text)
    assert re.search(r'"City" on 7B: sends warnings, heard (9\d|100)% of the time', text)


def test_it_was_outside_the_area_or_had_no_position(told):
    assert re.search(
        r"outside its area.*for Z1:91BB\. The position was Z1:", verdict(told("10:00"))
    )
    assert "position is unknown" in verdict(told("2025-06-01", "11:00"))


def test_it_could_not_hear_the_ensemble(told):
    text = verdict(told("12:00"))
    assert re.search(r'"City" was not heard from 12:00:0[34] on', text)
    assert "No ensemble that sends warnings" in text and "Nothing that it knows" not in text


def test_it_was_not_running(told):
    assert "It was not running. It had last run at 09:00" in told("9:30")
    assert "does not go back so far" in told("yesterday", "9:30")


def test_a_quiet_time_and_a_warning_that_began_minutes_before():
    row = {"eid": "D001", "label": "City", "channel": "7B", "ews": True, "share": 1, "good": 0.9}
    minute = {"seconds": 60, "ensembles": [row | {"snr": 9}]}
    events = [Event(NOON + 60 * n, "watched", minute) for n in range(30)]
    events += [Event(NOON + 600, "alert_started", {"label": "Flood", "fix": None})]
    events += [Event(NOON + 900, "heard", {"phase": "sustain"})]
    runs = [Run(events, NOON, NOON + 1800, by_machine=False)]
    quiet, during = ("\n".join(story.explain(runs, NOON + t)) for t in (120, 900))
    assert "It heard no warning signalled" in quiet and "Nothing that it knows of" in quiet
    assert "heard 100% of the time, up to 10% of its signalling damaged" in quiet
    assert "the one before. At 12:10:00 it warned" in during


def test_with_no_time_it_lists_the_runs_and_tells_of_the_last_alert(told):
    text = told()
    assert re.findall(r"played: (\d), not played: (\d)", text) == [
        *map(tuple, ["10", "01", "01", "00"])
    ]
    assert "Around 11:00 on Sun 2025-06-01 (CEST)" in text


@pytest.mark.realtime
def test_what_came_by_d_bus_is_told_but_not_the_coordinates(told, state, tmp_path, bus):  # noqa: F811
    command = [DABWARN, "run", f"--air=7B={state.parent / 'city.eti'}", "--until=60"]
    command += ["--position=none", f"--state={tmp_path}", "--config=/dev/null", "--wav=/dev/null"]
    with subprocess.Popen(command, env=bus.env, stdout=subprocess.DEVNULL) as process:
        try:
            bus.wait_for_name()
            bus.call("SetPosition", 52.5163, 13.3777, 5.0)
            bus.call("SetOccupied", False)
        finally:
            process.terminate()
    assert re.findall("asked: (.*)", told(folder=tmp_path)) == ["SetOccupied off"]
    assert not re.search(r"52\.5163|Z1:", (tmp_path / "logbook/000000001.jsonl").read_text())


def test_a_power_cut_or_damage_loses_only_its_own_lines(told, state, tmp_path):
    lines = (state / "logbook/000000001.jsonl").read_bytes().splitlines(keepends=True)
    lines = [line for line in lines if b'"stop"' not in line]
    at = json.loads(lines[1])["t"]
    odd = [{"t": at, "event": name} for name in ("heard", "watched", "alert_ignored", "\x1b[2J")]
    junk = [
        b"[]\n\xff\n",
        b'{"t":"x","event":"stop"}\n',
        *(json.dumps(e).encode() + b"\n" for e in odd),
    ]
    (tmp_path / "logbook").mkdir()
    (tmp_path / "logbook/000000001.jsonl").write_bytes(b"".join([*lines, *junk, b'{"t":3\0\0']))
    text = told("9:00", folder=tmp_path)
    assert "it warned" in text and "damaged" in text and "\x1b" not in text
    assert "breaks off at 09:00:2" in told("9:02", folder=tmp_path)


NOON = datetime(2025, 6, 1, 10, tzinfo=UTC).timestamp()


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("11:00", -1),
        (" 11.00 ", -1),
        ("１１：００", -1),
        ("14:00", -22),
        ("2:00 PM", -22),
        ("12:00am", -12),
        ("Yesterday 11:00", -25),
        ("today 14:00:00", 2),
        ("2025-06-01T09:00Z", -1),
        ("2025-01-01 12:00", -151 * 24 + 1),
    ],
)
def test_times_as_people_write_them(text, hours):
    assert explain.parse_moment(text, NOON) == NOON + 3600 * hours


@pytest.mark.parametrize("text", ["soon", "25:00", "1402", "2025-02-30 1:00", "0001-01-01 0:00"])
def test_what_is_no_time_gets_one_line(state, capsys, text):
    assert main(["explain", f"--state={state}", text]) == 2
    assert "is not a time: write 14:02" in capsys.readouterr().err


def test_it_finds_the_services_logbook_or_says_that_there_is_none(
    state, tmp_path, monkeypatch, capsys
):
    monkeypatch.setenv("STATE_DIRECTORY", str(tmp_path))
    monkeypatch.setattr(explain, "SERVICE_FOLDERS", ())
    assert main(["explain", "--config=/dev/null"]) == 2
    assert "there is no logbook" in capsys.readouterr().err
    (tmp_path / "simulated").symlink_to(state)
    assert main(["explain", "--config=/dev/null"]) == 0
    assert f"in {tmp_path}/simulated." in capsys.readouterr().out
    monkeypatch.setattr(explain, "SERVICE_FOLDERS", (state,))
    assert main(["explain", "--config=/dev/null"]) == 0
    assert f"in {state}." in capsys.readouterr().out


@pytest.mark.parametrize("with_position", [False, True])
def test_a_report_holds_a_position_only_if_asked(state, tmp_path, told, monkeypatch, with_position):
    monkeypatch.setattr(doctor, "_findings", lambda *_: [Finding("tuner", "problem", "no stick")])
    command = ["report", f"{tmp_path}/r.zip", f"--state={state}", "--config=/dev/null"]
    assert main(command + ["--with-position"] * with_position) == 0
    with zipfile.ZipFile(tmp_path / "r.zip") as archive:
        files = {name: archive.read(name).decode() for name in archive.namelist()}
        archive.extractall(tmp_path / "unpacked")
    assert any("Z1:" in text for text in files.values()) == with_position
    assert ("It holds no position" in files["README.txt"]) != with_position
    assert "no stick" in files["doctor.txt"] and "outside its area" in files["logbook.txt"]
    assert "outside its area" in verdict(told("10:00", folder=tmp_path / "unpacked"))
    before = (tmp_path / "r.zip").read_bytes()
    assert main(command) == 2 and (tmp_path / "r.zip").read_bytes() == before

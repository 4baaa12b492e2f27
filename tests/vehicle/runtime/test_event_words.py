"""The readable log, and what the journal gets."""

import os
import re
import subprocess
from pathlib import Path

import pytest

from tests.support.receiver import BERLIN, DABWARN
from vehicle.core.events import Event
from vehicle.runtime.event_words import Words, as_words, priority

DRIVE = Path(__file__).parents[2] / "positioning/data/uptime-as-time.nmea"  # through two cells
ALERT = {"label": "Warnung", "source": "ews", "channel": "5C", "area": ["Z1:91F3"], "time": 5}


@pytest.mark.parametrize(
    ("name", "fields", "words"),
    [
        ("text", {"text": "Flood", "alert": True}, 'text of the alert: "Flood"'),
        ("text", {"text": "Now playing"}, 'text: "Now playing"'),
        ("replay_started", ALERT | {"replay": True}, 'replaying "Warnung" (ews, on 5C)'),
        ("replay_ended", ALERT | {"replay": True, "reason": "end"}, "replay over: end"),
        (
            "alert_ignored",
            ALERT | {"reason": "test"},
            'alert of "Warnung" not played, because it is a test (ews, on 5C)',
        ),
        ("refused", {"action": "cancel", "cause": "no alert"}, "cancel refused: no alert"),
    ],
)
def test_events_in_words(name, fields, words):
    assert as_words(Event(61, name, fields)) == f" 1:01.0  {words}"


@pytest.mark.parametrize(
    ("name", "fields", "level"),
    [
        ("alert_started", ALERT, 1),
        ("alert_started", {"source": "test"}, 5),
        ("protection", {"state": "inoperable", "cause": "no_sound"}, 3),
        ("protection", {"state": "inoperable", "cause": "unoccupied"}, 5),
        ("protection", {"state": "no_position", "cause": "no_position"}, 4),
        ("protection", {"state": "active", "cause": "old_position"}, 4),
        ("protection", {"state": "active", "cause": ""}, 5),
        ("fault", {"part": "sound", "cause": "it is gone"}, 4),
        ("fault", {"part": "sound", "cause": None}, 5),
        ("text", {"text": "<1>Now playing"}, 6),
    ],
)
def test_priorities(name, fields, level):
    assert priority(Event(0, name, fields)) == level


def test_a_position_is_only_found_stale_or_lost():
    words = Words(journal=False)
    fixes = [("Z1:91BB82", False), ("Z1:91BB83", False), ("Z1:91BB83", True), (None, False)]
    lines = [words(Event(0, "position", {"code": code, "stale": stale})) for code, stale in fixes]
    assert [line and line.split()[-1] for line in lines] == ["found", None, "stale", "lost"]


def logged(signals, folder, *options, journal):
    """All that it writes to standard output and standard error, which are one file."""
    command = [DABWARN, "run", f"--air=5C={signals / 'alert.eti'}", "--fast", "--bus=none"]
    with (folder / "journal").open("w") as file:
        stream = os.fstat(file.fileno())
        env = os.environ | {"JOURNAL_STREAM": f"{stream.st_dev}:{stream.st_ino + (not journal)}"}
        command += [f"--state={folder}", "--service=Programme", *options]
        subprocess.run(command, stdout=file, stderr=file, env=env, check=True)
    return (folder / "journal").read_text()


def test_the_log_has_no_record_of_the_journey(signals, tmp_path):
    log = logged(signals, tmp_path, f"--nmea={DRIVE}", "--until=24", journal=False)
    assert re.findall("position: .*", log) == ["position: found"]
    assert "Z1:" not in log and "<" not in log


@pytest.mark.parametrize(("to_file", "journal"), [(False, True), (True, True), (True, False)])
def test_alerts_reach_the_journal_with_an_events_file_too(signals, tmp_path, to_file, journal):
    options = [f"--events={tmp_path / 'events'}"] * to_file
    log = logged(signals, tmp_path, f"--position={BERLIN}", "--until=6", *options, journal=journal)
    (line,) = [line for line in log.splitlines() if "ALERT" in line]
    assert line.startswith("<1>") == journal and "protection: active" in log

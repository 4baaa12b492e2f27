import json
from contextlib import closing

import pytest

from tests.support.polling import until
from vehicle.core.events import Event
from vehicle.runtime import event_log
from vehicle.runtime.event_log import EventLog, as_json


@pytest.fixture(autouse=True)
def small_files(monkeypatch):
    monkeypatch.setattr(event_log, "MAX_FILE_BYTES", 1000)


def write(path, patient=False):
    with closing(EventLog(path, as_json, patient)) as log:
        for t in range(200):
            log.write(Event(t, "text", {"text": "A dynamic label"}))
        until(lambda: '"t": 199' in "".join(read(path)))
        assert log.fault is None


def read(path):
    try:
        return path.read_text().splitlines()
    except FileNotFoundError:  # for a moment, as it is rotated
        return []


def times(*paths):
    return [json.loads(line)["t"] for path in paths for line in read(path)]


def test_two_files_hold_the_latest_events_whole(tmp_path):
    write(tmp_path / "log")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["log", "log.1"]
    assert all(path.stat().st_size < 1100 for path in tmp_path.iterdir())
    kept = times(tmp_path / "log.1", tmp_path / "log")
    assert len(kept) > 15 and kept == list(range(200 - len(kept), 200))


def test_a_fast_run_keeps_everything(tmp_path):
    write(tmp_path / "log", patient=True)
    assert times(tmp_path / "log") == list(range(200))


def test_a_link_is_left_in_place(tmp_path):
    (tmp_path / "stdout").symlink_to(tmp_path / "log")
    write(tmp_path / "stdout")
    assert times(tmp_path / "log") == list(range(200))


def test_nothing_is_lost_if_the_file_cannot_be_moved(tmp_path):
    (tmp_path / "log.1").mkdir()
    write(tmp_path / "log")
    assert times(tmp_path / "log") == list(range(200))


@pytest.mark.parametrize("patient", [False, True])
def test_a_start_keeps_the_file_before(tmp_path, patient):
    for times_of_run in ([1], [2, 3], [], [4]):
        with closing(EventLog(tmp_path / "log", as_json, patient)) as log:
            for t in times_of_run:
                log.write(Event(t, "text", {}))
    assert (times(tmp_path / "log.1"), times(tmp_path / "log")) == ([2, 3], [4])

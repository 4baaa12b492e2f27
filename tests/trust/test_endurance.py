"""The shortest run that `dabwarn-bench endure` makes, and proof that each finding can fail."""

from dataclasses import replace

import pytest

from testbench.cli import main
from testbench.endurance.day import OWN_HZ, plan_day
from testbench.endurance.findings import findings
from testbench.endurance.meter import Usage
from tuners.common.content import Slide
from vehicle.runtime.slides import KEPT, Slides

DAY = plan_day(7200)
STEADY = Usage(
    0,
    memory=50_000_000,
    threads=4,
    descriptors=9,
    state=20_000,
    sound=0,
    logbook=0,
    saves=9,
    log=900,
)


def failures(grow=lambda t: {}, delay=lambda t: 0.7, more_tones=(), until=7190):
    usage = [replace(STEADY, t=t, **grow(t)) for t in range(5, until, 5)]
    tones = [(at + delay(at), hz) for sent in DAY.sounds.values() for at, hz in sent]
    found = findings(DAY, usage, sorted([*tones, *more_tones]))
    return [finding.text.partition(":")[0] for finding in found if not finding.holds]


def test_five_minutes_across_new_year(capsys):
    assert main(["endure", "--minutes=5"]) == 0
    report = capsys.readouterr().out
    assert "own alerts: 2 of 2 heard in time" in report
    assert "0 saves, 0 bytes of log" in report


@pytest.mark.parametrize(
    ("field", "each_second", "failed"),
    [
        ("memory", 0, []),
        ("memory", 800, ["memory"]),
        ("threads", 1 / 4000, ["threads"]),
        ("descriptors", 1 / 4000, ["descriptors"]),
        ("state", 40, ["state"]),
        ("sound", 3000, ["kept warnings", "parked for 30 min with no alert"]),
        ("logbook", 20, ["parked for 30 min with no alert"]),
        ("logbook", 800, ["logbook", "parked for 30 min with no alert"]),
        ("saves", 1 / 300, ["parked for 30 min with no alert"]),
        ("log", 30, ["log", "parked for 30 min with no alert"]),
    ],
)
def test_whatever_grows_is_found(field, each_second, failed):
    assert failures(lambda t: {field: getattr(STEADY, field) + int(each_second * t)}) == failed


def test_sound_that_drifts_is_missing_or_is_false_is_found():
    assert failures(delay=lambda t: 0.7 + t / 14_400) == list(DAY.sounds)
    assert failures(delay=lambda t: 6 if t == 35 else 0.7) == ["own alerts"]
    assert failures(more_tones=[(DAY.quiet.start + 60, OWN_HZ)]) == ["false alerts"]
    assert failures(until=7000) == ["the sound stopped before the end"]


def test_a_run_that_is_too_short_is_refused(capsys):
    assert main(["endure", "--minutes=4"]) == 2
    assert "--minutes must be from 5" in capsys.readouterr().err


def test_slides_are_bounded_and_a_carousel_is_written_once(tmp_path):
    slides = Slides(tmp_path)
    shown = [Slide(kind="png", data=b"%d" % number) for number in range(10 * KEPT)]
    paths = [slides.save(slide) for slide in shown]
    before = {path: path.stat().st_mtime_ns for path in tmp_path.iterdir()}
    assert len(before) == KEPT
    assert slides.save(shown[-1]) == paths[-1]
    assert {path: path.stat().st_mtime_ns for path in tmp_path.iterdir()} == before

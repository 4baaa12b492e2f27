"""What the logbook costs the flash, and what it must not hold."""

from contextlib import closing
from types import SimpleNamespace

import pytest

from positioning import Fix, LocationCode
from tests.support.polling import until
from tuners.common.ensemble import Ensemble
from tuners.dab.fic.decoder import Notice
from tuners.dab.fic.ews import EwsFig, Phase, Stage
from tuners.dab.link import FRAME_SECONDS
from tuners.report import FicHeard, Report
from vehicle.core.calendar import WEEK, Calendar
from vehicle.core.events import Event
from vehicle.runtime.logbook import pages, runs
from vehicle.runtime.logbook.book import Logbook
from vehicle.settings import Settings

NOON = 1_750_000_000
HEARTBEAT = EwsFig(Phase.HEARTBEAT)


class Drive:
    """A logbook beside as much of a core as it reads."""

    def __init__(self, folder, utc=NOON, clocks=2):
        self.folder = folder
        self.core = SimpleNamespace(settings=Settings(), now=0.0, reports=[], fix=Fix())
        self.core.protection, self.core.calendar = SimpleNamespace(reason=""), Calendar()
        for eid in range(clocks):
            self.core.calendar.hear(eid, utc, ews=True)
        self.book = Logbook(folder, self.core, 2, simulated=False)

    def go(self, seconds, *events, figs=(HEARTBEAT,), every=1):
        core = self.core
        for frame in range(max(1, round(seconds / FRAME_SECONDS))):
            t = core.now = core.now + FRAME_SECONDS
            core.calendar.advance(t)
            notices = tuple(Notice(t, 1, fig) for fig in figs)
            heard = Report("5C", ensemble=Ensemble(1), fics=(FicHeard(t, 12, 0),), notices=notices)
            core.reports = [heard, heard] if frame % every == 0 else []
            self.book.tick([] if frame else [Event(t, name, fields) for name, fields in events])

    def close(self):
        self.book.close()

    def text(self):
        return b"".join(path.read_bytes() for path in pages.paths(self.folder / "logbook")).decode()


def test_a_calm_drive_is_written_seldom_and_leaves_no_track(tmp_path):
    with closing(Drive(tmp_path)) as drive:
        for cell in range(20):
            drive.core.fix = Fix(code := LocationCode(1, f"91BB{cell:02X}"))
            drive.go(60, ("position", {"code": str(code), "stale": False}), every=4)
            drive.book.action("SetPosition", (52.5, 13.4, 5.0), False)
            drive.book.action("SetOccupied", (True,), False)
    text = drive.text()
    assert text.count('"clock"') <= 12 and len(text) < 6000
    assert (text.count('"position"'), text.count('"action":')) == (1, 1) and "Z1:" not in text
    (run,) = runs.runs_in(runs.read_pages(tmp_path))
    shares = {row["share"] for e in run.named("watched")[:-1] for row in e.fields["ensembles"]}
    assert shares == {0.25}  # two tuners on one frame count once
    assert {path.stat().st_mode & 0o777 for path in tmp_path.rglob("*")} == {0o700, 0o600}


def test_an_alert_is_on_the_disk_within_seconds_even_in_a_flood(tmp_path):
    flood = [EwsFig(Phase.TRIGGER, other_eid=n, stage=Stage.Test) for n in range(500)]
    with closing(Drive(tmp_path)) as drive:
        drive.go(1, figs=flood)
        for _ in range(5000):
            drive.book.action("Select", ("Radio",), True)
        drive.go(3.5, ("alert_started", {"label": "Warning", "text": "Leave Mill Lane"}))
        until(lambda: "alert_started" in drive.text())
    assert len(drive.text()) < 30_000 and "Mill Lane" not in drive.text()


@pytest.mark.parametrize("writes_per_run", [1, 400])
def test_it_never_takes_more_than_its_share_of_the_disk(tmp_path, monkeypatch, writes_per_run):
    monkeypatch.setattr(pages, "MOST_BYTES", 50_000)
    monkeypatch.setattr(pages, "PAGE_BYTES", 10_000)
    monkeypatch.setattr(pages.os, "fdatasync", lambda _: None)
    for n in range(400):
        writer = pages.Writer(tmp_path) if n % writes_per_run == 0 else writer  # noqa: F821
        writer.append(pages.encode([Event(n, "x" * 300, {})], pages.Clock(n, None, NOON)))
        assert sum(-(-path.stat().st_size // 4096) * 4096 for path in tmp_path.iterdir()) <= 50_000
    kept = [event.t for path in pages.paths(tmp_path) for event in pages.read(path).events]
    assert len(kept) > 7 and kept == list(range(400 - len(kept), 400))


def test_with_no_broadcast_time_the_machines_is_used_and_named(tmp_path):
    with closing(Drive(tmp_path, clocks=0)) as drive:
        drive.go(1)
    assert [run.by_machine for run in runs.runs_in(runs.read_pages(tmp_path))] == [True]


def test_a_factory_reset_erases_it(tmp_path):
    with closing(Drive(tmp_path)) as drive:
        drive.go(5, ("alert_started", {"label": "Warning"}))
        drive.book.action("FactoryReset", (), True)
        until(lambda: "Warning" in drive.text())
        drive.book.action("FactoryReset", (), False)
    assert "Warning" not in drive.text() and '"start"' in drive.text()


def test_a_disk_that_fails_is_a_fault_until_it_works_again(tmp_path):
    (tmp_path / "logbook").touch()
    with closing(Drive(tmp_path)) as drive:
        drive.go(25)
        until(lambda: drive.book.fault)
        (tmp_path / "logbook").unlink()
        drive.go(7)
        until(lambda: not drive.book.fault)
        drive.go(1, ("alert_started", {"label": "Warning"}))
    assert "Warning" in drive.text()


def test_pages_go_after_a_week_that_is_certain(tmp_path):
    def pages_after(days, clocks):
        with closing(Drive(tmp_path, NOON + days * 24 * 3600, clocks)) as drive:
            drive.go(1)
        return [int(path.stem) for path in pages.paths(tmp_path / "logbook")]

    pages_after(0, clocks=0)
    pages_after(0, clocks=2)
    assert pages_after(6, clocks=2) == [1, 2, 3]
    assert pages_after(30, clocks=1) == [1, 2, 3, 4]
    assert pages_after(8, clocks=2) == [3, 4, 5]


def test_a_receiver_that_is_never_switched_off_keeps_its_last_week(tmp_path, monkeypatch):
    monkeypatch.setattr(pages, "PAGE_BYTES", 1)
    with closing(Drive(tmp_path)) as drive:
        for day in range(10):
            drive.core.now = day * WEEK / 6.5
            drive.go(4, ("alert_started", {"label": day}))
    (run,) = runs.runs_in(runs.read_pages(tmp_path))
    assert [event.fields["label"] for event in run.named("alert_started")] == [*range(3, 10)]

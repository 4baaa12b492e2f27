"""The receiver wakes seldom while nothing happens, and that makes nothing late."""

from itertools import pairwise

import pytest

from tests.support.drive import Drive, Sent, Transmitter
from tuners.dab.link import FIC_READY_SECONDS, FRAME_SECONDS
from vehicle.core.planning.scan import SWEEP

PHASES = [0.0, 0.013, 0.05, 0.09]


def two_ensembles(phase=0.0, **home):
    return {"5A": Transmitter(0xD001, phase=phase, **home), "7B": Transmitter(0xD002, "Far")}


def rate(drive, start, stop):
    return len(list(drive.ticks(start, stop))) / (stop - start)


@pytest.mark.parametrize("listening", [True, False])
def test_while_nothing_happens_it_wakes_less_than_once_a_frame(listening):
    drive = Drive(two_ensembles(0.03))
    drive.controls.set_source_active(listening)
    assert rate(drive, 30, 70) < 0.75 / FRAME_SECONDS


def test_the_scan_keeps_its_deadlines_meanwhile():
    drive = Drive(two_ensembles(0.03))
    for now in drive.ticks(30, 90):
        assert now - min(channel.probed for channel in drive.core.band.dab()) < 2 * SWEEP + 1


@pytest.mark.parametrize("phase", PHASES)
def test_the_first_frame_of_each_second_is_read_as_it_comes_in(phase):
    drive = Drive(two_ensembles(phase))
    times = list(drive.ticks(30, 55))
    firsts = [t for name, t in drive.frames if name == "5A" and t > 31 and t % 1 < FRAME_SECONDS]
    assert len(firsts) > 20
    for t in firsts:
        assert any(0 <= now + 1e-6 - t - FIC_READY_SECONDS < 0.013 for now in times)


@pytest.mark.parametrize("at", [30.1, 30.3, 30.55, 30.8])
def test_a_relay_that_begins_within_a_second_is_read_a_fifth_of_one_later_at_most(at):
    drive = Drive(two_ensembles(warnings=[Sent(at, of=0xD002)]))
    heard = next(now for now in drive.ticks(25, 32) if drive.core.on_air.messages)
    first = next(t for name, t in drive.frames if name == "5A" and t >= at)
    assert heard - first - FIC_READY_SECONDS <= 0.2


@pytest.mark.parametrize("phase", PHASES)
def test_no_fic_of_the_listeners_ensemble_waits_longer_than_that(phase):
    drive = Drive(two_ensembles(phase))
    read = len(drive.to(20).frames)
    for now in drive.ticks(20, 50):
        waits = [now - t - FIC_READY_SECONDS for name, t in drive.frames[read:] if name == "5A"]
        assert max(waits, default=0) <= 0.2 + 1e-6
        read = len(drive.frames)


@pytest.mark.parametrize("phase", PHASES)
def test_the_programme_never_runs_dry_and_counts_as_clean(phase):
    drive = Drive(two_ensembles(phase))
    for _ in drive.ticks(5, 60):
        assert drive.level == pytest.approx(0.25, abs=0.01)
        assert drive.core.audibility.share(drive.core.programme.key) == pytest.approx(1)


@pytest.mark.parametrize(
    "trouble",
    [
        {"ews": False},  # nothing says when its older kind of alarm may begin
        {"clean": lambda t: t < 20},
        {"warnings": [Sent(20, trigger=40, of=0xD0FF)]},
    ],
)
def test_otherwise_it_wakes_for_every_frame(trouble):
    times = Drive(two_ensembles(**trouble)).ticks(30, 50)
    assert max(b - a for a, b in pairwise(times)) < 1.3 * FRAME_SECONDS

"""Where the tuners are, and when, on a simulated band."""

from datetime import UTC, datetime
from itertools import pairwise

import pytest

from testbench.audio.coding import Coding
from testbench.audio.sound import Cue, Tones
from testbench.multiplex.ensemble import Ensemble, Service, Span
from tests.support.band import links_to, ticks
from tests.support.drive import Drive, Transmitter
from tests.vehicle.core.planning.test_round import longest_gap
from tuners.channels import BAND_III
from tuners.common.ensemble import Ensemble as HeardEnsemble
from tuners.common.subchannel import Protection
from vehicle.core.controls import Controls
from vehicle.core.core import Core
from vehicle.core.memory import Memory
from vehicle.core.planning.domestic import RESCAN
from vehicle.core.planning.scan import Scan
from vehicle.core.tuning_memory import Band, Station
from vehicle.settings import Settings

START = datetime(2026, 1, 1, 12, 0, 40, tzinfo=UTC)


def drive(folder, ews, plain, seconds, memory=None, **settings):
    """Yield the core at each tick. The listener wants the first ensemble without EWS, if any."""
    band = {}
    for index, channel in enumerate([*plain, *ews]):
        sound = (Cue(Tones(300, 300)),)
        service = Service(
            0xD100 + index, f"S{index}", 1, sound, Coding("aac", 64), Protection("A", 3)
        )
        no_ews = (Span(),) if channel in plain else ()
        band[channel] = Ensemble(
            0xD000 + index, f"E{index}", (service,), no_ews=no_ews, clock=START
        )
    core = Core(Settings(fm=False, **settings), memory or Memory())
    if not core.asleep:
        Controls(core).select("S0", wait=True)
    for _ in ticks(core, links_to(folder, band, seconds, 2 - core.domestic), seconds):
        yield core


def times_on(cores, channels):
    found = {channel: [] for channel in channels}
    for core in cores:
        for report in core.reports:
            if report.locked and report.channel in found:
                found[report.channel].append(core.now)
    return found


@pytest.mark.parametrize("count", [1, 3, 6, 10])
@pytest.mark.parametrize("listener_has_ews", [True, False])
def test_all_38_channels_are_scanned_within_10_s_from_cold(tmp_path, count, listener_has_ews):
    channels = list(BAND_III)[::4][:count]
    ews, plain = (channels, []) if listener_has_ews else (channels[1:], channels[:1])
    *_, core = drive(tmp_path, ews, plain, 10)
    assert [c.name for c in core.band.dab() if c.probed < 0] == []
    assert {channel.name for channel, _ in core.band.stations()} == set(channels)


@pytest.mark.parametrize("ews", [["9C"], ["7A", "9C"]])
def test_each_ews_ensemble_is_revisited_within_2_s_and_one_is_heard_over_second_0(tmp_path, ews):
    found = times_on(drive(tmp_path, ews, ["5A", "11B"], 85), ews)
    for times in found.values():
        quiet = [t for t in times if 22 < t < 78]
        assert max(later - earlier for earlier, later in pairwise(quiet)) <= 2
    for edge in (20, 80):
        assert any(sum(abs(t - edge) < 0.3 for t in times) >= 6 for times in found.values())


def test_five_watched_ensembles_cannot_hide_a_trigger_of_5_s_nor_stop_the_scan(tmp_path):
    ews = ["6A", "7A", "8A", "9A", "10A"]
    cores = drive(tmp_path, ews, ["5A"], 120)
    core = next(cores)
    for times in times_on(cores, ews).values():
        assert max(b - a for a, b in pairwise(t for t in times if t > 25)) < 4.5
    assert min(channel.probed for channel in core.band.dab()) > 30


@pytest.mark.parametrize(("age", "scans"), [(RESCAN - 3600, False), (RESCAN + 3600, True)])
def test_a_sleeping_receiver_scans_once_a_week(tmp_path, age, scans):
    *_, core = drive(tmp_path, ["5A"], [], 12, profile="domestic")
    stations = tuple(station for _, station in core.band.stations())
    memory = Memory(stations, asleep=True, scanned=START.timestamp() - age)
    *_, core = drive(tmp_path, ["5A", "9C"], [], 40, memory, profile="domestic")
    assert core.band.channels["9C"].ews == scans
    assert core.orders[0].channel is None


def test_an_ensemble_that_was_only_glimpsed_is_surveyed_however_long_ago_that_was():
    band = Band([Station("12C", HeardEnsemble(1))])
    for channel in band.dab():
        channel.probed = 1.0
    band.channels["12C"].heard = band.channels["12C"].probed = 2.0
    assert Scan(band, None).next(60, (), hurry=False, idle=False).channel.name == "12C"


def crowded(others):
    channels = list(BAND_III)[::3][: 1 + others]
    air = {name: Transmitter(0xD000 + i, f"Radio {i}") for i, name in enumerate(channels)}
    return Drive(air, "Radio 0"), channels[1:]


def test_one_look_in_a_fade_does_not_end_the_watch_on_an_ensemble_that_nobody_could_visit():
    car, (faded, _) = crowded(2)
    car.to(20).tuners[1].fault = "unplugged"
    car.to(50).tuners[1].fault = None
    car.air[faded].on = False
    channel = car.to(52).core.band.channels[faded]
    assert channel.heard < 21 < 50 < channel.probed
    assert channel.ews
    assert not car.to(62).core.band.channels[faded].ews


@pytest.mark.parametrize("others", [2, 5, 9])
def test_an_ensemble_that_has_gone_is_looked_for_often_however_far_behind_the_sweep_is(others):
    car, channels = crowded(others)
    car.to(20).air[channels[-1]].on = False
    car.to(35).tuners[1].fault = "unplugged"
    car.to(80).tuners[1].fault = None
    channel = car.to(80 + others * 1.4 + 4).core.band.channels[channels[-1]]
    assert not channel.in_reach
    while car.now < 120:
        assert car.to(car.now + 0.1).now - channel.probed < 2 + longest_gap(others, errand=True)


def test_the_sweep_goes_on_however_many_ensembles_have_gone():
    car, channels = crowded(12)
    for name in channels[3:]:
        car.to(20).air[name].on = False
    assert min(channel.probed for channel in car.to(100).core.band.dab()) > 70


def test_among_ten_ensembles_refreshing_their_labels_does_not_stall_the_sweep():
    car, channels = crowded(9)
    band = car.to(60).core.band
    while car.now < 300:
        assert car.to(car.now + 1).now - min(channel.probed for channel in band.dab()) < 35
    assert min(band.channels[name].surveyed for name in channels) > 100

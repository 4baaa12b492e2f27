"""Any number of tuners, each with an aerial of its own."""

import math
from itertools import pairwise

import pytest

from tests.support.drive import Drive, Sent, Transmitter
from tuners.channels import BAND_III
from tuners.dab.link import FRAME_SECONDS
from vehicle.core.planning.visit import Role

CHANNELS = list(BAND_III)[::3]
HOME, AWAY = CHANNELS[:2]
FM = "98.8"


def band(count, **more):
    return {
        name: Transmitter(0xD001 + n, f"S{n}", phase=0.037 * n % FRAME_SECONDS, snr_db=30, **more)
        for n, name in enumerate(CHANNELS[:count])
    }


def with_role(drive, role):
    return [order.role for order in drive.core.orders].index(role)


def spare(drive):
    return 1 - with_role(drive, Role.PROGRAMME)


def gaps(drive, name, since):
    times = [t for channel, t in drive.frames if channel == name and t > since]
    return [later - earlier for earlier, later in pairwise([*sorted(times), drive.now])]


@pytest.mark.parametrize(("tuners", "ensembles"), [(3, 2), (4, 3), (6, 3), (8, 7)])
@pytest.mark.parametrize("service", ["S0", None])
def test_while_there_are_enough_no_frame_is_missed_and_the_scan_goes_on(tuners, ensembles, service):
    drive = Drive(air := band(ensembles), service, count=tuners).to(45)
    for name in air:
        assert max(gaps(drive, name, 15)[:-1]) == pytest.approx(FRAME_SECONDS)
    assert min(channel.probed for channel in drive.core.band.dab()) > 25


@pytest.mark.parametrize(("tuners", "gap"), [(3, 1.3), (4, 0.8), (8, 0.4)])
def test_too_few_to_stay_share_the_looks_which_go_on_during_a_step(tuners, gap):
    drive = Drive(air := band(10), "S0", count=tuners).to(80)
    assert max(max(gaps(drive, name, 20)) for name in air) < gap


@pytest.mark.parametrize("tuners", range(1, 9))
def test_any_number_of_tuners_plays_the_programme_and_a_relayed_alert(tuners):
    air = band(3)
    air[HOME].warnings, air[AWAY].warnings = [Sent(12, of=0xD002)], [Sent(12)]
    drive = Drive(air, "S0", count=tuners)
    assert all(drive.level > 0.2 for _ in drive.ticks(4, 11.9))
    assert drive.to(13.2).said("alert_started", "channel") == [AWAY]


@pytest.mark.parametrize(("tuners", "ensembles"), [(2, 1), (2, 2), (2, 10), (4, 3), (6, 3)])
@pytest.mark.parametrize("service", ["S0", None])
def test_each_meter_is_steady_fresh_and_on_the_same_channel(tuners, ensembles, service):
    drive = Drive(band(ensembles), service, count=tuners)
    drive.tuners[1].loss = lambda channel: 4
    aerials, channels = drive.core.planner.aerials, set()
    for now in drive.ticks(35, 55):
        channels.add(aerials.meter.name)
        readings = [aerials.reading(tuner) for tuner in range(tuners)]
        assert [reading.snr_db for reading in readings] == [30, 26, *[30] * (tuners - 2)]
        assert all(now - reading.t < 2.6 for reading in readings)
    assert len(channels) == 1 and aerials.faults == [None] * tuners


@pytest.mark.parametrize("tuner", [0, 1])
@pytest.mark.parametrize("dies", [25, 56, 58, 59.9])
def test_a_dead_aerial_is_a_fault_and_loses_no_warning(tuner, dies):
    air = band(2)
    air[HOME].warnings, air[AWAY].warnings = [Sent(60, of=0xD002)], [Sent(60, sustain=10)]
    drive = Drive(air, "S0").to(dies)
    drive.tuners[tuner].loss = lambda channel: math.inf
    assert drive.to(dies + 2.5).level > 0.2 or dies > 57
    assert drive.to(67).said("alert_started", "channel") == [AWAY] and drive.level > 0.2
    faults = drive.to(85).core.planner.aerials.faults
    assert "aerial receives nothing" in faults[tuner] and faults[1 - tuner] is None
    assert drive.core.protection.cause == "tuner_lost" and drive.level > 0.2
    drive.tuners[tuner].loss = lambda channel: 0
    assert drive.to(87).core.planner.aerials.faults == [None, None]
    assert drive.core.protection.cause == ""


@pytest.mark.parametrize("role", [Role.PROGRAMME, None])
@pytest.mark.parametrize(("loss", "faulty"), [(8, False), (11, True), (25, True)])
def test_an_aerial_that_stays_10_db_worse_is_a_fault_within_30_s(role, loss, faulty):
    drive = Drive(band(2), "S0").to(15)
    tuner = with_role(drive, role) if role else spare(drive)
    drive.tuners[tuner].loss = lambda channel: loss
    assert all(drive.level > 0.2 for _ in drive.ticks(15, 45))
    assert bool(drive.core.planner.aerials.faults[tuner]) == faulty
    assert not faulty or with_role(drive, Role.PROGRAMME) != tuner


def on_fm(ensembles):
    station = Transmitter(0xD0F1, "FM", sid=0xD0F1, snr_db=30)
    return Drive({**band(ensembles), FM: station}, FM).to(20)


@pytest.mark.parametrize("ensembles", [0, 2])
def test_with_an_fm_programme_both_meters_read_its_channel(ensembles):
    drive = on_fm(ensembles)
    aerials = drive.core.planner.aerials
    for now in drive.ticks(20, 30):
        assert aerials.meter.name == FM and drive.level > 0.2
        assert all(now - aerials.reading(tuner).t < 2.6 for tuner in (0, 1))


@pytest.mark.parametrize("role", [Role.PROGRAMME, None])
def test_with_an_fm_programme_a_dead_aerial_is_a_fault_until_it_hears_again(role):
    drive = on_fm(2)
    tuner = with_role(drive, role) if role else spare(drive)
    drive.tuners[tuner].loss = lambda channel: math.inf
    faults = drive.to(30).core.planner.aerials.faults
    assert "aerial receives nothing" in faults[tuner] and faults[1 - tuner] is None
    assert drive.core.protection.cause == "single_tuner" and drive.level > 0.2
    drive.tuners[tuner].loss = lambda channel: 0
    assert drive.to(45).core.planner.aerials.faults == [None, None]
    assert drive.core.protection.cause == ""


@pytest.mark.parametrize("loss", [20, math.inf])
def test_an_aerial_for_band_iii_alone_keeps_the_watch_beside_an_fm_programme(loss):
    drive = on_fm(2)
    drive.tuners[spare(drive)].loss = lambda channel: loss if channel == FM else 0
    assert not any(any(drive.core.planner.aerials.faults) for _ in drive.ticks(20, 50))
    for on in (False, True):
        drive.air[HOME].on = drive.air[AWAY].on = on
        drive.to(drive.now + 15)
    assert drive.core.planner.aerials.faults == [None, None]
    assert drive.core.protection.cause == ""


def test_an_ensemble_that_the_spare_tuner_has_lost_is_tried_by_the_one_that_plays_fm():
    drive = on_fm(2)
    drive.air[AWAY].warnings = [Sent(40)]
    drive.tuners[spare(drive)].loss = lambda channel: math.inf if channel == AWAY else 0
    assert drive.to(43).said("alert_started", "channel") == [AWAY]


def test_a_tunnel_is_no_fault_of_an_aerial():
    drive = Drive(air := band(3), "S0").to(15)
    for on in (False, True):
        for transmitter in air.values():
            transmitter.on = on
        for _ in drive.ticks(drive.now, drive.now + 30):
            assert drive.core.planner.aerials.faults == [None, None]


def test_a_poor_aerial_is_used_again_when_the_good_tuner_breaks():
    drive = Drive(band(1), "S0")
    drive.tuners[0].loss = lambda channel: 12
    assert drive.to(30).core.planner.aerials.faults[0]
    drive.tuners[1].fault = "unplugged"
    assert drive.to(33).level > 0.2 and with_role(drive, Role.PROGRAMME) == 0


def test_the_programme_moves_unheard_to_the_tuner_that_hears_it_better():
    air = band(2)
    air[HOME].snr_db = 14
    drive = Drive(air, "S0").to(15)
    first = with_role(drive, Role.PROGRAMME)
    drive.tuners[first].loss = lambda channel: 6
    assert all(drive.level > 0.2 for _ in drive.ticks(15, 22))
    assert with_role(drive, Role.PROGRAMME) != first


@pytest.mark.parametrize("tuners", [2, 3])
def test_an_ensemble_that_one_tuner_has_lost_is_watched_by_another(tuners):
    air = band(5)
    air[AWAY].warnings = [Sent(40)]
    drive = Drive(air, "S0", count=tuners).to(20)
    for tuner, order in zip(drive.tuners, drive.core.orders, strict=True):
        if order.role is not Role.PROGRAMME:
            tuner.loss = lambda channel: math.inf if channel == AWAY else 0
    assert all(
        drive.level > 0.2 and drive.core.band.channels[AWAY].ews for _ in drive.ticks(20, 40)
    )
    assert drive.to(44).said("alert_started", "channel") == [AWAY]
    assert drive.core.planner.aerials.faults == [None] * tuners


def asking(drive, **fields):
    plan = drive.core.planner.plan

    def with_fields(now, reports, situation):
        for name, value in fields.items():
            setattr(situation.demand, name, value)
        return plan(now, reports, situation)

    drive.core.planner.plan = with_fields


@pytest.mark.parametrize(
    ("tuners", "ensembles", "service", "granted"),
    [
        (1, 2, "S0", False),
        (2, 2, "S0", True),
        (2, 3, "S0", False),
        (2, 3, None, True),
        (3, 3, "S0", True),
        (4, 10, "S0", False),
    ],
)
def test_a_wish_is_granted_only_at_no_cost_to_the_watch(tuners, ensembles, service, granted):
    drive = Drive(band(ensembles), service, count=tuners).to(35)
    asking(drive, wished=[AWAY])
    assert {AWAY in drive.core.planner.covered for _ in drive.ticks(36, 39)} == {granted}


@pytest.mark.parametrize(("tuners", "channel"), [(1, HOME), (2, AWAY)])
def test_the_programmes_tuner_is_diverted_unless_it_is_the_last(tuners, channel):
    drive = Drive(band(3), "S0", count=tuners).to(15)
    asking(drive, diverted=AWAY)
    assert drive.to(20).core.orders[with_role(drive, Role.PROGRAMME)].channel == channel
    assert drive.on == HOME

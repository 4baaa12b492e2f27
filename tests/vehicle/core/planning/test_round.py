"""The round keeps its formula, and goes where the air says that it should."""

import math
from itertools import pairwise

import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

from tests.support.drive import Drive, Sent, Transmitter
from tuners.channels import BAND_III
from tuners.dab.fic.figs import Announcement, OtherEnsembleAnnouncement
from tuners.dab.link import FIC_READY_SECONDS, FRAME_SECONDS
from vehicle.core.planning.round import LOOK, ROUND, STEP
from vehicle.core.planning.visit import Role, Task
from vehicle.core.tuning_memory import SURVEY

CHANNELS = list(BAND_III)[::3]


def usual_gap(ensembles):
    """The looks, a meter reading and the scan's probes."""
    return (ensembles + 1) * LOOK + STEP


def longest_gap(ensembles, errand=False):
    """With a stay of the scan's, or with a step that hears a whole second."""
    return max(ROUND + LOOK, (ensembles + 2) * LOOK + SURVEY if errand else usual_gap(ensembles))


def band(phases, **more):
    """The listener's ensemble, and one more for each phase."""
    others = zip(CHANNELS[1:], phases, strict=False)
    air = {c: Transmitter(0xD002 + n, f"S{n}", phase=p, **more) for n, (c, p) in enumerate(others)}
    return {CHANNELS[0]: Transmitter(0xD001), **air}


def swept(air):
    """A drive, and when its first surveys are over. Each of those is an errand."""
    drive = Drive(air)
    while not drive.to(drive.now + 1).core.planner.swept:
        assert drive.now < 60
    return drive, drive.now + 2


def longest(drive, since, but=None, apart_from=()):
    """The longest gap between looks, of those that hold none of the times `apart_from`."""
    looks = {name: [] for name in drive.air}
    for name, t in drive.frames:
        looks[name].append(t)
    ended = ([*times, drive.now] for name, times in looks.items() if name != but)
    gaps = (gap for times in ended for gap in pairwise(times) if gap[0] > since)
    return max(b - a for a, b in gaps if not any(a < t < b for t in apart_from))


@pytest.mark.parametrize(
    ("count", "heartbeat_at"), [(1, 0.4), *((count, 0.0) for count in (1, 2, 3, 5, 9, 12))]
)
@settings(max_examples=2, phases=[Phase.generate])
@given(data=st.data())
def test_no_gap_between_two_looks_is_longer_than_the_formula(count, heartbeat_at, data):
    phases = data.draw(st.lists(st.floats(0, FRAME_SECONDS), min_size=count, max_size=count))
    drive, settled = swept(band(phases, heartbeat_at=heartbeat_at))
    assert longest(drive.to(settled), since=5) <= longest_gap(count, errand=True)
    stays = []
    while drive.to(drive.now + 0.01).now < settled + 25:
        tasks = {visit.task for visit in drive.core.planner.round.visits.values()}
        stays += [drive.now] * bool(tasks & {Task.LISTEN, Task.STAY})
    assert longest(drive, since=settled) <= longest_gap(count)
    assert longest(drive, since=settled, apart_from=stays) <= usual_gap(count)
    scanned = [c for c in drive.core.band.dab() if c.station is None and c.probed > settled]
    assert len(scanned) >= 10
    assert drive.core.protection.reason == ""


@pytest.mark.parametrize("count", [1, 4, 10])
def test_a_stay_on_an_ensemble_without_ews_keeps_the_longer_formula(count):
    air = {**band([0.037 * n % FRAME_SECONDS for n in range(count)]), "13F": Transmitter(0xD0F0)}
    air["13F"].ews = False
    drive, settled = swept(air)
    assert longest(drive.to(settled + 70), since=settled, but="13F") <= longest_gap(count)
    assert drive.core.band.channels["13F"].surveyed > settled


@settings(max_examples=8)
@given(count=st.integers(1, 12), at=st.integers(20, 24), data=st.data())
def test_an_alert_that_nobody_relays_sounds_within_the_formula(count, at, data):
    air = band(data.draw(st.lists(st.floats(0, FRAME_SECONDS), min_size=count, max_size=count)))
    air[CHANNELS[data.draw(st.integers(1, count))]].warnings = [Sent(at)]
    drive = Drive(air).to(at)
    surveying = not drive.core.planner.swept  # each ensemble's first survey takes a whole second
    (started,) = drive.to(at + 6).said("alert_started", "t")
    assert started - at <= longest_gap(count, errand=surveying) + 1.6


@settings(max_examples=10)
@given(home=st.floats(0, 0.095), other=st.floats(0, 0.095), ews=st.booleans())
@example(home=0.0, other=0.0477, ews=False)  # frames begin 0.3 ms before seconds 18 and 30
@example(home=0.0, other=0.048, ews=False)
@example(home=0.0, other=0.0483, ews=False)
def test_the_only_ensemble_to_watch_is_looked_at_as_each_second_opens(home, other, ews):
    air = band([other])
    air[CHANNELS[0]].phase, air[CHANNELS[0]].ews = home, ews
    air[CHANNELS[1]].warnings = [Sent(30)]
    drive = Drive(air)
    noticed = next(now for now in drive.ticks(0, 35) if drive.core.on_air.messages)
    heard = [round(t, 6) for name, t in drive.frames if name == CHANNELS[1]]
    assert {int(t) for t in heard if t % 1 < FRAME_SECONDS} >= set(range(15, 31))
    assert noticed - min(t for t in heard if t >= 30) < FIC_READY_SECONDS + FRAME_SECONDS + 1e-3


def test_while_no_other_tuner_is_on_an_ews_ensemble_the_looks_keep_the_usual_gap():
    air = band([0.03])
    air[CHANNELS[0]].ews = False
    drive, settled = swept(air)
    assert longest(drive.to(settled + 25), since=settled) <= usual_gap(1)


@pytest.mark.parametrize("back", [30.2, 30.35, 31.2, 33.3])
def test_when_its_second_opens_in_a_fade_it_is_looked_at_within_the_usual_gap(back):
    drive = Drive(air := band([0.03], warnings=[Sent(30)])).to(29.9)
    air[CHANNELS[1]].on = False
    drive.to(back)
    air[CHANNELS[1]].on, back = True, drive.now
    drive.to(35)
    heard = min(t for name, t in drive.frames if name == CHANNELS[1] and t > 30)
    assert heard - back <= usual_gap(1)


def test_a_tuner_too_slow_for_the_band_is_owned_up_to():
    drive = Drive(band([0.0] * 12), retune=0.3).to(100)
    assert (drive.core.protection.state, drive.core.protection.cause) == ("active", "crowded")
    for name in CHANNELS[3:]:
        drive.air[name].on = False
    assert drive.to(180).core.protection.cause == ""


def test_an_ensemble_that_waits_for_the_first_sweep_is_no_crowd():
    air = {**band([0.0]), "98.8": Transmitter(0xD0F1, "FM", sid=0xD0F1)}
    drive = Drive(air, service="98.8", cold=True).to(12)
    causes = drive.said("protection", "cause")
    assert causes[-1] == "" and "crowded" not in causes


def test_a_pre_trigger_sends_the_tuner_ahead_and_starts_nothing():
    air = band([0.0])
    air[CHANNELS[1]].warnings = [Sent(t, pre_trigger=True) for t in (20, 35, 50, 65)]
    air[CHANNELS[1]].warnings[-1].trigger = air[CHANNELS[1]].warnings[-1].sustain = 0
    drive, ahead = Drive(air), []
    for t in (20, 35, 50, 65):
        announced = drive.to(t - 1).core.on_air.announced
        stayed = [CHANNELS[1] in drive.to(t + n / 10).channels for n in range(-4, 3)]
        ahead += [all(stayed)] if announced else []
    assert ahead and all(ahead)
    assert len(drive.to(72).said("alert_started", "t")) == 3


@pytest.mark.parametrize("far", ["6A", "13F"])
@pytest.mark.parametrize("told", [True, False])
def test_an_unknown_ensemble_is_sought_and_fig_0_21_says_where(far, told):
    facts = {"other_channels": frozenset({(0xD002, far)})} if told else {}
    home = Transmitter(0xD001, warnings=[Sent(14, of=0xD002)], facts=facts)
    air = {"5A": home, far: Transmitter(0xD002, "Far", warnings=[Sent(14)], on=False)}
    drive = Drive(air).to(13.9)
    air[far].on = True
    assert drive.to(20).said("alert_started", "t")[0] - 14 < (1 if told else 5)


@pytest.mark.parametrize("count", [3, 5, 9])
def test_the_faded_carrier_of_a_relayed_alert_is_tried_out_of_turn_however_many_wait(count):
    air = band([0.037 * n % FRAME_SECONDS for n in range(count)])
    air[CHANNELS[0]].warnings = [Sent(30, trigger=12, of=0xD002)]
    drive, tries = Drive(air).to(27), []
    air[CHANNELS[1]].on = False
    for now in drive.ticks(27, 36):
        errand = any(
            v.task in (Task.LISTEN, Task.STAY) for v in drive.core.planner.round.visits.values()
        )
        tries += [now] * (now > 32 and (CHANNELS[1] in drive.channels or errand))
    assert max(b - a for a, b in pairwise([32, *tries, 36])) < 4 * LOOK + FRAME_SECONDS
    assert longest(drive, since=32, but=CHANNELS[1]) <= 1.5 * longest_gap(count)


@pytest.mark.parametrize("count", [2, 4, 9])
def test_the_survey_of_an_ensemble_that_is_back_waits_for_a_faded_carrier(count):
    air = band([0.037 * n % FRAME_SECONDS for n in range(count)])
    air[CHANNELS[0]].warnings = [Sent(50, trigger=12, of=0xD002)]
    drive, tries = Drive(air).to(20), []
    air[CHANNELS[2]].on = False
    drive.to(49)
    air[CHANNELS[1]].on = False
    drive.to(52)
    air[CHANNELS[2]].on = True
    for now in drive.ticks(52, 58):
        asked = any(
            v.is_step and v.role is Role.WATCH for v in drive.core.planner.round.visits.values()
        )
        tries += [now] * (CHANNELS[1] in drive.channels or asked)
    assert max(b - a for a, b in pairwise([52, *tries, 58])) < SURVEY
    assert drive.to(70).core.band.channels[CHANNELS[2]].surveyed > 52


def alarmed(count, told, sent=None, ews=True):
    """From `told` the listener's ensemble tells of an alarm in the next, begun at `sent`."""

    def repeated(fig, start):
        return lambda t: [fig] * (t >= start and (t < start + 5 or t % 1 < FRAME_SECONDS))

    air = band([0.037 * n % FRAME_SECONDS for n in range(count)], facts={"alarms": True})
    air[CHANNELS[0]] = Transmitter(0xD001, facts={"alarms": True})
    air[CHANNELS[0]].more = repeated(OtherEnsembleAnnouncement(0xFF, 1, 0xD002), told)
    air[CHANNELS[1]].more = repeated(Announcement(0xFF, 1, 2), sent or math.inf)
    air[CHANNELS[1]].ews = ews
    return air


@pytest.mark.parametrize("ews", [True, False])
@pytest.mark.parametrize("count", [2, 5, 12])
def test_an_alarm_that_its_carrier_does_not_confirm_is_only_an_errand(count, ews):
    drive = Drive(alarmed(count, told=60, ews=ews)).to(75)
    assert longest(drive, since=58, but=CHANNELS[1]) <= longest_gap(count, errand=True)
    assert drive.said("alert_ignored", "reason") == ["not_receivable"]
    assert any(c.probed > 65 for c in drive.core.band.dab() if c.station is None)  # the scan


@settings(max_examples=8)
@given(count=st.integers(1, 12), at=st.floats(30, 34), ews=st.booleans())
def test_an_alarm_that_the_listeners_ensemble_tells_of_sounds_within_5_s(count, at, ews):
    drive = Drive(alarmed(count, told=at, sent=at, ews=ews)).to(at + 5)
    assert drive.said("alert_started", "source", "channel") == [("dab_alarm", CHANNELS[1])]


@pytest.mark.parametrize("count", [2, 5, 12])
def test_an_alarm_that_comes_only_once_a_second_is_confirmed_by_two_errands(count):
    air = alarmed(count, told=30, sent=20)
    alarm, drive = air[CHANNELS[1]].more, Drive(air)
    air[CHANNELS[1]].more = lambda t: alarm(t) * (t > 30)
    visits = (
        visit for _ in drive.ticks(30, 40) for visit in drive.core.planner.round.visits.values()
    )
    stays = {v.since for v in visits if v.channel.name == CHANNELS[1] and v.task is not Task.LOOK}
    assert drive.said("alert_started", "source") == ["dab_alarm"] and len(stays) <= 2


def test_a_slow_trigger_that_began_while_both_tuners_were_busy_is_found():
    air = band([0.0, 0.03, 0.06])
    air[CHANNELS[1]].warnings = [Sent(10, sustain=10)]
    air[CHANNELS[3]].warnings = [Sent(15, trigger=25)]
    starts = Drive(air).to(32).said("alert_started", "channel", "t")
    assert [channel for channel, _ in starts] == [CHANNELS[1], CHANNELS[3]] and starts[1][1] < 30


@pytest.mark.parametrize("back", [46.05 + n / 5 for n in range(5)])
def test_the_carrier_of_a_slow_trigger_gets_the_first_errand_if_it_is_relayed(back):
    air = band([0.037 * n % FRAME_SECONDS for n in range(7)])
    air[CHANNELS[0]].warnings = [Sent(42, trigger=12, of=0xD008)]
    air[CHANNELS[7]].warnings = [Sent(40, trigger=12, sustain=0)]
    drive = Drive(air).to(38)
    drive.controls.set_occupied(False)
    drive.to(back).controls.set_occupied(True)
    assert drive.to(back + 4).said("alert_started", "channel") == [CHANNELS[7]]


def test_an_ensemble_that_stops_sending_fig_0_15_is_no_longer_watched():
    drive = Drive(air := band([0.0])).to(10)
    air[CHANNELS[1]].ews = False
    assert drive.to(19).core.band.channels[CHANNELS[1]].ews
    assert not drive.to(23).core.band.channels[CHANNELS[1]].ews


def test_a_failed_tuner_waits_on_a_channel_of_its_own():
    drive = Drive(band([])).to(5)
    drive.tuners[0].fault = "unplugged"
    assert len(set(drive.to(6).channels)) == 2
    assert [order.role for order in drive.core.orders] == [Role.FAILED, Role.PROGRAMME]

"""What the receiver says of its cover."""

import pytest

from positioning import Area, Fix
from tests.support.drive import BERLIN, Drive, Sent, Transmitter
from tuners.dab.fic.figs import EmergencyData
from vehicle.core.alerts.model import Source
from vehicle.core.protection import Conditions, Protection, assess

EWS = (Source.EWS,)
WEAK = "The signal is too weak for sound: a warning may only be shown."
NO_EWS = "No ensemble that sends warnings can be received."
UNTIL = "until then, only warnings for a whole ensemble will play."


@pytest.mark.parametrize(
    ("conditions", "state", "cause", "reason"),
    [
        ({"watching": EWS}, "active", "", ""),
        ({"watching": EWS, "tuner_faults": ["x", None]}, "active", "tuner_lost", "be missed."),
        ({"watching": EWS, "old_position": True}, "active", "old_position", "be missed."),
        ({"watching": EWS, "swept": False}, "active", "scanning", "watched yet."),
        ({"watching": EWS, "swept": False, "tied": True}, "active", "", ""),
        ({"watching": EWS, "muted": True}, "inoperable", "muted", "not heard."),
        ({"muted": True}, "inoperable", "no_ews", NO_EWS),
        ({"watching": EWS, "weak": True, "crowded": True}, "active", "weak_signal", "missed."),
        ({"watching": EWS, "located": False}, "no_position", "no_position", f"position: {UNTIL}"),
        ({"watching": EWS, "located": False, "weak": True}, "no_position", "no_position", WEAK),
        (
            {"watching": EWS, "located": False, "domestic": True},
            "no_position",
            "no_location_code",
            UNTIL,
        ),
        ({"watching": EWS, "crowded": True}, "active", "crowded", "be missed."),
        ({"watching": EWS, "sound_fault": "no card"}, "inoperable", "no_sound", "heard: no card"),
        ({"watching": EWS, "occupied": False}, "inoperable", "unoccupied", "not occupied."),
        ({"tuner_faults": ["a", "b"], "sound_fault": "c"}, "inoperable", "no_tuner", "works: a"),
        ({"swept": False}, "searching", "searching", "sends warnings."),
        ({}, "inoperable", "no_ews", NO_EWS),
        (
            {"watching": (Source.RDS, Source.AEAS)},
            "inoperable",
            "no_ews",
            f"{NO_EWS} Still watched: RDS, AEAS texts.",
        ),
        ({"tied": True}, "inoperable", "single_tuner", "without DAB warnings."),
    ],
)
def test_each_cause(conditions, state, cause, reason):
    protection = assess(Conditions(**conditions))
    assert (protection.state, protection.cause) == (state, cause)
    assert protection.reason.endswith(reason) and bool(protection.reason) == bool(cause)


def test_it_is_withdrawn_within_7_s_of_the_last_ews_ensemble_but_not_for_a_bridge():
    drive = Drive(air := {"5A": Transmitter(0xD001)}).to(10)
    air["5A"].on = False
    assert drive.to(15.5).core.protection == Protection("active")
    assert drive.to(16.6).core.protection.cause == "no_ews"


def test_a_sound_fault_is_told_at_once_while_ews_is_watched():
    drive = Drive({"5A": Transmitter(0xD001)}).to(10)
    drive.core.sound_fault = "no card"
    assert drive.to(10.2).said("protection", "state", "cause")[-1] == ("inoperable", "no_sound")


def test_nothing_is_watched_once_both_tuners_have_died():
    drive = Drive({"5A": Transmitter(0xD001)}).to(10)
    assert Source.EWS in drive.core.watching
    for tuner in drive.tuners:
        tuner.fault = "unplugged"
    assert drive.to(10.2).core.watching == ()


@pytest.mark.parametrize(
    ("home", "other", "cause"),
    [
        ({"snr_db": 4, "clean": lambda t: False}, {"snr_db": 4.9}, "weak_signal"),
        ({"snr_db": 14, "clean": lambda t: False}, {"snr_db": 4}, "weak_signal"),  # deep fading
        ({"snr_db": 4, "clean": lambda t: False}, {"snr_db": 5}, ""),
        ({"snr_db": 4}, {"snr_db": 4}, ""),  # strong error protection
        ({"snr_db": 15, "clean": lambda t: False}, {"snr_db": 4}, ""),  # a dead encoder
        ({"ews": False}, {"snr_db": 4}, "weak_signal"),
    ],
)
def test_a_warning_may_only_be_shown_if_no_ews_ensemble_is_strong_enough(home, other, cause):
    air = {"5A": Transmitter(0xD001, **home), "9C": Transmitter(0xD002, "Other", **other)}
    drive = Drive(air, service="D001").to(12)
    assert (drive.core.protection.state, drive.core.protection.cause) == ("active", cause)


def test_a_radio_at_home_asks_for_its_code():
    drive = Drive({"5A": Transmitter(0xD001)}, profile="domestic")
    drive.fix = Fix()
    assert drive.to(4).core.protection.cause == "no_location_code"


@pytest.mark.parametrize(
    ("fix", "cause"),
    [
        (Fix(BERLIN, stale=True, source="stored"), "old_position"),
        (Fix(BERLIN, stale=True, age_s=121, source="gpsd"), "old_position"),
        (Fix(BERLIN, stale=True, age_s=119, source="gpsd"), ""),
        (Fix(BERLIN, source="fixed"), ""),
    ],
)
def test_an_old_position_is_owned_up_to_and_still_used(fix, cause):
    drive = Drive({"5A": Transmitter(0xD001, warnings=[Sent(12, area=Area((BERLIN,)))])})
    drive.fix = fix
    assert (drive.to(11).core.protection.state, drive.core.protection.cause) == ("active", cause)
    assert drive.to(14).said("alert_started", "source") == ["ews"]


def test_all_is_not_called_well_until_the_band_has_been_scanned():
    drive = Drive({"5A": Transmitter(0xD001)}).to(12)
    assert drive.said("protection", "cause") == ["searching", "scanning", ""]
    scanned = drive.said("protection", "t")[-1]
    assert all(
        channel.probed > 0 for channel in Drive(drive.air).to(scanned + 0.01).core.band.dab()
    )


@pytest.mark.parametrize(
    ("settings", "figs", "watched"),
    [
        ({}, [], ()),
        ({"region": "KR"}, [], (Source.AEAS,)),
        ({}, [EmergencyData(bytes(4))], (Source.AEAS,)),
        ({"aeas": False}, [EmergencyData(bytes(4))], ()),
    ],
)
def test_aeas_is_watched_only_in_korea_or_where_it_is_sent(settings, figs, watched):
    air = {"5A": Transmitter(0xD001, ews=False, more=lambda t: figs)}
    assert Drive(air, **settings).to(10).core.watching == watched


@pytest.mark.parametrize(
    ("settings", "watched"), [({}, False), ({"region": "JP"}, True), ({"fsk_code": 7}, True)]
)
def test_the_control_signal_is_watched_only_where_it_is_in_use(settings, watched):
    drive = Drive({"98.8": Transmitter(0, sid=0xD001)}, **settings)
    assert (Source.FSK in drive.to(10).core.watching) == watched


def test_a_silent_station_says_why_and_still_counts_as_sending_warnings():
    drive = Drive(air := {"5A": Transmitter(0xD001)}, cold=True)
    programme = drive.core.programme
    assert programme.why_silent(0) == "searching"
    assert {programme.why_silent(now) for now in drive.ticks(3, 10)} == {""}
    air["5A"].clean = lambda t: False
    assert programme.why_silent(drive.to(13).core.now) == "weak_signal"
    air["5A"].on = False
    assert {programme.why_silent(now) for now in drive.ticks(15, 30)} == {"out_of_range"}
    assert drive.core.band.channels["5A"].had_ews
    air["5A"] = Transmitter(0xD001, "Other", sid=0xD0FF)
    assert programme.why_silent(drive.to(35).core.now) == "off_air"


def at_home(**more):
    air = {"5A": Transmitter(0xD001), "9C": Transmitter(2, "Plain", ews=False)}
    air["11A"] = Transmitter(3, "Other", heartbeat_at=0.9)
    return Drive(air, profile="domestic", **more)


def test_a_last_tuner_watches_only_the_station_that_it_plays():
    drive = at_home()
    assert (drive.core.protection.cause, drive.core.watching) == ("searching", ())
    drive.to(5).controls.select("Other")
    drive.to(10).controls.select("Plain")
    said = drive.to(15).said("protection", "cause", "t", "reason")
    assert [cause for cause, *_ in said] == ["searching", "", "searching", "single_tuner"]
    assert 11 < said[-1][1] < 11.6 and said[-1][2].endswith("without DAB warnings.")


def test_a_last_tuner_whose_station_has_gone_is_trusted_for_2_s():
    drive = Drive({"5A": Transmitter(0xD001)}, profile="domestic").to(5)
    drive.air["5A"].on = False
    assert drive.to(6.8).core.protection.state == "active"
    assert drive.to(12).core.protection.cause == "no_ews"


def test_a_sleeping_radio_is_protected_between_two_minutes():
    drive = at_home().to(5)
    drive.controls.sleep()
    assert drive.to(30).channels == [] and drive.core.watching == (Source.EWS,)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda drive: drive.controls.set_occupied(False), "unoccupied"),
        (lambda drive: setattr(drive.core, "muted", True), "muted"),
        (lambda drive: setattr(drive, "fix", Fix()), "no_position"),
    ],
)
def test_a_change_is_told_at_the_next_tick(change, cause):
    drive = Drive({"5A": Transmitter(0xD001)}).to(10)
    change(drive)
    assert drive.to(drive.now + 0.001).core.protection.cause == cause


def test_a_crowd_is_owned_up_to():
    drive = Drive({"5A": Transmitter(0xD001)}).to(10)
    drive.core.planner.round.is_crowded = lambda now: True
    assert drive.to(11).core.protection.cause == "crowded"


def test_television_is_watched_while_a_transport_stream_comes():
    drive = Drive({"5A": Transmitter(0xD001)})
    drive.core.hearing.television = True
    assert drive.to(3).core.watching == (Source.EWS, Source.ISDB)


@pytest.mark.parametrize(
    ("channel", "after", "watched"), [("98.8", 2.8, False), ("98.8", 3.6, True), ("5A", 9, False)]
)
def test_japans_control_signal_needs_a_tuner_that_stays_on_fm(channel, after, watched):
    drive = Drive({channel: Transmitter(0xD001, sid=0xD001)}, region="JP", isdb=False, fsk_code=1)
    assert (Source.FSK in drive.to(after).core.watching) == watched


def test_the_reason_tells_of_every_cause():
    protection = assess(Conditions(watching=EWS, muted=True, weak=True, crowded=True))
    assert f"{WEAK} So many" in protection.reason


def test_an_fm_station_brings_no_aeas_even_in_korea():
    assert Drive({"98.8": Transmitter(0, sid=0xD001)}, region="KR").to(5).core.watching == ()

"""Alerts through the whole core: what sounds, what is said, and what the user's controls act on."""

import numpy as np
import pytest

from positioning import Area, Fix, LocationCode
from testbench import aeas
from tests.support.drive import BERLIN, UTC, Drive, Sent, Transmitter
from tuners.dab.fic.ews import Stage
from tuners.dab.fic.figs import parse_fig
from vehicle.core.controls import Action, Refused
from vehicle.core.planning.visit import Role
from vehicle.core.playout.track import Clip
from vehicle.core.presets import Preset

BAVARIA = Area((LocationCode(1, "99F"),))
QUAKE = [fig for data in aeas.figs(aeas.Aeas(0, 1, "Quake")) for fig in parse_fig(data)]


def city(*warnings, text_at=None, **settings):
    def more(t):
        return QUAKE if text_at and 0 <= t - text_at < 0.2 else []

    return Drive({"5A": Transmitter(0xD001, warnings=list(warnings), more=more)}, **settings)


def chime(seconds=3):
    return Clip(np.full(48000 * seconds, 16384, np.int16))


def refusal(action, *arguments):
    with pytest.raises(Refused) as caught:
        action(*arguments)
    return caught.value.kind, str(caught.value)


def test_an_alert_says_its_area_level_kind_and_time():
    area = Area((LocationCode(1, "91BB"), LocationCode(1, "91B8")))
    drive = city(Sent(3, stage=Stage.L2Update, area=area), Sent(16, area=BAVARIA)).to(18)
    keys = ("area", "level", "kind", "time", "label")
    expected = (["Z1:91B8", "Z1:91BB"], 2, "update", UTC + 3, "Warning D001")
    assert drive.said("alert_started", *keys) == drive.said("alert_ended", *keys) == [expected]
    assert drive.said("alert_ignored", *keys) == [(["Z1:99F"], 1, "start", UTC + 16, "ED001")]


@pytest.mark.parametrize("where", ["5A", "7B"])
@pytest.mark.parametrize("later", [0, 1, 3, 6])
def test_an_alert_that_cannot_be_heard_is_shown_and_holds_up_no_other(where, later):
    air = {name: Transmitter(0xD001 + n, f"S{n}") for n, name in enumerate(["5A", "7B", "9C"])}
    air[where].warnings, air[where].clean = [Sent(10, sustain=25)], lambda t: t < 9
    air["9C"].warnings = [Sent(14 + later)]
    drive = Drive(air, "S0").to(19 + later)
    assert drive.said("alert_started", "channel") == [where, "9C"] and drive.level > 0.2
    assert drive.said("alert_ended", "reason") == ["replaced"]
    assert drive.to(38).said("alert_started", "channel") == [where, "9C"]


def test_silence_in_one_alert_is_not_held_against_the_next_on_its_sub_channel():
    away = Transmitter(2, "B", warnings=[Sent(10), Sent(30, incident=2)])
    away.clean = lambda t: not 17 < t < 22
    air = {"5A": Transmitter(0xD001), "9C": away, "11A": Transmitter(3, "C")}
    air["11A"].warnings = [Sent(32)]
    drive = Drive(air).to(29)
    assert any(len(drive.said("alert_started", "t")) == 2 for _ in drive.ticks(29, 33))
    assert drive.level > 0.2  # it is not merely shown
    assert drive.to(38).said("alert_started", "channel") == ["9C", "9C"]


def test_both_tuners_go_to_an_alert_that_breaks_up_until_one_would_do():
    air = {"5A": Transmitter(0xD001, warnings=[Sent(5, sustain=30)]), "9C": Transmitter(2, "B")}
    drive = Drive(air)
    assert all(len(set(drive.to(t / 2).channels)) == 2 for t in range(10, 20))
    air["5A"].clean = lambda t: not 10 < t < 10.5
    assert {tuple(drive.to(t).channels) for t in range(12, 18)} == {("5A", "5A")}
    drive.tuners[1].enough_alone = True
    assert drive.to(17.3).core.orders[1].channel == "5A" != drive.core.orders[0].channel


def test_an_alert_on_the_programme_itself_starts_as_its_first_word_is_heard():
    (started,) = city(Sent(5, subchannel=1)).to(7).said("alert_started", "t")
    assert 5.6 < started < 5.9


@pytest.mark.parametrize("gone", [28.8, 29.0, 29.1, 29.2, 29.3, 29.4])
def test_a_programme_that_runs_late_is_not_heard_as_its_own_inaudible_alert(gone):
    own = [Sent(10, sustain=0, subchannel=1), Sent(30, sustain=10, subchannel=1, incident=2)]
    air = {"5A": Transmitter(0xD001), "9C": Transmitter(2, "B", warnings=own)}
    air["9C"].clean = lambda t: not gone < t < 32
    drive = Drive(air).to(13)
    drive.controls.select("B")  # which keeps the delay of the alert that waited
    assert any(len(drive.said("alert_started", "t")) == 2 for _ in drive.ticks(13, 32))
    assert drive.level < 0.01
    assert drive.to(34).level > 0.2 and drive.core.warning


def test_a_sub_channel_that_is_not_there_is_reported_and_frees_the_tuner():
    air = {"5A": Transmitter(0xD001), "9C": Transmitter(2, "B", warnings=[Sent(5, subchannel=9)])}
    drive = Drive(air).to(9)
    assert drive.said("alert_ignored", "reason") == ["not_receivable"]
    assert any(drive.to(9 + n / 10).core.orders[1].role is Role.SCAN for n in range(50))
    assert drive.said("alert_started", "t") == []


def test_a_text_that_was_sent_once_is_shown_once():
    drive = city(Sent(6, sustain=0), Sent(15, sustain=0), text_at=3).to(25)
    assert drive.said("alert_started", "source") == ["aeas", "ews", "ews"]
    assert len(drive.core.shelf.records) == 3


def test_a_text_that_comes_during_an_alert_is_shown_after_it_for_30_s():
    drive = city(Sent(3, sustain=70), text_at=5).to(112)
    (_, started), (_, ended) = drive.said("alert_started", "t"), drive.said("alert_ended", "t")
    assert 78 < started < 79 and ended - started == pytest.approx(30, abs=0.15)
    assert drive.said("alert_ignored", "t") == []


def test_aeas_can_be_switched_off():
    assert city(text_at=3, aeas=False).to(5).said("alert_started", "t") == []


def test_a_text_takes_the_place_of_a_replay_so_that_one_press_ends_it():
    drive = city(Sent(3, sustain=0), text_at=11).to(10)
    drive.controls.replay()
    assert drive.to(12).said("replay_ended", "reason") == ["replaced"]
    assert drive.core.rules.texts.shown and not drive.core.warning
    drive.controls.replay()
    drive.to(13).controls.cancel()  # it acts on what sounds, and on a text only when nothing does
    assert drive.to(13.3).core.rules.texts.shown and not drive.core.warning
    drive.controls.cancel()
    assert drive.to(14).said("alert_ended", "source", "reason")[1:] == [("aeas", "cancelled")]
    assert refusal(drive.controls.cancel) == ("NO_ALERT", "no alert is playing")


@pytest.mark.parametrize("replaying", [False, True])
@pytest.mark.parametrize("action", ["dismiss-repeats", "dismiss-incident"])
def test_a_dismissal_is_for_the_last_alert_or_its_replay(action, replaying):
    later = [Sent(13, sustain=0, stage=Stage.L1Repeat), Sent(21, stage=Stage.L1Update)]
    drive = city(Sent(3, sustain=0), *later).to(2)
    assert refusal(drive.controls.dismiss, True) == ("NO_ALERT", "no alert has been played")
    drive.to(10)
    if replaying:
        drive.controls.perform(Action(0, "replay"))
    drive.controls.perform(Action(0, action))
    assert drive.core.dismissals.lasting()[0xD001, 1, None].seen.utc == pytest.approx(
        UTC + 10, abs=0.2
    )
    assert len(drive.to(23).said("alert_started", "t")) == 1 + (action == "dismiss-repeats")
    assert drive.said("replay_ended", "reason") == ["cancelled"] * replaying


def test_a_dismissal_in_a_fade_keeps_the_alert_from_resuming():
    drive = city(Sent(3, sustain=30)).to(10)
    drive.air["5A"].on = False
    drive.to(17).controls.dismiss(False)
    drive.air["5A"].on = True
    assert len(drive.to(25).said("alert_started", "t")) == 1


def faded(stage, clean_for):
    """An alert that is lost at 17 s, after so many seconds of sound. Its signal is then back."""
    drive = city(Sent(3, trigger=7, sustain=30, stage=stage))
    drive.air["5A"].clean = lambda t: t < 3 + clean_for or t > 17
    drive.to(8).air["5A"].on = False
    assert drive.to(17).said("alert_ended", "reason") == ["lost"]
    drive.air["5A"].on = True
    return drive


@pytest.mark.parametrize(
    ("stage", "action", "clean_for", "resumes"),
    [
        (Stage.L2Update, "dismiss-repeats", 0.0, True),
        (Stage.L2Update, "dismiss-repeats", 0.1, True),
        (Stage.L2Update, "dismiss-repeats", 0.3, False),
        (Stage.L2Update, "dismiss-incident", 0.1, False),
        (Stage.L1Repeat, "dismiss-repeats", 0.1, False),
        (Stage.L1Start, "dismiss-incident", 0.1, True),
        (Stage.L1Critical, "dismiss-incident", 0.1, True),
    ],
)
def test_a_lost_alert_that_was_not_heard_is_ended_only_by_dismissing_its_stage(
    stage, action, clean_for, resumes
):
    drive = faded(stage, clean_for)
    drive.controls.perform(Action(0, action))
    assert (drive.to(22).core.playout.alert is not None and drive.level > 0.2) == resumes


def test_an_alert_that_resumes_has_been_heard_but_the_next_has_not():
    drive, heard = faded(Stage.L1Start, 3), {}
    drive.air["5A"].warnings.append(Sent(44, incident=2))
    for _ in drive.ticks(drive.now, 48):
        heard.setdefault(len(drive.said("alert_started", "t")), drive.core.presenter.last.heard)
    assert heard == {1: True, 2: True, 3: False}


def test_cancelling_a_replay_leaves_the_lost_alert_to_resume():
    drive = faded(Stage.L1Start, 3)
    drive.controls.replay()
    drive.controls.cancel()
    assert drive.to(22).said("replay_ended", "reason") == ["cancelled"]
    assert drive.core.playout.alert and drive.level > 0.2


def test_a_replay_ends_by_itself_and_is_refused_when_it_must_be():
    drive = city(Sent(3, sustain=0)).to(2)
    nothing = ("NOTHING_TO_REPLAY", "no sound is kept of the last alert")
    assert refusal(drive.controls.replay) == nothing
    assert refusal(drive.to(5).controls.replay) == ("BUSY", "an alert is playing")
    drive.to(10).controls.replay()
    assert drive.to(16).said("replay_ended", "reason", "label") == [("end", "Warning D001")]
    drive.controls.set_occupied(False)
    assert refusal(drive.controls.replay) == ("BUSY", "the vehicle is not occupied")


def test_a_test_sounds_as_an_alert_and_gives_way_to_a_real_one():
    drive = city(Sent(8)).to(2)
    drive.controls.test_alert(chime(1))
    assert drive.to(2.5).level == 0.5 and drive.core.out.shown("playing")["alert"]
    drive.to(4).controls.test_alert(chime())
    drive.controls.dismiss(True)
    drive.to(7).controls.test_alert(chime())
    assert drive.to(10).said("alert_ended", "reason") == ["end", "cancelled", "replaced"]
    assert drive.said("alert_started", "source") == ["test"] * 3 + ["ews"]
    assert refusal(drive.controls.test_alert, chime())[0] == "BUSY"


@pytest.mark.parametrize("cancelled", [False, True])
def test_an_empty_car_is_as_a_tunnel(cancelled):
    drive = city(Sent(3, sustain=30)).to(10)
    if cancelled:
        drive.controls.cancel()
    drive.controls.perform(Action(0, "unoccupied"))
    assert drive.to(10.2).level == 0 and not drive.core.warning
    drive.to(17).controls.perform(Action(0, "occupied"))
    assert drive.to(20).core.warning != cancelled
    assert drive.said("alert_ended", "reason") == ["cancelled" if cancelled else "lost"]


def test_a_car_that_becomes_occupied_scans_afresh():
    drive = city(catch_up_minutes=0).to(10)
    drive.controls.set_occupied(True)
    assert drive.core.planner.swept
    drive.controls.set_occupied(False)
    drive.air["5A"].on = False
    drive.to(30).controls.set_occupied(True)
    assert drive.to(30.5).core.protection.state == "searching"
    assert drive.to(36).core.protection.state == "inoperable"


def test_a_factory_reset_keeps_nothing():
    drive = city(Sent(3), profile="domestic").to(5)
    core, controls = drive.core, drive.controls
    controls.dismiss(True)
    controls.perform(Action(0, "code", "Z1:91BB82"))
    controls.set_volume(0.2)
    assert core.volume == 0.2
    controls.set_source_active(False)
    controls.sleep()
    core.presets[1] = Preset("D001", "Radio")
    drive.to(6).controls.reset()
    assert not (core.dismissals.entries or core.presets or core.shelf.records)
    assert not (core.typed_code or core.programme.choice or list(core.band.stations()))
    assert (core.volume, core.asleep, core.source_active) == (1.0, False, True)
    assert core.planner.scan_progress == 0 and not core.on_air.messages
    assert drive.to(20).core.planner.scan_progress is None and list(core.band.stations())


def test_what_is_only_for_a_radio_at_home():
    car, home = city().controls, city(profile="domestic")
    assert refusal(car.scan) == ("WRONG_PROFILE", "a vehicle's receiver scans by itself")
    assert refusal(car.reset)[1].endswith("receiver has nothing to set up")
    assert refusal(car.set_location_code, "")[1].endswith("receiver follows its position")
    kind, message = refusal(home.controls.set_location_code, "1255-4467-1353")
    assert kind == "BAD_LOCATION_CODE" and "1255-4467-1353" in message
    home.controls.set_location_code("1255-4467-1352")
    assert str(home.core.typed_code) == "Z1:91BB82"
    home.controls.set_location_code(" ")
    assert home.core.typed_code is None


def test_selecting_wakes_and_an_unknown_name_gets_the_nearest():
    drive = city(service=None).to(3)
    unknown = ("UNKNOWN_SERVICE", "no service is called 'Radoi'; did you mean 'Radio'?")
    assert refusal(drive.controls.select, "Radoi") == unknown
    drive.controls.sleep()
    drive.controls.perform(Action(0, "select", "Not yet on air"))
    assert drive.core.programme.searching and drive.core.asleep is False


@pytest.mark.parametrize("switch", ["wake", "source", "occupied"])
def test_a_programme_that_was_switched_off_is_not_taken_for_lost(switch):
    drive = city().to(3)
    off, on = {
        "wake": (drive.controls.sleep, drive.controls.wake),
        "source": [lambda x=x: drive.controls.set_source_active(x) for x in (False, True)],
        "occupied": [lambda x=x: drive.controls.set_occupied(x) for x in (False, True)],
    }[switch]
    off()
    assert drive.to(4).level == 0
    drive.air["5A"].on = False
    drive.to(10)
    on()
    assert drive.core.listening and drive.core.programme.lost_for(drive.core.now) == 0


@pytest.mark.parametrize(
    ("text", "outcome"),
    [
        ("1:30= select : A=B:C ", Action(90, "select", "A=B:C")),
        ("5=code:Z1:91BB82", Action(5, "code", "Z1:91BB82")),
        ("5=cancel", Action(5, "cancel")),
        ("cancel", "write M:SS=ACTION"),
        ("5=cancle", "did you mean 'cancel'"),
        ("5=cancel:now", "another name alone"),
        ("5=select", "write select:LABEL"),
        ("5=code:here", "here"),
    ],
)
def test_a_scripted_action(text, outcome):
    if isinstance(outcome, Action):
        assert Action.parse(text) == outcome
    else:
        with pytest.raises(ValueError, match=outcome):
            Action.parse(text)


def test_with_nothing_sounding_a_dismissal_ends_the_text_and_not_the_last_incident():
    drive = city(Sent(3, sustain=0), text_at=11).to(12)
    drive.controls.dismiss(True)
    assert not drive.to(13).core.rules.texts.shown and not drive.core.dismissals.entries


def test_dismissing_a_test_leaves_the_last_incident_alone():
    drive = city(Sent(3, sustain=0)).to(12)
    drive.controls.test_alert(chime())
    drive.controls.dismiss(True)
    assert not drive.core.dismissals.entries and not drive.core.warning


def test_dismissing_a_spoken_text_whose_text_has_gone_leaves_the_last_incident_alone():
    drive = city(Sent(3, sustain=0), text_at=11).to(40)
    drive.core.speak(chime(5))
    assert drive.to(42).core.warning and not drive.core.rules.texts.shown
    drive.controls.dismiss(True)
    assert not drive.core.dismissals.entries and not drive.core.warning


def test_an_update_whose_sound_is_being_got_ready_is_dismissed_with_the_last_alert():
    drive = city(Sent(3, sustain=0), Sent(12, stage=Stage.L1Update)).to(12.2)
    drive.controls.dismiss(True)
    assert [*drive.core.mode.alerts.values()][-1].since == drive.core.now
    assert drive.to(16).said("alert_ignored", "reason") == ["dismissed"]
    assert len(drive.said("alert_started", "t")) == 1


def test_an_alert_that_was_only_shown_cannot_be_replayed():
    drive = city(Sent(3, sustain=0))
    drive.air["5A"].clean = lambda t: False
    assert refusal(drive.to(12).controls.replay)[0] == "NOTHING_TO_REPLAY"
    assert drive.core.presenter.last


def test_a_spoken_text_can_be_cancelled_after_its_text_has_gone():
    drive = city(text_at=3).to(32)
    drive.core.speak(chime(9))
    drive.to(35).controls.cancel()
    assert not drive.core.warning


def test_a_dismissal_is_for_its_country_and_ends_the_lost_message_as_cancelled():
    drive = Drive({"5A": Transmitter(0xD001, warnings=[Sent(3, sustain=30)], facts={"ecc": 0xE0})})
    drive.to(10).air["5A"].on = False
    drive.to(17).controls.dismiss(False)
    assert [*map(str, drive.core.dismissals.entries)] == ["E0.D001/1"]
    assert drive.core.presenter.last.reason == "cancelled"
    assert refusal(drive.controls.unmute, "D001/1")[0] == "NO_ALERT"


def test_a_typed_code_is_refused_while_it_would_not_be_used():
    drive = city(profile="domestic")
    drive.fix = Fix()
    for code in ("Z1:91BB81", "Z1:91BB82"):
        drive.controls.set_location_code(code)
        assert str(drive.to(drive.now + 0.2).core.fix.code) == code
    drive.fix = Fix(BERLIN, source="fixed")
    why = "the position is fixed by the settings or comes from GNSS"
    why += ", so a typed code would not be used"
    assert refusal(drive.to(1).controls.set_location_code, "Z1:91BB81") == (
        "BAD_LOCATION_CODE",
        why,
    )


def test_the_source_and_the_announcements_can_be_chosen_and_reset():
    drive = city(profile="domestic")
    for name, active in (("other-source", False), ("radio", True)):
        drive.controls.perform(Action(0, name))
        assert drive.core.source_active is active
    assert refusal(drive.controls.set_announcements, ["gossip"])[0] == "INVALID_ARGUMENT"
    drive.controls.set_announcements(["news"])
    drive.controls.reset()
    assert drive.core.announcements.kinds == ()


@pytest.mark.parametrize("occupied", [False, True])
def test_saying_again_how_the_car_is_changes_nothing(occupied):
    drive = city()
    drive.controls.set_occupied(occupied)
    drive.air["5A"].on = False
    drive.to(5).controls.set_occupied(occupied)
    assert drive.core.programme.lost_for(drive.core.now) > 4

"""Every warning is kept, and plays when it comes to apply."""

import pytest

from positioning import Area, Fix, LocationCode
from tests.support.drive import BERLIN, UTC, Drive, Sent, Transmitter
from tuners.common.content import DynamicLabel, Slide
from tuners.dab.fic.ews import EVERYONE, Phase, Stage
from vehicle.core.alerts.model import Identity, Signal, Source
from vehicle.core.calendar import WEEK, Calendar
from vehicle.core.controls import Controls, Refused
from vehicle.core.core import Core
from vehicle.core.kept.keeping import is_near
from vehicle.core.kept.record import Media
from vehicle.core.kept.shelf import MOST_BYTES, MOST_RECORDS, Shelf
from vehicle.core.memory import Memory
from vehicle.runtime.rows import from_rows, to_rows

INSIDE = LocationCode(1, "91BB81")  # the cell beside the car's
NEXT_DOOR, PARIS = Area((INSIDE,)), Area((LocationCode(1, "894090"),))


def city(*warnings, **settings):
    return Drive({"5A": Transmitter(0xD001, warnings=list(warnings))}, **settings)


def enter(drive, at):
    drive.to(at).fix = Fix(INSIDE, age_s=0.0, source="nmea")
    return drive


def rows(drive, *keys):
    shelf = drive.core.shelf
    return [tuple(map(shelf.row(record).get, keys)) for record in shelf.recent()]


def words(drive, start, stop):
    """When the kept sound was sent that plays in that time, to the second."""
    steady = []
    for _ in drive.ticks(start, stop):
        showing = drive.core.presenter.showing
        if showing and showing.sound.has_begun and 0.2 < drive.words_of % 1 < 0.8:
            steady.append(int(drive.words_of))
    return [second for second in dict.fromkeys(steady) if second > 0 and steady.count(second) > 3]


def restarted(drive, after, monkeypatch):
    """A new receiver with the old one's stored state, so many seconds later."""
    old, shift = drive.core, round(drive.now + after)
    stations = tuple(station for _, station in old.band.stations())
    memory = Memory(stations, old.dismissals.lasting(), warnings=old.shelf.lasting())
    for sender in drive.air.values():
        for warning in sender.warnings:
            warning.at -= shift
    monkeypatch.setattr(Transmitter, "clock", UTC + shift)
    new = Drive(drive.air)
    new.core = Core(old.settings, from_rows(to_rows(memory)), media=old.shelf.media)
    new.controls = Controls(new.core)
    new.controls.select("Radio", wait=True)
    return new


def test_a_warning_plays_from_its_first_word_3_s_after_the_car_enters_its_area_and_only_once():
    drive = enter(city(Sent(5, area=NEXT_DOOR)), 60)
    assert words(drive, 60, 80) == list(range(5, 15))
    [(t, late, age, time)] = drive.said("alert_started", "t", "late", "age", "time")
    assert 63 <= t < 63.5 and late and age == pytest.approx(t - 5, abs=0.2) and time == UTC + 5
    drive.fix = Fix(BERLIN)
    assert len(enter(drive, 90).to(100).said("alert_started", "t")) == 1
    assert rows(drive, "played", "heard", "late", "reason", "incomplete") == [
        (True, True, True, "end", False)
    ]


@pytest.mark.parametrize(
    ("fix", "after"),
    [
        (Fix(INSIDE, source="fixed"), 0),
        (Fix(INSIDE, age_s=0.0, source="gpsd"), 3),
        (Fix(INSIDE, stale=True, source="stored"), None),
        (Fix(BERLIN, age_s=0.0, source="gpsd"), None),
    ],
)
def test_the_first_fix_shows_whether_the_car_was_inside(fix, after):
    drive = city(Sent(5, area=NEXT_DOOR))
    drive.fix = Fix()
    drive.to(30).fix = fix
    expected = [] if after is None else [pytest.approx(30.2 + after, abs=0.4)]
    assert drive.to(40).said("alert_started", "t") == expected


def test_one_fix_over_the_edge_is_not_3_s_inside():
    drive = city(Sent(5, area=NEXT_DOOR)).to(30)
    for _ in drive.ticks(30, 39):
        drive.fix = Fix(INSIDE, age_s=drive.now - 30, source="gpsd")
    assert drive.said("alert_started", "t") == []


@pytest.mark.parametrize(
    ("settings", "at", "plays"),
    [
        ({"catch_up_minutes": 1}, 60, True),
        ({"catch_up_minutes": 1}, 63, False),
        ({"catch_up_minutes": 0}, 20, False),
        ({"profile": "domestic"}, 20, False),
    ],
)
def test_only_in_a_vehicle_and_within_the_set_time(settings, at, plays):
    drive = enter(city(Sent(5, area=NEXT_DOOR), **settings), at).to(at + 5)
    assert drive.core.warning == plays


def test_an_empty_car_watches_in_silence_and_plays_when_someone_gets_back_in():
    drive = city(Sent(20), catch_up_minutes=1).to(5)
    drive.controls.set_occupied(False)
    assert not any(drive.level for _ in drive.ticks(5.5, 40))
    assert drive.core.protection.cause == "unoccupied"
    drive.controls.set_occupied(True)
    assert words(drive, 40, 55) == list(range(20, 30))
    assert drive.said("alert_ignored", "reason") == ["unoccupied"]
    drive.controls.set_occupied(False)
    assert drive.to(114).channels and not drive.to(116).channels


def test_a_message_that_is_still_on_air_plays_from_its_beginning_to_its_end():
    drive = enter(city(Sent(5, sustain=25, area=NEXT_DOOR)), 15)
    assert words(drive, 15, 60) == list(range(5, 35))
    assert drive.said("alert_ended", "reason") == ["end"]


def test_a_trigger_that_still_goes_on_is_played_live_as_the_standard_asks():
    drive = enter(city(Sent(5, trigger=20, area=NEXT_DOOR)), 15).to(60)
    assert drive.said("alert_started", "late") == [None]


@pytest.mark.parametrize(("left_at", "plays"), [(8, True), (14, False)])
def test_a_driver_who_got_out_before_hearing_half_of_it_is_owed_it(left_at, plays):
    drive = city(Sent(5)).to(left_at)
    drive.controls.set_occupied(False)
    drive.to(30).controls.set_occupied(True)
    assert words(drive, 30, 45) == list(range(5, 15)) * plays


@pytest.mark.parametrize("back", [15.05, 15.2, 15.4, 15.6])
def test_one_that_was_mostly_heard_is_not_owed_while_its_last_words_are_being_kept(back):
    drive = city(Sent(5)).to(13)
    drive.controls.set_occupied(False)
    drive.to(back).controls.set_occupied(True)
    assert not any(drive.to(30).said("alert_started", "late"))


def test_a_bouncing_seat_only_pauses_a_late_warning():
    drive = enter(city(Sent(5, area=NEXT_DOOR)), 20)
    before = words(drive, 20, 27)
    drive.controls.set_occupied(False)
    drive.to(28).controls.set_occupied(True)
    assert [*dict.fromkeys(before + words(drive, 28, 45))] == list(range(5, 15))
    assert drive.said("alert_ended", "reason") == ["lost", "end"]


@pytest.mark.parametrize(
    ("then", "played"),
    [
        ({"stage": Stage.L1Update, "area": NEXT_DOOR}, [20]),
        ({"stage": Stage.L1Update, "area": PARIS}, []),
        ({"stage": Stage.Test, "area": NEXT_DOOR}, [5]),
        ({"incident": 2, "area": NEXT_DOOR}, [5, 20]),
    ],
)
def test_only_the_newest_message_of_an_incident_and_never_a_test(then, played):
    drive = enter(city(Sent(5, area=NEXT_DOOR), Sent(20, **then)), 40).to(75)
    assert drive.said("alert_started", "time") == [UTC + t for t in played]


@pytest.mark.parametrize(("incident", "shown"), [(1, False), (2, True)])
def test_a_late_text_that_had_to_wait_is_shown_only_if_it_still_holds(incident, shown):
    mute = Sent(5, subchannel=9, area=NEXT_DOOR)
    drive = city(mute, Sent(30, stage=Stage.L1Update, incident=incident)).to(25)
    drive.core.rules.texts.step = lambda now, speaking, free: []
    enter(drive, 25).to(35)
    del drive.core.rules.texts.step
    assert drive.to(60).said("alert_started", "late") == [None] + [True] * shown


def test_one_that_could_not_be_received_is_not_owed_because_the_car_was_left():
    drive = city(Sent(5, of=2)).to(13)
    assert drive.said("alert_ignored", "reason") == ["not_receivable"]
    drive.controls.set_occupied(False)
    drive.to(20).controls.set_occupied(True)
    assert drive.to(30).said("alert_started", "t") == []


def test_never_one_whose_incident_has_been_dismissed():
    drive = city(Sent(5), Sent(20, stage=Stage.L1Update, area=NEXT_DOOR)).to(35)
    drive.controls.dismiss(True)
    assert len(enter(drive, 36).to(45).said("alert_started", "t")) == 1


def test_one_passed_over_as_busy_is_marked_unheard_and_never_played_unasked():
    away = Transmitter(2, "B", warnings=[Sent(8, trigger=8, area=Area((BERLIN,)))])
    drive = Drive({"5A": Transmitter(0xD001, warnings=[Sent(5, sustain=20)]), "9C": away})
    enter(drive, 12).to(40).fix = Fix(BERLIN, source="fixed")
    assert len(drive.to(50).said("alert_started", "t")) == 1
    assert rows(drive, "reason", "heard") == [("busy", False), ("end", True)]


@pytest.mark.parametrize(("live_at", "again"), [(26, False), (23, True)])
def test_a_live_warning_pre_empts_it(live_at, again):
    drive = enter(city(Sent(5, area=NEXT_DOOR), Sent(live_at, incident=2)), 19.8).to(60)
    assert drive.said("alert_started", "late") == [True, None] + [True] * again
    assert drive.said("alert_ended", "reason")[0] == "replaced"


def test_it_can_be_cancelled_and_dismissed_like_any_other():
    drive = enter(city(Sent(5, area=NEXT_DOOR)), 20).to(26)
    with pytest.raises(Refused, match="an alert is playing"):
        drive.controls.replay()
    drive.controls.dismiss(True)
    assert drive.to(40).said("alert_ended", "reason", "late") == [("cancelled", True)]
    [incident] = drive.core.dismissals.in_force()
    with pytest.raises(Refused, match="no muted incident has the id 'D001/2'"):
        drive.controls.unmute("D001/2")
    drive.controls.unmute(str(incident))
    assert not drive.core.dismissals.entries


def test_without_sound_it_is_shown_with_its_service():
    drive = city(Sent(5, area=NEXT_DOOR))
    drive.air["5A"].clean = lambda t: t < 4
    enter(drive, 20).to(70)
    keys = ("late", "text", "service", "area", "time")
    assert drive.said("alert_started", *keys) == [(True, "", "D101", [str(INSIDE)], UTC + 5)]
    assert rows(drive, "seconds", "heard", "reason") == [(0, True, "end")]


@pytest.mark.parametrize(("carrier_in_reach", "shown"), [(True, False), (False, True)])
def test_a_relay_that_its_carrier_denied_is_owed_to_nobody(carrier_in_reach, shown):
    home = Transmitter(0xD001, warnings=[Sent(5, of=2, area=NEXT_DOOR)])
    drive = Drive({"5A": home, "9C": Transmitter(2, "B", on=carrier_in_reach)})
    assert bool(enter(drive, 11).to(20).said("alert_started", "t")) == shown


def test_a_carrier_that_only_relays_others_has_denied_it_too():
    home = Transmitter(0xD001, warnings=[Sent(5, trigger=8, of=2, area=NEXT_DOOR)])
    other = Transmitter(2, "B", warnings=[Sent(5, trigger=9, of=3, area=PARIS)])
    drive = Drive({"5A": home, "9C": other})
    assert enter(drive, 14).to(60).said("alert_started", "t") == []


def test_a_late_warning_waits_for_a_loudspeaker_that_works():
    drive = city(Sent(5, area=NEXT_DOOR))
    drive.core.sound_fault = "unplugged"
    assert not enter(drive, 20).to(30).core.warning
    drive.core.sound_fault = None
    assert drive.to(31).core.warning


@pytest.mark.parametrize("fault", ["undecodable", "sound_fault", "muted"])
def test_one_that_could_not_be_heard_says_so_live_and_afterwards(fault):
    drive = city(Sent(5))
    if fault == "undecodable":
        drive.air["5A"].clean = lambda t: t < 4
    else:
        setattr(drive.core, fault, "broken")
    assert drive.to(12).said("audible", "audible") == [False]
    assert drive.to(22).said("audible", "audible") == [False, True]
    assert drive.said("alert_ended", "heard") == [False]
    assert rows(drive, "played", "heard") == [(True, False)]


def test_one_record_holds_all_the_sound_through_a_cancel_and_a_fade():
    drive = city(Sent(5, sustain=25)).to(8)
    drive.controls.cancel()
    drive.to(15.5).air["5A"].on = False
    drive.to(22).air["5A"].on = True
    drive.to(40).controls.replay(drive.core.shelf.records[0].id)
    assert words(drive, 40, 70) == [*range(5, 15), *range(22, 35)]
    assert rows(drive, "reason", "incomplete") == [("cancelled", True)]
    with pytest.raises(Refused, match="no sound is kept of an alert with the id '7'"):
        drive.controls.replay("7")


def test_its_text_and_slide_are_kept_and_shown_again():
    drive, slide = city(Sent(5)).to(8), Slide(b"picture", "png")
    for content in (DynamicLabel("Flood"), slide, DynamicLabel("")):
        drive.core.take(("5A", 2), content)
    drive.to(15.3).core.take(("5A", 2), DynamicLabel("Music"))
    drive.to(20).controls.replay()
    shown = drive.to(21).core.out.shown
    assert (shown("text"), shown("slide")) == ({"text": "Flood"}, {"slide": slide})
    assert rows(drive, "text") == [("Flood",)]


@pytest.mark.parametrize(
    ("sent", "fix", "taped"),
    [
        ({"area": PARIS}, Fix(BERLIN), False),
        ({"area": PARIS}, Fix(BERLIN, stale=True), True),
        ({"area": PARIS}, Fix(), True),
        ({"stage": Stage.Test}, Fix(BERLIN), False),
    ],
)
def test_a_far_warning_is_taped_only_while_the_position_is_in_doubt(sent, fix, taped):
    drive = city(Sent(5, **sent))
    drive.fix = fix
    assert rows(drive.to(20), "seconds") == [(pytest.approx(10 * taped, abs=0.2),)]


@pytest.mark.parametrize(
    ("place", "near"),
    [((53.4, 13.38), True), ((53.45, 13.38), False), ((52.5, 14.8), True), ((52.5, 11.8), False)],
)
def test_near_is_within_100_km(place, near):
    assert is_near(NEXT_DOOR, LocationCode.from_position(*place)) == near


def test_repeats_of_a_far_alert_are_one_row():
    tests = [Sent(20 + 10 * n, sustain=0, incident=15, area=PARIS) for n in range(4)]
    assert rows(city(Sent(5), *tests).to(65), "time") == [(UTC + 50,), (UTC + 5,)]


def test_warnings_that_concerned_this_car_outlast_all_others():
    calendar = Calendar()
    shelf = Shelf(calendar, (), {})
    for number in range(MOST_RECORDS + 20):
        record = shelf.add({"incident": number}, 0.0)
        record.reason = "outside_area" if number else "busy"
        shelf.media[record.id] = Media(size=MOST_BYTES // 4)
    shelf.tidy()
    assert len(shelf.records) == MOST_RECORDS and shelf.records[-1].reason == "busy"
    assert sorted(map(int, shelf.media)) == [1, *range(MOST_RECORDS + 18, MOST_RECORDS + 21)]
    calendar.advance(WEEK + 1)
    shelf.tidy()
    assert not (shelf.records or shelf.media)


def test_a_kept_warning_comes_to_apply_after_a_restart(monkeypatch):
    drive = restarted(city(Sent(5, area=NEXT_DOOR)).to(20), 100, monkeypatch)
    assert words(enter(drive, 1), 1, 20) == list(range(5, 15))
    drive = restarted(drive, 100, monkeypatch)
    assert not enter(drive, 1).to(10).said("alert_started", "t")
    drive.controls.replay()
    assert words(drive, 10, 25) == list(range(5, 15))


@pytest.mark.parametrize(("off_for", "same_message"), [(10, True), (100, False)])
def test_a_restart_during_a_start_keeps_its_cancel_and_dismissal(
    monkeypatch, off_for, same_message
):
    drive = city(Sent(5, trigger=200)).to(10)
    drive.controls.dismiss(True)
    drive = restarted(drive.to(12), off_for, monkeypatch).to(10)
    assert drive.core.warning != same_message
    assert bool(drive.core.dismissals.entries) == same_message
    assert len(drive.core.shelf.records) == 2 - same_message


@pytest.mark.parametrize(("off_for", "resumes"), [(10, True), (100, False)])
def test_a_restart_in_sustain_is_as_a_tunnel(monkeypatch, off_for, resumes):
    drive = restarted(city(Sent(5, sustain=200)).to(14), off_for, monkeypatch).to(10)
    assert drive.core.warning == resumes
    [(seconds, incomplete)] = rows(drive, "seconds", "incomplete")
    assert (seconds > 14) == resumes and incomplete


@pytest.mark.parametrize("subchannel", [1, 2])
def test_a_warning_waits_for_the_amplifier_and_loses_no_word(subchannel):
    def sounding(lead):
        drive = city(Sent(5, subchannel=subchannel), amplifier_lead=lead)
        times = [now for now in drive.ticks(0, 25) if drive.core.warning and drive.level > 0.2]
        return times[0] - drive.said("alert_started", "t")[0], times[-1] - times[0]

    (wait, length), (_, usual) = sounding(2.0), sounding(0.0)
    assert wait == pytest.approx(2, abs=0.1) and length == pytest.approx(usual, abs=0.15)


def test_a_warning_for_everyone_needs_no_fix_to_play_late():
    drive = city(Sent(10, area=EVERYONE)).to(5)
    drive.fix = Fix()
    drive.controls.set_occupied(False)
    drive.to(30).controls.set_occupied(True)
    assert drive.to(31).core.warning


def test_one_that_its_own_systems_codes_bar_never_comes_to_apply():
    drive = city().to(5)
    log, identity = drive.core.band.channels["5A"].log, Identity(Source.FSK, 82500)
    drive.core.rules.hear(Signal(5, Phase.TRIGGER, log, identity, False, barred="outside_area"), 5)
    assert drive.to(45).said("alert_started", "t") == []
    assert rows(drive, "reason") == [("outside_area",)]

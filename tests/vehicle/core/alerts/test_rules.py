"""The rules alone. Sound is always there unless a test says otherwise."""

import pytest

from positioning import Area, LocationCode
from tests.support.rules import AWAY, BERLIN, HERE, HOME, PARIS, THERE, THIRD, Radio
from tuners.dab.fic.ews import EVERYONE, Phase, Stage
from vehicle.core.alerts import matching
from vehicle.core.alerts.dismissals import Incident
from vehicle.core.alerts.model import Identity, Signal, Source
from vehicle.core.alerts.on_air import MAX_MESSAGES
from vehicle.core.calendar import WEEK
from vehicle.core.planning.demand import demand_of


@pytest.fixture
def radio():
    return Radio()


@pytest.mark.parametrize("stage", list(Stage))
@pytest.mark.parametrize("discard", [False, True])
def test_every_stage_but_test_plays_in_either_half_of_the_minute(radio, stage, discard):
    radio.repeat(5, stage=stage, discard=discard).send(Phase.END)
    assert radio.log == (["ignore test"] if stage is Stage.Test else ["start 5A", "end end"])


@pytest.mark.parametrize("phase", [Phase.PRE_TRIGGER, Phase.SUSTAIN, Phase.END, Phase.HEARTBEAT])
def test_only_a_trigger_starts_anything(radio, phase):
    assert radio.repeat(5, phase).log == []


@pytest.mark.parametrize(
    ("code", "area", "outcome"),
    [
        (BERLIN, HERE, "start 5A"),
        (BERLIN, THERE, "ignore outside_area"),
        (BERLIN, Area((LocationCode(2, "91B"),)), "ignore outside_area"),
        (None, HERE, "ignore no_position"),
        (None, EVERYONE, "start 5A"),
    ],
)
def test_place_is_judged_and_reported_once(radio, code, area, outcome):
    radio.listener.code = code
    assert radio.repeat(10, area=area).log == [outcome]


def test_a_set_is_not_outside_until_all_of_it_has_been_heard(radio):
    radio.trigger(area=THERE, to_come=2).trigger(area=THERE, first=False)
    assert radio.log == []
    assert radio.trigger(area=THERE, to_come=2).trigger(area=HERE, first=False, to_come=1).log == [
        "start 5A"
    ]


def test_one_receiver_code_serves_for_a_whole_set(radio):
    radio.listener.code = LocationCode(1, "000000")
    radio.trigger(area=THERE, to_come=1)
    radio.listener.code = BERLIN
    assert radio.trigger(area=HERE, first=False).log == ["ignore outside_area"]


def test_driving_in_starts_it_and_driving_out_does_not_end_it(radio):
    radio.repeat(2, area=THERE).listener.code = PARIS
    radio.repeat(2, area=THERE).listener.code = BERLIN
    assert radio.repeat(8, area=THERE).log == ["ignore outside_area", "start 5A"]


def test_sustain_names_the_sub_channel_of_an_alert_that_another_ensemble_signalled(radio):
    assert radio.trigger(of=AWAY).fade(1.5, AWAY).log == []
    assert radio.send(Phase.SUSTAIN, on=AWAY, subchannel=7).log == ["start 9C"]
    assert radio.mode.playing.message.sound == (radio.log_of(AWAY), 7)


def test_a_relay_that_its_carrier_does_not_confirm_plays_nothing(radio):
    for _ in range(10):
        radio.trigger(of=AWAY).send(Phase.HEARTBEAT, on=AWAY).wait(0.9)
    assert radio.log == ["ignore not_receivable"]


def test_a_late_relay_after_end_is_no_new_alert(radio):
    radio.trigger(of=AWAY).repeat(3, on=AWAY).send(Phase.END, on=AWAY).repeat(2, of=AWAY).wait(40)
    assert radio.log == ["start 9C", "end end"]


@pytest.mark.parametrize(("area", "then"), [(HERE, "start 5A"), (THERE, "ignore outside_area")])
def test_a_new_trigger_in_its_ensemble_ends_it(radio, area, then):
    assert radio.repeat(5).trigger(incident=2, area=area).log == ["start 5A", "end replaced", then]


def test_a_trigger_after_sustain_is_a_new_alert_but_a_spilling_group_is_not(radio):
    radio.repeat(5).send(Phase.SUSTAIN).trigger(first=False).repeat(3, Phase.SUSTAIN)
    assert radio.log == ["start 5A"]
    assert radio.trigger().log == ["start 5A", "end replaced", "start 5A"]


def test_a_heartbeat_ends_it_but_not_another_ensembles(radio):
    assert radio.trigger().send(Phase.HEARTBEAT, on=AWAY).send(Phase.END, on=AWAY).log == [
        "start 5A"
    ]
    assert radio.send(Phase.HEARTBEAT).log[1:] == ["end end"]


@pytest.mark.parametrize(
    ("gap", "then"), [(4, []), (30, ["end lost", "start 5A"]), (36, ["end lost"])]
)
def test_a_gap_in_signalling(radio, gap, then):
    assert radio.trigger().wait(gap).send(Phase.SUSTAIN).log == ["start 5A", *then]


def test_the_listeners_ensemble_has_a_moment_to_speak(radio):
    assert radio.wait(9).repeat(1, on=AWAY).log == []
    assert radio.trigger().log == ["start 5A"]


@pytest.mark.parametrize(("speaks", "seconds"), [(True, 2), (False, 1)])
def test_an_alert_that_only_the_second_tuner_hears_plays(radio, speaks, seconds):
    radio.listener.home_speaks = speaks
    assert radio.repeat(seconds, on=AWAY).log == ["start 9C"]


def test_nothing_pre_empts_and_afterwards_only_a_new_trigger_counts(radio):
    for _ in range(6):
        radio.trigger().trigger(on=AWAY).wait(0.5)
    radio.send(Phase.END).repeat(3, Phase.SUSTAIN, on=AWAY)
    assert radio.log == ["start 5A", "ignore busy", "end end"]


def test_the_next_alert_is_expected_while_it_is_still_triggered(radio):
    radio.trigger().trigger(of=AWAY).wait(0.5).send(Phase.END)
    assert demand_of(radio.mode, radio.on_air, BERLIN, None, 0.0, radio.now).expecting
    assert radio.trigger(of=AWAY).trigger(on=AWAY).log[-1] == "start 9C"


def test_a_cancelled_alert_stays_blocked_from_whichever_ensemble_it_is_heard(radio):
    radio.received = {HOME}
    radio.trigger(of=AWAY).trigger(on=AWAY).cancel().repeat(20, of=AWAY).repeat(2, on=AWAY)
    assert radio.log == ["start 9C", "end cancelled"]


@pytest.mark.parametrize("between", [lambda r: r.send(Phase.END), lambda r: r.wait(5.1)])
def test_the_next_alert_with_a_cancelled_identity_plays(radio, between):
    assert between(radio.trigger().cancel()).trigger().log[2:] == ["start 5A"]


@pytest.mark.parametrize("whole_incident", [False, True])
@pytest.mark.parametrize("stage", [stage for stage in Stage if stage is not Stage.Test])
def test_what_a_dismissal_blocks(radio, whole_incident, stage):
    radio.trigger().dismiss(whole_incident).repeat(3).send(Phase.END).trigger(stage=stage)
    blocked = stage.name.endswith(("Repeat", "Update") if whole_incident else "Repeat")
    assert radio.log[2:] == ["ignore dismissed" if blocked else "start 5A"]
    assert bool(radio.dismissals.entries) != stage.name.endswith("Start")


@pytest.mark.parametrize("other", [{"incident": 2}, {"on": AWAY}])
def test_a_dismissal_is_for_one_incident_of_one_ensemble(radio, other):
    radio.trigger().dismiss(True).send(Phase.END).repeat(2, stage=Stage.L1Repeat, **other)
    assert radio.log[2].startswith("start")


def test_a_dismissal_lapses_after_a_week_without_its_incident(radio):
    radio.trigger().dismiss(False)
    for weeks in (0.9, 0.9, 1.1):
        radio.now += weeks * WEEK
        radio.wait(0.05).trigger(stage=Stage.L1Repeat)
    assert radio.log[2:] == ["ignore dismissed", "ignore dismissed", "start 5A"]


@pytest.mark.parametrize(
    ("opted_in", "signal", "outcome"),
    [
        (False, {}, ["start 5A"]),
        (False, {"discard": True}, []),
        (False, {"stage": Stage.L2Start}, ["ignore asleep"]),
        (True, {"stage": Stage.L2Start}, ["start 5A"]),
    ],
)
def test_asleep(opted_in, signal, outcome):
    radio = Radio(wake_for_level_2=opted_in)
    radio.listener.asleep = True
    assert radio.repeat(2, **signal).log == outcome


def test_ews_outranks_an_older_system_which_then_goes_on(radio):
    radio.trigger(on=AWAY, source=Source.DAB_ALARM).trigger().wait(0.1).send(Phase.END)
    radio.trigger(on=AWAY, source=Source.DAB_ALARM)
    assert radio.log == ["start 9C", "end replaced", "start 5A", "end end", "start 9C"]


def test_a_flood_of_identities_cannot_push_out_the_playing_alert(radio):
    radio.trigger()
    for eid in range(2 * MAX_MESSAGES):
        identity = Identity(Source.EWS, eid, 0, Stage.Test)
        radio.hear(Signal(radio.now, Phase.TRIGGER, radio.log_of(HOME), identity, own=False))
    assert [line for line in radio.send(Phase.END).log if "ignore" not in line][1:] == ["end end"]


@pytest.mark.parametrize(("away_for", "plays_again"), [(58, False), (62, True)])
def test_a_cancelled_alert_is_not_taken_to_have_stopped_while_no_tuner_could_hear_it(
    radio, away_for, plays_again
):
    radio.trigger().cancel().fade(away_for, HOME).trigger()
    assert radio.log[2:] == ["start 5A"] * plays_again


def test_an_alert_that_waited_and_was_lost_needs_a_new_trigger(radio):
    radio.repeat(3, on=AWAY).trigger().repeat(8, Phase.SUSTAIN, on=AWAY).send(Phase.END, on=AWAY)
    assert radio.repeat(3, Phase.SUSTAIN).log == ["start 9C", "ignore busy", "end end"]


def test_a_later_dismiss_repeats_does_not_undo_dismiss_incident(radio):
    radio.trigger().dismiss(True).trigger(stage=Stage.L1Critical).dismiss(False)
    assert radio.trigger(stage=Stage.L1Update).log[4:] == ["ignore dismissed"]


def test_the_rest_of_a_dismissed_start_clears_no_dismissal(radio):
    radio.trigger().dismiss(True).fade(20, HOME).repeat(2).repeat(1, on=AWAY, of=HOME)
    assert radio.log[2:] == [] and radio.dismissals.entries


def test_a_test_with_a_dismissed_incidents_number_neither_clears_nor_prolongs_it(radio):
    radio.trigger().dismiss(True).now += WEEK / 2
    before = dict(radio.dismissals.entries)
    assert radio.wait(1).trigger(stage=Stage.Test).dismissals.entries == before


def test_a_dismissal_is_written_anew_at_most_once_an_hour(radio):
    radio.trigger().dismiss(False)
    seen = []
    for radio.now in (3590, 3610, 3620):
        radio.wait(0.05).trigger(stage=Stage.L1Repeat)
        seen.append(radio.dismissals.entries[Incident(0xD001, 1)].seen.t)
    assert seen == [0, 3610, 3610]


@pytest.mark.parametrize(
    ("dismissed_in", "sent_in", "holds"),
    [(0xE0, 0xE0, True), (0xE0, 0xE1, False), (None, 0xE1, True), (0xE0, None, True)],
)
def test_a_dismissal_is_for_one_country(radio, dismissed_in, sent_in, holds):
    radio.trigger(ecc=dismissed_in).dismiss(True).send(Phase.END, ecc=dismissed_in)
    radio.trigger(ecc=sent_in, stage=Stage.L1Update)
    assert radio.log[2:] == ["ignore dismissed" if holds else "start 5A"]
    assert bool(radio.trigger(ecc=sent_in).dismissals.entries) != holds


def test_a_lapsed_dismissal_is_not_stored(radio):
    assert radio.trigger().dismiss(True).dismissals.lasting()
    radio.now += 1.1 * WEEK
    assert not radio.wait(0.05).dismissals.lasting()


def test_a_dismissal_also_stops_an_update_that_was_waiting(radio):
    radio.trigger().send(Phase.END).slow.add(HOME)
    first = radio.switches[0][1].message
    radio.trigger(stage=Stage.L1Update).mode.dismiss(first.identity, None, True, radio.now)
    radio.slow.clear()
    assert radio.wait(0.2).log[2:] == ["ignore dismissed"]
    assert radio.repeat(2, stage=Stage.L1Update).log[2:] == ["ignore dismissed"]


def test_an_rds_dismissal_holds_until_the_station_has_another_pty(radio):
    rds = {"source": Source.RDS}
    radio.trigger(**rds).dismiss(False).fade(70, HOME).trigger(**rds)
    assert radio.log[2:] == ["ignore dismissed"]
    for source in (Source.EWS, Source.RDS):
        assert radio.dismissals.entries
        radio.dismissals.all_clear(Identity(source, 0xD001))
    radio.dismissals.all_clear(Identity(Source.RDS, 0xD001))  # as it is said over and over
    assert radio.send(Phase.HEARTBEAT, **rds).trigger(**rds).log[3:] == ["start 5A"]


def test_a_flood_pushes_out_the_longest_unheard_and_spares_what_has_matched(radio):
    radio.trigger(of=AWAY).trigger(of=THIRD, stage=Stage.Test)
    for eid in range(MAX_MESSAGES - 1):
        identity = Identity(Source.EWS, eid, 0, Stage.Test)
        radio.hear(Signal(radio.now, Phase.TRIGGER, radio.log_of(HOME), identity, own=False))
    carriers = {message.identity.carrier for message in radio.on_air.messages}
    assert len(carriers) == MAX_MESSAGES and 0xD002 in carriers and 0xD003 not in carriers
    assert radio.fade(1.5, AWAY).send(Phase.SUSTAIN, on=AWAY).log[-1] == "start 9C"


def test_a_flood_of_texts_is_bounded_and_spoken_alerts_still_get_through(radio):
    for number in range(40):
        radio.text(number)
    assert len(radio.rules.texts.waiting) == 16
    assert radio.trigger().wait(0.1).log == ["start text", "end replaced", "start 5A"]


def test_texts_take_turns_and_are_then_forgotten(radio):
    assert radio.text(1, 2.0).text(2, 2.0).wait(5).log == ["start text", "end end"] * 2
    assert not radio.rules.texts.waiting


@pytest.mark.parametrize(("shown", "waits"), [(1, 3), (10, 0)])
def test_a_text_that_is_shown_late_gives_way_to_a_new_one_after_4_s(radio, shown, waits):
    radio.trigger().text(1, 30.0).repeat(31).send(Phase.END).wait(shown).text(2, 30.0)
    if waits:
        assert radio.wait(waits - 0.5).log[2:] == ["start text"]
    assert radio.wait(0.7).log[2:] == ["start text", "end replaced", "start text"]


def test_a_text_that_is_shown_late_keeps_its_30_s_while_none_is_newer(radio):
    radio.trigger().text(1, 30.0).text(2, 30.0).repeat(31).send(Phase.END)
    assert radio.wait(29).log[2:] == ["start text"]
    assert radio.wait(2).log[2:] == ["start text", "end end", "start text"]


def test_a_text_that_is_still_new_keeps_its_30_s(radio):
    assert radio.text(1, 30.0).wait(10).text(2, 30.0).wait(19).log == ["start text"]


@pytest.mark.parametrize(
    ("source", "outcome"), [(Source.ISDB, "start text"), (Source.AEAS, "ignore asleep")]
)
def test_of_the_texts_only_televisions_wakes_a_receiver(source, outcome):
    assert Radio(asleep=True).text(source=source, lasts=None).log == [outcome]


def test_a_text_that_is_still_signalled_comes_back_after_a_spoken_alert(radio):
    radio.text(lasts=None).trigger().wait(0.3).send(Phase.END).text(lasts=None)
    assert radio.log == ["start text", "end replaced", "start 5A", "end end", "start text"]


def test_its_own_systems_codes_may_bar_a_signal(radio):
    assert radio.trigger(source=Source.FSK, barred="replayed").log == ["ignore replayed"]


def test_one_that_cannot_be_heard_is_shown_once_and_yields_even_to_an_older_system(radio):
    radio.silent.add(HOME)
    radio.text().repeat(1).trigger(on=AWAY, source=Source.DAB_ALARM).repeat(1)
    assert radio.log == ["start text", "end replaced", "start 5A", "end replaced", "start 9C"]
    radio.send(Phase.END, on=AWAY, source=Source.DAB_ALARM).repeat(2)
    assert radio.log[5:] == ["end end"]
    radio.silent.clear()
    assert radio.trigger().log[6:] == ["start 5A"]


def test_one_that_cannot_be_heard_keeps_the_display_from_texts_and_its_like(radio):
    radio.silent |= {HOME, AWAY}
    assert radio.trigger().trigger(on=AWAY).text().repeat(1).log == ["start 5A"]


def test_one_that_was_only_shown_passes_over_nobody(radio):
    radio.silent.add(HOME)
    radio.slow.add(AWAY)
    radio.trigger().trigger(on=AWAY).repeat(2, Phase.SUSTAIN, on=AWAY).send(Phase.END).slow.clear()
    assert radio.send(Phase.SUSTAIN, on=AWAY).log[-1] == "start 9C"


def test_the_first_in_line_is_waited_for_while_its_sound_is_on_its_way(radio):
    radio.slow.add(HOME)
    assert radio.trigger(on=AWAY).trigger(of=AWAY).log == ["start 9C"]
    radio.send(Phase.END, on=AWAY).trigger().trigger(of=THIRD).trigger(on=THIRD).text()
    assert radio.log[2:] == []


def test_a_set_of_the_listeners_ensemble_is_heard_out_before_anothers_alert_starts(radio):
    radio.trigger(area=THERE, to_come=1).trigger(of=AWAY).trigger(on=AWAY)
    assert radio.wait(1.2).log == []
    assert radio.wait(0.3).log == ["start 9C"]


def test_a_trigger_in_the_same_frame_as_the_end_counts(radio):
    radio.trigger().wait(1).trigger(of=AWAY).send(Phase.END).fade(1.5, AWAY)
    assert radio.send(Phase.SUSTAIN, on=AWAY).log[2:] == ["start 9C"]


def test_an_older_alarms_end_passes_over_no_ews_alert(radio):
    radio.slow.add(HOME)
    alarm = {"on": AWAY, "source": Source.DAB_ALARM}
    radio.trigger(**alarm).trigger().wait(0.5).send(Phase.END, **alarm).slow.clear()
    assert radio.send(Phase.SUSTAIN).log == ["start 9C", "end end", "start 5A"]


def test_one_ensemble_on_two_channels_plays_once_and_is_cancelled_on_both(radio):
    copy = {"on": AWAY, "eid": 0xD001}
    radio.trigger().trigger(**copy).repeat(2).send(Phase.END).repeat(2, **copy)
    assert radio.log == ["start 5A", "end end"]
    radio.send(Phase.END, **copy).wait(5).trigger().dismiss(True).repeat(3, **copy)
    assert radio.log[2:] == ["start 5A", "end cancelled"] and radio.dismissals.entries


def test_the_next_message_is_no_copy_of_the_one_that_another_channel_still_sends(radio):
    copy = {"on": AWAY, "eid": 0xD001}
    radio.trigger().trigger(**copy).cancel().send(Phase.END)
    assert radio.trigger().log[2:] == ["start 5A"]


def test_a_partly_heard_set_is_reported_when_its_message_ends(radio):
    assert radio.trigger(area=THERE, to_come=1).wait(3).log == []
    assert radio.send(Phase.END).wait(1).log == ["ignore outside_area"]


def test_one_that_ends_before_its_sound_came_is_reported(radio):
    radio.slow.add(HOME)
    assert radio.trigger().send(Phase.END).log == ["ignore not_receivable"]


def test_a_message_that_is_joined_late_begins_in_the_signal_still_held(radio):
    radio.wait(1).trigger()
    assert radio.mode.playing.message.in_use.since == pytest.approx(1) == radio.mode.playing.begin
    radio.repeat(4, incident=2, area=THERE).listener.code = PARIS
    assert radio.trigger(incident=2, area=THERE).mode.playing.begin == pytest.approx(5.05 - 0.7)


def test_receivability_is_a_sub_channel_in_fig_0_1():
    assert [matching.receivability(n, {1, 2}) for n in (2, 3)] == [None, "not_receivable"]


def test_one_that_is_passed_over_before_it_was_reported_was_busy(radio):
    radio.trigger().trigger(on=AWAY).wait(0.5).send(Phase.END)
    assert radio.log == ["start 5A", "end end", "ignore busy"]


def test_one_that_the_car_has_driven_out_of_while_it_waited_does_not_start(radio):
    radio.trigger().repeat(2, on=AWAY, area=HERE).listener.code = PARIS
    radio.trigger(on=AWAY, area=HERE).send(Phase.END).repeat(2, on=AWAY, area=HERE)
    assert "start 9C" not in radio.log


def test_a_start_that_was_heard_just_before_a_dismissal_still_resets_it(radio):
    first = radio.trigger().mode.playing.message
    radio.send(Phase.END).slow.add(HOME)
    radio.trigger().dismissals.add(first.identity, None, True)
    assert not radio.trigger().dismissals.entries


def test_the_line_has_matched_before_undecided_and_confirmed_before_relayed(radio):
    radio.slow |= {AWAY, THIRD}
    radio.wait(9).trigger(of=THIRD, incident=3, area=THERE, to_come=1)
    radio.trigger(of=THIRD, incident=2).trigger(on=AWAY, incident=1)
    assert [alert.message.identity.incident for alert in radio.mode.line(radio.now)] == [1, 2, 3]


def test_a_text_that_is_no_longer_signalled_when_its_turn_comes_is_not_shown(radio):
    radio.text(1, 3.0).text(2, None, Source.ISDB).wait(3.1)
    assert radio.log == ["start text", "ignore busy", "end end"]


def test_a_dab_alarm_has_no_incident_to_dismiss(radio):
    assert not radio.trigger(source=Source.DAB_ALARM).dismiss(True).dismissals.entries


def test_one_that_timed_out_or_was_dismissed_while_waiting_is_awaited_from_then(radio):
    (lost,) = radio.trigger().fade(35.5, HOME).mode.alerts.values()
    assert lost.since == pytest.approx(35, abs=0.1)
    radio.slow.add(AWAY)
    waiting = radio.trigger(on=AWAY, stage=Stage.L1Repeat).mode.line(radio.now)[0]
    radio.mode.dismiss(waiting.message.identity, None, False, 40.0)
    assert waiting.since == 40


@pytest.mark.parametrize(("before", "starts"), [(2.0, False), (1.0, True)])
def test_behind_a_fading_alert_only_a_trigger_from_after_its_sound_counts(radio, before, starts):
    radio.repeat(2).repeat(1, on=AWAY).repeat(before - 0.5, Phase.SUSTAIN)
    radio.send(Phase.SUSTAIN, on=AWAY).silent.add(HOME)
    assert ("start 9C" in radio.repeat(1, Phase.SUSTAIN, on=AWAY).log) is starts


def test_an_alert_that_may_still_be_in_trigger_takes_the_place_of_one_that_fades(radio):
    radio.repeat(2).trigger(on=AWAY).repeat(2).silent.add(HOME)
    assert radio.wait(0.2).log[-2:] == ["end replaced", "start 9C"]


@pytest.mark.parametrize(("code", "starts"), [(BERLIN, True), (PARIS, False)])
def test_behind_a_fading_alert_one_starts_only_while_the_car_is_in_its_area(radio, code, starts):
    radio.repeat(2).trigger(on=AWAY, area=HERE).listener.code = code
    radio.repeat(2).silent.add(HOME)
    assert ("start 9C" in radio.wait(0.2).log) is starts
    radio.listener.code = BERLIN
    assert "start 9C" in radio.trigger(on=AWAY, area=HERE).repeat(2).log


def test_one_that_lost_its_turn_behind_a_fading_alert_was_busy_until_then(radio):
    radio.repeat(2).repeat(1, on=AWAY).repeat(2, Phase.SUSTAIN).send(Phase.SUSTAIN, on=AWAY)
    behind, faded = list(radio.mode.alerts.values())[-1], radio.now
    radio.silent.add(HOME)
    radio.wait(0.2)
    assert (behind.objection, behind.since) == ("busy", faded)


def test_an_alarm_takes_no_turn_from_an_alert_whose_sound_is_slow_to_come(radio):
    radio.slow.add(AWAY)
    radio.trigger(source=Source.DAB_ALARM).trigger(on=AWAY).repeat(2.5, Phase.SUSTAIN, on=AWAY)
    radio.silent.add(HOME)
    radio.repeat(0.5, Phase.SUSTAIN, on=AWAY).slow.clear()
    assert radio.send(Phase.SUSTAIN, on=AWAY).wait(0.1).log[1:] == ["end replaced", "start 9C"]


def test_in_an_empty_car_nothing_starts_and_a_trigger_must_match_again(radio):
    radio.slow.add(HOME)
    waiting = radio.wait(1).trigger().mode.line(radio.now)[0]
    radio.listener.present, emptied = False, radio.now
    radio.slow.clear()
    radio.wait(0.1).trigger(on=AWAY).repeat(2, Phase.SUSTAIN).text()
    assert radio.log == ["ignore unoccupied"] * 2 and waiting.since == emptied
    radio.listener.present = True
    assert radio.send(Phase.SUSTAIN).log[2:] == ["start text"]


def test_an_empty_car_is_not_the_reason_for_one_that_could_not_be_received(radio):
    (alert,) = radio.trigger(of=AWAY).wait(3).mode.alerts.values()
    radio.listener.present = False
    assert radio.wait(0.1).log == ["ignore not_receivable"]
    assert (alert.objection, alert.is_matched) == ("not_receivable", False)


def test_a_switch_says_where_the_sound_begins(radio):
    [(now, switch)] = radio.wait(1).trigger().switches
    assert switch.begin == pytest.approx(1) and radio.mode.playing.since == now


@pytest.mark.parametrize("how", ["end", "dismiss"])
def test_a_lost_alert_that_the_user_ends_does_not_resume_and_no_other_is_touched(radio, how):
    lost = radio.trigger(stage=Stage.L1Repeat).mode.playing.message
    radio.fade(6, HOME).trigger(on=AWAY).trigger(of=AWAY)
    if how == "end":
        radio.rules.end(lost, radio.now)
    else:
        radio.mode.dismiss(lost.identity, None, False, radio.now)
    radio.wait(1).send(Phase.END, on=AWAY).send(Phase.SUSTAIN)
    assert radio.log == ["start 5A", "end lost", "start 9C", "end end"]


def television(radio, phase=Phase.TRIGGER):
    return radio.text(lasts=None, source=Source.ISDB, phase=phase)


@pytest.mark.parametrize(
    ("then", "log"),
    [
        (lambda radio: television(television(radio).wait(4.8), Phase.END), ["end end"]),
        (lambda radio: radio.wait(5.1), ["end lost"]),
        (lambda radio: television(radio.cancel()).wait(1), ["end cancelled"]),
    ],
)
def test_a_text_that_is_repeated_lasts_while_it_is_signalled(radio, then, log):
    assert then(television(radio.wait(9))).log == ["start text", *log]
    assert radio.rules.texts.shown is None


def test_a_repeated_text_waits_in_line_once_and_is_busy_only_after_a_while(radio):
    television(television(radio.wait(9).trigger()).wait(1))
    assert len(radio.rules.texts.waiting) == 1 and radio.log == ["start 5A"]
    assert radio.wait(0.4).log == ["start 5A", "ignore busy"]


def test_a_text_waits_for_a_set_that_is_still_being_heard(radio):
    assert radio.wait(9).trigger(area=THERE, to_come=1).text().log == []
    text = radio.wait(2).rules.texts.shown
    assert (text.latest, text.heard) == (text.opening, text.opening.t)


@pytest.mark.parametrize("begin", [Radio.trigger, Radio.text])
def test_forgetting_all_ends_what_is_presented(radio, begin):
    begin(radio).text(2).rules.forget_all(radio.now)
    assert radio.wait(1).log[1:] == ["end cancelled"] and not radio.on_air.messages


def test_a_dismissal_is_stored_and_refreshed_as_what_it_is(radio):
    radio.trigger(ecc=0xE1).dismiss(False).trigger(ecc=0xE0).dismiss(True)
    radio.trigger(ecc=0xE0, stage=Stage.L1Critical).dismiss(False)
    radio.trigger(ecc=0xE1, stage=Stage.L1Critical).dismiss(False).now = 4000
    radio.calendar.hear(1, 1e9, ews=True)
    radio.wait(0.05).trigger(ecc=0xE0, stage=Stage.L1Repeat)
    stored = {str(k): (v.whole_incident, v.seen.utc) for k, v in radio.dismissals.lasting().items()}
    assert stored == {
        "E0.D001/1": (True, 1e9 + 4000),
        "E1.D001/1": (False, pytest.approx(1e9, abs=1)),
    }
    assert len(radio.dismissals.in_force()) == 2 and str(Incident(0xD001, 2)) == "D001/2"


def test_a_text_has_no_incident_to_dismiss(radio):
    radio.dismissals.add(radio.text().rules.texts.shown.identity, None, True)
    assert not radio.dismissals.entries


def test_a_trigger_in_an_empty_car_does_not_match_even_for_a_tick(radio):
    radio.listener.present = False
    signal = Signal(0.0, Phase.TRIGGER, radio.log_of(HOME), Identity(Source.EWS, 0xD001))
    assert not radio.hear(signal).mode.line(0.0)


def test_a_lost_alert_takes_its_place_in_line_from_when_it_was_lost(radio):
    (lost,) = radio.trigger().fade(6, HOME).mode.line(radio.now)
    assert lost.since == pytest.approx(5, abs=0.1)

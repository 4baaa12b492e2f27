"""Where one message ends and the next begins, and whose a Sustain is."""

import pytest

from positioning import Area, LocationCode
from tests.support.rules import AWAY, HERE, HOME, THERE, THIRD, Radio
from tuners.dab.fic.ews import EVERYONE, Phase, Stage
from vehicle.core.alerts.alert_set import AlertSet
from vehicle.core.alerts.guesses import seems_over
from vehicle.core.alerts.mode import TRANSITIONS, Event, State
from vehicle.core.alerts.model import Source, Status
from vehicle.core.alerts.on_air import COURSE, Evidence
from vehicle.core.alerts.systems import TRAITS

WIDER = Area((*HERE.codes, *THERE.codes))
MORE = Area((LocationCode(1, "92"),))
AGAIN = ["start 5A", "end cancelled", "start 5A"]


@pytest.fixture
def radio():
    return Radio()


def last_cut(radio):
    return [switch.ending for _, switch in radio.switches if switch.ending][-1].at


@pytest.mark.parametrize(
    ("first", "then"),
    [
        ({}, {"stage": Stage.L1Critical}),
        ({}, {"incident": 2}),
        ({}, {"subchannel": 2}),
        ({}, {"area": HERE}),
        ({"area": HERE}, {"area": EVERYONE}),
        ({"area": HERE}, {"area": WIDER}),
        ({"area": WIDER}, {"area": HERE}),
    ],
)
def test_a_trigger_that_differs_begins_the_next_message(radio, first, then):
    assert radio.repeat(5, **first).cancel().repeat(2, **first).trigger(**then).log == AGAIN


def test_a_set_that_is_packed_otherwise_is_the_same_area(radio):
    radio.trigger(area=WIDER).cancel().trigger(area=HERE, to_come=1).trigger(
        area=THERE, first=False
    )
    radio.trigger(area=THERE, to_come=1).trigger(area=HERE, first=False)
    assert radio.log == AGAIN[:2] and len(radio.on_air.messages) == 1


@pytest.mark.parametrize("next_set", [[THERE, THERE], [THERE, MORE, THERE]])
def test_a_smaller_area_is_known_by_its_whole_set_and_cut_where_that_began(radio, next_set):
    for _ in range(3):
        radio.trigger(area=MORE, to_come=2).trigger(area=THERE, to_come=1, first=False)
        radio.trigger(area=HERE, first=False)
    began = radio.now
    for index, area in enumerate(next_set):
        assert radio.log == ["start 5A"]
        radio.trigger(area=area, to_come=len(next_set) - 1 - index, first=index == 0)
    assert radio.log == ["start 5A", "end replaced"] and last_cut(radio) == began


@pytest.mark.parametrize("via", [{}, {"on": AWAY, "of": HOME}])
@pytest.mark.parametrize("area", [THERE, EVERYONE])
def test_a_whole_set_that_lacks_the_part_heard_before_is_another_messages(radio, via, area):
    radio.trigger(area=HERE, to_come=3).trigger(area=area, **via).trigger(area=area, **via)
    codes = [message.area.codes for message in radio.on_air.messages]
    assert codes == [set(HERE.codes), set(area.codes)]


def test_a_set_that_was_refused_once_is_refused_again():
    area, here, there = AlertSet(), frozenset(HERE.codes), frozenset(THERE.codes)
    area.take(HOME, 0.0, here, True, 3)
    assert [area.take(AWAY, t, there, True, 0) for t in (1.0, 1.1)] == [1.0, 1.0]
    assert area.codes == here


def test_a_late_relay_is_not_added_to_the_set_that_has_just_begun(radio):
    radio.repeat(5, area=WIDER).trigger(area=MORE, to_come=3)
    radio.trigger(on=AWAY, of=HOME, area=HERE, to_come=1)
    assert radio.on_air.messages[-1].area.codes == set(MORE.codes)


def test_a_change_in_a_sets_last_fig_is_cut_there(radio):
    radio.trigger(area=HERE, to_come=1).trigger(area=THERE, first=False).wait(0.5)
    began = radio.trigger(area=HERE, to_come=1).now
    assert radio.trigger(area=MORE, first=False).log[:2] == ["start 5A", "end replaced"]
    assert last_cut(radio) == began


def test_the_second_that_a_pre_trigger_announced_begins_the_next_message(radio):
    radio.repeat(5).send(Phase.PRE_TRIGGER, starts=10.0).cancel().wait(0.4).repeat(4.5)
    assert radio.trigger(first=False).log == AGAIN[:2]  # the rest of the last group
    assert radio.repeat(8).log == AGAIN and not radio.on_air.announced


@pytest.mark.parametrize("guessed", [5.0, 7.1])
def test_a_pre_trigger_for_a_message_that_has_begun_does_not_split_it(radio, guessed):
    radio.send(Phase.PRE_TRIGGER, starts=guessed).wait(4.9).repeat(6)
    assert radio.log == ["start 5A"]


def test_a_pre_trigger_outlasts_the_start_of_the_message_before(radio):
    radio.send(Phase.PRE_TRIGGER, starts=5.0).trigger().cancel().wait(0.35).repeat(5)
    assert radio.log == AGAIN


def test_a_pre_trigger_gathers_its_set_and_lapses_if_nothing_begins(radio):
    for area in (HERE, THERE, HERE):
        radio.send(Phase.PRE_TRIGGER, starts=radio.now + 5, area=area)
    assert [(s.area, s.starts) for s in radio.on_air.announced] == [(WIDER, 5)]
    radio.send(Phase.PRE_TRIGGER, starts=5.0, area=MORE, incident=2)
    assert [s.area for s in radio.repeat(6, Phase.HEARTBEAT).on_air.announced] == [MORE]
    assert radio.repeat(1, Phase.HEARTBEAT).on_air.announced == []


@pytest.mark.parametrize(("starts", "resumes"), [(6.0, False), (30.0, True)])
def test_a_sustain_after_an_announced_message_is_not_the_lost_ones(radio, starts, resumes):
    radio.trigger().send(Phase.PRE_TRIGGER, starts=starts).fade(12, HOME).send(Phase.SUSTAIN)
    assert radio.log == ["start 5A", "end lost"] + ["start 5A"] * resumes


def test_a_sustain_on_another_sub_channel_ends_it_and_starts_nothing(radio):
    radio.trigger().repeat(3, Phase.SUSTAIN, subchannel=2)
    assert radio.log == ["start 5A", "end replaced"]


@pytest.mark.parametrize(("gap", "ends"), [(1, False), (4.7, True)])
def test_another_sub_channels_end_ends_it_only_after_a_gap(radio, gap, ends):
    radio.wait(9).trigger().fade(gap, HOME).send(Phase.END, subchannel=2)
    assert radio.log[1:] == ["end end"] * ends


def test_it_is_cut_at_its_end_or_where_its_signalling_was_missed(radio):
    assert last_cut(radio.trigger().wait(0.95).send(Phase.END)) == pytest.approx(1)
    assert last_cut(radio.wait(0.95).trigger().wait(3).send(Phase.HEARTBEAT)) == pytest.approx(3.3)


def test_sound_is_not_taken_from_before_the_last_message_was_signalled(radio):
    radio.wait(1).trigger(stage=Stage.Test)
    assert radio.trigger(t=0.96).mode.playing.begin == pytest.approx(1)


@pytest.mark.parametrize(
    ("spill", "begins"),
    [
        ({}, False),
        ({"area": THERE}, True),
        ({"incident": 2}, True),
        ({"first": True}, True),
        ({"after": 1.6}, True),
    ],
)
def test_only_the_rest_of_its_own_set_may_follow_its_end(radio, spill, begins):
    spill = dict(spill)
    radio.wait(9).trigger(area=HERE).send(Phase.END).wait(spill.pop("after", 1.3))
    assert (
        len(radio.trigger(**{"area": HERE, "first": False, **spill}).on_air.messages) == 1 + begins
    )


@pytest.mark.parametrize(
    ("earlier", "relayed", "outcome"),
    [
        (Stage.Test, Stage.L1Start, ["ignore test", "start 9C"]),
        (Stage.L1Start, Stage.Test, ["start 9C", "end lost", "ignore test"]),
    ],
)
def test_a_relay_names_the_message_in_sustain_after_a_fade(radio, earlier, relayed, outcome):
    radio.repeat(3, on=AWAY, stage=earlier).received.remove(AWAY)
    radio.wait(6).repeat(2, of=AWAY, stage=relayed, incident=2).send(Phase.SUSTAIN, on=AWAY)
    assert radio.log == outcome


def test_a_relay_of_another_message_in_a_fade_frees_a_cancelled_identity(radio):
    radio.repeat(2, on=AWAY).cancel().received.remove(AWAY)
    radio.wait(3).repeat(2, of=AWAY, stage=Stage.Test).wait(5).repeat(2, on=AWAY)
    assert radio.log[2:] == ["ignore test", "start 9C"]


@pytest.mark.parametrize("known", [True, False])
def test_an_early_relay_does_not_claim_the_sustain_before_it(radio, known):
    if known:
        radio.trigger(on=AWAY, stage=Stage.Test)
    radio.repeat(6, Phase.SUSTAIN, on=AWAY)
    for _ in range(6):
        radio.trigger(of=AWAY).send(Phase.SUSTAIN, on=AWAY).wait(0.4)
    assert "start 9C" not in radio.log
    assert radio.trigger(on=AWAY).log[-1] == "start 9C"


def test_an_early_relay_does_not_claim_the_first_sustain_after_a_fade(radio):
    radio.trigger(on=AWAY, stage=Stage.Test).fade(8, AWAY).trigger(of=AWAY).wait(1.2)
    assert radio.send(Phase.SUSTAIN, on=AWAY).wait(1.0).log == ["ignore test"]


def test_a_late_relay_names_a_sustain_that_was_heard_first(radio):
    radio.wait(9).repeat(1, Phase.SUSTAIN, on=AWAY).trigger(of=AWAY).repeat(
        2.5, Phase.SUSTAIN, on=AWAY
    )
    assert radio.log == ["start 9C"]


def test_a_late_relay_of_the_message_before_does_not_claim_this_ones_sustain(radio):
    radio.trigger(of=AWAY).trigger(on=AWAY, stage=Stage.Test).received.remove(AWAY)
    assert "start 9C" not in radio.repeat(2, of=AWAY).wait(4).send(Phase.SUSTAIN, on=AWAY).log


@pytest.mark.parametrize(("denied_after", "plays"), [(1.2, True), (1.7, False)])
def test_a_relay_that_the_carrier_has_denied_since_names_nothing(radio, denied_after, plays):
    radio.trigger(of=AWAY).fade(denied_after, AWAY).send(Phase.HEARTBEAT, on=AWAY).fade(6, AWAY)
    assert ("start 9C" in radio.send(Phase.SUSTAIN, on=AWAY).log) == plays


@pytest.mark.parametrize(("lasted", "plays"), [(4.9, False), (5.1, True)])
def test_a_denied_relay_that_goes_on_names_a_sustain_only_if_it_outlasts_a_trigger(
    radio, lasted, plays
):
    began = radio.wait(10).now
    radio.trigger(of=AWAY).fade(3, AWAY).send(Phase.HEARTBEAT, on=AWAY)
    radio.fade(began + lasted - radio.now, AWAY).trigger(of=AWAY).fade(6, AWAY)
    assert ("start 9C" in radio.send(Phase.SUSTAIN, on=AWAY).log) == plays


@pytest.mark.parametrize(("gap", "begin"), [(4.3, 1.0), (4.6, 5.65)])
def test_no_sound_is_wanted_from_before_a_trigger_that_ends_a_long_gap(radio, gap, begin):
    radio.wait(1).trigger().fade(gap, HOME).trigger()
    assert radio.mode.playing.begin == pytest.approx(begin)


@pytest.mark.parametrize(("gap", "plays"), [(29, True), (31, False)])
def test_a_relay_names_a_sustain_for_30_s(radio, gap, plays):
    radio.trigger(of=AWAY).trigger(of=THIRD, stage=Stage.Test).fade(gap, AWAY)
    assert ("start 9C" in radio.send(Phase.SUSTAIN, on=AWAY).log) == plays


def test_a_relay_that_stopped_and_began_again_is_a_new_message(radio):
    radio.trigger(of=AWAY).trigger(on=AWAY).cancel().received.remove(AWAY)
    radio.repeat(3, of=AWAY).send(Phase.SUSTAIN, first=True).repeat(2, of=AWAY).trigger(on=AWAY)
    assert radio.log[2:] == []
    radio.repeat(4.5, Phase.HEARTBEAT).trigger(of=AWAY).trigger(on=AWAY)
    assert radio.log[2:] == ["start 9C"]


@pytest.mark.parametrize(("later", "messages"), [(3.8, 1), (4.2, 2)])
def test_a_relay_may_run_on_for_4_s_after_the_trigger_phase(radio, later, messages):
    radio.wait(9).trigger(on=AWAY).repeat(0.5, Phase.SUSTAIN, on=AWAY).send(Phase.SUSTAIN, on=AWAY)
    assert len(radio.wait(later - 0.55).trigger(of=AWAY).on_air.messages) == messages


def test_messages_are_forgotten(radio):
    radio.trigger(of=AWAY).repeat(3, Phase.HEARTBEAT, on=AWAY).send(Phase.HEARTBEAT, on=THIRD)
    assert radio.mode.alerts and not radio.repeat(2, Phase.HEARTBEAT, on=AWAY).mode.alerts
    assert not radio.trigger().wait(61).on_air.messages and not radio.mode.alerts


def test_an_early_relay_after_a_fade_does_not_free_a_cancelled_message(radio):
    radio.trigger(of=AWAY).trigger(on=AWAY).cancel().fade(8, AWAY)
    assert "start 9C" not in radio.trigger(of=AWAY, incident=2).repeat(3, on=AWAY).log[2:]


def test_a_relay_that_names_nothing_does_not_hide_one_that_does(radio):
    radio.received.remove(AWAY)
    radio.trigger(of=AWAY).trigger(of=AWAY, stage=Stage.Test).repeat(2, of=AWAY)
    radio.send(Phase.HEARTBEAT, on=AWAY).repeat(5, of=AWAY)
    assert radio.send(Phase.SUSTAIN, on=AWAY).log[-1] == "start 9C"


def test_a_heartbeat_says_nothing_of_an_older_systems_relay(radio):
    for _ in range(3):
        radio.trigger(of=AWAY, source=Source.DAB_ALARM).send(Phase.HEARTBEAT)
    assert len(radio.on_air.messages) == 1


def test_it_is_cut_at_the_announced_second_even_if_no_fig_comes(radio):
    radio.repeat(2).send(Phase.PRE_TRIGGER, starts=7.0).repeat(4.5).damaged.add(HOME)
    radio.wait(0.6)
    assert radio.log == ["start 5A"]
    assert radio.wait(0.3).log[1:] == ["end replaced"] and last_cut(radio) == 7


def test_a_gap_before_the_announced_second_costs_no_words(radio):
    radio.repeat(2).send(Phase.PRE_TRIGGER, starts=5.0).fade(3.5, HOME).trigger()
    assert last_cut(radio) == 5


@pytest.mark.parametrize(
    ("away", "word", "cut"),
    [
        (0, Phase.END, 1.3),
        (1.1, Phase.END, 2.05),
        (1.1, Phase.HEARTBEAT, 1.3),
        (4.6, Phase.END, 1.3),
    ],
)
def test_a_fig_that_went_by_before_the_tuner_came_is_no_gap(radio, away, word, cut):
    radio.trigger().fade(away, HOME).wait(max(2 - away, 0)).send(word)
    assert last_cut(radio) == pytest.approx(cut)


def test_a_long_group_of_relays_is_no_gap(radio):
    radio.trigger().repeat(2, of=AWAY, stage=Stage.Test).send(Phase.END)
    assert last_cut(radio) == pytest.approx(2.05)


def test_word_of_another_ensembles_alarm_does_not_fill_a_gap(radio):
    radio.trigger().repeat(2, of=AWAY, source=Source.DAB_ALARM).send(Phase.END)
    assert last_cut(radio) == pytest.approx(1.3)


def test_a_pre_trigger_that_is_nearly_due_outlasts_the_next(radio):
    radio.send(Phase.PRE_TRIGGER, starts=5.0).wait(4.8).send(Phase.PRE_TRIGGER, starts=10.0)
    assert [signal.starts for signal in radio.on_air.announced] == [5, 10]


def test_silence_counts_on_the_channel_that_carries_it_and_no_other(radio):
    radio.received = {HOME}  # the same ensemble, on a channel that has not got the message
    radio.repeat(2, on=AWAY, eid=0xD001).cancel().wait(6)
    assert radio.repeat(2, on=AWAY, eid=0xD001).log == ["start 9C", "end cancelled"]


def test_each_channels_packing_of_a_set_is_kept_apart(radio):
    radio.trigger(on=AWAY, area=THERE, to_come=1).trigger(of=AWAY, area=MORE, to_come=1)
    radio.trigger(on=AWAY, area=MORE, first=False)
    assert [m.area.whole for m in radio.on_air.messages] == [{*THERE.codes, *MORE.codes}]


def test_a_set_known_only_from_a_relay_is_told_from_the_carriers_smaller_one(radio):
    radio.trigger(of=AWAY, area=WIDER).send(Phase.SUSTAIN, on=THIRD).trigger(on=AWAY, area=WIDER)
    began = radio.wait(0.5).now
    radio.trigger(on=AWAY, area=HERE, to_come=1).trigger(on=AWAY, area=HERE, first=False)
    assert radio.on_air.sending(radio.log_of(AWAY)).since == began


def test_a_copy_that_runs_late_does_not_play_an_ended_message_again(radio):
    radio.wait(20).repeat(5).send(Phase.END).wait(1).repeat(2, on=AWAY, eid=0xD001)
    assert [len(message.copies) for message in radio.on_air.messages] == [2]
    assert radio.log == ["start 5A", "end end"]


def test_a_message_named_in_sustain_is_not_continued_by_a_much_later_relay(radio):
    radio.trigger(of=AWAY).fade(2, AWAY).repeat(5, Phase.SUSTAIN, on=AWAY).trigger(of=AWAY)
    assert len(radio.on_air.messages) == 2


def test_a_message_that_is_given_up_is_lost(radio):
    (message,) = radio.trigger(stage=Stage.Test).on_air.messages
    radio.wait(61)
    assert message.ending.reason == "lost"


def test_pre_triggers_that_are_never_followed_do_not_pile_up(radio):
    for n in range(6):
        radio.send(Phase.PRE_TRIGGER, starts=radio.now + 5, incident=n % 2).wait(4)
    assert len(radio.wait(35).on_air.announced) == 6
    assert len(radio.wait(20).on_air.announced) == 2


def test_the_next_pre_trigger_of_the_same_identity_is_not_merged_with_a_due_one(radio):
    for starts in (5.0, 5.0, 10.0, 10.0):
        radio.send(Phase.PRE_TRIGGER, starts=starts).wait(2.3 if starts == 5 else 0.9)
    assert [signal.starts for signal in radio.on_air.announced] == [5, 10]


def test_a_carriers_smaller_set_is_not_the_message_that_was_relayed(radio):
    began = radio.trigger(of=AWAY, area=WIDER).now
    radio.trigger(on=AWAY, area=THERE, to_come=1).trigger(on=AWAY, area=THERE, first=False)
    relayed, carried = radio.on_air.messages
    assert (relayed.ending.at, carried.in_use.since) == (began, began)


def test_a_later_trigger_may_say_more(radio):
    assert radio.trigger().trigger(text="more").mode.playing.message.latest.text == "more"


def test_under_5_s_of_silence_leaves_a_message_cancelled(radio):
    assert radio.trigger().cancel().wait(4.7).trigger().log == AGAIN[:2]


def test_the_first_sustain_dates_the_end_of_a_relayed_trigger(radio):
    radio.trigger(of=AWAY).fade(2, AWAY).send(Phase.SUSTAIN, on=AWAY).wait(4.2).trigger(of=AWAY)
    assert len(radio.on_air.messages) == 2


def test_a_late_relay_is_not_credited_to_the_next_message_while_its_set_is_unfinished(radio):
    radio.trigger(of=AWAY, area=HERE).repeat(5, on=AWAY, area=HERE)
    radio.trigger(on=AWAY, area=THERE, to_come=1).trigger(of=AWAY, area=HERE)
    assert radio.repeat(2, on=AWAY, area=MORE, first=False).log[:3] == [
        "start 9C",
        "end replaced",
        "ignore outside_area",
    ]


def test_the_tail_of_an_earlier_set_is_no_part_of_the_next():
    area, here, there = AlertSet(), frozenset(HERE.codes), frozenset(THERE.codes)
    area.take(HOME, 0.0, here | there, True, 0)
    figs = [(1.0, here, False, 0), (2.0, here, True, 1), (2.1, there, False, 0)]
    assert [area.take(AWAY, *fig) for fig in figs] == [None] * 3


@pytest.mark.parametrize(
    ("table", "rows", "columns"), [(COURSE, Status, Evidence), (TRANSITIONS, State, Event)]
)
def test_the_tables_list_every_pair(table, rows, columns):
    assert {row: set(table[row]) for row in table} == {row: set(columns) for row in rows}


def test_every_system_has_its_traits():
    assert set(TRAITS) == set(Source)


@pytest.mark.parametrize(
    ("word", "more", "goes_on"),
    [
        (Phase.SUSTAIN, {}, True),
        (Phase.TRIGGER, {}, True),  # it is not the Trigger that was announced
        (Phase.TRIGGER, {"incident": 2}, False),
        (Phase.END, {}, False),
    ],
)
def test_a_pre_trigger_that_is_withdrawn_ends_nothing(radio, word, more, goes_on):
    radio.repeat(2).send(Phase.PRE_TRIGGER, starts=7.0, incident=2).repeat(4.5).wait(0.7)
    radio.repeat(3, word, **more)
    assert (radio.log == ["start 5A"]) == goes_on and not radio.on_air.announced
    assert goes_on or last_cut(radio) == 7


@pytest.mark.parametrize("word", [Phase.TRIGGER, Phase.SUSTAIN])
def test_a_message_that_has_outlived_a_pre_trigger_keeps_its_last_words(radio, word):
    radio.repeat(2).send(Phase.PRE_TRIGGER, starts=7.0, incident=2).repeat(6, word)
    ends = radio.now
    assert radio.send(Phase.END).log == ["start 5A", "end end"]
    assert last_cut(radio) == pytest.approx(ends) and ends > 8


def test_one_word_on_the_announced_second_is_enough_to_outlive_it(radio):
    radio.repeat(2).send(Phase.PRE_TRIGGER, starts=7.0, incident=2).repeat(4.5).wait(0.45)
    assert radio.now == pytest.approx(7)
    assert radio.trigger().wait(0.9).send(Phase.END).log == ["start 5A", "end end"]


@pytest.mark.parametrize(("gap", "goes_on"), [(3.5, True), (4.3, False)])
def test_a_late_start_of_the_announced_message_may_hide_in_a_tunnel(radio, gap, goes_on):
    radio.trigger().send(Phase.PRE_TRIGGER, starts=5.0).repeat(5, Phase.SUSTAIN).fade(gap, HOME)
    assert (radio.send(Phase.SUSTAIN).log == ["start 5A"]) == goes_on


def test_a_pre_trigger_concerns_only_its_own_ensemble_and_system(radio):
    radio.trigger(source=Source.DAB_ALARM).send(Phase.PRE_TRIGGER, starts=1.0)
    radio.trigger(on=AWAY, stage=Stage.Test).wait(1).send(Phase.END, on=AWAY)
    radio.send(Phase.END, source=Source.DAB_ALARM)
    assert [message.ending.reason for message in radio.on_air.messages] == ["end", "end"]


@pytest.mark.parametrize("stranger", [{"eid": 0xD009}, {"ecc": 0xE1}])
@pytest.mark.parametrize("word", [Phase.HEARTBEAT, Phase.END, Phase.SUSTAIN, Phase.TRIGGER])
def test_another_ensemble_on_the_carriers_channel_is_a_fade(radio, stranger, word):
    radio.repeat(5, ecc=0xE0).repeat(7, word, stage=Stage.Test, **{"ecc": 0xE0, **stranger})
    radio.send(Phase.SUSTAIN, ecc=0xE0)
    assert [line for line in radio.log if "test" not in line] == [
        "start 5A",
        "end lost",
        "start 5A",
    ]


TWIN = {"on": AWAY, "eid": 0xD001}


@pytest.mark.parametrize(
    ("there", "goes_on"), [({}, True), ({"subchannel": 2}, False), ({"ecc": 0xE1}, False)]
)
def test_a_sustain_on_the_carriers_other_channel_continues_the_message(radio, there, goes_on):
    radio.repeat(5).received.remove(HOME)
    radio.repeat(8, Phase.SUSTAIN, **TWIN, **there)
    assert radio.log == ["start 5A"] + ["end lost"] * (not goes_on)
    assert radio.on_air.messages[0].channel == (AWAY if goes_on else HOME)


def test_the_channel_in_use_keeps_the_message_while_it_speaks(radio):
    for _ in range(20):
        radio.trigger(**TWIN).trigger().wait(0.4)
    assert radio.send(Phase.END).wait(1).log == ["start 9C"]
    assert radio.send(Phase.END, **TWIN).log == ["start 9C", "end end"]


@pytest.mark.parametrize(("quiet", "channel"), [(3, HOME), (4.5, AWAY)])
def test_a_channel_that_is_still_received_keeps_the_message_through_two_lost_figs(
    radio, quiet, channel
):
    radio.trigger().repeat(quiet + 0.5, **TWIN)
    assert radio.log == ["start 5A"] and radio.mode.playing.message.channel == channel


def test_a_channel_that_has_faded_gives_the_message_up_sooner(radio):
    radio.trigger().received.remove(HOME)
    assert radio.repeat(3.5, **TWIN).mode.playing.message.channel == AWAY


@pytest.mark.parametrize(("quiet", "ends"), [(2.3, False), (2.8, True)])
def test_another_channel_ends_it_once_the_one_in_use_is_quiet(radio, quiet, ends):
    radio.trigger().trigger(**TWIN).fade(quiet, HOME).send(Phase.END, **TWIN)
    assert radio.log[1:] == ["end end"] * ends


def test_a_late_channels_sustain_may_be_of_the_message_before(radio):
    radio.trigger().repeat(3.5, Phase.SUSTAIN, **TWIN).trigger().trigger(**TWIN)
    assert radio.log == ["start 5A"] and len(radio.mode.playing.message.copies) == 2


@pytest.mark.parametrize("first", [{}, {"stage": Stage.Test}])
def test_a_sustain_elsewhere_starts_nothing(radio, first):
    radio.repeat(6, Phase.SUSTAIN, **first).repeat(3, Phase.SUSTAIN, **TWIN)
    assert radio.log == []


def test_a_sustain_elsewhere_is_not_of_a_message_that_has_ended(radio):
    radio.repeat(5).send(Phase.END).send(Phase.SUSTAIN, **TWIN)
    assert [len(message.copies) for message in radio.on_air.messages] == [1, 1]


def test_a_channel_that_was_last_heard_in_trigger_does_not_swallow_the_next_message(radio):
    radio.trigger().trigger(**TWIN).cancel().repeat(4).send(Phase.END).wait(4.1)
    radio.received.remove(AWAY)
    assert radio.repeat(2, **TWIN).log[2:] == ["start 9C"]


@pytest.mark.parametrize(("ecc", "resumes"), [(None, False), (0xE1, True)])
def test_a_new_message_on_another_channel_ends_the_one_that_was_lost(radio, ecc, resumes):
    radio.trigger().fade(6, HOME).trigger(**TWIN, ecc=ecc, stage=Stage.Test).send(Phase.SUSTAIN)
    assert (radio.log[-1] == "start 5A") == resumes


def test_an_ensemble_abroad_neither_sustains_nor_denies_a_relayed_message(radio):
    radio.trigger(of=AWAY, ecc=0xE0).received.remove(AWAY)
    radio.repeat(6, Phase.SUSTAIN, on=THIRD, eid=0xD002, ecc=0xE1)
    assert "start 11B" not in radio.log
    assert radio.send(Phase.SUSTAIN, on=AWAY, ecc=0xE0).log[-1] == "start 9C"


@pytest.mark.parametrize(
    ("pause", "carrier_heard", "new"), [(4.5, False, True), (4, False, False), (4.5, True, False)]
)
def test_a_relay_that_begins_again_while_the_trigger_may_go_on(radio, pause, carrier_heard, new):
    radio.trigger(of=AWAY).trigger(on=AWAY).cancel().received.remove(AWAY)
    radio.wait(1).repeat(2, Phase.HEARTBEAT)
    if carrier_heard:
        radio.trigger(on=AWAY)
    radio.repeat(pause - 2, Phase.HEARTBEAT)
    assert radio.trigger(of=AWAY).trigger(on=AWAY).log[2:] == ["start 9C"] * new


@pytest.mark.parametrize(("pause", "new"), [(4.5, True), (4, False)])
def test_a_pause_in_the_relay_counts_when_the_carrier_is_heard_again_first(radio, pause, new):
    radio.trigger(of=AWAY).trigger(on=AWAY).cancel().received.remove(AWAY)
    radio.wait(1).repeat(pause, Phase.HEARTBEAT)
    assert radio.repeat(2, on=AWAY).log[2:] == ["start 9C"] * new


@pytest.mark.parametrize("paused", [False, True])
def test_after_the_trigger_phase_any_pause_in_a_relay_shows_a_new_message(radio, paused):
    radio.trigger(of=AWAY).trigger(on=AWAY).send(Phase.SUSTAIN, on=AWAY)
    radio.repeat(0.5 * paused, Phase.HEARTBEAT).trigger(of=AWAY)
    assert len(radio.on_air.messages) == 1 + paused and radio.log == ["start 9C"]


def test_a_relay_that_begins_again_and_was_never_confirmed_is_a_new_message(radio):
    (first,) = radio.trigger(of=AWAY).repeat(5, Phase.HEARTBEAT).on_air.messages
    (second,) = radio.trigger(of=AWAY).on_air.messages
    assert second is not first and first.ending.reason == "replaced"


@pytest.mark.parametrize(
    ("then", "over"),
    [
        (lambda radio: radio.wait(0.8), False),
        (lambda radio: radio.wait(1.1), True),
        (lambda radio: radio.fade(2, HOME), False),
        (lambda radio: radio.trigger(of=AWAY), False),
        (lambda radio: radio.trigger(of=AWAY).trigger(of=AWAY), True),
        (lambda radio: radio.send(Phase.SUSTAIN).trigger(of=AWAY).trigger(of=AWAY), False),
    ],
)
def test_a_message_seems_over_once_its_carrier_has_left_it_out(radio, then, over):
    copy = radio.trigger(last=False).mode.playing.message.in_use
    then(radio)
    assert seems_over(copy) == over


def test_an_older_alarm_follows_its_own_course_beside_the_ensembles_fig_0_15(radio):
    alarm = {"source": Source.DAB_ALARM}
    radio.trigger(**alarm).repeat(2, Phase.HEARTBEAT).trigger(**alarm)
    (message,) = radio.send(Phase.SUSTAIN, **alarm).on_air.messages
    assert not seems_over(radio.wait(2).mode.playing.message.in_use)
    radio.repeat(1, of=AWAY, stage=Stage.Test).send(Phase.END, **alarm)
    assert message.ending.at == pytest.approx(message.carried + 1.3)
    assert radio.on_air.sending(radio.log_of(HOME), Source.DAB_ALARM) is None


def test_a_relay_names_no_sustain_of_an_older_system(radio):
    alarm = {"source": Source.DAB_ALARM}
    radio.trigger(of=AWAY, **alarm).send(Phase.HEARTBEAT, on=AWAY).wait(2)
    assert "start 9C" not in radio.send(Phase.SUSTAIN, on=AWAY, **alarm).log


def test_a_carrier_that_only_relays_has_not_denied_a_relay(radio):
    radio.trigger(of=AWAY).wait(2).trigger(on=AWAY, of=THIRD, stage=Stage.Test)
    assert radio.send(Phase.SUSTAIN, on=AWAY).log[-1] == "start 9C"


def test_heartbeats_before_a_relay_are_no_pause_in_it(radio):
    radio.repeat(6, Phase.HEARTBEAT).trigger(of=AWAY).trigger(of=AWAY)
    assert radio.on_air.messages[0].opening.t == pytest.approx(6)


def test_a_late_relay_of_the_message_before_does_not_split_this_ones_trigger(radio):
    radio.trigger(of=AWAY, stage=Stage.Test).trigger(on=AWAY).fade(6, AWAY).trigger(on=AWAY)
    assert radio.log.count("start 9C") == 2 and "end replaced" not in radio.log
    assert len([message for message in radio.on_air.messages if message.in_use]) == 1


def test_a_word_in_a_damaged_frame_outranks_a_pre_trigger(radio):
    radio.trigger().send(Phase.PRE_TRIGGER, starts=5.0).repeat(4.5, Phase.SUSTAIN).wait(0.4)
    radio.damaged.add(HOME)
    assert radio.send(Phase.SUSTAIN).wait(0.8).log == ["start 5A"]


def test_a_tuner_that_comes_late_in_the_day_is_no_gap_either(radio):
    radio.wait(9).trigger().fade(1.1, HOME).wait(0.9).send(Phase.END)
    assert last_cut(radio) == pytest.approx(11.05)


def test_a_group_that_ends_with_its_own_set_is_followed_by_that_set(radio):
    copy = radio.trigger(of=AWAY).trigger(of=AWAY).trigger().mode.playing.message.in_use
    assert not seems_over(copy) and radio.trigger(of=AWAY) and seems_over(copy)


def test_a_sustain_that_has_no_name_is_taken_for_the_other_channels_message_in_time(radio):
    radio.trigger().repeat(5, Phase.SUSTAIN, **TWIN)
    assert len(radio.on_air.messages[0].copies) == 2


def test_a_named_messages_sustain_is_not_taken_for_another_channels(radio):
    radio.wait(9).trigger()
    for _ in range(10):
        radio.trigger().trigger(**TWIN, stage=Stage.Test).wait(0.4)
    radio.send(Phase.SUSTAIN, **TWIN)
    assert [(len(m.copies), m.ending) for m in radio.on_air.messages] == [(1, None)] * 2


def test_a_sustain_that_has_no_name_ends_nothing_on_another_channel(radio):
    radio.trigger().fade(6, HOME).send(Phase.SUSTAIN, **TWIN, subchannel=2).send(Phase.SUSTAIN)
    assert radio.log[-1] == "start 5A"


def test_a_relay_that_never_began_is_lost(radio):
    (message,) = radio.trigger(of=AWAY).on_air.messages
    assert radio.wait(31) and message.ending.reason == "lost"


def test_a_pre_trigger_that_is_withdrawn_in_a_short_fade_ends_nothing(radio):
    radio.trigger().send(Phase.PRE_TRIGGER, starts=5.0).repeat(4.5, Phase.SUSTAIN).fade(2, HOME)
    assert radio.repeat(2, Phase.SUSTAIN).log == ["start 5A"]


def test_lost_figs_before_the_announced_second_cost_no_words(radio):
    radio.repeat(2).send(Phase.PRE_TRIGGER, starts=5.0).damaged.add(HOME)
    assert last_cut(radio.wait(3.5)) == 5


def test_a_heartbeat_that_comes_in_the_same_report_after_a_relay_is_no_pause_before_it(radio):
    radio.trigger(of=AWAY).trigger(on=AWAY).send(Phase.END, on=AWAY)
    earlier = radio.now
    radio.send(Phase.HEARTBEAT).trigger(of=AWAY, t=earlier)
    assert len(radio.on_air.messages) == 1

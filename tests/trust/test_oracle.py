"""The oracle on sound that is made up, so that each of its checks is seen to fail and to pass."""

from dataclasses import replace

import pytest

from positioning import LocationCode
from testbench.gnss.route import Route, Waypoint
from testbench.journeys.oracle import judge
from testbench.journeys.spans import uncovered
from testbench.journeys.truth import cell
from testbench.journeys.world import (
    Alarm,
    Failure,
    Heard,
    Message,
    Showing,
    Sound,
    Station,
    Text,
    Twin,
)
from testbench.multiplex.area import parse_area
from testbench.multiplex.ensemble import Span
from testbench.scenario.model import TEST_POSITION, Loss
from tests.support.journeys import AWAY, HOME, THIRD, journey

LAG = 0.6
BAVARIA = parse_area("Z1:99F")
FOUR_FIGS = parse_area(" ".join(f"Z1:91BB{n:02X}" for n in range(0x80, 0x90)))
START = Message("5A", 20, area=parse_area("Z1:91BB82"), trigger=10, sustain=5)
REPEAT = Message("5A", 40, stage="L1Repeat")
ELSEWHERE = replace(START, area=parse_area("Z1:91BB8[13], Z2:91BB82"))
FOREIGN = replace(START, station="9C")
DISMISSAL = [(25, "dismiss-repeats")]


def played(m, start=None, stop=None, place=None, silent=False):
    """On the display and heard between two times; by default, the whole message."""
    start, stop = start or m.start + LAG, stop or m.over + LAG
    sounds = [] if silent else [Sound(start, stop, place or m.place, LAG)]
    if isinstance(m, Alarm):
        return Showing(start, stop, "dab_alarm", (m.station, None, None), sounds)
    return Showing(start, stop, "ews", m.identity, sounds)


def replayed(m, start, stop):
    return replace(played(m, start, stop), source="replay")


def late(m, start, since=0.0, until=None, lead_in=2.0):
    """Its kept words, from and until so many seconds into it."""
    words, length = start + lead_in, (until or m.over - m.start) - since
    sound = Sound(words, words + length, m.place, words - m.start - since)
    identity = (m.station, None, None) if isinstance(m, Alarm) else m.identity
    return Showing(start, sound.stop, "late", identity, [sound])


def faults(world, *doings):
    """Each of `doings` is a showing, a text or a hole in the programme, which fills the rest."""
    showings = [one for one in doings if isinstance(one, Showing)]
    taken = [Span(one.start, one.stop) for one in doings if not isinstance(one, tuple)]
    gaps = uncovered(Span(1, world.duration), taken)
    programme = [Sound(gap.start, gap.stop, ("5A", 1), LAG) for gap in gaps]
    heard = Heard(showings, programme, [one for one in doings if isinstance(one, tuple)])
    return [fault.kind for fault in judge(world, heard).faults]


def out_of_the_car(start, stop):
    return [(start, "unoccupied"), (stop, "occupied")]


def away(**spans):
    return HOME, replace(AWAY, **{key: (Span(*span),) for key, span in spans.items()})


def test_it_finds_the_cells_of_the_standard():
    assert cell(51.5187412, -0.1434571) == (10, "B736BB")
    assert cell(*TEST_POSITION) == (1, "91BB82")
    assert LocationCode(*cell(-33.87, 151.2)) == LocationCode.from_position(-33.87, 151.2)


BEHIND = replace(FOREIGN, start=22, trigger=5, sustain=20)
AFRESH = Message("5A", 35, stage="L2Start", end=0)
BRIDGE = (replace(HOME, off_air=(Span(22, 24),)), AWAY)
TUNNEL = (replace(HOME, off_air=(Span(19, 31),)), AWAY)
TEN = (HOME, *(Station(f"{6 + n // 4}{'ABCD'[n % 4]}", 0xD002 + n) for n in range(9)))
SLOW = Message("9C", 22, trigger=30)
SOUNDLESS = replace(FOREIGN, start=18)
EMPTY = [(10, "unoccupied"), (57, "occupied")]

# Two messages in a row with the same stage, IId and sub-channel.
FIRST = Message("9C", 20, stage="L1Update", trigger=10, end=0)
TWIN = replace(FIRST, start=30)
FOR_BAVARIA = replace(TWIN, area=BAVARIA)
ANNOUNCED = replace(TWIN, pre_trigger=3)
NEARBY = replace(TWIN, area=START.area)
SPILLING = replace(FIRST, start=24, trigger=5, area=FOUR_FIGS)  # its last FIG is at 29.28 s
FOLLOWING = replace(NEARBY, start=29)
BEHIND_RELAYS = (
    replace(SPILLING, area=()),
    FOLLOWING,
    Message("11A", 22, stage="Test", area=FOUR_FIGS, trigger=20, relays=(("9C", 22),)),
)
CRITICALS = replace(FIRST, stage="L1Critical"), replace(NEARBY, stage="L1Critical")
BLINK = away(fib_errors=(29.9, 30.4))
RIVAL = Message("5A", 28, stage="L2Start", trigger=10)
CANCEL = [(28, "cancel")]

# An alert is lost in a fade, during which a test begins on its sub-channel.
LOST = Message("9C", 20, sustain=10)
TEST = Message("9C", 40, stage="Test", incident=2, sustain=14)
RESUMED = played(LOST, stop=29), played(LOST, 47, 59)
FADE = away(off_air=(28, 46))
LONG = Message("9C", 20, stage="L1Repeat", trigger=30)
FIRST_START = Message("9C", 20, trigger=5, sustain=5, end=0)
SECOND_START = Message("9C", 30, trigger=10)
HIDDEN = away(sound_errors=(26.4, 33))
TUNNEL_AWAY = away(off_air=(28, 36))

# A relay comes a second early, while a test is still in Sustain.
BEFORE = Message("9C", 20, stage="Test", sustain=10, end=0)
RELAYED = Message("9C", 35, incident=2, relays=(("5A", 34),))

ALARM = Alarm("5A", 20, 40)
BRIEF_ALARM = replace(ALARM, over=28)
FAR_ALARM = replace(ALARM, station="9C")
AFTER_END = Alarm("5A", 38, 48)
A_TEST = replace(START, stage="Test")

PASSING = replace(AWAY, off_air=(Span(26, 28),))
STRANGER = Station("9C far", 0xD004, off_air=(Span(0, 26), Span(28)))
LEFT_BEHIND = away(off_air=(25, 60))
LENGTHY = replace(FOREIGN, sustain=15)
ABROAD = replace(THIRD, eid=HOME.eid, ecc=0xE1)
WITHDRAWN = (Message("5A", 32, stage="Test", pre_trigger=3, trigger=0),)
BOUNCE = [(26, "unoccupied"), (27, "occupied")]
DUMB = replace(LENGTHY, silence=(0, 60))
PAUSING = replace(LENGTHY, silence=(4, 7))
RELAYED_TWICE = [Message("9C", t, sustain=5, relays=(("5A", t),)) for t in (20, 40)]
PASSED_OVER = Message("9C", 28, sustain=10)  # its Trigger ends at 33 s

QUAKE = Text("5A", 10, 12)
CASES = {
    "all is well": (journey(START), [played(START)], []),
    "never": (journey(START), [], ["missed"]),
    "late": (journey(START), [played(START, 25.1)], ["missed"]),
    "never, in another ensemble": (journey(FOREIGN), [], ["missed"]),
    "never, among ten": (journey(Message("7A", 45), stations=TEN), [], ["missed"]),
    "never, after a bridge": (journey(START, stations=BRIDGE), [Span(22, 25)], ["missed"]),
    "never, in a tunnel": (journey(START, stations=TUNNEL), [Span(19, 32)], []),
    "never, with a slow Trigger among three": (
        journey(START, SLOW, stations=(HOME, AWAY, THIRD, Station("12A", 0xD004))),
        [played(START)],
        ["missed"],
    ),
    "never, with a lone tuner": (journey(FOREIGN, failures=(Failure(1, Span(9)),)), [], []),
    "never, with one of three tuners gone": (
        journey(FOREIGN, tuners=3, failures=(Failure(1, Span(9)),)),
        [],
        ["missed"],
    ),
    "never, with the second tuner deaf": (journey(FOREIGN, losses=(Loss(2, Span(9)),)), [], []),
    "never, at home, with the second tuner deaf": (
        journey(START, losses=(Loss(2, Span(9)),)),
        [],
        ["missed"],
    ),
    "never, with a lone tuner and a relay": (
        journey(replace(FOREIGN, relays=(("5A", 20),)), failures=(Failure(1, Span(17)),)),
        [],
        ["missed"],
    ),
    "behind one without sound": (
        journey(SOUNDLESS, replace(START, start=23), stations=away(sound_errors=(0, 60))),
        [played(SOUNDLESS, 21, silent=True)],
        ["missed"],
    ),
    "outside the area": (journey(ELSEWHERE), [played(ELSEWHERE)], ["false"]),
    "a test": (journey(m := replace(START, stage="Test")), [played(m)], ["false"]),
    "no alert at all": (journey(), [played(START)], ["false"]),
    "running on": (journey(START), [played(START, stop=36)], ["false"]),
    "beginning too soon": (journey(START), [played(START, 20.2)], ["false"]),
    "from Sustain": (journey(START, BEHIND), [played(START), played(BEHIND, 37)], ["false"]),
    "shown, with other sound": (
        journey(START),
        [played(START, place=("5A", 3))],
        ["missed", "false"],
    ),
    "stuck": (
        journey(FOREIGN, stations=away(off_air=(25, 60))),
        [replace(played(FOREIGN, stop=25), stop=40)],
        ["no programme"],
    ),
    "cut": (journey(START), [played(START, stop=30)], ["cut"]),
    "without its last word": (journey(START), [played(START, stop=35.2)], ["cut"]),
    "not resumed": (
        journey(BEHIND, stations=away(off_air=(28, 35))),
        [played(BEHIND, stop=28)],
        ["cut"],
    ),
    "cancelled": (journey(START, user=[(25, "cancel")]), [played(START, stop=25)], []),
    "not cancelled": (journey(START, user=[(25, "cancel")]), [played(START)], ["came back"]),
    "restarted after a fade": (
        journey(m := replace(FOREIGN, trigger=30), user=CANCEL, stations=away(off_air=(30, 37))),
        [played(m, stop=28), played(m, 38)],
        ["came back"],
    ),
    "dismissed": (
        journey(START, REPEAT, user=DISMISSAL),
        [played(START, stop=25), played(REPEAT)],
        ["false"],
    ),
    "dismissed for too long": (
        journey(START, AFRESH, replace(REPEAT, start=45), user=DISMISSAL),
        [played(START, stop=25), played(AFRESH)],
        ["missed"],
    ),
    "on into a twin": (journey(FIRST, TWIN), [played(FIRST, stop=40.6)], []),
    "on into a twin for elsewhere": (
        journey(FIRST, FOR_BAVARIA),
        [played(FIRST, stop=31)],
        ["false"],
    ),
    "a twin's first words, and no more": (
        journey(FIRST, NEARBY, stations=BLINK),
        [played(FIRST, stop=31)],
        ["missed"],
    ),
    "a twin's first words, and then the listener's own": (
        journey(FIRST, RIVAL, NEARBY, stations=BLINK),
        [played(FIRST, stop=31), played(RIVAL, 31.1)],
        [],
    ),
    "a twin that is told apart, played and cut": (
        journey(FIRST, NEARBY, stations=BLINK),
        [played(FIRST, stop=33)],
        ["cut"],
    ),
    "a twin that is told apart just after the cancel": (
        journey(FIRST, NEARBY, stations=away(fib_errors=(29.9, 31.4)), user=[(31.4, "cancel")]),
        [played(FIRST, stop=31.6), played(NEARBY, 32.1)],
        [],
    ),
    "a cancel while the last group runs into the twin's words": (
        journey(SPILLING, FOLLOWING, user=[(29.9, "cancel")]),
        [played(SPILLING, stop=29.9), played(FOLLOWING, 30)],
        [],
    ),
    "the same, and the twin is taken as cancelled": (
        journey(SPILLING, FOLLOWING, user=[(29.9, "cancel")]),
        [played(SPILLING, stop=29.9)],
        ["missed"],
    ),
    "the same, where relays fill that group": (
        journey(*BEHIND_RELAYS, stations=(HOME, AWAY, THIRD), user=[(29.9, "cancel")]),
        [played(BEHIND_RELAYS[0], stop=29.9), played(FOLLOWING, 30)],
        [],
    ),
    "a cancel in the twin's words, after that group": (
        journey(SPILLING, FOLLOWING, user=[(31, "cancel")]),
        [played(SPILLING, stop=31), played(FOLLOWING, 31.1)],
        ["false"],
    ),
    "the twin of a cancelled one": (
        journey(FIRST, TWIN, user=CANCEL),
        [played(FIRST, stop=28)],
        [],
    ),
    "the twin of a cancelled one, after its Pre-trigger": (
        journey(FIRST, ANNOUNCED, user=CANCEL),
        [played(FIRST, stop=28)],
        ["missed"],
    ),
    "lost, and not resumed": (
        journey(LONG, stations=TUNNEL_AWAY),
        [played(LONG, stop=29)],
        ["cut"],
    ),
    "dismissed while lost": (
        journey(LONG, stations=TUNNEL_AWAY, user=[(33, "dismiss-incident")]),
        [played(LONG, stop=29)],
        [],
    ),
    "dismissed while lost, and resumed": (
        journey(LONG, stations=TUNNEL_AWAY, user=[(33, "dismiss-incident")]),
        [played(LONG, stop=29), played(LONG, 37)],
        ["came back"],
    ),
    "dismissed while lost, as a twin that was never heard begins": (
        journey(FIRST_START, SECOND_START, stations=HIDDEN, user=[(32, "dismiss-incident")]),
        [replace(played(FIRST_START, stop=27), stop=31.5), played(SECOND_START, 34)],
        [],
    ),
    "dismissed between an alert and the twin that it ran into": (
        journey(*CRITICALS, stations=BLINK, user=[(31.2, "dismiss-repeats")]),
        [played(CRITICALS[0], stop=31.1), played(CRITICALS[1], 31.4)],
        [],
    ),
    "resumed on a Sustain": (journey(LOST, TEST, stations=FADE), RESUMED, []),
    "resumed on a Sustain that a relay has named": (
        journey(LOST, replace(TEST, relays=(("5A", 40),)), stations=FADE),
        RESUMED,
        ["false"],
    ),
    "on an early relay": (journey(BEFORE, RELAYED), [played(RELAYED, 34.8)], ["false"]),
    "on an early relay, with the earlier Trigger unheard": (
        journey(BEFORE, RELAYED, stations=away(alert_fib_errors=(20, 25.5))),
        [played(RELAYED, 34.8)],
        [],
    ),
    "silence after": (journey(START), [played(START), Span(35)], ["no programme"]),
    "a hole": (journey(ELSEWHERE), [Span(21, 21.1)], ["no programme"]),
    "a hole, for an alert that one tuner cannot decode": (
        journey(SOUNDLESS, stations=away(sound_errors=(0, 60))),
        [Span(20, 21), played(SOUNDLESS, 21, silent=True)],
        [],
    ),
    "a hole, for one that is for elsewhere": (
        journey(replace(SOUNDLESS, area=BAVARIA), stations=away(sound_errors=(0, 60))),
        [Span(20, 21)],
        ["no programme"],
    ),
    "a hole, for an alarm that one tuner cannot decode": (
        journey(alarms=(FAR_ALARM,), stations=away(sound_errors=(0, 60))),
        [Span(22, 23), played(FAR_ALARM, 23, silent=True)],
        [],
    ),
    "a hole, for an alarm that it can": (
        journey(alarms=(FAR_ALARM,)),
        [Span(22, 23), played(FAR_ALARM, 23)],
        ["no programme"],
    ),
    "an empty car": (journey(START, user=EMPTY), [Span(10, 60)], []),
    "in an empty car": (journey(START, user=EMPTY), [Span(10, 60), played(START)], ["false"]),
    "a replay": (
        journey(START, user=[(40, "replay")]),
        [played(START), replayed(START, 40, 55)],
        [],
    ),
    "no replay": (journey(START, user=[(40, "replay")]), [played(START)], ["missed"]),
    "a replay of something else": (
        journey(START, user=[(40, "replay")]),
        [played(START), replayed(FOREIGN, 40, 55)],
        ["false"],
    ),
    "an alarm": (journey(alarms=(ALARM,)), [played(ALARM)], []),
    "no alarm": (journey(alarms=(ALARM,)), [], ["missed"]),
    "no alarm on FIG 0/26": (journey(alarms=(Alarm("9C", 20, 40, 2, ("5A",)),)), [], ["missed"]),
    "an alarm that is cut": (journey(alarms=(ALARM,)), [played(ALARM, stop=30)], ["cut"]),
    "an alarm that runs on": (journey(alarms=(ALARM,)), [played(ALARM, stop=44)], ["false"]),
    "an alarm that nobody sent": (journey(), [played(ALARM)], ["false"]),
    "a late alarm, for someone who was out": (
        journey(alarms=(BRIEF_ALARM,), user=out_of_the_car(10, 40)),
        [Span(10, 40), late(BRIEF_ALARM, 40)],
        [],
    ),
    "a late alarm, twice": (
        journey(alarms=(BRIEF_ALARM,), user=out_of_the_car(10, 30)),
        [Span(10, 30), late(BRIEF_ALARM, 30), late(BRIEF_ALARM, 45)],
        ["false"],
    ),
    "a late alarm that was mostly heard": (
        journey(alarms=(BRIEF_ALARM,), user=out_of_the_car(26, 40)),
        [played(BRIEF_ALARM, stop=26), Span(26, 40), late(BRIEF_ALARM, 40)],
        ["false"],
    ),
    "a late alarm, with nobody out of the car": (
        journey(alarms=(replace(BRIEF_ALARM, station="9C"),)),
        [late(replace(BRIEF_ALARM, station="9C"), 40)],
        ["false"],
    ),
    "an alarm that comes back": (
        journey(alarms=(ALARM,), user=CANCEL),
        [played(ALARM, stop=28), played(ALARM, 30)],
        ["came back"],
    ),
    "an alarm that holds off EWS": (
        journey(replace(FOREIGN, start=28), alarms=(ALARM,)),
        [played(ALARM)],
        ["missed"],
    ),
    "no alarm just after an End": (journey(A_TEST, alarms=(AFTER_END,)), [], ["missed"]),
    "no alarm after an End that was lost": (
        journey(A_TEST, alarms=(AFTER_END,), stations=(replace(HOME, no_ews=(Span(34, 39),)),)),
        [],
        [],
    ),
    "a hole, for an alarm that is not on air here": (
        journey(alarms=(FAR_ALARM,), stations=away(off_air=(0, 60))),
        [Span(22, 23)],
        ["no programme"],
    ),
    "a second ensemble on the channel is a fade": (
        journey(LENGTHY, stations=(HOME, PASSING, STRANGER)),
        [played(LENGTHY, stop=26.3), played(LENGTHY, 29)],
        [],
    ),
    "ended by a second ensemble": (
        journey(LENGTHY, stations=(HOME, PASSING, STRANGER)),
        [played(LENGTHY, stop=26.3)],
        ["cut"],
    ),
    "a second ensemble's sound": (
        journey(LENGTHY, stations=(HOME, PASSING, STRANGER)),
        [played(LENGTHY, stop=26.3), played(LENGTHY, 27, 28, ("9C far", 2)), played(LENGTHY, 29)],
        ["false"],
    ),
    "left behind": (journey(LENGTHY, stations=LEFT_BEHIND), [played(LENGTHY, stop=25.3)], []),
    "left behind, though it is on another channel": (
        journey(LENGTHY, stations=LEFT_BEHIND, twins=(Twin("9C", "7B"),)),
        [played(LENGTHY, stop=25.3)],
        ["cut"],
    ),
    "moved to its other channel": (
        journey(LENGTHY, stations=LEFT_BEHIND, twins=(Twin("9C", "7B"),)),
        [played(LENGTHY, stop=25.3), played(LENGTHY, 30)],
        [],
    ),
    "dismissed for the same EId abroad": (
        journey(START, replace(REPEAT, station="11A"), user=DISMISSAL, stations=(HOME, ABROAD)),
        [played(START, stop=25)],
        ["missed"],
    ),
    "cut for a withdrawn Pre-trigger": (
        journey(m := replace(START, sustain=15), withdrawn=WITHDRAWN),
        [played(m, stop=32.6)],
        ["cut"],
    ),
    "cut for it where the FIGs are missing": (
        journey(m, withdrawn=WITHDRAWN, stations=(replace(HOME, no_ews=(Span(31.9, 33),)),)),
        [played(m, stop=32.6)],
        [],
    ),
    "resumed after a bouncing seat": (
        journey(LENGTHY, user=BOUNCE),
        [played(LENGTHY, stop=26), Span(26, 28), played(LENGTHY, 28)],
        [],
    ),
    "ended by a bouncing seat": (
        journey(LENGTHY, user=BOUNCE),
        [played(LENGTHY, stop=26), Span(26, 28)],
        ["cut"],
    ),
    "restarted by a bouncing seat": (
        journey(START, user=[(24, "cancel"), *BOUNCE]),
        [played(START, stop=24), Span(26, 28), played(START, 28)],
        ["came back"],
    ),
    "silent, and shown": (journey(DUMB), [played(DUMB, silent=True)], []),
    "silent, and not shown": (journey(DUMB), [], ["missed"]),
    "behind a silent one": (
        journey(DUMB, replace(REPEAT, start=30)),
        [played(DUMB, silent=True)],
        ["missed"],
    ),
    "given up in a pause": (
        journey(PAUSING, m := replace(REPEAT, start=25)),
        [played(PAUSING, stop=24.6), played(m, 26)],
        ["cut"],
    ),
    "a relay that begins again after a cancel": (
        journey(
            *RELAYED_TWICE,
            user=[(23, "cancel")],
            stations=away(off_air=(24, 39)),
        ),
        [played(RELAYED_TWICE[0], stop=23)],
        ["missed"],
    ),
    "started after its end": (
        journey(
            m := replace(FOREIGN, end=0, relays=()),
            Message("5A", 30, stage="Test", relays=(("9C", 34),)),
            duration=37.5,
            failures=(Failure(1, Span(9)),),
        ),
        [played(m, 36, 37, silent=True)],
        ["false"],
    ),
    "from Sustain, where its Trigger ended in another's fade": (
        journey(START, PASSED_OVER, stations=(replace(HOME, off_air=(Span(32.4, 33.2),)), AWAY)),
        [played(START, stop=32.7), played(START, 34.5), played(PASSED_OVER, 36)],
        [],
    ),
    "a twin whose Trigger is first heard after the cancel": (
        journey(
            FIRST,
            m := replace(NEARBY, relays=(("11A", 30),)),
            user=[(31, "cancel")],
            stations=(*away(alert_fib_errors=(29.9, 33)), THIRD),
        ),
        [played(FIRST, stop=31), played(m, 34)],
        [],
    ),
    "a text": (journey(texts=(QUAKE,)), [(10.2, str(QUAKE))], []),
    "no text": (journey(texts=(QUAKE,)), [], ["missed"]),
    "a text again": (
        journey(texts=(QUAKE,)),
        [(10.2, str(QUAKE)), (36, str(QUAKE))],
        ["came back"],
    ),
}

# The car enters the area with the fix of 31 s.
KEPT = Message("5A", 10, area=START.area)
DRIVE = Route((Waypoint(0, 52.52954, 13.3777), Waypoint(60, 52.51754, 13.3777)))
LIVE = Message("5A", 37, incident=1)
ALL_CLEAR = replace(KEPT, start=18, stage="L1Update")
FAR_KEPT = replace(KEPT, station="9C", start=25)
PARKED = [(20, "unoccupied"), (40, "occupied")]


def driving(*messages, **more):
    return replace(journey(*messages, **more), route=DRIVE)


CASES |= {
    "late, in the area": (driving(KEPT), [late(KEPT, 34)], []),
    "not late, in the area": (driving(KEPT), [], ["missed"]),
    "late, at the first fix inside": (driving(KEPT), [late(KEPT, 31)], ["false", "missed"]),
    "late, with catch-up off": (driving(KEPT, catch_up=False), [late(KEPT, 34)], ["false"]),
    "late, twice": (driving(KEPT), [late(KEPT, 34), late(KEPT, 45)], ["false"]),
    "late, without its first words": (driving(KEPT), [late(KEPT, 34, since=1)], ["cut"]),
    "late, without its last words": (driving(KEPT), [late(KEPT, 34, until=4)], ["cut"]),
    "late, with more than its words": (driving(KEPT), [late(KEPT, 34, until=7)], ["false"]),
    "late, after a long lead-in": (driving(KEPT), [late(KEPT, 34, lead_in=5)], ["missed"]),
    "late, a test": (driving(m := replace(KEPT, stage="Test")), [late(m, 34)], ["false"]),
    "late, the newest": (driving(KEPT, ALL_CLEAR), [late(ALL_CLEAR, 34)], []),
    "late, not the newest": (
        driving(KEPT, ALL_CLEAR),
        [late(ALL_CLEAR, 34), late(KEPT, 42)],
        ["false"],
    ),
    "late, and pre-empted": (driving(KEPT, LIVE), [late(KEPT, 34, until=1.5), played(LIVE)], []),
    "late, and in the way": (driving(KEPT, LIVE), [late(KEPT, 34)], ["missed"]),
    "late, after it was busy": (
        journey(START, m := replace(BEHIND, sustain=0)),
        [played(START), late(m, 40)],
        ["false"],
    ),
    "late, after it was cancelled": (
        journey(START, user=[(22, "cancel"), (24, "unoccupied"), (40, "occupied")]),
        [played(START, stop=22), Span(24, 40), late(START, 40.5)],
        ["false"],
    ),
    "late, back in the car": (
        journey(FAR_KEPT, user=PARKED),
        [Span(20, 41), late(FAR_KEPT, 41)],
        [],
    ),
    "not late, back in the car": (journey(FAR_KEPT, user=PARKED), [Span(20, 41)], ["missed"]),
}


@pytest.mark.parametrize("name", CASES)
def test_it_names_the_fault(name):
    world, doings, expected = CASES[name]
    assert faults(world, *doings) == expected


@pytest.mark.parametrize(("lon", "code"), [(0.0, (1, "8404C4")), (-2e-19, (10, "B737F7"))])
def test_the_oracles_cell_changes_at_the_meridian_and_nowhere_beside_it(lon, code):
    assert cell(51.491714, lon) == code

"""Our receiver on journeys, and proof that a fault in it is found, shrunk and written down."""

import sys
from dataclasses import replace

import numpy as np
import pytest

from testbench.cli import main
from testbench.journeys.car import Car
from testbench.journeys.drive import drive, judged
from testbench.journeys.export import scenario_text
from testbench.journeys.invent import invent
from testbench.journeys.marks import STEADY_SAMPLES, marked, read_mark
from testbench.journeys.oracle import judge
from testbench.journeys.shrink import Shrinker
from testbench.journeys.stage import generator
from testbench.journeys.verdicts import Fault, Judgement
from testbench.journeys.world import Alarm, Failure, Message, Station, Text
from testbench.multiplex.area import parse_area
from testbench.multiplex.ensemble import Span
from testbench.rigs.setup import Setup
from testbench.rigs.trial import run_trial
from testbench.scenario.reader import load_scenario
from tests.support.journeys import AWAY, HOME, THIRD, journey
from vehicle.core.controls import Controls

START = Message("5A", 4, trigger=8)
CANCEL = [(7, "cancel")]


def test_a_batch_of_journeys():
    total = Judgement()
    for seed in range(4):
        total.add(judged(invent(seed, duration=180)))
    assert total.faults == []
    assert total.due >= total.fates.total() / 2
    assert {"barred: test", "barred: outside the area"} <= set(total.fates)


def test_journeys_hold_every_kind_of_trouble():
    worlds = [invent(seed) for seed in range(40)]
    pairs = [(a, b) for w in worlds for a in w.messages for b in w.messages if b.start == a.over]
    twins = [(a, b) for a, b in pairs if (a.identity, a.place) == (b.identity, b.place)]
    assert {a.area == b.area for a, b in twins} == {True, False}
    assert max(len(w.stations) for w in worlds) >= 10
    assert any(at < m.start for w in worlds for m in w.messages for _, at in m.relays)
    assert any(s.sound_errors for w in worlds for s in w.stations)
    assert {"." in alarm.station for w in worlds for alarm in w.alarms} == {True, False}
    assert any(w.texts for w in worlds) and any(w.failures for w in worlds)
    assert {2, 3, 4} <= {w.tuners for w in worlds} and any(w.losses for w in worlds)
    assert {"replay", "unoccupied"} <= {action.name for w in worlds for action in w.actions}


def test_journeys_hold_the_troubles_that_are_aimed(tmp_path):
    worlds = [invent(seed) for seed in range(24)]
    bands = [w.stations for w in worlds]
    assert any(len({s.channel for s in band}) < len(band) for band in bands)
    assert any(a.eid == b.eid and a.ecc != b.ecc for band in bands for a in band for b in band)
    assert any(w.twins for w in worlds) and any(w.withdrawn for w in worlds)
    assert {m.silence[0] > 0 for w in worlds for m in w.messages if m.silence} == {True, False}
    after = [(a, m) for w in worlds for a in w.alarms for m in w.messages if a.place == m.place]
    assert any(0 < a.start - m.over < 7 for a, m in after)
    assert any(span.stop - span.start < 1 for w in worlds for span in Car(w).empty)
    for world in worlds[:4]:  # and they can be written down
        (tmp_path / "journey.toml").write_text(scenario_text(world, Fault("false", 1, "")))
        ensembles = [s for s in world.stations if "." not in s.name]
        assert list(load_scenario(str(tmp_path / "journey.toml")).generators) == [
            generator(world, s, outlet) for s in ensembles for outlet in world.outlets(s)
        ]


@pytest.mark.parametrize("back", [27.5, 28.5])
def test_an_alarm_that_is_taken_for_a_lost_one_sounds_from_its_own_first_word(back):
    home = replace(HOME, off_air=(Span(18, back),), no_ews=(Span(),))
    alarms = (Alarm("5A", 15, 22), Alarm("5A", 30, 36))
    heard = drive(journey(stations=(home,), alarms=alarms, duration=40))
    (sound,) = heard.showings[-1].sounds
    assert (sound.sent.start, sound.sent.stop) == pytest.approx((30, 36), abs=0.15)


def test_no_mark_is_read_in_a_crossfade_between_two_moments_of_one_source():
    old, new = marked(3, 100, 101), marked(3, 400, 402)
    share = np.linspace(0, 1, len(old))[:, None]
    fade = old * (1 - share) + new[: len(old)] * share
    assert read_mark(*fade[500], fade[500 + STEADY_SAMPLES], 9) is None
    assert read_mark(*new[1150], new[1150 + STEADY_SAMPLES], 9) == (3, 400)


def blind_to(world, **details):
    return replace(world, messages=tuple(replace(m, **details) for m in world.messages))


# Each fault is put into what the receiver is given, so none depends on how its rules are built.
FAULTS = {
    "it plays a test": ("false", [replace(START, stage="Test")], [], {"stage": "L1Start"}),
    "it ignores the area": ("false", [replace(START, area=parse_area("Z1:99F"))], [], {"area": ()}),
    "it runs past End": ("false", [START], [], {"sustain": 1}),
    "it stops at Sustain": ("cut", [replace(START, sustain=3)], [], {"sustain": 0}),
    "it is deaf to other ensembles": ("missed", [Message("9C", 17)], [], {"carried": False}),
    "it ignores a cancel": ("came back", [START], CANCEL, {}),
}


@pytest.mark.parametrize("name", FAULTS)
def test_the_oracle_on_a_faulty_receiver(name):
    kind, messages, user, details = FAULTS[name]
    world = journey(*messages, user=user, duration=24)
    assert judged(world).faults == []
    heard = drive(replace(blind_to(world, **details), actions=world.actions[:1]))
    assert kind in {fault.kind for fault in judge(world, heard).faults}


def test_a_failure_shrinks_to_a_scenario_that_tells_the_receivers_apart(tmp_path, monkeypatch):
    late = replace(START, start=40, stage="L2Update", relays=(("9C", 41),))
    noisy = replace(HOME, fib_errors=(Span(2.2, 2.4),))
    world = journey(START, late, user=[(43, "cancel")], stations=(noisy, AWAY))
    monkeypatch.setattr(Controls, "cancel", lambda _: None)
    small, fault = Shrinker(world, judged(world).faults[0], judged).shrink()
    assert (small.stations, small.messages) == ((HOME,), (Message("5A", 28),))

    path = tmp_path / "shrunk.toml"
    path.write_text(scenario_text(small, fault))
    mutant = "import vehicle.core.controls as c, vehicle.cli\n"
    mutant += "c.Controls.cancel = lambda _: None\nvehicle.cli.main()"
    assert run_trial(load_scenario(str(path)), Setup()).verdict.passed
    setup = Setup(receiver=(sys.executable, "-c", mutant))
    assert "the sound is" in run_trial(load_scenario(str(path)), setup).verdict.faults[0]


def test_a_journey_sounds_as_its_scenario_does_through_the_whole_receiver(tmp_path):
    """So the tuners of a journey have no privilege over those of the simulated band."""
    away = replace(AWAY, lead=0.48, off_air=(Span(3, 5),), sound_errors=(Span(15, 17.5),))
    message = Message("9C", 15.52, sustain=2)
    world = journey(message, stations=(HOME, away), duration=23)
    (showing,) = drive(world).showings
    path = tmp_path / "journey.toml"
    path.write_text(scenario_text(world, Fault("missed", message.start, "", message.place, 5)))
    (period,) = run_trial(load_scenario(str(path)), Setup()).verdict.periods
    assert message.start + period.sound_delay == pytest.approx(showing.sounds[0].start, abs=0.1)


def test_all_of_a_journey_but_its_failures_goes_into_the_scenario(tmp_path):
    world = journey(
        START,
        stations=(HOME, replace(AWAY, lead=0.48), Station("98.8", 0xD3C2)),
        alarms=(Alarm("9C", 19.52, 27.52, 2, ("5A",)), Alarm("98.8", 30, 36, 0)),
        texts=(Text("5A", 40, 42),),
        failures=(Failure(1, Span(50, 55)),),
    )
    path = tmp_path / "journey.toml"
    path.write_text(scenario_text(world, Fault("missed", 30, "", ("98.8", 0), 5)))
    scenario = load_scenario(str(path))
    assert list(scenario.generators) == [generator(world, one) for one in world.stations[:2]]
    assert [(pty.at, pty.code) for pty in scenario.stations["98.8"].pty][1:] == [(30, 31), (36, 10)]
    assert path.read_text().startswith("# A scenario cannot do this: tuner 2 fails from 50 s")


def test_the_command_reports_a_fault_and_writes_its_scenario(tmp_path, monkeypatch, capsys):
    world = journey(START, user=CANCEL, stations=(HOME,), duration=14)
    monkeypatch.setattr("testbench.commands.soak.invent", lambda seed: replace(world, seed=seed))
    command = ["soak", "--alerts=1", f"--out={tmp_path}"]
    assert main(command) == main(command) == 0
    lines = capsys.readouterr().out.splitlines()
    assert len({line for line in lines if line.startswith("The first seed is")}) == 2
    assert "1 alerts in 1 journeys, 1 of them due:" in lines
    monkeypatch.setattr(Controls, "cancel", lambda _: None)
    assert main([*command, "--seed=7"]) == 1
    assert "journey 7 at 0:07" in capsys.readouterr().out
    assert load_scenario(str(tmp_path / "journey-7.toml")).expectations


FOUND = {
    "a cancelled alert stays so while another keeps the tuners from it": journey(
        Message("9C", 16, trigger=22),
        Message("11A", 20, trigger=8),
        user=[(19.5, "cancel")],
        stations=(HOME, AWAY, THIRD),
        duration=40,
    ),
    "an alert that waited and was lost does not start from Sustain": journey(
        Message("9C", 8, sustain=10),
        Message("5A", 12, sustain=20),
        stations=(replace(HOME, off_air=(Span(16, 26),)), AWAY),
        duration=32,
    ),
    "a slow Trigger is caught once the tuner is free again": journey(
        Message("8A", 16.88, sustain=3),
        Message("7A", 20.88, trigger=20),
        stations=(HOME, Station("7A", 0xD002, lead=0.12), Station("8A", 0xD003, lead=0.12)),
        duration=32,
    ),
    "a relay that its carrier denies does not hold the tuner": journey(
        Message("9C", 25, trigger=20, relays=(("5A", 25),), carried=False),
        Message("11A", 25),
        stations=(HOME, AWAY, THIRD, Station("12A", 0xD004), Station("7A", 0xD005)),
        duration=32,
    ),
    **{
        f"a waiting alert does not hold the tuner when {case}": journey(
            Message("5A", 25),
            Message("9C", 26, **message),
            Message("11A", 30),
            stations=(HOME, replace(AWAY, **station), THIRD, Station("12A", 0xD004)),
            duration=37,
        )
        for case, message, station in (
            ("its ensemble has gone", {"trigger": 20}, {"off_air": (Span(29, 60),)}),
            ("its FIC is lost", {"trigger": 20}, {"fib_errors": (Span(29, 60),)}),
            ("its FIGs are lost", {"trigger": 20}, {"alert_fib_errors": (Span(29, 60),)}),
            ("it was only relayed", {"trigger": 3, "relays": (("5A", 26),), "carried": False}, {}),
        )
    },
    "an alert at home that cannot be received does not use up the next one's time": journey(
        Message("9C", 17, trigger=10),
        Message("5A", 17, subchannel=9, trigger=8),
        stations=(replace(HOME, fib_errors=(Span(17.7, 24),)), AWAY),
        duration=28,
    ),
    "a heartbeat that was lost with its FIB does not end the watch": journey(
        Message("9C", 48),
        stations=(HOME, replace(AWAY, alert_fib_errors=(Span(39, 43),))),
        failures=(Failure(1, Span(25, 40)),),
        duration=55,
    ),
    "a cancel in the same tick as End counts": journey(
        Message("9C", 8), user=[(13.09, "cancel")], duration=16
    ),
    "cancelled last words do not open the next alert": journey(
        Message("9C", 8, trigger=6),
        Message("9C", 14, incident=1),
        user=[(14.3, "cancel")],
        duration=22,
    ),
}


@pytest.mark.parametrize("name", FOUND)
def test_what_random_journeys_have_found(name):
    assert judged(FOUND[name]).faults == []


def test_a_mark_is_read_where_resampling_has_smeared_the_step_between_two_slots():
    sound = marked(3, 400, 402)
    smeared = 0.7 * sound[0] + 0.3 * sound[-1]
    assert read_mark(*smeared, sound[-1], 9) == (3, 400)

"""The scenario of a long run: a drive with alerts, a quiet stop, and New Year in the middle."""

import math
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from testbench.audio.sound import Cue, Tones
from testbench.gnss.route import Route, Waypoint
from testbench.multiplex.area import parse_area
from testbench.multiplex.ensemble import Alert, Ensemble, Service, Span
from testbench.scenario.model import TEST_POSITION, Action, Generator, Listener, Scenario

SHORTEST = 300
WARM = 150  # by now each kind of alert has been and gone
PROGRAMME_HZ, OWN_HZ, RELAYED_HZ = (200, 400), 600, 800

_SLOT = 30  # an alert, then a change of the programme's tone
_ALERT_AT, _DISMISS_AT, _CHANGE_AT = 5, 12, 22
_SLOTS = 144
_AREAS = {True: parse_area("Z1:91"), False: parse_area("Z1:894090")}
_LAP_DEGREES, _LAP_SECONDS = 0.03, 900


@dataclass(frozen=True)
class Day:
    scenario: Scenario
    quiet: Span  # the car stands, and there is no alert
    sounds: dict[str, list[tuple[int, int]]]  # by kind: when each is sent, and its tone


def plan_day(seconds: int) -> Day:
    quiet = Span(seconds * 5 // 8, seconds * 7 // 8)
    slots = [
        *range(_SLOT, WARM, _SLOT),
        *range(WARM, seconds - _SLOT, max(_SLOT, seconds // _SLOTS)),
    ]
    own: list[Alert] = []
    other: list[Alert] = []
    actions = []
    sounds: dict[str, list[tuple[int, int]]] = {"own alerts": [], "relayed alerts": []}
    for number, slot in enumerate(
        t for t in slots if t not in Span(quiet.start - _SLOT, quiet.stop)
    ):
        at, kind = slot + _ALERT_AT, number % 3
        alert = Alert(at, 2, incident=number % 16, area=_AREAS[kind < 2], trigger=5, sustain=5)
        if kind == 1:
            other.append(alert)
            own.append(replace(alert, subchannel=None, eid=0xD002))
            sounds["relayed alerts"].append((at, RELAYED_HZ))
        else:
            own.append(alert)
        if kind == 0:
            sounds["own alerts"].append((at, OWN_HZ))
            actions += [Action(slot + _DISMISS_AT, "dismiss-incident")] * (number % 2 == 0)
    sounds["the programme"] = [(t + _CHANGE_AT, PROGRAMME_HZ[n % 2]) for n, t in enumerate(slots)]
    programme = [(0, PROGRAMME_HZ[1]), *sounds["the programme"]]
    clock = datetime(2026, 1, 1) - timedelta(seconds=seconds // 2)
    city = (_service(0xD011, "Radio", 1, programme), _service(0xD012, "City", 2, [(0, OWN_HZ)]))
    region = (_service(0xD022, "Region", 2, [(0, RELAYED_HZ)]),)
    generators = (
        Generator("5A", Ensemble(0xD001, "City", city, alerts=tuple(own), clock=clock)),
        Generator("9C", Ensemble(0xD002, "Region", region, alerts=tuple(other), clock=clock)),
    )
    listener = Listener(_laps(seconds, quiet), "Radio", tuple(actions))
    return Day(Scenario("endurance", "Endurance", seconds, generators, listener, ()), quiet, sounds)


def _service(sid: int, label: str, subchannel: int, tones: list[tuple[int, int]]) -> Service:
    return Service(sid, label, subchannel, tuple(Cue(Tones(hz, hz), at) for at, hz in tones))


def _laps(seconds: int, stop: Span) -> Route:
    """Round the middle of Berlin at about 70 km/h."""
    points = []
    for t in sorted({*range(0, seconds + _SLOT, _SLOT), stop.start, stop.stop}):
        driven = t - min(max(t - stop.start, 0), stop.stop - stop.start)
        angle = 2 * math.pi * driven / _LAP_SECONDS
        lat, lon = TEST_POSITION
        lat, lon = lat + _LAP_DEGREES * math.sin(angle), lon + _LAP_DEGREES * math.cos(angle)
        points.append(Waypoint(t, lat, lon))
    return Route(tuple(points))

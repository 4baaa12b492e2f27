"""Scenario files, as docs/scenarios.md describes them."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from positioning import parse_coordinates
from testbench.gnss.gpx import load_gpx
from testbench.gnss.route import Route, Waypoint
from testbench.multiplex.ensemble import during
from testbench.scenario import values
from testbench.scenario.expectations import read_expectations
from testbench.scenario.model import (
    ACTIONS,
    IMPULSES,
    SPURS,
    TEST_POSITION,
    Action,
    Generator,
    Listener,
    Loss,
    Scenario,
)
from testbench.scenario.older import read_isdb, read_station, read_television
from testbench.scenario.sequel import in_series, joined
from testbench.scenario.streams import load_stream, read_ensemble
from testbench.scenario.values import optional, seconds, text
from tuners.channels import is_fm, is_uhf, parse_channel
from vehicle import toml_file
from vehicle.settings import MOST_TUNERS
from vehicle.text import format_time, suggestion
from vehicle.toml_file import Table

# The shipped scenarios for each test of TS 104 090 clauses 8 and 7.
TESTS: dict[str, dict[str, tuple[str, ...]]] = {
    "vehicle": {number: (f"test-{number}",) for number in "2347"},
    "domestic": {
        "1": ("domestic-1", "domestic-1-code"),
        **{number: (f"domestic-{number}",) for number in "234567"},
    },
}

_TABLES = ("generator", "fm", "uhf", "isdb", "rf", "listener", "expect")
_ROUTE_KEYS = ("position", "route", "gpx")
_WITH_ARGUMENT = ("select", "code")
_DEEPEST = 8


def scenario_names(name: str, profile: str = "vehicle") -> tuple[str, ...]:
    """What a test's number stands for. Any other name stands for itself."""
    if not name.isdecimal():
        return (name,)
    if name not in TESTS[profile]:
        hint = "; the others need --profile domestic" if profile == "vehicle" else ""
        numbers = ", ".join(TESTS[profile])
        raise ValueError(f"the {profile} profile takes tests {numbers}, not {name}{hint}")
    return TESTS[profile][name]


def load_scenario(name: str, folder: Path = Path(), depth: int = 0) -> Scenario:
    """The number of a vehicle's test, a shipped scenario's name, or the path of the user's own."""
    if depth > _DEEPEST:
        raise ValueError(f"{name} comes after itself")
    path = values.find("scenarios", scenario_names(name)[0], folder)
    table, folder = toml_file.load(path), path.parent

    def earlier(other: object) -> Scenario:
        return load_scenario(text(other), folder, depth + 1)

    if "series" in table:
        table.allow("title", "series")
        whole = table.parse("series", lambda names: in_series(values.list_of(earlier)(names)))
        return replace(whole, name=path.stem, title=table.get("title", str, path.stem))
    table.allow("title", "duration", "needs_rf", "after", "continues", *_TABLES)
    duration = table.parse("duration", seconds)
    stations = [read_station(entry, folder) for entry in table.tables("fm")]
    television = [read_television(entry) for entry in table.tables("uhf")]
    for key, found in (("fm", stations), ("uhf", television)):
        if len({channel for channel, _ in found}) < len(found):
            table.fail(key, "two stations are on the same channel")
    scenario = Scenario(
        name=path.stem,
        title=table.get("title", str, path.stem),
        duration=duration,
        generators=tuple(_generator(entry, folder) for entry in table.tables("generator")),
        listener=_listener(table.table("listener"), folder),
        expectations=read_expectations(table, duration),
        after=optional(table, "after", earlier, None),
        stations=dict(stations),
        television=dict(television),
        isdb=tuple(map(read_isdb, table.tables("isdb"))) if "isdb" in table else None,
        needs_rf=table.get("needs_rf", bool, False) or "rf" in table,
        rf=_rf(table.table("rf")),
        aerials=optional(table.table("rf"), "aerials", values.between(1, 2), 1),
    )
    if not scenario.lineup:
        table.fail(None, "there is no [[generator]], [[fm]] or [[uhf]]")
    for channel, sharing in scenario.channels.items():
        for time in sorted(moment for one in sharing for moment in one.moments):
            if sum(one.is_on(time) for one in sharing) > 1:
                table.fail("generator", f"two generators are on {channel} at {format_time(time)}")
    _check_restarts(table.table("listener"), scenario)
    if "continues" not in table:
        return scenario
    table.table("listener").allow("actions")  # the rest was settled when the receiver started
    return table.parse("continues", lambda first: joined(earlier(first), scenario))


def _check_restarts(table: Table, scenario: Scenario) -> None:
    off = scenario.listener.off
    if off and (scenario.stations or scenario.television or scenario.isdb):
        table.fail("off", "the receiver can be switched off only in a scenario of DAB alone")
    edges = [0.0, *(t for span in off for t in (span.start, span.stop)), scenario.duration]
    if off and any(later <= earlier for earlier, later in pairwise(edges)):
        table.fail("off", "the receiver must run before, between and after these times")
    for action in scenario.listener.actions:
        if during(off, action.at):
            table.fail("actions", f"the receiver is off at {format_time(action.at)}")


def _rf(table: Table) -> dict[str, Any]:
    table.allow("snr", "impulses", "spurs", "aerials")
    given: dict[str, Any] = {}
    if "snr" in table:
        given["snr_db"] = table.require("snr", float)
        if not -20 <= given["snr_db"] <= 100:
            table.fail("snr", "snr must be from -20 to 100")
    if "impulses" in table:
        given["impulses"] = IMPULSES[table.choice("impulses", IMPULSES)]
    if "spurs" in table:
        given["spurs"] = SPURS[table.choice("spurs", SPURS)]
    return given


def _generator(table: Table, folder: Path) -> Generator:
    ensemble = read_ensemble(table, folder, "channel", "offset", "off_air", "levels")
    base = table.get("stream", str, "").strip().upper()
    unchanged = base in values.shipped("streams") and load_stream(base) == ensemble
    offset = table.get("offset", float, 0.0)
    if abs(offset) > values.LONGEST:
        table.fail("offset", "offset may be up to 24 hours either way")
    return Generator(
        table.parse("channel", _dab_channel),
        ensemble,
        base if unchanged else None,
        offset,
        values.spans(table, "off_air"),
        tuple(sorted(map(_level, table.tables("levels")))),
    )


def _dab_channel(value: object) -> str:
    channel = parse_channel(text(value))
    if is_fm(channel):
        raise ValueError(f"{channel} is an FM frequency, which belongs in an [[fm]] table")
    if is_uhf(channel):
        raise ValueError(f"{channel} is a television channel, which belongs in a [[uhf]] table")
    return channel


def _level(table: Table) -> tuple[float, float]:
    table.allow("at", "dbm")
    return table.parse("at", seconds), table.parse("dbm", values.between(-130, 0))


def _listener(table: Table, folder: Path) -> Listener:
    equipment = ("profile", "settings", "tuners", "losses", "off")
    table.allow("service", "actions", "speed", "no_fix", *equipment, *_ROUTE_KEYS)
    profile = table.choice("profile", TESTS) if "profile" in table else "vehicle"
    no_fix = tuple((span.start, span.stop) for span in values.spans(table, "no_fix"))
    route = replace(_route(table, folder), no_fix=no_fix)
    most, usual = (MOST_TUNERS, 2) if profile == "vehicle" else (1, 1)
    tuners = optional(table, "tuners", values.between(1, most), None)
    return Listener(
        route if profile == "vehicle" or any(key in table for key in _ROUTE_KEYS) else None,
        table.get("service", str, None),
        tuple(sorted(map(_action, table.tables("actions")), key=lambda action: action.at)),
        profile,
        table.get("settings", str, ""),
        tuners,
        tuple(_loss(entry, tuners or usual) for entry in table.tables("losses")),
        values.spans(table, "off"),
    )


def _loss(table: Table, tuners: int) -> Loss:
    span = values.span(table, "tuner", "db")
    tuner = table.parse("tuner", values.between(1, tuners))
    return Loss(tuner, span, optional(table, "db", values.between(1, 100), Loss.db))


def _route(table: Table, folder: Path) -> Route:
    given = [key for key in _ROUTE_KEYS if key in table]
    if len(given) > 1:
        table.fail(given[1], "give only one of position, route and gpx")
    if "gpx" in table:
        speed = table.get("speed", float, None)
        return table.parse("gpx", lambda name: load_gpx(folder / text(name), speed))
    if "speed" in table:
        table.fail("speed", "speed goes with gpx")
    if "route" not in table:
        return Route.fixed(*optional(table, "position", _coordinates, TEST_POSITION))
    points = []
    for entry in table.tables("route"):
        entry.allow("at", "position")
        points.append(Waypoint(entry.parse("at", seconds), *entry.parse("position", _coordinates)))
    return table.parse("route", lambda _: Route(tuple(points)))


def _coordinates(value: object) -> tuple[float, float]:
    return parse_coordinates(text(value))


def _action(table: Table) -> Action:
    table.allow("at", "do")
    name, _, argument = (part.strip() for part in table.require("do", str).partition(":"))
    if name not in ACTIONS:
        table.fail("do", f"the user cannot {name!r}; {suggestion(name, ACTIONS)}")
    if bool(argument) != (name in _WITH_ARGUMENT):
        table.fail("do", 'write "select:LABEL", "code:CODE", or another action alone')
    return Action(table.parse("at", seconds), name, argument or None)

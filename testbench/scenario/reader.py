"""Scenario files, as docs/scenarios.md describes them."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from positioning import parse_coordinates
from testbench.gnss.gpx import load_gpx
from testbench.gnss.route import Route, Waypoint
from testbench.judge.hearing import HIGHEST_TONE, LOWEST_TONE
from testbench.scenario import values
from testbench.scenario.model import (
    ACTIONS,
    TEST_POSITION,
    Action,
    Expectation,
    Generator,
    Listener,
    Scenario,
)
from testbench.scenario.streams import load_stream, read_ensemble
from testbench.scenario.values import list_of, optional, seconds, text
from tuners.channels import parse_channel
from vehicle import toml_file
from vehicle.toml_file import Table, suggestion

CLAUSE_8 = ("2", "3", "4", "7")

_PROTECTION = ("searching", "active", "no_position", "inoperable")
_IGNORED = ("outside_area", "no_position", "test", "dismissed", "not_receivable", "busy", "asleep")
_ENDED = ("end", "replaced", "cancelled", "lost")
_SHORTEST_PERIOD = 0.5
_DEEPEST = 8


def load_scenario(name: str, folder: Path = Path(), depth: int = 0) -> Scenario:
    """A test's number, the name of a shipped scenario, or the path of the user's own."""
    if depth > _DEEPEST:
        raise ValueError(f"{name} comes after itself")
    if name.isdecimal():
        if name not in CLAUSE_8:
            raise ValueError(f"in-vehicle receivers take tests {', '.join(CLAUSE_8)}, not {name}")
        name = f"test-{name}"
    path = values.find("scenarios", name, folder)
    table, folder = toml_file.load(path), path.parent
    table.allow("title", "duration", "after", "generator", "listener", "expect")
    duration = table.parse("duration", seconds)
    generators = tuple(_generator(entry, folder) for entry in table.tables("generator"))
    if not generators:
        table.fail(None, "there is no [[generator]]")
    if len({generator.channel for generator in generators}) < len(generators):
        table.fail("generator", "two generators are on the same channel")
    return Scenario(
        name=path.stem,
        title=table.get("title", str, path.stem),
        duration=duration,
        generators=generators,
        listener=_listener(table.table("listener"), folder),
        expectations=_expectations(table, duration),
        after=optional(table, "after", lambda n: load_scenario(text(n), folder, depth + 1), None),
    )


def _generator(table: Table, folder: Path) -> Generator:
    ensemble = read_ensemble(table, folder, "channel", "offset", "off_air")
    base = table.get("stream", str, "").strip().upper()
    unchanged = base in values.shipped("streams") and load_stream(base) == ensemble
    offset = table.get("offset", float, 0.0)
    if abs(offset) > values.LONGEST:
        table.fail("offset", "offset may be up to 24 hours either way")
    return Generator(
        table.parse("channel", lambda name: parse_channel(text(name))),
        ensemble,
        base if unchanged else None,
        offset,
        values.spans(table, "off_air"),
    )


def _listener(table: Table, folder: Path) -> Listener:
    table.allow(
        "service", "position", "route", "gpx", "speed", "no_fix", "actions", "profile", "settings"
    )
    no_fix = tuple((span.start, span.stop) for span in values.spans(table, "no_fix"))
    return Listener(
        replace(_route(table, folder), no_fix=no_fix),
        table.get("service", str, None),
        tuple(sorted(map(_action, table.tables("actions")), key=lambda action: action.at)),
        table.choice("profile", ("vehicle", "domestic")) if "profile" in table else "vehicle",
        table.get("settings", str, ""),
    )


def _route(table: Table, folder: Path) -> Route:
    given = [key for key in ("position", "route", "gpx") if key in table]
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
    if bool(argument) != (name == "select"):
        table.fail("do", 'only select takes a label, and needs one: "select:Service 1"')
    return Action(table.parse("at", seconds), name, argument or None)


def _expectations(table: Table, duration: float) -> tuple[Expectation, ...]:
    rows: list[Expectation] = []
    for entry in table.tables("expect"):
        row = _expectation(entry)
        if rows and row.at < rows[-1].at + _SHORTEST_PERIOD:
            entry.fail("at", f"each row must be at least {_SHORTEST_PERIOD} s after the one before")
        if row.at > duration - _SHORTEST_PERIOD:
            entry.fail("at", f"the row at {row.at:g} s begins as the scenario ends, or later")
        rows.append(row)
    return tuple(rows)


def _expectation(table: Table) -> Expectation:
    flags = ("alert", "may_mute", "may_blank")
    further = ("within", "lasts", "meanwhile", "protection", "ignored", "ended")
    table.allow("at", "label", "tones", *further, *flags)
    tones = table.parse("tones", lambda value: None if value == "any" else values.tones(value))
    if tones and any(
        hz and not LOWEST_TONE <= hz <= HIGHEST_TONE for hz in (tones.left, tones.right)
    ):
        table.fail("tones", f"the judge knows tones from {LOWEST_TONE} to {HIGHEST_TONE} Hz")
    return Expectation(
        at=table.parse("at", seconds),
        label=table.require("label", str).strip(),
        tones=tones,
        within=optional(table, "within", seconds, None),
        meanwhile=table.get("meanwhile", str, ""),
        lasts=optional(table, "lasts", seconds, None),
        protection=table.choice("protection", _PROTECTION) if "protection" in table else None,
        ignored=optional(table, "ignored", list_of(_one_of(_IGNORED)), None),
        ended=optional(table, "ended", list_of(_one_of(_ENDED)), None),
        **{flag: table.get(flag, bool, False) for flag in flags},
    )


def _one_of(choices: Iterable[str]) -> Callable[[object], str]:
    def parse(value: object) -> str:
        if text(value) not in choices:
            raise ValueError(f"there is no reason {value!r}; {suggestion(text(value), choices)}")
        return text(value)

    return parse

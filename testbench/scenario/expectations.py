"""The table of required responses in a scenario file."""

import unicodedata
from collections.abc import Callable, Iterable

from testbench.judge.hearing import HIGHEST_TONE, LOWEST_TONE
from testbench.scenario import values
from testbench.scenario.model import Expectation
from testbench.scenario.values import list_of, optional, seconds, text
from vehicle.text import suggestion
from vehicle.toml_file import Table

_PROTECTION = ("searching", "active", "no_position", "inoperable")
_IGNORED = (
    "outside_area",
    "no_position",
    "test",
    "dismissed",
    "not_receivable",
    "busy",
    "asleep",
    "replayed",
)
_ENDED = ("end", "replaced", "cancelled", "lost")
_SOURCES = ("ews", "dab_alarm", "aeas", "rds", "fsk", "isdb", "test")
_SHORTEST_PERIOD = 0.5


def read_expectations(table: Table, duration: float) -> tuple[Expectation, ...]:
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
    flags = ("alert", "may_mute", "may_blank", "late", "slide")
    further = ("within", "lasts", "meanwhile", "protection", "tuner_share")
    logged = ("started", "text", "dynamic_label", "ignored", "ended")
    table.allow("at", "label", "tones", *further, *logged, *flags)
    tones = table.parse("tones", lambda value: None if value == "any" else values.tones(value))
    if tones and any(
        hz and not LOWEST_TONE <= hz <= HIGHEST_TONE for hz in (tones.left, tones.right)
    ):
        table.fail("tones", f"the judge knows tones from {LOWEST_TONE} to {HIGHEST_TONE} Hz")
    return Expectation(
        at=table.parse("at", seconds),
        label=table.parse("label", _as_shown),
        tones=tones,
        within=optional(table, "within", seconds, Expectation.within),
        meanwhile=optional(table, "meanwhile", _as_shown, ""),
        lasts=optional(table, "lasts", seconds, None),
        protection=table.choice("protection", _PROTECTION) if "protection" in table else None,
        ignored=optional(table, "ignored", list_of(_one_of(_IGNORED)), None),
        ended=optional(table, "ended", list_of(_one_of(_ENDED)), None),
        started=optional(table, "started", list_of(_one_of(_SOURCES)), None),
        text=table.get("text", str, None),
        dynamic_label=optional(table, "dynamic_label", _as_shown, None),
        tuner_share=optional(table, "tuner_share", _share, None),
        **{flag: table.get(flag, bool, False) for flag in flags},
    )


def _as_shown(value: object) -> str:
    """Some editors save an accent as a character of its own, and none is sent so."""
    return " ".join(unicodedata.normalize("NFC", text(value)).split())


def _one_of(choices: Iterable[str]) -> Callable[[object], str]:
    def parse(value: object) -> str:
        if text(value) not in choices:
            raise ValueError(f"there is no {value!r}; {suggestion(text(value), choices)}")
        return text(value)

    return parse


def _share(value: object) -> float:
    if not isinstance(value, float) or not 0 < value < 1:
        raise ValueError(f"write a share between 0 and 1, such as 0.03, not {value!r}")
    return value

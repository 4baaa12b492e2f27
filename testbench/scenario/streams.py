"""Stream files: the description of one ensemble in TOML."""

import tomllib
from dataclasses import replace
from datetime import UTC, datetime, time
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

from testbench.multiplex.area import CodedArea, parse_area
from testbench.multiplex.configuration import configurations
from testbench.multiplex.ensemble import STAGES, Alert, Change, Ensemble, ExtraFig, Service
from testbench.multiplex.figs import FIB_DATA
from testbench.scenario import values
from testbench.scenario.older import read_aeas, read_announcements
from testbench.scenario.services import label, read_change, read_service
from testbench.scenario.values import between, identifier, optional, whole_seconds
from vehicle import toml_file
from vehicle.toml_file import Table

ANNEX_A = tuple(f"EWS{number}" for number in range(1, 10))

_SPAN_KEYS = ("no_ews", "fib_errors", "alert_fib_errors", "sound_errors")
_PHASE_KEYS = ("pre_trigger", "trigger", "sustain", "end")
_FIG_KEYS = ("extra_figs", "announcements", "aeas")
_OTHER_KEYS = ("stream", "services", "changes", "alerts", "alarm_flag", *_FIG_KEYS)
_DEEPEST = 8


def load_stream(name: str, folder: Path = Path(), depth: int = 0) -> Ensemble:
    """A shipped stream such as "EWS3", or the user's own file."""
    if depth > _DEEPEST:
        raise ValueError(f"{name} is based on itself")
    path = values.find("streams", name, folder)
    return read_ensemble(toml_file.load(path), path.parent, depth=depth)


def read_ensemble(table: Table, folder: Path, *other_keys: str, depth: int = 0) -> Ensemble:
    """With `stream`, the table's keys replace that stream's; without, it stands alone."""
    parsers = {
        "eid": identifier,
        "label": label,
        "duration": values.seconds,
        "clock": _clock,
        "cif_count": _cif_count,
        "ecc": between(0, 255),
    }
    table.allow(*parsers, *_SPAN_KEYS, *_OTHER_KEYS, *other_keys)
    if "stream" in table:
        base = table.parse("stream", lambda name: load_stream(values.text(name), folder, depth + 1))
    else:
        base = Ensemble(table.parse("eid", identifier), table.parse("label", label), ())
    given: dict[str, Any] = {k: table.parse(k, parse) for k, parse in parsers.items() if k in table}
    given |= {key: values.spans(table, key) for key in _SPAN_KEYS if key in table}
    if "services" in table:
        given["services"] = tuple(read_service(entry, folder) for entry in table.tables("services"))
    if "services" in table or "changes" in table:
        given["changes"] = _changes(table, folder, given.get("services", base.services))
    if "alerts" in table:
        given["alerts"] = _alerts(table)
    if any(key in table for key in _FIG_KEYS):
        raw = (
            ExtraFig(values.span(e, "hex"), e.parse("hex", _fig))
            for e in table.tables("extra_figs")
        )
        given["extra_figs"] = (*raw, *read_announcements(table), *read_aeas(table))
    given["alarm_flag"] = table.get("alarm_flag", bool, base.alarm_flag or "announcements" in table)
    ensemble = replace(base, **given)
    for key, part in (("services", replace(ensemble, changes=())), ("changes", ensemble)):
        try:
            configurations(part)
        except ValueError as error:
            table.fail(key, f"{key}: {error}")
    return ensemble


@cache
def named_areas() -> dict[str, CodedArea]:
    """The location code sets of TS 104 090 table A.19."""
    sets = tomllib.loads((values.DATA / "areas.toml").read_text(encoding="utf-8"))
    return {name: parse_area(codes) for name, codes in sets.items()}


def _changes(table: Table, folder: Path, services: tuple[Service, ...]) -> tuple[Change, ...]:
    changes: list[Change] = []
    for entry in table.tables("changes"):
        changes.append(read_change(entry, folder, changes[-1].services if changes else services))
    return tuple(changes)


def _alerts(table: Table) -> tuple[Alert, ...]:
    alerts = sorted(map(_alert, table.tables("alerts")), key=lambda alert: alert.at)
    for earlier, later in pairwise(a for a in alerts if a.eid is None and not a.withdrawn):
        if later.at < earlier.over:
            table.fail(
                "alerts",
                f"the alerts at {earlier.at} s and {later.at} s overlap, "
                "and an ensemble carries one at a time",
            )
    return tuple(alerts)


def _alert(table: Table) -> Alert:
    if ("subchannel" in table) == ("eid" in table):
        table.fail(None, "an alert needs either its subchannel or the eid of another ensemble")
    phases = _PHASE_KEYS if "subchannel" in table else ("trigger",)
    table.allow("at", "subchannel", "eid", "stage", "incident", "area", *phases)
    durations: dict[str, Any] = {k: table.parse(k, whole_seconds) for k in phases if k in table}
    if durations.get("pre_trigger", 0) > 5:
        table.fail("pre_trigger", "pre_trigger begins 5 s ahead, so it cannot last longer")
    return Alert(
        at=table.parse("at", whole_seconds),
        subchannel=optional(table, "subchannel", between(0, 63), None),
        eid=optional(table, "eid", identifier, None),
        stage=table.choice("stage", STAGES) if "stage" in table else Alert.stage,
        incident=optional(table, "incident", between(0, 15), Alert.incident),
        area=optional(table, "area", _area, ()),
        **durations,
    )


def _area(value: object) -> CodedArea:
    codes = " ".join(values.list_of(values.text)(value))
    return named_areas().get(codes.strip().upper()) or parse_area(codes)


def _clock(value: object) -> datetime:
    if isinstance(value, str):
        value = (datetime if "-" in value[:5] else time).fromisoformat(value.strip())
    if isinstance(value, time):
        value = datetime.combine(Ensemble.clock.date(), value)
    if not isinstance(value, datetime) or not 1900 <= value.year <= 2200:
        raise ValueError("write a time such as 12:15:00 or 2025-12-31T23:59:50")
    return value.astimezone(UTC).replace(tzinfo=None) if value.tzinfo else value


def _cif_count(value: object) -> int:
    count = between(0, 4999)(value)
    if count % 4:
        raise ValueError("a transmission frame begins at a multiple of 4")
    return count


def _fig(value: object) -> bytes:
    data = bytes.fromhex(values.text(value))
    if not 1 <= len(data) <= FIB_DATA:
        raise ValueError(f"a FIG has 1 to {FIB_DATA} bytes")
    return data

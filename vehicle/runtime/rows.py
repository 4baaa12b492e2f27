"""Memory as the rows of the stored state: a kind, a name and a value in JSON.

Format 1 grows only by new rows and new keys, which may be missing. A list keeps its length, so that
the release before can still open what this one wrote.
"""

import json
from functools import cache
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from positioning import LocationCode
from tuners.channels import parse_channel
from tuners.common.announcements import KINDS
from tuners.common.ensemble import Component, Ensemble, Service
from vehicle.core.alerts.dismissals import Dismissal, Incident
from vehicle.core.announcements import Switched
from vehicle.core.calendar import Stamp
from vehicle.core.kept.record import Record
from vehicle.core.memory import Memory
from vehicle.core.planning.services import Choice
from vehicle.core.presets import Preset
from vehicle.core.tuning_memory import Station

Rows = dict[tuple[str, str], str]


def to_rows(memory: Memory) -> Rows:
    values: dict[tuple[str, str], object] = {
        ("last", "volume"): memory.volume,
        ("last", "asleep"): memory.asleep,
        ("last", "scanned"): memory.scanned,
    }
    if choice := memory.choice:
        values["last", "service"] = [choice.channel, choice.sid, choice.label, choice.linked]
        values["last", "service_details"] = {"component": choice.component, "ecc": choice.ecc}
    for record in memory.warnings:
        values["warning", record.id] = msgspec.to_builtins(record, enc_hook=np.generic.item)
    if memory.announcements:
        values["last", "announcements"] = memory.announcements
    if not memory.source_active:
        values["last", "other_source_in_boot"] = _boot_id()
    for number, preset in memory.presets.items():
        values["preset", str(number)] = [preset.id, preset.label]
    for name, code in (("code", memory.code), ("typed_code", memory.typed_code)):
        if code:
            values["last", name] = str(code)
    for station in memory.stations:
        values["station", station.channel] = _station_value(station)
    for (eid, incident, ecc), dismissal in memory.dismissals.items():
        kind = "dismissal" if ecc is None else f"dismissal {ecc:02X}"
        seen = dismissal.seen.utc or dismissal.seen.before
        values[kind, f"{eid:04X}/{incident}"] = [dismissal.whole_incident, seen]
    values |= {("tuner", name): value for name, value in memory.tuners.items()}
    return {key: json.dumps(value) for key, value in values.items()}


def from_rows(rows: Rows) -> Memory:
    def of(wanted: str) -> dict[str, Any]:
        return {name: json.loads(value) for (kind, name), value in rows.items() if kind == wanted}

    last = of("last")
    choice = None
    if "service" in last:
        channel, sid, label, linked = last["service"]
        details = last.get("service_details", {})
        component, ecc = int(details.get("component", 0)), _number(details.get("ecc"))
        choice = Choice(
            parse_channel(channel), int(sid), _text(label), _numbers(linked), component, ecc
        )
    typed = LocationCode.parse(last["typed_code"]) if "typed_code" in last else None
    return Memory(
        tuple(_station(channel, value) for channel, value in of("station").items()),
        dict(_dismissal(*key, rows[key]) for key in rows if key[0].startswith("dismissal")),
        choice,
        LocationCode.parse(last["code"]) if "code" in last else None,
        typed if typed and typed.typed else None,  # a code that is cut short would miss warnings
        min(1.0, max(0.0, float(last.get("volume", 1.0)))),
        bool(last.get("asleep", False)),
        None if last.get("scanned") is None else float(last["scanned"]),
        {name: float(value) for name, value in of("tuner").items()},
        _warnings(list(of("warning").values()), last.get("alerts", [])),
        {int(number): Preset(*map(str, value)) for number, value in of("preset").items()},
        source_active=not _boot_id() or last.get("other_source_in_boot") != _boot_id(),
        announcements=_switched(*last["announcements"]) if "announcements" in last else None,
    )


def _switched(kinds: list[str], setting: list[str]) -> Switched:
    return Switched(tuple(kind for kind in kinds if kind in KINDS), tuple(setting))


def _warnings(stored: list[Any], listed: list[Any]) -> tuple[Record, ...]:
    """Version 0.1.0 `listed` recent alerts in one row, newest first. Each becomes a record."""
    number = max((int(record["id"]) for record in stored), default=0)
    for entry in reversed(listed):
        number, about = number + 1, {**entry}
        sent = {"utc": about.pop("time", None), "before": about.pop("first_dated", None)}
        played, reason = about.pop("played", False), about.pop("reason", None)
        outcome = {"played": played, "heard": played, "reason": reason}
        stored.append({"id": str(number), "about": about, "sent": sent, **outcome})
    try:
        records = msgspec.convert(stored, list[Record])
    except msgspec.ValidationError as error:
        raise ValueError(error) from None
    for record in records:  # what cannot be read must be found now, and not while driving
        _ = record.identity, record.area
    return tuple(sorted(records, key=lambda record: -int(record.id)))


def _dismissal(kind: str, name: str, value: str) -> tuple[Incident, Dismissal]:
    whole, seen = json.loads(value)
    ecc = kind.removeprefix("dismissal")
    incident = Incident(int(name[:4], 16), int(name[5:]), int(ecc, 16) if ecc else None)
    return incident, Dismissal(bool(whole), Stamp(utc=seen and float(seen)))


@cache
def _boot_id() -> str:
    """Linux draws a new one at each boot. Empty if it cannot be read."""
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return ""


def _station_value(station: Station) -> dict[str, Any]:
    ensemble = station.ensemble
    return {
        "eid": ensemble.eid,
        "label": ensemble.label,
        "ews": station.ews,
        "alarms": ensemble.alarms,
        "services": [
            [s.sid, s.label, s.subchannel, s.secondary, s.linked] for s in ensemble.services
        ],
        "service_details": [
            {
                "ecc": s.ecc,
                "extended_label": s.extended_label,
                "components": [
                    [c.scids, c.subchannel, c.label, c.extended_label] for c in s.components
                ],
            }
            for s in ensemble.services
        ],
        "ecc": ensemble.ecc,
        "extended_label": ensemble.extended_label,
        "other_channels": sorted(ensemble.other_channels),
        "other_services": sorted(ensemble.other_services),
    }


def _station(channel: str, value: dict[str, Any]) -> Station:
    details = value.get("service_details") or [{}] * len(value["services"])
    ensemble = Ensemble(
        int(value["eid"]),
        _text(value["label"]),
        tuple(_service(*each) for each in zip(value["services"], details, strict=True)),
        alarms=value["alarms"],
        ecc=_number(value.get("ecc")),
        extended_label=_text(value.get("extended_label")),
        other_channels=frozenset((int(e), str(c)) for e, c in value.get("other_channels", ())),
        other_services=frozenset((int(s), int(e)) for s, e in value.get("other_services", ())),
    )
    return Station(parse_channel(channel), ensemble, bool(value["ews"]))


def _service(basics: list[Any], details: dict[str, Any]) -> Service:
    sid, label, subchannel, secondary, linked = basics
    return Service(
        int(sid),
        _text(label),
        _number(subchannel),
        _numbers(secondary),
        None if linked is None else _numbers(linked),
        extended_label=_text(details.get("extended_label")),
        components=tuple(
            Component(int(scids), int(place), _text(short), _text(extended))
            for scids, place, short, extended in details.get("components", ())
        ),
        ecc=_number(details.get("ecc")),
    )


def _number(value: Any) -> int | None:
    return None if value is None else int(value)


def _text(value: object) -> str | None:
    return None if value is None else str(value)


def _numbers(values: list[Any]) -> tuple[int, ...]:
    return tuple(int(value) for value in values)

"""A journey as a scenario file."""

import json
import math
from collections.abc import Iterable, Mapping
from typing import Any

from testbench.audio.sound import Cue, Tones
from testbench.journeys.stage import SPAN_KEYS, fm_station, generator, other_alarms, own_time, tones
from testbench.journeys.verdicts import Fault
from testbench.journeys.world import Journey, Station, Twin, label
from testbench.multiplex.ensemble import Alert, Service, Span
from testbench.scenario.model import Loss
from tuners.channels import is_fm


def scenario_text(journey: Journey, fault: Fault) -> str:
    """A scenario that requires, at the moment of the fault, what the oracle required."""
    row = _required(journey, fault)
    lines = [
        f"# A scenario cannot do this: tuner {one.tuner + 1} fails from {one.span.start} s"
        f" until {one.span.stop} s."
        for one in journey.failures
    ]
    lines += [
        f"title = {_value(f'Journey {journey.seed}, {fault.kind}: {fault.text}')}",
        f"duration = {_value(fault.t + row['within'] + 0.75)}",
        *_array("expect", [row]),
        "",
        "[listener]",
        *[f"tuners = {journey.tuners}"] * (journey.tuners != Journey.tuners),
        *['settings = "catch_up_minutes = 0"'] * (not journey.catch_up),
        *_array("losses", map(_loss_table, journey.losses)),
        *_array(
            "route", ({"at": p.t, "position": f"{p.lat},{p.lon}"} for p in journey.route.points)
        ),
        *_array("no_fix", (_span(Span(*span)) for span in journey.route.no_fix)),
        *_array("actions", ({"at": action.at, "do": str(action)} for action in journey.actions)),
    ]
    for station in journey.stations:
        if is_fm(station.name):
            lines += ["", *_fm_lines(journey, station)]
            continue
        for outlet in journey.outlets(station):
            lines += ["", *_generator_lines(journey, station, outlet)]
    return "\n".join(lines) + "\n"


def _required(journey: Journey, fault: Fault) -> dict[str, Any]:
    row: dict[str, Any] = {"at": fault.t, "within": fault.within, "label": "", "tones": []}
    user = [action for action in journey.actions if action.at <= fault.t]
    chosen = [action.argument for action in user if action.name == "select"][-1:]
    if [a.name for a in user if a.name.endswith("occupied")][-1:] == ["unoccupied"]:
        return row | {"label": chosen[0] if chosen else "", "may_blank": True}
    for station in journey.stations:
        for place in station.places:
            if place == fault.place or (fault.place is None and [label(*place)] == chosen):
                sides = tones(station, place[1])
                row |= {"label": label(*place), "tones": [sides.left, sides.right]}
    if fault.place:
        return row | {"alert": True}
    lenient = fault.kind != "no programme"  # anything but the alert will do
    return row | {"may_mute": lenient, "may_blank": lenient}


def _fm_lines(journey: Journey, station: Station) -> Iterable[str]:
    source, sides = fm_station(journey, station), tones(station, 0)
    yield "[[fm]]"
    yield f'channel = "{station.name}"'
    yield f'pi = "{station.eid:04X}"'
    yield f'ps = "{source.ps}"'
    yield f"tones = [{sides.left}, {sides.right}]"
    yield from _array("pty", ({"at": pty.at, "code": pty.code} for pty in source.pty))
    yield from _array("off_air", map(_span, source.off_air))


def _generator_lines(journey: Journey, station: Station, outlet: Twin) -> Iterable[str]:
    source = generator(journey, station, outlet)
    ensemble = source.ensemble
    yield "[[generator]]"
    yield f'channel = "{source.channel}"'
    yield f'eid = "{ensemble.eid:04X}"'
    yield f'label = "{ensemble.label}"'
    if ensemble.ecc != Station.ecc:
        yield f"ecc = 0x{ensemble.ecc:02X}"
    if ensemble.clock != Station.clock:
        yield f"clock = {ensemble.clock.isoformat()}"
    if source.offset:
        yield f"offset = {source.offset}"
    if ensemble.alarm_flag:
        yield "alarm_flag = true"
    yield from _array("off_air", map(_span, source.off_air))
    for key in SPAN_KEYS:
        yield from _array(key, map(_span, getattr(ensemble, key)))
    yield from _array("services", map(_service_table, ensemble.services))
    yield from _array("alerts", map(_alert_table, ensemble.alerts))
    figs = (_span(one.span) | {"hex": one.data.hex()} for one in other_alarms(journey, station))
    yield from _array("extra_figs", figs)
    alarms = (
        _span(own_time(station, alarm.start, alarm.over)) | {"subchannel": alarm.subchannel}
        for alarm in journey.alarms
        if alarm.station == station.name
    )
    yield from _array("announcements", alarms)
    texts = (
        _span(own_time(station, text.start, text.over)) | {"text": str(text), "id": number}
        for number, text in enumerate(journey.texts, start=1)
        if text.station == station.name
    )
    yield from _array("aeas", texts)


def _service_table(service: Service) -> dict[str, object]:
    named = {"sid": f"{service.sid:04X}", "label": service.label, "subchannel": service.subchannel}
    later = [{"at": cue.at, "tones": _sides(cue)} for cue in service.sound[1:]]
    return named | {"tones": _sides(service.sound[0])} | ({"sound": later} if later else {})


def _sides(cue: Cue) -> list[int]:
    assert isinstance(cue.source, Tones)
    return [cue.source.left, cue.source.right]


def _alert_table(alert: Alert) -> dict[str, object]:
    keys = ["at", "stage", "incident", "trigger"]
    keys += ["subchannel", "pre_trigger", "sustain", "end"] if alert.eid is None else []
    table = {key: getattr(alert, key) for key in keys}
    if alert.eid is not None:
        table["eid"] = f"{alert.eid:04X}"
    if alert.area:
        codes = (f"Z{c.zone}:{c.digits}[{c.sub_codes}]".removesuffix("[]") for c in alert.area)
        table["area"] = " ".join(codes)
    return table


def _loss_table(loss: Loss) -> dict[str, object]:
    return {
        "tuner": loss.tuner,
        **_span(loss.span),
        **({"db": loss.db} if loss.db < math.inf else {}),
    }


def _span(span: Span) -> dict[str, object]:
    return {"from": span.start, **({"until": span.stop} if span.stop < math.inf else {})}


def _array(key: str, tables: Iterable[Mapping[str, object]]) -> list[str]:
    rows = [f"    {_value(table)}," for table in tables]
    return [f"{key} = [", *rows, "]"] if rows else []


def _value(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{k} = {_value(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(round(value, 3) if isinstance(value, float) else value)

"""A journey as a scenario file."""

import json
import math
from collections.abc import Iterable, Mapping
from typing import Any

from testbench.audio.sound import Tones
from testbench.journeys.stage import SPAN_KEYS, fm_station, generator, other_alarms, own_time, tones
from testbench.journeys.verdicts import Fault
from testbench.journeys.world import Journey, Station, label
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
        *_array("losses", map(_loss_table, journey.losses)),
        *_array(
            "route", ({"at": p.t, "position": f"{p.lat},{p.lon}"} for p in journey.route.points)
        ),
        *_array("no_fix", (_span(Span(*span)) for span in journey.route.no_fix)),
        *_array("actions", ({"at": action.at, "do": str(action)} for action in journey.actions)),
    ]
    for station in journey.stations:
        lines += [
            "",
            *(_fm_lines if is_fm(station.channel) else _generator_lines)(journey, station),
        ]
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
    yield f'channel = "{station.channel}"'
    yield f'pi = "{station.eid:04X}"'
    yield f'ps = "{source.ps}"'
    yield f"tones = [{sides.left}, {sides.right}]"
    yield from _array("pty", ({"at": pty.at, "code": pty.code} for pty in source.pty))
    yield from _array("off_air", map(_span, source.off_air))


def _generator_lines(journey: Journey, station: Station) -> Iterable[str]:
    source = generator(journey, station)
    ensemble = source.ensemble
    yield "[[generator]]"
    yield f'channel = "{source.channel}"'
    yield f'eid = "{ensemble.eid:04X}"'
    yield f'label = "{ensemble.label}"'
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
        if alarm.channel == station.channel
    )
    yield from _array("announcements", alarms)
    texts = (
        _span(own_time(station, text.start, text.over)) | {"text": str(text), "id": number}
        for number, text in enumerate(journey.texts, start=1)
        if text.channel == station.channel
    )
    yield from _array("aeas", texts)


def _service_table(service: Service) -> dict[str, object]:
    sides = service.sound[0].source
    assert isinstance(sides, Tones)
    named = {"sid": f"{service.sid:04X}", "label": service.label}
    return named | {"subchannel": service.subchannel, "tones": [sides.left, sides.right]}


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
    rows = [", ".join(f"{k} = {_value(v)}" for k, v in table.items()) for table in tables]
    return [f"{key} = [", *(f"    {{ {row} }}," for row in rows), "]"] if rows else []


def _value(value: object) -> str:
    return json.dumps(round(value, 3) if isinstance(value, float) else value)

"""A journey in the bench's own terms: generators, streams and a scenario file."""

import json
import math
from collections.abc import Iterable, Mapping
from typing import Any

from testbench.audio.coding import Coding
from testbench.audio.sound import Cue, Tones
from testbench.journeys.oracle import LIMIT, Fault
from testbench.journeys.world import SUBCHANNELS, Journey, Station, label
from testbench.multiplex.ensemble import Alert, Ensemble, Service, Span
from testbench.scenario.model import Generator


def generator(journey: Journey, station: Station) -> Generator:
    def own_time(spans: tuple[Span, ...]) -> tuple[Span, ...]:
        return tuple(Span(s.start and s.start + station.lead, s.stop + station.lead) for s in spans)

    ensemble = Ensemble(
        station.eid,
        f"Ensemble {station.channel}",
        tuple(_service(station, number) for number in SUBCHANNELS),
        alerts=tuple(sorted(_alerts(journey, station), key=lambda alert: alert.at)),
        clock=station.clock,
        no_ews=own_time(station.no_ews),
        fib_errors=own_time(station.fib_errors),
        alert_fib_errors=own_time(station.alert_fib_errors),
    )
    return Generator(station.channel, ensemble, offset=-station.lead, off_air=station.off_air)


def _tones(station: Station, subchannel: int) -> Tones:
    return Tones(220 * subchannel, 880 + 110 * (station.eid & 15))


def _service(station: Station, subchannel: int) -> Service:
    sid = 0xD000 | (station.eid & 15) << 4 | subchannel
    sound = (Cue(_tones(station, subchannel)),)
    return Service(sid, label(station.channel, subchannel), subchannel, sound, Coding())


def _alerts(journey: Journey, station: Station) -> Iterable[Alert]:
    eids = {other.channel: other.eid for other in journey.stations}
    for m in journey.messages:
        status = (m.stage, m.incident, m.area)
        if m.channel == station.channel and m.carried:
            phases = (m.pre_trigger, m.trigger, m.sustain, m.end)
            yield Alert(round(m.start + station.lead), m.subchannel, None, *status, *phases)
        for via, at in m.relays:
            if via == station.channel:
                yield Alert(round(at + station.lead), None, eids[m.channel], *status, 0, m.trigger)


def scenario_text(journey: Journey, fault: Fault) -> str:
    """A scenario that requires, at the moment of the fault, what the oracle required."""
    row = _required(journey, fault)
    lines = [
        f"title = {_value(f'Journey {journey.seed}, {fault.kind}: {fault.text}')}",
        f"duration = {_value(fault.t + row['within'] + 0.75)}",
        *_array("expect", [row]),
        "",
        "[listener]",
        *_array(
            "route", ({"at": p.t, "position": f"{p.lat},{p.lon}"} for p in journey.route.points)
        ),
        *_array("no_fix", (_span(Span(*span)) for span in journey.route.no_fix)),
        *_array("actions", ({"at": action.at, "do": str(action)} for action in journey.actions)),
    ]
    for station in journey.stations:
        lines += ["", "[[generator]]", *_generator_lines(generator(journey, station))]
    return "\n".join(lines) + "\n"


def _required(journey: Journey, fault: Fault) -> dict[str, Any]:
    stations = {station.channel: station for station in journey.stations}
    row: dict[str, Any] = {"at": fault.t, "within": LIMIT if fault.kind == "missed" else 0.1}
    if m := fault.message:
        tones = _tones(stations[m.channel], m.subchannel)
        shown = {"label": label(m.channel, m.subchannel), "alert": True}
        return row | shown | {"tones": [tones.left, tones.right]}
    chosen = [a.argument for a in journey.actions if a.name == "select" and a.at <= fault.t]
    row |= {"label": "", "tones": []}
    for station in journey.stations:
        for subchannel in SUBCHANNELS:
            if [label(station.channel, subchannel)] == chosen[-1:]:
                tones = _tones(station, subchannel)
                row |= {"label": chosen[-1], "tones": [tones.left, tones.right]}
    lenient = fault.kind != "no programme"  # anything but the alert will do
    return row | {"may_mute": lenient, "may_blank": lenient}


def _generator_lines(source: Generator) -> Iterable[str]:
    ensemble = source.ensemble
    yield f'channel = "{source.channel}"'
    yield f'eid = "{ensemble.eid:04X}"'
    yield f'label = "{ensemble.label}"'
    yield f"clock = {ensemble.clock.isoformat()}"
    if source.offset:
        yield f"offset = {source.offset}"
    yield from _array("off_air", map(_span, source.off_air))
    for key in ("no_ews", "fib_errors", "alert_fib_errors"):
        yield from _array(key, map(_span, getattr(ensemble, key)))
    yield from _array("services", map(_service_table, ensemble.services))
    yield from _array("alerts", map(_alert_table, ensemble.alerts))


def _service_table(service: Service) -> dict[str, object]:
    tones = service.sound[0].source
    assert isinstance(tones, Tones)
    named = {"sid": f"{service.sid:04X}", "label": service.label}
    return named | {"subchannel": service.subchannel, "tones": [tones.left, tones.right]}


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


def _span(span: Span) -> dict[str, float]:
    return {"from": span.start} | ({"until": span.stop} if span.stop < math.inf else {})


def _array(key: str, tables: Iterable[Mapping[str, object]]) -> list[str]:
    rows = [", ".join(f"{k} = {_value(v)}" for k, v in table.items()) for table in tables]
    return [f"{key} = [", *(f"    {{ {row} }}," for row in rows), "]"] if rows else []


def _value(value: object) -> str:
    return json.dumps(round(value, 3) if isinstance(value, float) else value)

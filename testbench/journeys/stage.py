"""A journey's stations in the bench's own terms."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from testbench import aeas
from testbench.audio.coding import Coding
from testbench.audio.sound import Cue, Tones
from testbench.fm.station import FmStation, Pty
from testbench.journeys.spans import merged
from testbench.journeys.world import (
    FM_SUBCHANNEL,
    SUBCHANNELS,
    Journey,
    Message,
    Place,
    Station,
    Twin,
    label,
)
from testbench.multiplex.announcements import announcement, other_announcement
from testbench.multiplex.ensemble import Alert, Ensemble, ExtraFig, Service, Span
from testbench.scenario.model import Generator

SPAN_KEYS = ("no_ews", "fib_errors", "alert_fib_errors", "sound_errors")
_PTY_ALARM, _PTY_USUAL = 31, 10


def tones(station: Station, subchannel: int) -> Tones:
    return Tones(220 * (subchannel or 4), 990 + 110 * (station.eid & 15) + 55 * _abroad(station))


def own_time(station: Station, start: float, stop: float) -> Span:
    return Span(start and round(start + station.lead, 3), round(stop + station.lead, 3))


def generator(journey: Journey, station: Station, outlet: Twin | None = None) -> Generator:
    """On its own channel, or that of an `outlet`."""
    outlet = outlet or journey.outlets(station)[0]
    station = replace(station, sound_errors=outlet.sound_errors)
    ensemble = Ensemble(
        station.eid,
        f"Mux {station.name}",
        tuple(_service(journey, station, number) for number in SUBCHANNELS),
        alerts=tuple(sorted((one for one, _ in alerts(journey, station)), key=lambda a: a.at)),
        clock=station.clock,
        ecc=station.ecc,
        alarm_flag=any(station.name in (a.station, *a.announcers) for a in journey.alarms),
        extra_figs=(*other_alarms(journey, station), *_alarms_and_texts(journey, station)),
    )
    spans: dict[str, Any] = {
        key: tuple(own_time(station, span.start, span.stop) for span in getattr(station, key))
        for key in SPAN_KEYS
    }
    ensemble = replace(ensemble, **spans)
    return Generator(outlet.channel, ensemble, offset=-station.lead, off_air=outlet.off_air)


def fm_station(journey: Journey, station: Station) -> FmStation:
    types = [Pty(_PTY_USUAL)]
    for alarm in journey.alarms:
        if alarm.station == station.name:
            types += [Pty(_PTY_ALARM, alarm.start), Pty(_PTY_USUAL, alarm.over)]
    name, sound = label(station.name, FM_SUBCHANNEL), (Cue(tones(station, FM_SUBCHANNEL)),)
    return FmStation(station.eid, name, sound, pty=tuple(types), off_air=station.off_air)


def alerts(journey: Journey, station: Station) -> Iterator[tuple[Alert, Message]]:
    """What a station signals with FIG 0/15: its own messages, and those that it relays."""
    eids = {other.name: other.eid for other in journey.stations}
    for m in (*journey.messages, *journey.withdrawn):
        status = (m.stage, m.incident, m.area)
        if m.station == station.name and m.carried:
            phases = (m.pre_trigger, m.trigger, m.sustain, m.end)
            yield Alert(round(m.start + station.lead), m.subchannel, None, *status, *phases), m
        for via, at in m.relays:
            if via == station.name:
                second = round(at + station.lead)
                yield Alert(second, None, eids[m.station], *status, 0, m.trigger), m


def other_alarms(journey: Journey, station: Station) -> Iterator[ExtraFig]:
    eids = {other.name: other.eid for other in journey.stations}
    for alarm in journey.alarms:
        if station.name in alarm.announcers:
            span = own_time(station, alarm.start, alarm.over)
            yield from other_announcement("alarm", eids[alarm.station], span)


def _alarms_and_texts(journey: Journey, station: Station) -> Iterator[ExtraFig]:
    for alarm in journey.alarms:
        if alarm.station == station.name:
            span = own_time(station, alarm.start, alarm.over)
            yield from announcement("alarm", alarm.subchannel, span)
    for number, text in enumerate(journey.texts, start=1):
        if text.station == station.name:
            span = own_time(station, text.start, text.over)
            yield from aeas.extra_figs(aeas.Aeas(span.start, span.stop, str(text), number))


def silences(journey: Journey, place: Place) -> list[Span]:
    return merged(
        span for m in journey.messages if m.place == place and m.carried for span in m.silent
    )


def _abroad(station: Station) -> bool:
    return station.ecc != Station.ecc


def _service(journey: Journey, station: Station, subchannel: int) -> Service:
    sid = 0xD000 | _abroad(station) << 8 | (station.eid & 15) << 4 | subchannel
    sound = [Cue(tones(station, subchannel))]
    for span in silences(journey, (station.name, subchannel)):
        own = own_time(station, span.start, span.stop)
        sound += [Cue(Tones(), own.start), Cue(sound[0].source, own.stop)]
    return Service(sid, label(station.name, subchannel), subchannel, tuple(sound), Coding())

"""A journey from a seed."""

import math
from dataclasses import replace
from datetime import datetime, timedelta
from random import Random

from testbench.gnss.route import Route
from testbench.journeys.truth import cell
from testbench.journeys.world import Journey, Message, Station, label
from testbench.multiplex.area import CodedArea, SubCoded
from testbench.multiplex.ensemble import CIF_SECONDS, STAGES, Span
from testbench.scenario.model import Action
from tuners.channels import BAND_III

DURATION = 300

_HEX = "0123456789ABCDEF"
# Berlin; the meridian, where two zones meet; the corner of four zones; the southern hemisphere.
_STARTS = ((52.516, 13.377), (51.48, 0.0), (36.0, 36.0), (-33.87, 151.2))
_CELL_DEGREES = 36 / 4096


def invent(seed: int, duration: int = DURATION) -> Journey:
    dice = Random(seed)
    channels = dice.sample(list(BAND_III), dice.randint(1, 6))
    tunnels = _spans(dice, duration, dice.choice((0, 0, 1, 2)), 1, 25)
    stations = [_station(dice, n, name, duration, tunnels) for n, name in enumerate(channels)]
    route = _route(dice, duration, tunnels)
    with_ews = [station for station in stations if station.no_ews != (Span(),)]
    relaying = [station for station in with_ews if dice.random() < 0.6]
    pause = dice.choice((3, 6, 12)) * len(with_ews)
    messages = [
        _relayed(dice, message, relaying)
        for station in with_ews
        for message in _messages(dice, station, route, duration, pause)
    ]
    messages.sort(key=lambda message: message.start)
    actions = _user(dice, channels, messages, duration)
    return Journey(seed, duration, tuple(stations), tuple(messages), route, actions)


def _spans(dice: Random, duration: int, count: int, least: float, most: float) -> tuple[Span, ...]:
    starts = sorted(round(dice.uniform(0, duration), 1) for _ in range(count))
    lengths = (least * (most / least) ** dice.random() for _ in starts)
    return tuple(Span(start, round(start + next(lengths), 1)) for start in starts)


def _station(
    dice: Random, number: int, channel: str, duration: int, tunnels: tuple[Span, ...]
) -> Station:
    off_air = tunnels + _spans(dice, duration, dice.choice((0, 0, 1, 4)), 0.2, 40)
    edge = dice.randrange(1, duration)
    off_air += dice.choices([(), (Span(0, edge),), (Span(edge),)], (8, 1, 1))[0]
    no_ews = dice.choices(
        [(), (Span(),), _spans(dice, duration, 2, 2, 60)], (7, 3 * bool(number), 1)
    )[0]
    fading = dice.choice((0, 0, 10, 80))
    return Station(
        channel,
        0xD001 + number,
        lead=round(dice.choice((0, dice.randrange(41))) * CIF_SECONDS, 3),
        clock=datetime(2025, 12, 31, 23, 57) + timedelta(seconds=dice.randrange(60)),
        off_air=off_air,
        no_ews=no_ews,
        fib_errors=_spans(dice, duration, fading, 0.1, 0.5)
        + _spans(dice, duration, dice.choice((0, 0, 2)), 1, 12),
        alert_fib_errors=_spans(dice, duration, fading, 0.1, 0.5),
    )


def _route(dice: Random, duration: int, tunnels: tuple[Span, ...]) -> Route:
    lat, lon = dice.choice(_STARTS)
    places = [(lat + dice.uniform(-0.02, 0.02), lon + dice.uniform(-0.02, 0.02)) for _ in range(7)]
    driven = Route.driven(places[: dice.choice((1, 7, 7))], dice.uniform(30, 160))
    points = (
        p._replace(t=round(p.t), lat=round(p.lat, 5), lon=round(p.lon, 5)) for p in driven.points
    )
    first_fix = dice.choices((0, dice.uniform(1, duration)), (6, 1))[0]
    no_fix = [(0.0, round(first_fix, 1))] * bool(first_fix) + [(s.start, s.stop) for s in tunnels]
    return Route(tuple(points), tuple(no_fix))


def _messages(
    dice: Random, station: Station, route: Route, duration: int, pause: float
) -> list[Message]:
    incidents = dice.sample(range(16), 2)  # few, so that dismissals meet their repeats
    messages: list[Message] = []
    second = 2 + round(dice.expovariate(1 / pause))
    while second < duration - 12:
        start = round(second - station.lead, 3)
        message = Message(
            station.channel,
            start,
            subchannel=dice.choices((2, 3, 1, 9), (12, 5, 2, 1))[0],
            stage=dice.choice(STAGES),
            incident=dice.choice(incidents),
            area=_area(dice, route, start),
            pre_trigger=dice.choice((0, 0, 3)),
            trigger=dice.choice((5, 5, 5, 6, 8, 10, 20)),
            sustain=dice.choice((0, 0, 0, 2, 5, 15)),
            end=dice.choice((2, 2, 2, 2, 0)),
            carried=dice.random() > 0.04,
        )
        last = messages[-1] if messages else None
        # With nothing between them, two alerts of one identity would be one alert.
        twin = last and (last.stage, last.incident) == (message.stage, message.incident)
        if last and twin and start - last.over < 6:
            if not (last.end and last.carried and start - last.over > 1.5):
                continue
            message = replace(message, area=last.area, subchannel=last.subchannel)
        messages.append(message)
        gap = dice.choices((0, 2 + round(dice.expovariate(1 / pause))), (1, 6))[0]
        second += message.trigger + message.sustain + gap
    return messages


def _area(dice: Random, route: Route, start: float) -> CodedArea:
    """Codes on the route and just off it, and near misses in other zones, in 1 to 4 FIGs."""
    if dice.random() < 0.25:
        return ()
    lat, lon = route.position(start + dice.choice((0, 0, 10)))
    codes = []
    for number in range(dice.choice((1, 1, 2, 5, 10, 14))):
        away = dice.choice((0, 0, 0, 1)) if number == 0 else dice.randint(1, 6)
        angle = dice.uniform(0, 2 * math.pi)
        zone, digits = cell(
            lat + away * _CELL_DEGREES * math.sin(angle),
            lon + away * _CELL_DEGREES * math.cos(angle),
        )
        digits = digits[: dice.choice((1, 2, 3, 4, 5, 6, 6, 6, 6)) if number == 0 else 6]
        if dice.random() < 0.1:
            zone = zone % 40 + 1
        if len(digits) > 1 and dice.random() < 0.4:
            mask = {digits[-1], *dice.sample(_HEX, 2)} - {dice.choice(_HEX)}
            codes.append(SubCoded(zone, digits[:-1], "".join(sorted(mask))))
        else:
            codes.append(SubCoded(zone, digits))
    dice.shuffle(codes)
    return tuple(codes)


def _relayed(dice: Random, message: Message, relaying: list[Station]) -> Message:
    relays = []
    for station in relaying:
        if station.channel != message.channel and dice.random() < 0.9:
            second = math.ceil(round(message.start + station.lead, 3)) + dice.choice((0, 0, 1, 2))
            relays.append((station.channel, round(second - station.lead, 3)))
    return replace(message, relays=tuple(relays))


def _user(
    dice: Random, channels: list[str], messages: list[Message], duration: int
) -> tuple[Action, ...]:
    times = [0.0] * (dice.random() < 0.9)
    times += [round(dice.uniform(1, duration), 1) for _ in range(dice.choice((0, 1, 3, 10)))]
    actions = [
        Action(at, "select", label(dice.choice(channels), dice.choice((1, 1, 1, 1, 2))))
        for at in dict.fromkeys(times)
    ]
    impatience = dice.choice((0, 0.2, 0.6))
    for message in messages:
        if dice.random() < impatience:
            name = dice.choice(("cancel", "cancel", "dismiss-repeats", "dismiss-incident"))
            actions.append(Action(round(dice.uniform(message.start, message.over + 2), 1), name))
    return tuple(sorted(actions, key=lambda action: action.at))

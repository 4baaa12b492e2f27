"""Ten EWS ensembles, none relaying another's alerts: only the spare tuner can find one in time."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from random import Random

from testbench.multiplex.area import parse_area
from testbench.multiplex.ensemble import CIF_SECONDS, CIFS_IN_FRAME, Alert
from testbench.rigs.setup import Setup
from testbench.scenario.model import Generator, Scenario
from testbench.scenario.streams import named_areas
from testbench.speed import band, delay
from testbench.speed.figure import Figure
from testbench.speed.job import Job
from tuners.frontend import SAMPLE_RATE

ENSEMBLES = 10
TRIGGER, SUSTAIN = 5, 3

_FIRST = 25  # the band has been scanned
_SPACING = 11  # and the lead below, from one alert to the next
# Seconds by which the barred alerts begin earlier. With 0 they have yet to be judged; after 5 they
# are sent only once a second. They also keep the alerts out of step with the spare tuner's round.
_LEADS = (0, 0, 1, 2, 6)
_HERE, _FOUR_FIGS_ELSEWHERE = "Z1:91BB", "LC8"
_SLOWER = 0.3  # seconds, than another commit

_Limits = tuple[float, float | None]  # must and aim, in seconds


@dataclass(frozen=True)
class Layout:
    """`step` is the grid, in seconds, from which each ensemble's frame phase is drawn."""

    name: str
    setup: Setup
    step: float
    alerts_each: int


_FRAME_SECONDS = CIFS_IN_FRAME * CIF_SECONDS
LAYOUTS = (
    Layout("frames aligned", Setup("rf", band.CHANNEL), _FRAME_SECONDS, 2),
    Layout("own frame phases", Setup("rf", band.CHANNEL), 1 / SAMPLE_RATE, 2),
    Layout("from ETI", Setup(), CIF_SECONDS, 10),  # cheap, so it may meet what is rare
)
_LIVE = Layout("over rtl_tcp", Setup("live", band.CHANNEL, beforehand=True), 1 / SAMPLE_RATE, 1)


def two_tuners(job: Job) -> Iterator[Figure]:
    return _replayed("Ten ensembles", job, (4, 2.5))


def among_barred(job: Job) -> Iterator[Figure]:
    return _replayed("Ten ensembles, barred alerts", job, (6.5, 4), barred=True)


def four_tuners(job: Job) -> Iterator[Figure]:
    return _replayed("Ten ensembles, four tuners", job, (2.5, None), tuners=4)


def _replayed(
    name: str, job: Job, limits: _Limits, barred: bool = False, tuners: int | None = None
) -> Iterator[Figure]:
    delays = []
    for layout in LAYOUTS:
        if layout.setup.rig == "eti" or not job.eti_only:
            scenario, starts = invent(layout, barred, job.seed)
            scenario = replace(scenario, listener=replace(scenario.listener, tuners=tuners))
            stretches, _ = delay.sound_of(scenario, layout.setup, job)
            found = [delay.heard(stretches, at)[0] for at in starts]
            yield Figure(f"{name}, {layout.name}: slowest", _slowest(found), "s")
            delays += found
    yield from figures(name, delays, limits)


def live(job: Job) -> Iterator[Figure]:
    scenario, starts = invent(_LIVE, False, job.seed)
    stretches, outcome = delay.sound_of(scenario, _LIVE.setup, job)
    name = f"Ten ensembles, {_LIVE.name}"
    yield from figures(name, [delay.heard(stretches, at)[0] for at in starts], (5, 3.5))
    yield Figure(f"{name}: the bench was late by", outcome.lateness, "s")


def figures(name: str, delays: Sequence[float], limits: _Limits) -> Iterator[Figure]:
    yield Figure(f"{name}: missed of {len(delays)}", sum(map(math.isinf, delays)), "", 0, 0)
    yield Figure(f"{name}: slowest", _slowest(delays), "s", *limits, _SLOWER)


def _slowest(delays: Sequence[float]) -> float:
    """Of those that were heard."""
    return round(max(filter(math.isfinite, delays), default=math.inf), 2)


def invent(layout: Layout, barred: bool, seed: int) -> tuple[Scenario, list[float]]:
    """The band, and when on the stopwatch each matching alert's Trigger begins."""
    dice = Random(f"{seed} {layout.name} {barred}")
    generators = [
        replace(one, offset=-layout.step * dice.randrange(round(_FRAME_SECONDS / layout.step)))
        for one in (band.HOME, *map(band.other, range(1, ENSEMBLES)))
    ]
    targets = generators[1:] * layout.alerts_each  # the programme's ensemble needs no search
    dice.shuffle(targets)
    alerts: dict[Generator, list[Alert]] = {generator: [] for generator in generators}
    messages: dict[Generator, list[Alert]] = {generator: [] for generator in generators}
    at, starts = _FIRST - _SPACING, []
    for number, target in enumerate(targets):
        lead = dice.choice(_LEADS)
        at += _SPACING + lead
        message = Alert(at, delay.SUBCHANNEL, incident=number % 16, area=parse_area(_HERE))
        message = replace(message, trigger=TRIGGER, sustain=SUSTAIN)
        messages[target].append(message)
        starts.append(at + target.offset)
        if barred:
            # An ensemble carries one alert at a time, so the target signals a neighbour's.
            neighbour = dice.choice([one for one in generators[1:] if one is not target])
            for generator in generators:
                eid = neighbour.ensemble.eid if generator is target else None
                alerts[generator].append(_barred(message, lead, eid))
    on_air = (delay.with_warnings(g, messages[g] + alerts[g], messages[g]) for g in generators)
    return band.scenario(at + _SPACING, *on_air), starts


def _barred(beside: Alert, lead: int, eid: int | None) -> Alert:
    """One for another place, which is in its Trigger phase for as long as the message lasts."""
    return Alert(
        beside.at - lead,
        None if eid else delay.SUBCHANNEL,
        eid,
        incident=beside.incident,
        area=named_areas()[_FOUR_FIGS_ELSEWHERE],
        trigger=lead + TRIGGER + SUSTAIN,
    )

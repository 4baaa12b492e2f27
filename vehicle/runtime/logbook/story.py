"""The answer to "why did it not warn at 14:02?": the verdict first, then what it rests on."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, cast

from vehicle.core.events import Event
from vehicle.runtime.logbook.book import DECISIONS, LONGEST_WAIT
from vehicle.runtime.logbook.lines import ensemble, in_words, local, reception
from vehicle.runtime.logbook.listening import SUMMARY_EVERY
from vehicle.runtime.logbook.runs import Run

DAY = "%a %Y-%m-%d"
_BEFORE, _AFTER = 120.0, 180.0  # people remember the minute, more or less
_RUNS_LISTED = 10


def overview(runs: Sequence[Run]) -> Iterator[str]:
    yield "The receiver ran:" if len(runs) <= _RUNS_LISTED else "The receiver's last runs:"
    for run in runs[-_RUNS_LISTED:]:
        played, ignored = (len(run.named(name)) for name in DECISIONS)
        yield (
            f"  {local(run.began, f'{DAY} %H:%M')} to {local(run.ended, '%a %H:%M')},"
            f" alerts played: {played}, not played: {ignored}"
        )


def latest_alert(runs: Sequence[Run]) -> float:
    """When that was; or with none, the logbook's end."""
    times = [event.t for run in runs for event in run.named(*DECISIONS)]
    return times[-1] if times else runs[-1].ended


def explain(runs: Sequence[Run], when: float) -> Iterator[str]:
    first, last = when - _BEFORE, when + _AFTER
    yield f"Around {local(when, f'%H:%M on {DAY} (%Z)')}:"
    near = _covering(runs, first, last)
    events = [event for run in near for event in run.events if first <= event.t <= last]
    yield from (f"  {line}" for line in _verdict(runs, near, events, when))
    if any(run.by_machine for run in near):
        yield "  No GNSS or ensemble told the time, so these times are by the machine's own clock."
    if watched := list(_watched(near, first, last)):
        yield from ("", "Ensembles:", *(f"  {line}" for line in watched))
    if told := [f"  {local(e.t)}  {in_words(e)}" for e in events if e.name != "watched"]:
        yield from ("", "What happened:", *told)


def _covering(runs: Sequence[Run], first: float, last: float) -> list[Run]:
    """Where runs claim the same time, as simulated ones do, the newest has it."""
    found: list[Run] = []
    for run in reversed(runs):
        overlaps = any(run.began < other.ended and other.began + 1 < run.ended for other in found)
        if run.began <= last and run.ended >= first and not overlaps:
            found.append(run)
    return sorted(found, key=lambda run: run.began)


def _verdict(
    runs: Sequence[Run], near: list[Run], events: list[Event], when: float
) -> Iterator[str]:
    decisions = [event for event in events if event.name in DECISIONS]
    for event in decisions:
        yield _decision(event)
    for event in events:
        if event.name == "alert_ended" and event.fields.get("reason") != "end":
            yield f"At {local(event.t)} an alert was cut short: {event.fields.get('reason')}."
        if event.name == "alert_ended" and event.fields.get("heard") is False:
            yield f"The alert that ended at {local(event.t)} could not be heard."
    # TIME is a minute, and any part of it counts.
    running = [run for run in near if run.began < when + 60 and when <= run.ended]
    if not running:
        yield from _not_running(runs, when)
    hindrances = [line for run in running for line in _hindrances(run, when)]
    yield from hindrances
    if decisions or not running:
        return
    phases = [event.fields.get("phase") for event in events if event.name == "heard"]
    if not phases:
        yield "It heard no warning signalled."
        if not hindrances:
            yield "Nothing that it knows of kept it from hearing one on the ensembles below."
        return
    if "trigger" in phases:
        yield "A warning was signalled, and no decision on it is noted in these minutes."
    else:
        yield "Signalling about a warning was heard, but not the Trigger that starts one."
    if earlier := [event for event in running[0].named(*DECISIONS) if event.t < when]:
        yield f"It may be the one before. {_decision(earlier[-1])}"


def _decision(event: Event) -> str:
    did = "warned" if event.name == "alert_started" else "did not warn"
    did = "played a test" if event.fields.get("source") == "test" else did
    return f"At {local(event.t)} it {did}: {in_words(event)}."


def _not_running(runs: Sequence[Run], when: float) -> Iterator[str]:
    earlier = max((run for run in runs if run.ended < when), key=lambda r: r.ended, default=None)
    later = min((run.began for run in runs if run.began > when), default=None)
    if earlier is None:
        yield "The logbook does not go back so far."
    elif not earlier.was_stopped and when - earlier.ended <= LONGEST_WAIT + SUMMARY_EVERY:
        yield (
            f"The logbook breaks off at {local(earlier.ended)}: the power was cut soon after,"
            " or the next entries are not written yet."
        )
    else:
        yield f"It was not running. It had last run at {local(earlier.ended, f'%H:%M on {DAY}')}."
    if later is not None:
        yield f"The next entry is from {local(later, f'%H:%M:%S on {DAY}')}."


def _hindrances(run: Run, when: float) -> Iterator[str]:
    """What stood in the way of a warning during that minute."""
    states = [event for event in run.named("protection", "watched") if event.t < when + 60]
    held = [event for event in states if event.t <= when][-1:]
    said = None
    for event in held + [event for event in states if event.t > when]:
        before, said = said, event.fields.get("reason")
        if said and said != before:
            yield f"At {local(max(event.t, when))} its status was: {said}"
    lost: dict[object, Event] = {}
    for event in run.named("ensemble_lost", "ensemble_found"):
        if event.name == "ensemble_lost":
            lost[event.fields.get("eid")] = event
        elif (gap := lost.pop(event.fields.get("eid"), None)) and event.t > when:
            yield from _gap(gap, when, f"to {local(event.t)}")
    for gap in lost.values():
        yield from _gap(gap, when, "on")


def _gap(lost: Event, when: float, until: str) -> Iterator[str]:
    # An ensemble that was left behind long before is no news.
    if when - 5 * 60 <= lost.t < when + 60:
        yield f"{ensemble(lost.fields)} was not heard from {local(lost.t)} {until}."


def _watched(runs: list[Run], first: float, last: float) -> Iterator[str]:
    summaries = [e for run in runs for e in run.named("watched") if first < e.t < last + 60]
    rows = defaultdict(list)
    try:
        seconds = sum(cast(float, summary.fields["seconds"]) for summary in summaries)
        for summary in summaries:
            weight = cast(float, summary.fields["seconds"]) / (seconds or 1)
            for row in cast(list[dict[str, Any]], summary.fields["ensembles"]):
                rows[row["eid"]].append(row | {"share": row["share"] * weight})
        yield from map(reception, rows.values())
    except (KeyError, TypeError, ValueError):
        yield "(these entries are damaged)"

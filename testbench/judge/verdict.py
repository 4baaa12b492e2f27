"""Holds an observation against a scenario's table of required responses."""

from dataclasses import dataclass, field, replace

from testbench.judge.hearing import NOISE, RATE, SILENCE, Hearing, Sound, listen, same_sound
from testbench.judge.log import Log
from testbench.judge.observation import Event, Observation
from testbench.judge.timeline import Passage, Stretch, between, stretches_of
from testbench.scenario.model import Expectation, Scenario
from vehicle.text import format_time

SOUND_ONLY = "sound only: the display was not judged"
RESOLUTION = 0.02  # of the judge's hearing
_LAST_MOMENT = 0.25  # the receiver is being switched off
_LONGEST_LEAD_IN = 4.0  # of a late warning: its chime and its age
_SHORTEST_WORD = 0.3
_MOST_FAULTS = 8  # of one period


@dataclass(frozen=True)
class Display:
    label: str = ""
    alert: bool = False

    def __str__(self) -> str:
        return f"{self.label!r}{' as an alert' * self.alert}" if self.label else "blank"


@dataclass(frozen=True)
class Period:
    expected: Expectation
    stop: float
    allowed: float | None  # seconds for a change; None if nothing may change
    sound_delay: float | None
    display_delay: float | None
    tuner_share: float | None
    faults: list[str]


@dataclass(frozen=True)
class Verdict:
    scenario: Scenario
    periods: list[Period] = field(default_factory=list)
    sounds: list[Stretch[Sound]] = field(default_factory=list)
    displays: list[Stretch[Display]] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    general_faults: list[str] = field(default_factory=list)
    sound_only: bool = False

    @property
    def faults(self) -> list[str]:
        return self.general_faults + [
            f"from {format_time(period.expected.at)}: {fault}"
            for period in self.periods
            for fault in period.faults
        ]

    @property
    def passed(self) -> bool:
        return not self.faults


def judge(scenario: Scenario, observation: Observation, early: float = 0) -> Verdict:
    """`early` is how far the stopwatch may lag the streams: a change may come so much too soon."""
    end = scenario.duration - _LAST_MOMENT
    hearing = listen(observation.pcm[: round(scenario.duration * RATE)])
    events, sound_only = observation.events or [], observation.events is None
    playing = [event for event in events if event["event"] == "playing"]
    displays = stretches_of(((e["t"], _display(e)) for e in playing), Display(), scenario.duration)
    log = Log(events, scenario.duration)
    flags_alerts = any("alert" in event for event in playing)  # a tester's notes need not

    table = scenario.expectations
    edges = [row.at - early - RESOLUTION for row in table] + [end]
    opening = Expectation(0, "", SILENCE) if table[0].at == 0 else Expectation(0, None, None)
    periods = []
    for old, new, start, stop in zip((opening, *table), table, edges, edges[1:], strict=False):
        check_sound = _check_late_sound if new.late and new.alert else _check_sound
        sound_delay, faults = check_sound(old, new, hearing, start, stop)
        until = scenario.duration if new is table[-1] else stop + early + RESOLUTION
        display_delay, share = None, log.tuner_share(new.at, until)
        if not sound_only:
            shown = between(displays, start, stop)
            display_delay, more = _check_display(old, new, shown, flags_alerts)
            faults += more + log.faults(new, start, stop, share)
        if len(faults) > _MOST_FAULTS:
            faults[_MOST_FAULTS:] = [f"and {len(faults) - _MOST_FAULTS} more faults"]
        changes = (old.tones, old.label, old.alert) != (new.tones, new.label, new.alert)
        allowed = new.within if changes or old.may_mute else None
        periods.append(Period(new, until, allowed, sound_delay, display_delay, share, faults))
    recorded = len(observation.pcm) / RATE
    general = [f"the recording ends at {format_time(recorded)}"] if recorded < end else []
    return Verdict(scenario, periods, hearing.stretches, displays, events, general, sound_only)


def _display(event: Event) -> Display:
    return Display(" ".join((event.get("label") or "").split()), bool(event.get("alert")))


def _delay(came: float | None, row: Expectation) -> float | None:
    return None if came is None else round(max(0, came - row.at), 2)


def _check_sound(
    old: Expectation, new: Expectation, hearing: Hearing, start: float, stop: float
) -> tuple[float | None, list[str]]:
    heard = between(hearing.stretches, start, stop)
    if new.tones is None:
        return _check_any_sound(old, new, heard)
    tones = new.tones
    loose = old.tones is None or old.may_mute
    changes = loose or old.tones != tones
    passage = Passage[Sound](
        "the sound",
        is_old=lambda sound: changes and (old.tones is None or same_sound(sound, old.tones)),
        is_gap=lambda sound: sound == SILENCE,
        is_new=lambda sound: same_sound(sound, tones),
        deadline=new.deadline if changes else max(0.0, start),
        may_waver=loose,
        may_lapse=new.may_mute,
    )
    came, faults = passage.check(heard, str(tones))
    if new.lasts is not None and came is not None:
        length = next(s.stop - s.start for s in hearing.stretches if s.stop > came)
        if length < new.lasts:
            faults.append(f"the sound lasts {length:.2f} s, and should last {new.lasts:g} s")
    if old.tones is None and came is not None:
        start = came + 2 * RESOLUTION  # speech is full of what would be clicks in a tone
    faults += [f"{a.what} at {format_time(a.t)}" for a in hearing.artefacts if start <= a.t < stop]
    return _delay(came, new) if changes and not new.may_mute else None, faults


def _check_late_sound(
    old: Expectation, new: Expectation, hearing: Hearing, start: float, stop: float
) -> tuple[float | None, list[str]]:
    """Anything may sound for the length of a lead-in, and something must. Then as usual."""
    heard = between(hearing.stretches, start, stop)
    if new.tones is None:
        return _check_any_sound(old, new, heard)
    other = (
        s for s in heard if s.value != SILENCE and not same_sound(s.value, old.tones or SILENCE)
    )
    chime = next((stretch.start for stretch in other), stop)
    steady = (s for s in heard if s.stop - s.start > _SHORTEST_WORD and s.start >= chime)
    words = next((s.start for s in steady if same_sound(s.value, new.tones)), None)
    if words is None:
        return None, [f"the sound is never {new.tones}"]
    rest = replace(new, within=words + RESOLUTION - new.at)
    _, faults = _check_sound(Expectation(0, None, None), rest, hearing, words, stop)
    if words == chime:
        faults.append("the late warning has no chime")
    if words - chime > _LONGEST_LEAD_IN + 2 * RESOLUTION:
        faults.append(
            f"the lead-in lasts {words - chime:.2f} s, and may last {_LONGEST_LEAD_IN:g} s"
        )
    if chime > new.deadline:
        faults.append(f"the chime is {chime - new.deadline:.2f} s late")
    return _delay(chime, new), faults


def _check_any_sound(
    old: Expectation, new: Expectation, heard: list[Stretch[Sound]]
) -> tuple[float | None, list[str]]:
    """For speech or music: something that is no test tone must begin in time."""
    deadline = new.deadline
    came = next((stretch.start for stretch in heard if stretch.value == NOISE), None)
    faults = [
        f"the sound is still {old.tones} at {format_time(stretch.stop)}"
        for stretch in heard
        if old.tones not in (None, SILENCE)
        and same_sound(stretch.value, old.tones or SILENCE)
        and stretch.stop - max(stretch.start, deadline) > 0.2
    ]
    if not new.may_mute and (came is None or came > deadline):
        faults.append(f"no speech or music has begun by {format_time(deadline)}")
    return None if old.tones is None else _delay(came, new), faults


def _check_display(
    old: Expectation, new: Expectation, shown: list[Stretch[Display]], flags_alerts: bool
) -> tuple[float | None, list[str]]:
    before = Display(old.label or "", old.alert and flags_alerts)
    wanted = Display(new.label or "", new.alert and flags_alerts)
    loose = old.label is None or old.may_blank
    changes = loose or before != wanted
    passage = Passage[Display](
        "the display",
        is_old=lambda display: changes and (old.label is None or display == before),
        is_gap=lambda display: display.label in ("", new.meanwhile),
        is_new=lambda display: display == wanted,
        deadline=new.deadline if changes else new.at,
        may_waver=loose,
        may_lapse=new.may_blank,
    )
    came, faults = passage.check(shown, str(wanted))
    return _delay(came, new) if changes else None, faults

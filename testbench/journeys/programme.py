"""Between alerts: the listener's service, replays, and silence where the user asked for it."""

from testbench.journeys.attention import BEARABLE
from testbench.journeys.case import Case
from testbench.journeys.extent import RESUME
from testbench.journeys.spans import overlap, steps, uncovered
from testbench.journeys.stage import silences
from testbench.journeys.user import showing_at
from testbench.journeys.verdicts import LIMIT, PROMPT
from testbench.journeys.world import label
from testbench.multiplex.ensemble import Span
from tuners.channels import is_fm

_STALE = 2.5  # two chances at a FIG that comes once a second


def check_programme(case: Case) -> None:
    heard, selections = case.heard, [a for a in case.journey.actions if a.name == "select"]
    covered = [Span(showing.start, showing.stop + LIMIT) for showing in heard.showings]
    for sound in heard.programme:
        name = label(*sound.place)
        if not any(a.argument == name and a.at <= sound.stop for a in selections):
            case.result.fail("false", sound.start, f"{name} sounded, and was never selected")
        changes = [a.at for a in selections if sound.start < a.at < sound.stop]
        for start, stop in zip([sound.start, *changes], [*changes, sound.stop], strict=True):
            covered += [Span(start, stop)] * (case.attention.choice(start)[1] == sound.place)
    for gap in uncovered(Span(0, case.journey.duration - PROMPT), covered):
        if (t := next((t for t in steps(gap) if _is_due(case, t)), None)) is not None:
            case.result.fail("no programme", t, "the listener's service does not sound")


def _is_due(case: Case, t: float) -> bool:
    truth, attention = case.truth, case.attention
    since, place = attention.choice(t + PROMPT)  # sound is written a little ahead
    if place is None or t < since + LIMIT:
        return False
    station = place[0]
    troubles = truth.no_sound[station] + case.car.empty + case.car.changeovers
    if overlap(troubles + silences(case.journey, place), t - LIMIT, t + PROMPT):
        return False
    if overlap([Span(s.start - PROMPT, s.start) for s in case.heard.showings], t, t + 0.01):
        return False  # the fade into an alert
    if overlap(case.car.one_tuner, t - LIMIT, t) and _called_away(case, station, t):
        return False
    if _both_aerials_needed(case, t):
        return False
    outages = truth.no_fic[station]
    known = attention.home(t, t) or (not is_fm(station) and case.car.found(outages, t - LIMIT))
    return bool(known) and overlap(outages, t - LIMIT, t) <= BEARABLE


def _both_aerials_needed(case: Case, t: float) -> bool:
    """An alert that is signalled, and that one tuner cannot decode, may take the other too."""
    truth = case.truth
    signalled = [
        a.station
        for a in case.journey.alarms
        if t < a.over and not is_fm(a.station)
        if uncovered(Span(max(a.start, t - _STALE), t), truth.nowhere[a.station])
    ]
    signalled += [
        m.station
        for m in case.journey.messages
        if any(t - _STALE < sign < t for sign in truth.signs[m]) and not case.barred(m, m.start, t)
    ]
    return any(overlap(truth.no_sound[station], t - 1, t) for station in signalled)


def _called_away(case: Case, home: str, t: float) -> bool:
    """A lone tuner leaves the programme to look for an alert elsewhere (clause 7.6.3)."""
    spans = [Span(a.start, a.over) for a in case.journey.alarms if home in a.announcers]
    spans += [
        Span(m.start - 1, m.over + RESUME * bool(case.words[m]))
        for m in case.journey.messages
        if m.station != home and m.stage != "Test"
        if case.words[m] or home in dict(m.relays)
    ]
    return overlap(spans, t - 2 * LIMIT, t) > 0


def check_replays(case: Case) -> None:
    heard = case.heard
    requests = [action.at for action in case.journey.actions if action.name == "replay"]
    alerts = [showing for showing in heard.showings if showing.source != "replay"]
    replays = [showing for showing in heard.showings if showing.source == "replay"]
    for replay in replays:
        last = [showing for showing in alerts if showing.start < replay.start and showing.sounds]
        places = {sound.place for showing in last[-1:] for sound in showing.sounds}
        asked = any(at - 1e-6 <= replay.start < at + PROMPT for at in requests)
        # Once it is over, the programme may be heard before the display says so.
        sounds = [sound for sound in replay.sounds if sound.start < replay.stop - PROMPT]
        if not asked or any(sound.place not in places for sound in sounds):
            case.result.fail("false", replay.start, "a replay of other sound than the last alert")
    for at in requests:
        last = [showing for showing in alerts if showing.start < at][-1:]
        possible = last and last[0].sounds and showing_at(heard, at) is None
        if not possible or overlap(case.car.empty, last[0].start, at + PROMPT):
            continue
        if not any(at - 1e-6 <= s.start < at + PROMPT for s in heard.showings):
            case.result.fail("missed", at, "the last alert was not replayed")


def check_silences(case: Case) -> None:
    for at, showing in case.user.cancels:
        if showing.stop > at + PROMPT:
            case.result.fail("came back", at + PROMPT, f"the cancel at {at} did not end the alert")
    sounds = case.heard.programme + [one for s in case.heard.showings for one in s.sounds]
    for span in case.car.empty:
        for sound in sounds:
            if sound.start < span.stop - PROMPT and sound.stop > span.start + PROMPT:
                t = max(sound.start, span.start + PROMPT)
                case.result.fail("false", t, "there was sound in an empty car")
                break

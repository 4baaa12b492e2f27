"""Kept warnings play late: when the car enters the area, has its first fix, or is got into."""

import math
from itertools import takewhile

from testbench.journeys.case import Case
from testbench.journeys.extent import words_of
from testbench.journeys.spans import overlap, steps, uncovered
from testbench.journeys.truth import FRAME
from testbench.journeys.verdicts import EDGE, LIMIT, PROMPT
from testbench.journeys.world import SUBCHANNELS, Message, Showing
from testbench.multiplex.ensemble import Span, during

_INSIDE_FOR = 3  # seconds, on a fresh fix
_FRESH = 10.0  # the age at which a fix is stale
_LEAD_IN = 4.0  # the chime and the age
_FIRST_WORD = 0.3  # that the recording may lack: a Trigger is read, and a superframe begins
_GAP_BETWEEN_ALERTS = 3.0


def check_late(case: Case) -> None:
    shown: dict[Message, list[Showing]] = {m: [] for m in case.journey.messages}
    for showing in case.late_warnings:
        named = [m for m in shown if m.identity == showing.identity and m.start < showing.start]
        named = [m for m in named if words_of(m, showing)] or named
        objections = {m: _objection(case, m, showing, shown[m]) for m in named}
        allowed = [m for m in named if objections[m] is None]
        if not allowed:
            why = (
                f"{named[-1]} came late, {objections[named[-1]]}" if named else "nobody had sent it"
            )
            case.result.fail("false", showing.start, why)
            continue
        shown[allowed[-1]].append(showing)
        if showing in case.late:
            _check_sound(case, allowed, shown[allowed[-1]])
    for m, showings in shown.items():
        _check_due(case, m, showings)
        _count(case, m, showings)


def _objection(case: Case, m: Message, showing: Showing, earlier: list[Showing]) -> str | None:
    truth, t = case.truth, showing.start
    if not case.journey.catch_up:
        return "although catch-up is off"
    if m.stage == "Test" or not m.carried or not truth.triggers[m]:
        return "although it is a test, or was never received"
    if case.user.cancelled.get(m, math.inf) < t or case.user.surely_dismissed(m, t):
        return "although cancelled or dismissed"
    if not all(may_go_on(case, one) for one in earlier):
        return "for the second time"
    if _applied_throughout(case, m):
        return "although it applied when it was sent"
    if any(sound.sent.stop > m.over - EDGE for sound in case.words[m]):
        return "although it had been heard"
    if not any(_may_count_as_inside(case, m, at) for at in (t + PROMPT, t - 1)):
        return f"without {_INSIDE_FOR} s of fresh fixes in its area"
    for newer in _newer(case, m, t - 1):
        own = (fig for fig in truth.triggers[newer] if fig.via == m.station and fig.t < t - 1)
        if newer.stage != "Test" and any(map(case.attention.surely, own)):
            return f"although {newer} is newer"
    return None


def _applied_throughout(case: Case, m: Message) -> bool:
    """Then it was played, or passed over as busy, and neither comes again."""
    start, stop = m.start - 1.5, m.start + m.trigger + 1.5  # a relay may be early
    empty = overlap(case.car.empty, start, m.over + 1)
    return not empty and case.truth.inside(m, start, stop) == {True}


def _may_count_as_inside(case: Case, m: Message, t: float) -> bool:
    """The last fix is fresh, and the fixes have been in the area for 3 s, with gaps or not."""
    fixes = filter(case.journey.route.has_fix, range(int(t), -1, -1))
    inside = list(takewhile(lambda second: True in case.truth.inside(m, second, second), fixes))
    fresh = bool(inside) and t - inside[0] <= _FRESH
    return not m.area or (fresh and inside[0] - inside[-1] >= _INSIDE_FOR)


def _has_been_inside(case: Case, m: Message, t: float) -> bool:
    """With a fix in each of the last seconds."""
    seconds = range(int(t) - _INSIDE_FOR, int(t) + 1)
    fresh = seconds[0] >= 0 and all(map(case.journey.route.has_fix, seconds))
    return not m.area or (fresh and case.truth.inside(m, seconds[0], t) == {True})


def _newer(case: Case, m: Message, t: float) -> list[Message]:
    return [
        other
        for other in case.journey.messages
        if (other.station, other.incident) == (m.station, m.incident) and m.start < other.start < t
    ]


def may_go_on(case: Case, showing: Showing) -> bool:
    """After the car was left, or after a live alert that came before its first word."""
    heard = sum(sound.stop - sound.start for sound in showing.sounds) > 2 * EDGE
    left = during(case.car.empty, showing.stop + 1e-6)
    return left or (_is_interrupted(case, showing) and not heard)


def _is_interrupted(case: Case, showing: Showing) -> bool:
    """By a live alert, or because the car was left."""
    live = [Span(s.start - _GAP_BETWEEN_ALERTS, s.start + PROMPT) for s in case.live]
    return during(live + case.car.empty, showing.stop + 1e-6)


def _check_sound(case: Case, allowed: list[Message], showings: list[Showing]) -> None:
    """Of the last of its `showings`, which goes on from the others."""
    m, showing = allowed[-1], showings[-1]
    for sound in showing.sounds:
        own = [span for one in allowed for at, span in case.extents[one].sound if at == sound.place]
        if wrong := uncovered(sound.sent, own):
            case.result.fail("false", wrong[0].start + sound.lag, f"other sound was played as {m}")
            return
    if not _was_recorded(case, m):
        return
    ended_by_user = any(one is showing for _, one in case.user.cancels)
    stopped = ended_by_user or _is_interrupted(case, showing) or _is_given_up(case, showing)
    words = words_of(m, showing)
    if not words or words[0].start > showing.start + _LEAD_IN + PROMPT:
        if not stopped or showing.stop > showing.start + _LEAD_IN + PROMPT:
            case.result.fail(
                "missed", showing.start + _LEAD_IN, f"{m} is shown late, and is silent"
            )
        return
    whole = Span(
        case.truth.first_sent[m] + _FIRST_WORD, (words[-1].sent.stop if stopped else m.over) - EDGE
    )
    gaps = uncovered(
        whole,
        [Span(s.sent.start - EDGE, s.sent.stop + EDGE) for one in showings[:-1] for s in one.sounds]
        + [sound.sent for sound in words],
    )
    if any(gap.stop - gap.start > FRAME for gap in gaps):
        case.result.fail("cut", showing.stop, f"{m} was kept whole, and is not played whole")


def _is_given_up(case: Case, showing: Showing) -> bool:
    replayed = any(
        abs(a.at - showing.stop) < PROMPT for a in case.journey.actions if a.name == "replay"
    )
    return replayed or showing.stop >= case.journey.duration


def _was_recorded(case: Case, m: Message) -> bool:
    """Whether a tuner stayed on its ensemble, and got all of it."""
    truth, span = case.truth, Span(m.start - 1, m.over + 1)
    troubles = truth.no_sound[m.station] + truth.no_ews[m.station] + m.silent
    stayed = all(case.attention.stays(m.station, t) for t in steps(span))
    return stayed and m.subchannel in SUBCHANNELS and not overlap(troubles, span.start, span.stop)


def _check_due(case: Case, m: Message, showings: list[Showing]) -> None:
    """It is due once it applies and there is a quiet moment, if it was kept for certain."""
    if not case.journey.catch_up or not _is_kept(case, m):
        return
    busy = [
        Span(s.start, s.stop + _GAP_BETWEEN_ALERTS)
        for s in case.heard.showings
        if s not in showings
    ]
    busy += [Span(s.start, s.stop) for s in case.heard.late_texts if s not in showings]
    busy += [*case.car.empty, *(Span(at, at + 35) for at, _ in case.heard.texts)]
    played = {one: words[0].start for one, words in case.words.items() if words}
    for t in range(math.ceil(m.start + m.trigger), int(case.journey.duration - LIMIT - 1)):
        by = t + LIMIT
        if _newer(case, m, by + 2) or case.user.perhaps_dismissed(m, m.start, by, played):
            return
        if overlap(busy, t, by) or not all(
            _has_been_inside(case, m, at) for at in steps(Span(t, by + 1), 1)
        ):
            continue
        if not showings or showings[0].start > by:
            case.result.fail(
                "missed", t, f"{m} has come to apply, and is not played late", m.place, LIMIT
            )
        elif _was_recorded(case, m) and showings[0] not in case.late:
            case.result.fail("missed", showings[0].start, f"{m} is shown late without its sound")
        case.result.late_due += 1
        return


def _is_kept(case: Case, m: Message) -> bool:
    """Whether it cannot have been missed, and at no time in its Trigger was for this user."""
    truth, start, stop = case.truth, m.start - 1.5, m.start + m.trigger + 1.5
    if m.stage == "Test" or m.subchannel not in SUBCHANNELS or case.words[m]:
        return False
    if m in case.user.perhaps_cancelled or _may_pass_for_another(case, m):
        return False
    whole = [fig for fig in truth.triggers[m] if fig.via == m.station and fig.whole_since]
    if not uncovered(Span(start, stop), case.car.empty):  # an empty car goes on watching
        since = next(span.start for span in case.car.empty if start in span)
        read = case.attention.look(m.station, m.start, slow=False, in_empty_car=True)
        known = case.car.found(truth.no_ews[m.station], since)
        return known and not isinstance(read, str) and any(fig.t > read for fig in whole)
    stays = case.attention.stays
    read_whole = any(
        stays(fig.via, fig.whole_since or 0) and stays(fig.via, fig.t) for fig in whole
    )
    return read_whole and True not in truth.inside(m, start, stop)


def _may_pass_for_another(case: Case, m: Message) -> bool:
    like = (
        one for one in case.journey.messages if one.identity == m.identity and one.start < m.start
    )
    return any(case.extents[one].told > m.start + 1 for one in like)


def _count(case: Case, m: Message, showings: list[Showing]) -> None:
    """A warning comes to apply if someone is in its area before a newer one of its incident."""
    if m.stage == "Test" or not m.carried or m.subchannel not in SUBCHANNELS:
        return
    end = case.journey.duration - LIMIT - _INSIDE_FOR
    stop = min([end, *(one.start for one in _newer(case, m, end))])
    seconds = (t for t in range(math.ceil(m.start), int(stop)) if not during(case.car.empty, t))
    route = case.journey.route
    t = next((t for t in seconds if route.has_fix(t) and True in case.truth.inside(m, t, t)), None)
    if t is None or not case.truth.triggers[m] or case.user.surely_dismissed(m, t):
        return
    heard = bool(case.words[m]) or any(words_of(m, showing) for showing in showings)
    when = "during" if t < m.start + m.trigger else "after"
    case.result.applied[when, "heard" if heard else "shown" if showings else "neither"] += 1

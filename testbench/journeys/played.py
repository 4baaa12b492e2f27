"""Nothing but a matching message was played as an EWS alert, and that was played to its end."""

from testbench.journeys.case import Case
from testbench.journeys.extent import RESUME
from testbench.journeys.spans import merged, overlap, steps, uncovered
from testbench.journeys.stage import silences
from testbench.journeys.truth import FRAME
from testbench.journeys.verdicts import EDGE, LIMIT, PROMPT
from testbench.journeys.world import Message, Place, Showing, Sound
from testbench.multiplex.ensemble import Span

_TAIL = 3.0  # for which the display may outlast the signalling, while the last words come
_PROGRAMME_LAG = 1.0
_SOUND_LAG = 0.6
_SIGN_PERIOD = 1.0 + FRAME
_NEARLY_LIMIT = LIMIT - 0.5


def check_played(case: Case) -> None:
    begun: set[Message] = set()
    for showing in case.warnings:
        named = case.extents.named(showing)
        objections = {m: _objection(case, m, showing, m in begun) for m in named}
        allowed = [m for m in named if objections[m] is None]
        opening = [m for m in named if case.truth.triggers[m][0].t <= showing.start]
        if not opening:
            case.result.fail("false", showing.start, f"nobody was sending {showing.identity}")
        elif not set(opening) & set(allowed):
            kind, why = objections[opening[-1]] or ("", "")
            case.result.fail(kind, showing.start, f"{opening[-1]} sounded, {why}")
        else:
            _check_sound(case, showing, allowed)
            _check_not_stuck(case, showing, allowed)
            begun.update(allowed)
    for m in case.journey.messages:
        if m in begun and case.words[m]:
            _check_whole(case, m)


def _objection(case: Case, m: Message, showing: Showing, resumes: bool) -> tuple[str, str] | None:
    truth, at = case.truth, case.user.cancelled.get(m)
    if at and at <= showing.start and not _passes_for_new(case, m, showing.start):
        return "came back", f"although cancelled at {at}"
    if resumes:
        return None
    if _is_over(case, m, showing.start):
        return "false", "although it was no longer signalled"
    # Only a Trigger from after the last audible alert counts, or one that ended in its fade.
    first, last = truth.triggers[m][0].t, truth.triggers[m][-1].t
    earlier = (one for s in case.warnings if s.start < showing.start for one in s.sounds[-1:])
    audible = (one for one in earlier if not _is_fading(case, one.place, last))
    free = max((_last_signalled(case, sound) for sound in audible), default=0.0)
    if last < free - EDGE:
        return "false", "although it was in Sustain by then"
    began = max(showing.start, m.start + _PROGRAMME_LAG)
    why = case.barred(m, max(first, free - 1), min(last, began))
    if not why and case.user.surely_dismissed(m, max(first, showing.start)):
        why = "dismissed"
    return ("false", f"although barred: {why}") if why else None


def _passes_for_new(case: Case, m: Message, t: float) -> bool:
    """After 5 s of FIC without it, or after a second that a Pre-trigger announced."""
    unheard = merged(case.truth.nowhere[m.station] + case.car.empty)
    return _may_end(case, m) < min(t, m.start + m.trigger) or any(
        one.stop - one.start - overlap(unheard, one.start, one.stop) >= _NEARLY_LIMIT
        for one in case.truth.lapses(m, LIMIT)
        if one.start < t
    )


def _may_end(case: Case, m: Message) -> float:
    """A withdrawn Pre-trigger ends a message only if the carrier's FIGs are missing then."""
    for one in case.journey.withdrawn:
        if one.station == m.station and m.start < one.start < m.over:
            around = Span(one.start - _SIGN_PERIOD, one.start + _SIGN_PERIOD)
            stayed = all(case.attention.stays(m.station, t) for t in steps(around))
            if not stayed or overlap(case.truth.no_ews[m.station], around.start, around.stop):
                return one.start
    return Span.stop


def _is_over(case: Case, m: Message, t: float) -> bool:
    """Whether a sign of it was overdue by then, with nothing lost (clause 7.6.4)."""
    last = max([m.over - _SIGN_PERIOD, *(sign for sign in case.extents[m].signs if sign <= t)])
    lost = overlap(case.truth.no_ews[m.station], last, t)
    return not lost and t > max(m.over, last + _SIGN_PERIOD) + _SOUND_LAG


def _is_fading(case: Case, place: Place, t: float) -> bool:
    inaudible = case.truth.no_sound[place[0]] + silences(case.journey, place)
    return overlap(inaudible, t - 1, t + 1) > 0


def _last_signalled(case: Case, sound: Sound) -> float:
    """The end of an alert's last sound, or of the message that it belonged to."""
    sent = sound.sent
    ends = [m.over for m in case.journey.messages if m.place == sound.place and m.start < sent.stop]
    return min([sent.stop, *(end for end in ends if end > sent.start)])


def _check_sound(case: Case, showing: Showing, allowed: list[Message]) -> None:
    chosen = {case.attention.choice(t)[1] for t in (showing.start, showing.stop)}
    for sound in showing.sounds:
        spans = [span for m in allowed for at, span in case.extents[m].sound if at == sound.place]
        if sound.place in chosen:  # the programme goes on, and only the display changes
            spans = [Span(s.start - _PROGRAMME_LAG, s.stop + _PROGRAMME_LAG) for s in spans]
        if wrong := uncovered(sound.sent, spans):
            seconds = wrong[0].stop - wrong[0].start
            text = f"{seconds:.2f} s of other sound was played as {allowed[-1]}"
            case.result.fail("false", wrong[0].start + sound.lag, text)
            return
    own = [Span(m.start - EDGE, m.over + EDGE) for m in allowed]
    case.result.untold += any(
        overlap(uncovered(sound.sent, own), m.start, m.over)
        for sound in showing.sounds
        for m in case.journey.messages
        if m.place == sound.place and sound.place not in chosen and m not in allowed
    )


def _check_not_stuck(case: Case, showing: Showing, allowed: list[Message]) -> None:
    spans = [Span(showing.start, showing.start + LIMIT + _TAIL)]
    spans += [Span(sound.start, sound.stop + PROMPT) for sound in showing.sounds]
    for m in allowed:
        told = case.extents[m].told
        told += overlap(case.truth.no_sound[m.station], told - 1, told + LIMIT)  # the last words
        spans += [Span(t, min(t + LIMIT, told) + _TAIL) for t in case.extents[m].signs]
    if stuck := uncovered(Span(showing.start, showing.stop), spans):
        case.result.fail("no programme", stuck[0].start, f"{allowed[-1]} is stuck, silent")


def _check_whole(case: Case, m: Message) -> None:
    truth, words = case.truth, case.words[m]
    first = max([words[0].sent.start, *truth.signs[m][:1]])  # none is owed before its first FIG
    no_sound = truth.no_sound_once_playing[m.station]
    lapses = truth.lapses(m, _NEARLY_LIMIT)
    stops = [case.journey.duration, case.user.perhaps_cancelled.get(m, Span.stop)]
    stops.append(_may_end(case, m) - _SIGN_PERIOD)
    # Once it has been lost or inaudible, another alert may take its place.
    breaks = no_sound + lapses + case.car.changeovers
    long_silence = [span for span in m.silent if span.stop - span.start > _NEARLY_LIMIT]
    troubles = [s.start for s in breaks + case.car.empty + long_silence if s.stop > first]
    stops += [
        s.start - LIMIT
        for s in case.warnings
        if s.identity != m.identity and s.start > min(troubles, default=Span.stop)
    ]
    # Where FIGs around its end are lost, that may be placed at the last one before.
    unsure = overlap(truth.no_ews[m.station], m.over - 2, m.over + EDGE)
    end = min([m.over, *truth.signs[m][-1:]]) if unsure else m.over
    silent = [Span(span.start - EDGE, span.stop + EDGE) for span in m.silent]
    for gap in uncovered(Span(first, end - EDGE), [sound.sent for sound in words] + silent):
        if gap.stop - gap.start < FRAME:  # marks are read only so finely
            continue
        lag = next(one.lag for one in reversed(words) if one.sent.start <= gap.start)
        empty = [Span(span.start - lag - PROMPT, span.stop) for span in case.car.empty]
        for sent in steps(gap):
            if sent + lag > min(stops) - PROMPT or overlap(lapses, first, sent) > RESUME - LIMIT:
                return
            if not overlap(breaks + empty, sent - LIMIT, sent + _SOUND_LAG):
                case.result.fail("cut", sent + lag, f"{m} does not sound", m.place)
                return

"""Nothing but a matching message was played as an EWS alert, and that was played to its end."""

from testbench.journeys.case import Case
from testbench.journeys.extent import RESUME
from testbench.journeys.spans import overlap, steps, uncovered
from testbench.journeys.truth import FRAME
from testbench.journeys.verdicts import EDGE, LIMIT, PROMPT
from testbench.journeys.world import Message, Showing, Sound
from testbench.multiplex.ensemble import Span

_TAIL = 3.0  # for which the display may outlast the signalling, while the last words come
_PROGRAMME_LAG = 1.0
_SOUND_LAG = 0.6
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
    # A cancel is forgotten when the car empties, and after 5 s of FIC without the message.
    if at and at <= showing.start and not overlap(case.car.empty, at, showing.start):
        lapses = [one for one in truth.lapses(m, LIMIT) if one.start < showing.start]
        if all(
            one.stop - one.start - overlap(truth.no_fic[m.channel], one.start, one.stop)
            < _NEARLY_LIMIT
            for one in lapses
        ):
            return "came back", f"although cancelled at {at}"
    if resumes:
        return None
    # Only a Trigger from after the last audible alert counts.
    earlier = (one for s in case.warnings if s.start < showing.start for one in s.sounds[-1:])
    free = max((_last_signalled(case, sound) for sound in earlier), default=0.0)
    first, last = truth.triggers[m][0].t, truth.triggers[m][-1].t
    if last < free - EDGE:
        return "false", "although it was in Sustain by then"
    began = max(showing.start, m.start + _PROGRAMME_LAG)
    why = case.barred(m, max(first, free - 1), min(last, began))
    if not why and case.user.surely_dismissed(m, max(first, showing.start)):
        why = "dismissed"
    return ("false", f"although barred: {why}") if why else None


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
        told += overlap(case.truth.no_sound[m.channel], told - 1, told + LIMIT)  # the last words
        spans += [Span(t, min(t + LIMIT, told) + _TAIL) for t in case.extents[m].signs]
    if stuck := uncovered(Span(showing.start, showing.stop), spans):
        case.result.fail("no programme", stuck[0].start, f"{allowed[-1]} is stuck, silent")


def _check_whole(case: Case, m: Message) -> None:
    truth, words = case.truth, case.words[m]
    first = max([words[0].sent.start, *truth.signs[m][:1]])  # none is owed before its first FIG
    no_sound = truth.no_sound[m.channel]
    lapses = truth.lapses(m, _NEARLY_LIMIT)
    stops = [case.journey.duration, case.user.perhaps_cancelled.get(m, Span.stop)]
    stops += [span.start for span in case.car.empty if span.start > first]
    # Once it has been lost or inaudible, another alert may take its place.
    troubles = [s.start for s in no_sound + lapses + case.car.changeovers if s.stop > first]
    stops += [
        s.start - LIMIT
        for s in case.warnings
        if s.identity != m.identity and s.start > min(troubles, default=Span.stop)
    ]
    # Where FIGs around its end are lost, that may be placed at the last one before.
    unsure = overlap(truth.no_ews[m.channel], m.over - 2, m.over + EDGE)
    end = min([m.over, *truth.signs[m][-1:]]) if unsure else m.over
    for gap in uncovered(Span(first, end - EDGE), [sound.sent for sound in words]):
        if gap.stop - gap.start < FRAME:  # marks are read only so finely
            continue
        lag = next(one.lag for one in reversed(words) if one.sent.start <= gap.start)
        for sent in steps(gap):
            if sent + lag > min(stops) - PROMPT or overlap(lapses, first, sent) > RESUME - LIMIT:
                return
            if not overlap(
                no_sound + lapses + case.car.changeovers, sent - LIMIT, sent + _SOUND_LAG
            ):
                case.result.fail("cut", sent + lag, f"{m} does not sound", m.place)
                return

"""Every EWS alert that was due sounded in time.

An alert is due from the first whole set of its Trigger that matches, that two tuners cannot have
missed, and that comes while no other can be heard.
"""

from collections.abc import Iterator

from testbench.journeys.attention import BEARABLE
from testbench.journeys.case import Case
from testbench.journeys.spans import overlap
from testbench.journeys.truth import FRAME, Fig, since
from testbench.journeys.verdicts import DUE_AND_MET, DUE_AND_MISSED, LIMIT
from testbench.journeys.world import Message
from testbench.multiplex.ensemble import Span
from testbench.multiplex.signalling import CONTINUOUS_SECONDS

_STEP = 0.25
_TO_SOUND = 1.5  # from reading a Trigger: a retune, the carrier's word and time interleaving
_NOTICING = 3.0  # that an alert's sound has stopped, while its FIC goes on
_RETUNE = 0.3
_SILENCE = 5.0  # for which an alert may be silent, and still count as audible


def check_due(case: Case) -> None:
    for m in case.journey.messages:
        case.result.fates[_fate(case, m)] += 1


def _fate(case: Case, m: Message) -> str:
    beginnings = [sound.start for sound in case.words[m][:1]]
    if m.silent and m.silent[0].start == m.start:  # only the display can show that it began
        beginnings += [s.start for s in case.warnings if m in case.extents.named(s)]
    # One that is still on air may be played from its beginning instead.
    beginnings += [
        s.start for s in case.late if s.identity == m.identity and m.start < s.start < m.over
    ]
    beginnings += [at for one, at in case.user.perhaps_cancelled.items() if one is m]
    began, busy = min(beginnings, default=None), _busy(case, m)
    barred = case.barred(m, m.start, m.start + m.trigger)
    excuses: list[str] = []
    for t, fig in _sets(case, m):
        if began is not None and began < t:
            break
        if case.barred(m, t, t + LIMIT):
            continue
        deadline = _deadline(case, m, t, fig, busy)
        if isinstance(deadline, str):
            excuses += [deadline] * (fig.via == m.station or not excuses)
            continue
        if began is None or began > deadline:
            text = f"{m} was due by {deadline:.1f} s, and " + (
                "never sounded" if began is None else f"began at {began:.1f} s"
            )
            case.result.fail("missed", t, text, m.place, deadline - t)
            return DUE_AND_MISSED
        case.result.delays.append(began - t)
        return DUE_AND_MET
    fate = f"barred: {barred}" if barred else f"excused: {(excuses or ['no signal'])[0]}"
    case.result.sounded[fate] += began is not None
    return fate


def _sets(case: Case, m: Message) -> Iterator[tuple[float, Fig]]:
    """The start and the last FIG of whole sets, from the carrier and the listener's ensemble."""
    latest: dict[str, float] = {}
    for fig in since(case.truth.triggers[m], m.start):
        t = fig.whole_since
        if t is None or t < latest.get(fig.via, -1) + _STEP:
            continue
        latest[fig.via] = t
        place = case.attention.choice(t)[1]
        if fig.via == m.station or (place and fig.via == place[0]):
            yield (m.start if t < m.start + FRAME else t), fig


def _busy(case: Case, m: Message) -> list[Span]:
    """When another alert could be heard. Its last words are no reason to miss a Trigger."""
    spans = []
    for showing in case.warnings:
        named = case.extents.named(showing)
        if named[:1] == [m] or (m in named and showing.start >= m.start):
            continue
        told = max((case.extents[one].told for one in named if one is not m), default=Span.stop)
        stop = min(showing.stop, max(told, showing.start + 1))
        for silence in (span for one in named for span in one.silent):
            start = max(showing.start, silence.start)
            spans.append(Span(start, min(stop, start + _SILENCE + _TO_SOUND)))
        for sound in showing.sounds:
            lost = overlap(case.truth.no_fic[sound.place[0]], sound.stop, sound.stop + _NOTICING)
            spans.append(Span(sound.start, min(stop, sound.stop + (LIMIT if lost else _NOTICING))))
    return [span for span in spans if span.start < span.stop]


def _deadline(case: Case, m: Message, t: float, fig: Fig, busy: list[Span]) -> float | str:
    """By when this set must have made it sound, or why it need not."""
    truth, attention = case.truth, case.attention
    if overlap(busy, t, t + 1):
        return "another alert was playing"
    read, stays = _read(case, m, t, fig), attention.stays(fig.via, t)
    if isinstance(read, str):
        return read
    deadline = max(t + LIMIT, read + _TO_SOUND)
    # The listener's own ensemble wins over an alert that has not begun yet.
    wins = stays and fig.via == m.station == attention.home(t, deadline)
    if overlap(busy, t, t + 1 if wins else deadline):
        return "another alert was playing"
    if deadline > case.journey.duration - 1:
        return "the journey ended"
    if overlap(case.car.empty, t - 1, deadline):
        return "the car was empty"
    if overlap(case.car.changeovers, t - 1, deadline):
        return "no second tuner"
    if False in truth.inside(m, t - 0.1, deadline):
        return "at the edge of the area"
    played = {one: words[0].start for one, words in case.words.items() if words}
    if case.user.perhaps_dismissed(m, t, deadline, played):
        return "dismissed, and its Start may not have been heard"
    for other in case.user.perhaps_cancelled:
        twin = other.identity == m.identity and other.start < m.start
        if twin and case.extents[other].told > read:
            return "like one just cancelled, with no sure sign between them"
    if overlap(truth.no_sound[m.station], t - _STEP, min(deadline, m.over + 0.5)):
        return "no signal" if overlap(truth.off_air[m.station], t - 1, deadline) else "no sound"
    if overlap(m.silent, t, deadline) and m.silent[0].start > m.start:
        return "it fell silent"
    if m.over < read + _TO_SOUND:
        return "too little of it was left"
    if fig.via != m.station:  # the carrier must confirm it (clause 7.6.3)
        remembered = any(
            w[0].start < t for o, w in case.words.items() if w and o.station == m.station
        )
        if not remembered and not case.car.found(truth.no_ews[m.station], t):
            return "not yet found by the scan"
        signs = [s for s in truth.signs[m] if read + _RETUNE < s < min(deadline - 2, m.over - 1)]
        if not signs or overlap(truth.no_ews[m.station], t, deadline) > BEARABLE:
            return "no signal"
    return deadline


def _read(case: Case, m: Message, t: float, fig: Fig) -> float | str:
    """By when a tuner must have read this set, or a repeat of it."""
    truth, attention = case.truth, case.attention
    if attention.stays(fig.via, t) and attention.stays(fig.via, fig.t):
        return fig.t
    repeats = [one for one in since(truth.triggers[m], t) if one.via == fig.via]
    if fig.via == attention.home(t, t + LIMIT) and not overlap(attention.alerting, t, t + LIMIT):
        # The programme's tuner may be on its way back.
        again = next((one.t for one in repeats if (one.whole_since or 0) > t + _TO_SOUND), None)
        if again and overlap(truth.no_ews[fig.via], t, again) <= BEARABLE:
            return again
    if fig.via != m.station:
        return "no signal"
    read = attention.look(m.station, t, slow=False)
    if not isinstance(read, str) and read > m.start + CONTINUOUS_SECONDS:
        read = attention.look(m.station, t, slow=True)
    if not isinstance(read, str) and read > repeats[-1].t:
        return "its Trigger was shorter than a round of the ensembles"
    return read

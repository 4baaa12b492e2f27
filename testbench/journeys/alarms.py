"""The older systems: DAB and RDS alarms, which an EWS alert outranks, and text alerts."""

from testbench.journeys.case import Case
from testbench.journeys.late import may_go_on
from testbench.journeys.spans import overlap, steps, uncovered
from testbench.journeys.verdicts import EDGE, LIMIT, PROMPT
from testbench.journeys.world import Alarm, Showing
from testbench.multiplex.ensemble import Span
from tuners.channels import is_fm

_LAG = 1.0  # of the programme, and of a PTY that several groups must agree on
_FOLLOWS = 8.0  # so soon after an EWS message, whose end may have gone unheard
_CLOSING = 2.0  # for which FIG 0/19 tells of an alarm's end


def check_alarms(case: Case) -> None:
    shown: dict[Alarm, list[Showing]] = {alarm: [] for alarm in case.journey.alarms}
    for showing in case.heard.showings:
        if showing.source in ("dab_alarm", "rds"):
            sent = [
                a for a in shown if a.station == showing.identity[0] and a.start <= showing.start
            ]
            if sent and showing.start < _latest_end(case, sent[-1]):
                shown[sent[-1]].append(showing)
            else:
                case.result.fail("false", showing.start, "an alarm that nobody was sending")
    cancels = {
        alarm: min((at for at, one in case.user.cancels if one in showings), default=Span.stop)
        for alarm, showings in shown.items()
    }
    _check_late(case, shown, cancels)
    for alarm, showings in shown.items():
        for showing in showings:
            _check_showing(case, alarm, showing, cancels[alarm])
        excuse = _excuse(case, alarm, cancels)
        if excuse:
            fate = f"excused: an alarm {excuse}"
            case.result.sounded[fate] += bool(showings)
        else:
            fate = _check_heard(case, alarm, showings, cancels[alarm])
        case.result.fates[fate] += 1


def _check_late(case: Case, live: dict[Alarm, list[Showing]], cancels: dict[Alarm, float]) -> None:
    """An alarm has no area, so it comes late only to someone who was out of the car."""
    shown: dict[Alarm, list[Showing]] = {alarm: [] for alarm in live}
    for showing in case.late_alarms:
        t = showing.start
        sent = [a for a in live if a.station == showing.identity[0] and a.start < t]
        for alarm in sent:
            whole = Span(alarm.start - EDGE - _LAG, _latest_end(case, alarm))
            heard = sum(s.stop - s.start for one in live[alarm] for s in one.sounds)
            if (
                case.journey.catch_up
                and overlap(case.car.empty, whole.start, whole.stop)
                and t < cancels[alarm]
                and heard < (alarm.over - alarm.start) / 2 + EDGE
                and all(may_go_on(case, one) for one in shown[alarm])
                and not any(
                    uncovered(sound.sent, [whole] * (sound.place == alarm.place))
                    for sound in showing.sounds
                )
            ):
                shown[alarm].append(showing)
                break
        else:
            case.result.fail("false", t, "an alarm came late that was owed to nobody")


def _lost(case: Case, station: str) -> list[Span]:
    """When a station's alarm could not be read."""
    errors = next(one.alert_fib_errors for one in case.journey.stations if one.name == station)
    return [*case.truth.no_fic[station], *errors]


def _latest_end(case: Case, alarm: Alarm) -> float:
    """An alarm whose end goes unheard is over after LIMIT of its station without it."""
    lost = _lost(case, alarm.station) + case.car.changeovers
    if not overlap(lost, alarm.over - _LAG, alarm.over + _CLOSING):
        return alarm.over + _LAG + EDGE
    return alarm.over + LIMIT + _LAG + overlap(lost, alarm.over, alarm.over + 2 * LIMIT)


def _check_showing(case: Case, alarm: Alarm, showing: Showing, cancelled: float) -> None:
    unreadable = uncovered(Span(alarm.start, showing.start), case.truth.no_fic[alarm.station])
    lapsed = sum(overlap(_lost(case, alarm.station), s.start, s.stop) for s in unreadable) > 3
    if showing.start >= cancelled and not lapsed:
        case.result.fail("came back", showing.start, f"{alarm} was cancelled at {cancelled}")
    chosen = alarm.place in {case.attention.choice(t)[1] for t in (showing.start, showing.stop)}
    whole = Span(alarm.start - EDGE - _LAG * chosen, _latest_end(case, alarm))
    for sound in showing.sounds:
        if wrong := uncovered(sound.sent, [whole] * (sound.place == alarm.place)):
            case.result.fail("false", wrong[0].start + sound.lag, f"other sound played as {alarm}")
            return
    if showing.stop > whole.stop + LIMIT:
        case.result.fail("no programme", whole.stop + LIMIT, f"{alarm} is stuck")


def _excuse(case: Case, alarm: Alarm, cancels: dict[Alarm, float]) -> str | None:
    """An alarm is due on the listener's own station, and where that tells of it."""
    truth, attention, t = case.truth, case.attention, alarm.start
    home = attention.home(t, t + LIMIT)
    if home is None or home not in (alarm.station, *alarm.announcers):
        return "on a station that no tuner stayed on"
    others = [s for s in case.live if s.source == "ews" or s.identity[0] != alarm.station]
    if overlap([Span(s.start, s.stop + _LAG) for s in others], t, t + LIMIT):
        return "while another alert was playing"
    troubles = case.car.empty + case.car.changeovers + truth.no_sound[alarm.station]
    troubles += _lost(case, home) + _lost(case, alarm.station) + [Span(case.journey.duration - 1)]
    found = home == alarm.station or case.car.found(truth.no_fic[alarm.station], t)
    if not (found and attention.stays(home, t)) or overlap(troubles, t - _LAG, t + LIMIT):
        return "that could not be received"
    for m in case.journey.messages:
        # FIG 0/15 decides for an alarm that overlaps its message, as far as a receiver can tell.
        near = m.place == alarm.place and t - _FOLLOWS < m.over and m.start < alarm.over
        if near and (
            case.extents[m].told >= t or overlap(truth.no_ews[m.station], m.over - _LAG, t)
        ):
            return "that overlaps an EWS message on its sub-channel"
    for earlier, cancelled in cancels.items():
        if earlier.station == alarm.station and cancelled < t:
            # On FM any other PTY shows its end; FIG 0/19 does so only at the time.
            since = Span(earlier.over + _LAG, t if is_fm(home) else earlier.over + _CLOSING)
            if not any(attention.stays(alarm.station, moment) for moment in steps(since)):
                return "that nothing told from a cancelled one"
    return None


def _check_heard(case: Case, alarm: Alarm, showings: list[Showing], cancelled: float) -> str:
    sounds = [sound for showing in showings for sound in showing.sounds]
    if min([cancelled, *(sound.start for sound in sounds)]) > alarm.start + LIMIT:
        case.result.fail("missed", alarm.start, f"{alarm} was due", alarm.place, LIMIT)
        return "due: an alarm missed"
    troubles = case.truth.no_sound[alarm.station] + _lost(case, alarm.station)
    troubles += case.car.empty + case.car.changeovers
    troubles += [Span(s.start - LIMIT, s.stop) for s in case.warnings]
    stops = [span.start for span in troubles if span.stop > alarm.start + LIMIT]
    stop = min([alarm.over, cancelled, case.journey.duration, *stops]) - PROMPT
    start = sounds[0].start if sounds else stop
    if gaps := uncovered(Span(start, stop), [Span(s.start, s.stop) for s in sounds]):
        case.result.fail("cut", gaps[0].start, f"{alarm} does not sound", alarm.place)
    return "due: an alarm sounded"


def check_texts(case: Case) -> None:
    attention, texts = case.attention, {str(text): text for text in case.journey.texts}
    for t, words in case.heard.texts:
        text = texts.get(words)
        again = any(earlier < t and same == words for earlier, same in case.heard.texts)
        if text is None or t < text.start - EDGE:
            case.result.fail("false", t, f"nobody had sent {words!r}")
        elif again and t > text.over + LIMIT:
            case.result.fail("came back", t, f"{words!r} was shown again")
    for words, text in texts.items():
        t = text.start
        began = min((at for at, same in case.heard.texts if same == words), default=Span.stop)
        troubles = attention.alerting + case.car.empty + _lost(case, text.station)
        troubles += [
            Span(other.start, other.start + 35) for other in texts.values() if other != text
        ]
        heard = all(attention.stays(text.station, at) for at in steps(Span(t, text.over)))
        if not heard or overlap([*troubles, Span(case.journey.duration - 1)], t, t + LIMIT):
            fate = "excused: a text that no tuner stayed for, or behind another alert"
            case.result.sounded[fate] += began < Span.stop
        elif began > t + LIMIT:
            fate = "due: a text missed"
            case.result.fail("missed", t, f"{words!r} was not shown")
        else:
            fate = "due: a text shown"
        case.result.fates[fate] += 1

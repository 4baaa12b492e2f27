"""A journey from a seed.

One alert follows another so closely that most of the time is used, and most are for the car. Others
overlap them. The troubles are aimed at the moments at which a receiver has to decide.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from testbench.journeys.draft import APART, Draft
from testbench.journeys.troubles import TROUBLES, Trouble
from testbench.journeys.world import FM_SUBCHANNEL, Alarm, Failure, Journey, Message, Station, Text
from testbench.scenario.model import Action, Loss
from tuners.channels import is_fm

DURATION = 400

_LAST_START = 14  # seconds before the end
_TROUBLE_SHARE = 0.12  # of the runs of alerts


def invent(seed: int, duration: int = DURATION, troubles: Sequence[Trouble] = TROUBLES) -> Journey:
    draft = Draft(seed, duration)
    dice = draft.dice
    t = dice.choices((dice.uniform(2, 10), 10 + 3 * len(draft.stations)), (1, 3))[0]
    while t < duration - _LAST_START:
        if troubles and dice.random() < _TROUBLE_SHARE:
            t = dice.choice(troubles)(draft, t)
        else:
            t = _alarm(draft, t) if dice.random() < 0.07 else _run_of_messages(draft, t)
        t += dice.choices((0, dice.uniform(0.7, 2.5), dice.uniform(3, 15)), (2, 12, 1))[0]
    _overlap(draft)
    journey = Journey(
        seed,
        duration,
        tuple(draft.stations.values()),
        tuple(sorted(draft.messages, key=lambda message: message.start)),
        draft.route,
        _user(draft),
        tuple(draft.alarms),
        _texts(draft),
        tuple(Failure(dice.randrange(2), s) for s in draft.spans(dice.choice((0, 0, 0, 1)), 3, 40)),
        twins=tuple(draft.twins),
        withdrawn=tuple(draft.withdrawn),
    )
    return _with_tuners(draft, journey)


def _with_tuners(draft: Draft, journey: Journey) -> Journey:
    """Mostly two. Now and then an aerial comes loose, or is much worse than the others."""
    dice = draft.dice
    tuners = dice.choices((2, 1, 3, 4, 8), (14, 1, 2, 2, 1))[0]
    spans = draft.spans(dice.random() < 0.2, 3, 200)
    losses = (Loss(dice.randint(1, tuners), s, dice.choice((Loss.db, Loss.db, 15))) for s in spans)
    failures = tuple(one for one in journey.failures if one.tuner < tuners)
    return replace(journey, tuners=tuners, losses=tuple(losses), failures=failures)


def _run_of_messages(draft: Draft, t: float) -> float:
    """One message, or several back to back in one ensemble. Returns when they are over."""
    dice = draft.dice
    m = draft.message(draft.carrier(t, at_home=0.2), t)
    m = draft.barred(m) if dice.random() < 0.05 else m
    while draft.add(m):
        t, faded = m.over, dice.random() < 0.05
        if faded:
            _fade(draft, m)
        if dice.random() > (0.8 if faded else 0.25) or t > draft.duration - _LAST_START:
            break
        following = draft.message(m.station, t + dice.choice((0, 0, 0, 0, 1, 3)))
        if dice.random() < 0.6:  # the same stage, IId and sub-channel, and perhaps area
            same: dict[str, Any] = {
                "stage": m.stage,
                "incident": m.incident,
                "subchannel": m.subchannel,
            }
            following = replace(following, **same, area=dice.choice((m.area, following.area)))
        following = replace(following, sustain=following.sustain + 5 * faded)
        m = draft.barred(following) if dice.random() < 0.2 else following
    return t + 1 * (t != m.over)


def _fade(draft: Draft, m: Message) -> None:
    """Across a message's end or within it; or a time without its sound."""
    dice = draft.dice
    key = dice.choice(("off_air", "off_air", "fib_errors", "alert_fib_errors", "sound_errors"))
    start = dice.choice((m.start - 1, dice.uniform(m.start, m.over), m.over - dice.random()))
    draft.spoil(m.station, key, draft.span(start, 0.5, 14))


def _overlap(draft: Draft) -> None:
    """Further messages while those are on air. Most are not for the car."""
    dice = draft.dice
    for _ in range(round(dice.choice((0, 0.3, 0.6, 0.9)) * len(draft.messages))):
        name, t = dice.choice(draft.with_ews), dice.uniform(2, draft.duration - _LAST_START)
        m = replace(draft.message(name, t), trigger=dice.choice((5, 5, 8, 20)))
        draft.add(draft.barred(m) if dice.random() < 0.7 else m)
    if dice.random() < 0.15:  # nearly every ensemble warns some other place at once
        t = dice.choice(draft.messages).start if draft.messages else 5
        for name in draft.with_ews:
            draft.add(replace(draft.message(name, t), area=draft.area(t, False, 14)))


def _alarm(draft: Draft, t: float) -> float:
    """Returns when the next alert may begin, which may be during this one."""
    dice, home = draft.dice, draft.home(t)
    # An alarm is known by its channel, and announced by its EId. So both must be its own.
    names = [
        s.name for s in draft.stations.values() if s.name == s.channel and s.ecc == Station.ecc
    ]
    name = home if home and dice.random() < 0.6 else dice.choice(names)
    start = draft.second(name, t + 1)
    over = start + dice.choice((6, 6, 8, 20))
    if not draft.is_free(name, start - APART, over + APART):
        return t
    others = [other for other in names if other != name and not is_fm(other)]
    announcers = () if is_fm(name) else tuple(other for other in others if dice.random() < 0.7)
    subchannel = FM_SUBCHANNEL if is_fm(name) else dice.choice((2, 3))
    draft.alarms.append(Alarm(name, start, over, subchannel, announcers))
    return dice.choice((over, over, start + 3, start + 6))


def _texts(draft: Draft) -> tuple[Text, ...]:
    texts = {}  # one for each start: its words give that, and the oracle knows it by them
    for span in draft.spans(draft.dice.choice((0, 0, 1, 2)), 1, 4):
        home = draft.home(span.start)
        if home and not is_fm(home):
            texts[span.start] = Text(home, span.start, span.stop)
    return tuple(texts.values())


def _user(draft: Draft) -> tuple[Action, ...]:
    dice = draft.dice
    impatience = dice.choice((0, 0.3, 0.6, 0.9))
    alerts: list[Message | Alarm] = [*draft.messages, *draft.alarms]
    for alert in alerts:
        if dice.random() < impatience:
            name = dice.choices(("cancel", "dismiss-repeats", "dismiss-incident"), (4, 1, 1))[0]
            draft.act(name, alert.start, alert.over + 2)
        if dice.random() < 0.04:
            draft.act("replay", alert.over, alert.over + 3)
    for span in draft.spans(dice.choice((0, 0, 0, 0, 1)), 1, 15):
        draft.actions += [Action(span.start, "unoccupied"), Action(span.stop, "occupied")]
        draft.act("replay", span.start, span.stop)
    # No hand is so quick that two actions fall into one step of the receiver.
    spaced: list[Action] = []
    for action in sorted(draft.selections + draft.actions, key=lambda action: action.at):
        at = max(action.at, spaced[-1].at + 0.3) if spaced else action.at
        spaced.append(replace(action, at=round(at, 1)))
    return tuple(action for action in spaced if action.at < draft.duration - 1)

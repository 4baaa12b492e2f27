"""Troubles that chance alone would seldom bring about.

Each is put into a draft from a time on, and returns when the next alert may begin.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from testbench.journeys.draft import APART, Draft
from testbench.journeys.spans import uncovered
from testbench.journeys.truth import cell
from testbench.journeys.world import Alarm, Message, Twin
from testbench.multiplex.area import SubCoded
from testbench.multiplex.ensemble import STAGES, Span
from testbench.scenario.model import Action

Trouble = Callable[[Draft, float], float]

_MOST_ADDED = 2  # second ensembles in a journey, and further channels
_OTHER_ECC = 0xE1


def second_ensemble(draft: Draft, t: float) -> float:
    """A far one comes through on the carrier's channel, for a moment or for good."""
    dice, far = draft.dice, [name for name in draft.stations if name.endswith(" far")]
    near = [name.split()[0] for name in far]
    name = dice.choice(near) if len(far) == _MOST_ADDED else draft.carrier(t, 0.5).split()[0]
    stranger = f"{name} far"
    if name not in near:
        station = draft.ensemble(len(draft.stations), stranger)
        draft.stations[stranger] = replace(station, off_air=(Span(),))
        draft.incidents[stranger] = draft.incidents[name]
    m = _long_message(draft, name, t)
    span = draft.span(dice.uniform(m.start + 2, m.over - 3), 0.3, 8)
    if dice.random() < 0.1 and stranger not in draft.with_ews:
        span = Span(span.start)
        draft.with_ews.append(stranger)
    draft.spoil(name, "off_air", span)
    on_air = [span, *uncovered(Span(), draft.stations[stranger].off_air)]
    off_air = tuple(uncovered(Span(), on_air))
    draft.stations[stranger] = replace(draft.stations[stranger], off_air=off_air)
    if dice.random() < 0.3:  # its Sustain or End names the same sub-channel
        other = draft.message(stranger, max(1, span.start - 8))
        draft.add(replace(other, stage="Test", subchannel=m.subchannel, trigger=5, sustain=4))
    return m.over


def several_channels(draft: Draft, t: float) -> float:
    """One of the carrier's channels loses its signal or its sound in mid-message."""
    dice = draft.dice
    if len(draft.twins) < _MOST_ADDED and (not draft.twins or dice.random() < 0.3):
        name, channel = draft.carrier(t, 0.5), draft.free_channels.pop()
        draft.twins.append(Twin(name, channel, draft.tunnels + draft.fades()))
    index = dice.randrange(len(draft.twins))
    twin = draft.twins[index]
    m = _long_message(draft, twin.station, t)
    span = draft.span(dice.uniform(m.start + 1, m.over - 8), 8, 40)
    key = dice.choice(("off_air", "sound_errors"))
    if dice.random() < 0.5:
        draft.spoil(twin.station, key, span)
    else:
        spans: dict[str, Any] = {key: (*getattr(twin, key), span)}
        draft.twins[index] = replace(twin, **spans)
    return m.over


def same_eid_abroad(draft: Draft, t: float) -> float:
    """An incident is dismissed, and another country's ensemble has that EId and that IId."""
    dice = draft.dice
    abroad = next((s for s in draft.stations.values() if s.ecc == _OTHER_ECC), None)
    if abroad is None:
        model, name = draft.stations[draft.carrier(t, 0.2)], draft.free_channels.pop()
        abroad = replace(draft.ensemble(0, name), eid=model.eid, ecc=_OTHER_ECC)
        draft.stations[name], draft.incidents[name] = abroad, draft.incidents[model.name]
        draft.with_ews.append(name)
    names = [s.name for s in draft.stations.values() if s.eid == abroad.eid]
    dice.shuffle(names)
    first = draft.message(names[0], t)
    draft.add(first)
    draft.act(dice.choice(("dismiss-incident", "dismiss-repeats")), first.start + 3, first.over)
    second = draft.message(names[1], first.over + dice.uniform(1, 4))
    draft.add(replace(second, stage=dice.choice(("L1Repeat", "L1Update")), incident=first.incident))
    return second.over


def withdrawn_pre_trigger(draft: Draft, t: float) -> float:
    """The next message is announced for a second in the course of this one, and never comes."""
    dice = draft.dice
    m = _long_message(draft, draft.carrier(t, 0.3), t)
    announced = draft.message(m.station, dice.uniform(m.start + 5, m.over - 2))
    stage = dice.choice([stage for stage in STAGES if stage != m.stage])
    if m in [replace(one, relays=()) for one in draft.messages[-1:]]:
        draft.withdrawn.append(replace(announced, stage=stage, pre_trigger=3, trigger=0, sustain=0))
    return m.over


def alarm_after_an_end(draft: Draft, t: float) -> float:
    """On the sub-channel of an EWS message that is just over."""
    dice, name = draft.dice, draft.carrier(t, 0.9)
    m = replace(draft.message(name, t), subchannel=dice.choice((2, 3)))
    m = replace(m, stage="Test") if dice.random() < 0.6 else m
    start = m.over + dice.randint(2, 6)
    if name != draft.stations[name].channel or not draft.is_free(name, m.start, start + 8 + APART):
        return t
    draft.add(m)
    draft.alarms.append(Alarm(name, start, start + 8, m.subchannel))
    return start + 8


def bouncing_seat(draft: Draft, t: float) -> float:
    """The car seems empty for a moment, while a message plays or after it was cancelled."""
    dice = draft.dice
    m = _long_message(draft, draft.carrier(t, 0.3), t)
    at = draft.act("cancel", m.start + 2, m.start + 4) if dice.random() < 0.4 else m.start + 1
    for _ in range(dice.choice((1, 1, 2, 3))):
        span = draft.span(at + dice.uniform(0.4, 3), 0.3, 3)
        draft.actions += [Action(span.start, "unoccupied"), Action(span.stop, "occupied")]
        at = span.stop
    return m.over


def silent_alert(draft: Draft, t: float) -> float:
    """Its encoder fails, or its speaker only pauses. Another ensemble's alert comes meanwhile."""
    dice = draft.dice
    start = dice.choice((0, 0, 3, 6))
    pause = start > 0 and dice.random() < 0.5
    silence = start, start + (dice.randint(1, 4) if pause else 60)
    m = _long_message(draft, draft.carrier(t, 0.3), t, silence)
    others = [name for name in draft.with_ews if name != m.station] or [m.station]
    rival = draft.message(
        dice.choice(others), m.start + start + (1 if pause else dice.uniform(4, 9))
    )
    draft.add(rival)
    return max(m.over, rival.over)


def relay_begins_again(draft: Draft, t: float) -> float:
    """A message is cancelled, its carrier fades, and comes back with the same message anew."""
    dice = draft.dice
    first = replace(draft.message(draft.carrier(t, 0), t), trigger=5, sustain=5, pre_trigger=0)
    second = replace(first, start=round(first.over + dice.randint(3, 10), 3))
    if draft.add(first) and draft.add(second):
        at = draft.act("cancel", first.start + 2, first.start + 4)
        draft.spoil(first.station, "off_air", Span(round(at + 0.5, 1), round(second.start - 1, 1)))
    return second.over


def comes_to_apply(draft: Draft, t: float) -> float:
    """A message for a cell further along the route, or while nobody is in the car. Then a lull."""
    dice = draft.dice
    m = draft.message(draft.carrier(t, 0.6), t + 2)
    m = replace(m, incident=dice.choice([m.incident, *range(16)]))
    here = cell(*draft.route.position(m.start + m.trigger + 2))
    ahead = (at for at in range(int(m.start + m.trigger) + 3, int(m.over) + 20))
    then = next((at for at in ahead if cell(*draft.route.position(at)) != here), None)
    if then is None:
        then = int(m.start + m.trigger) + dice.randint(3, 12)
        draft.actions += [Action(round(t, 1), "unoccupied"), Action(then, "occupied")]
    else:
        m = replace(m, area=(SubCoded(*cell(*draft.route.position(then))),))
    draft.add(m)
    return then + dice.uniform(6, 22)


def _long_message(
    draft: Draft, name: str, t: float, silence: tuple[int, int] | None = None
) -> Message:
    """It is added, if its station is free."""
    trigger, sustain = draft.dice.choice(((5, 10), (5, 15), (8, 10), (16, 0)))
    sustain += 8 * bool(silence)
    m = replace(draft.message(name, t), trigger=trigger, sustain=sustain, silence=silence)
    draft.add(m)
    return m


TROUBLES: tuple[Trouble, ...] = (
    second_ensemble,
    several_channels,
    same_eid_abroad,
    withdrawn_pre_trigger,
    alarm_after_an_end,
    bouncing_seat,
    silent_alert,
    relay_begins_again,
    comes_to_apply,
)

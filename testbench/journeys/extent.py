"""How far a message reaches, for a receiver that knows only what it cannot have missed.

A message ends for it at End, a heartbeat, a Trigger with another stage, IId or sub-channel, a
Trigger after Sustain, a whole set with another area, the second that a Pre-trigger announced, or a
relay of a later message. Until one of these, another's Trigger or Sustain passes for its own.
A Pre-trigger that is withdrawn ends nothing for certain.
"""

import math
from dataclasses import dataclass
from itertools import takewhile

from testbench.journeys.attention import Attention
from testbench.journeys.car import Car
from testbench.journeys.spans import merged, overlap
from testbench.journeys.truth import FRAME, Fig, Truth, since
from testbench.journeys.verdicts import EDGE, LIMIT
from testbench.journeys.world import Journey, Message, Place, Showing, Sound
from testbench.multiplex.ensemble import Span
from testbench.multiplex.signalling import Phase

RESUME = 30.0  # after it was lost, for which LIMIT without its signalling is enough
_LONGEST_BLOCK = 60.0  # of a cancelled message whose carrier is not received
_LATE_START = 3.0  # a matching message may be over before its sound has been reached
_LATEST_RELAY = 4.0  # after its carrier
_SUSTAIN_PERIOD = 1.0 + FRAME


@dataclass(frozen=True)
class Extent:
    told: float  # when its end was known
    signs: list[float]  # the FIGs that are its own, or pass for it
    sound: list[tuple[Place, Span]]  # what may be played as this message, by when it was sent


def words_of(m: Message, showing: Showing) -> list[Sound]:
    """What was heard of a message, unless that is only the blur of an edge."""
    parts = (
        Sound(max(s.start, m.start + s.lag), min(s.stop, m.over + s.lag), s.place, s.lag)
        for s in showing.sounds
        if s.place == m.place and s.sent.start < m.over - EDGE and s.sent.stop > m.start + EDGE
    )
    return list(parts) if m.carried else []


class Extents:
    def __init__(self, journey: Journey, truth: Truth, car: Car, attention: Attention) -> None:
        self._car = car
        self._messages, self._truth, self._attention = journey.messages, truth, attention
        self._known: dict[Message, Extent] = {}

    def __getitem__(self, m: Message) -> Extent:
        if m not in self._known:
            told, signs = self._follow(m)
            told = min(told, self._superseded(m))
            signs = [fig for fig in signs if fig.t < told]
            sound = [*self._before(m), *self._sound(m, signs, told)]
            self._known[m] = Extent(told, [fig.t for fig in signs], sound)
        return self._known[m]

    def named(self, showing: Showing) -> list[Message]:
        """The messages that a showing may stand for."""
        return [
            m
            for m in self._messages
            if m.identity == showing.identity
            and any(fig.t <= showing.stop for fig in self._truth.triggers[m][:1])
            and showing.start < max(self[m].told, m.over) + _LATE_START
        ]

    def own_words(self, m: Message, showing: Showing) -> list[Sound]:
        """None, if they went out as the message before, which stopped once it could be told."""
        words, before = words_of(m, showing), [p for p in self.named(showing) if p.start < m.start]
        told = [self[p].told for p in before if words_of(p, showing)]
        known = max([*(t for t in told if t < m.over), *self._truth.signs[m][:1]], default=m.over)
        return [] if told and all(one.sent.stop < known + EDGE for one in words) else words

    def _follow(self, m: Message) -> tuple[float, list[Fig]]:
        signs: list[Fig] = []
        located = sustained = False  # whether its sub-channel, and a Sustain, are known
        announced, last = math.inf, m.start
        for fig in since(self._truth.own[m.station], m.start):
            other = fig.message
            if fig.t >= announced or fig.t > last + LIMIT + _LONGEST_BLOCK:
                break
            if other is not m and fig.t < m.over and fig.phase != Phase.PRE_TRIGGER:
                continue
            sure = self._attention.surely(fig)
            if other and fig.phase == Phase.PRE_TRIGGER:
                if sure and other.trigger and other.start > m.start:
                    announced = min(announced, other.start + FRAME)
                continue
            ends = other is None or fig.phase == Phase.END
            if other and other is not m:
                ends |= located and other.subchannel != m.subchannel
                if fig.phase == Phase.TRIGGER:
                    ends |= sustained or other.identity != m.identity
                    ends |= other.area != m.area and fig.whole_since is not None and self._read(fig)
            if ends and sure:
                return fig.t, signs
            if not ends:
                signs.append(fig)
                last = fig.t
                located |= sure and other is m
                sustained |= sure and fig.phase == Phase.SUSTAIN
        return min(announced, last + LIMIT + _LONGEST_BLOCK), signs

    def _read(self, fig: Fig) -> bool:
        """Whether the whole set was heard. A visit need not wait for that."""
        return self._attention.stays(fig.via, fig.whole_since or fig.t)

    def _superseded(self, m: Message) -> float:
        """An ensemble has one alert at a time, so a relay of a later one shows that it is over."""
        heard = (
            fig.t
            for later in self._messages
            if later.station == m.station
            if m.start < later.start < m.over + LIMIT + _LONGEST_BLOCK
            for fig in since(self._truth.triggers[later], later.start)
            if fig.via != m.station and self._attention.stays(fig.via, fig.t)
            if later.identity != m.identity or self._begins_again(m, fig)
        )
        return min(heard, default=math.inf)

    def _begins_again(self, m: Message, relay: Fig) -> bool:
        """Whether heartbeats, for longer than a relay can be late, lie between two relays."""
        stays, via = self._attention.stays, relay.via
        before = [fig.t for fig in self._truth.triggers[m] if fig.via == via and stays(via, fig.t)]
        if not before:
            return False
        between = takewhile(lambda fig: fig.t < relay.t, since(self._truth.own[via], before[-1]))
        beats = [fig.t for fig in between if fig.message is None and stays(via, fig.t)]
        return len(beats) > _LATEST_RELAY + 1

    def _sound(self, m: Message, signs: list[Fig], told: float) -> list[tuple[Place, Span]]:
        """Its own words, and what follows each sign for LIMIT of received FIC."""
        found = [(m.place, Span(m.start - EDGE, m.over + EDGE))] if m.carried else []
        no_fic = merged(self._truth.no_fic[m.station] + self._car.empty)
        last = max([m.start, *(fig.t for fig in self._truth.triggers[m][-1:])])
        for fig in signs:
            if fig.t > last + LIMIT + RESUME + _SUSTAIN_PERIOD:
                break
            last = max(last, fig.t)
            if fig.message and (fig.t > m.over - 2 * LIMIT or fig is signs[-1]):
                stop = fig.t + LIMIT + overlap(no_fic, fig.t, fig.t + RESUME)
                start = max(m.start, fig.t - _SUSTAIN_PERIOD)
                found.append((fig.message.place, Span(start, min(stop, told) + EDGE)))
        return found

    def _before(self, m: Message) -> list[tuple[Place, Span]]:
        """An early relay names the message in Sustain, unless that is known to be another."""
        truth, figs = self._truth, self._truth.triggers[m]
        earlier = [p for p in self._messages if p.station == m.station and p.start < m.start]
        if not figs or not earlier or not (p := earlier[-1]).sustain:
            return []
        own = [fig for fig in truth.triggers[p] if fig.via == p.station]
        known = any(map(self._attention.surely, own))
        if known and overlap(truth.no_ews[p.station], p.start, p.over) < _SUSTAIN_PERIOD:
            return []
        if not any(t >= figs[0].t for t in truth.signs[p]):
            return []
        stop = min([*truth.signs[m][:1], p.over + LIMIT])
        return [(p.place, Span(figs[0].t, stop + EDGE))]

"""What the user's cancelling and dismissing went to (TS 104 089 clauses 7.4.2 and 7.6.4)."""

from dataclasses import replace
from typing import NamedTuple

from testbench.journeys.attention import Attention
from testbench.journeys.extent import Extents, words_of
from testbench.journeys.truth import Truth
from testbench.journeys.verdicts import EDGE
from testbench.journeys.world import Heard, Journey, Message, Showing

_BLOCKS = {"dismiss-repeats": ("Repeat",), "dismiss-incident": ("Repeat", "Update")}


class _Dismissal(NamedTuple):
    at: float
    stages: tuple[str, ...]
    incident: tuple[str | None, int | None]  # with its station
    certain: bool  # else it may have gone to a text alert


def showing_at(heard: Heard, at: float) -> Showing | None:
    """The one that the user had before them at an action."""
    return next((s for s in heard.showings if s.start < at - 1e-6 <= s.stop), None)


def _meant(
    truth: Truth, attention: Attention, extents: Extents, showing: Showing, at: float
) -> list[Message]:
    """The message whose words were the last to sound; without any, all that it may be.

    The user can end only what was received (clause 7.6.4). So where one message ran into the next,
    it is that one for certain only if its own Trigger was heard.
    """
    if showing.source != "ews":
        return []
    named = extents.named(replace(showing, stop=at))  # not one that was signalled only afterwards
    heard: list[Message] = []
    for m in named:
        # A last group may run into the next message's words (annex B), and that has not begun yet.
        begun = truth.first_sent.get(m, m.start) if heard else m.start
        heard += [m] * any(one.sent.stop > begun + EDGE for one in words_of(m, showing))
    if heard and showing.sounds[-1].stop > showing.stop - 1:
        own = (fig for fig in truth.triggers[heard[-1]] if fig.via == heard[-1].station)
        received = any(fig.t < at and attention.stays(fig.via, fig.t) for fig in own)
        return heard[-1:] if received else heard[-2:]
    return [m for m in named if not heard or m.start >= heard[-1].start]


class User:
    def __init__(
        self, journey: Journey, truth: Truth, heard: Heard, attention: Attention, extents: Extents
    ) -> None:
        self._messages, self._truth = journey.messages, truth
        self.cancels: list[tuple[float, Showing]] = []
        self.cancelled: dict[Message, float] = {}  # for certain
        self.perhaps_cancelled: dict[Message, float] = {}
        self._dismissals: list[_Dismissal] = []
        for action in journey.actions:
            if action.name != "cancel" and action.name not in _BLOCKS:
                continue
            at, showing = action.at, showing_at(heard, action.at)
            if showing:
                self.cancels.append((at, showing))
                self._end(_meant(truth, attention, extents, showing, at), at, certain=True)
            # With nothing sounding it goes to a text alert, or else to the last alert.
            earlier = [s for s in heard.showings if s.start < at and s.source != "replay"]
            text = next((s for s in heard.late_texts if s.start < at - 1e-6 <= s.stop), None)
            if text and not showing:
                earlier.append(text)
            if action.name in _BLOCKS and (last := showing or next(reversed(earlier), None)):
                certain = bool(showing or text) or not any(t < at for t, _ in heard.texts)
                station, _, incident = last.identity
                dismissal = _Dismissal(at, _BLOCKS[action.name], (station, incident), certain)
                self._dismissals.append(dismissal)
                if not showing:  # one that was lost in a fade is ended too
                    heard_last = _meant(truth, attention, extents, last, last.stop)
                    lost = [m for m in heard_last if at < m.over and extents.own_words(m, last)]
                    self._end(lost, at, certain)

    def _end(self, messages: list[Message], at: float, certain: bool) -> None:
        for m in messages:
            self.perhaps_cancelled.setdefault(m, at)
        if certain and len(messages) == 1:
            self.cancelled.setdefault(messages[0], at)

    def surely_dismissed(self, m: Message, t: float) -> bool:
        """No Start that could have cleared it has been on air since."""
        return any(
            one.certain
            and not any(
                self._truth.triggers[start] and self._truth.triggers[start][-1].t > one.at - 0.1
                for start in self._starts(m)
                if self.cancelled.get(start) != one.at or self._truth.lapses(start, 4.5)
            )
            for one in self._against(m, t)
        )

    def perhaps_dismissed(
        self, m: Message, t: float, until: float, played: dict[Message, float]
    ) -> bool:
        """No Start whose Trigger went on after it has begun to play since."""
        return any(
            not any(
                one.at < played.get(start, 0) < t + 1 and start.start + start.trigger > one.at + 1
                for start in self._starts(m)
                if start not in self.perhaps_cancelled or self.perhaps_cancelled[start] > one.at
            )
            for one in self._against(m, until)
        )

    def _against(self, m: Message, t: float) -> list[_Dismissal]:
        return [
            one
            for one in self._dismissals
            if one.at < t and one.incident == (m.station, m.incident) and m.stage[2:] in one.stages
        ]

    def _starts(self, m: Message) -> list[Message]:
        """Those of its incident, up to one that an early relay may bring while it lasts."""
        return [
            other
            for other in self._messages
            if (other.station, other.incident) == (m.station, m.incident)
            and other.stage.endswith("Start")
            and other.start <= m.over
        ]

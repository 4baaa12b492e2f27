"""Judges what sounded on a journey by TS 104 089 clause 7 and the project's own decisions.

It shares no code with the receiver, and sees only the world, the user, the loudspeaker and
which alert is on the display.

    missed        an alert that was due did not sound within 5 s
    false         something sounded that no rule allows
    came back     a cancelled alert sounded again
    cut           an alert was not heard to its end, or did not resume
    no programme  the listener's service did not sound when it could
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby

from testbench.journeys.truth import Truth, overlap
from testbench.journeys.world import SUBCHANNELS, Heard, Journey, Message, label
from testbench.judge.timeline import Stretch
from testbench.multiplex.ensemble import Span

LIMIT = 5.0
_RESUME = 30.0
_STEP = 0.25
_SPILL = 0.85  # of a sub-channel's sound either side of a message: signalling comes in frames
_BEARABLE = 0.6  # seconds of lost FIBs that excuse nothing while a Trigger repeats back to back
_BLOCKS = {"dismiss-repeats": ("Repeat",), "dismiss-incident": ("Repeat", "Update")}


@dataclass(frozen=True)
class Fault:
    kind: str
    t: float
    text: str
    message: Message | None = None  # what should sound from `t`; None is the programme


@dataclass
class Judgement:
    faults: list[Fault] = field(default_factory=list)
    fates: Counter[str] = field(default_factory=Counter)  # of the alerts
    sounded: Counter[str] = field(default_factory=Counter)  # of those that were not due
    delays: list[float] = field(default_factory=list)  # of those that were due
    mistaken: int = 0  # times that a lost alert resumed with a later one's signalling

    def add(self, other: "Judgement") -> None:
        self.faults += other.faults
        self.fates += other.fates
        self.sounded += other.sounded
        self.delays += other.delays
        self.mistaken += other.mistaken


@dataclass
class _Play:
    message: Message
    parts: list[Stretch[Heard]]

    @property
    def start(self) -> float:
        return self.parts[0].start

    @property
    def stop(self) -> float:
        return self.parts[-1].stop


def _steps(start: float, stop: float) -> Iterator[float]:
    return (start + n * _STEP for n in range(int((stop - start) / _STEP) + 1) if start <= stop)


class Oracle:
    def __init__(self, journey: Journey, heard: list[Stretch[Heard]]) -> None:
        self.journey, self.heard, self.truth = journey, heard, Truth(journey)
        self.result = Judgement()
        self.plays: list[_Play] = []
        eids = {station.channel: station.eid for station in journey.stations}
        for shown, group in groupby(heard, lambda stretch: stretch.value.warning):
            parts = list(group)
            sent = [m for m in journey.messages if m.start <= parts[0].start + _STEP]
            if named := [m for m in sent if (eids[m.channel], m.stage, m.incident) == shown]:
                self.plays.append(_Play(named[-1], parts))
            elif shown:
                self._fail("false", parts[0].start, "an alert that nobody had sent")
        # Cancelling and dismissing go to the alert that is playing, or else to the last.
        self.acts = [
            (action, play)
            for action in journey.actions
            for play in [play for play in self.plays if play.start < action.at - 1e-6][-1:]
            if action.name != "select"
        ]
        self.cancels = [(play.message, a.at) for a, play in self.acts if a.at <= play.stop]

    def judge(self) -> Judgement:
        for message in self.journey.messages:
            self.result.fates[self._fate(message)] += 1
        for play in self.plays:
            self._check_play(play)
        for one in self.heard:
            if not one.value.warning:
                self._check_programme(one)
        self.result.faults.sort(key=lambda fault: fault.t)
        return self.result

    def _fail(self, kind: str, t: float, text: str, message: Message | None = None) -> None:
        self.result.faults.append(Fault(kind, t, text, message))

    # Every alert that was due sounded in time.

    def _fate(self, m: Message) -> str:
        words = [s.start for s in self.heard if s.value.warning and s.value.message == m]
        began = min(words + [at for cancelled, at in self.cancels if cancelled == m], default=None)
        last = max([m.start, *(t for _, t in m.relays)]) + m.trigger
        reasons = []
        for t in _steps(m.start, min(last, self.journey.duration - LIMIT - 1)):
            if began is not None and began < t:
                break
            reasons.append(self._barred(m, t, t + LIMIT) or self._excuse(m, t))
            if reasons[-1] is None:
                if began is None or began > t + LIMIT:
                    self._fail("missed", t, f"{m} was due, and began at {began}", m)
                    return "due: missed"
                self.result.delays.append(began - t)
                return "due: sounded"
        excuses = [reason for reason in reasons if reason and not reason.startswith("barred")]
        fate = (excuses or reasons or ["excused: the journey ended"])[0] or ""
        self.result.sounded[fate] += began is not None
        return fate

    def _barred(self, m: Message, start: float, stop: float) -> str | None:
        """Why a Trigger between two times must not be played."""
        if m.stage == "Test":
            return "barred: test"
        if not m.carried or m.subchannel not in SUBCHANNELS:
            return "barred: no such sub-channel or alert"
        if True not in self.truth.inside(m, start - 0.1, stop):
            return "barred: outside the area"
        return "barred: dismissed" if self._dismissed(m, start, surely=True) else None

    def _dismissed(self, m: Message, t: float, surely: bool) -> bool:
        """A Start clears a dismissal: perhaps if it was sent, and surely if it was played."""
        key = (m.channel, m.incident)
        starts = [s for s in self.journey.messages if (s.channel, s.incident) == key]
        for action, play in self.acts:
            if action.at > t or play.message not in starts:
                continue
            if m.stage[2:] in _BLOCKS.get(action.name, ()) and not any(
                start.start + start.trigger + 3 > action.at
                and (surely or any(p.message == start and p.start > action.at for p in self.plays))
                for start in starts
                if start.stage.endswith("Start") and start != play.message and start.start < m.start
            ):
                return True
        return False

    def _excuse(self, m: Message, t: float) -> str | None:
        """Why a Trigger at this moment need not be sounding 5 s later."""
        truth, home = self.truth, self._home(t, t + LIMIT)
        # The listener's own ensemble wins over an alert that has not begun yet.
        wins = m.channel == home and not overlap(truth.no_ews[home], t, t + 1)
        others = [self._busy(play) for play in self.plays if play.message != m]
        if overlap(others, t, t + (1.0 if wins else LIMIT)):
            return "excused: another alert was playing"
        if False in truth.inside(m, t - 0.1, t + LIMIT):
            return "excused: at the edge of the area"
        if self._dismissed(m, t + LIMIT, surely=False):
            return "excused: its Start may not have been heard"
        if any(self._mistakable(m, other, t) for other, _ in self.cancels):
            return "excused: the same identity as one just cancelled"
        bearable = _BEARABLE if t - m.start < 1 else 0
        if overlap(truth.no_ews[m.channel], t - _STEP, t + LIMIT) > bearable:
            return "excused: no signal"
        if m.channel != home and not truth.found(truth.no_ews[m.channel], t):
            return "excused: not yet found by the scan"
        # A tuner that stays needs a whole group, and one that visits has the full 5 s.
        relayed = any(
            at <= t <= at + m.trigger - 3 and not overlap(truth.no_ews[via], t - _STEP, t + 3)
            for via, at in m.relays
            if via == home
        )
        heard = relayed or m.start + m.trigger >= t + (3 if m.channel == home else LIMIT)
        if not heard or m.over < t + LIMIT - 0.5:
            return "excused: too little of it was left"
        # Once a Trigger has slowed to once a second, each ensemble costs a visitor that long.
        visited = [
            c for c, gaps in truth.no_ews.items() if c != home and overlap(gaps, t - 10, t) < 10
        ]
        slow = t - m.start > 2 and m.channel != home and not relayed
        return (
            "excused: a slow Trigger among three or more ensembles"
            if slow and len(visited) > 2
            else None
        )

    def _mistakable(self, m: Message, cancelled: Message, t: float) -> bool:
        """A cancelled identity is blocked until its End is heard, or for 5 s after its last FIG."""
        if m.identity != cancelled.identity or not 0 <= m.start - cancelled.over < LIMIT + 3:
            return False
        lost = overlap(self.truth.no_ews[m.channel], cancelled.over, m.start)
        return bool(lost) or m.channel != self._home(cancelled.over, t)

    def _busy(self, play: _Play) -> Span:
        """The last words trail the signalling, and are no reason to miss the next Trigger."""
        over = play.message.over if self.truth.plainly_ends(play.message) else play.stop
        return Span(play.start, min(play.stop, max(over, play.start + 1)))

    def _choice(self, t: float) -> tuple[float, str]:
        chosen = [(a.at, a.argument or "") for a in self.journey.actions if a.name == "select"]
        return max((choice for choice in chosen if choice[0] <= t), default=(0.0, ""))

    def _home(self, start: float, stop: float) -> str | None:
        """The channel of the listener's service, if that has been found and stays chosen."""
        since, name = self._choice(stop)
        for one in self.heard:
            channel = one.value.channel
            if channel and since < one.stop and max(since, one.start) < start:  # noqa: SIM102
                if not one.value.warning and label(channel, one.value.subchannel) == name:
                    return channel
        return None

    # Nothing else did, and nothing that was cancelled came back.

    def _check_play(self, play: _Play) -> None:
        m, truth = play.message, self.truth
        for at in (at for cancelled, at in self.cancels if cancelled == m):
            # After 5 s without its signalling it cannot be told from a new one.
            if play.stop > at + _STEP and overlap(truth.no_ews[m.channel], at - 1, play.start) < 3:
                self._fail("came back", max(play.start, at + _STEP), f"{m} was cancelled at {at}")
        before = [p for p in self.plays if p.start < play.start]
        if self._is_mistaken(play, before):
            self.result.mistaken += 1
            return
        if all(p.message != m for p in before):
            # Only a Trigger from after the last alert counts. A group may take 2 s to go out.
            free = max((min(p.stop, p.message.over) for p in before), default=0.0)
            last = max([m.start, *(t for _, t in m.relays)]) + m.trigger + 2
            reason = "it was in Sustain by then" if last < free else None
            if reason := reason or self._barred(m, max(m.start, free - 1), min(last, play.start)):
                self._fail("false", play.start, f"{m} sounded ({reason})")
        self._check_edges(play)
        self._check_whole(play)

    def _is_mistaken(self, play: _Play, before: list[_Play]) -> bool:
        """A lost alert resumes on its identity, or on a Sustain that names its sub-channel."""
        m, words = play.message, play.parts[0].value.message
        for lost in (p.message for p in before if play.start - p.stop < _RESUME + 1):
            twin = lost != m and lost.identity == m.identity
            if twin and overlap(self.truth.no_ews[m.channel], lost.over, lost.over + 1):
                return True
        if not words or words.start < m.over or play.start > m.over + _RESUME + LIMIT:
            return False
        unheard = overlap(self.truth.no_ews[m.channel], words.start, words.start + words.trigger)
        same = (words.channel, words.subchannel) == (m.channel, m.subchannel)
        return same and unheard > words.trigger - 2

    def _check_edges(self, play: _Play) -> None:
        """Around the message there is a moment of its sub-channel, and more if End is unheard."""
        m = play.message
        for own, group in groupby(play.parts, lambda s: s.value.message == m):
            parts = [] if own else list(group)
            unsure = parts and parts[-1].stop > m.over and not self.truth.plainly_ends(m)
            allowed = _SPILL + (LIMIT if unsure else 0)
            for part in parts:
                if not part.value.channel:
                    if part.stop - part.start > LIMIT + 3:
                        self._fail("no programme", part.start + LIMIT + 3, f"{m} is stuck, silent")
                    continue
                allowed -= part.stop - part.start
                place = (part.value.channel, part.value.subchannel)
                if allowed < 0 or place != (m.channel, m.subchannel):
                    t = max(part.start, part.stop + min(allowed, 0))
                    self._fail("false", t, f"other sound was played as {m}")
                    return

    def _check_whole(self, play: _Play) -> None:
        m, truth = play.message, self.truth
        ends = [at for cancelled, at in self.cancels if cancelled == m]
        silent = overlap(truth.no_ews[m.channel], play.start - 1, play.stop) >= 2
        if silent:  # it was lost; another alert may then take its place
            ends += [p.start - LIMIT for p in self.plays if p.start > play.start and p.message != m]
        for t in _steps(play.start + _SPILL, min([m.over, self.journey.duration, *ends]) - _STEP):
            if overlap(truth.no_ews[m.channel], play.start, t) > _RESUME - LIMIT:
                return
            lately = overlap(truth.no_ews[m.channel], t - 2 * LIMIT, t) >= 2
            if lately or overlap(truth.off_air[m.channel], t - LIMIT, t + _STEP):
                continue
            if not any(s.start <= t < s.stop and s.value.message == m for s in self.heard):
                self._fail("cut", t, f"{m} does not sound", m)
                return

    # The programme always returned.

    def _check_programme(self, one: Stretch[Heard]) -> None:
        heard = one.value
        name = label(heard.channel, heard.subchannel) if heard.channel else "silence"
        chosen = [a.argument for a in self.journey.actions if a.at <= one.start]
        if heard.channel and name not in chosen:
            self._fail("false", one.start, f"{name} sounded, and was never selected")
        for t in _steps(one.start, one.stop - 0.01):
            if (wanted := self._choice(t)[1]) != name and self._programme_is_due(t):
                self._fail("no programme", t, f"{name} in place of {wanted}")
                return

    def _programme_is_due(self, t: float) -> bool:
        since, name = self._choice(t)
        channel = name.partition(" ")[2]
        if channel not in self.truth.no_fic or t < since + LIMIT:
            return False
        outages = self.truth.no_fic[channel]
        if any(s.value.warning and s.start < t and s.stop > t - LIMIT for s in self.heard):
            return False
        if overlap(self.truth.off_air[channel], t - LIMIT, t + _STEP):
            return False
        known = self._home(t, t) or self.truth.found(outages, t - LIMIT)
        return bool(known) and overlap(outages, t - LIMIT, t) <= _BEARABLE

"""All that the oracle's checks share about one journey."""

from testbench.journeys.attention import Attention
from testbench.journeys.car import Car
from testbench.journeys.extent import Extents
from testbench.journeys.truth import Truth
from testbench.journeys.user import User
from testbench.journeys.verdicts import Judgement
from testbench.journeys.world import SUBCHANNELS, Heard, Journey, Message, Sound


class Case:
    def __init__(self, journey: Journey, heard: Heard) -> None:
        self.journey, self.heard = journey, heard
        self.car = Car(journey)
        self.truth = Truth(journey, self.car)
        self.attention = Attention(journey, self.truth, self.car, heard)
        self.extents = Extents(journey, self.truth, self.car, self.attention)
        self.user = User(journey, self.truth, heard, self.attention, self.extents)
        self.result = Judgement()
        self.warnings = [showing for showing in heard.showings if showing.source == "ews"]
        self.late = [showing for showing in heard.showings if showing.source == "late"]
        shown_late = sorted(self.late + heard.late_texts, key=lambda showing: showing.start)
        # Only an EWS message has a stage.
        self.late_warnings = [showing for showing in shown_late if showing.identity[1]]
        self.late_alarms = [showing for showing in shown_late if not showing.identity[1]]
        self.live = [s for s in heard.showings if s.source not in ("late", "replay")]
        # The words of each message that sounded under its own name.
        self.words: dict[Message, list[Sound]] = {m: [] for m in journey.messages}
        for showing in self.warnings:
            for m in self.extents.named(showing):
                self.words[m] += self.extents.own_words(m, showing)

    def barred(self, m: Message, start: float, stop: float) -> str | None:
        """Why a Trigger between two times must not be played (clause 7.5)."""
        if m.stage == "Test":
            return "test"
        if not m.carried or m.subchannel not in SUBCHANNELS:
            return "no such sub-channel or alert"
        if True not in self.truth.inside(m, start - 0.1, stop):
            return "outside the area"
        return "dismissed" if self.user.surely_dismissed(m, start) else None

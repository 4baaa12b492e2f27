"""What the oracle finds.

missed        an alert that was due did not sound in time
false         something sounded, or was shown, that no rule allows
came back     a cancelled alert sounded again
cut           an alert was not heard to its end, or did not resume
no programme  the listener's service did not sound when it could
"""

from collections import Counter
from dataclasses import dataclass, field

from testbench.journeys.world import Place

LIMIT = 5.0  # from a match to its sound (TS 104 089 clause 7.6.2)
EDGE = 0.15  # a FIG may come a frame after its second, and a cut is a fade
PROMPT = 0.25  # from the user's action to its effect
DUE_AND_MET, DUE_AND_MISSED = "due: sounded", "due: missed"


@dataclass(frozen=True)
class Fault:
    kind: str
    t: float
    text: str
    place: Place | None = None  # of the alert that should sound from `t`; None is the programme
    within: float = 0.1


@dataclass
class Judgement:
    faults: list[Fault] = field(default_factory=list)
    fates: Counter[str] = field(default_factory=Counter)  # of the alerts
    sounded: Counter[str] = field(default_factory=Counter)  # of those that were not due
    delays: list[float] = field(default_factory=list)  # of the EWS alerts that were due
    untold: int = 0  # times that another message was heard because no FIG told the two apart
    late_due: int = 0  # kept warnings that had to be played late
    # Warnings by when they came to apply, "during" or "after" their Trigger, and by whether they
    # were "heard", only "shown", or "neither".
    applied: Counter[tuple[str, str]] = field(default_factory=Counter)

    @property
    def due(self) -> int:
        return sum(count for fate, count in self.fates.items() if fate.startswith("due"))

    def fail(
        self, kind: str, t: float, text: str, place: Place | None = None, within: float = 0.1
    ) -> None:
        self.faults.append(Fault(kind, round(t, 3), text, place, round(within, 3)))

    def add(self, other: "Judgement") -> None:
        self.faults += other.faults
        self.fates += other.fates
        self.sounded += other.sounded
        self.delays += other.delays
        self.untold += other.untold
        self.late_due += other.late_due
        self.applied += other.applied

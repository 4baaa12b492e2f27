"""What is on air during a journey, and what was heard. Times are seconds on the stopwatch."""

from dataclasses import dataclass
from datetime import datetime

from testbench.gnss.route import Route
from testbench.multiplex.area import CodedArea
from testbench.multiplex.ensemble import Span
from testbench.scenario.model import Action

SUBCHANNELS = {1: "Radio", 2: "Warning", 3: "Update"}  # the services of every ensemble

Identity = tuple[int, str, int]  # EId, stage and IId


def label(channel: str, subchannel: int) -> str:
    return f"{SUBCHANNELS[subchannel]} {channel}"


@dataclass(frozen=True)
class Station:
    channel: str
    eid: int
    lead: float = 0.0  # how far its seconds come before those of the stopwatch
    clock: datetime = datetime(2025, 2, 1, 12)
    off_air: tuple[Span, ...] = ()
    no_ews: tuple[Span, ...] = ()
    fib_errors: tuple[Span, ...] = ()
    alert_fib_errors: tuple[Span, ...] = ()


@dataclass(frozen=True)
class Message:
    """One alert, with all its signalling."""

    channel: str
    start: float  # on a second of its station
    subchannel: int = 2
    stage: str = "L1Start"
    incident: int = 0
    area: CodedArea = ()
    pre_trigger: int = 0
    trigger: int = 5
    sustain: int = 0
    end: int = 2
    relays: tuple[tuple[str, float], ...] = ()  # the channels that signal it with OE = 1, and when
    carried: bool = True  # if not, only the relays speak of it

    @property
    def identity(self) -> tuple[str, str, int]:
        return self.channel, self.stage, self.incident

    @property
    def over(self) -> float:
        return self.start + self.trigger + self.sustain

    def __str__(self) -> str:
        return f"the {self.stage} of {self.start:.1f} s on {self.channel}"


@dataclass(frozen=True)
class Journey:
    seed: int
    duration: float
    stations: tuple[Station, ...]
    messages: tuple[Message, ...]
    route: Route
    actions: tuple[Action, ...]


@dataclass(frozen=True)
class Heard:
    """What comes out of the loudspeaker. With no channel it is silence."""

    warning: Identity | None = None  # the alert that the car is told is playing
    channel: str | None = None
    subchannel: int = 0
    message: Message | None = None  # whose words these are

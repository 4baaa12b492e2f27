"""What is on air during a journey, and what was heard. Times are seconds on the stopwatch."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from testbench.gnss.route import Route
from testbench.multiplex.area import CodedArea
from testbench.multiplex.ensemble import Ensemble, Span
from testbench.scenario.model import Action, Loss
from tuners.channels import is_fm

SUBCHANNELS = {1: "Radio", 2: "Warning", 3: "Update"}  # the services of every ensemble
FM_SUBCHANNEL = 0

Place = tuple[str, int]  # a station's name, and a sub-channel


def label(station: str, subchannel: int) -> str:
    return f"FM {station}" if is_fm(station) else f"{SUBCHANNELS[subchannel]} {station}"


@dataclass(frozen=True)
class Station:
    """An ensemble, or an FM station, whose `eid` is its PI and which can only go off air."""

    name: str  # its channel; a second ensemble there is such as "5A far"
    eid: int
    lead: float = 0.0  # how far its seconds come before those of the stopwatch
    clock: datetime = datetime(2025, 2, 1, 12)
    off_air: tuple[Span, ...] = ()
    no_ews: tuple[Span, ...] = ()
    fib_errors: tuple[Span, ...] = ()
    alert_fib_errors: tuple[Span, ...] = ()
    sound_errors: tuple[Span, ...] = ()
    ecc: int = Ensemble.ecc

    @property
    def channel(self) -> str:
        return self.name.split()[0]

    @property
    def places(self) -> list[Place]:
        numbers = [FM_SUBCHANNEL] if is_fm(self.channel) else SUBCHANNELS
        return [(self.name, number) for number in numbers]


@dataclass(frozen=True)
class Twin:
    """An ensemble on a further channel, where it fades in its own way."""

    station: str
    channel: str
    off_air: tuple[Span, ...] = ()
    sound_errors: tuple[Span, ...] = ()


@dataclass(frozen=True)
class Message:
    """One EWS alert, with all its signalling."""

    station: str
    start: float  # on a second of its station
    subchannel: int = 2
    stage: str = "L1Start"
    incident: int = 0
    area: CodedArea = ()
    pre_trigger: int = 0
    trigger: int = 5
    sustain: int = 0
    end: int = 2
    relays: tuple[tuple[str, float], ...] = ()  # the stations that signal it with OE = 1, and when
    carried: bool = True  # if not, only the relays speak of it
    silence: tuple[int, int] | None = None  # from and until so many seconds into it

    @property
    def identity(self) -> tuple[str, str, int]:
        return self.station, self.stage, self.incident

    @property
    def place(self) -> Place:
        return self.station, self.subchannel

    @property
    def over(self) -> float:
        return self.start + self.trigger + self.sustain

    @property
    def silent(self) -> list[Span]:
        if self.silence is None or self.start + self.silence[0] >= self.over:
            return []
        return [Span(self.start + self.silence[0], min(self.start + self.silence[1], self.over))]

    def __hash__(self) -> int:
        return hash((self.station, self.start))  # the oracle asks often, and an area is long

    def __str__(self) -> str:
        return f"the {self.stage} of {self.start:.1f} s on {self.station}"


@dataclass(frozen=True)
class Alarm:
    """A DAB alarm announcement, or on FM the programme type 31."""

    station: str
    start: float
    over: float
    subchannel: int = 2
    announcers: tuple[str, ...] = ()  # the ensembles that tell of it with FIG 0/26

    @property
    def place(self) -> Place:
        return self.station, self.subchannel

    def __str__(self) -> str:
        return f"the alarm of {self.start:.1f} s on {self.station}"


@dataclass(frozen=True)
class Text:
    """An AEAS message, which is shown while the programme goes on."""

    station: str
    start: float
    over: float

    def __str__(self) -> str:
        return f"Text {self.start:.1f}"


@dataclass(frozen=True)
class Failure:
    """A tuner gives no samples, and its driver says so."""

    tuner: int  # from 0
    span: Span


@dataclass(frozen=True)
class Journey:
    seed: int
    duration: float
    stations: tuple[Station, ...]
    messages: tuple[Message, ...]
    route: Route
    actions: tuple[Action, ...]
    alarms: tuple[Alarm, ...] = ()
    texts: tuple[Text, ...] = ()
    failures: tuple[Failure, ...] = ()
    tuners: int = 2
    losses: tuple[Loss, ...] = ()
    twins: tuple[Twin, ...] = ()
    withdrawn: tuple[Message, ...] = ()  # announced by a Pre-trigger, and never sent
    catch_up: bool = True  # whether the receiver is set to play kept warnings late

    def outlets(self, station: Station) -> list[Twin]:
        """Each channel that a station is on."""
        own = Twin(station.name, station.channel, station.off_air, station.sound_errors)
        return [own, *(twin for twin in self.twins if twin.station == station.name)]

    @property
    def alerts(self) -> int:
        return len(self.messages) + len(self.alarms) + len(self.texts)


class Sound(NamedTuple):
    """An unbroken piece of one broadcast, as it came out of the loudspeaker."""

    start: float
    stop: float
    place: Place
    lag: float  # how long before that it was sent

    @property
    def sent(self) -> Span:
        return Span(self.start - self.lag, self.stop - self.lag)


@dataclass(eq=False)
class Showing:
    """A stay of one alert on the display, with what sounded meanwhile."""

    start: float
    stop: float
    source: str  # as in the event log, or "replay" or "late"
    identity: tuple[str | None, str | None, int | None]  # station, stage and IId
    sounds: list[Sound] = field(default_factory=list)


@dataclass
class Heard:
    """All that the listener got."""

    showings: list[Showing] = field(default_factory=list)
    programme: list[Sound] = field(default_factory=list)  # with no alert on the display
    texts: list[tuple[float, str]] = field(default_factory=list)
    late_texts: list[Showing] = field(default_factory=list)  # kept warnings without their sound

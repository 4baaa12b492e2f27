"""A scenario. Times are seconds on the tester's stopwatch."""

from dataclasses import dataclass

from testbench.audio.sound import Tones
from testbench.gnss.route import Route
from testbench.multiplex.ensemble import Ensemble, Span

TEST_POSITION = (52.516338, 13.377699)  # TS 104 090 clause 8.1

# What the user can do, as `dabwarn run --at` names it, and the D-Bus method that does the same.
ACTIONS = {
    "select": "Select",
    "cancel": "Cancel",
    "dismiss-repeats": "DismissRepeats",
    "dismiss-incident": "DismissIncident",
    "sleep": "Sleep",
    "wake": "Wake",
}


@dataclass(frozen=True)
class Generator:
    """An ETI player and its signal generator."""

    channel: str
    ensemble: Ensemble
    stream: str | None = None  # the name of the shipped stream, if it is played unchanged
    offset: float = 0.0  # how late the player is started; negative is early
    off_air: tuple[Span, ...] = ()


@dataclass(frozen=True)
class Action:
    at: float
    name: str
    argument: str | None = None

    def __str__(self) -> str:
        return self.name if self.argument is None else f"{self.name}:{self.argument}"


@dataclass(frozen=True)
class Listener:
    route: Route
    service: str | None = None
    actions: tuple[Action, ...] = ()
    profile: str = "vehicle"
    settings: str = ""  # the text of the receiver's settings file


@dataclass(frozen=True)
class Expectation:
    """A row of a table of required responses. It holds until the next row."""

    at: float
    label: str | None  # "" is a blank display; None only stands for "before the table"
    tones: Tones | None  # None is speech or music
    alert: bool = False
    within: float | None = None
    lasts: float | None = None  # the least, however far into the next row that goes
    meanwhile: str = ""  # a label that may stand in until the right one has been received
    may_mute: bool = False
    may_blank: bool = False
    protection: str | None = None
    ignored: tuple[str, ...] | None = None
    ended: tuple[str, ...] | None = None


@dataclass(frozen=True)
class Scenario:
    name: str
    title: str
    duration: float
    generators: tuple[Generator, ...]
    listener: Listener
    expectations: tuple[Expectation, ...]
    after: "Scenario | None" = None  # is run first, and leaves its stored state behind

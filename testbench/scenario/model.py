"""A scenario. Times are seconds on the tester's stopwatch."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from testbench.audio.sound import Tones
from testbench.fm.station import FmStation
from testbench.gnss.route import Route
from testbench.isdb import Emergency
from testbench.isdb_t import TvStation
from testbench.multiplex.ensemble import Ensemble, Span
from testbench.rf.channel import CHARGER, IGNITION, INVERTER

TEST_POSITION = (52.516338, 13.377699)  # TS 104 090 clause 8.1

# What the user can do, as `dabwarn run --at` names it, and the D-Bus method that does the same.
ACTIONS = {
    "select": "Select",
    "cancel": "Cancel",
    "dismiss-repeats": "DismissRepeats",
    "dismiss-incident": "DismissIncident",
    "replay": "ReplayLast",
    "test": "TestAlert",
    "occupied": "SetOccupied",
    "unoccupied": "SetOccupied",
    "other-source": "SetSourceActive",
    "radio": "SetSourceActive",
    "sleep": "Sleep",
    "wake": "Wake",
    "scan": "Scan",
    "reset": "FactoryReset",
    "code": "SetLocationCode",
}
USUAL_LEVEL_DBM = -50.0
IMPULSES = {"ignition": IGNITION, "inverter": INVERTER}
SPURS = {"charger": CHARGER}


@dataclass(frozen=True)
class Generator:
    """An ETI player and its signal generator."""

    channel: str
    ensemble: Ensemble
    stream: str | None = None  # the name of the shipped stream, if it is played unchanged
    offset: float = 0.0  # how late the player is started; negative is early
    off_air: tuple[Span, ...] = ()
    levels: tuple[tuple[float, float], ...] = ()  # from when, and dBm

    def is_on(self, time: float) -> bool:
        return time >= self.offset and not any(time in span for span in self.off_air)

    def level_dbm(self, time: float) -> float:
        return next((dbm for at, dbm in reversed(self.levels) if at <= time), USUAL_LEVEL_DBM)

    @property
    def moments(self) -> set[float]:
        """The times at which it may come on, go off or change its level."""
        edges = (t for span in self.off_air for t in (span.start, span.stop))
        times = (self.offset, *edges, *(at for at, _ in self.levels))
        return {max(0.0, t) for t in times if math.isfinite(t)}


@dataclass(frozen=True)
class Action:
    at: float
    name: str
    argument: str | None = None

    @property
    def value(self) -> str | bool | None:
        """The argument of its D-Bus method."""
        states = {"occupied": True, "unoccupied": False, "radio": True, "other-source": False}
        return states.get(self.name, self.argument)

    def __str__(self) -> str:
        return self.name if self.argument is None else f"{self.name}:{self.argument}"


@dataclass(frozen=True)
class Loss:
    """For a while one tuner gets less from its aerial, or nothing."""

    tuner: int  # from 1
    span: Span
    db: float = math.inf


def loss_db(losses: Iterable[Loss], time: float) -> float:
    return sum(loss.db for loss in losses if time in loss.span)


@dataclass(frozen=True)
class Listener:
    route: Route | None  # None: no GNSS is connected
    service: str | None = None
    actions: tuple[Action, ...] = ()
    profile: str = "vehicle"
    settings: str = ""  # the text of the receiver's settings file
    tuners: int | None = None  # None: as many as the profile has
    losses: tuple[Loss, ...] = ()
    off: tuple[Span, ...] = ()  # when the receiver is switched off; its stored state stays


@dataclass(frozen=True)
class Expectation:
    """A row of a table of required responses. It holds until the next row."""

    at: float
    label: str | None  # "" is a blank display; None only stands for "before the table"
    tones: Tones | None  # None is speech or music
    alert: bool = False
    within: float = 5.0  # TS 104 090: "within the first 5 s of each timing period"
    lasts: float | None = None  # the least, however far into the next row that goes
    meanwhile: str = ""  # a label that may stand in until the right one has been received
    may_mute: bool = False
    may_blank: bool = False
    protection: str | None = None
    ignored: tuple[str, ...] | None = None
    ended: tuple[str, ...] | None = None
    started: tuple[str, ...] | None = None  # the source of each alert
    text: str | None = None  # of a text alert
    late: bool = False  # a kept warning begins: a chime and its age, and then `tones`
    dynamic_label: str | None = None
    slide: bool = False
    tuner_share: float | None = None  # of the time for which the tuner may be on

    @property
    def deadline(self) -> float:
        return self.at + self.within


@dataclass(frozen=True)
class Scenario:
    name: str
    title: str
    duration: float
    generators: tuple[Generator, ...]
    listener: Listener
    expectations: tuple[Expectation, ...]
    after: "Scenario | None" = None  # is run first, and leaves its stored state behind
    stations: dict[str, FmStation] = field(default_factory=dict)  # by channel
    isdb: tuple[Emergency, ...] | None = None  # None: no television tuner is connected
    needs_rf: bool = False  # it is about weak signals, which ETI cannot carry
    rf: dict[str, Any] = field(default_factory=dict)  # fields of the RF channel that it sets
    aerials: int = 1  # with 2, each tuner has its own noise and fading
    television: dict[str, TvStation] = field(default_factory=dict)  # by channel

    @property
    def channels(self) -> dict[str, list[Generator]]:
        """Generators that share a channel are on air at different times."""
        found: dict[str, list[Generator]] = {}
        for generator in self.generators:
            found.setdefault(generator.channel, []).append(generator)
        return found

    def heard_by(self, tuner: int) -> "Scenario":
        """With DAB and FM off air while that tuner is deaf, and no losses but its partial ones."""
        own = [loss for loss in self.listener.losses if loss.tuner == tuner]
        deaf = tuple(loss.span for loss in own if loss.db == math.inf)
        return replace(
            self,
            generators=tuple(replace(g, off_air=g.off_air + deaf) for g in self.generators),
            stations={c: replace(s, off_air=s.off_air + deaf) for c, s in self.stations.items()},
            listener=replace(self.listener, losses=tuple(one for one in own if one.db < math.inf)),
        )

    @property
    def lineup(self) -> list[tuple[str, str]]:
        """Each channel, and the name of what is on it."""
        ensembles = [(one.channel, one.ensemble.label) for one in self.generators]
        stations = [(channel, one.ps) for channel, one in self.stations.items()]
        return ensembles + stations + [(channel, "ISDB-T") for channel in self.television]

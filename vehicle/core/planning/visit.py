"""One stay of a roaming tuner on one channel, and when it has heard enough."""

from collections.abc import Callable
from enum import Enum, StrEnum, auto

from msgspec import Struct

from tuners.channels import is_fm, is_uhf
from tuners.common.presence import Presence
from tuners.dab.fic.ews import EwsFig, Phase
from tuners.dab.link import FRAME_SECONDS
from tuners.report import Report
from vehicle.core.tuning_memory import NEVER, SURVEY

_NO_LOCK = 0.9  # something is there, but too weak to decode
LOCKING = 0.55  # the least that a real tuner must be given, and all that a look allows
_NO_WORD = 1.3  # ISDB-T is there, but no TMCC word comes
_DAMAGED = 0.3  # four frames, if none of them comes whole
_GROUP = 2.3  # two chances at signalling that comes once a second
_RDS = 2.0  # several groups must agree on an alarm


class Role(StrEnum):
    PROGRAMME = "programme"
    ALERT = "alert"
    WATCH = "watch"
    SCAN = "scan"
    OFF = "off"
    FAILED = "failed"


class Order(Struct, frozen=True):
    channel: str | None
    role: Role


class Task(Enum):
    PROBE = auto()  # is anything there?
    LOOK = auto()  # has an alert begun? For its first 5 s there is a Trigger in every frame
    LISTEN = auto()  # until the ensemble has said how it stands, which it does once a second
    STAY = auto()  # for a whole second: labels, alarms, or a sample of the sound


class Visit(Struct):
    channel: str
    task: Task
    role: Role
    since: float
    awaited: float = NEVER  # a look stays for the FIC that will be in by then
    locked_at: float | None = None
    _empty: bool = False
    _quiet: bool = False  # the last frame came whole, and had no Trigger
    _early: bool = False  # it came before the awaited one
    _triggered: bool = False
    _group_begins: bool = False  # the next Trigger is the first of its group
    _no_own_set: bool = False
    _answered: bool = False  # FM or ISDB-T has said whether it has an alarm

    @property
    def order(self) -> Order:
        return Order(self.channel, self.role)

    @property
    def surveyed_by(self) -> float:
        return NEVER if self.locked_at is None else self.locked_at + SURVEY + 1e-4

    def hear(self, report: Report, now: float) -> None:
        if report.channel != self.channel:
            return
        self._empty = report.presence is Presence.EMPTY
        if report.locked and self.locked_at is None:
            self.locked_at = now
        self._answered |= bool(report.fm and report.fm.no_alarm)
        self._answered |= bool(report.isdb and report.isdb.wake is not None)
        if not report.fics:
            return
        whole = not report.lost_fibs
        self._quiet, self._early = whole, report.fics[-1].t < self.awaited - FRAME_SECONDS / 2
        for notice in report.notices:
            if isinstance(fig := notice.fig, EwsFig) and fig.phase is Phase.TRIGGER:
                # The ensemble's own set goes first (TS 104 089 clause 6.6.1).
                self._no_own_set |= self._group_begins and whole and fig.other_eid is not None
                self._group_begins = fig.last
                self._triggered, self._quiet = True, False
        self._group_begins = whole and (self._group_begins or self._quiet)

    def listened(self, now: float) -> float:
        return 0.0 if self.locked_at is None else now - self.locked_at

    def found_nothing(self, now: float) -> bool:
        patience = LOCKING if self.task is Task.LOOK else _NO_LOCK
        patience = _NO_WORD if is_uhf(self.channel) else patience
        return self._empty or (self.locked_at is None and now - self.since > patience)

    def heard_enough(self, now: float, is_judged: Callable[[str, float], bool]) -> bool:
        """`is_judged`: whether a channel has said since a time what message it has, if any."""
        listened = self.listened(now)
        if self.locked_at is None or is_uhf(self.channel):
            return self._answered or now - self.since > _GROUP
        if self.task is Task.PROBE:
            return True
        if self.task is Task.STAY:
            return listened > _RDS if is_fm(self.channel) else now >= self.surveyed_by
        if is_fm(self.channel):
            return self._answered or listened > _RDS
        if self._no_own_set or is_judged(self.channel, self.since) or listened > _GROUP:
            return True
        return self.task is Task.LOOK and (
            (self._quiet and not self._early) or (listened > _DAMAGED and not self._triggered)
        )

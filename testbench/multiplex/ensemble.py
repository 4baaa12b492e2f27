"""The description of an ensemble. Times are seconds from the start of its stream."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from testbench.audio.coding import Coding
from testbench.audio.pad import Caption
from testbench.audio.sound import Cue
from testbench.multiplex.area import CodedArea
from tuners.common.subchannel import Protection

CIF_SECONDS = 0.024
CIFS_IN_FRAME = 4  # of transmission mode I
FRAME_MS = 96

STAGES = (
    "L1Start",
    "L1Update",
    "L1Repeat",
    "L1Critical",
    "L2Start",
    "L2Update",
    "L2Repeat",
    "Test",
)


@dataclass(frozen=True)
class Span:
    start: float = 0.0
    stop: float = math.inf

    def __contains__(self, time: float) -> bool:
        return self.start <= time < self.stop


def during(spans: Iterable[Span], time: float) -> bool:
    for span in spans:  # noqa: SIM110 (asked for every frame, and a generator is much slower)
        if span.start <= time < span.stop:
            return True
    return False


@dataclass(frozen=True)
class Service:
    sid: int
    label: str
    subchannel: int
    sound: tuple[Cue, ...] = ()
    coding: Coding = Coding()  # noqa: RUF009 (frozen)
    protection: Protection = Protection("A", 3)  # noqa: RUF009 (frozen)
    start: int | None = None  # capacity units; None leaves it to the multiplexer
    links: tuple[int, ...] = ()  # SIds that carry the same programme
    captions: tuple[Caption, ...] = ()


@dataclass(frozen=True)
class Change:
    """All the services from a time on. The multiplexer announces it if the MCI differs."""

    at: float
    services: tuple[Service, ...]


@dataclass(frozen=True)
class Alert:
    """An alert on `subchannel`, or in the other ensemble `eid`. Phases last whole seconds."""

    at: int
    subchannel: int | None = None
    eid: int | None = None
    stage: str = "L1Start"
    incident: int = 0
    area: CodedArea = ()
    pre_trigger: int = 0
    trigger: int = 10
    sustain: int = 0
    end: int = 2

    @property
    def over(self) -> int:
        """When the message is over and the End phase begins."""
        return self.at + self.trigger + self.sustain

    @property
    def withdrawn(self) -> bool:
        """Whether only its Pre-trigger is sent."""
        return self.pre_trigger > 0 and self.over == self.at


@dataclass(frozen=True)
class ExtraFig:
    """A FIG given as bytes, header included, to be sent in every transmission frame."""

    span: Span
    data: bytes


@dataclass(frozen=True)
class Ensemble:
    eid: int
    label: str
    services: tuple[Service, ...]
    changes: tuple[Change, ...] = ()
    alerts: tuple[Alert, ...] = ()
    duration: float = 60.0  # of a file made of it; the multiplexer itself never stops
    clock: datetime = datetime(2025, 2, 1, 12)  # UTC at the start
    cif_count: int = 0  # at the start
    ecc: int = 0xE0
    alarm_flag: bool = False  # of FIG 0/0: alarm announcements are to be followed
    no_ews: tuple[Span, ...] = ()  # no FIG 0/15 at all
    fib_errors: tuple[Span, ...] = ()  # every FIB fails its CRC
    alert_fib_errors: tuple[Span, ...] = ()  # those that carry FIG 0/15 do
    sound_errors: tuple[Span, ...] = ()  # no sub-channel can be decoded
    extra_figs: tuple[ExtraFig, ...] = ()

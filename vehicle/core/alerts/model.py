"""The words of the rules: signals, messages and their copies."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto

from msgspec import Struct

from positioning import Area
from tuners.dab.fic.ews import EVERYONE, Phase, Stage
from vehicle.core.alerts.alert_set import AlertSet
from vehicle.core.alerts.systems import TRAITS, Traits
from vehicle.core.alerts.systems import Source as Source
from vehicle.core.heard import NEVER, Log

REPEAT = 1.3  # signalling that goes on comes round again within this (TS 104 089 clause 6.6.1)
STALE = 2 * REPEAT  # by then it has failed to come round twice
SILENCE = 5.0  # a message that is not signalled for so long has stopped
RESUME = 30.0  # and may resume for so long


class Identity(Struct, frozen=True):
    """What a Trigger calls its message. Two messages in a row may have the same."""

    source: Source
    carrier: int  # the EId, or PI code, of what carries it
    incident: int | None = None
    stage: Stage | None = None
    text_only: bool = False

    @property
    def traits(self) -> Traits:
        return TRAITS[self.source]


class Signal(Struct, frozen=True):
    """One piece of signalling of any warning system, in the terms of FIG 0/15."""

    t: float
    phase: Phase
    log: Log  # who sent it, and on which channel
    identity: Identity  # only a Trigger or Pre-trigger knows the incident and stage
    own: bool = True  # sent by the carrier itself, not by a relay
    ecc: int | None = None  # the carrier's, if known
    subchannel: int | None = None
    area: Area = EVERYONE
    first: bool = True  # C/N = 0: the first of its set
    to_come: int = 0  # NFF
    discard: bool = False  # P/D
    starts: float = NEVER  # for a Pre-trigger: when its Trigger is due
    barred: str | None = None  # why its own system's codes say that it is not for us
    lasts: float | None = None  # for a text that is sent only once: how long to show it
    text: str | None = None
    details: Mapping[str, object] = {}

    @property
    def channel(self) -> str:
        return self.log.channel


class Status(Enum):
    """What is known of a message's course."""

    RELAYED = auto()  # its carrier has not been heard to signal it
    TRIGGER = auto()
    SUSTAIN = auto()
    SILENT = auto()  # its carrier has been received for 5 s without it
    OVER = auto()


class Ending(Struct, frozen=True):
    reason: str
    at: float | None = None  # where in its sound to cut; None for at once


@dataclass(eq=False)
class Copy:
    """A message as one of its carrier's channels sends it. Channels may run seconds apart."""

    message: "Message" = field(repr=False)
    log: Log
    subchannel: int | None
    since: float  # the sub-channel's sound is the message's from then on
    carried: float  # the latest signal of it
    status: Status = Status.RELAYED
    trigger_over: float | None = None

    @property
    def sound(self) -> tuple[Log, int] | None:
        return None if self.subchannel is None else (self.log, self.subchannel)


@dataclass(eq=False)
class Message:
    """One broadcast, from its first Trigger to its end."""

    opening: Signal  # the first that was heard of it
    latest: Signal  # its carrier's latest Trigger, whose text and details may grow
    heard: float  # the latest signal from anywhere
    area: AlertSet = field(default_factory=AlertSet)
    copies: list[Copy] = field(default_factory=list)
    in_use: Copy | None = None  # the copy that is played, and that speaks for the others
    relays: dict[Log, float] = field(default_factory=dict)  # who relayed it, and when last
    ending: Ending | None = None

    @property
    def identity(self) -> Identity:
        return self.opening.identity

    @property
    def ecc(self) -> int | None:
        return self.in_use.log.ecc if self.in_use else self.opening.ecc

    @property
    def status(self) -> Status:
        return Status.OVER if self.ending else self.in_use.status if self.in_use else Status.RELAYED

    @property
    def channel(self) -> str | None:
        return self.in_use.log.channel if self.in_use else None

    @property
    def sound(self) -> tuple[Log, int] | None:
        return self.in_use.sound if self.in_use else None

    @property
    def carried(self) -> float:
        return self.in_use.carried if self.in_use else NEVER

    def is_carried_by(self, signal: Signal) -> bool:
        """Whether the signal is about the same ensemble. An ECC not yet heard may be the same."""
        ours, theirs = self.identity, signal.identity
        abroad = None not in (self.ecc, signal.ecc) and self.ecc != signal.ecc
        return (ours.source, ours.carrier) == (theirs.source, theirs.carrier) and not abroad


class Switch(Struct, frozen=True):
    """A message starts to be presented, its sound from `begin`; or with an `ending` it stops."""

    message: Message
    ending: Ending | None = None
    begin: float = NEVER

"""The words of the rules: sources, signals and messages."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, StrEnum, auto

from msgspec import Struct

from positioning import Area
from tuners.dab.fic.ews import EVERYONE, Phase, Stage
from vehicle.core.alerts.alert_set import AlertSet
from vehicle.core.tuning_memory import NEVER

SILENCE = 5.0  # a message that is not signalled for so long has stopped
RESUME = 30.0  # and may resume for so long
REPEAT = 1.3  # signalling that goes on comes round again within this (clause 6.6.1)


class Source(StrEnum):
    EWS = "ews"
    DAB_ALARM = "dab_alarm"
    RDS = "rds"
    FSK = "fsk"
    AEAS = "aeas"
    ISDB = "isdb"


class Identity(Struct, frozen=True):
    """What a Trigger calls its message. Two messages in a row may have the same."""

    source: Source
    carrier: int  # the EId, or PI code, of what carries it
    incident: int | None = None
    stage: Stage | None = None
    text_only: bool = False

    @property
    def rank(self) -> int:
        """A lower rank pre-empts a higher one."""
        return 2 if self.text_only else 0 if self.source is Source.EWS else 1

    def shares_carrier(self, other: "Identity") -> bool:
        return (self.source, self.carrier) == (other.source, other.carrier)


class Signal(Struct, frozen=True):
    """One piece of signalling of any warning system, in the terms of FIG 0/15."""

    t: float
    phase: Phase
    channel: str  # where it was heard
    identity: Identity  # only a Trigger or Pre-trigger knows the incident and stage
    own: bool = True  # sent by the carrier itself, not by a relay
    subchannel: int | None = None
    area: Area = EVERYONE
    first: bool = True  # C/N = 0: the first of its set; in other phases, that a group is on air
    to_come: int = 0  # NFF
    last: bool = True  # it ends its channel's group of Triggers
    discard: bool = False  # P/D
    starts: float = NEVER  # for a Pre-trigger: when its Trigger is due
    barred: str | None = None  # why its own system's codes say that it is not for us
    lasts: float | None = None  # for a text that is sent only once: how long to show it
    text: str | None = None
    details: Mapping[str, object] = {}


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
class Message:
    """One broadcast, from its first Trigger to its end."""

    opening: Signal  # the first that was heard of it
    status: Status = Status.RELAYED
    area: AlertSet = field(default_factory=AlertSet)
    own: Signal | None = None  # the first from its carrier: this says where and when its sound is
    latest: Signal | None = None  # its carrier's latest Trigger, whose text and details may grow
    copy_of: "Message | None" = None  # one ensemble may be on several channels
    heard: float = NEVER  # the latest signal from anywhere
    carried: float = NEVER  # the latest from its carrier
    silence: float = 0.0  # seconds for which its carrier has been received since then
    regained: float = NEVER  # the latest Trigger after a long gap: it may be a like message's first
    held_up: float = NEVER  # until then its carrier had no tuner, or was busy with relays
    trigger_over: float | None = None  # when its carrier showed that the Trigger phase had ended
    relays: dict[str, bool] = field(default_factory=dict)  # and whether each still relays it
    ending: Ending | None = None

    @property
    def identity(self) -> Identity:
        return self.opening.identity

    @property
    def original(self) -> "Message":
        return self.copy_of or self

    @property
    def channel(self) -> str | None:
        return self.own.channel if self.own else None

    @property
    def sound(self) -> tuple[str, int] | None:
        """Its channel and sub-channel, once its carrier has named them."""
        own = self.own
        return None if own is None or own.subchannel is None else (own.channel, own.subchannel)

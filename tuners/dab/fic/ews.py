"""FIG 0/15, the Emergency Warning System (TS 104 089 annex E)."""

from contextlib import suppress
from enum import Enum

from msgspec import Struct

from positioning import Area, LocationCode
from tuners.dab.fic.fields import Fields


class Phase(Enum):
    PRE_TRIGGER = 0
    TRIGGER = 1
    SUSTAIN = 2
    END = 3
    HEARTBEAT = 4  # the form without a phase field


class Stage(Enum):
    """The names are those of the event log."""

    L1Start = 0
    L1Update = 1
    L1Repeat = 2
    L1Critical = 3
    L2Start = 4
    L2Update = 5
    L2Repeat = 6
    Test = 7


EVERYONE = Area(())


class EwsFig(Struct, frozen=True):
    phase: Phase
    cn: bool = False
    discard: bool = False  # P/D: set in seconds 30 to 59
    subchannel: int | None = None  # for an alert in this ensemble
    other_eid: int | None = None  # for an alert in another
    last: bool = False
    stage: Stage | None = None
    incident: int | None = None
    nff: int = 0
    area: Area = EVERYONE
    start_second: int | None = None  # of a Pre-trigger

    @property
    def closes_group(self) -> bool:
        """Whether a receiver that has listened up to here has heard all current Triggers."""
        if self.phase is Phase.TRIGGER:
            return self.last
        return self.phase is Phase.HEARTBEAT or (self.phase is not Phase.PRE_TRIGGER and self.cn)


def parse_ews(fields: Fields, cn: bool, oe: bool, pd: bool) -> EwsFig:
    if not fields and not oe:
        return EwsFig(Phase.HEARTBEAT, cn, pd)
    subchannel = other_eid = None
    if oe:
        phase, other_eid = Phase.TRIGGER, fields.take(16)
    else:
        phase, subchannel = Phase(fields.take(2)), fields.take(6)
    if phase in (Phase.SUSTAIN, Phase.END):
        return EwsFig(phase, cn, pd, subchannel)
    second = None
    if phase is Phase.PRE_TRIGGER:
        second = fields.take(8) % 64 % 63  # after two reserved bits; 63 stands for second 0
    last, stage, incident = fields.flag(), Stage(fields.take(3)), fields.take(4)
    nff, area = _location_codes(fields)
    return EwsFig(phase, cn, pd, subchannel, other_eid, last, stage, incident, nff, area, second)


def _location_codes(fields: Fields) -> tuple[int, Area]:
    if not fields:
        return 0, EVERYONE
    whole: list[tuple[int, list[LocationCode]]] = []
    with suppress(ValueError):  # bytes after the last whole code must not hide the codes before
        while fields:
            whole.append(_location_code(fields))
    cells = tuple(cell for _, cells in whole for cell in cells)
    if not cells:
        raise ValueError("an area of no valid cell would be taken for everyone")
    return whole[0][0], Area(cells)


def _location_code(fields: Fields) -> tuple[int, list[LocationCode]]:
    """NFF, and the cells that one code stands for."""
    nff, zone, sub_coded, more = fields.take(2), fields.take(6), fields.flag(), fields.take(3)
    stem = f"{fields.take(4 * (more + 1)):0{more + 1}X}"
    fields.take(4 * (more % 2))
    mask = fields.take(16) if sub_coded else 0
    cells = []
    for ending in [f"{i:X}" for i in range(16) if mask >> i & 1] if sub_coded else [""]:
        with suppress(ValueError):  # a cell that is nowhere must not hide the cells beside it
            cells.append(LocationCode(zone, stem + ending))
    return nff, cells

"""The warning systems, and all that the rules treat differently between them."""

from enum import StrEnum
from typing import NamedTuple


class Source(StrEnum):
    EWS = "ews"
    DAB_ALARM = "dab_alarm"
    RDS = "rds"
    FSK = "fsk"
    AEAS = "aeas"
    ISDB = "isdb"


class Traits(NamedTuple):
    rank: int  # a spoken alert pre-empts one of a higher rank, and any text
    on_dab: bool  # its carrier is an ensemble, known by EId; otherwise a station
    has_phases: bool  # it has FIG 0/15's groups and heartbeats, so the log can speak for it
    text_wakes: bool  # its text wakes a sleeping radio
    dismissed_until_clear: bool  # it has no incidents, but a station says when all is clear


# fmt: off
TRAITS = {
    #                        rank  on_dab  has_phases  text_wakes  dismissed_until_clear
    Source.EWS:       Traits(0,    True,   True,       False,      False),
    Source.DAB_ALARM: Traits(1,    True,   False,      False,      False),
    Source.AEAS:      Traits(1,    True,   False,      False,      False),
    Source.RDS:       Traits(1,    False,  False,      False,      True),
    Source.FSK:       Traits(1,    False,  False,      False,      False),
    Source.ISDB:      Traits(1,    False,  False,      True,       False),
}
# fmt: on

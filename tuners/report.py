"""What a tuner tells the planner at each tick."""

from msgspec import Struct

from tuners.common.ensemble import Ensemble
from tuners.common.presence import Presence
from tuners.dab.channel_decoder import FicHeard
from tuners.dab.fic.decoder import Notice
from tuners.fm.facts import FmReport
from tuners.isdb.facts import IsdbReport

__all__ = ["FicHeard", "Report"]


class Report(Struct, frozen=True):
    channel: str | None = None
    fault: str | None = None
    presence: Presence = Presence.UNKNOWN
    ensemble: Ensemble | None = None  # as heard since tuning
    locked: bool = False  # good FIBs are coming
    quality: float = 0.0  # the share of good FIBs lately
    snr_db: float | None = None
    clock: float | None = None  # the ensemble's UTC minus signal time
    notices: tuple[Notice, ...] = ()
    fibs_bad: int = 0  # since tuning
    cif_origin: float | None = None  # a signal time at which the CIF count was 0
    fm: FmReport | None = None
    fics: tuple[FicHeard, ...] = ()  # since the last report
    interference: tuple[str, ...] = ()  # of "impulses", "spurs" and "overload"
    enough_alone: bool = False  # this aerial by itself would have kept the sound clean lately
    isdb: IsdbReport | None = None

    @property
    def lost_fibs(self) -> bool:
        """Whether any FIB since the last report could not be read."""
        return any(fic.bad for fic in self.fics)

"""Gathers the FIGs of one stay on one channel into an Ensemble, and passes on the urgent ones."""

from collections.abc import Sequence

from msgspec import Struct

from tuners.common.announcements import Cluster
from tuners.common.ensemble import Component, Ensemble, Service
from tuners.dab.fic import figs
from tuners.dab.fic.ews import EwsFig
from tuners.dab.fic.following import Following, FrequencyInformation, Linkage, OtherEnsembleService
from tuners.dab.fic.labels import ENSEMBLE, Label, Labels, LabelSegment
from tuners.dab.fic.multiplex import MAX_SERVICES, Multiplex
from tuners.dab.link import CIF_SECONDS

_FIBS_PER_CIF = 3
_MAX_EARLY_FIGS = 64

Urgent = EwsFig | figs.Announcement | figs.OtherEnsembleAnnouncement | figs.EmergencyData
_Organisation = figs.SubchannelOrganisation | figs.ServiceOrganisation


class Notice(Struct, frozen=True):
    """A FIG that may concern a warning or an announcement, and the ensemble that sent it."""

    t: float
    eid: int
    fig: Urgent


def carry_clock(clock: float | None, then: float | None, origin: float) -> float | None:
    """Keep an ensemble's clock true by its CIF count, whose origin was `then` when it was set.

    A small slip is our crystal's. After a large one, only FIG 0/10 can tell the time.
    """
    if clock is None or then is None:
        return clock
    period = 5000 * CIF_SECONDS
    slip = (origin - then + period / 2) % period - period / 2
    return clock - slip if abs(slip) < 0.5 else None


class FicDecoder:
    def __init__(self) -> None:
        self.fibs_ok = self.fibs_bad = 0
        self._early: list[tuple[figs.Fig, float]] = []
        self._begin(None)

    def _begin(self, eid: int | None) -> None:
        self.eid = eid
        self.multiplex = Multiplex()
        self.clock: float | None = None  # the ensemble's UTC minus signal time
        self.cif_origin: float | None = None  # a signal time at which the CIF count was 0
        self._alarms = False
        self._country: figs.Country | None = None
        self._configuration: figs.Configuration | None = None
        self._reconfigure_at: float | None = None
        self._labels = Labels()
        self._applications: dict[int, tuple[int, ...]] = {}
        self._components: dict[tuple[int, int], int] = {}  # SCIdS by SId and sub-channel
        self._clusters: dict[tuple[int, bool], tuple[Cluster, ...]] = {}  # own, other ensembles
        self._following = Following()
        self._snapshot: Ensemble | None = None
        self._snapshot_changes = 0

    def push(self, t: float, fibs: Sequence[bytes]) -> list[Notice]:
        notices: list[Notice] = []
        read = list(map(figs.parse_fib, fibs))
        bad = read.count(None)
        self.fibs_bad += bad
        self.fibs_ok += len(read) - bad
        self.multiplex.count_fibs(len(read) - bad)
        for index, parsed in enumerate(read):
            if parsed or self._reconfigure_at is not None:
                cif_t = t + index // _FIBS_PER_CIF * CIF_SECONDS
                due = self._reconfigure_at
                if due is not None and cif_t > due - CIF_SECONDS / 2:
                    self.multiplex.reconfigure(due)
                    self._reconfigure_at = None
                for fig in parsed or ():
                    self._hear(fig, cif_t, notices)
        return notices

    @property
    def ensemble(self) -> Ensemble | None:
        """The same object for as long as nothing changes; None until FIG 0/0 has been heard."""
        if self.eid is None:
            return None
        if self._snapshot is None or self._snapshot_changes != self.multiplex.changes:
            self._snapshot_changes = self.multiplex.changes
            counted = (self._configuration.services or 64) if self._configuration else None
            self._snapshot = Ensemble(
                self.eid,
                self._labels.plain.get(ENSEMBLE),
                tuple(self._service(sid) for sid in sorted(self.multiplex.services)),
                frozenset(self.multiplex.subchannels),
                self._alarms,
                self._country.ecc if self._country else None,
                None if counted is None else len(self.multiplex.services) >= counted,
                self._labels.extended.get(ENSEMBLE),
                frozenset(self._following.channels),
                frozenset(self._following.services),
            )
        return self._snapshot

    def _service(self, sid: int) -> Service:
        # The P/S flag marks the main component; some broadcasters' SCIdS does not.
        audio, labels = self.multiplex.services[sid], self._labels
        main = next((component.subchannel for component in audio if component.primary), None)
        secondary = tuple(c.subchannel for c in audio if c.subchannel != main)
        places = {self._components.get((sid, number), 0): number for number in secondary}
        ecc = dict(self._country.foreign).get(sid, self._country.ecc) if self._country else None
        return Service(
            sid,
            labels.plain.get((sid, 0)),
            main,
            secondary,
            self._following.linked(sid, ecc),
            self._applications.get(sid, ()),
            labels.extended.get((sid, 0)),
            tuple(
                Component(n, places[n], labels.plain.get((sid, n)), labels.extended.get((sid, n)))
                for n in sorted(places)
                if n
            ),
            ecc,
            self._clusters.get((sid, False), ()) + self._clusters.get((sid, True), ()),
        )

    def _hear(self, fig: figs.Fig, t: float, notices: list[Notice]) -> None:
        if type(fig) is figs.EnsembleInformation:
            self._hear_ensemble(fig, t)
            early, self._early = self._early, []
            for held, held_t in early:
                self._hear(held, held_t, notices)
        elif self.eid is None:  # nothing is credited to an ensemble before it has named itself
            self._early = [*self._early[1 - _MAX_EARLY_FIGS :], (fig, t)]
        elif isinstance(fig, _Organisation):
            self.multiplex.hear(fig)
        elif isinstance(fig, Urgent):
            notices.append(Notice(t, self.eid, fig))
        elif self._hear_information(fig, t):
            self._snapshot = None

    def _hear_ensemble(self, fig: figs.EnsembleInformation, t: float) -> None:
        if fig.eid != self.eid:
            self._begin(fig.eid)
        origin = t - fig.cif_count * CIF_SECONDS
        self.clock, self.cif_origin = carry_clock(self.clock, self.cif_origin, origin), origin
        if fig.alarms != self._alarms:
            self._alarms, self._snapshot = fig.alarms, None
        ahead = 0 if fig.occurrence is None else (fig.occurrence - fig.cif_count) % 250
        if ahead:
            self._reconfigure_at = t + ahead * CIF_SECONDS

    def _hear_information(self, fig: figs.Fig, t: float) -> bool:
        """Return whether the ensemble has changed. The most frequent FIGs come first."""
        match fig:
            case Label():
                return self._labels.hear(fig, self.multiplex.services)
            case figs.UserApplications() if fig.sid in self.multiplex.services:
                known = self._applications.get(fig.sid, ())
                if not set(fig.types) <= set(known) and len(known) < MAX_SERVICES:
                    self._applications[fig.sid] = tuple(sorted({*known, *fig.types}))
                    return True
            case figs.Configuration() if fig != self._configuration:
                if self._configuration is not None:
                    self.multiplex.doubt()
                self._configuration = fig
                return True
            case figs.DateTime() if fig.precise:
                self.clock = fig.utc - t
            case figs.Country() if fig != self._country:
                self._country = fig
                return True
            case figs.ComponentDefinition():
                return self._hear_component(fig)
            case figs.AnnouncementSupport():
                return self._hear_support(fig)
            case LabelSegment():
                return self._labels.hear_segment(fig, self.multiplex.services)
            case Linkage():
                return self._following.hear_linkage(fig)
            case FrequencyInformation():
                return self._following.hear_frequencies(fig)
            case OtherEnsembleService():
                return self._following.hear_service(fig)
        return False

    def _hear_component(self, fig: figs.ComponentDefinition) -> bool:
        if self._components.get((fig.sid, fig.subchannel)) == fig.scids:
            return False
        if len(self._components) > 2 * MAX_SERVICES:
            self._components.clear()  # those that are real come round again
        self._components[fig.sid, fig.subchannel] = fig.scids
        return True

    def _hear_support(self, fig: figs.AnnouncementSupport) -> bool:
        if self._clusters.get((fig.sid, fig.other_ensembles)) == fig.clusters:
            return False
        if len(self._clusters) > 2 * MAX_SERVICES:
            self._clusters.clear()
        self._clusters[fig.sid, fig.other_ensembles] = fig.clusters
        return True

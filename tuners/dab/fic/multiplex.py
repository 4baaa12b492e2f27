"""The multiplex configuration, followed through reconfigurations (EN 300 401 clause 6.5)."""

from tuners.common.ensemble import Carriage
from tuners.common.subchannel import Subchannel
from tuners.dab.fic.figs import AudioComponent, ServiceOrganisation, SubchannelOrganisation

MAX_SERVICES = 128  # FIG 0/7 can count 63
# Nothing signals that a service has gone; it is just no longer mentioned. Ages are counted in
# good FIBs, 125 to the second, so that a fade makes nothing expire.
_LIFETIME = 1250
_LIFETIME_AFTER_CHANGE = 190


class Multiplex:
    def __init__(self) -> None:
        self.subchannels: dict[int, Subchannel] = {}
        self.services: dict[int, tuple[AudioComponent, ...]] = {}
        self.changes = 0  # grows whenever either of those does
        self._fibs = 0
        self._next_expiry = _LIFETIME  # nothing expires sooner
        self._subchannel_expiry: dict[int, int] = {}
        self._service_expiry: dict[int, int] = {}
        self._upcoming: dict[tuple[bool, int], SubchannelOrganisation | ServiceOrganisation] = {}
        self._carriages: dict[int, Carriage] | None = None
        self._former: dict[int, Carriage] = {}
        self.changed_at = float("-inf")  # the last reconfiguration

    def count_fibs(self, good: int) -> None:
        self._fibs += good
        if self._fibs < self._next_expiry:
            return
        for number, expiry in list(self._subchannel_expiry.items()):
            if expiry < self._fibs:
                self._drop_subchannel(number)
        for sid, expiry in list(self._service_expiry.items()):
            if expiry < self._fibs:
                del self.services[sid], self._service_expiry[sid]
                self._changed()
        expiries = (*self._subchannel_expiry.values(), *self._service_expiry.values())
        self._next_expiry = min(expiries, default=self._fibs + _LIFETIME)

    def hear(self, fig: SubchannelOrganisation | ServiceOrganisation) -> None:
        if not fig.upcoming:
            self._apply(fig)
        elif isinstance(fig, SubchannelOrganisation):
            self._upcoming[False, fig.subchannel.id] = fig
        elif len(self._upcoming) < 2 * MAX_SERVICES:
            self._upcoming[True, fig.sid] = fig

    def reconfigure(self, t: float) -> None:
        """The announced configuration holds from the CIF that begins at `t`."""
        self._former, self.changed_at = self._current(), t
        self.doubt()
        for fig in self._upcoming.values():
            self._apply(fig)
        self._upcoming.clear()

    def doubt(self) -> None:
        """The configuration has changed: forget soon whatever is not said again."""
        self._next_expiry = soon = self._fibs + _LIFETIME_AFTER_CHANGE
        self._subchannel_expiry = dict.fromkeys(self.subchannels, soon)
        self._service_expiry = dict.fromkeys(self.services, soon)

    def carriage(self, subchannel: int, t: float) -> Carriage | None:
        """A sub-channel as it was in the CIF that began at `t`."""
        earlier = t < self.changed_at - 0.012  # half a CIF, for the sample clock's error
        return (self._former if earlier else self._current()).get(subchannel)

    def _apply(self, fig: SubchannelOrganisation | ServiceOrganisation) -> None:
        if isinstance(fig, ServiceOrganisation):
            if fig.sid in self.services or len(self.services) < MAX_SERVICES:
                self._service_expiry[fig.sid] = self._fibs + _LIFETIME
                if self.services.get(fig.sid) != fig.audio:
                    self.services.pop(fig.sid, None)  # the latest word on a sub-channel wins
                    self.services[fig.sid] = fig.audio
                    self._changed()
            return
        new = fig.subchannel
        if self.subchannels.get(new.id) != new:
            for old in list(self.subchannels.values()):
                if old.start < new.start + new.size and new.start < old.start + old.size:
                    self._drop_subchannel(old.id)
            self.subchannels[new.id] = new
            self._changed()
        self._subchannel_expiry[new.id] = self._fibs + _LIFETIME

    def _drop_subchannel(self, number: int) -> None:
        del self.subchannels[number], self._subchannel_expiry[number]
        self._changed()

    def _changed(self) -> None:
        self.changes += 1
        self._carriages = None

    def _current(self) -> dict[int, Carriage]:
        if self._carriages is None:
            coding = {c.subchannel: c.dab_plus for audio in self.services.values() for c in audio}
            self._carriages = {n: Carriage(s, coding.get(n)) for n, s in self.subchannels.items()}
        return self._carriages

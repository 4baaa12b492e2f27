"""What is known of an ensemble at one moment."""

from msgspec import Struct
from msgspec.structs import replace

from tuners.common.announcements import Cluster
from tuners.common.subchannel import Subchannel

SLIDESHOW = 0x002  # TS 101 756 table 16
MAX_PAIRS = 512  # in each of an ensemble's two lists about other ensembles


class Component(Struct, frozen=True):
    """A secondary audio component that FIG 0/8 has identified."""

    scids: int  # its number within the service, which outlasts a change of sub-channel
    subchannel: int
    label: str | None = None
    extended_label: str | None = None


class Service(Struct, frozen=True):
    sid: int
    label: str | None = None  # from FIG 1
    subchannel: int | None = None  # of its main audio component; None if data or scrambled
    secondary: tuple[int, ...] = ()  # sub-channels of its other audio components
    # Hard-linked SIds and PI codes, once FIG 0/6 has told. A foreign one has its ECC on top.
    linked: tuple[int, ...] | None = None
    applications: tuple[int, ...] = ()
    extended_label: str | None = None  # from FIG 2, in any script
    components: tuple[Component, ...] = ()
    ecc: int | None = None  # an SId is unique only together with this
    clusters: tuple[Cluster, ...] = ()  # from FIG 0/18 and 0/25

    def same_programme(self, other: "Service") -> bool:
        """Whether the two are one service, or hard-linked (TS 103 176 clause 5)."""
        for ours in (self.sid, *(self.linked or ())):
            for theirs in (other.sid, *(other.linked or ())):
                if ours & 0xFFFF == theirs & 0xFFFF and self._same_id(ours, other, theirs):
                    return True
        return False

    def _same_id(self, ours: int, other: "Service", theirs: int) -> bool:
        our_ecc, their_ecc = ours >> 16 or self.ecc, theirs >> 16 or other.ecc
        if our_ecc and their_ecc:
            return our_ecc == their_ecc
        # One side has not named its country, as is usual on FM, and is taken to be at home. So a
        # foreign id fits it only if the id's first digit is not that of the home country too.
        return all(
            not number >> 16 or (number ^ home) & 0xF000
            for number, home in ((ours, self.sid), (theirs, other.sid))
        )

    def completed_by(self, old: "Service") -> "Service":
        """With whatever a short stay has not heard taken from an earlier one."""
        components = {c.scids: c for c in old.components if c.subchannel in self.secondary}
        for new in self.components:
            before = next((c for c in old.components if c.scids == new.scids), new)
            components = {n: c for n, c in components.items() if c.subchannel != new.subchannel}
            components[new.scids] = replace(
                new,
                label=new.label or before.label,
                extended_label=new.extended_label or before.extended_label,
            )
        return replace(
            self,
            label=self.label or old.label,
            linked=old.linked if self.linked is None else self.linked,
            applications=self.applications or old.applications,
            extended_label=self.extended_label or old.extended_label,
            components=tuple(components[scids] for scids in sorted(components)),
            ecc=self.ecc or old.ecc,
            clusters=self.clusters or old.clusters,
        )


class Carriage(Struct, frozen=True):
    """How a sub-channel's sound is to be decoded."""

    subchannel: Subchannel
    dab_plus: bool | None  # None until FIG 0/2 has told


class Ensemble(Struct, frozen=True):
    eid: int
    label: str | None = None
    services: tuple[Service, ...] = ()
    subchannels: frozenset[int] = frozenset()
    alarms: bool = False  # the Al flag: alarm announcements may interrupt
    ecc: int | None = None
    complete: bool | None = None  # whether all the services that FIG 0/7 counts are here
    extended_label: str | None = None
    # Where to look first. They may be out of reach, and the lists need not be whole.
    other_channels: frozenset[tuple[int, str]] = frozenset()  # EId and channel, from FIG 0/21
    other_services: frozenset[tuple[int, int]] = frozenset()  # SId and EId, from FIG 0/24

    def service(self, sid: int) -> Service | None:
        return next((service for service in self.services if service.sid == sid), None)

    def service_in(self, subchannel: int) -> Service | None:
        """The service whose sound is in a sub-channel."""
        main = (s for s in self.services if s.subchannel == subchannel)
        other = (s for s in self.services if subchannel in s.secondary)
        return next(main, None) or next(other, None)

    def channels_of(self, eid: int) -> list[str]:
        """Where this ensemble says that another is, or that it is itself as well."""
        return sorted(channel for other, channel in self.other_channels if other == eid)

    def ensembles_with(self, sid: int) -> list[int]:
        """The other ensembles that this one says carry a service."""
        return sorted(eid for other, eid in self.other_services if other == sid and eid != self.eid)

    def completed_by(self, old: "Ensemble") -> "Ensemble":
        """With whatever a short stay has not heard taken from an earlier one, services apart."""
        channels = self.other_channels | old.other_channels
        services = self.other_services | old.other_services
        return replace(
            self,
            label=self.label or old.label,
            ecc=self.ecc or old.ecc,
            extended_label=self.extended_label or old.extended_label,
            other_channels=channels if len(channels) <= MAX_PAIRS else self.other_channels,
            other_services=services if len(services) <= MAX_PAIRS else self.other_services,
        )

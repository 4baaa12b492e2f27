"""The service list: what can be played, under which id, and which of it a name means."""

import re
from collections.abc import Iterator
from contextlib import suppress

from msgspec import Struct
from msgspec.structs import replace

from tuners.channels import BAND_III, is_fm, parse_channel
from tuners.common.ensemble import Service
from vehicle.core.audibility import Key
from vehicle.core.planning import names
from vehicle.core.tuning_memory import Band, Channel, promise

_ID = re.compile(r"(?:0x)?([0-9a-f]{4})(?:\.([0-9]{1,2}))?(?:@(\w+))?")


class Choice(Struct, frozen=True):
    channel: str
    sid: int
    label: str | None = None
    linked: tuple[int, ...] = ()
    component: int = 0  # the SCIdS of a secondary component
    ecc: int | None = None


class Listed(Struct, frozen=True):
    """One service, or secondary component, on one channel. Its copies have the same `id`."""

    id: str
    label: str | None
    extended_label: str | None
    channel: Channel
    service: Service
    subchannel: int
    component: int = 0

    @property
    def key(self) -> Key:
        return self.channel.log, self.subchannel

    @property
    def choice(self) -> Choice:
        service = self.service
        linked = service.linked or ()
        return Choice(
            self.channel.name, service.sid, self.label, linked, self.component, service.ecc
        )

    def is_choice(self, choice: Choice) -> bool:
        ours = (self.channel.name, self.service.sid, self.component)
        abroad = len({self.service.ecc, choice.ecc} - {None}) > 1  # an SId is reused there
        return ours == (choice.channel, choice.sid, choice.component) and not abroad


def listing(band: Band) -> list[Listed]:
    """All audio in tuning memory, the most promising channels first.

    An id is the SId, with `.SCIdS` for a secondary component; on FM it is the frequency. Where
    ensembles use one SId under different labels, all but the first add `@CHANNEL`.
    """
    stations = sorted(band.stations(), key=lambda p: (not p[0].in_reach, p[0].fm, promise(p[0])))
    found = [
        e for c, s in stations for service in s.ensemble.services for e in _entries(c, service)
    ]
    homes: dict[str, dict[str, str]] = {}  # for each id, the first channel of each label
    for entry in sorted(
        found, key=lambda e: (not e.channel.in_reach, BAND_III.get(e.channel.name, 0))
    ):
        if entry.label:
            homes.setdefault(entry.id, {}).setdefault(entry.label, entry.channel.name)
    return [
        replace(entry, id=f"{entry.id}@{homes[entry.id][entry.label]}")
        if entry.label and entry.label != next(iter(homes[entry.id]))
        else entry
        for entry in found
    ]


def _entries(channel: Channel, service: Service) -> Iterator[Listed]:
    sid, extended = f"{service.sid:04X}", service.extended_label
    if channel.fm and service.subchannel is not None:
        label = service.label or f"{channel.name} MHz"
        yield Listed(channel.name, label, None, channel, service, service.subchannel)
    elif service.subchannel is not None:
        yield Listed(sid, service.label or extended, extended, channel, service, service.subchannel)
    for part in service.components:
        labels = part.label or part.extended_label, part.extended_label
        yield Listed(f"{sid}.{part.scids}", *labels, channel, service, part.subchannel, part.scids)


def find(band: Band, query: str) -> Listed | None:
    """Look for a label, an id, a PI code in hexadecimal, or an FM frequency. DAB comes first."""
    entries = listing(band)
    labelled = [(label, e) for e in entries for label in (e.label, e.extended_label)]
    labelled += [(e.channel.ps, e) for e in entries if not e.service.label]
    exact = [entry for label, entry in labelled if names.is_exact(query, label)]
    found = exact or _with_id(entries, query) or names.matching(query, labelled)
    if not found and band.has_fm:
        with suppress(ValueError):
            if is_fm(name := parse_channel(query)):
                channel = band.expect(name)
                found = [entry for entry in listing(band) if entry.channel is channel]
    return found[0] if found else None


def _with_id(entries: list[Listed], query: str) -> list[Listed]:
    if not (parts := _ID.fullmatch(query.strip().lower())):
        return []
    number, component, channel = int(parts[1], 16), int(parts[2] or 0), (parts[3] or "").upper()
    same = [e for e in entries if (e.service.sid, e.component) == (number, component)]
    if channel:
        ids = {entry.id for entry in same if entry.channel.name == channel}
        return [entry for entry in same if entry.id in ids]
    by_pi = [e for e in entries if e.channel.fm and e.service.linked == (number,) and not component]
    return [entry for entry in same if "@" not in entry.id] + by_pi


def not_found(band: Band, query: str) -> str:
    """The end of a message about a name that `find` does not know."""
    labels = (label for entry in listing(band) for label in (entry.label, entry.extended_label))
    nearest = names.nearest(query, labels)
    return f"; did you mean {nearest!r}?" if nearest else ""

"""One FIB in, its FIGs out as small immutable facts. Clauses are those of EN 300 401."""

import struct
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache

from msgspec import Struct
from msgspec.structs import replace

from tuners.common.announcements import Cluster
from tuners.common.subchannel import Subchannel
from tuners.crc import crc_ok
from tuners.dab.fic import following, labels
from tuners.dab.fic.ews import EwsFig, parse_ews
from tuners.dab.fic.fields import Fields
from tuners.dab.msc.puncturing import long_form, short_form

FIB_BYTES = 32
_FIG_0_0 = b"\x05\x00"  # how it begins while no reconfiguration is announced
_MJD_1970 = 40_587
_ASCTY_MP2, _ASCTY_DAB_PLUS = 0, 63


class EnsembleInformation(Struct, frozen=True):  # FIG 0/0, clause 6.4.1
    eid: int
    alarms: bool
    cif_count: int
    occurrence: int | None  # lower part of the CIF count at which the next configuration begins


class SubchannelOrganisation(Struct, frozen=True):  # FIG 0/1, clause 6.2.1
    upcoming: bool
    subchannel: Subchannel


class AudioComponent(Struct, frozen=True):
    subchannel: int
    dab_plus: bool
    primary: bool


class ServiceOrganisation(Struct, frozen=True):  # FIG 0/2, clause 6.3.1
    upcoming: bool
    sid: int
    audio: tuple[AudioComponent, ...]  # only those that we can play


class ComponentDefinition(Struct, frozen=True):  # FIG 0/8, clause 6.3.5
    """Only of secondary components in a sub-channel."""

    sid: int
    scids: int
    subchannel: int


class Configuration(Struct, frozen=True):  # FIG 0/7, clause 6.4.2
    services: int
    count: int


class Country(Struct, frozen=True):  # FIG 0/9, clause 8.1.3.2
    ecc: int
    local_offset_minutes: int
    foreign: tuple[tuple[int, int], ...] = ()  # SId and ECC of the services from other countries


class DateTime(Struct, frozen=True):  # FIG 0/10, clause 8.1.3.1
    utc: float  # seconds since 1970
    precise: bool  # the long form; the short one gives only the minute


class UserApplications(Struct, frozen=True):  # FIG 0/13, clause 6.3.6
    sid: int
    types: tuple[int, ...]


class AnnouncementSupport(Struct, frozen=True):  # FIG 0/18 and 0/25, clauses 8.1.6.1 and 8.1.6.3
    sid: int
    other_ensembles: bool
    clusters: tuple[Cluster, ...]


class Announcement(Struct, frozen=True):  # FIG 0/19, clause 8.1.6.2
    cluster: int
    flags: int
    subchannel: int


class OtherEnsembleAnnouncement(Struct, frozen=True):  # FIG 0/26, clause 8.1.6.4
    cluster: int
    flags: int
    target: int  # for an alarm, the EId of the ensemble that carries it; otherwise an SId
    scids: int = 0


class EmergencyData(Struct, frozen=True):  # FIG 5/2, whose content is national
    data: bytes  # the whole type 5 field


Fig = (
    EnsembleInformation
    | SubchannelOrganisation
    | ServiceOrganisation
    | ComponentDefinition
    | following.Linkage
    | following.FrequencyInformation
    | following.OtherEnsembleService
    | Configuration
    | Country
    | DateTime
    | UserApplications
    | EwsFig
    | AnnouncementSupport
    | Announcement
    | OtherEnsembleAnnouncement
    | labels.Label
    | labels.LabelSegment
    | EmergencyData
)


@lru_cache(maxsize=1024)  # most FIBs come round again and again
def parse_fib(fib: bytes) -> tuple[Fig, ...] | None:
    """Return None if the CRC is wrong."""
    if len(fib) != FIB_BYTES or not crc_ok(fib):
        return None
    # FIG 0/0 makes a frame's first FIB a new one, though the rest of it has been seen before.
    if fib.startswith(_FIG_0_0) and (ensemble := _ensemble(fib[2:6])):
        return ensemble + _parse_figs(fib[6:-2])
    return _parse_figs(fib[:-2])


@lru_cache(maxsize=256)
def _parse_figs(rest: bytes) -> tuple[Fig, ...]:
    figs: list[Fig] = []
    while rest and rest[0] != 0xFF:
        end = 1 + (rest[0] & 0x1F)
        if end > len(rest):
            break
        figs += parse_fig(rest[:end])
        rest = rest[end:]
    return tuple(figs)


@lru_cache(maxsize=1024)
def parse_fig(fig: bytes) -> tuple[Fig, ...]:
    """A FIG that is unknown, cut short or impossible gives nothing at all."""
    kind, fields = fig[0] >> 5, Fields(fig[1:])
    try:
        if kind == 0:
            return tuple(_type_0(fields))
        if kind == 1:
            return tuple(labels.parse_label(fields))
        if kind == 2:
            return tuple(labels.parse_label_segment(fields))
    except ValueError:
        return ()
    if kind == 5 and len(fig) > 1 and fig[1] & 0x07 == 2:
        return (EmergencyData(fig[1:]),)
    return ()


def _type_0(fields: Fields) -> Iterator[Fig]:
    cn, oe, pd, extension = fields.flag(), fields.flag(), fields.flag(), fields.take(5)
    if extension == 15:
        yield parse_ews(fields, cn, oe, pd)
    elif not oe and extension == 0:
        yield from _ensemble(fields.rest())
    elif not oe and extension in _SINGLE:
        yield from _SINGLE[extension](fields, cn, pd)
    elif extension in _REPEATED and (not oe or extension in _ABOUT_OTHERS):
        while fields:
            yield from _REPEATED[extension](fields, cn, pd)


def _ensemble(field: bytes) -> tuple[Fig, ...]:
    if len(field) < 4:
        return ()
    eid, flags, low_count = struct.unpack_from(">HBB", field)
    change, alarms, count = flags >> 6, bool(flags & 0x20), 250 * (flags & 0x1F) + low_count
    if change and len(field) < 5:
        return ()
    return (EnsembleInformation(eid, alarms, count, field[4] if change else None),)


def _subchannel(fields: Fields, cn: bool, pd: bool) -> Iterator[Fig]:
    number, start = fields.take(6), fields.take(10)
    long = fields.flag()
    option = fields.take(3 if long else 1)
    level, size = (fields.take(2), fields.take(10)) if long else (fields.take(6), 0)
    try:
        if long:
            yield SubchannelOrganisation(cn, long_form(number, start, option, level, size))
        elif not option:
            yield SubchannelOrganisation(cn, short_form(number, start, level))
    except ValueError:
        return  # a protection that we do not know must not hide the sub-channels beside it


def _service(fields: Fields, cn: bool, pd: bool) -> Iterator[Fig]:
    sid = fields.take(32 if pd else 16)
    audio, has_primary = [], False
    for _ in range(fields.take(8) & 0x0F):
        transport, coding, subchannel = fields.take(2), fields.take(6), fields.take(6)
        primary, scrambled = fields.flag(), fields.flag()
        has_primary |= primary
        if transport == 0 and coding in (_ASCTY_MP2, _ASCTY_DAB_PLUS) and not scrambled:
            audio.append(AudioComponent(subchannel, coding == _ASCTY_DAB_PLUS, primary))
    if audio and not has_primary:  # a multiplexer has forgotten the flag
        audio[0] = replace(audio[0], primary=True)
    yield ServiceOrganisation(cn, sid, tuple(audio))


def _component(fields: Fields, cn: bool, pd: bool) -> Iterator[Fig]:
    sid, extended, scids = fields.take(32 if pd else 16), fields.flag(), fields.take(7) & 0x0F
    in_packets = fields.flag()
    place = fields.take(15 if in_packets else 7)
    if extended:
        fields.take(8)
    if scids and not in_packets and not cn:
        yield ComponentDefinition(sid, scids, place & 0x3F)


def _configuration(fields: Fields, cn: bool, pd: bool) -> Iterator[Fig]:
    services, count = fields.take(6), fields.take(10)
    if not cn:
        yield Configuration(services, count)


def _country(fields: Fields, cn: bool, pd: bool) -> Iterator[Fig]:
    extended = fields.take(2) >> 1
    west, half_hours, ecc, _table = fields.flag(), fields.take(5), fields.take(8), fields.take(8)
    foreign: list[tuple[int, int]] = []
    with suppress(ValueError):  # a faulty extended field must not cost the ensemble its ECC
        while extended and fields:
            count, other_ecc = fields.take(8) >> 6, fields.take(8)
            foreign += [(fields.take(16), other_ecc) for _ in range(count)]
    yield Country(ecc, 30 * (-half_hours if west else half_hours), tuple(foreign))


def _date_time(fields: Fields, cn: bool, pd: bool) -> Iterator[Fig]:
    mjd = fields.take(18) & 0x1FFFF
    precise = bool(fields.take(3) & 1)
    hours, minutes = fields.take(5), fields.take(6)
    seconds = fields.take(6) + fields.take(10) / 1000 if precise else 0.0
    if hours < 24 and minutes < 60 and seconds < 61:
        yield DateTime(((mjd - _MJD_1970) * 24 + hours) * 3600 + minutes * 60 + seconds, precise)


def _applications(fields: Fields, cn: bool, pd: bool) -> Iterator[Fig]:
    sid = fields.take(32 if pd else 16)
    types = []
    for _ in range(fields.take(8) & 0x0F):
        types.append(fields.take(11))
        fields.octets(fields.take(5))
    if not cn:
        yield UserApplications(sid, tuple(types))


def _support(fields: Fields, cn: bool, pd: bool) -> Iterator[Fig]:
    sid, flags = fields.take(16), fields.take(16)
    count = fields.take(8) & 0x1F  # it has 3 bits today, and had 5 in earlier editions
    yield AnnouncementSupport(sid, False, tuple(Cluster(n, flags) for n in fields.octets(count)))


def _other_support(fields: Fields, cn: bool, pd: bool) -> Iterator[Fig]:
    sid, flags, count = fields.take(16), fields.take(16), (fields.take(8) & 3) + 1
    clusters = tuple(Cluster(fields.take(8), flags, fields.take(16)) for _ in range(count))
    yield AnnouncementSupport(sid, True, clusters)


def _announcement(fields: Fields, cn: bool, pd: bool) -> Iterator[Fig]:
    cluster, flags = fields.take(8), fields.take(16)
    regional, subchannel = fields.take(2) & 1, fields.take(6)
    if regional:  # earlier editions add a region, and some multiplexers still send it
        fields.take(8)
    yield Announcement(cluster, flags, subchannel)


def _other_announcement(fields: Fields, cn: bool, pd: bool) -> Iterator[Fig]:
    cluster, flags, scids = fields.take(8), fields.take(16), fields.take(8) & 0x0F
    yield OtherEnsembleAnnouncement(cluster, flags, fields.take(16), scids)


_Parser = Callable[[Fields, bool, bool], Iterator[Fig]]
_SINGLE: dict[int, _Parser] = {7: _configuration, 9: _country, 10: _date_time}
_REPEATED: dict[int, _Parser] = {
    1: _subchannel,
    2: _service,
    6: following.parse_linkage,
    8: _component,
    13: _applications,
    18: _support,
    19: _announcement,
    21: following.parse_frequencies,
    24: following.parse_other_service,
    25: _other_support,
    26: _other_announcement,
}
_ABOUT_OTHERS = (21, 24)  # the OE flag is part of their meaning

"""The FIGs that describe an ensemble (EN 300 401 clauses 5.2, 6 and 8)."""

from collections.abc import Iterable
from datetime import date, datetime

from testbench.audio.pad import MOT
from testbench.bits import pack
from testbench.multiplex.configuration import Configuration
from testbench.multiplex.ensemble import Ensemble, Service
from tuners.charsets import encode_ebu_latin
from tuners.common.subchannel import Subchannel
from tuners.dab.msc.puncturing import table_index

FIB_DATA = 30
_LABEL_BYTES = 16
_MJD_ZERO = date(1858, 11, 17)
_SLIDE_SHOW, _DSCTY_MOT = 2, 60
_ASCTY = {"mp2": 0, "aac": 63}


def type_0(
    extension: int, field: bytes, cn: bool = False, oe: bool = False, pd: bool = False
) -> bytes:
    """Clause 5.2.2.1."""
    return pack((0, 3), (len(field) + 1, 5), (cn, 1), (oe, 1), (pd, 1), (extension, 5)) + field


def ensemble_information(ensemble: Ensemble, cif_count: int, change_at: int | None) -> bytes:
    """FIG 0/0, clause 6.4.1. `change_at` is the CIF count of a coming reconfiguration."""
    high, low = divmod(cif_count % 5000, 250)
    flags, occurrence = (0, b"") if change_at is None else (3, bytes([change_at % 250]))
    field = pack((ensemble.eid, 16), (flags, 2), (ensemble.alarm_flag, 1), (high, 5), (low, 8))
    return type_0(0, field + occurrence)


def configuration_information(configuration: Configuration, is_next: bool = False) -> bytes:
    """FIG 0/7, clause 6.4.2. Its six bits cannot say 64, which goes out as 0."""
    field = pack((len(configuration.services) % 64, 6), (configuration.count % 1024, 10))
    return type_0(7, field, cn=is_next)


def organisation(configuration: Configuration, is_next: bool = False) -> list[bytes]:
    """FIG 0/1 and FIG 0/2 for a whole configuration."""
    return [
        *_listed(1, map(_subchannel_field, configuration.subchannels.values()), is_next),
        *_listed(2, map(_service_field, configuration.services), is_next),
    ]


def service_information(ensemble: Ensemble, services: tuple[Service, ...]) -> list[bytes]:
    """The labels, the country and the links: what is sent once a second."""
    return [
        _label(0, ensemble.eid, ensemble.label),
        *(_label(1, service.sid, service.label) for service in services),
        type_0(9, bytes([0, ensemble.ecc, 1])),  # clause 8.1.3.2: local time is UTC
        *(_hard_links(service) for service in services if service.links),
        *(_slide_show(one) for one in services if any(c.slide for c in one.captions)),
    ]


def date_and_time(now: datetime) -> bytes:
    """FIG 0/10 in the long form, clause 8.1.3.1."""
    day = pack((0, 1), ((now.date() - _MJD_ZERO).days, 17), (1, 3), (now.hour, 5), (now.minute, 6))
    return type_0(10, day + pack((now.second, 6), (now.microsecond // 1000, 10)))


def label_bytes(text: str) -> bytes:
    coded = encode_ebu_latin(text)
    if not 1 <= len(coded) <= _LABEL_BYTES:
        raise ValueError(f"{text!r} must have 1 to {_LABEL_BYTES} characters")
    return coded


def _label(extension: int, identifier: int, text: str) -> bytes:
    """FIG 1/0 and 1/1, clause 5.2.2.2. The short label is the two ends of the long one."""
    coded = label_bytes(text)
    places = range(len(coded))
    short = sum(0x8000 >> place for place in {*places[:5], *places[-3:]})
    header = pack((1, 3), (_LABEL_BYTES + 5, 5), (0, 5), (extension, 3), (identifier, 16))
    return header + coded.ljust(_LABEL_BYTES) + short.to_bytes(2)


def _subchannel_field(subchannel: Subchannel) -> bytes:
    """Clause 6.2.1."""
    place, protection = pack((subchannel.id, 6), (subchannel.start, 10)), subchannel.protection
    if protection.profile == "UEP":
        return place + pack((0, 2), (table_index(subchannel.bitrate, protection.level), 6))
    option = protection.profile == "B"
    return place + pack((1, 1), (option, 3), (protection.level - 1, 2), (subchannel.size, 10))


def _service_field(service: Service) -> bytes:
    """Clause 6.3.1: one primary stream audio component."""
    component = pack((0, 2), (_ASCTY[service.coding.codec], 6), (service.subchannel, 6), (2, 2))
    return pack((service.sid, 16), (1, 8)) + component


def _hard_links(service: Service) -> bytes:
    """FIG 0/6, clause 8.1.15. The lowest SId numbers the set, so that all its members agree."""
    sids = (service.sid, *service.links)
    active_hard_national_list = 0b1110
    header = pack((active_hard_national_list, 4), (min(sids) & 0xFFF or 1, 12), (len(sids), 8))
    return type_0(6, header + b"".join(sid.to_bytes(2) for sid in sids))


def _slide_show(service: Service) -> bytes:
    """FIG 0/13, clause 6.3.6: the primary component has a SlideShow, as MOT in its X-PAD."""
    application = pack((_SLIDE_SHOW, 11), (2, 5), (0, 3), (MOT, 5), (0, 2), (_DSCTY_MOT, 6))
    return type_0(13, pack((service.sid, 16), (0, 4), (1, 4)) + application)


def _listed(extension: int, fields: Iterable[bytes], is_next: bool) -> list[bytes]:
    lists = [b""]
    for field in fields:
        if len(lists[-1] + field) > FIB_DATA - 2:
            lists.append(b"")
        lists[-1] += field
    return [type_0(extension, fields, cn=is_next) for fields in lists]

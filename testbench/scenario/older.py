"""The older warning systems in a file: DAB announcements, AEAS, FM stations and ISDB."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

from testbench import aeas
from testbench.fm.station import FmStation, Fsk, Other, Pty, RawGroup, Text
from testbench.fm.transmit import transmit
from testbench.isdb import Emergency, cycles
from testbench.multiplex.announcements import KINDS, announcement
from testbench.multiplex.ensemble import ExtraFig, Span
from testbench.scenario import values
from testbench.scenario.services import SOUND_KEYS, read_sound
from testbench.scenario.values import between, identifier, list_of, optional, seconds
from tuners.channels import frequency_hz, is_fm, parse_channel
from vehicle.toml_file import Table

T = TypeVar("T")

_STATION_LISTS = ("pty", "texts", "others", "raw_groups", "fsk", "off_air")
_LONGEST_MESSAGE = 600  # seconds


def read_announcements(table: Table) -> Iterator[ExtraFig]:
    for entry in table.tables("announcements"):
        span = _short_span(entry, "kind", "subchannel")
        kind = entry.choice("kind", KINDS) if "kind" in entry else "alarm"
        yield from announcement(kind, entry.parse("subchannel", between(0, 63)), span)


def read_aeas(table: Table) -> Iterator[ExtraFig]:
    for entry in table.tables("aeas"):
        span = _short_span(entry, "text", "id", "backwards", "omit")
        message = aeas.Aeas(
            span.start,
            span.stop,
            entry.require("text", str),
            optional(entry, "id", between(0, 255), aeas.Aeas.aeas_id),
            backwards=entry.get("backwards", bool, False),
            omit=optional(entry, "omit", list_of(between(0, 15)), ()),
        )
        yield from _checked(entry, aeas.extra_figs, message)


def read_isdb(table: Table) -> Emergency:
    span = values.span(table, "category", "areas")
    areas = optional(table, "areas", list_of(between(0, 0xFFF)), ())
    emergency = Emergency(
        span.start, span.stop, optional(table, "category", between(1, 2), 1), areas
    )
    _checked(table, next, cycles([Emergency(0, areas=areas)]))
    return emergency


def read_station(table: Table, folder: Path) -> tuple[str, FmStation]:
    table.allow("channel", "pi", "ps", "mono", "snr", *SOUND_KEYS, *_STATION_LISTS)
    station = FmStation(
        pi=optional(table, "pi", identifier, None),
        ps=table.get("ps", str, ""),
        sound=read_sound(table, folder),
        stereo=not table.get("mono", bool, False),
        pty=_programme_types(table),
        texts=tuple(map(_text, table.tables("texts"))),
        others=tuple(map(_other, table.tables("others"))),
        raw_groups=tuple(map(_raw_group, table.tables("raw_groups"))),
        fsk=tuple(map(_fsk, table.tables("fsk"))),
        snr_db=optional(table, "snr", between(-20, 100), FmStation.snr_db),
        off_air=values.spans(table, "off_air"),
    )
    _checked(table, transmit, station)
    return table.parse("channel", _fm_channel), station


def _checked(table: Table, make: Callable[..., T], description: object) -> T:
    """The transmitters know their own limits; this adds the line."""
    try:
        return make(description)
    except ValueError as error:
        table.fail(None, str(error))


def _short_span(table: Table, *other_keys: str) -> Span:
    span = values.span(table, *other_keys)
    if span.stop - span.start > _LONGEST_MESSAGE:
        table.fail("until", f"until is needed, at most {_LONGEST_MESSAGE} s after from")
    return span


def _fm_channel(value: object) -> str:
    channel = parse_channel(str(value))
    if not is_fm(channel):
        raise ValueError(f"{channel} is a DAB channel; write megahertz, such as 98.8")
    return channel


def _at(table: Table, *other_keys: str) -> float:
    table.allow("at", *other_keys)
    return table.parse("at", seconds)


def _programme_types(table: Table) -> tuple[Pty, ...]:
    entries = table.tables("pty")
    return tuple(
        Pty(at=_at(one, "code"), code=one.parse("code", between(0, 31))) for one in entries
    )


def _text(table: Table) -> Text:
    at = _at(table, "text", "emergency")
    return Text(table.require("text", str), at, table.get("emergency", bool, False))


def _other(table: Table) -> Other:
    table.allow("channel", "pi", "ps", "pty")
    hz = frequency_hz(table.parse("channel", _fm_channel))
    return Other(
        table.parse("pi", identifier), table.get("ps", str, ""), (hz,), _programme_types(table)
    )


def _raw_group(table: Table) -> RawGroup:
    at, blocks = _at(table, "blocks"), table.parse("blocks", list_of(identifier))
    if len(blocks) != 3:
        table.fail("blocks", "give blocks 2, 3 and 4")
    return RawGroup(at, (blocks[0], blocks[1], blocks[2]))


def _fsk(table: Table) -> Fsk:
    at = _at(table, "end", "fixed_code")
    return Fsk(at, table.get("end", bool, False), optional(table, "fixed_code", between(1, 40), 1))

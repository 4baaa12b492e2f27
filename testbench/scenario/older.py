"""The older warning systems in a file: DAB announcements, AEAS, FM stations and television."""

from collections.abc import Callable, Iterator
from datetime import datetime
from pathlib import Path
from typing import TypeVar

from testbench import aeas
from testbench.fm.fsk import japanese
from testbench.fm.station import FmStation, Fsk, Other, Pi, Pty, RawGroup, Text
from testbench.fm.transmit import transmit
from testbench.isdb import Emergency, cycles
from testbench.isdb_t import TvStation
from testbench.multiplex.announcements import KINDS, announcement, other_announcement, support
from testbench.multiplex.ensemble import ExtraFig, Span
from testbench.rf.channel import DIRECT, TU6, Channel
from testbench.scenario import values
from testbench.scenario.services import SOUND_KEYS, read_sound
from testbench.scenario.values import between, identifier, list_of, optional, seconds, text
from tuners.channels import frequency_hz, is_fm, is_uhf, parse_channel
from tuners.common.announcements import FLAGS
from tuners.common.areas import area_named
from tuners.fm.fsk_japan import JAPAN_TIME
from tuners.isdb.ofdm import GUARDS
from vehicle.toml_file import Table

T = TypeVar("T")

_STATION_LISTS = ("pty", "texts", "others", "raw_groups", "fsk", "off_air", "pi_changes", "scroll")
_LONGEST_MESSAGE = 600  # seconds


def read_announcements(table: Table) -> Iterator[ExtraFig]:
    supported: dict[int, tuple[set[str], dict[str, int]]] = {}  # by SId
    for entry in table.tables("announcements"):
        kind = entry.choice("kind", KINDS) if "kind" in entry else "alarm"
        regular = kind in FLAGS
        place = ("subchannel",) if "eid" not in entry else ("eid", "sid") if regular else ("eid",)
        span = _short_span(entry, "kind", *place, *(("interrupts",) if regular else ()))
        if (eid := optional(entry, "eid", identifier, None)) is None:
            yield from announcement(kind, entry.parse("subchannel", between(0, 63)), span)
        else:
            yield from other_announcement(kind, entry.parse(place[-1], identifier), span)
        for sid in optional(entry, "interrupts", list_of(identifier), ()):
            own, others = supported.setdefault(sid, (set(), {}))
            if eid is None:
                own.add(kind)
            else:
                others[kind] = eid
    try:
        for sid, (own, others) in supported.items():
            yield from support(sid, own, others)
    except ValueError as error:
        table.fail("announcements", str(error))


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
    areas = optional(table, "areas", list_of(_area), ())
    emergency = Emergency(
        span.start, span.stop, optional(table, "category", between(1, 2), 1), areas
    )
    _checked(table, next, cycles([Emergency(0, areas=areas)]))
    return emergency


def read_station(table: Table, folder: Path) -> tuple[str, FmStation]:
    keys = ("channel", "pi", "ps", "mono", "snr", "page", "clock", "traffic")
    table.allow(*keys, *SOUND_KEYS, *_STATION_LISTS)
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
        pi_changes=tuple(map(_pi_change, table.tables("pi_changes"))),
        scroll=optional(table, "scroll", list_of(text), ()),
        page_s=optional(table, "page", _interval, FmStation.page_s),
        clock=optional(table, "clock", _time, None),
        traffic=values.spans(table, "traffic"),
    )
    _checked(table, transmit, station)
    return table.parse("channel", _fm_channel), station


def read_television(table: Table) -> tuple[str, TvStation]:
    table.allow("channel", "mode", "guard", "wake", "snr", "doppler", "offset_hz", "off_air")
    guards = {f"1/{guard}": guard for guard in GUARDS}
    doppler = optional(table, "doppler", between(0, 200), 0)
    channel = Channel(
        optional(table, "snr", between(-20, 100), Channel.snr_db),
        TU6 if doppler else DIRECT,
        doppler,
        optional(table, "offset_hz", between(-100_000, 100_000), 0),
        outages=tuple((span.start, span.stop) for span in values.spans(table, "off_air")),
    )
    return table.parse("channel", _uhf_channel), TvStation(
        optional(table, "mode", between(1, 3), TvStation.mode),
        guards[table.choice("guard", guards)] if "guard" in table else TvStation.guard,
        values.spans(table, "wake"),
        channel=channel,
    )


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
        raise ValueError(f"{channel} is not an FM frequency; write megahertz, such as 98.8")
    return channel


def _uhf_channel(value: object) -> str:
    channel = parse_channel(f"UHF{value}" if type(value) is int else text(value))
    if not is_uhf(channel):
        raise ValueError(f'{channel} is not a television channel, such as "UHF27"')
    return channel


def _area(value: object) -> int:
    code = area_named(value) if isinstance(value, str) else between(0, 0xFFF)(value)
    if code is None:
        raise ValueError(f"{value!r} is no prefecture or wide area of Japan")
    return code


def _interval(value: object) -> float:
    if (interval := seconds(value)) < 0.3:
        raise ValueError("it must be 0.3 s or more")
    return interval


def _time(value: object) -> datetime:
    if not isinstance(value, datetime) or not 1900 < value.year < 2100:
        raise ValueError("write a date and time without quotes, such as 2025-06-01T21:00:00+09:00")
    return value if value.tzinfo else value.replace(tzinfo=JAPAN_TIME)


def _at(table: Table, *other_keys: str) -> float:
    table.allow("at", *other_keys)
    return table.parse("at", seconds)


def _programme_types(table: Table) -> tuple[Pty, ...]:
    entries = table.tables("pty")
    return tuple(
        Pty(at=_at(one, "code"), code=one.parse("code", between(0, 31))) for one in entries
    )


def _pi_change(table: Table) -> Pi:
    return Pi(at=_at(table, "pi"), code=table.parse("pi", identifier))


def _text(table: Table) -> Text:
    at = _at(table, "text", "emergency", "flips", "artist", "title")
    emergency, flips = (table.get(key, bool, False) for key in ("emergency", "flips"))
    artist, title = (table.get(key, str, "") for key in ("artist", "title"))
    return Text(table.require("text", str), at, emergency, flips=flips, artist=artist, title=title)


def _other(table: Table) -> Other:
    table.allow("channel", "pi", "ps", "pty", "every", "traffic")
    hz = frequency_hz(table.parse("channel", _fm_channel))
    return Other(
        table.parse("pi", identifier),
        table.get("ps", str, ""),
        (hz,),
        _programme_types(table),
        optional(table, "every", _interval, 0.0),
        values.spans(table, "traffic"),
    )


def _raw_group(table: Table) -> RawGroup:
    at, blocks = _at(table, "blocks"), table.parse("blocks", list_of(identifier))
    if len(blocks) != 3:
        table.fail("blocks", "give blocks 2, 3 and 4")
    return RawGroup(at, (blocks[0], blocks[1], blocks[2]))


def _fsk(table: Table) -> Fsk:
    end = table.get("end", bool, False)
    if "sent" not in table:
        return Fsk(
            _at(table, "end", "fixed_code"), end, optional(table, "fixed_code", between(1, 40), 1)
        )
    return japanese(
        _at(table, "end", "sent", "areas", "category"),
        table.parse("sent", _time),
        optional(table, "areas", list_of(_area), ()),
        end,
        optional(table, "category", between(1, 2), 1),
    )

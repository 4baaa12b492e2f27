"""An RDS encoder (EN 50067): groups, blocks, and the shaped biphase signal."""

import itertools
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from testbench.fm.station import FmStation, Other, Pi, Pty, Text
from testbench.multiplex.ensemble import during
from tuners.common.item import ARTIST, TITLE
from tuners.fm.rds_blocks import OFFSETS, remainder
from tuners.fm.rds_groups import MJD_ZERO
from tuners.fm.rds_symbols import BIT_RATE
from tuners.fm.rds_text import CHARACTERS, END_OF_TEXT

GROUP_S = 104 / BIT_RATE
RATE = 19_000
_PER_BIT = 16
_REACH = 4 * _PER_BIT  # of a symbol's shape, on each side
_BYTES = {char: byte for byte, char in reversed(CHARACTERS.items())}
_AF_COUNT, _AF_FILLER = 224, 205
_TAGS_GROUP = 22  # 11A
_BURST = 8  # groups
_Timed = TypeVar("_Timed", Pi, Pty, Text)


def check(station: FmStation) -> None:
    """Raise ValueError for anything that RDS cannot carry."""
    networks: list[FmStation | Other] = [station, *station.others]
    for network in networks:
        _name(network.ps)
        _af_list(network.frequencies_hz)
        if not 0 <= (network.pi or 0) <= 0xFFFF:
            raise ValueError("a PI has four hex digits")
        if any(not 0 <= pty.code <= 31 for pty in network.pty):
            raise ValueError("a PTY runs from 0 to 31")
    for page in station.scroll:
        _name(page)
    for text in station.texts:
        _message(text)
        _tags(text)
    if any(not 0 <= word <= 0xFFFF for raw in station.raw_groups for word in raw.blocks):
        raise ValueError("an RDS block has four hex digits")


def groups(station: FmStation) -> Iterator[tuple[int, int, int, int]]:
    """Endless. Name, text and other networks take turns."""
    tagged = any(text.artist or text.title for text in station.texts)
    rota = [0] + [2] * bool(station.texts) + [14] * bool(station.others)
    turns = itertools.cycle([*rota, 3, *rota, 11] if tagged else rota)
    tp, refers = bool(station.traffic), any(other.traffic for other in station.others)
    bursts = {
        int(span.start / GROUP_S) + 2 * n: other.pi
        for other in station.others
        for span in other.traffic
        for n in range(_BURST)
    }
    pages, segments = [_name(page) for page in (station.ps, *station.scroll)], itertools.count()
    page = pages[0]
    frequencies = itertools.cycle(_af_list(station.frequencies_hz))
    others = itertools.cycle([item for other in station.others for item in _eon(other)])
    mentioned = dict.fromkeys((other for other in station.others if other.every), 0)
    raw = {int(group.at / GROUP_S): group.blocks for group in station.raw_groups}
    text, text_flag, address = None, 0, 0
    for number in itertools.count():
        t = number * GROUP_S
        pi = (_current(station.pi_changes, t) or Pi(station.pi or 0)).code
        pty = tp << 10 | _pty(station.pty, t) << 5
        if number in raw:
            b, c, d = raw[number]
        elif number in bursts:
            b, c, d = 29 << 11 | pty | 0x18, pi, bursts[number]
        elif station.clock and (clock := _clock_time(station.clock + timedelta(seconds=t))):
            b, c, d = 4 << 12 | pty | clock >> 32, clock >> 16 & 0xFFFF, clock & 0xFFFF
        elif due := next((one for one, count in mentioned.items() if t >= count * one.every), None):
            mentioned[due] += 1
            b, c, d = 14 << 12 | pty | 13, _pty(due.pty, t) << 11, due.pi
        elif (turn := next(turns)) == 2 and (current := _current(station.texts, t)):
            if current is not text:
                text, text_flag, address = current, text_flag ^ 16, 0
            words = _words(_message(current))
            b, c, d = 2 << 12 | pty | text_flag | address, *words[2 * address : 2 * address + 2]
            address = (address + 1) % (len(words) // 2)
            text_flag ^= 16 * (current.flips and not address)
        elif turn == 3:
            b, c, d = 3 << 12 | pty | _TAGS_GROUP, 0, 0x4BD7
        elif turn == 11 and text:
            toggle, tags = station.texts.index(text) % 2, _tags(text)
            b = _TAGS_GROUP << 11 | pty | toggle << 4 | bool(tags) << 3 | tags >> 32
            c, d = tags >> 16 & 0xFFFF, tags & 0xFFFF
        elif turn == 14:
            other, variant, word = next(others)
            b, c, d = 14 << 12 | pty | variant, word, other.pi
            if variant == 13:
                c = _pty(other.pty, t) << 11
        else:
            if not (segment := next(segments) % 4):
                page = pages[int(t / station.page_s) % len(pages)]
            ta = during(station.traffic, t) if tp else refers
            b, c, d = pty | ta << 4 | 8 | segment, next(frequencies), page[segment]
        yield pi, b, c, d


def group_bits(group: Sequence[int]) -> list[int]:
    bits = []
    for word, name in zip(group, ("A", "B", "C'" if group[1] & 0x800 else "C", "D"), strict=True):
        block = word << 10 | remainder(word << 10) ^ OFFSETS[name]
        bits += [block >> shift & 1 for shift in range(25, -1, -1)]
    return bits


def baseband(station: FmStation) -> Iterator[NDArray[np.float64]]:
    """The data signal at 19 kHz with a peak near 1, a group at a time (clauses 1.6 and 1.7)."""
    bits = np.arange(-_REACH, _REACH + 1) / _PER_BIT
    pulse = np.sinc(4 * bits + 0.5) + np.sinc(4 * bits - 0.5)  # the spectrum is cos(πf/4) to f = 2
    tail, state = np.zeros(2 * _REACH), 0
    for group in groups(station):
        symbols = (state + np.cumsum(group_bits(group))) % 2
        state = symbols[-1]
        impulses = np.zeros((len(symbols), _PER_BIT))
        impulses[:, 0], impulses[:, _PER_BIT // 2] = 2 * symbols - 1, 1 - 2 * symbols
        shaped = np.convolve(impulses.ravel(), pulse / 1.45)
        shaped[: len(tail)] += tail
        tail = shaped[impulses.size :]
        yield shaped[: impulses.size]


def _current(timeline: Sequence[_Timed], t: float) -> _Timed | None:
    return max((entry for entry in timeline if entry.at <= t), key=lambda e: e.at, default=None)


def _pty(timeline: Sequence[Pty], t: float) -> int:
    return (_current(timeline, t) or Pty(0)).code


def _encode(text: str) -> bytes:
    for char in text:
        if char not in _BYTES:
            raise ValueError(f"{char!r} is not in the character set of RDS")
    return bytes(_BYTES[char] for char in text)


def _words(data: bytes) -> list[int]:
    return [int.from_bytes(data[at : at + 2]) for at in range(0, len(data), 2)]


def _name(ps: str) -> list[int]:
    if len(ps) > 8:
        raise ValueError(f"{ps!r} is longer than the 8 characters of a PS name")
    return _words(_encode(ps.ljust(8)))


def _message(text: Text) -> bytes:
    data = _encode(text.text)
    if text.emergency:
        try:
            header = text.date_time.to_bytes(5) + bytes((text.duration, len(text.areas)))
            header += b"".join(area.to_bytes(4) for area in text.areas)
            header += bytes((text.event_code, text.checksum))
        except (OverflowError, ValueError):
            raise ValueError("a field of the emergency text's header is out of range") from None
        data = b"\x24" + header + b"\x02" + data + b"\x03\x40"
    if len(data) > 64:
        raise ValueError(f"{text.text!r} is {len(data) - 64} characters too long for RadioText")
    data = (data if text.flips else data + END_OF_TEXT)[:64] or b" "
    return data + b" " * (-len(data) % 4)


def _tags(text: Text) -> int:
    """The 35 bits of two RadioText Plus tags. The second has a bit less for its length."""
    bits = 0
    for kind, part, width in ((TITLE, text.title, 6), (ARTIST, text.artist, 5)):
        if part not in text.text or len(part) > 1 << width:
            raise ValueError(f"{part!r} must be a part of the text, of up to {1 << width} letters")
        tag = (kind << 6 | text.text.index(part)) << width | len(part) - 1 if part else 0
        bits = bits << 12 + width | tag
    return bits


def _af_list(frequencies_hz: Sequence[int]) -> list[int]:
    """Method A (clause 3.2.1.6.3)."""
    codes = [round((hz - 87_500_000) / 100_000) for hz in frequencies_hz]
    if len(codes) > 25 or any(not 1 <= code <= 204 for code in codes):
        raise ValueError("RDS lists up to 25 frequencies, from 87.6 to 107.9 MHz")
    return _words(bytes([_AF_COUNT + len(codes), *codes] + [_AF_FILLER] * (1 - len(codes) % 2)))


def _eon(other: Other) -> Iterator[tuple[Other, int, int]]:
    """Variant and block 3 of each 14A group. Every other one is the PTY, unless that is rare."""
    listed = ((4, word) for word in _af_list(other.frequencies_hz))
    for variant, word in (*listed, *enumerate(_name(other.ps))):
        yield other, variant, word
        if not other.every:
            yield other, 13, 0


def _clock_time(start: datetime) -> int | None:
    """The 34 bits of a 4A group, if a group that starts now ends on the minute."""
    end = start + timedelta(seconds=GROUP_S)
    if end.minute == start.minute:
        return None
    half_hours = round((end.utcoffset() or timedelta()) / timedelta(minutes=30))
    utc = end.astimezone(UTC) if end.tzinfo else end.replace(tzinfo=UTC)
    offset = (half_hours < 0) << 5 | abs(half_hours)
    return (utc - MJD_ZERO).days << 17 | utc.hour << 12 | utc.minute << 6 | offset

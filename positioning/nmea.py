"""NMEA 0183: bytes in, one epoch out for each moment reported. The adapter for pynmea2."""

import math
import re
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import pynmea2

from positioning.reading import METRES_PER_HDOP, Reading, measured

DAY_S = 86_400
_TAIL = 1024  # kept between chunks; a sentence has 82 characters by the book, 200 here
# Sentences are found wherever they stand, so that binary messages, time stamps and line
# endings do not matter. A line of comment is passed over; \xbf, \xfe and \xff end a BOM.
# Some receivers leave out a checksum's leading zero.
_FRAME = re.compile(
    rb"[\r\n\xbf\xfe\xff]#[\t -~]*"
    rb"|(?P<sentence>\$[A-OQ-Z][A-Z0-9][A-Z]{3},[ -#%-)+-~]{0,190}"
    rb"\*(?P<checksum>[0-9A-Fa-f]{2}|[0-9A-Fa-f](?=[\s$])))"
)
_POSITIONS = frozenset(("RMC", "GGA", "GNS", "GLL"))
_WANTED = _POSITIONS | {"GST", "GSA"}
_NO_GEOMETRY = 50.0  # an HDOP from here up is a receiver's way to say that it has none
_GST_LIFE_S = 2.0
_LAG_S = 2.0  # some receivers send one kind of sentence for a moment that is already past


@dataclass(frozen=True)
class Epoch:
    time_of_day: float | None
    reading: Reading | None
    kinds: tuple[str, ...]  # the sentences that it was made from, in their order


@dataclass
class _Draft:
    """What the sentences of one moment have said so far."""

    time_of_day: float | None
    position: tuple[float, float] | None = field(default=None, repr=False)
    hdop: float | None = None
    utc: float | None = None
    estimated: bool = False  # by dead reckoning
    void: bool = False
    kinds: tuple[str, ...] = ()
    senders: set[str] = field(default_factory=set)  # talker and kind, such as GPRMC

    def includes(self, sender: str, time_of_day: float | None) -> bool:
        """A time field may be absent, stuck or late, so a repeated sentence ends a moment too."""
        if sender in self.senders:
            return False
        if time_of_day is None:
            return True
        return self.time_of_day is not None and (self.time_of_day - time_of_day) % DAY_S <= _LAG_S


class NmeaDecoder:
    def __init__(self) -> None:
        self.sentences = 0  # of any kind, with a right checksum
        self.reports = 0  # those of them that give a position, or say that there is none
        self._buffer = b"\n"
        self._draft: _Draft | None = None
        self._flushed: _Draft | None = None
        self._gst: tuple[float, float] | None = None  # time of day, and error in metres

    @property
    def pending(self) -> bool:
        """Whether a position is waiting for the rest of its epoch."""
        return self._draft is not None and self._draft.position is not None

    def feed(self, data: bytes) -> list[Epoch]:
        """Return the epochs that these bytes complete."""
        buffer = self._buffer + data.replace(b"\0", b"")  # which also makes UTF-16 readable
        epochs: list[Epoch] = []
        end = 0
        for match in _FRAME.finditer(buffer):
            if match["sentence"]:
                end = match.end()
                body = match["sentence"].decode()[1:].partition("*")[0]
                if pynmea2.NMEASentence.checksum(body) == int(match["checksum"], 16):
                    self.sentences += 1
                    self.reports += body[2:5] in _POSITIONS
                    if body[2:5] in _WANTED:
                        epochs += self._take(pynmea2.parse(f"${body}"))
        self._buffer = buffer[max(end, len(buffer) - _TAIL) :]
        return epochs

    def flush(self) -> list[Epoch]:
        """Complete the current epoch without waiting for the next to begin."""
        draft, self._draft = self._draft, None
        if draft is None:
            return []
        self._flushed = draft
        # NMEA has dead reckoning marked void; but with no geometry either, it is mere coasting.
        reckoned = draft.estimated and (draft.hdop or 0) < _NO_GEOMETRY
        if draft.position is None or (draft.void and not reckoned):
            return [Epoch(draft.time_of_day, None, draft.kinds)]
        reading = measured(*draft.position, self._accuracy(draft), draft.utc)
        return [Epoch(draft.time_of_day, reading, draft.kinds)]

    def _take(self, sentence: Any) -> list[Epoch]:
        kind = sentence.sentence_type
        if kind == "GSA":
            if self._draft is not None and self._draft.hdop is None:
                self._draft.hdop = _positive(sentence.hdop)
            return []
        # The raw field: pynmea2 refuses a leap second.
        time_of_day = _time_of_day(_field(sentence, 4 if kind == "GLL" else 0))
        if kind == "GST":
            north, east = _positive(_field(sentence, 5)), _positive(_field(sentence, 6))
            if time_of_day is not None and north and east:
                self._gst = time_of_day, 2 * math.hypot(north, east)
            return []
        sender, done = sentence.talker + kind, []
        draft = self._draft or self._flushed  # a straggler of one that was flushed changes nothing
        if draft is None or not draft.includes(sender, time_of_day):
            done = self.flush()
            draft = self._draft = _Draft(time_of_day)
        draft.senders.add(sender)
        _merge(draft, sentence, time_of_day)
        return done

    def _accuracy(self, draft: _Draft) -> float | None:
        if self._gst is not None and draft.time_of_day is not None:
            time_of_day, error_m = self._gst
            if (draft.time_of_day - time_of_day) % DAY_S <= _GST_LIFE_S:
                return error_m
        if draft.hdop is None or draft.estimated:  # HDOP says nothing of dead reckoning
            return None
        return draft.hdop * METRES_PER_HDOP


def _merge(draft: _Draft, sentence: Any, time_of_day: float | None) -> None:
    # pynmea2's is_valid turns down good fixes of u-blox receivers, so read the flags here.
    # Mode M is a position typed in; N is none; E is dead reckoning.
    kind = sentence.sentence_type
    if kind not in draft.kinds:
        draft.kinds += (kind,)
    if kind == "GGA":
        quality = _field(sentence, 5).lstrip("0")
        usable, estimated = quality in tuple("12345689"), quality == "6"
    elif kind == "GNS":
        modes = set(_field(sentence, 5)) - set("NM")
        usable, estimated = bool(modes), modes == {"E"}
    else:
        status, mode = (_field(sentence, n) for n in ((1, 11) if kind == "RMC" else (5, 6)))
        estimated = mode == "E"
        # Either flag may say no, for some receivers have the two the wrong way round.
        usable = estimated or {status, mode}.isdisjoint("VNM")
        draft.void |= status == "V" and (kind == "RMC" or estimated)
    if kind == "RMC" and time_of_day is not None:
        draft.utc = _utc(_field(sentence, 8), time_of_day)
    if kind in ("GGA", "GNS"):
        draft.hdop = _positive(_field(sentence, 7)) or draft.hdop
    lat = _degrees(sentence.lat, sentence.lat_dir, ("N", "S"))
    lon = _degrees(sentence.lon, sentence.lon_dir, ("E", "W"))
    if usable and lat is not None and lon is not None:
        draft.position = draft.position or (lat, lon)
        draft.estimated |= estimated


def _field(sentence: Any, index: int) -> str:
    return str(sentence.data[index]).strip() if index < len(sentence.data) else ""


def _degrees(text: str, letter: str, letters: tuple[str, str]) -> float | None:
    """Read dddmm.mmmm. pynmea2's own conversion takes an empty field for 0.0."""
    match = re.fullmatch(r"([0-9]{0,3})([0-5][0-9](?:\.[0-9]*)?)", text)
    if match is None or letter not in letters:
        return None
    value = int(match[1] or 0) + float(match[2]) / 60
    return value if letter == letters[0] else -value


def _time_of_day(text: str) -> float | None:
    match = re.fullmatch(r"([01][0-9]|2[0-3])([0-5][0-9])((?:[0-5][0-9]|60)(?:\.[0-9]*)?)", text)
    return int(match[1]) * 3600 + int(match[2]) * 60 + float(match[3]) if match else None


def _utc(date: str, time_of_day: float) -> float | None:
    try:
        day, month, year = (int(date[at : at + 2]) for at in (0, 2, 4))
        century = 2000 if year < 80 else 1900  # GPS began in 1980
        return datetime(century + year, month, day, tzinfo=UTC).timestamp() + time_of_day
    except ValueError:
        return None


def _positive(text: str) -> float | None:
    return float(text) or None if re.fullmatch(r"[0-9]{1,9}(\.[0-9]*)?", text) else None

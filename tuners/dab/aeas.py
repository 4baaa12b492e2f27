"""The automatic emergency alert service in FIG 5/2 (BT.1774 annex 1, appendix 1, clause 3.2)."""

import re
import unicodedata
from dataclasses import dataclass, field

from msgspec import Struct

SEVERITIES = ("unknown", "moderate", "severe", "extreme")  # table 3
MESSAGE_FLAGS = 0x42  # D2 = 1, TCId 0, extension 2; D1 is reserved
SEGMENT_BYTES = 26
_HEADER_BYTES = 8
_PENDING_S = 60.0
_MJD_1970 = 40_587
# The Recommendation leaves these out; Korean receivers read nGeocode + 1 codes of ten digits.
_GEOCODE = re.compile(rb"[0-9]{10}")
_LINK = re.compile(r'"([A-Za-z][A-Za-z0-9+.-]*:[^"\s]+)"')


class AeasMessage(Struct, frozen=True):
    aeas_id: int  # 3 bits of originator level, then a counter
    event_code: str
    severity: str
    issued: int  # UTC, in seconds since 1970
    geocode_type: int  # 0 if there are none
    geocodes: tuple[str, ...]
    text: str
    link: str | None
    raw: bytes


@dataclass
class _Pending:
    count: int
    heard: float = 0.0
    segments: dict[int, bytes] = field(default_factory=dict)


class AeasDecoder:
    """One serves all tuners and ensembles, since an AEASId is the same nationwide."""

    def __init__(self) -> None:
        self._pending: dict[int, _Pending] = {}
        self._presented: dict[int, bytes] = {}

    def push(self, fig: bytes, now: float) -> AeasMessage | None:
        """Take a type 5 field, which is the FIG after its header. Return each message once."""
        if not 3 < len(fig) <= 3 + SEGMENT_BYTES or fig[0] & 0x7F != MESSAGE_FLAGS:
            return None
        current, count, aeas_id, data = fig[1] >> 4, (fig[1] & 15) + 1, fig[2], bytes(fig[3:])
        if current >= count:
            return None
        pending = self._pending.get(aeas_id)
        if (
            pending is None
            or pending.count != count
            or pending.segments.get(current, data) != data
            or now - pending.heard > _PENDING_S
        ):
            pending = self._pending[aeas_id] = _Pending(count)
        pending.segments[current], pending.heard = data, now
        if len(pending.segments) < count:
            return None
        del self._pending[aeas_id]
        raw = b"".join(pending.segments[index] for index in range(count))
        # The counter comes round after 32 messages; the event and its time tell the two apart.
        if len(raw) < _HEADER_BYTES or self._presented.get(aeas_id) == raw[:_HEADER_BYTES]:
            return None
        self._presented[aeas_id] = raw[:_HEADER_BYTES]
        return _parse(aeas_id, raw)


def _parse(aeas_id: int, raw: bytes) -> AeasMessage:
    bits = int.from_bytes(raw[3:_HEADER_BYTES])  # table 2
    mjd, hour, minute = bits >> 21 & 0x1FFFF, bits >> 16 & 31, bits >> 10 & 63
    geocode_type, most = bits >> 7 & 7, (bits >> 3 & 15) + 1
    geocodes: list[str] = []
    at = _HEADER_BYTES
    while geocode_type and len(geocodes) < most and (match := _GEOCODE.match(raw, at)):
        geocodes.append(match[0].decode())
        at = match.end()
    text = _text(raw[at:])
    link = _LINK.search(text)
    return AeasMessage(
        aeas_id=aeas_id,
        event_code=_text(raw[:3]),
        severity=SEVERITIES[bits >> 38],
        issued=(((mjd - _MJD_1970) * 24 + hour) * 60 + minute) * 60,
        geocode_type=geocode_type,
        geocodes=tuple(geocodes),
        text=" ".join(_LINK.sub(" ", text, 1).split()),
        link=link[1] if link else None,
        raw=raw,
    )


def _text(data: bytes) -> str:
    """No character set is signalled: UTF-8 if the bytes are that, else Korean."""
    try:
        text = data.decode()
    except UnicodeDecodeError:
        text = data.decode("cp949", "replace")
    return "".join(" " if unicodedata.category(char) == "Cc" else char for char in text)

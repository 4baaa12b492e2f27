"""Dynamic labels and slides, as programme-associated data (EN 300 401 clause 7.4)."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from testbench.bits import pack
from tuners.crc import crc16

LONGEST_TEXT = 128  # bytes
LARGEST_SLIDE = 51_200  # bytes, in the simple profile of TS 101 499
MOT = 12  # the X-PAD application type of a slide's start; one more is its continuation
IMAGE_TYPES = {b"\xff\xd8\xff": 1, b"\x89PN": 3}  # MOT content subtypes, by a file's first bytes

_LENGTH_INDICATOR, _LABEL = 1, 2
_SUBFIELD_BYTES = (4, 6, 8, 12, 16, 24, 32, 48)
_VARIABLE_WITH_INDICATORS = b"\x20\x02"  # F-PAD
_LABEL_SEGMENT, _MOT_SEGMENT = 16, 1013  # bytes
_UTF8 = 15
_MOT_HEADER, _MOT_BODY = 3, 4  # data group types
_IMAGE = 2
_TRIGGER_NOW = b"\x85\0\0\0\0"
_CONTENT_NAME = b"\xcc"


@dataclass(frozen=True)
class Caption:
    """What a service shows from a time on. It is sent over and over."""

    at: float = 0.0
    text: str = ""
    slide: bytes = b""  # PNG or JPEG


def pad(captions: tuple[Caption, ...], unit: int, units_per_second: float, room: int) -> bytes:
    """The X-PAD and F-PAD of an audio frame, with no more than `room` bytes of data."""
    for number, caption in reversed(list(enumerate(captions))):
        since = unit - round(caption.at * units_per_second)
        if since >= 0:
            cycle = _cycle(caption, number, max(n for n in _SUBFIELD_BYTES if n <= max(room, 4)))
            return cycle[since % len(cycle)] if cycle else b""
    return b""


@lru_cache(maxsize=64)
def _cycle(caption: Caption, number: int, size: int) -> list[bytes]:
    """The text is repeated between the parts of the slide."""
    label = [
        one
        for segment in _label_segments(caption.text, toggle=number % 2)
        for one in _fields(_LABEL, segment, size)
    ]
    if not caption.slide:
        return label
    cycle = []
    for group in _slide_groups(caption.slide, transport_id=number + 1):
        cycle += label
        cycle += _fields(_LENGTH_INDICATOR, _checked(len(group).to_bytes(2)), size)
        cycle += _fields(MOT, group, size)
    return cycle


def _fields(application: int, group: bytes, most: int) -> Iterator[bytes]:
    """One subfield in each audio frame, behind its indicator and the end marker; all backwards."""
    for number, _, part in _segments(group, most):
        size = next(n for n in _SUBFIELD_BYTES if n >= len(part))
        indicator = pack((_SUBFIELD_BYTES.index(size), 3), (application + (number > 0), 5))
        yield (indicator + b"\0" + part.ljust(size, b"\0"))[::-1] + _VARIABLE_WITH_INDICATORS


def _label_segments(text: str, toggle: int) -> Iterator[bytes]:
    """Clause 7.4.5.2."""
    for number, last, part in _segments(text.encode(), _LABEL_SEGMENT):
        flags = pack((toggle, 1), (number == 0, 1), (last, 1), (0, 1), (len(part) - 1, 4))
        yield _checked(flags + pack((number or _UTF8, 4), (0, 4)) + part)


def _slide_groups(image: bytes, transport_id: int) -> Iterator[bytes]:
    """A MOT object in header mode (EN 301 234), in MSC data groups (clause 5.3.3)."""
    name = b"\0slide%d" % transport_id
    extension = _TRIGGER_NOW + _CONTENT_NAME + bytes([len(name)]) + name
    core = pack(
        (len(image), 28), (7 + len(extension), 13), (_IMAGE, 6), (IMAGE_TYPES[image[:3]], 9)
    )
    for kind, entity in ((_MOT_HEADER, core + extension), (_MOT_BODY, image)):
        for number, last, part in _segments(entity, _MOT_SEGMENT):
            header = pack((0b0111, 4), (kind, 4), (number % 16, 4), (0, 4))
            session = pack((last, 1), (number, 15), (1, 4), (2, 4), (transport_id, 16))
            yield _checked(header + session + len(part).to_bytes(2) + part)


def _segments(data: bytes, size: int) -> Iterator[tuple[int, bool, bytes]]:
    """Each with its number, and whether it is the last."""
    for number, start in enumerate(range(0, len(data), size)):
        yield number, start + size >= len(data), data[start : start + size]


def _checked(data: bytes) -> bytes:
    return data + crc16(data)

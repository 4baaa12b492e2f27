"""DAB+ audio super frames of AAC-LC (TS 102 563 clauses 5 and 6)."""

from collections.abc import Sequence
from itertools import pairwise

from testbench.audio import aac
from testbench.audio.pad import Caption, pad
from testbench.audio.sound import Pcm
from testbench.bits import pack
from tuners.crc import crc16, fire_code
from tuners.dab.audio.reed_solomon import protect

_UNITS_AND_HEADER_BYTES = {48_000: (6, 11), 32_000: (4, 8)}


def pads(captions: tuple[Caption, ...], index: int, rate: int, bitrate: int) -> tuple[bytes, ...]:
    """For each access unit of a super frame. About a quarter of the bit rate goes to them."""
    units, _ = _UNITS_AND_HEADER_BYTES[rate]
    room = 110 * bitrate // 8 // units // 4
    return tuple(pad(captions, index * units + n, rate / aac.FRAME, room) for n in range(units))


def superframe(pcm: Pcm, rate: int, bitrate: int, data: Sequence[bytes] = ()) -> bytes:
    """Five logical frames, from 120 ms of sound and the AAC frame that follows it."""
    units, header_bytes = _UNITS_AND_HEADER_BYTES[rate]
    room = 110 * bitrate // 8 - header_bytes
    edges = [header_bytes + room * index // units for index in range(units + 1)]
    stereo = pcm.shape[1] == 2
    body = pack((rate == 48_000, 2), (stereo, 2), (0, 4), *((edge, 12) for edge in edges[1:-1]))
    for index, (start, stop) in enumerate(pairwise(edges)):
        frames = pcm[index * aac.FRAME : (index + 2) * aac.FRAME]
        unit = aac.access_unit(frames, stop - start - 2, data[index] if data else b"")
        body += unit + crc16(unit)
    return protect(fire_code(body[:9]) + body)

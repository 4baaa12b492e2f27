"""A piece is a DAB+ superframe or a Layer II audio frame as broadcast, behind three bytes.

They say whether it is DAB+, whether it joins on to the piece before, and how many logical frames
it fills. Kept warnings are stored in this form, so it must stay readable.
"""

import struct

from tuners.dab.link import CIF_SECONDS

_HEADER = struct.Struct("??B")


def pack(dab_plus: bool, follows: bool, frames: int, data: bytes) -> bytes:
    return _HEADER.pack(dab_plus, follows, frames) + data


def unpack(piece: bytes) -> tuple[bool, bool, list[bytes]]:
    """Whether it is DAB+, whether it follows, and its logical frames: none if it makes no sense."""
    data = piece[_HEADER.size :]
    dab_plus, follows, frames = _HEADER.unpack_from(piece) if data else (False, False, 0)
    if not frames or len(data) % frames:
        return dab_plus, False, []
    size = len(data) // frames
    return dab_plus, follows, [data[at : at + size] for at in range(0, len(data), size)]


def seconds(piece: bytes) -> float:
    return len(unpack(piece)[2]) * CIF_SECONDS

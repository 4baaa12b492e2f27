"""The DAB audio frame and its two checks, which libmpg123 leaves out (TS 103 466 clause 5)."""

from functools import lru_cache
from itertools import pairwise

from msgspec import Struct

from tuners.crc import Crc

_HEADER_CRC = Crc(0x18005)
_SCF_CRC = Crc(0x11D)

_BITRATES = {
    48_000: (0, 32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384, 0),
    24_000: (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0),
}
# Bits of allocation for each sub-band: at 48 kHz from 56 kbit/s a channel, below that, at 24 kHz
_ALLOCATION_HIGH = (4,) * 11 + (3,) * 12 + (2,) * 4
_ALLOCATION_LOW = (4,) * 2 + (3,) * 6
_ALLOCATION_HALF_RATE = (4,) * 4 + (3,) * 7 + (2,) * 19
_GROUPS = (0, 4, 8, 16, 32)  # the sub-bands that each ScF-CRC covers
_SCALE_FACTORS = {"00": 3, "01": 2, "10": 1, "11": 2}  # by ScFSI
_SIDE_BYTES = 180  # the most that header, allocation, ScFSI and scale factors take
_JOINT_STEREO, _MONO = 1, 3


class Header(Struct, frozen=True):
    rate: int
    size: int  # bytes in the audio frame
    channels: int
    protected: bool
    # For each group of sub-bands: where each allocation lies, and how many channels share it
    groups: tuple[tuple[tuple[int, int, int], ...], ...]


@lru_cache(maxsize=64)
def parse_header(header: bytes) -> Header | None:
    word = int.from_bytes(header)
    if len(header) != 4 or word & 0xFFF6_0E00 != 0xFFF4_0400:  # sync, Layer II, rate, no padding
        return None
    rate = 48_000 if word & 0x8_0000 else 24_000
    bitrate, mode = _BITRATES[rate][word >> 12 & 15], word >> 6 & 3
    channels = 1 if mode == _MONO else 2
    widths: tuple[int, ...] = _ALLOCATION_HALF_RATE
    if rate == 48_000:
        widths = _ALLOCATION_HIGH if bitrate >= 56 * channels else _ALLOCATION_LOW
    bound = 4 + 4 * (word >> 4 & 3) if mode == _JOINT_STEREO else 32
    groups, bit = [], 48
    for first, last in pairwise(_GROUPS):
        fields = []
        for band, width in enumerate(widths[first:last], first):
            for sharing in [1] * channels if band < bound else [2]:
                fields.append((bit, bit + width, sharing))
                bit += width
        if fields:
            groups.append(tuple(fields))
    size = bitrate * 144_000 // rate
    return Header(rate, size, channels, not word & 0x1_0000, tuple(groups)) if size else None


def _as_bytes(bits: str, invert: int = 0) -> bytes:
    """Zeros in front do not change a CRC, and inverting 16 bits presets its register."""
    value = int(bits or "0", 2) ^ (invert and invert << len(bits) - 16)
    return value.to_bytes((len(bits) + 7) // 8)


def scale_factor_crcs(frame: bytes, header: Header) -> bytes | None:
    """The ScF-CRCs that should have been sent for this frame, in the order of sending.

    None if the CRC over header, bit allocation and ScFSI fails.
    """
    bits = f"{int.from_bytes(frame[:_SIDE_BYTES].ljust(_SIDE_BYTES)):b}"
    counts = [
        sum([sharing for start, stop, sharing in group if "1" in bits[start:stop]])
        for group in header.groups
    ]
    scfsi = header.groups[-1][-1][1]
    factors = scfsi + 2 * sum(counts)
    if _HEADER_CRC(_as_bytes(bits[16:32] + bits[48:factors], 0xFFFF)) != int.from_bytes(frame[4:6]):
        return None
    crcs = []
    for count in counts:
        selections = range(scfsi, scfsi + 2 * count, 2)
        stop = factors + 6 * sum([_SCALE_FACTORS[bits[at : at + 2]] for at in selections])
        top_bits = "".join([bits[at : at + 3] for at in range(factors, stop, 6)])
        crcs.append(_SCF_CRC(_as_bytes(top_bits)))
        scfsi, factors = selections.stop, stop
    return bytes(reversed(crcs))


class FrameChecker:
    """Judges audio frames in turn: each carries the ScF-CRCs of the next."""

    def __init__(self) -> None:
        self._announced = b""
        self._header_crc_seen = False
        self._trust = 0  # frames for which ScF-CRCs count as sent; plain MP2 has none

    def lost(self) -> None:
        self._announced = b""

    def sound(self, frame: bytes, header: Header) -> bool:
        announced, self._announced = self._announced, b""
        if not header.protected:
            return not self._header_crc_seen
        crcs = scale_factor_crcs(frame, header)
        if crcs is None:
            return False
        self._header_crc_seen = True
        self._announced = frame[-6:-2]
        if not announced:
            return True
        if announced.endswith(crcs):
            if all(crcs[-2:]):  # zeros may be mere padding
                self._trust = 12
            return True
        self._trust = max(self._trust - 1, 0)
        return not self._trust

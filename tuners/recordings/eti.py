"""ETI(NI) frames (ETS 300 799 clauses 5 and 6), and files of them."""

from collections.abc import Sequence
from pathlib import Path

from msgspec import Struct

from tuners.crc import crc16, crc_ok
from tuners.dab.link import CIF_SECONDS
from tuners.recordings.byte_file import ByteFile

FRAME_BYTES = 6144
_SYNC_WORDS = (b"\x07\x3a\xb6", b"\xf8\xc5\x49")
_FIC_BYTES = 96  # mode I


class EtiFrame(Struct, frozen=True):
    """24 ms of an ensemble: three FIBs and a logical frame of every sub-channel."""

    data: bytes

    @classmethod
    def at(cls, data: bytes, offset: int = 0) -> "EtiFrame | None":
        """The frame that begins at an offset, if its sync word and header CRC are right."""
        frame = data[offset : offset + FRAME_BYTES]
        if len(frame) < FRAME_BYTES or frame[1:4] not in _SYNC_WORDS:
            return None
        return cls(frame) if crc_ok(frame[4 : 12 + 4 * (frame[5] & 0x7F)]) else None

    @classmethod
    def build(
        cls, count: int, phase: int, fic: bytes, streams: Sequence[tuple[int, bytes]]
    ) -> "EtiFrame | None":
        """Each stream comes with its SCID, SAD and TPL in 22 bits. None if they make no frame."""
        main = fic + b"".join(data for _, data in streams)
        words = len(streams) + 1 + len(main) // 4
        uneven = len(fic) not in (0, _FIC_BYTES) or any(len(data) % 8 for _, data in streams)
        if uneven or len(streams) > 64 or 16 + 4 * words > FRAME_BYTES:
            return None
        header = bytes([count, bool(fic) << 7 | len(streams)])
        header += (phase << 13 | 1 << 11 | words).to_bytes(2)
        header += b"".join((place << 10 | len(data) // 8).to_bytes(4) for place, data in streams)
        header += b"\xff\xff"  # MNSC
        frame = b"\xff" + _SYNC_WORDS[1 - count % 2] + header + crc16(header) + main + crc16(main)
        return cls((frame + b"\xff" * 6).ljust(FRAME_BYTES, b"\x55"))

    @property
    def _main_stream(self) -> int:
        return 12 + 4 * (self.data[5] & 0x7F)

    @property
    def phase(self) -> int:
        """FP: a transmission frame begins where it is a multiple of 4."""
        return self.data[6] >> 5

    @property
    def fibs(self) -> tuple[bytes, ...]:
        start = self._main_stream
        end = start + _FIC_BYTES * (self.data[5] >> 7)
        return tuple(self.data[i : i + 32] for i in range(start, end, 32))

    def stream(self, subchannel: int) -> bytes | None:
        data = self.data
        start = self._main_stream + _FIC_BYTES * (data[5] >> 7)
        for entry in range(8, self._main_stream - 4, 4):
            length = 8 * ((data[entry + 2] & 3) << 8 | data[entry + 3])
            if data[entry] >> 2 == subchannel:
                return data[start : start + length]
            start += length
        return None


def first_frame(data: bytes, limit: int | None = None) -> int | None:
    """Where the first whole frame begins, if that is before `limit`."""
    end = len(data) if limit is None else limit + 3
    starts = []
    for word in _SYNC_WORDS:
        offset = data.find(word, 1, end)
        while offset > 0 and not EtiFrame.at(data, offset - 1):
            offset = data.find(word, offset + 1, end)
        starts += [offset - 1] if offset > 0 else []
    return min(starts, default=None)


class EtiFile:
    """Frames by their place in time, so that lost or stray bytes cost only the frame they hit."""

    def __init__(self, source: Path | ByteFile) -> None:
        self.format = "ETI, raw"
        self._file = ByteFile.of(source)
        self._shift = 0  # how far the last frame lay from its place

    @property
    def skipped(self) -> float:
        """The share of a file that is neither frames nor "off air", judged at fifty places."""
        frames = self.frames if self._file.seekable else None
        slots = range(0, frames, max(1, frames // 50)) if frames else ()
        foreign = [
            self._file.read(slot * FRAME_BYTES, FRAME_BYTES).strip(b"\0\xff")
            and not self.frame(slot)
            for slot in slots
        ]
        return sum(map(bool, foreign)) / max(1, len(foreign))

    @property
    def frames(self) -> int | None:
        """None for a pipe, until its end is met."""
        size = self._file.size
        return None if size is None else (size + FRAME_BYTES // 2) // FRAME_BYTES

    @property
    def seconds(self) -> float | None:
        return None if self.frames is None else self.frames * CIF_SECONDS

    def frame(self, slot: int) -> EtiFrame | None:
        """The frame that begins within half a frame of its place, if there is one."""
        place = slot * FRAME_BYTES
        first = max(0, place - FRAME_BYTES // 2)
        limit = place + FRAME_BYTES // 2 - first
        window = self._file.read(first, limit + FRAME_BYTES)
        if place + self._shift >= 0 and (found := EtiFrame.at(window, place + self._shift - first)):
            return found
        if (offset := first_frame(window, limit)) is None:
            return None
        self._shift = first + offset - place
        return EtiFrame.at(window, offset)

    def close(self) -> None:
        self._file.close()

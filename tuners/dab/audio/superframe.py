"""From logical frames to the access units of DAB+ (TS 102 563 clause 5)."""

from collections.abc import Callable

from msgspec import Struct

from tuners.crc import crc_ok, fire_code
from tuners.dab.audio import reed_solomon
from tuners.dab.audio.faad import AacFormat

FRAMES = 5
_HEADER_BYTES = {2: 5, 3: 6, 4: 8, 6: 11}  # by the number of access units

_FORMATS = [
    AacFormat(48_000 if bits & 8 else 32_000, bool(bits & 4), bool(bits & 2), bool(bits & 1))
    for bits in range(16)
]

# Decodes again, with more effort, the logical frame of so many frames ago; None if it cannot
SecondTry = Callable[[int], bytes | None]


class Superframe(Struct, frozen=True):
    format: AacFormat
    units: list[bytes | None]  # without their CRCs; None where that failed
    data: bytes  # all of it, as far as it could be corrected


def _split(data: bytes, format_: AacFormat) -> Superframe:
    count = format_.rate * 120 // 1000 // format_.unit_samples
    fields, start = int.from_bytes(data[3:11]), _HEADER_BYTES[count]
    end = len(data) // reed_solomon.LENGTH * reed_solomon.DATA
    units: list[bytes | None] = []
    for later in range(1, count + 1):
        stop = fields >> 64 - 12 * later & 0xFFF if later < count else end
        sound = start + 2 < stop <= end and crc_ok(data[start:stop])
        units.append(data[start : stop - 2] if sound else None)
        start = stop
    return Superframe(format_, units, data)


def _format_of(data: bytes) -> AacFormat:
    return _FORMATS[data[2] >> 3 & 15]


def _parse(data: bytes) -> Superframe | None:
    if fire_code(data[2:11]) != data[:2]:
        return None
    superframe = _split(data, _format_of(data))
    # Zeros pass the fire code, and noise does once in half an hour.
    return superframe if any(superframe.units) else None


def _sound_units(superframe: Superframe | None) -> int:
    return sum(map(bool, superframe.units)) if superframe else 0


class SuperframeFinder:
    def __init__(self) -> None:
        self._frames: list[bytes] = []
        self._retried: list[bytes] = []  # the first of those, as the second try gave them
        self._since_found = 0
        self._format: AacFormat | None = None

    def push(self, frame: bytes, second_try: SecondTry | None = None) -> Superframe | None:
        """Return the superframe that this logical frame completes, if any of it is sound."""
        self._since_found += 1
        frames = self._frames
        if frames and len(frames[0]) != len(frame):
            self._drop(FRAMES)
        if not frame or len(frame) * FRAMES % reed_solomon.LENGTH:
            return None
        frames.append(frame)
        if len(frames) < FRAMES:
            return None
        superframe = self._decode(b"".join(frames))
        if second_try and not (superframe and all(superframe.units)) and self._may_be_aligned():
            superframe = max(superframe, self._decode_again(second_try), key=_sound_units)
        if superframe is None:
            self._drop(1)
        else:
            self._drop(FRAMES)
            self._since_found, self._format = 0, superframe.format
        return superframe

    def _drop(self, count: int) -> None:
        del self._frames[:count], self._retried[:count]

    def _may_be_aligned(self) -> bool:
        """Not if a later frame begins with a header, so a clean signal is never tried twice."""
        heads = (frame[:11] for frame in self._frames[1:])
        return not any(any(head) and fire_code(head[2:]) == head[:2] for head in heads)

    def _decode_again(self, second_try: SecondTry) -> Superframe | None:
        for at in range(len(self._retried), FRAMES):
            first, second = self._frames[at], second_try(FRAMES - 1 - at)
            self._retried.append(second if second and len(second) == len(first) else first)
        return None if self._retried == self._frames else self._decode(b"".join(self._retried))

    def _decode(self, data: bytes) -> Superframe | None:
        # The units' CRCs prove the rest of a header whose format is as before.
        if (format_ := _format_of(data)) is self._format:
            usual = _split(data, format_)
            if all(usual.units):
                return usual
        raw = _parse(data)
        if raw and all(raw.units):
            return raw
        due = self._format if self._since_found % FRAMES == 0 else None
        if not (raw or due or reed_solomon.begins_code_word(data)):
            return None
        data = reed_solomon.correct(data)
        mended = _parse(data)
        if raw and mended and raw.format == mended.format:  # a wrong correction spoils nothing
            units = [a or b for a, b in zip(raw.units, mended.units, strict=True)]
            return Superframe(raw.format, units, data)
        if due and not (mended or raw):
            # Each unit has a CRC of its own, so what is left of the header can be tried.
            guessed = _split(data, due)
            return guessed if any(guessed.units) else None
        return mended or raw

"""IQ recordings from a file or a pipe, given out at 2.048 MS/s whatever they hold."""

from pathlib import Path

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from tuners.errors import InputError
from tuners.frontend import SAMPLE_RATE, Block, RawIq
from tuners.recordings import iq_coding
from tuners.recordings.byte_file import ByteFile
from tuners.recordings.iq_layout import NARROWEST_RATE, Layout
from tuners.recordings.iq_probe import find_dab, realigned
from tuners.resampling import Resampler
from tuners.samples import Samples

_PATIENCE = round(0.25 * SAMPLE_RATE)  # samples without a good FIB, before bytes may be missing
_KEPT = SAMPLE_RATE // 8  # resampled ones, for the other tuner
_CHUNK = 1 << 14


class _Stretch(Struct, frozen=True):
    """Samples that are still in the file. One service needs only a quarter of DAB's symbols."""

    file: ByteFile
    layout: Layout
    start: int  # in bytes
    length: int  # in values, two to a sample
    width: int  # of a value, in bytes

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, whole_samples: slice) -> RawIq:
        first, end, _ = whole_samples.indices(self.length)
        size = (end - first) * self.width if end > first else 0
        data = self.file.read(self.start + first * self.width, size)
        return self.layout.decode(data.ljust(size, b"\0"))  # the file may have been cut since


class IqFile:
    def __init__(self, source: Path | ByteFile, stated: Layout | None = None) -> None:
        """`stated` is what a header says. DAB in the file outranks its rate and order."""
        self._file = file = ByteFile.of(source)
        begin = file.first_change(stated.start if stated else 0)
        data = b"" if stated else _excerpts(file, begin)
        guesses = [stated] if stated else _guesses(file.path, data)
        heard = (find_dab(file, guess, begin) for guess in guesses if begin is not None)
        found = next(filter(None, heard), None)
        if (layout := found or stated or _without_dab(file.path, data, guesses)) is None:
            raise InputError(f"{file.path}: not an ETI, EDI or IQ file in any form that is read")
        self.layout, self.has_dab = layout, found is not None
        if self.seconds == 0:
            raise InputError(f"{file.path}: the file is too short to hold a sample")
        self._first_byte = layout.start
        self._unheard = 0
        self._resampler: Resampler | None = None
        self._resampled = Samples()
        self._next_input = 0

    @property
    def format(self) -> str:
        return str(self.layout)

    @property
    def seconds(self) -> float | None:
        """The length; None for a pipe until a read has met its end."""
        layout = self.layout
        if (end := layout.end or self._file.size) is None:
            return None
        return max(0, end - layout.start) // layout.sample_bytes / layout.rate

    def read(self, first_sample: int, count: int) -> RawIq:
        """Return fewer at the end. A pipe blocks, and goes forwards only."""
        self._unheard += count
        if self.layout.rate == SAMPLE_RATE:
            return self._read_as_recorded(first_sample, count)
        held = self._resampled
        if not held.start <= first_sample <= held.end or not held.blocks:
            self._resampler = Resampler(self.layout.rate, NARROWEST_RATE)
            self._next_input = round(first_sample * self.layout.rate / SAMPLE_RATE)
            held = Samples(first_sample, first_sample)
        while self._resampler and held.end < first_sample + count:
            block = self._read_as_recorded(self._next_input, _CHUNK)
            self._next_input += _CHUNK
            last = len(block) < 2 * _CHUNK
            held = held.extended(self._resampler.push(block, last))
            if last:
                self._resampler = None
        self._resampled = held.since(first_sample - _KEPT)
        count = min(count, held.end - first_sample)
        return held.read(first_sample, count) if count else np.zeros(0, np.float32)

    def block(self, first_sample: int, count: int) -> Block:
        """The same samples, but those of a plain file are read only when they are needed."""
        layout, file = self.layout, self._file
        if layout.rate != SAMPLE_RATE or not file.seekable or file.size is None:
            return self.read(first_sample, count)
        self._unheard += count
        size = layout.sample_bytes
        start = layout.start + first_sample * size
        left = (min(layout.end or file.size, file.size) - start) // size
        return _Stretch(file, layout, start, 2 * max(min(count, left), 0), size // 2)

    def note_reception(self, sample: int, good: bool) -> None:
        """A tuner tells whether it has just read a FIB. If none does, bytes may have been lost."""
        if good:
            self._unheard = 0
        elif self._unheard > _PATIENCE:
            self._unheard, layout = 0, self.layout
            position = self._byte(round(sample * layout.rate / SAMPLE_RATE))
            slip = realigned(self._file, layout, position).start - self._first_byte
            self.layout = replace(layout, start=self._first_byte + slip % layout.sample_bytes)

    def _byte(self, sample: int) -> int:
        return self.layout.start + sample * self.layout.sample_bytes

    def _read_as_recorded(self, first: int, count: int) -> RawIq:
        start, end = self._byte(first), self._byte(first + count)
        end = min(end, self.layout.end or end)
        return self.layout.decode(self._file.read(start, max(0, end - start)))

    def close(self) -> None:
        self._file.close()


def _excerpts(file: ByteFile, begin: int | None) -> bytes:
    """Empty if there is too little to judge by."""
    data = b"" if begin is None else file.peek(begin // 8 * 8, iq_coding.STATISTICS_BYTES)
    return iq_coding.excerpts(data) if len(data) >= 1024 else b""


def _guesses(path: Path, data: bytes) -> list[Layout]:
    """The layouts in which to look for DAB, the likeliest first."""
    if not data:
        return []
    named = iq_coding.named_layout(path)
    coding, skip = iq_coding.likeliest(data, named.coding if named else None)
    likeliest = Layout(coding, iq_coding.named_rate(path), start=skip)
    return [likeliest, named] if named and named != likeliest else [likeliest]


def _without_dab(path: Path, data: bytes, guesses: list[Layout]) -> Layout | None:
    if guesses and iq_coding.is_like_radio(data[guesses[0].start :], guesses[0].coding):
        return guesses[0]
    return iq_coding.named_layout(path)

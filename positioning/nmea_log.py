"""An NMEA log, replayed by its own times."""

import io
from collections import Counter, deque
from collections.abc import Iterator
from itertools import chain, groupby, islice, pairwise
from pathlib import Path

from positioning.errors import PositionError
from positioning.nmea import DAY_S, Epoch, NmeaDecoder
from positioning.reading import Reading

_CHUNK = 8192
_MAX_PREAMBLE = 1 << 20
_LONGEST_RUN = 100  # of epochs that give one time; more, and the clock has stuck
_LONGEST_GAP_S = 12 * 3600  # between two fixes; a longer one is the clock stepping back
_LONGEST_BLIND_GAP_S = 3600  # without a fix a receiver may only be guessing the time
# The bytes that stand between two messages in the makers' own protocols.
_BINARY = {
    "u-blox UBX": (b"\xb5b\x01", b"\xb5b\x02"),
    "SiRF": (b"\xb0\xb3\xa0\xa2",),
    "Trimble TSIP or Garmin": (b"\x10\x03\x10",),
    "SkyTraq": (b"\r\n\xa0\xa1",),
    "NovAtel": (b"\xaaD\x12",),
}


def read_log(path: Path) -> Iterator[tuple[float, Reading | None]]:
    """Each epoch's seconds since the first, and its fix if it has one. Dates play no part."""
    t = 0.0
    usual: deque[tuple[str, ...]] = deque(maxlen=3)
    with path.open("rb") as file:
        for epoch, step in _steps(_epochs(file, path)):
            # Where the log ends or was spliced, the sentence that voids a fix may be cut off.
            cut_short = not step and len(usual) == 3 and _lacks_end(epoch.kinds, set(usual))
            yield t, None if cut_short else epoch.reading
            usual.append(epoch.kinds)
            t = round(t + (step or 1.0), 3)


def _steps(epochs: Iterator[Epoch]) -> Iterator[tuple[Epoch, float | None]]:
    """Each with the seconds until the next, if the time fields tell them."""
    for run, following in pairwise(chain(_runs(epochs), [[]])):
        step = _step(run[-1], following[0]) if following else None
        if step and step <= 1:  # a fast receiver that gives whole seconds, or lines logged twice
            run = run[:1]
        for epoch in run:
            yield epoch, step and step / len(run)


def _runs(epochs: Iterator[Epoch]) -> Iterator[list[Epoch]]:
    """Those that give the same time, together."""
    untimed_fixes = False
    for time_of_day, same in groupby(epochs, lambda epoch: epoch.time_of_day):
        while run := list(islice(same, 1 if time_of_day is None else _LONGEST_RUN)):
            untimed_fixes |= time_of_day is None and run[0].reading is not None
            # Most receivers give no time only while they search; the next time spans that.
            if time_of_day is not None or untimed_fixes:
                yield run


def _lacks_end(kinds: tuple[str, ...], usual: set[tuple[str, ...]]) -> bool:
    whole = usual.pop()
    return not usual and kinds != whole and kinds == whole[: len(kinds)]


def _epochs(file: io.BufferedReader, path: Path) -> Iterator[Epoch]:
    decoder, size, fixed = NmeaDecoder(), 0, False
    binary: Counter[str] = Counter()
    while (decoder.sentences or size < _MAX_PREAMBLE) and (chunk := file.read1(_CHUNK)):
        size += len(chunk)
        for epoch in decoder.feed(chunk):
            fixed |= epoch.reading is not None
            yield epoch
        if not fixed:
            binary.update({name: sum(map(chunk.count, marks)) for name, marks in _BINARY.items()})
    if not size:
        raise PositionError(f"{path}: the file is empty")
    last = decoder.feed(b"\n") + decoder.flush()
    if not fixed and not any(epoch.reading for epoch in last):
        # A receiver may greet in NMEA before it changes over.
        [(protocol, messages)] = binary.most_common(1)
        if messages > max(2, decoder.reports):
            raise PositionError(
                f"{path}: the log is in a binary protocol ({protocol}), not NMEA:"
                " play it through gpsd, with gpsfake"
            )
        if not decoder.sentences:
            raise PositionError(f"{path}: not an NMEA log: no sentence in it has a right checksum")
        if not decoder.reports:
            raise PositionError(
                f"{path}: the log has no RMC, GGA, GNS or GLL, which give positions"
            )
    yield from last


def _step(before: Epoch, after: Epoch) -> float | None:
    """Seconds between two epochs, across midnight; None where the clock was set."""
    if before.time_of_day is None or after.time_of_day is None:
        return None
    step = (after.time_of_day - before.time_of_day) % DAY_S
    longest = _LONGEST_GAP_S if before.reading and after.reading else _LONGEST_BLIND_GAP_S
    return step if step <= longest else None


class LogSource:
    name = "nmea"

    def __init__(self, path: Path) -> None:
        self.fault: str | None = None
        self._path = path
        self._epochs = read_log(path)
        self._next = next(self._epochs, None)  # an unusable file is refused here, at the start

    def read(self, now: float) -> list[tuple[float, Reading]]:
        due = []
        while self._next is not None and self._next[0] <= now:
            t, reading = self._next
            if reading is not None:
                due.append((t, reading))
            try:
                self._next = next(self._epochs, None)
            except OSError as error:
                self._next, self.fault = None, f"{self._path}: {error.strerror}"
            except PositionError as error:
                self._next, self.fault = None, str(error)
        return due

    def close(self) -> None:
        self._next, self._epochs = None, iter(())  # dropping the generator closes its file

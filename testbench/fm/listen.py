"""The FM receiver on a simulated station, for tests and measurements."""

from collections.abc import Iterator, Mapping

import numpy as np

from testbench.fm.station import FmStation
from testbench.fm.transmit import transmit
from tuners.fm.facts import FmReport
from tuners.fm.receiver import FmReceiver
from tuners.frontend import SAMPLE_RATE, RawIq
from tuners.recordings.fm_air import Recording, hear

TICK_S = 0.048
FREQUENCY_HZ = 98_800_000


class OnAir:
    """A station in place of a recording of it. It goes forwards only."""

    def __init__(self, station: FmStation) -> None:
        self._blocks = transmit(station)
        self._held = np.zeros(0, np.uint8)
        self._first = 0

    def read(self, first_sample: int, count: int) -> RawIq:
        while True:
            spent = min(2 * (first_sample - self._first), len(self._held))
            self._held, self._first = self._held[spent:], self._first + spent // 2
            if self._first == first_sample and len(self._held) >= 2 * count:
                return self._held[: 2 * count]
            self._held = np.append(self._held, next(self._blocks))


class BandFrontend:
    """An ideal front end, but for its DC spike."""

    fault: str | None = None

    def __init__(self, stations: Mapping[int, Recording], dc: float = 0.0) -> None:
        self._stations, self._dc = stations, dc
        self._tuned_hz: int | None = None
        self._position = 0

    def tune(self, frequency_hz: int | None, now: float) -> None:
        self._tuned_hz, self._position = frequency_hz, round(now * SAMPLE_RATE)

    def read(self, now: float) -> list[RawIq | None]:
        first, self._position = self._position, round(now * SAMPLE_RATE)
        if self._tuned_hz is None:
            return []
        block = hear(self._stations, self._tuned_hz, first, self._position - first)
        block += self._dc
        return [block]

    def locked(self, offset_hz: float) -> None:
        """It has no crystal to correct."""

    def close(self) -> None:
        self._tuned_hz = None


def listen(
    station: Recording, seconds: float, fsk_code: int = 1
) -> Iterator[tuple[float, FmReport]]:
    """The time and the report, with sound, of each tick."""
    receiver = FmReceiver(BandFrontend({FREQUENCY_HZ: station}), fsk_code=fsk_code)
    receiver.tune(FREQUENCY_HZ, 0.0)
    for tick in range(1, round(seconds / TICK_S) + 1):
        yield tick * TICK_S, receiver.poll(tick * TICK_S)

"""A link that demodulates the samples of a front end."""

from msgspec.structs import replace

from tuners.channels import frequency_hz
from tuners.common.presence import Presence
from tuners.dab.link import Break, Cif, Fic, SubchannelDecoder
from tuners.dab.msc.decoder import SoftSubchannelDecoder
from tuners.dab.ofdm.demodulator import Demodulator
from tuners.dab.ofdm.search import Sighting
from tuners.dab.retune_guard import RetuneGuard
from tuners.frontend import SAMPLE_RATE, Frontend

_STALL_SECONDS = 1.0
_SILENT_SECONDS = 2.5  # a tuner that is slow to open has given samples or a fault by then
_REPORT_SECONDS = 1.0
_REMEMBERED_SECONDS = 30.0  # clocks 100 ppm apart have then used up most of the search's margin

# Samples arrive late by varying amounts but never early, so their time follows the earliest
# arrivals. These rates exceed any crystal's error and keep CIFs 24 ms apart within 0.1 %.
_SLEW_LATER = 300e-6
_SLEW_EARLIER = 1000e-6
_JUMP_SECONDS = 0.05


class IqLink:
    def __init__(self, frontend: Frontend) -> None:
        self._frontend = frontend
        self._channel: str | None = None
        self._last_heard: dict[str, tuple[float, Sighting]] = {}  # with its window's time
        self._guard = RetuneGuard()
        self._restart(0.0)

    def _restart(self, now: float) -> None:
        self._demodulator = Demodulator()
        self._count = 0  # samples since tuning
        self._origin = now  # the time of the first of them
        self._last_arrival = now
        self._idle = 0.0  # seconds since then, at the last poll
        self._report_at = now + _REPORT_SECONDS
        self._reported = False

    @property
    def presence(self) -> Presence:
        if self._idle > _SILENT_SECONDS and self.fault is None:
            return Presence.EMPTY
        return self._demodulator.presence

    @property
    def fault(self) -> str | None:
        return self._frontend.fault

    @property
    def is_reading(self) -> bool:
        """Whether the last frame had a good FIB."""
        return self._demodulator.offset_hz is not None

    @property
    def interference(self) -> tuple[str, ...]:
        seen = self._demodulator.interference
        return (*seen, "overload") if getattr(self._frontend, "overloaded", False) else seen

    def tune(self, channel: str | None, now: float) -> None:
        if self._channel and (sighting := self._demodulator.next_sighting):
            self._last_heard[self._channel] = self._origin + sighting.window / SAMPLE_RATE, sighting
            if not self._reported:  # a tuner that never stays for long must learn its crystal too
                self._frontend.locked(sighting.offset_hz)
        self._frontend.tune(None if channel is None else frequency_hz(channel), now)
        self._guard.tune(channel)
        self._channel = channel
        self._restart(now)

    def poll(self, now: float) -> list[Fic | Cif | Break]:
        blocks = self._frontend.read(now)
        if self._channel is None:
            return []
        demodulator = self._demodulator
        count, steady = 0, True
        for block in blocks:
            if block is None:
                steady = False
            else:
                count += len(block) // 2
        if count:
            first = not self._count
            self._set_clock(count, now, steady)
            if first:
                self._recall(self._channel, now)
        self._idle = now - self._last_arrival
        if self._idle > _STALL_SECONDS:
            return demodulator.interrupt()

        events: list[Fic | Cif | Break] = []
        for block in blocks:
            if block is None:
                events += demodulator.events(self._origin) + demodulator.interrupt()
            else:
                demodulator.push(block)
        events += demodulator.events(self._origin)
        if not demodulator.locked:
            self._report_at = now + _REPORT_SECONDS
        elif now >= self._report_at and (offset_hz := demodulator.offset_hz) is not None:
            self._report_at, self._reported = now + _REPORT_SECONDS, True
            self._frontend.locked(offset_hz)
        if getattr(self._frontend, "confirms_tuning", True):
            return events
        return self._guard.sift(events, self._origin)

    def subchannel_decoder(self) -> SubchannelDecoder:
        return SoftSubchannelDecoder()

    def close(self) -> None:
        self._frontend.close()

    def _recall(self, channel: str, now: float) -> None:
        t, sighting = self._last_heard.get(channel, (0.0, None))
        if sighting and now - t < _REMEMBERED_SECONDS:
            window = round((t - self._origin) * SAMPLE_RATE)
            self._demodulator.expect(replace(sighting, window=window))

    def _set_clock(self, count: int, now: float, steady: bool) -> None:
        self._count += count
        self._last_arrival = now
        taken = now - getattr(self._frontend, "age", 0.0)
        error = taken - self._count / SAMPLE_RATE - self._origin
        if steady and self._demodulator.locked and error > -_JUMP_SECONDS:
            seconds = count / SAMPLE_RATE
            error = min(max(error, -_SLEW_EARLIER * seconds), _SLEW_LATER * seconds)
        self._origin += error

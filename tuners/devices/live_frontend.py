"""A front end on a real device: it never blocks, and outlives any fault of that device."""

import time
from collections.abc import Callable, MutableMapping
from dataclasses import dataclass

from tuners.devices.crystal import Crystal
from tuners.devices.device import Device, Setting
from tuners.devices.gain import GainControl
from tuners.devices.intake import Intake
from tuners.devices.session import Session
from tuners.frontend import RawIq

# Seconds
_STALLED = 1.5
_SLOW_TO_OPEN, _NEVER_OPENS = 1.9, 6.0
_FIRST_RETRY, _SLOWEST_RETRY = 0.25, 2.0
_FIRST_TUNE = 1.0  # opening is slow, so a device stays open this long for it

_MOST_ABANDONED = 8  # sessions stuck in a library; more would only leak threads


@dataclass(slots=True)
class _Knowledge:
    gain: GainControl
    crystal: Crystal


class LiveFrontend:
    """For use from one thread. Faults are noticed, and cures tried, in any of its calls."""

    def __init__(
        self, label: str, open_device: Callable[[], Device], memory: MutableMapping[str, float]
    ) -> None:
        self._label, self._open_device, self._memory = label, open_device, memory
        self._known: dict[str, _Knowledge] = {}
        self._frequency: int | None = None
        self._fault: str | None = None
        self._closed = False  # for good, or until `take_again`
        self._retry_at, self._retry_after = 0.0, _FIRST_RETRY
        self._ended: list[Session] = []
        self._session: Session | None = Session(open_device, None)  # shows whether it works
        self._open_until = self._session.began + _FIRST_TUNE
        self._tuned: tuple[Intake, Crystal] | None = None
        self._heard_by: Intake | None = None  # what gave the last block since tuning
        self._rate_was_wrong = False
        self.age = 0.0  # seconds from the taking of the newest sample read to that reading
        self.confirms_tuning = True  # or the first samples read may be of the former channel
        self.caveat: str | None = None

    @property
    def fault(self) -> str | None:
        self._supervise()
        return self._fault and f"{self._label}: {self._fault}"

    @property
    def overloaded(self) -> bool:
        """Whether this channel is too strong even at the lowest gain."""
        return self._tuned is not None and self._tuned[0].gain.overloaded

    def tune(self, frequency_hz: int | None, now: float) -> None:
        self._frequency, self._tuned, self._heard_by = frequency_hz, None, None
        if frequency_hz is not None:
            self._open_until = 0.0
        self._supervise()

    def read(self, now: float) -> list[RawIq | None]:
        self._supervise()
        out: list[RawIq | None] = []
        session, intake = self._session, self._tuned[0] if self._tuned else None
        while session and (arrival := session.take()):
            out += intake.take(arrival) if intake else ()
        if not (out and intake and intake.newest):
            return out
        self.age = time.monotonic() - intake.newest
        reopened, self._heard_by = self._heard_by not in (None, intake), intake
        return [None, *out] if reopened else out

    def locked(self, offset_hz: float) -> None:
        if self._tuned:
            intake, crystal = self._tuned  # the correction waits for the next retune
            crystal.learn(intake.setting.frequency_hz, intake.setting.ppm, offset_hz)

    def let_go(self) -> None:
        """Begin to close the device. The frequency is kept."""
        self._closed = True
        self._end_session()

    def take_again(self) -> None:
        self._closed, self._retry_at, self._retry_after = False, 0.0, _FIRST_RETRY

    @property
    def closing_since(self) -> float | None:
        """When the oldest thread that still has the device open was told to stop."""
        holders = (old.stopped_at for old in self._ended if old.running and old.device)
        return next(holders, None)

    def close(self) -> None:
        self.let_go()
        deadline = time.monotonic() + 0.5
        for session in self._ended:
            session.join(max(deadline - time.monotonic(), 0))

    def _supervise(self) -> None:
        now, session = time.monotonic(), self._session
        if session is None:
            needed = self._frequency is not None or self._fault
            if needed and not self._closed and now >= self._retry_at:
                self._ended = [ended for ended in self._ended if ended.running]
                if len(self._ended) < _MOST_ABANDONED:
                    last = self._ended[-1] if self._ended else None
                    self._session = Session(self._open_device, last)
            return
        heard, applying_since = session.heard, session.applying_since
        if session.error:
            # The share measured differs a little at each try, and that is no new fault.
            again = self._rate_was_wrong and session.right_rate is False
            self._rate_was_wrong = session.right_rate is False
            self._give_up(self._fault if again and self._fault else session.error, now)
        elif heard is None and now - session.began > _SLOW_TO_OPEN:
            self._fault = self._fault or "no answer"
            if now - session.began > _NEVER_OPENS:
                self._give_up("no answer", now)
        elif heard is not None and now - heard > _STALLED:
            self._give_up("samples have stopped coming", now)
        elif applying_since is not None and now - applying_since > _STALLED:
            self._give_up("tuning does not finish", now)
        else:
            self._attend(session, now)

    def _attend(self, session: Session, now: float) -> None:
        device, frequency = session.device, self._frequency
        if device and frequency is not None and self._tuned is None:
            if device.name not in self._known:
                gain = GainControl(device.name, device.gains_db, self._memory)
                self._known[device.name] = _Knowledge(gain, Crystal(device.name, self._memory))
            known = self._known[device.name]
            known.gain.tune(frequency)
            setting = Setting(frequency, known.gain.gain_db, known.crystal.correction(frequency))
            self._tuned = Intake(session, device.sample_rate, setting, known.gain), known.crystal
            self.confirms_tuning, self.caveat = device.confirms_tuning, device.caveat
        # A wrong rate takes seconds to show, and the fault must not lapse meanwhile.
        if session.heard is None or (self._rate_was_wrong and not session.right_rate):
            return
        self._rate_was_wrong = False
        # One that streams but cannot be tuned is not cured.
        if frequency is None or session.applied:
            self._fault, self._retry_after = None, _FIRST_RETRY
        if frequency is None and now >= self._open_until:
            self._end_session()

    def _give_up(self, fault: str, now: float) -> None:
        self._fault = fault
        self._retry_at = now + self._retry_after
        self._retry_after = min(2 * self._retry_after, _SLOWEST_RETRY)
        self._end_session()

    def _end_session(self) -> None:
        if self._session:
            self._session.stop()
            self._ended.append(self._session)
        self._session = self._tuned = None

"""The sink that is a sound card or a sound server.

A card that is opened directly serves one program at a time, so it is closed while there is
silence. A stream to a sound server stays open.
"""

import math
import time
from collections import deque

import numpy as np

from vehicle.core.playout.stereo import RATE, Stereo
from vehicle.sound import portaudio
from vehicle.sound.card_clock import CardClock
from vehicle.sound.cards import Output
from vehicle.sound.playback import Playback
from vehicle.sound.sink import USUAL_AHEAD
from vehicle.sound.underruns import Underruns
from vehicle.sound.unmuting import Unmuter

# Seconds
_HUNG = 1.5
_SLOW_TO_OPEN = 5.0
_FIRST_RETRY, _SLOWEST_RETRY = 0.25, 3.0
_IDLE = 3.0  # of silence, after which a card is closed
_LENT = 10.0  # longer than a navigation prompt; then the card is tried, and may be a fault
_TAIL = 0.5  # for a warning's last word to pass the buffers
_PUTTING_BACK = 0.2  # for the mixer, after that

_MOST_WAITING = 2 * RATE  # samples of a warning that are kept while the device opens
_MOST_ABANDONED = 4  # threads stuck in the library; more would only leak


def probe(device: str | None = None) -> str | None:
    """Why nothing could be played, or None. It makes no sound."""
    return try_device(device)[0]


def try_device(device: str | None) -> tuple[str | None, str | None]:
    """The same, and the device's mixer."""
    portaudio.prepare()
    playback = Playback(device)
    playback.stop(drain=False)
    playback.thread.join(_SLOW_TO_OPEN)
    return playback.error or (None if playback.opened else portaudio.NO_ANSWER), playback.mixer


class Loudspeaker:
    """For use from one thread. `device` is a name that PortAudio lists, or a part of one."""

    def __init__(self, device: str | None = None, unmuter: Unmuter | None = None) -> None:
        portaudio.prepare()
        self._device, self._unmuter = device, unmuter
        self._playback: Playback | None = Playback(device)
        self._ended: list[Playback] = []
        self._clock: CardClock | None = None  # while the device is open
        self._progress: tuple[int, float] | None = None
        self._output: Output | None = None  # the card, and the mixer, that were last opened
        self._mixer: str | None = None
        self._fault: str | None = None
        self._let_go = False
        self._failed_at, self._retry_after = -math.inf, 0.0
        self._sounded_at = self._available_at = time.monotonic()
        self._warned_at = -math.inf
        self._written_until = self._wanted_until = 0  # the caller's time, in samples
        self._silence = 0  # to go before the next write
        self._waiting: deque[Stereo] = deque()
        self._alert = self._role_hangs = False
        self._recent_underruns = Underruns()
        self.underruns = 0
        self._earlier_underruns = 0  # of playbacks that have ended

    @property
    def fault(self) -> str | None:
        return self._fault or self._recent_underruns.fault

    def wanted(self, now: float, ahead: float = USUAL_AHEAD) -> int:
        self._wanted_until = max(round((now + ahead) * RATE), self._written_until)
        due = self._wanted_until - self._written_until
        self._supervise(time.monotonic())
        if not (self._playback and self._clock):
            return min(due, _MOST_WAITING)  # after a suspend, hours are due
        progress = self._playback.progress
        if progress and progress is not self._progress:
            self._progress = progress
            self._clock.measure(*progress)
            if progress[0] > RATE:
                self._retry_after = 0.0
        silence, sound = self._clock.plan(due / RATE, ahead, time.monotonic())
        self._silence += silence
        self._clock.written += silence
        return sound

    def write(self, samples: Stereo, alert: bool) -> None:
        now = time.monotonic()
        self._alert, self._role_hangs = alert, self._role_hangs and alert
        if alert:
            self._warned_at = now
        if alert or (self._output and samples.any()):
            self._sounded_at = now
        if self._unmuter:
            self._unmuter.follow(self._mixer, now < self._warned_at + _TAIL)
            if self._unmuter.raised and 0 < now - self._warned_at < _TAIL + _PUTTING_BACK:
                samples = np.zeros_like(samples)  # the listener had muted the programme
        if len(samples):
            self._written_until = self._wanted_until
            self._put(samples, alert)

    def let_go(self) -> None:
        """Begin to close the device."""
        self._let_go = True
        self._end_playback()

    def take_again(self) -> None:
        self._let_go, self._retry_after = False, 0.0
        self._sounded_at = time.monotonic()  # so that it is opened, and known to work
        self._waiting.clear()

    @property
    def closing_since(self) -> float | None:
        """When the oldest thread that still has the device open was told to stop."""
        holders = (old.stopped_at for old in self._ended if old.opened and old.thread.is_alive())
        return next(holders, None)

    def close(self) -> None:
        playback, self._playback, self._let_go = self._playback, None, True
        if playback:
            playback.stop(drain=True)
            playback.thread.join(0.6)

    def _put(self, samples: Stereo, alert: bool) -> None:
        if self._playback and self._clock:
            self._clock.written += len(samples)
            if self._silence:
                samples = np.concatenate((np.zeros((self._silence, 2), np.float32), samples))
                self._silence = 0
            self._playback.put(samples, alert and not self._role_hangs)
        elif alert:
            self._waiting.append(samples)
            while sum(map(len, self._waiting)) > _MOST_WAITING:
                self._waiting.popleft()
        else:
            self._waiting.clear()

    def _supervise(self, now: float) -> None:
        playback, counted = self._playback, self.underruns
        if playback:
            self.underruns = self._earlier_underruns + playback.underruns
        self._recent_underruns.add(self.underruns - counted, now)
        if playback is None:
            self._open_if_needed(now)
            return
        patience, since = _HUNG if playback.opened else _SLOW_TO_OPEN, playback.busy_since
        if playback.error or (since is not None and now - since > patience):
            self._give_up(playback, now)
        elif playback.opened and playback.progress and self._clock is None:
            self._progress = playback.progress
            self._clock = CardClock(*self._progress, playback.period)
            self._output, self._mixer = playback.output, playback.mixer
            self._silence, self._fault = 0, None
            while self._waiting:  # the card's clock then asks for less, until it has caught up
                self._put(self._waiting.popleft(), alert=True)
        elif self._clock and self._output and now > self._sounded_at + _IDLE:
            self._end_playback()
            self._available_at = now

    def _open_if_needed(self, now: float) -> None:
        self._ended = [old for old in self._ended if old.thread.is_alive()]
        if self._let_go or len(self._ended) >= _MOST_ABANDONED or self._may_stay_closed(now):
            return
        pause = min(self._retry_after, _FIRST_RETRY) if self._alert else self._retry_after
        if now >= self._failed_at + pause:
            self._playback = Playback(self._device, after=self._ended[-1] if self._ended else None)

    def _may_stay_closed(self, now: float) -> bool:
        """While there is silence, and the kernel says that the card could be had for a warning."""
        output = self._output
        if self._fault or now < self._sounded_at + _IDLE or not (output and output.present):
            return False
        if not output.busy:
            self._available_at = now
        return now < self._available_at + _LENT

    def _give_up(self, playback: Playback, now: float) -> None:
        self._fault = playback.error or portaudio.NO_ANSWER
        if playback.error and playback.opened:
            self._fault = f"the sound device has failed: {playback.error}"
        elif playback.opened:
            # A server's policy may hold the alert's role for ever. Be heard without it.
            self._role_hangs = self._alert
        self._end_playback()
        self._failed_at = now
        self._retry_after = min(max(2 * self._retry_after, _FIRST_RETRY), _SLOWEST_RETRY)

    def _end_playback(self) -> None:
        if self._playback:
            self._playback.stop(drain=False)
            self._ended.append(self._playback)
        self._playback = self._clock = None
        self._earlier_underruns = self.underruns

"""The sink that is a sound card or a sound server."""

import time
from collections import deque

import numpy as np

from vehicle.core.playout.stereo import RATE, Stereo
from vehicle.sound import portaudio
from vehicle.sound.card_clock import CardClock
from vehicle.sound.playback import Playback
from vehicle.sound.sink import USUAL_AHEAD

# Seconds
_HUNG = 1.5
_SLOW_TO_OPEN = 5.0
_FIRST_RETRY, _SLOWEST_RETRY = 0.25, 3.0

_UNDERRUN_SECONDS = 15
_MANY_UNDERRUNS, _FEW_UNDERRUNS = 8, 2  # within those, to begin a fault and to end it
_MOST_ABANDONED = 4  # threads stuck in the library; more would only leak
_NO_ANSWER = "the sound device does not answer"
_BREAKING_UP = f"the sound is breaking up: {_MANY_UNDERRUNS} under-runs in {_UNDERRUN_SECONDS} s"


def probe(device: str | None = None) -> str | None:
    """Why nothing could be played, or None. It makes no sound."""
    portaudio.prepare()
    playback = Playback(device)
    playback.stop(drain=False)
    playback.thread.join(_SLOW_TO_OPEN)
    return playback.error or (None if playback.opened else _NO_ANSWER)


class Loudspeaker:
    """For use from one thread. `device` is a name that PortAudio lists, or a part of one."""

    def __init__(self, device: str | None = None) -> None:
        portaudio.prepare()
        self._device = device
        self._playback: Playback | None = Playback(device)
        self._abandoned: list[Playback] = []
        self._clock: CardClock | None = None  # while the device is open
        self._progress: tuple[int, float] | None = None
        self._fault: str | None = None
        self._retry_at, self._retry_after = 0.0, _FIRST_RETRY
        self._written_until = self._wanted_until = 0  # the caller's time, in samples
        self._silence = 0  # to go before the next write
        self._alert = self._role_hangs = False
        self.underruns = 0
        self._earlier_underruns = 0  # of playbacks that have ended
        self._recent_underruns: deque[float] = deque(maxlen=_MANY_UNDERRUNS)  # their times
        self._breaking_up = False

    @property
    def fault(self) -> str | None:
        return self._fault or (_BREAKING_UP if self._breaking_up else None)

    def wanted(self, now: float, ahead: float = USUAL_AHEAD) -> int:
        self._wanted_until = max(round((now + ahead) * RATE), self._written_until)
        due = self._wanted_until - self._written_until
        self._count_underruns(time.monotonic())
        self._supervise(time.monotonic())
        if not (self._playback and self._clock):
            return due
        progress = self._playback.progress
        if progress and progress is not self._progress:
            self._progress = progress
            self._clock.measure(*progress)
            if progress[0] > RATE:
                self._retry_after = _FIRST_RETRY
        silence, sound = self._clock.plan(due / RATE, ahead, time.monotonic())
        self._silence += silence
        self._clock.written += silence
        return sound

    def write(self, samples: Stereo, alert: bool) -> None:
        self._alert, self._role_hangs = alert, self._role_hangs and alert
        if len(samples):
            self._written_until = self._wanted_until
        if self._playback and self._clock and len(samples):
            self._clock.written += len(samples)
            if self._silence:
                samples = np.concatenate((np.zeros((self._silence, 2), np.float32), samples))
                self._silence = 0
            self._playback.put(samples, alert and not self._role_hangs)

    def close(self) -> None:
        playback, self._playback, self._retry_at = self._playback, None, float("inf")
        if playback:
            playback.stop(drain=True)
            playback.thread.join(0.6)

    def _count_underruns(self, now: float) -> None:
        recent = self._recent_underruns
        if self._playback:
            total = self._earlier_underruns + self._playback.underruns
            recent.extend([now] * (total - self.underruns))
            self.underruns = total
        while recent and recent[0] < now - _UNDERRUN_SECONDS:
            recent.popleft()
        self._breaking_up = len(recent) >= (
            _FEW_UNDERRUNS if self._breaking_up else _MANY_UNDERRUNS
        )

    def _supervise(self, now: float) -> None:
        playback = self._playback
        if playback is None:
            self._abandoned = [old for old in self._abandoned if old.thread.is_alive()]
            if now >= self._retry_at and len(self._abandoned) < _MOST_ABANDONED:
                self._playback = Playback(self._device)
            return
        patience, since = _HUNG if playback.opened else _SLOW_TO_OPEN, playback.busy_since
        if playback.error or (since is not None and now - since > patience):
            self._fault = playback.error or _NO_ANSWER
            if playback.error and playback.opened:
                self._fault = f"the sound device has failed: {playback.error}"
            elif playback.opened:
                # A server's policy may hold the alert's role for ever. Be heard without it.
                self._role_hangs = self._alert
            playback.stop(drain=False)
            self._abandoned.append(playback)
            self._playback = self._clock = None
            self._earlier_underruns = self.underruns
            self._retry_at = now + self._retry_after
            self._retry_after = min(2 * self._retry_after, _SLOWEST_RETRY)
        elif playback.opened and playback.progress and self._clock is None:
            self._progress = playback.progress
            self._clock = CardClock(*self._progress, playback.period)
            self._silence, self._fault = 0, None

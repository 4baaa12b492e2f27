"""Decoded sound waiting to be heard: a jitter buffer that never clicks and never drifts."""

import numpy as np
import soxr

from vehicle.core.playout.stereo import RATE, Stereo

FADE = 480  # samples
_FADE_IN = (0.5 - 0.5 * np.cos(np.linspace(0, np.pi, FADE, dtype=np.float32)))[:, None]
_EMPTY = np.zeros((0, 2), np.float32)

# Sound comes a superframe at a time and is taken a tick at a time. So much in hand just after
# an arrival is enough for the worst beat between the two, and for a fade.
_LEVEL = 0.19
_MAX_CUSHION = 0.4
_MAX_LEVEL = 2.5  # an alert that has waited longer loses its beginning
_BELOW, _ABOVE, _FAR_ABOVE = 0.024, 0.1, 0.5
_MAX_STEER = 600e-6  # a hundredth of a semitone


class Track:
    """`cushion` is kept in hand as well, for a source that delivers unevenly. An alert may be
    made to wait `lead` seconds longer than usual."""

    def __init__(self, begin: float, cushion: float, lead: float = 0.0) -> None:
        self.audible = False  # something clean has been decoded
        self.live = True  # keep close to the broadcast; an alert keeps its place instead
        self._begin = begin
        self._cushion = cushion
        self._max_level = _MAX_LEVEL + lead
        self._held = _EMPTY
        self._end = begin  # when the last sample held was sent
        self._limit: float | None = None
        self._flowing = False
        self._starved = False
        self._due: float | None = None
        self._mean_level: float | None = None
        self._arrived = 0.0  # seconds of sound since the last pull
        self._resampler: soxr.ResampleStream | None = None

    @property
    def position(self) -> float:
        """When the next sample to be heard was sent."""
        return self._end - self._level

    @property
    def in_hand(self) -> float:
        """Seconds that can be pulled at once, leaving a fade and a margin for the card."""
        return self._level - 1.5 * FADE / RATE

    @property
    def runs_on(self) -> bool:
        """It must be pulled even while it is not heard, or it would pile up."""
        return self.live and self._flowing

    @property
    def _level(self) -> float:
        return len(self._held) / RATE

    @property
    def _target(self) -> float:
        return _LEVEL + self._cushion

    def is_ready(self, now: float) -> bool:
        return self.audible and (self._flowing or (self._due is not None and now >= self._due))

    def stop_at(self, t: float | None) -> None:
        self._limit = t

    def has_more(self, before: float) -> bool:
        """Whether sound sent before a given time has still to be heard."""
        return self.audible and self.position < before - 2 * FADE / RATE

    def keep_delay(self) -> None:
        """Take all that is held now as the cushion, so that none of it is dropped to catch up."""
        self._cushion = max(self._cushion, self._level - _LEVEL)

    def begin_at(self, t: float) -> None:
        """Drop what was sent before then: it is another message's. Not while it is being heard."""
        if t > max(self._begin, self.position) + 2 * FADE / RATE:
            self._held = self._held[round((t - self.position) * RATE) :]
            self.audible, self._flowing, self._due = len(self._held) > 0, False, None
        self._begin = max(self._begin, t)

    def drop_before(self, t: float) -> None:
        """Fade out now, and go on from what was sent at `t`, whether or not that has come yet."""
        fading = self._held[: FADE if self._flowing else 0]
        rest = self._held[max(len(fading), round((t - self.position) * RATE)) :]
        # It must not go on with less in hand than it would start with, or it would run dry.
        lacking = round(self._target * RATE) - len(rest) if len(rest) else 0
        silence = np.zeros((max(lacking, 0), 2), np.float32)
        self._held = np.concatenate((_faded_out(fading), silence, _faded_in(rest)))
        self._begin, self.audible = t, len(rest) > 0
        if not self.audible:
            self._due = None

    def append(self, t: float, samples: Stereo, clean: bool, follows: bool, now: float) -> None:
        end = t + len(samples) / RATE
        if not self.audible:
            samples = samples[max(0, round((self._begin - t) * RATE)) :]
            if not clean or not len(samples):
                return
            self.audible = True
        if not follows:
            self._resampler = None
            if len(self._held):  # with nothing held, the fade is made when it begins to flow
                # What is being heard keeps its place in time, or its end would be cut too early.
                lost = round(min(t - self._end, _MAX_LEVEL) * RATE) if self._flowing else 0
                silence = np.zeros((max(lost, 0), 2), np.float32)
                self._held = np.concatenate((_faded_out(self._held), silence))
                samples = _faded_in(samples)
        elif self._starved:  # it was late, not lost
            self._cushion = min(_MAX_CUSHION, self._cushion + 0.024)
        self._starved = False
        if self._resampler:
            samples = self._resampler.resample_chunk(np.ascontiguousarray(samples))
        self._held, self._end = np.concatenate((self._held, samples)), end
        if self._flowing:
            self._arrived += len(samples) / RATE
            return
        kept = self._target + 0.048 if self.live else self._max_level
        self._held = self._held[-round(kept * RATE) :]
        due = now + self._target - self._level - 1e-6
        self._due = due if self._due is None else min(self._due, due)

    def pull(self, count: int, now: float) -> Stereo | None:
        """The next `count` samples, at least FADE of them; None for silence."""
        if not self._flowing:
            if not self.is_ready(now) or not (self._limit is None or self.has_more(self._limit)):
                return None
            self._flowing, self._due, self._mean_level = True, None, None
            self._held = _faded_in(self._held)
        if self._arrived:  # only now, or the level would depend on how often we are woken
            self._steer(self._arrived)
            self._arrived = 0.0
        usable = len(self._held)
        if self._limit is not None:
            usable = min(usable, max(FADE, round((self._limit - self.position) * RATE)))
        surplus = self._level - self._target
        lagging = surplus > (_FAR_ABOVE if self.live else self._max_level + 1)
        if usable >= count + FADE and not lagging:
            taken, self._held = self._held[:count], self._held[count:]
            return taken
        taken = _faded_out(self._held[: min(count, usable)])
        self._held = self._held[round(surplus * RATE) if lagging else len(taken) :]
        self._flowing, self._starved = False, self._limit is None and not lagging
        self._due = now if self._level >= _LEVEL else None
        return np.concatenate((taken, np.zeros((count - len(taken), 2), np.float32)))

    def _steer(self, seconds: float) -> None:
        """Follow the broadcaster's clock by resampling, from the moment that there is need."""
        target = self._target
        mean = target if self._mean_level is None else self._mean_level
        self._mean_level = mean = mean + (self._level - mean) * min(1.0, seconds / 5)
        error = min(0.0, mean - target + _BELOW) + max(0.0, mean - target - _ABOVE) * self.live
        if self._resampler is None and error and len(self._held) > 4 * FADE:
            self._resampler = soxr.ResampleStream(1.01 * RATE, RATE, 2, "float32", vr=True)
            self._resampler.set_io_ratio(RATE, RATE)
            # Run it in on sound already held, and blend: it lags by a sample or two.
            run_in = self._resampler.resample_chunk(np.ascontiguousarray(self._held[-3 * FADE :]))
            blend = _faded_in(run_in[FADE:])
            blend[:FADE] += _faded_out(self._held[-2 * FADE : -FADE])
            self._held = np.concatenate((self._held[: -2 * FADE], blend))
        if self._resampler:
            steer = max(-_MAX_STEER, min(_MAX_STEER, error / 8))
            self._resampler.set_io_ratio(RATE * (1 + steer), RATE)


class Clip:
    """Sound that is all there already: a replay, or a spoken text. Mono, 16 bits."""

    def __init__(self, samples: np.typing.NDArray[np.int16]) -> None:
        self._samples = samples

    @property
    def stopped(self) -> bool:
        return not len(self._samples)

    def pull(self, count: int, now: float) -> Stereo | None:
        taken, self._samples = self._samples[:count], self._samples[count:]
        block = np.zeros((count, 2), np.float32)
        block[: len(taken)] = taken[:, None] / np.float32(32768)
        return block


def _faded_in(samples: Stereo) -> Stereo:
    head = samples[:FADE]
    ramp = _FADE_IN[np.arange(len(head)) * FADE // max(1, len(head))]
    return np.concatenate((head * ramp, samples[FADE:]))


def _faded_out(samples: Stereo) -> Stereo:
    return _faded_in(samples[::-1])[::-1]

"""The figures of the FM receiver."""

import time
from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from testbench.audio.sound import Cue, Speech
from testbench.fm import fsk
from testbench.fm.listen import FREQUENCY_HZ, TICK_S, BandFrontend, OnAir, listen
from testbench.fm.programme import music, programme, speech
from testbench.fm.station import FmStation, Fsk, Pty, Text
from tuners.common.alarm import AlarmPhase
from tuners.fm.facts import FskSignal, RdsAlarm
from tuners.fm.fsk import FIXED_CODES, JAPAN, RATE, FskDetector
from tuners.fm.receiver import FmReceiver
from tuners.frontend import RawIq

_Mono = NDArray[np.float64]
_ALARM_AT = 1.0


def _telephone_noise(random: Generator) -> _Mono:
    spectrum = np.fft.rfft(random.standard_normal(4 * RATE))
    spectrum[: 4 * 300] = spectrum[4 * 3400 :] = 0
    return np.fft.irfft(spectrum)


DISTURBANCES: dict[str, Callable[[Generator], _Mono]] = {
    "noise, 300 to 3,400 Hz": _telephone_noise,
    "speech": speech,
    "music": music,
}


def fsk_signals(sound: _Mono, fixed_code: int = 1) -> list[FskSignal]:
    return _pushed(FskDetector(fixed_code), sound)


def _pushed(detector: FskDetector, sound: _Mono) -> list[FskSignal]:
    pieces = np.array_split(sound.astype(np.float32), len(sound) // (RATE // 4) + 1)
    return [signal for piece in pieces for signal in detector.push(piece)]


def fsk_detected(disturbance: str, snr_db: float, trials: int) -> int:
    """Of so many signals, start and end in turn over all the fixed codes, how many are told right.

    The disturbance runs through the silence too.
    """
    random, detected = np.random.default_rng(0), 0
    for trial in range(trials):
        signal = Fsk(0, end=bool(trial % 2), fixed_code=trial // 2 % len(FIXED_CODES) + 1)
        sound = np.pad(fsk.sound(signal, RATE), (int(random.integers(RATE // 4)), RATE // 4))
        noise = np.resize(DISTURBANCES[disturbance](random), len(sound))
        sound += noise / noise.std() * fsk.LEVEL / np.sqrt(2) / 10 ** (snr_db / 20)
        phases = [heard.phase for heard in fsk_signals(sound, signal.fixed_code)]
        detected += phases == [AlarmPhase.END if signal.end else AlarmPhase.START]
    return detected


def false_fsk_signals(seconds: float, seed: int = 0) -> int:
    """In so much programme, for the common code and for Japan's."""
    detectors, count = (FskDetector(1), FskDetector(JAPAN)), 0
    for piece in programme(seed):
        count += sum(len(_pushed(detector, piece)) for detector in detectors)
        if (seconds := seconds - len(piece) / RATE) <= 0:
            break
    return count


def _station(snr_db: float, seed: int) -> FmStation:
    sound = (Cue(Speech("The river is rising. Leave the low ground now.")),)
    pty = (Pty(10), Pty(31, _ALARM_AT))
    texts = (Text("Leave the low ground"),)
    return FmStation(0xD001, "BENCH", sound, pty=pty, texts=texts, snr_db=snr_db, seed=seed)


def alarm_delay_s(snr_db: float, seed: int) -> float | None:
    """From the change to PTY 31 until it is reported; None if that takes more than 5 s."""
    for t, report in listen(OnAir(_station(snr_db, seed)), _ALARM_AT + 5):
        if any(isinstance(notice, RdsAlarm) for notice in report.notices):
            return t - _ALARM_AT
    return None


class _Stick(BandFrontend):
    """Gives bytes as hardware does. They are made beforehand, so as not to be timed."""

    def prepare(self, ticks: int) -> None:
        made = (BandFrontend.read(self, tick * TICK_S)[0] for tick in range(1, ticks + 1))
        self._blocks = [(np.asarray(block) * 128 + 128).astype(np.uint8) for block in made]

    def read(self, now: float) -> list[RawIq | None]:
        return [self._blocks[round(now / TICK_S)]]


def share_of_a_core(ticks: int = 200) -> float:
    """With RDS and the FSK detector, from 8-bit samples."""
    frontend = _Stick({FREQUENCY_HZ: OnAir(_station(35, 0))})
    receiver = FmReceiver(frontend)
    receiver.tune(FREQUENCY_HZ, 0.0)
    frontend.prepare(ticks)
    began = time.process_time()
    for tick in range(ticks):
        receiver.poll(tick * TICK_S)
    return (time.process_time() - began) / (ticks * TICK_S)

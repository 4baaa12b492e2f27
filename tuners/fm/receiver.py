"""An FM tuner: a front end's samples in, a report at each tick out."""

import math
from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from tuners.fm.carriers import SURVEY_SAMPLES, survey
from tuners.fm.demodulator import OFFSET_HZ, PRESENT_DB, Discriminator, SoundDecoder
from tuners.fm.facts import FmNotice, FmReport, FskCodes
from tuners.fm.filters import Framer, Signal
from tuners.fm.fsk import FskDetector
from tuners.fm.rds_blocks import BlockSync
from tuners.fm.rds_groups import GroupDecoder
from tuners.fm.rds_symbols import SymbolDemodulator
from tuners.fm.station_names import StationNames, call_letters
from tuners.frontend import SAMPLE_RATE, Block, Frontend
from tuners.samples import Samples, to_complex

SOUND_DELAY_S = 0.017  # of the sound behind the samples
_FRAME = SAMPLE_RATE // 1000
_LARGEST_PIECE = 64 * _FRAME  # timing is adjusted once a piece
_GAP = np.zeros(16 * _FRAME, np.complex64)  # in place of lost samples; the sound fades around it


class FmReceiver:
    """It shares the front end, which its owner closes and asks for faults."""

    def __init__(
        self,
        frontend: Frontend,
        *,
        fsk_code: int = 1,
        de_emphasis_us: int = 50,
        rbds: bool = False,
        names: StationNames | None = None,
    ) -> None:
        self._frontend = frontend
        self._fsk_code, self._de_emphasis_us = fsk_code, de_emphasis_us
        self._rbds, self._names = rbds, names or StationNames()
        self._task: _Listening | _Survey | None = None

    def tune(self, frequency_hz: int | None, now: float) -> None:
        """Listen to a station. None stops the front end."""
        if frequency_hz is None:
            self._task = None
            self._frontend.tune(None, now)
        else:
            self._task = _Listening(frequency_hz, self._fsk_code, self._de_emphasis_us, self._names)
            self._frontend.tune(frequency_hz - OFFSET_HZ, now)

    def survey(self, centre_hz: int, now: float) -> None:
        """Look for stations around one of `survey_centres()`; reports will have `carriers`."""
        self._task = _Survey(centre_hz)
        self._frontend.tune(centre_hz, now)

    def poll(self, now: float) -> FmReport:
        blocks = self._frontend.read(now)
        if self._task is None:
            return FmReport()
        if isinstance(self._task, _Survey):
            return self._task.take(blocks)
        report = self._task.take(blocks, now)
        if self._rbds and report.station and report.name == "":
            return replace(report, name=call_letters(report.station.pi))
        return report


class _Survey:
    def __init__(self, centre_hz: int) -> None:
        self._centre_hz = centre_hz
        self._samples = Samples()
        self._report = FmReport()

    def take(self, blocks: Sequence[Block | None]) -> FmReport:
        for block in blocks if self._report.carriers is None else ():
            self._samples = Samples() if block is None else self._samples.extended(block)
            if self._samples.end >= SURVEY_SAMPLES:
                iq = to_complex(self._samples.read(0, SURVEY_SAMPLES))
                carriers = survey(iq, self._centre_hz)
                self._report = FmReport(SURVEY_SAMPLES / SAMPLE_RATE, carriers=carriers)
                break
        return self._report


class _Listening:
    def __init__(
        self, frequency_hz: int, fsk_code: int, de_emphasis_us: int, names: StationNames
    ) -> None:
        self._frequency_hz, self._names = frequency_hz, names
        self._framer = Framer(4 * _FRAME)  # some bits of RDS
        self._discriminator = Discriminator()
        self._sound = SoundDecoder(de_emphasis_us)
        self._symbols = SymbolDemodulator()
        self._blocks = BlockSync()
        self._groups = GroupDecoder(frequency_hz)
        self._fsk = FskDetector(fsk_code)
        self._samples = 0
        self._snr_db: float | None = None

    def take(self, blocks: Sequence[Block | None], now: float) -> FmReport:
        notices: list[FmNotice] = []
        fsk_codes: list[FskCodes] = []
        readings: list[str] = []
        no_alarm = False
        sounds = [np.zeros((0, 2), np.float32)]
        for block in blocks:
            iq = self._framer(_GAP if block is None else to_complex(block[: len(block) & ~1]))
            self._samples += len(iq)
            for start in range(0, len(iq), _LARGEST_PIECE):
                mpx, noise = self._discriminator(iq[start : start + _LARGEST_PIECE])
                self._measure(noise)
                mono, sound = self._sound(mpx, noise)
                sounds.append(sound)
                for group in self._blocks.push(self._symbols(mpx)):
                    notices += self._groups.push(group)
                    no_alarm = self._groups.no_alarm
                    if self._groups.ps_read is not None:
                        readings.append(self._groups.ps_read)
                notices += self._fsk.push(mono)
                fsk_codes += self._fsk.progress
        station, name = self._groups.station, None
        if station:
            history = self._names.history(self._frequency_hz, station.pi)
            for ps in readings:
                history.read(ps, now)
            name = history.name
        return FmReport(
            heard_s=self._samples / SAMPLE_RATE,
            snr_db=self._snr_db,
            present=self._snr_db is not None and self._snr_db >= PRESENT_DB,
            stereo=self._sound.stereo,
            rds=self._blocks.locked,
            station=station,
            notices=tuple(notices),
            sound=np.concatenate(sounds),
            fsk_codes=tuple(fsk_codes),
            no_alarm=no_alarm,
            name=name,
            naming=station is not None and name is None,
            scrolled=station.ps if station and name == "" else None,
        )

    def _measure(self, noise: Signal) -> None:
        snr_db = -10 * math.log10(float(np.sort(noise)[len(noise) // 2]) + 1e-6)
        share = 1 - math.exp(-len(noise) / 100)  # over about 0.1 s
        before = snr_db if self._snr_db is None else self._snr_db
        self._snr_db = before + (snr_db - before) * share

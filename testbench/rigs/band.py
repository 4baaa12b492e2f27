"""A scenario's band in real time, for rtl_tcp servers to tune in."""

import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import chain, cycle, islice
from tempfile import TemporaryFile

import numpy as np

from testbench.rf.transmit import Cu8, noise, quantise
from testbench.rigs.air import EVERY_TUNER, dab_samples, fm_samples, own_airs
from testbench.rigs.setup import Setup
from testbench.rtl_tcp_server import RtlTcpServer
from testbench.scenario.model import Scenario
from tuners.channels import frequency_hz
from tuners.dab.ofdm.mode_i import FRAME
from tuners.frontend import SAMPLE_RATE
from tuners.recordings.fm_air import PASSBAND_HZ, hear

_BLOCK_BYTES = 2 * FRAME
_AHEAD, _BEHIND = 10, 60  # blocks of 96 ms that are kept
_NOISE_BLOCKS = 8
_OUT_OF_STEP = 0.027  # seconds: two real sticks never deliver their blocks at the same moment
_PULL_IN_HZ = 100_000  # a tuner this near a channel hears it, as if it were tuned exactly


class _Transmitter:
    """The recent past and near future of one channel."""

    def __init__(self, blocks: Iterator[Cu8], forgotten: Cu8) -> None:
        self._blocks, self._forgotten, self._made = blocks, forgotten, 0
        self._held: dict[int, Cu8] = {}
        self._lock = threading.Lock()

    def read(self, first_sample: int, count: int) -> Cu8:
        parts = []
        position, end = 2 * first_sample, 2 * (first_sample + count)
        while position < end:
            index, place = divmod(position, _BLOCK_BYTES)
            parts.append(self.block(index)[place : place + end - position])
            position += len(parts[-1])
        return np.concatenate(parts)

    def block(self, index: int) -> Cu8:
        while self._made <= index:
            with self._lock:
                if self._made <= index:
                    self._held[self._made] = next(self._blocks)
                    self._held.pop(self._made - _AHEAD - _BEHIND, None)
                    self._made += 1
        return self._held.get(index, self._forgotten)


def _made_beforehand(blocks: Iterator[Cu8], seconds: float) -> Iterator[Cu8]:
    """From a temporary file, since no small machine can modulate ten ensembles in real time."""
    count = int(seconds * SAMPLE_RATE / FRAME) + 2 * _AHEAD
    with TemporaryFile() as file:
        file.writelines(block.data for block in islice(blocks, count))
        return chain(np.memmap(file, np.uint8, "r").reshape(-1, _BLOCK_BYTES), blocks)


def _dab_and_fm(scenario: Scenario, setup: Setup, tuner: int) -> list[dict[str, Iterator[Cu8]]]:
    dab = dab_samples(scenario, setup, tuner)
    if setup.beforehand:
        dab = {name: _made_beforehand(one, scenario.duration) for name, one in dab.items()}
    return [dab, fm_samples(scenario, tuner)]


class Band:
    """The players and the stopwatch start when a tuner first listens."""

    def __init__(self, scenario: Scenario, setup: Setup) -> None:
        hiss = list(islice(noise(setup.channel), _NOISE_BLOCKS))
        self._empty = _Transmitter(cycle(hiss), hiss[0])
        self._airs = {
            tuner: [
                {frequency_hz(name): _Transmitter(one, hiss[0]) for name, one in found.items()}
                for found in _dab_and_fm(scenario, setup, tuner)
            ]
            for tuner in (EVERY_TUNER, *own_airs(scenario, setup))
        }
        self.lateness = 0.0  # the worst so far, in seconds, with which samples were ready
        self._origin = 0
        self._starting = threading.Lock()
        self.started = threading.Event()
        self.work_ahead()
        self.epoch = time.monotonic()

    def stopwatch(self) -> float:
        if not self.started.is_set():
            return 0.0
        return time.monotonic() - self.epoch - self._origin / SAMPLE_RATE

    def work_ahead(self) -> None:
        for dab, fm in self._airs.values():
            for transmitter in (*dab.values(), *fm.values()):
                transmitter.block(int(self.stopwatch() * SAMPLE_RATE / FRAME) + _AHEAD)

    def samples(self, tuned_hz: int, first: int, count: int, tuner: int = EVERY_TUNER) -> bytes:
        with self._starting:
            if not self.started.is_set():
                self._origin = first
                self.started.set()
        data = self._heard(tuned_hz, first - self._origin, count, tuner)
        late = time.monotonic() - self.epoch - (first + count) / SAMPLE_RATE
        self.lateness = max(self.lateness, late)
        return data

    def _heard(self, tuned_hz: int, first: int, count: int, tuner: int) -> bytes:
        dab, fm = self._airs.get(tuner, self._airs[EVERY_TUNER])
        if any(abs(hz - tuned_hz) <= PASSBAND_HZ for hz in fm):
            return quantise(hear(fm, tuned_hz, first, count).view(np.complex64)).tobytes()
        heard = (one for hz, one in dab.items() if abs(hz - tuned_hz) < _PULL_IN_HZ)
        return next(heard, self._empty).read(first, count).tobytes()


@contextmanager
def on_air(band: Band, ports: Sequence[int] = (0, 0)) -> Iterator[list[str]]:
    """Yield the address of a tuner for each port."""
    closing = threading.Event()

    def keep_ahead() -> None:
        while not closing.wait(0.1):
            band.work_ahead()

    with ExitStack() as stack:
        servers = [
            stack.enter_context(
                RtlTcpServer(
                    partial(band.samples, tuner=tuner),
                    port,
                    epoch=band.epoch,
                    starting_seconds=(tuner - 1) * _OUT_OF_STEP,
                )
            )
            for tuner, port in enumerate(ports, start=1)
        ]
        worker = threading.Thread(target=keep_ahead, name="band", daemon=True)
        worker.start()
        stack.callback(worker.join)
        stack.callback(closing.set)
        yield [server.url for server in servers]

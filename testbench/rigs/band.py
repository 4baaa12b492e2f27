"""A scenario's band in real time, for rtl_tcp servers to tune in."""

import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import islice

from testbench.rf.transmit import Cu8, noise, transmit
from testbench.rigs.player import played
from testbench.rigs.setup import Setup
from testbench.rtl_tcp_server import RtlTcpServer
from testbench.scenario.model import Scenario
from tuners.channels import frequency_hz
from tuners.ofdm.mode_i import FRAME
from tuners.sources.frontend import SAMPLE_RATE

_BLOCK_BYTES = 2 * FRAME
_AHEAD, _BEHIND = 10, 60  # blocks of 96 ms that are kept
_NOISE_BLOCKS = 8
_PULL_IN_HZ = 100_000  # a tuner this near a channel hears it, as if it were tuned exactly


class _Transmitter:
    """The recent past and near future of one channel."""

    def __init__(self, blocks: Iterator[Cu8]) -> None:
        self._blocks, self._made = blocks, 0
        self._held: dict[int, bytes] = {}
        self._lock = threading.Lock()

    def block(self, index: int) -> bytes | None:
        while self._made <= index:
            with self._lock:
                if self._made <= index:
                    self._held[self._made] = next(self._blocks).tobytes()
                    self._held.pop(self._made - _AHEAD - _BEHIND, None)
                    self._made += 1
        return self._held.get(index)


class Band:
    """The players and the stopwatch start when a tuner first listens."""

    def __init__(self, scenario: Scenario, setup: Setup) -> None:
        self._transmitters = {
            frequency_hz(generator.channel): _Transmitter(
                transmit(played(generator, setup.streams), setup.channel_for(index))
            )
            for index, generator in enumerate(scenario.generators)
        }
        self._noise = [block.tobytes() for block in islice(noise(setup.channel), _NOISE_BLOCKS)]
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
        for transmitter in self._transmitters.values():
            transmitter.block(int(self.stopwatch() * SAMPLE_RATE / FRAME) + _AHEAD)

    def samples(self, tuned_hz: int, first: int, count: int) -> bytes:
        with self._starting:
            if not self.started.is_set():
                self._origin = first
                self.started.set()
        heard = [t for hz, t in self._transmitters.items() if abs(hz - tuned_hz) < _PULL_IN_HZ]
        parts = []
        position, end = 2 * (first - self._origin), 2 * (first - self._origin + count)
        while position < end:
            index, place = divmod(position, _BLOCK_BYTES)
            block = heard[0].block(index) if heard else None
            parts.append(
                (block or self._noise[index % _NOISE_BLOCKS])[place : place + end - position]
            )
            position += len(parts[-1])
        return b"".join(parts)


@contextmanager
def on_air(band: Band, ports: Sequence[int] = (0, 0)) -> Iterator[list[str]]:
    """Yield the address of a tuner for each port."""
    closing = threading.Event()

    def keep_ahead() -> None:
        while not closing.wait(0.1):
            band.work_ahead()

    with ExitStack() as stack:
        servers = [
            stack.enter_context(RtlTcpServer(band.samples, port, epoch=band.epoch))
            for port in ports
        ]
        worker = threading.Thread(target=keep_ahead, name="band", daemon=True)
        worker.start()
        stack.callback(worker.join)
        stack.callback(closing.set)
        yield [server.url for server in servers]

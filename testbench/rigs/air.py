"""What is on each channel of a scenario: ETI frames, or a tuner's samples."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from testbench import isdb_t
from testbench.fm import transmit as fm
from testbench.multiplex.ensemble import CIF_SECONDS
from testbench.multiplex.eti import NO_SIGNAL
from testbench.rf.channel import Channel, second_aerial
from testbench.rf.modulator import modulate
from testbench.rf.transmit import Cu8, propagate, quantise
from testbench.rigs.player import played
from testbench.rigs.setup import Setup
from testbench.scenario.model import USUAL_LEVEL_DBM, Generator, Loss, Scenario, loss_db
from tuners.frontend import SAMPLE_RATE
from tuners.samples import Complex

EVERY_TUNER = 0  # in place of a tuner's number

_NOISE_FLOOR_DBM = -104.0  # thermal noise in 1.536 MHz, and a noise figure of 8 dB
_NOISE_BELOW_SIGNAL_DB = 15.0  # the gain raises it so near to a strong signal's level


def channel_frames(sharing: Sequence[Generator], streams: Path | None) -> Iterator[bytes]:
    """Without end: the frames of whichever generator is on."""
    for candidates in zip(*(played(generator, streams) for generator in sharing), strict=True):
        yield next((frame for frame in candidates if frame is not NO_SIGNAL), NO_SIGNAL)


def level_dbm(sharing: Sequence[Generator], time: float) -> float:
    return next((one.level_dbm(time) for one in sharing if one.is_on(time)), USUAL_LEVEL_DBM)


def own_airs(scenario: Scenario, setup: Setup) -> list[int]:
    """The tuners that do not hear what the rest do."""
    second = {2} if setup.rig != "eti" and scenario.aerials == 2 else set()
    return sorted(second | {loss.tuner for loss in scenario.listener.losses})


def dab_samples(
    scenario: Scenario, setup: Setup, tuner: int = EVERY_TUNER
) -> dict[str, Iterator[Cu8]]:
    """Endless blocks of 96 ms for each DAB channel."""
    found: dict[str, Iterator[Cu8]] = {}
    scenario = scenario.heard_by(tuner)
    for index, (name, sharing) in enumerate(scenario.channels.items()):
        channel = replace(setup.channel_for(index), **scenario.rf)
        channel = second_aerial(channel) if tuner == scenario.aerials == 2 else channel
        signal = _on_time(modulate(channel_frames(sharing, setup.streams)), sharing[0].offset)
        weakening = partial(_weakening, sharing, scenario.listener.losses, channel)
        received = propagate(_attenuated(signal, weakening), channel)
        found[name] = map(quantise, _amplified(received, weakening, channel))
    return found


def fm_samples(scenario: Scenario, tuner: int = EVERY_TUNER) -> dict[str, Iterator[Cu8]]:
    """The same for each FM or ISDB-T station, which has a noise level of its own."""
    scenario = scenario.heard_by(tuner)
    radio = {name: fm.transmit(station) for name, station in scenario.stations.items()}
    return radio | {name: isdb_t.transmit(one) for name, one in scenario.television.items()}


def _on_time(signal: Iterator[Complex], offset: float) -> Iterator[Complex]:
    """The player starts at a multiple of 24 ms. This adds the rest of its offset, in samples."""
    rest = round((offset - round(offset / CIF_SECONDS) * CIF_SECONDS) * SAMPLE_RATE)
    if rest > 0:
        yield np.zeros(rest, np.complex64)
    yield next(signal)[max(0, -rest) :]
    yield from signal


def _weakening(
    sharing: Sequence[Generator], losses: Sequence[Loss], channel: Channel, sample: int
) -> float:
    """A generator's level counts once it leaves less SNR than the channel has anyway."""
    time = sample / SAMPLE_RATE
    db = loss_db(losses, time)
    if any(one.levels for one in sharing):
        db += max(0.0, channel.snr_db - (level_dbm(sharing, time) - _NOISE_FLOOR_DBM))
    return float(10 ** (-db / 20))


def _attenuated(signal: Iterable[Complex], weakening: Callable[[int], float]) -> Iterator[Complex]:
    position = 0
    for block in signal:
        factor = weakening(position)
        position += len(block)
        yield block if factor == 1 else block * np.float32(factor)


def _amplified(
    received: Iterable[Complex], weakening: Callable[[int], float], channel: Channel
) -> Iterator[Complex]:
    """As a tuner's gain would, keep a weak signal and its noise above the steps of 8 bits."""
    most = 10 ** (max(0.0, channel.snr_db - _NOISE_BELOW_SIGNAL_DB) / 20)
    position = 0
    for block in received:
        near = (position - len(block), position + len(block))  # a rise must not clip
        gain = min(most, *(1 / weakening(max(0, at)) for at in near))
        position += len(block)
        yield block if gain == 1 else block * np.float32(gain)

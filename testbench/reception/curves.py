"""The channels, their targets, and the measuring of one point."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import tee
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from testbench.against import Installed
from testbench.reception import receivers
from testbench.reception.programme import LEAD_IN, clean_share, eti_frames
from testbench.rf.channel import (
    CHARGER,
    IGNITION,
    INVERTER,
    THREE_TRANSMITTERS,
    TU6,
    Channel,
    second_aerial,
)
from testbench.rf.modulator import modulate
from testbench.rf.transmit import Cu8, propagate, quantise
from tuners.dab.ofdm.mode_i import FRAME

_OFFSET_HZ = 1100  # a tuner is never exactly on frequency
_MESSAGE, _BEFORE_TRIGGER = 5.0, 0.5  # seconds


@dataclass(frozen=True)
class Curve:
    name: str
    title: str
    target: Channel  # at its SNR the sound must be clean
    snrs: tuple[float, ...]
    welle_snrs: tuple[float, ...] = ()  # few of the above, as each takes real time
    clean: float = 0.97  # the share that is required
    two_aerials: bool = False
    warning: bool = False  # short messages, each to a receiver that has only just been tuned


CURVES = (
    Curve("noise", "White noise", Channel(6), (2.5, 3, 3.5, 4, 5, 6, 7, 8), (5, 6, 7, 8)),
    Curve("tu6-25", "TU6, 25 Hz", Channel(11, TU6, 25), (5, 6, 7, 8, 9, 11, 14, 17), (11, 14, 17)),
    Curve("tu6-50", "TU6, 50 Hz", Channel(14, TU6, 50), (6, 7, 8, 9, 11, 14, 17, 20), (14, 17, 20)),
    Curve(
        "sfn",
        "Three transmitters over 220 µs, 25 Hz",
        Channel(13, THREE_TRANSMITTERS, 25),
        (5, 6, 7, 8, 9, 13, 16, 19),
        (13, 16, 19),
    ),
    Curve(
        "warning",
        "32 kbit/s warnings, TU6, 25 Hz",
        Channel(8, TU6, 25),
        (4, 5, 5.5, 6, 7, 8),
        warning=True,
    ),
    Curve("ignition", "Ignition", Channel(12, impulses=IGNITION), (3, 4, 5, 6, 12)),
    Curve("inverter", "Inverter", Channel(12, impulses=INVERTER), (3, 4, 5, 6, 12)),
    Curve(
        "ignition-tu6",
        "Ignition in TU6, 25 Hz",
        Channel(17, TU6, 25, impulses=IGNITION),
        (6, 7, 8, 9, 11, 17),
        clean=0.9,
    ),
    Curve("spurs", "Three swinging spurs", Channel(12, spurs=CHARGER), (3, 4, 5, 6, 12)),
    Curve(
        "two-tu6-25",
        "Two aerials, TU6, 25 Hz",
        Channel(5, TU6, 25),
        (2, 3, 4, 5, 7),
        two_aerials=True,
    ),
    Curve(
        "two-tu6-3", "Two aerials, TU6, 3 Hz", Channel(5, TU6, 3), (2, 3, 4, 5, 7), two_aerials=True
    ),
    Curve(
        "two-noise", "Two aerials, white noise", Channel(2), (0.5, 1, 1.5, 2, 3), two_aerials=True
    ),
)


@dataclass(frozen=True)
class Point:
    curve: Curve
    snr_db: float
    ours: float  # share of the sound that was clean
    welle: float | None
    one_aerial: float | None = None  # ours, where the curve has two
    against: float | None = None  # another commit's

    @property
    def missed(self) -> bool:
        return self.snr_db >= self.curve.target.snr_db and self.ours < self.curve.clean


def measure(
    curve: Curve,
    snr_db: float,
    seconds: float,
    seed: int,
    welle: bool,
    lead_in: float = LEAD_IN,
    against: Installed | None = None,
) -> Point:
    """Every receiver gets the same bytes."""
    runs = 1
    if curve.warning:
        runs, seconds, lead_in = math.ceil(seconds / _MESSAGE), _MESSAGE, _BEFORE_TRIGGER
    shares: defaultdict[str, float] = defaultdict(float)
    for run in range(runs):
        channel = replace(curve.target, snr_db=snr_db, offset_hz=_OFFSET_HZ, seed=seed + run)
        channels = [channel, second_aerial(channel)] if curve.two_aerials else [channel]
        signals = tee(modulate(eti_frames(seconds, lead_in, curve.warning)), len(channels))
        aerials = [map(quantise, propagate(*each)) for each in zip(signals, channels, strict=True)]
        for name, sound in _sounds(aerials, welle, against).items():
            shares[name] += clean_share(sound, seconds) / runs
    return Point(curve, snr_db, shares["ours"], *map(shares.get, ("welle", "alone", "against")))


def _sounds(
    aerials: Sequence[Iterable[Cu8]], welle: bool, against: Installed | None
) -> dict[str, receivers.Sound]:
    if len(aerials) == 1 and not (welle or against):
        return {"ours": receivers.dabwarn(*aerials)}
    with TemporaryDirectory(prefix="dabwarn-") as folder:
        recordings = [Path(folder, f"{number}.u8.iq") for number in range(len(aerials))]
        with ExitStack() as stack:
            files = [stack.enter_context(recording.open("wb")) for recording in recordings]
            for blocks in zip(*aerials, strict=False):
                for file, block in zip(files, blocks, strict=True):
                    file.write(block.data)
        sounds = {"ours": receivers.dabwarn(*map(_blocks, recordings))}
        if len(aerials) > 1:
            sounds["alone"] = receivers.dabwarn(_blocks(recordings[0]))
        if against:
            sounds["against"] = receivers.other_commit(against, recordings)
        if welle:
            sounds["welle"] = receivers.welle(recordings[0])
    return sounds


def _blocks(recording: Path) -> Iterator[Cu8]:
    with recording.open("rb") as file:
        while block := file.read(2 * FRAME):
            yield np.frombuffer(block, np.uint8)

"""The channels, their targets, and the measuring of one point."""

from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from testbench.reception import receivers
from testbench.reception.programme import clean_share, eti_frames
from testbench.rf.channel import THREE_TRANSMITTERS, TU6, Channel
from testbench.rf.transmit import transmit

CLEAN_TARGET = 0.97
_OFFSET_HZ = 1100  # a tuner is never exactly on frequency


@dataclass(frozen=True)
class Curve:
    name: str
    title: str
    target: Channel  # at its SNR the sound must be clean
    snrs: tuple[float, ...]
    welle_snrs: tuple[float, ...]  # few of the above, as each takes real time


CURVES = (
    Curve("noise", "White noise", Channel(6), (4, 4.5, 5, 5.5, 6, 7, 8), (5, 6, 7, 8)),
    Curve("tu6-25", "TU6, 25 Hz", Channel(11, TU6, 25), (7, 8, 9, 10, 11, 14, 17), (11, 14, 17)),
    Curve("tu6-50", "TU6, 50 Hz", Channel(14, TU6, 50), (8, 9, 10, 11, 14, 17, 20), (14, 17, 20)),
    Curve(
        "sfn",
        "Three transmitters over 220 µs, 25 Hz",
        Channel(13, THREE_TRANSMITTERS, 25),
        (7, 8, 9, 10, 11, 13, 16, 19),
        (13, 16, 19),
    ),
)


@dataclass(frozen=True)
class Point:
    curve: Curve
    snr_db: float
    ours: float  # share of the sound that was clean
    welle: float | None

    @property
    def missed(self) -> bool:
        return self.snr_db >= self.curve.target.snr_db and self.ours < CLEAN_TARGET


def measure(curve: Curve, snr_db: float, seconds: float, seed: int, welle: bool) -> Point:
    channel = replace(curve.target, snr_db=snr_db, offset_hz=_OFFSET_HZ, seed=seed)
    blocks = transmit(eti_frames(seconds), channel)
    if not welle:
        return Point(curve, snr_db, clean_share(receivers.dabwarn(blocks), seconds), None)
    with TemporaryDirectory(prefix="dabwarn-") as folder:
        recording = Path(folder, "signal.u8.iq")
        with recording.open("wb") as file:
            ours = receivers.dabwarn(block for block in blocks if file.write(block.data))
        theirs = receivers.welle(recording)
    return Point(curve, snr_db, clean_share(ours, seconds), clean_share(theirs, seconds))

"""How the bench is set up for a run, and the options that say so."""

import argparse
import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from testbench.rf.channel import DIRECT, THREE_TRANSMITTERS, TU6, Channel
from testbench.scenario.model import IMPULSES, SPURS

FADING = {"none": DIRECT, "tu6": TU6, "sfn": THREE_TRANSMITTERS}

CLEAN = Channel(snr_db=35)  # about all that 8 bits leave of a generator's -50 dBm

_DEFAULT_DOPPLER_HZ = 25.0
_CHANNEL_OPTIONS = {
    "snr": ("DB", -20, 100, "signal to noise ratio in 1.536 MHz (default: 35)"),
    "doppler": ("HZ", 0, 300, "the greatest Doppler shift (default: 25 with fading, else 0)"),
    "frequency-offset": ("HZ", -100_000, 100_000, "how far off the carrier is"),
    "clock-offset": ("PPM", -500, 500, "how far off the sample clock is"),
}


@dataclass(frozen=True)
class Setup:
    rig: Literal["eti", "rf", "live"] = "eti"
    channel: Channel = CLEAN
    streams: Path | None = None  # a folder of ETSI's own files
    receiver: tuple[str, ...] = ()  # a command in place of `dabwarn`
    beforehand: bool = False  # live: make all the signals first, at 4 MB a second each

    def channel_for(self, index: int) -> Channel:
        """Each generator fades in its own way."""
        return replace(self.channel, seed=1000 * self.channel.seed + index)

    def __str__(self) -> str:
        source = "streams from files" if self.streams else "the bench's own streams"
        if self.rig == "eti":
            return f"from ETI, with {source}"
        channel = self.channel
        fading = next(name for name, paths in FADING.items() if paths == channel.paths)
        air = f"{channel.snr_db:g} dB SNR"
        if channel.doppler_hz or fading != "none":
            air += f", fading {fading} at {channel.doppler_hz:g} Hz"
        air += ", impulses" * bool(channel.impulses) + ", spurs" * bool(channel.spurs)
        return f"{'over RF' if self.rig == 'rf' else 'live'} ({air}), with {source}"


def add_signal_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the signal")
    group.add_argument("--streams", type=Path, metavar="DIR", help="use ETSI's own EWS*.eti")
    group.add_argument("--fading", choices=FADING, help="the paths of the channel (default: none)")
    group.add_argument("--impulses", choices=IMPULSES, help="add a car's bursts of noise")
    group.add_argument("--spurs", choices=SPURS, help="add a USB charger's tones")
    for name, (unit, _, _, summary) in _CHANNEL_OPTIONS.items():
        group.add_argument(f"--{name}", type=float, metavar=unit, help=summary)
    group.add_argument("--seed", type=int, help="another number gives other noise and fading")


def read_channel(args: argparse.Namespace) -> Channel | None:
    """None if no option asks for one."""
    given = {name: getattr(args, name.replace("-", "_")) for name in _CHANNEL_OPTIONS}
    given = {name: value for name, value in given.items() if value is not None}
    if not given and not (args.fading or args.impulses or args.spurs) and args.seed is None:
        return None
    for name, value in given.items():
        _, lowest, highest, _ = _CHANNEL_OPTIONS[name]
        if math.isnan(value) or not lowest <= value <= highest:
            raise ValueError(f"--{name} must be from {lowest} to {highest}")
    paths = FADING[args.fading or "none"]
    return Channel(
        snr_db=given.get("snr", CLEAN.snr_db),
        paths=paths,
        doppler_hz=given.get("doppler", 0.0 if paths == DIRECT else _DEFAULT_DOPPLER_HZ),
        offset_hz=given.get("frequency-offset", 0.0),
        clock_ppm=given.get("clock-offset", 0.0),
        seed=abs(args.seed or 0),
        impulses=IMPULSES.get(args.impulses),
        spurs=SPURS.get(args.spurs, ()),
    )

"""`dabwarn record`: write what a tuner hears."""

import argparse
import signal
import time
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from tuners.channels import BAND_III, frequency_hz, parse_channel
from vehicle.settings import load_settings
from vehicle.text import printable

if TYPE_CHECKING:
    from tuners.frontend import Frontend
    from vehicle.runtime.eti_recorder import EtiRecorder
    from vehicle.runtime.iq_recorder import IqRecorder

PATIENCE = 10.0  # seconds, for the first thing to write
_LONGEST = 86_400
_TICK = 0.096


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("channel", metavar="CHANNEL", help="such as 5C, 98.8 or UHF27")
    add("file", type=Path, metavar="FILE", help="ends in .cu8, .sigmf, .sigmf-data or .eti")
    add("--seconds", type=float, default=30, metavar="N", help="default: 30")
    add("--tuner", metavar="SPEC", help="default: the first in the settings, or any free RTL-SDR")
    add("--config", type=Path, metavar="FILE", help="the settings (TOML)")


def main(args: argparse.Namespace) -> int:
    # They bring numpy, which --help does not need.
    from tuners.dab.iq_link import IqLink
    from tuners.devices.hardware import open_frontends
    from vehicle.runtime.eti_recorder import EtiRecorder
    from vehicle.runtime.iq_recorder import SUFFIXES, IqRecorder, files_of

    channel, path, settings = parse_channel(args.channel), args.file, load_settings(args.config)
    decoded = path.suffix.lower() == ".eti"
    if not decoded and path.suffix.lower() not in SUFFIXES:
        raise ValueError(f"{path}: the name must end in .eti or {', '.join(SUFFIXES)}")
    if decoded and channel not in BAND_III:
        raise ValueError(f"{channel} is not a DAB channel, so it cannot be written as .eti")
    if not 0 < args.seconds <= _LONGEST:
        raise ValueError(f"--seconds must be above 0 and at most {_LONGEST}")
    for file in files_of(path):
        if file.exists():
            raise ValueError(f"{file} exists already, and is not overwritten")
    specs = settings.tuners[:1] if args.tuner is None else [args.tuner]
    with closing(open_frontends(specs, 1, {}, settings.bias_tee)[0]) as frontend:
        recorder = (
            EtiRecorder(IqLink(frontend), channel, path, args.seconds)
            if decoded
            else IqRecorder(frontend, frequency_hz(channel, settings.first_uhf), path, args.seconds)
        )
        try:
            with closing(recorder):
                trouble = _record(recorder, frontend, args.seconds)
        except OSError as error:
            trouble = f"{path}: {error.strerror}"
    if not recorder.seconds:
        for file in files_of(path):
            file.unlink()
        raise ValueError(trouble or f"no {'ensemble' if decoded else 'signal'} came on {channel}")
    gaps = f", with {recorder.gaps} gap{'s' * (recorder.gaps > 1)}" * bool(recorder.gaps)
    written = f"{recorder.seconds:.1f} s of {channel} in {path}{gaps}"
    if trouble:
        raise ValueError(f"{trouble}; kept {written}")
    print(printable(f"Recorded {written}"))
    return 0


def _record(recorder: "IqRecorder | EtiRecorder", frontend: "Frontend", total: float) -> str | None:
    """Return the tuner's fault, if that ended it. A signal ends it early, and in good order."""
    from tqdm import tqdm

    stopped: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: stopped.append(number))
    began, shape = time.monotonic(), "{l_bar}{bar}| {n:.0f} of {total:g} s"
    with tqdm(total=total, desc="Recording", bar_format=shape, disable=None, leave=False) as bar:
        while not (recorder.done or stopped):
            time.sleep(_TICK)
            recorder.poll(now := time.monotonic() - began)
            bar.update(min(recorder.seconds, total) - bar.n)
            if (fault := frontend.fault) and not recorder.done:
                return fault + ". Is the receiver running?" * ("in use" in fault)
            if now > PATIENCE and not recorder.seconds:
                break
    return None

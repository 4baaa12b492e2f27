"""`dabwarn run`: its options."""

import argparse
import gc
import signal
from contextlib import ExitStack
from pathlib import Path

from vehicle.settings import BUSES, MOST_TUNERS, PROFILES

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_receiver_arguments(parser)
    add = parser.add_argument_group("position (default: gpsd on this machine)").add_argument
    add("--gpsd", nargs="?", const="", metavar="HOST:PORT", help="ask gpsd")
    add("--nmea", metavar="PATH", help="a serial device, tcp://HOST:PORT, or a log to replay")
    add("--position", metavar="LAT,LON|CODE|none", help="a fixed position")
    add = parser.add_argument_group("listening").add_argument
    add("--profile", choices=PROFILES, help="default: vehicle")
    add("--service", metavar="LABEL|SID", help="play this once found (default: the last played)")
    add("--ts", metavar="PATH", help="a transport stream from an ISDB television tuner")
    add(
        "--at",
        action="append",
        default=[],
        metavar="M:SS=ACTION",
        help="a scripted user: select:LABEL, cancel, dismiss-repeats, dismiss-incident, replay,"
        " test, occupied, unoccupied, other-source, radio, sleep, wake;"
        " if domestic also scan, code:CODE, reset",
    )
    add("--until", metavar="M:SS", help="stop then (with --air, default: the longest file's end)")
    add = parser.add_argument_group("output").add_argument
    add("--bus", choices=BUSES, help="the D-Bus to publish on (default: session)")
    add("--wav", type=Path, metavar="FILE", help="write the sound here, not to the loudspeaker")
    add("--events", metavar="FILE", help="write events as JSON Lines; - is standard output")


def add_receiver_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("signal (default: up to two RTL-SDRs attached)").add_argument
    add(
        "--tuner",
        action="append",
        dest="tuners",
        metavar="SPEC",
        help=f"rtlsdr:SERIAL, rtl_tcp://HOST:PORT or soapy:ARGS; up to {MOST_TUNERS} times",
    )
    add(
        "--air",
        action="append",
        default=[],
        metavar="CHANNEL=FILE",
        help="simulate a channel with an ETI, EDI or IQ file, such as 7B=EWS3.eti; repeatable."
        " 7B@2=FILE is what the second tuner hears there",
    )
    add(
        "--air-tuners",
        type=int,
        metavar="N",
        help=f"how many tuners the simulated band has, from 1 to {MOST_TUNERS} (default: 2)",
    )
    add(
        "--level",
        action="append",
        default=[],
        metavar="M:SS=CHANNEL:DBM",
        help="the strength of a simulated ETI channel from then on (default: -50)",
    )
    add("--fast", action="store_true", help="with --air: as fast as it can, with the same result")
    add = parser.add_argument_group("files").add_argument
    add("--state", metavar="DIR", help="where tuning memory and the last state are kept")
    add("--config", type=Path, metavar="FILE", help="the settings (TOML)")


def main(args: argparse.Namespace) -> int:
    stopping = _stop_on_signals()
    gc.disable()  # all that start-up makes is there to stay
    from vehicle.runtime.assembly import (  # they bring numpy, which --help does not need
        assemble,
        clock_for,
    )

    _keep_freed_memory()
    with ExitStack() as stack:
        receiver, end = assemble(args, stack)
        gc.freeze()
        gc.enable()
        receiver.run(clock_for(args, receiver), lambda: 0.0 if stopping else end())
    return 0


def _keep_freed_memory() -> None:
    """glibc would give each block of samples back to the kernel, and fault the next one in."""
    import ctypes

    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_TRIM_THRESHOLD, 16 << 20)
        mallopt(_M_MMAP_THRESHOLD, 1 << 20)


def _stop_on_signals() -> list[int]:
    """The first signal ends the run in good order. A second is for one stuck on a pipe."""
    received: list[int] = []

    def handle(number: int, _frame: object) -> None:
        if received:
            raise KeyboardInterrupt
        received.append(number)
        signal.alarm(5)

    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGALRM):
        signal.signal(number, handle)
    return received

"""`dabwarn-bench play`: serve a scenario's band and position to any receiver, in real time."""

import argparse
import signal
import time
from contextlib import ExitStack
from pathlib import Path

from positioning import parse_coordinates
from testbench.gnss.gpx import load_gpx
from testbench.gnss.private_gpsd import PrivateGpsd
from testbench.gnss.route import Route
from testbench.gnss.server import serve_pty, serve_tcp
from testbench.rigs.band import Band, on_air
from testbench.rigs.setup import CLEAN, Setup, add_signal_options, read_channel
from testbench.scenario.model import TEST_POSITION, Scenario
from testbench.scenario.reader import load_scenario
from vehicle.text import format_time, parse_time, printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "name",
        nargs="?",
        default="4",
        metavar="SCENARIO",
        help="a test's number, a name or a file (default: 4)",
    )
    parser.add_argument(
        "--ports", type=_port, nargs=2, default=(0, 0), metavar="PORT", help="of the two tuners"
    )
    place = parser.add_mutually_exclusive_group()
    place.add_argument("--position", metavar="LAT,LON", help="in place of the scenario's")
    place.add_argument("--route", type=Path, metavar="GPX", help="likewise")
    parser.add_argument("--speed", type=float, metavar="KM/H", help="along --route")
    parser.add_argument(
        "--nmea-port", type=_port, metavar="PORT", help="serve NMEA over TCP, not on a pty"
    )
    parser.add_argument("--gpsd", action="store_true", help="also start a gpsd that reads it")
    parser.add_argument("--until", metavar="M:SS", help="default: the scenario's end")
    add_signal_options(parser)


def main(args: argparse.Namespace) -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that gpsd is stopped too
    scenario = load_scenario(args.name)
    until = parse_time(args.until) if args.until else scenario.duration
    route = scenario.listener.route or Route.fixed(*TEST_POSITION)
    if args.route:
        route = load_gpx(args.route, args.speed)
    elif args.position:
        route = Route.fixed(*parse_coordinates(args.position))
    band = Band(scenario, Setup("live", read_channel(args) or CLEAN, args.streams))
    with ExitStack() as stack:
        tuners = stack.enter_context(on_air(band, args.ports))
        nmea = stack.enter_context(
            serve_pty(route, band.stopwatch)
            if args.nmea_port is None
            else serve_tcp(route, band.stopwatch, port=args.nmea_port)
        )
        position = f"--nmea {nmea}"
        if args.gpsd:
            position = f"--gpsd {stack.enter_context(PrivateGpsd(nmea)).address}"
        _say(scenario.title)
        for channel, name in scenario.lineup:
            _say(f"  {channel:6}{name}")
        _say("The streams start when a tuner connects. For example:")
        _say(f"  dabwarn run --tuner {tuners[0]} --tuner {tuners[1]} {position}")
        band.started.wait()
        for at, cue in [*(cue for cue in _cues(scenario) if cue[0] < until), (until, "the end")]:
            time.sleep(max(0, at - band.stopwatch()))
            _say(f"{format_time(at)}  {cue}")
    return 0


def _cues(scenario: Scenario) -> list[tuple[float, str]]:
    """What the tester should do and find."""
    listener = scenario.listener
    cues = [(0.0, f"please select:{listener.service}")] if listener.service else []
    cues += [(action.at, f"please {action}") for action in listener.actions]
    cues += [
        (row.at, f"expect {row.label!r}, {row.tones or 'speech or music'}")
        for row in scenario.expectations
    ]
    return sorted(cues, key=lambda cue: cue[0])


def _say(line: str) -> None:
    print(printable(line), flush=True)


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65_535:
        raise argparse.ArgumentTypeError(f"{text!r} is not a port")
    return int(text)

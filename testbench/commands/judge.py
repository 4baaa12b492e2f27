"""`dabwarn-bench judge`: judge a run that was made with real signal generators."""

import argparse
from pathlib import Path

from testbench.commands.test import add_profile_option, announce, load_judged
from testbench.judge.observation import observe
from testbench.judge.verdict import SOUND_ONLY
from testbench.report.result import assess
from testbench.scenario.reader import scenario_names
from vehicle.text import parse_time


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="SCENARIO", help="a test's number, a name or a file")
    add_profile_option(parser)
    parser.add_argument("--wav", type=Path, required=True, metavar="FILE", help="what was heard")
    parser.add_argument(
        "--events",
        type=Path,
        metavar="FILE",
        help="the event log; without it, only the sound is judged",
    )
    parser.add_argument(
        "--offset",
        default="0",
        metavar="M:SS",
        help="how far into the recording the stopwatch was started; negative if before it",
    )
    parser.add_argument(
        "--events-offset", metavar="M:SS", help="the same for the event log (default: --offset)"
    )
    parser.add_argument(
        "--tolerance",
        default="0",
        metavar="SECONDS",
        help="how much too early a change may seem, if the stopwatch was started by hand",
    )
    parser.add_argument("--report", type=Path, metavar="DIR", help="write index.html and junit.xml")


def main(args: argparse.Namespace) -> int:
    if args.events_offset and not args.events:
        raise ValueError("--events-offset goes with --events")
    scenario = load_judged(scenario_names(args.name, args.profile)[0])
    offset, log_offset = (
        _signed(text) for text in (args.offset, args.events_offset or args.offset)
    )
    if -offset > scenario.duration:
        raise ValueError("with that offset the recording begins after the scenario has ended")
    observation = observe(args.wav, args.events, offset, log_offset)
    result = assess(scenario, observation, parse_time(args.tolerance))
    conditions = "from a recording" if args.events else f"from a recording ({SOUND_ONLY})"
    return announce([result], conditions, args.report)


def _signed(text: str) -> float:
    return -parse_time(text[1:]) if text[:1] in ("-", "−") else parse_time(text.removeprefix("+"))

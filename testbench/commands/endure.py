"""`dabwarn-bench endure`: a long run, in which nothing may grow."""

import argparse
import shlex
import tempfile
from pathlib import Path

from testbench.commands.test import FAILED, INTERRUPTED
from testbench.endurance.day import SHORTEST, plan_day
from testbench.endurance.findings import Finding, findings
from testbench.endurance.meter import MeteredReceiver
from testbench.rigs.live import run_live
from testbench.rigs.replay import run_replay
from testbench.rigs.setup import Setup
from vehicle.text import printable

_FAST_MINUTES, _LIVE_MINUTES, _MOST_MINUTES = 24 * 60, 30, 7 * 24 * 60


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--live", action="store_true", help="in real time: rtl_tcp, gpsd and D-Bus")
    parser.add_argument(
        "--minutes", type=int, metavar="N", help="of signal (default: 24 hours, or 30 if live)"
    )
    parser.add_argument("--receiver", metavar="COMMAND", help="test this in place of dabwarn")


def main(args: argparse.Namespace) -> int:
    usual = _LIVE_MINUTES if args.live else _FAST_MINUTES
    minutes = usual if args.minutes is None else args.minutes
    if not SHORTEST // 60 <= minutes <= _MOST_MINUTES:
        raise ValueError(f"--minutes must be from {SHORTEST // 60} to {_MOST_MINUTES}")
    day = plan_day(60 * minutes)
    run, setup = (run_live, Setup("live")) if args.live else (run_replay, Setup("eti"))
    with tempfile.TemporaryDirectory(prefix="dabwarn-bench") as folder:
        receiver = MeteredReceiver(Path(folder), shlex.split(args.receiver or ""))
        try:
            outcome = run(day.scenario, setup, receiver)
        except KeyboardInterrupt:
            return INTERRUPTED
    found = [Finding(False, fault) for fault in outcome.faults]
    found += findings(day, receiver.usage, receiver.tones)
    print(f"{minutes:,} minutes {'in the live rig' if args.live else 'of ETI through pipes'}:")
    for finding in found:
        print(printable(str(finding)))
    return 0 if all(finding.holds for finding in found) else FAILED

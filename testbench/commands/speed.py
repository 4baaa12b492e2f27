"""`dabwarn-bench speed`: CPU, memory and delays of the whole receiver, against their limits."""

import argparse
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from testbench.against import add_against_option, install
from testbench.reception.receivers import require_welle
from testbench.speed import cost, delay, start, ten_ensembles
from testbench.speed.figure import heading
from testbench.speed.job import Job, Part, compared

PARTS: dict[str, Part] = {
    "cost": cost.two_tuners,
    "devices": partial(compared, cost.with_devices, at_once=True),
    "delay": partial(compared, delay.replayed),
    "live": partial(compared, delay.live),
    "ten": partial(compared, ten_ensembles.two_tuners),
    "ten-four": ten_ensembles.four_tuners,  # alone: 0.1.0 has no --air-tuners
    "ten-barred": partial(compared, ten_ensembles.among_barred),
    "ten-live": partial(compared, ten_ensembles.live),
    "start": partial(compared, start.light_commands),
    "crowd": partial(compared, cost.with_more_on_air),
    "long": partial(compared, cost.for_longer),
}
_AGAINST = ("ten", "ten-four", "delay", "cost")
_SHORTEST, _LONGEST = 10, 300


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "parts",
        nargs="*",
        metavar="PART",
        help=f"{', '.join(PARTS)}; default all, or with --against: {', '.join(_AGAINST)}",
    )
    parser.add_argument("--seconds", type=float, default=60, help="of the CPU's run; default 60")
    parser.add_argument(
        "--seed", type=int, default=0, help="another number gives the ten ensembles other phases"
    )
    parser.add_argument(
        "--eti-only", action="store_true", help="leave out the ten ensembles' IQ, which takes long"
    )
    add_against_option(parser)


def main(args: argparse.Namespace) -> int:
    parts = [name.lower() for name in args.parts] or list(_AGAINST if args.against else PARTS)
    for name in parts:
        if name not in PARTS:
            raise ValueError(f"unknown part {name!r}: choose from {', '.join(PARTS)}")
    if not _SHORTEST <= args.seconds <= _LONGEST:
        raise ValueError(f"--seconds must be from {_SHORTEST} to {_LONGEST}")
    other = install(args.against) if args.against else None
    if "cost" in parts and not other:
        require_welle()

    missed = False
    print(heading(other.name if other else ""), flush=True)
    for name in parts:
        with TemporaryDirectory(prefix="dabwarn-bench") as folder:
            against = other.dabwarn if other else ()
            job = Job(Path(folder), args.seconds, args.seed, args.eti_only, against=against)
            for figure in PARTS[name](job):
                print(figure.row(compared=bool(other)), flush=True)
                missed |= figure.missed
    return int(missed)

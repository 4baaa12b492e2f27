"""`dabwarn-bench streams`: write ETI(NI) files."""

import argparse
from pathlib import Path

from testbench.multiplex.eti import frames
from testbench.multiplex.eti_file import write_eti
from testbench.scenario.streams import ANNEX_A, load_stream
from vehicle.text import parse_time, printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="where to write them")
    parser.add_argument(
        "names",
        nargs="*",
        metavar="STREAM",
        help="a shipped stream's name or a stream file (default: EWS1 to EWS9)",
    )
    parser.add_argument("--until", metavar="M:SS", help="cut or extend each stream to this length")


def main(args: argparse.Namespace) -> int:
    streams = [(Path(name).stem, load_stream(name)) for name in args.names or ANNEX_A]
    until = parse_time(args.until) if args.until else None
    args.folder.mkdir(parents=True, exist_ok=True)
    for name, ensemble in streams:
        path = args.folder / f"{name}.eti"
        write_eti(path, frames(ensemble), until or ensemble.duration, progress=True)
        print(printable(str(path)))
    return 0

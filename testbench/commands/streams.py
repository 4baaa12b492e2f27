"""`dabwarn-bench streams`: write ETI(NI) files, or their IQ samples."""

import argparse
import sys
from pathlib import Path

from testbench.iq_file import FORMATS, write_iq
from testbench.multiplex.eti import frames
from testbench.multiplex.eti_file import write_eti
from testbench.scenario.streams import ANNEX_A, load_stream
from vehicle.text import parse_time, printable

_CABLE = (
    "warning: play these only into a cable or a screened room. They are real warnings to any"
    " receiver that hears them, and transmitting in Band III needs a licence."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="where to write them")
    parser.add_argument(
        "names",
        nargs="*",
        metavar="STREAM",
        help="a shipped stream's name or a stream file (default: EWS1 to EWS9)",
    )
    parser.add_argument("--until", metavar="M:SS", help="cut or extend each stream to this length")
    parser.add_argument(
        "--iq",
        type=str.lower,
        choices=FORMATS,
        metavar="FORMAT",
        help=f"write samples at 2.048 MS/s instead: {', '.join(FORMATS)}; a HackRF plays cs8",
    )


def main(args: argparse.Namespace) -> int:
    streams = [(Path(name).stem, load_stream(name)) for name in args.names or ANNEX_A]
    until = parse_time(args.until) if args.until else None
    args.folder.mkdir(parents=True, exist_ok=True)
    if args.iq:
        print(_CABLE, file=sys.stderr)
    for name, ensemble in streams:
        path, seconds = args.folder / f"{name}.{args.iq or 'eti'}", until or ensemble.duration
        if args.iq:
            write_iq(path, frames(ensemble), seconds, args.iq)
        else:
            write_eti(path, frames(ensemble), seconds, progress=True)
        print(printable(str(path)))
    return 0

"""`dabwarn-bench reception`: clean sound against SNR, for dabwarn and welle-cli."""

import argparse
from pathlib import Path

from testbench.against import add_against_option, install
from testbench.reception import plot, receivers
from testbench.reception.curves import CURVES, Point, measure

_LONGEST = 600
_MOST_DB = 60


def add_arguments(parser: argparse.ArgumentParser) -> None:
    names = ", ".join(curve.name for curve in CURVES)
    parser.add_argument("channels", nargs="*", metavar="CHANNEL", help=f"{names}; default all")
    parser.add_argument("--seconds", type=float, default=30, help="of sound a point; default 30")
    parser.add_argument("--seed", type=int, default=0, help="of the fading and the noise")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--targets", action="store_true", help="measure only at the target SNRs")
    where.add_argument(
        "--snr", type=float, action="append", metavar="DB", help="measure only there; repeatable"
    )
    add_against_option(parser)
    parser.add_argument(
        "--no-welle", action="store_true", help="leave out welle-cli, which is slow"
    )
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the curves as SVG")


def main(args: argparse.Namespace) -> int:
    names = [curve.name for curve in CURVES]
    for name in args.channels:
        if name.lower() not in names:
            raise ValueError(f"unknown channel {name!r}: choose from {', '.join(names)}")
    if not 1 <= args.seconds <= _LONGEST:
        raise ValueError(f"--seconds must be from 1 to {_LONGEST}")
    if args.seed < 0:
        raise ValueError("--seed must not be negative")
    if not all(abs(snr_db) <= _MOST_DB for snr_db in args.snr or ()):
        raise ValueError(f"--snr must be from -{_MOST_DB} to {_MOST_DB}")
    if not args.no_welle:
        receivers.require_welle()
    if args.plot:
        args.plot.open("a").close()  # fail now, not after the measuring
    other = install(args.against) if args.against else None

    chosen = [name.lower() for name in args.channels] or names
    points = []
    columns = ["dabwarn", *([other.name] if other else []), "welle-cli", "one aerial"]
    print(f"{'Channel':40}{'SNR, dB':>8}" + "".join(f"{name:>11}" for name in columns))
    for curve in (curve for curve in CURVES if curve.name in chosen):
        for snr_db in [curve.target.snr_db] if args.targets else sorted(args.snr or curve.snrs):
            welle = not args.no_welle and snr_db in curve.welle_snrs
            points.append(measure(curve, snr_db, args.seconds, args.seed, welle, against=other))
            print(_row(points[-1]), flush=True)
    if args.plot:
        args.plot.write_text(plot.svg(points), encoding="utf-8")
    return int(any(point.missed for point in points))


def _row(point: Point) -> str:
    other = [] if point.against is None else [point.against]
    shares = (point.ours, *other, point.welle, point.one_aerial)
    cells = ("" if share is None else f"{share * 100:.1f} %" for share in shares)
    row = f"{point.curve.title:40}{point.snr_db:8g}" + "".join(f"{cell:>11}" for cell in cells)
    if point.missed:
        return f"{row}  MISSED: at least {point.curve.clean * 100:.0f} % is required"
    return f"{row}  target met" if point.snr_db == point.curve.target.snr_db else row.rstrip()

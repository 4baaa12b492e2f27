"""`dabwarn-bench soak`: random journeys, judged by an oracle."""

import argparse
import multiprocessing
import secrets
import signal
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from pathlib import Path

from tqdm import tqdm

from testbench.commands.test import FAILED, INTERRUPTED
from testbench.journeys.drive import judged
from testbench.journeys.export import scenario_text
from testbench.journeys.invent import invent
from testbench.journeys.shrink import Shrinker
from testbench.journeys.verdicts import Fault, Judgement
from testbench.journeys.world import Journey
from vehicle.text import format_time, printable

_SHRINKING_SECONDS = 120
_COMPARED = 4  # one journey in so many is also driven without catch-up

_Judged = tuple[Journey, Judgement, Judgement | None]  # with catch-up, and perhaps without


def add_arguments(parser: argparse.ArgumentParser) -> None:
    for name, default, summary in (
        ("alerts", 20_000, "stop after the journey that makes this many"),
        ("jobs", 1, "journeys side by side"),
        ("shrink", 3, "turn this many failed journeys into scenario files"),
    ):
        parser.add_argument(
            f"--{name}", type=int, default=default, metavar="N", help=f"{summary} ({default:,})"
        )
    parser.add_argument(
        "--seed", type=int, metavar="N", help="of the first journey; each has the next (a new one)"
    )
    parser.add_argument("--out", type=Path, default=Path(), metavar="DIR", help="where those go")


def main(args: argparse.Namespace) -> int:
    if min(args.alerts, args.jobs) < 1:
        raise ValueError("--alerts and --jobs must be at least 1")
    first = secrets.randbelow(10**9) if args.seed is None else args.seed
    if min(first, args.shrink) < 0:
        raise ValueError("--seed and --shrink cannot be negative")
    args.out.mkdir(parents=True, exist_ok=True)  # better to fail now than after the run
    print(f"The first seed is {first}.", flush=True)
    total, failed, journeys = Judgement(), [], 0
    with_catch_up, without = Judgement(), Judgement()
    try:
        with tqdm(total=args.alerts, unit=" alerts", disable=None, leave=False) as progress:
            for journey, result, plain in _judgements(first, args.alerts, args.jobs):
                total.add(result)
                journeys += 1
                progress.update(result.fates.total())
                if plain:
                    with_catch_up.add(result)
                    without.add(plain)
                    total.faults += plain.faults
                faults = [(journey, fault) for fault in result.faults]
                faults += [
                    (replace(journey, catch_up=False), f) for f in (plain.faults if plain else ())
                ]
                failed += faults[:1]
                for one, fault in faults:
                    name = f"journey {one.seed}{' without catch-up' * (not one.catch_up)}"
                    progress.write(f"{name} at {format_time(fault.t)}: {fault.kind}: {fault.text}")
        print(*comparison(with_catch_up, without), summary(total, journeys), sep="\n", flush=True)
        for journey, fault in failed[: args.shrink]:
            path = _write_scenario(journey, fault, args.out)
            print(printable(f"To see it again: dabwarn-bench test {path}"), flush=True)
    except KeyboardInterrupt:
        return INTERRUPTED
    return FAILED if failed else 0


def summary(total: Judgement, journeys: int) -> str:
    lines = [f"{total.fates.total():,} alerts in {journeys:,} journeys, {total.due:,} of them due:"]
    for fate, number in sorted(total.fates.items()):
        anyway = f" ({total.sounded[fate]:,} sounded)" if total.sounded[fate] else ""
        lines.append(f"{number:8,}  {fate}{anyway}")
    if delays := sorted(total.delays):
        median, most = delays[len(delays) // 2], delays[len(delays) * 99 // 100]
        lines.append(
            f"From due to sound: median {median:.2f} s, 99 % {most:.2f} s, most {delays[-1]:.2f} s."
        )
    if total.late_due:
        lines.append(f"{total.late_due:,} kept warnings were due to be played late.")
    if total.untold:
        lines.append(f"{total.untold:,} ran into another message, with no sure sign between them.")
    return "\n".join([*lines, f"Faults: {len(total.faults):,}."])


def comparison(with_catch_up: Judgement, without: Judgement) -> Iterator[str]:
    """Of the warnings that came to apply, in the journeys that were driven both ways."""

    def share(
        result: Judgement, whens: tuple[str, ...], fates: tuple[str, ...]
    ) -> tuple[int, float]:
        counts = {key: number for key, number in result.applied.items() if key[0] in whens}
        total = sum(counts.values())
        return total, sum(n for key, n in counts.items() if key[1] in fates) / max(total, 1)

    for title, whens in (
        ("came to apply", ("during", "after")),
        ("did so after their Trigger", ("after",)),
    ):
        number, heard = share(with_catch_up, whens, ("heard",))
        shown, plain = (
            share(with_catch_up, whens, ("shown",))[1],
            share(without, whens, ("heard",))[1],
        )
        if number:
            yield (
                f"Of {number:,} warnings that {title}, {heard:.1%} were heard with catch-up"
                f" and {shown:.1%} only shown; {plain:.1%} were heard without."
            )


def _judgements(first: int, alerts: int, jobs: int) -> Iterator[_Judged]:
    seeds = []
    for seed in count(first):
        if alerts <= 0:
            break
        seeds.append(seed)
        alerts -= invent(seed).alerts
    if jobs == 1:
        yield from map(_judge, seeds)
        return
    with multiprocessing.Pool(jobs, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        yield from pool.imap(_judge, seeds)


def _judge(seed: int) -> _Judged:
    journey = invent(seed)
    plain = None if seed % _COMPARED else judged(replace(journey, catch_up=False))
    return journey, judged(journey), plain


def _write_scenario(whole: Journey, fault: Fault, folder: Path) -> Path:
    path = folder / f"journey-{whole.seed}.toml"
    print(f"Shrinking journey {whole.seed}, for up to {_SHRINKING_SECONDS} s.", flush=True)
    with tqdm(unit=" tries", disable=None, leave=False) as tries:

        def judge(journey: Journey) -> Judgement:
            tries.update()
            return judged(journey)

        shrunk = Shrinker(whole, fault, judge).shrink(_SHRINKING_SECONDS)
    path.write_text(scenario_text(*shrunk), encoding="utf-8")
    return path

"""`dabwarn setup`: the first steps of a domestic receiver (TS 104 090 clause 5.3)."""

import argparse
import os
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from positioning import LocationCode, PositionError
from positioning.written import parse_receiver_code
from vehicle.commands.run import add_receiver_arguments
from vehicle.settings import load_settings
from vehicle.text import printable

if TYPE_CHECKING:
    from vehicle.core.core import Core

_PATIENCE = 5.0  # for a tuner to appear
_FIXED = "the position is fixed in the settings"
_PROMPT = "Location code (such as 1255-4467-1352) or LAT,LON; nothing to skip: "


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_receiver_arguments(parser)
    parser.add_argument("--code", metavar="CODE|LAT,LON", help="use this, and ask nothing")
    parser.add_argument("--reset", action="store_true", help="first forget all that is stored")
    parser.set_defaults(profile="domestic", position="none", bus="none", at=[], until=None)
    parser.set_defaults(wav=Path(os.devnull), events=os.devnull, service="", ts="")


def main(args: argparse.Namespace) -> int:
    from tqdm import tqdm

    from vehicle.runtime.assembly import assemble, clock_for
    from vehicle.runtime.event_words import only_faults

    code = parse_receiver_code(args.code) if args.code else None
    fixed = (load_settings(args.config).position or "none").strip().lower() != "none"
    if code and fixed:
        raise ValueError(f"{_FIXED}, so a typed code would not be used")
    with ExitStack() as stack:
        receiver, _ = assemble(args, stack)
        if receiver.words:
            receiver.words.style = only_faults  # the rest would break up the dialogue
        core, controls = receiver.core, receiver.controls
        if args.reset and receiver.logbook:
            receiver.logbook.erase()
        (controls.reset if args.reset else controls.scan)()
        with tqdm(total=100, desc="Scanning", bar_format="{l_bar}{bar}|", disable=None) as bar:

            def end() -> float | None:
                progress = core.planner.scan_progress
                bar.update(round(100 * (1 if progress is None else progress)) - bar.n)
                if core.now > _PATIENCE and core.reports[0].fault:
                    raise ValueError(f"the tuner does not work: {core.reports[0].fault}")
                return 0.0 if progress is None else None

            receiver.run(clock_for(args, receiver), end)
        for tuner in receiver.tuners:
            tuner.tune(None, core.now)
        if _tell_of_band(core) and not fixed:
            code = code or _ask()
        core.typed_code = code or core.typed_code
        receiver.keeper.keep(core, last=True)
    if not receiver.keeper.store.saved:
        raise ValueError(receiver.keeper.store.fault or "the state could not be saved")
    if fixed:
        print(f"No location code is needed: {_FIXED}.")
    elif core.typed_code:
        print(f"Location code: {core.typed_code.typed} ({core.typed_code}).")
        print("Run dabwarn setup again whenever the radio moves to another building.")
    else:
        print("There is no location code, so only warnings for a whole ensemble will play.")
    return 0


def _tell_of_band(core: "Core") -> bool:
    """Return whether any ensemble sends warnings."""
    stations = [(channel, station) for channel, station in core.band.stations() if not channel.fm]
    for channel, station in stations:
        ensemble, warns = station.ensemble, "sends warnings" if station.ews else "no warnings"
        label, count = ensemble.label or f"{ensemble.eid:04X}", len(ensemble.services)
        print(printable(f"{channel.name:>4}  {label:16}  {count:2} services, {warns}"))
    if not any(station.ews for _, station in stations):
        print("No ensemble here sends emergency warnings: the warning function is not available.")
        return False
    return True


def _ask() -> LocationCode | None:
    while True:
        try:
            text = input(_PROMPT).strip()
            return parse_receiver_code(text) if text else None
        except EOFError:
            print()
            return None
        except PositionError as error:
            print(printable(f"{error}. Please check it and try again."), file=sys.stderr)

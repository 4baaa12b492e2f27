"""`dabwarn report`: the logbook and the doctor's findings in one file, to send to someone."""

import argparse
import io
import os
import platform
import zipfile
from contextlib import redirect_stdout
from importlib.metadata import version
from pathlib import Path

from msgspec.structs import replace

from vehicle.commands import doctor, explain
from vehicle.runtime.logbook import lines, pages, runs
from vehicle.settings import BUSES, load_settings
from vehicle.text import printable

_PLACES = ("code", "area")  # the area of an alert that played tells where the car was, too
_CONTENTS = """\
  doctor.txt   what dabwarn doctor found, with the names of devices and files
  logbook.txt  when the receiver ran, the ensembles that it heard, alerts, and what was done
  logbook/     the same, for: dabwarn explain --state UNPACKED_FOLDER TIME
"""
_WITHOUT = """\
It holds no position, no alert's area and no settings file. The names of the ensembles do tell the
region, and the times tell when the receiver was on.
"""
_WITH = "It holds the area of each alert, and the receiver's location code at that moment.\n"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a new ZIP archive")
    parser.add_argument(
        "--with-position", action="store_true", help="include where the car was at each alert"
    )
    parser.add_argument("--bus", choices=BUSES, help="default: wherever a receiver is found")
    explain.add_logbook_arguments(parser)


def main(args: argparse.Namespace) -> int:
    if os.path.lexists(args.file):
        raise ValueError(f"{args.file} exists already, and is left as it is")
    load_settings(args.config)  # the doctor would quote a faulty line, which may be the position
    found = runs.read_pages(explain.find_state(args))
    if not args.with_position:
        found = [_without_places(page) for page in found]
    contents = _CONTENTS if found else _CONTENTS.splitlines(True)[0] + "No logbook was found.\n"
    contents += _WITH if args.with_position else _WITHOUT
    files = {
        "README.txt": f"From dabwarn {version('dabwarn')} on {platform.platform()}.\n{contents}",
        "doctor.txt": _doctor(args),
        **({"logbook.txt": _in_words(found)} if found else {}),
        **{f"{pages.FOLDER}/{p.name}": pages.encode(p.events, p.clock).decode() for p in found},
    }
    mode = 0o600 if args.with_position else 0o666
    with open(args.file, "xb", opener=lambda path, flags: os.open(path, flags, mode)) as file:
        try:
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
                for name, text in files.items():
                    archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)
            file.flush()
        except OSError:
            args.file.unlink()
            raise
    print(f"{printable(str(args.file))} is a ZIP archive of:\n{contents}", end="")
    return 0


def _without_places(page: pages.Page) -> pages.Page:
    events = [
        replace(event, fields={k: v for k, v in event.fields.items() if k not in _PLACES})
        for event in page.events
    ]
    return replace(page, events=events)


def _doctor(args: argparse.Namespace) -> str:
    parser = argparse.ArgumentParser()
    doctor.add_arguments(parser)
    with redirect_stdout(io.StringIO()) as output:
        doctor.main(parser.parse_args([], argparse.Namespace(config=args.config, bus=args.bus)))
    return output.getvalue()


def _in_words(found: list[pages.Page]) -> str:
    return "".join(
        printable(f"{lines.local(event.t, '%Y-%m-%d %H:%M:%S %Z')}  {lines.in_words(event)}") + "\n"
        for run in runs.runs_in(found)
        for event in run.events
    )

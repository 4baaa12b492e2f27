"""`dabwarn explain`: why the receiver warned, or did not, at some time."""

import argparse
import re
import time
import unicodedata
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from vehicle.settings import SIMULATED, Settings, load_settings, state_folder
from vehicle.text import printable

if TYPE_CHECKING:
    from vehicle.runtime.logbook.runs import Run

SERVICE_FOLDERS = (Path("/var/lib/dabwarn"), Path("/run/dabwarn/state"))
_TIME = re.compile(
    r"(?:(?P<day>today|yesterday|\d{4}-\d\d-\d\d)[ t]?)?"
    r"(?P<hour>\d\d?)[:.](?P<minute>\d\d)(?::(?P<second>\d\d))? ?(?P<half>am|pm)?"
    r"(?P<zone>z|[+-]\d\d:?\d\d)?"
)
_DAY = 24 * 3600


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "time",
        nargs="*",
        metavar="TIME",
        help="such as 14:02, yesterday 14:02 or 2025-06-01 14:02 (default: the last alert)",
    )
    add_logbook_arguments(parser)


def add_logbook_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--state", metavar="DIR", help="the receiver's state folder")
    parser.add_argument("--config", type=Path, metavar="FILE", help="the receiver's settings")


def main(args: argparse.Namespace) -> int:
    from vehicle.runtime.logbook import runs, story

    state = find_state(args)
    if not (found := runs.runs_in(runs.read_pages(state))):
        raise ValueError(f"there is no logbook in {state}; name the state folder with --state")
    when = parse_moment(" ".join(args.time), _present(found)) if args.time else None
    lines = [f"From the logbook in {state}.", ""]
    if when is None:
        lines += [*story.overview(found), ""]
        when = story.latest_alert(found)
    for line in [*lines, *story.explain(found, when)]:
        print(printable(line))
    return 0


def find_state(args: argparse.Namespace) -> Path:
    """The folder that is named; or else the user's own or the service's, whichever is newer."""
    from vehicle.runtime.logbook import pages

    settings = Settings(state=args.state) if args.state else load_settings(args.config)
    own = state_folder(settings)
    written = {}
    for folder in (own,) if settings.state else (own, *SERVICE_FOLDERS):
        try:
            if paths := pages.paths(folder / pages.FOLDER):
                written[folder] = paths[-1].stat().st_mtime
        except PermissionError:
            raise ValueError(
                f"{folder} is private: use sudo, or name a folder with --state"
            ) from None
    if written:
        return max(written, key=written.__getitem__)
    return own / SIMULATED if (own / SIMULATED).is_dir() else own


def _present(runs: "list[Run]") -> float:
    """By this machine's clock, unless the logbook shows that to be far out."""
    now, last = time.time(), runs[-1].ended
    return now if last <= now < last + 7 * _DAY else last


def parse_moment(text: str, present: float) -> float:
    """Seconds since 1970. A time of day alone is the last such one, in local time."""
    plain = " ".join(unicodedata.normalize("NFKC", text).lower().split())
    try:
        if not (parts := _TIME.fullmatch(plain)):
            raise ValueError
        hour, day = int(parts["hour"]), parts["day"]
        if parts["half"] and hour <= 12:
            hour = hour % 12 + 12 * (parts["half"] == "pm")
        clock = f"{hour:02}:{parts['minute']}:{parts['second'] or '00'}{parts['zone'] or ''}"
        today = datetime.fromtimestamp(present).date()
        days = {"today": [today], "yesterday": [today - timedelta(1)]}
        dates = days.get(day, [day]) if day else [today + timedelta(n) for n in (1, 0, -1, -2)]
        moments = [datetime.fromisoformat(f"{d}T{clock}".upper()).timestamp() for d in dates]
        if not 0 < moments[-1] < 2**35:
            raise ValueError
    except (ValueError, OverflowError):
        raise ValueError(
            f"{text!r} is not a time: write 14:02, yesterday 14:02 or 2025-06-01 14:02"
        ) from None
    # The logbook may lag by a few minutes, and then so does `present`.
    return next((moment for moment in moments if moment <= present + 600), moments[-1])

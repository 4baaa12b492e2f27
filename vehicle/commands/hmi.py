"""`dabwarn hmi`: the reference displays, in a terminal or for a browser."""

import argparse
import asyncio
import re
import signal
import sys
from pathlib import Path

from hmi_bridge.client import BUSES
from positioning import LocationCode
from vehicle.settings import Settings, state_folder
from vehicle.text import printable

LOOPBACK = "127.0.0.1"
_ADDRESS = re.compile(r"(?:\[([0-9A-Fa-f:.]+)\]:|([\w-]+(?:\.[\w-]+)*):)?([0-9]{1,5})", re.ASCII)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--bus", choices=BUSES, help="default: look on both")
    parser.add_argument(
        "--web",
        metavar="[HOST:]PORT",
        help=f"serve a page for a browser instead (default host: {LOOPBACK}; port 0: any)",
    )
    parser.add_argument(
        "--token-file",
        type=Path,
        metavar="FILE",
        help="with --web: every command needs the token in this file, which is made if absent"
        " (default: web-token in the state folder, which the group dabwarn does not need here)",
    )


def main(args: argparse.Namespace) -> int:
    if args.web is not None:
        asyncio.run(_serve(*parse_address(args.web), args.bus, args.token_file))
        return 0
    if args.token_file:
        raise ValueError("--token-file goes with --web")
    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        raise ValueError(
            "the display needs a terminal; in a script, use `dabwarn ctl`, or for a browser --web"
        )
    from hmi_bridge.terminal import Display  # Textual is slow to import

    display = Display(args.bus)
    display.run()
    return display.return_code or 0


def parse_address(text: str) -> tuple[str, int]:
    match = _ADDRESS.fullmatch(text.strip())
    if not match or int(match[3]) > 65535:
        raise ValueError(f"--web {text!r}: write PORT or HOST:PORT, such as 8080 or 0.0.0.0:8080")
    return match[1] or match[2] or LOOPBACK, int(match[3])


async def _serve(host: str, port: int, bus: str | None, named_file: Path | None) -> None:
    from hmi_bridge.web import access, guards, server  # as is aiohttp

    token_file = named_file or state_folder(Settings()) / "web-token"
    try:
        token = access.load_token(token_file)
    except OSError:
        if named_file or not guards.is_loopback(host):
            raise
        token = None  # a kiosk with a read-only disk needs none
    rights = access.Access(token, token_only=named_file is not None)
    stop = asyncio.Event()
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stop.set)
    async with server.serving(host, port, bus, LocationCode.parse, rights) as address:
        print(f"The display is at {address}")
        if token:
            shown = token if sys.stdout.isatty() else "TOKEN"  # it does not belong in a log
            who = "" if named_file else " as another user or from another machine"
            advice = f"To work the radio{who}, open {address}#token={shown}"
            print(printable(f"{advice} (the token is in {token_file})"))
        sys.stdout.flush()
        await stop.wait()

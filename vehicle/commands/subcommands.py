"""The frame of a program with commands: lazy loading, one-line errors and exit status."""

import argparse
import contextlib
import importlib
import io
import os
import sys
from collections.abc import Mapping, Sequence
from typing import NoReturn

from vehicle.text import printable

USAGE_ERROR = 2


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")

    def _parse_optional(self, arg_string: str):  # type: ignore[no-untyped-def]
        # argparse would take the position -33.9,18.4 for an option.
        if arg_string[:1] == "-" and arg_string[1:2] in tuple("0123456789.,"):
            return None
        return super()._parse_optional(arg_string)


def dispatch(
    prog: str,
    description: str,
    commands: Mapping[str, tuple[str, str]],
    argv: Sequence[str] | None,
) -> int:
    """Run one of `commands`, which maps a name to its module and its line of help.

    The module has `add_arguments(parser)` and `main(args) -> int`, and reports unusable input
    by ValueError or OSError. Only the chosen one is imported, so light commands start quickly.
    """
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its pool spins, and we never use it
    if isinstance(sys.stdout, io.TextIOWrapper):  # a label must not fail in an ASCII locale
        sys.stdout.reconfigure(errors="replace")
    argv = sys.argv[1:] if argv is None else argv
    parser = _Parser(prog=prog, description=description)
    parser.add_argument("--version", action="store_true", help="print the version")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND")
    try:
        chosen = argv[0] if argv and argv[0] in commands else None
        for name in [chosen] if chosen else commands:
            module_name, summary = commands[name]
            subparser = subparsers.add_parser(name, help=summary, description=summary)
            if chosen:
                module = importlib.import_module(module_name)
                module.add_arguments(subparser)
                subparser.set_defaults(main=module.main)
        args = parser.parse_args(argv)
        if args.version:
            print(prog, importlib.import_module("importlib.metadata").version("dabwarn"))
            return 0
        if args.command is None:
            parser.error(f"choose a command: {', '.join(commands)}")
        status: int = args.main(args)
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        return 0
    except BrokenPipeError:  # as in `dabwarn locate --nmea log | head`
        with contextlib.suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except ValueError as error:
        cause = str(error)
    print(f"{prog}: {printable(cause)}", file=sys.stderr)
    return USAGE_ERROR

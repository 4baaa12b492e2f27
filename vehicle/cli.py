"""The `dabwarn` command."""

from collections.abc import Sequence

from vehicle.commands.subcommands import dispatch

COMMANDS = {
    "run": ("vehicle.commands.run", "receive, and play the warnings that apply here"),
    "setup": ("vehicle.commands.setup", "scan, and enter the location code of a domestic receiver"),
    "inspect": ("vehicle.commands.inspect", "say what a recording holds"),
    "record": ("vehicle.commands.record", "write what a tuner hears to a file"),
    "locate": ("vehicle.commands.locate", "convert between positions and location codes"),
    "ctl": ("vehicle.commands.ctl", "read and work a running receiver"),
    "hmi": ("vehicle.commands.hmi", "show a running receiver in the terminal, or in a browser"),
    "link": ("vehicle.commands.link", "join a running receiver to the car's CAN bus or GPIO lines"),
    "doctor": ("vehicle.commands.doctor", "check this machine, and say how to mend it"),
    "explain": ("vehicle.commands.explain", "say why it warned at some time, or did not"),
    "report": ("vehicle.commands.report", "pack the logbook and the doctor's findings, to send"),
}


def main(argv: Sequence[str] | None = None) -> int:
    return dispatch("dabwarn", "A DAB emergency warning receiver.", COMMANDS, argv)

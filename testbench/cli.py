"""The `dabwarn-bench` command."""

from collections.abc import Sequence

from vehicle.subcommands import dispatch

COMMANDS = {
    "streams": ("testbench.commands.streams", "write the test streams as ETI(NI) files"),
    "reception": ("testbench.commands.reception", "measure clean sound against SNR"),
}


def main(argv: Sequence[str] | None = None) -> int:
    return dispatch("dabwarn-bench", "A test bench for DAB emergency warnings.", COMMANDS, argv)

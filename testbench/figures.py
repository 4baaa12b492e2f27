"""`make figures`: run the commands that a page shows, and write what they print into it.

    python -m testbench.figures PAGE [SECTION...]

A command is the first line of a `console` block, after "$ ". The rest of the block is replaced.
"""

import os
import platform
import re
import shlex
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

_HEADING_OR_BLOCK = re.compile(r"^## (.+?)$|^```console\n\$ (.+?)\n.*?^```$", re.M | re.S)
_MISSED = 1  # the exit status for a figure beyond its limit, which is published like any other


def main(page: Path, wanted: Sequence[str]) -> int:
    commands: dict[str, list[str]] = {}
    section = ""
    for heading, command in _HEADING_OR_BLOCK.findall(page.read_text(encoding="utf-8")):
        section = heading.lower().replace(" ", "-") or section
        if command:
            commands.setdefault(section, []).append(command)
    if unknown := [name for name in wanted if name not in commands]:
        print(f"no section {unknown[0]!r}: choose from {', '.join(commands)}", file=sys.stderr)
        return 2
    failed = False
    for command in (one for name in wanted or commands for one in commands[name]):
        print(f"$ {command}", flush=True)
        if block := _measure(command):
            _put(page, command, block)  # at once, so that a run that is cut short loses little
        failed |= not block
    return int(failed)


def _measure(command: str) -> str | None:
    """None if the command broke, which leaves the earlier figures in place."""
    commit, began = _commit(), time.monotonic()
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(shlex.split(command), env=env, capture_output=True, text=True)
    print(done.stdout + done.stderr, end="", flush=True)
    if done.returncode not in (0, _MISSED) or "Traceback" in done.stderr or not done.stdout:
        print("That gave no figures.", file=sys.stderr)
        return None
    took = f"{(time.monotonic() - began) / 60:.1f} min"
    note = f"# {commit}, {_machine()}; {took}{'; a limit was missed' * done.returncode}"
    return f"```console\n$ {command}\n{done.stdout.rstrip()}\n{note}\n```"


def _put(page: Path, command: str, block: str) -> None:
    text = page.read_text(encoding="utf-8")
    text = _HEADING_OR_BLOCK.sub(lambda old: block if old[2] == command else old[0], text)
    page.write_text(text, encoding="utf-8")


def _commit() -> str:
    commit, changes = (
        subprocess.check_output(["git", *words.split()], text=True).strip()
        for words in ("rev-parse --short HEAD", "status --porcelain -uno -- :!docs :!*.md")
    )
    return f"Commit {commit}{' with changes' * bool(changes)}"


def _machine() -> str:
    model = re.search(r"^(?:model name|Model)\s*: (.+)", Path("/proc/cpuinfo").read_text(), re.M)
    cores = f"{len(os.sched_getaffinity(0))} cores of {model[1] if model else platform.machine()}"
    system = platform.freedesktop_os_release()["PRETTY_NAME"]
    return f"{cores}, {system}, Python {platform.python_version()}"


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), sys.argv[2:]))

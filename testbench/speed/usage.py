"""The CPU time and memory of a running process, from Linux's /proc."""

import os
import re
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Usage:
    cpu_seconds: float  # user and system, of all its threads
    peak_mb: float  # resident; 0 once it has ended
    ended: bool


def usage_of(pid: int) -> Usage:
    """The peak of getrusage() will not do: a child inherits its parent's."""
    peak = re.search(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text())
    state, *fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    ticks = int(fields[10]) + int(fields[11])
    return Usage(ticks / os.sysconf("SC_CLK_TCK"), int(peak[1]) / 1024 if peak else 0, state == "Z")

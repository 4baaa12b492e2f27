"""Runs in the guest as root: takes shell commands from the host, a JSON line each, and answers."""

import json
import subprocess
from pathlib import Path

with Path("/dev/virtio-ports/agent").open("r+b", buffering=0) as port:
    answers = open(port.fileno(), "w", buffering=1, closefd=False)  # noqa: SIM115
    print(json.dumps([0, "ready"]), file=answers)
    for line in open(port.fileno(), closefd=False):  # noqa: SIM115
        done = subprocess.run(
            ["bash", "-e", "-c", json.loads(line)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            errors="replace",
        )
        print(json.dumps([done.returncode, done.stdout]), file=answers)

"""Driving a front end the way the receiver's loop does."""

import time

import numpy as np


def until(condition, *frontends, timeout=20.0):
    """Poll until the condition holds. Return what the first front end gave meanwhile."""
    deadline, blocks = time.monotonic() + timeout, []
    while not condition():
        assert time.monotonic() < deadline, [frontend.fault for frontend in frontends]
        time.sleep(0.01)
        for frontend in frontends:
            read = frontend.read(0.0)
            blocks += read if frontend is frontends[0] else []
    return blocks


def take(frontend, seconds=0.05):
    """At least this much signal, as one array."""
    blocks = []

    def enough():
        blocks.extend(block for block in frontend.read(0.0) if block is not None)
        return sum(map(len, blocks)) >= seconds * 4_096_000

    until(enough)
    return np.concatenate(blocks)

"""Writing ETI(NI) files."""

import math
import os
from collections.abc import Iterable
from itertools import islice
from pathlib import Path

from tqdm import tqdm

from testbench.multiplex.ensemble import CIF_SECONDS


def frame_count(seconds: float) -> int:
    return math.ceil(round(seconds / CIF_SECONDS, 6))


def write_eti(path: Path, frames: Iterable[bytes], seconds: float, progress: bool = False) -> None:
    """Write so many seconds. The file appears only when it is complete."""
    total = frame_count(seconds)
    counted = tqdm(
        islice(frames, total), path.name, total, unit=" frames", disable=None if progress else True
    )
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with partial.open("wb", buffering=1 << 20) as file:
            file.writelines(counted)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)

"""Shared libraries that stand in for hardware, built from the C files beside this one."""

import subprocess
from pathlib import Path


def shared_library(name, folder, *flags):
    library, source = folder / f"{name}.so", Path(__file__).with_name(f"{name}.c")
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source, *flags], check=True)
    return library

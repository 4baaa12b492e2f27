"""Putting fake_librtlsdr.c under the real pyrtlsdr."""

import ctypes
import subprocess
from pathlib import Path

HEALTHY, STALLED, STUCK, DENIED, UNTUNABLE = range(5)
_FIELDS = "plugged trouble claimed streaming rate frequency gain ppm mode_changes"


class FakeStick(ctypes.Structure):
    _fields_ = (("serial", ctypes.c_char * 32), *((name, ctypes.c_int) for name in _FIELDS.split()))


def build(folder):
    """With this folder first on Python's path, pyrtlsdr loads the fake."""
    library = folder / "librtlsdr.so"
    source = Path(__file__).with_suffix(".c")
    subprocess.run(["cc", "-O1", "-shared", "-fPIC", "-o", library, source], check=True)
    (folder / "pyrtlsdrlib.py").write_text(
        f"import ctypes\ndef load_librtlsdr(): return ctypes.CDLL({str(library)!r})\n"
    )
    return library

"""Which tests `make test` leaves to `make test-all`. Every other test is quick.

Mark a test `full` if it takes over a few seconds, or needs a package of packaging/apt/test-all.txt.
"""

from fnmatch import fnmatch

BROWSER = "tests/hmi_bridge/web/test_page*.py"
# Patterns, each for the beginning of a test's id.
FULL = (
    BROWSER,
    "*dablin",
    "*welle_cli",
    "tests/systemd/",
    "tests/trust/test_faults.py",
    "tests/tuners/dab/audio/test_decoder.py::test_a_broadcasters_encoder",  # dablin
    "tests/vehicle/commands/test_doctor.py",
)
_FIXTURES = {"pulse"}  # a sound server


def of(item):
    marked = item.get_closest_marker("full") or item.get_closest_marker("realtime")
    listed = any(fnmatch(item.nodeid, f"{pattern}*") for pattern in FULL)
    return "rest" if marked or listed or _FIXTURES & {*item.fixturenames} else "quick"

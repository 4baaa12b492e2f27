"""Which tests `make test` leaves to `make test-all`. Every other test is quick.

Mark a test `full` if it takes over a few seconds, or needs a package of packaging/apt/test-all.txt.
"""

from fnmatch import fnmatch

BROWSER = "tests/hmi_bridge/web/test_page*.py"
# Patterns, each for the beginning of a test's id.
FULL = (
    # For what they need.
    BROWSER,
    "*dablin",
    "*welle_cli",
    "tests/systemd/",
    "tests/trust/test_faults.py",
    "tests/tuners/dab/audio/test_decoder.py::test_a_broadcasters_encoder",
    "tests/vehicle/commands/test_doctor.py",
    # For their time.
    "tests/testbench/reception/test_reception.py::test_the_sound_is_clean",
    "tests/testbench/speed/test_speed.py::test_delays_in_signal_time",
    "tests/trust/test_endurance.py::test_five_minutes",
    "tests/trust/test_journeys.py::test_a_failure_shrinks",
    "tests/trust/test_state.py::*after_each_kill",
    "tests/tuners/fm/test_receiver.py",
    "tests/tuners/isdb/test_wake_flag.py",
    "tests/tuners/recordings/test_iq_file.py",
    "tests/vehicle/commands/test_run.py::test_an_installed_copy",
    "tests/vehicle/commands/test_run.py::test_bad_input",
    "tests/vehicle/commands/test_run_on_fm.py",
    "tests/vehicle/commands/test_setup.py",
    "tests/vehicle/core/playout/test_track.py::test_drift",
    "tests/vehicle/core/test_hostile_air.py::test_random_eti",
)
_FIXTURES = {"pulse"}  # a sound server


def of(item):
    marked = item.get_closest_marker("full") or item.get_closest_marker("realtime")
    listed = any(fnmatch(item.nodeid, f"{pattern}*") for pattern in FULL)
    return "rest" if marked or listed or _FIXTURES & {*item.fixturenames} else "quick"

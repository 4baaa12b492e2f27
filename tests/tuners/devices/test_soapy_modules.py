"""Debian's SoapySDR modules for the HackRF and the Airspy, on radios that do not exist."""

import os
import subprocess
import sys

import pytest

from tests.support.compiling import shared_library

pytestmark = pytest.mark.realtime


@pytest.fixture(scope="module")
def settings_made_by(tmp_path_factory):
    """Runs a script, and gives the lines that the script and the radio printed, as pairs."""
    library = shared_library("fake_radios", tmp_path_factory.mktemp("radios"))

    def run(script):
        env = os.environ | {"LD_PRELOAD": str(library)}
        output = subprocess.check_output([sys.executable, "-uc", script], env=env, text=True)
        return [(name, float(value)) for name, value in map(str.split, output.splitlines())]

    return run


def test_a_hackrf_takes_every_gain_that_it_is_given(settings_made_by):
    lines = settings_made_by("""
from tuners.devices.device import Setting
from tuners.devices.soapy import Soapy
radio = Soapy("driver=hackrf", False)
for gain in radio.gains_db:
    radio.apply(Setting(200_000_000, gain, 0), None)
    print("asked", gain)
radio.close()
""")
    radio, given = {}, {}
    for name, value in lines:
        radio[name] = value
        if name == "asked":
            given[value] = sum(radio.get(stage, 0) for stage in ("AMP", "LNA", "VGA"))
    assert given == {gain: gain for gain in range(0, 117, 2)}
    assert radio.keys() == {"asked", "AMP", "LNA", "VGA"}  # nothing refused, and no bias


@pytest.mark.parametrize("driver", ["hackrf", "airspy"])
def test_the_aerial_is_powered_while_the_radio_is_open(settings_made_by, driver):
    lines = settings_made_by(f"""
from tuners.devices.soapy import Soapy
radio = Soapy("driver={driver}", True)
print("open 1")
radio.close()
""")
    assert [line for line in lines if line[0] in ("bias", "open")][-3:] == [
        ("bias", 1),
        ("open", 1),
        ("bias", 0),
    ]


def test_an_unplugged_airspy_is_a_fault_and_is_not_polled_without_pause(settings_made_by):
    lines = settings_made_by("""
import time
from tests.support.polling import until
from tuners.devices.hardware import open_frontends
began = time.monotonic()
(frontend,) = open_frontends(["soapy:airspy"], 1, {})
until(lambda: frontend.fault, frontend)
frontend.close()
print("seconds", time.monotonic() - began)
""")
    assert 0 < lines.count(("polled", 1)) <= 100 * dict(lines)["seconds"]

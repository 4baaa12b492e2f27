"""Sentences and waiting, for the tests of positioning."""

import time

from positioning import LocationCode
from testbench.gnss.sentences import sentence

BERLIN, MUNICH = (52.516338, 13.377699), (48.137, 11.575)
BERLIN_CODE = LocationCode(1, "91BB82")
MUNICH_CODE = LocationCode.from_position(*MUNICH)
BERLIN_NMEA = "5230.98028,N,01322.66194,E"


def rmc(clock="120000", place=BERLIN_NMEA, status="A", mode="A", date="010625"):
    return sentence(f"GPRMC,{clock},{status},{place},0.0,0.0,{date},,,{mode}")


def gga(clock="120000", place=BERLIN_NMEA, quality=1, hdop="0.9"):
    return sentence(f"GPGGA,{clock},{place},{quality},08,{hdop},40.0,M,45.0,M,,")


def wait_for(locator, condition, seconds=60):
    """Poll in real time until the condition holds of the fix, and return that fix."""
    deadline = time.monotonic() + seconds
    while not condition(fix := locator.poll(time.monotonic())):
        assert time.monotonic() < deadline, (fix, locator.faults)
        time.sleep(0.02)
    return fix

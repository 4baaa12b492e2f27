"""The whole receiver, with the real librtlsdr in a read that never ends."""

import os
import subprocess
import sys

import pytest

from tests.support.fake_libusb import STUCK, usb  # noqa: F401
from tests.support.notify import NotifySocket
from tests.support.polling import until

pytestmark = pytest.mark.realtime

IMPATIENT = """
import sys
from vehicle import cli
from vehicle.runtime import held_devices
held_devices._STUCK = 0.5
cli.main(sys.argv[1:])
"""


def test_a_tuner_that_cannot_be_closed_is_left_to_the_watchdog(usb, tmp_path):  # noqa: F811
    stick = usb.plug(0)
    command = [sys.executable, "-c", IMPATIENT, "run", "--tuner", "rtlsdr:", "--position", "none"]
    command += ["--bus", "none", "--state", tmp_path, "--wav", sound := tmp_path / "sound.wav"]
    with NotifySocket() as systemd:

        def is_fed_in_the_next_second():
            """Of the receiver's own: its loop is turning all the while."""
            fed, size = systemd.heard().count("WATCHDOG=1"), sound.stat().st_size
            until(lambda: systemd.heard() and sound.stat().st_size > size + 4 * 48_000)
            return systemd.heard().count("WATCHDOG=1") > fed

        env = os.environ | usb.env | {"NOTIFY_SOCKET": systemd.address, "WATCHDOG_USEC": "400000"}
        with subprocess.Popen(command, env=env, stdout=subprocess.DEVNULL) as run:
            try:
                until(lambda: systemd.heard() and stick.streaming, timeout=60)
                assert is_fed_in_the_next_second()
                stick.trouble = STUCK
                until(lambda: not is_fed_in_the_next_second())
            finally:
                run.kill()

"""The system's own rtl_tcp, on a stick that does not exist."""

import time
from contextlib import closing

import pytest

from tests.support.fake_libusb import HALF_RATE, R828D, usb  # noqa: F401
from tests.support.polling import take, until
from tuners.channels import BAND_III
from tuners.dab.iq_link import IqLink
from tuners.devices.hardware import open_frontends
from tuners.tuner import Tuner

# ruff: noqa: F811

pytestmark = pytest.mark.realtime


def test_no_sample_of_the_last_channel_comes_from_a_slow_host(usb):
    stick = usb.plug(0, transfer_us=2400)  # and the time to wake from each
    with usb.rtl_tcp() as url, closing(open_frontends([url], 1, {})[0]) as frontend:
        for frequency in list(BAND_III.values())[:6]:
            frontend.tune(frequency, 0.0)
            assert set(take(frontend, 0.02)[::2]) == {148 + frequency // 10**6 % 10}
        assert (stick.rate, stick.gain, stick.tuner[0x0C] & 0x1F) == (2_048_000, 496, 8)
        assert frontend.caveat is None


def test_no_ensemble_is_credited_to_the_next_channel_by_a_far_slower_one(usb, signals):
    stick = usb.plug(0)
    usb.broadcast(BAND_III["5C"], signals / "alert.cu8")
    with usb.rtl_tcp() as url, closing(open_frontends([url], 1, {})[0]) as frontend:
        tuner = Tuner("tuner 1", IqLink(frontend))
        for _ in range(3):
            tuner.tune("5C", time.monotonic())
            until(lambda: tuner.poll(time.monotonic()).locked)
            stick.transfer_us = 11_000  # the old channel goes on for over a frame too long
            tuner.tune("7B", began := time.monotonic())
            while (now := time.monotonic()) < began + 0.6:
                assert not any(fic.good for fic in tuner.poll(now).fics)
                time.sleep(0.02)


def test_the_server_is_told_to_power_the_aerial(usb):
    stick = usb.plug(0)
    with usb.rtl_tcp() as url, closing(open_frontends([url], 1, {}, True)[0]) as frontend:
        frontend.tune(BAND_III["5C"], 0.0)
        take(frontend)
        assert stick.gpio & 1


def test_half_the_rate_is_a_fault_and_an_r828d_gets_a_caveat(usb):
    usb.plug(0, trouble=HALF_RATE, **R828D)
    with usb.rtl_tcp() as url, closing(open_frontends([url], 1, {})[0]) as frontend:
        frontend.tune(BAND_III["5C"], 0.0)
        until(lambda: frontend.fault, frontend)
        assert "% of the rate" in frontend.fault
        assert "Blog V4" in frontend.caveat

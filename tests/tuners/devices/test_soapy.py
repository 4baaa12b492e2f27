"""The real SoapySDR: with its RTL-SDR module on sticks that do not exist, and with one of ours."""

import ctypes
import json
import os
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from tests.support.fake_libusb import usb  # noqa: F401
from tests.support.polling import take, until
from tuners.channels import BAND_III
from tuners.devices.hardware import SoapyArgs, open_frontends, parse_spec
from tuners.devices.soapy import choose_rate
from tuners.errors import InputError

pytestmark = pytest.mark.realtime

A = BAND_III["5C"]


@pytest.fixture(scope="module")
def radio(tmp_path_factory):
    module = tmp_path_factory.mktemp("soapy") / "module.so"
    source = Path(__file__).parents[2] / "support" / "soapy_module.cpp"
    subprocess.run(["c++", "-shared", "-fPIC", "-o", module, source, "-lSoapySDR"], check=True)
    ctypes.CDLL(str(module))  # it registers itself
    return lambda rate, bias_tee=False: closing(
        open_frontends([f"soapy:driver=bench,rate={rate}"], 1, {}, bias_tee)[0]
    )


def test_an_alert_is_received_and_an_unplugging_outlived(usb, signals, tmp_path):  # noqa: F811
    usb.plug(0, b"OTHER")
    usb.broadcast(A, signals / "alert.cu8", unity_gain_db=25)
    command = [Path(sys.executable).with_name("dabwarn"), "run", "--until", "0:40"]
    command += ["--tuner", "soapy:driver=rtlsdr,serial=00000001", "--position", "52.5163,13.3777"]
    command += ["--bus", "none", "--state", tmp_path, "--wav", os.devnull, "--events", "-"]
    pipes = dict.fromkeys(("stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, env=os.environ | usb.env, **pipes) as run:

        def wait_for(name):
            return next(event for event in map(json.loads, run.stdout) if event["event"] == name)

        assert wait_for("fault")["cause"].startswith("soapy:driver=rtlsdr,serial=00000001: ")
        stick = usb.plug(1, crystal_ppm=40)
        usb.world.epoch -= 3  # nearer to the alert
        assert wait_for("fault")["cause"] is None
        assert wait_for("alert_started")["incident"] == 3
        assert stick.rate == 2_048_000
        stick.plugged = 0
        assert wait_for("fault")["cause"]
        usb.plug(1)
        assert wait_for("fault")["cause"] is None
        run.terminate()
        complaints = run.communicate(timeout=20)[1].splitlines()
    assert run.returncode == 0
    assert [line for line in complaints if b"tuner 1" not in line] == []


@pytest.mark.parametrize("rate", [2.5e6, 3e6, 6e6, 10e6])
def test_another_rate_is_resampled_and_a_backward_gain_is_controlled(radio, rate):
    with radio(rate) as frontend:
        frontend.tune(A, 0.0)
        take(frontend, 0.15)
        samples = take(frontend, 0.04)[-131_072:].view(np.complex64)
    spectrum = abs(np.fft.fft(samples * np.hanning(len(samples)))) ** 2
    peak = round(700_000 / 2_048_000 * len(samples))
    assert spectrum[peak - 3 : peak + 4].sum() > 0.999 * spectrum.sum()
    assert 0.06 < abs(samples).mean() < 0.55


def test_an_overflow_is_a_gap_and_a_refusal_is_a_fault(radio):
    with radio(2.5e6) as frontend:
        frontend.tune(A, 0.0)
        until(lambda: any(block is None for block in frontend.read(0.0)))
        take(frontend)
        assert frontend.fault is None
        with radio(2.5e6) as second:
            until(lambda: "the other tuner has this radio" in (second.fault or ""), frontend)
        frontend.tune(BAND_III["13F"], 0.0)
        until(lambda: frontend.fault)
        assert frontend.fault.endswith(": cannot tune: out of range")


def test_a_radio_without_a_bias_tee_works_and_says_so(radio):
    with radio(3e6, bias_tee=True) as frontend:
        frontend.tune(A, 0.0)
        take(frontend)
        assert frontend.caveat.startswith("bias_tee is set, but this radio has none")


def test_a_radio_without_a_module_is_a_fault():
    with closing(open_frontends(["soapy:driver=absent"], 1, {})[0]) as frontend:
        until(lambda: frontend.fault)
        assert frontend.fault.endswith("not attached, or SoapySDR has no module for it")


@pytest.mark.parametrize(
    ("offered", "chosen"),
    [
        ([(225_001, 3e5), (900_001, 3.2e6)], 2.048e6),
        ([(10e6, 10e6), (2.5e6, 2.5e6)], 2.5e6),
        ([(n * 1e6, n * 1e6) for n in range(1, 21)], 3e6),
        ([(2_083_334, 61.44e6)], 2_083_334),
        ([(1e6, 1e6), (2e6, 2e6)], 2e6),
        ([], 2.048e6),
    ],
)
def test_the_rate_is_ours_or_the_cheapest(offered, chosen):
    assert choose_rate(offered) == chosen


def test_the_arguments_must_name_a_driver():
    for spec in ("soapy:airspy,serial=1", " SoapySDR: driver = airspy, serial=1"):
        assert parse_spec(spec) == SoapyArgs("driver=airspy,serial=1")
    for spec in ("soapy", "soapy:", "soapy:serial=1", "soapy:driver=a,b", "soapy:driver=\x1b"):
        with pytest.raises(InputError, match="write soapy:driver=NAME"):
            parse_spec(spec)

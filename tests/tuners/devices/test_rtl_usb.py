"""The real librtlsdr, the system's and pyrtlsdrlib's fork, on sticks that do not exist.

To try another build of librtlsdr, put its folder in LD_LIBRARY_PATH.
"""

import ctypes
import os
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack, closing
from functools import cache
from pathlib import Path

import pytest

from tests.support.fake_libusb import (
    BLOG_V4,
    BLOG_V4_LITE,
    DENIED,
    HEALTHY,
    NOISY_CABLE,
    R828D,
    STALLED,
    STUCK,
    UNLOCKED,
    usb,  # noqa: F401
)
from tests.support.polling import take, until
from tuners.channels import BAND_III
from tuners.devices import librtlsdr
from tuners.devices.hardware import Stick, attached, open_frontends

# ruff: noqa: F811

pytestmark = pytest.mark.realtime

A, B = BAND_III["5C"], BAND_III["11D"]
RULES = Path(__file__).parents[3] / "systemd" / "70-dabwarn.rules"


@cache
def system_copy(folder):
    """The library itself may have been bound to the real libusb earlier in this process."""
    return shutil.copy(librtlsdr.build_for().path, folder)


@pytest.fixture
def open_(usb, monkeypatch):
    """The fake in this process, and a function that opens front ends tuned to A."""
    monkeypatch.setenv("FAKE_USB", usb.env["FAKE_USB"])
    ctypes.CDLL(str(usb.library), ctypes.RTLD_GLOBAL)
    copy = system_copy(usb.library.parent)
    monkeypatch.setattr(librtlsdr, "_system_files", lambda: [copy])
    with ExitStack() as stack:

        def start(*specs, count=1, memory=None, bias_tee=False):
            frontends = open_frontends(specs, count, {} if memory is None else memory, bias_tee)
            for frontend in frontends:
                stack.enter_context(closing(frontend)).tune(A, 0.0)
            return frontends

        yield start


@pytest.fixture(params=["system", "fork"])
def build(request, open_, monkeypatch):
    if request.param == "fork" and not librtlsdr._bundled_files():
        pytest.skip("pyrtlsdrlib is not installed; it has no wheel for 32-bit ARM")
    other = "_system_files" if request.param == "fork" else "_bundled_files"
    monkeypatch.setattr(librtlsdr, other, list)


def heard(frontend):
    """The last digit of the MHz that all of the next samples came from, and the stick's slot."""
    samples = take(frontend, 0.02).astype(int)
    ((i, q),) = set(zip(samples[::2], samples[1::2], strict=True))
    return i - 148, i + q - 256


@pytest.mark.parametrize("traits", [{}, R828D], ids=["R820T", "R828D"])
def test_a_stick_is_set_up_and_gives_only_the_channel_asked_for(usb, open_, build, traits, capfd):
    stick = usb.plug(0, **traits)
    (frontend,) = open_()
    for frequency in list(BAND_III.values())[:6]:
        frontend.tune(frequency, 0.0)
        assert heard(frontend) == (frequency // 10**6 % 10, 0)
        assert abs(stick.hz - frequency) < 500
    assert (stick.rate, stick.gain, stick.claims) == (2_048_000, 496, 1)
    assert stick.tuner[0x0C] & 0x1F == 8  # the IF amplifier is fixed, not regulated
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("traits", [BLOG_V4, BLOG_V4_LITE], ids=["V4", "V4 Lite"])
def test_a_blog_v4_is_tuned_rightly_or_refused_by_name(usb, open_, build, traits):
    stick, model = usb.plug(0, **traits), traits["product"].decode()
    (frontend,) = open_()
    until(lambda: frontend.fault or frontend.read(0.0))
    if frontend.fault:
        assert f"no librtlsdr here knows the {model}: it needs 2.0." in frontend.fault
        # The refusal is deserved.
        library, handle = librtlsdr.build_for().library, ctypes.c_void_p()
        assert library.rtlsdr_open(handle, 0) == 0
        library.rtlsdr_set_center_freq(handle, A)
        assert abs(stick.hz - A) > 1e6
        library.rtlsdr_close(handle)
    else:
        assert abs(stick.hz - A) < 500


def test_each_stick_gets_a_build_that_knows_it(usb, open_):
    usb.plug(0, b"ONLY IN THE FORK", vendor_id=0x1209, product_id=0x2832)
    plain, v4 = usb.plug(1), usb.plug(2, **BLOG_V4)
    assert {heard(frontend) for frontend in open_(count=2)} == {(8, 1), (8, 2)}
    assert abs(plain.hz - A) < 500 > abs(v4.hz - A)


def test_without_any_library_the_cure_is_named(usb, open_, monkeypatch):
    monkeypatch.setattr(librtlsdr, "_system_files", lambda: ["librtlsdr.so.absent"])
    monkeypatch.setitem(sys.modules, "pyrtlsdrlib", None)
    (frontend,) = open_()
    until(lambda: "apt install librtlsdr0" in (frontend.fault or ""))


def test_the_udev_rules_name_the_ids_that_the_library_knows(usb, open_, build):
    found = re.findall(r'idVendor}=="(\w+)", ATTR{idProduct}=="([\w|]+)"', RULES.read_text())
    ruled = {(int(v, 16), int(p, 16)) for v, products in found for p in products.split("|")}
    stick, library, known = usb.plug(0), librtlsdr.build_for().library, set()
    # Every id in the library's table is among the pairs of 16-bit words in its file.
    words = memoryview(librtlsdr.build_for().path.read_bytes()[: 1 << 18])
    words = words[: len(words) & ~3].cast("H")
    for stick.vendor_id, stick.product_id in set(zip(words[::2], words[1::2], strict=True)):
        if library.rtlsdr_get_device_count():
            known.add((stick.vendor_id, stick.product_id))
    assert len(known) >= 42
    assert known <= ruled


def test_twins_are_shared_out_and_survive_shifting_indices(usb, open_):
    usb.plug(0)
    usb.plug(1)
    frontends = open_("rtlsdr:00000001", "rtlsdr:00000001")
    by_slot = {heard(frontend)[1]: frontend for frontend in frontends}
    usb.sticks[0].plugged = 0
    until(lambda: "no further RTL-SDR" in (by_slot[0].fault or ""), *frontends)
    assert by_slot[1].fault is None
    assert usb.world.refused_claims == 0
    usb.plug(2)
    assert heard(by_slot[0])[1] == 2
    assert by_slot[0].fault is None
    assert usb.sticks[1].claims == 1  # never reopened


def test_twins_keep_their_own_crystal_errors(usb, open_):
    usb.plug(0, crystal_ppm=50)
    usb.plug(1, crystal_ppm=-20)
    memory = {}
    frontends = open_(count=2, memory=memory)
    for frontend in frontends:
        slot = heard(frontend)[1]
        frontend.locked(A - usb.sticks[slot].hz)
        for frequency in (B, A):  # the second has the same ppm, which librtlsdr would refuse
            frontend.tune(frequency, 0.0)
            heard(frontend)
    errors = {"ppm rtlsdr:00000001": 50, "ppm rtlsdr:00000001#2": -20}
    assert memory == pytest.approx(errors, abs=1)
    assert [(round(stick.hz - A, -3), stick.claims) for stick in usb.sticks[:2]] == [(0, 1)] * 2


def test_a_named_stick_is_left_for_the_front_end_that_names_it(usb, open_):
    usb.plug(0, b"LEFT")
    usb.plug(1, b"RIGHT")
    anyone, named, absent = open_("rtlsdr:", "rtlsdr:LEFT", "rtlsdr:SPARE")
    assert (heard(anyone)[1], heard(named)[1]) == (1, 0)
    assert until(lambda: absent.fault) == []
    assert absent.fault == "rtlsdr:SPARE: not attached (found LEFT, RIGHT)"


def test_front_ends_wait_for_sticks_and_say_what_is_wrong(usb, open_):
    (frontend,) = open_()
    until(lambda: frontend.fault == "RTL-SDR: no RTL-SDR is attached")
    usb.plug(0)
    usb.sticks[0].trouble = DENIED
    until(lambda: "udev rules" in frontend.fault)
    usb.plug(1, b"GOOD\x1b")
    assert heard(frontend)[1] == 1
    assert attached()[1] == Stick(1, "GOOD", "Generic RTL2832U OEM", None)
    assert "permission" in attached()[0].problem


def test_a_stick_in_other_hands_is_named_as_such(usb, open_):
    usb.plug(0)
    usb.sticks[0].claimed = 1
    (frontend,) = open_()
    until(lambda: "dvb_usb_rtl28xxu" in (frontend.fault or ""))


@pytest.mark.parametrize(
    ("trouble", "words"),
    [(STALLED, "stopped"), (UNLOCKED, "(PLL) does not lock"), (NOISY_CABLE, "USB transfers fail")],
)
def test_usb_trouble_is_reported_and_outlived(usb, open_, build, trouble, words):
    stick = usb.plug(0)
    (frontend,) = open_()
    heard(frontend)
    stick.trouble = trouble
    frontend.tune(B, 0.0)
    until(lambda: frontend.fault, frontend)
    assert words in frontend.fault
    stick.trouble = HEALTHY
    assert heard(frontend) == (2, 0)
    assert frontend.fault is None


@pytest.mark.parametrize("retuning", [False, True])
def test_unplugging_is_called_that(usb, open_, build, retuning):
    stick = usb.plug(0, transfer_us=3000)
    (frontend,) = open_()
    heard(frontend)
    if retuning:
        frontend.tune(B, 0.0)
        until(lambda before=stick.transfers: stick.transfers > before + 1 or stick.hz > A + 1e6)
    stick.plugged = 0
    until(lambda: frontend.fault, frontend)
    assert frontend.fault == "RTL-SDR: it has been unplugged"


@pytest.mark.parametrize("trouble", [UNLOCKED, NOISY_CABLE])
def test_a_stick_that_cannot_tune_is_blamed_and_its_twin_is_not(usb, open_, build, trouble):
    broken, sound = usb.plug(0, trouble=trouble), usb.plug(1)
    frontends = open_(count=2)
    until(lambda: broken.claims > 2 and sound.streaming, *frontends)
    [fault] = [frontend.fault for frontend in frontends if frontend.fault]
    assert "cannot tune" in fault
    assert sound.claims == 1


def test_tuning_to_none_stops_and_frees_the_stick(usb, open_):
    usb.plug(0)
    (frontend,) = open_()
    heard(frontend)
    frontend.tune(None, 0.0)
    assert until(lambda: not usb.sticks[0].claimed, frontend) == []
    assert not usb.sticks[0].streaming
    assert frontend.fault is None
    for frequency in (A, None, B):
        frontend.tune(frequency, 0.0)
    assert heard(frontend) == (2, 0)


@pytest.mark.parametrize("bias_tee", [False, True])
def test_the_aerial_is_powered_only_if_asked_and_only_while_open(usb, open_, build, bias_tee):
    stick = usb.plug(0)
    (frontend,) = open_(bias_tee=bias_tee)
    heard(frontend)
    assert stick.gpio & 1 == bias_tee
    frontend.tune(None, 0.0)
    until(lambda: not stick.claimed, frontend)
    assert stick.gpio & 1 == 0


def test_eight_tuners_each_get_a_stick_of_their_own(usb, open_):
    sticks = [usb.plug(slot) for slot in range(8)]
    frontends = open_(*["rtlsdr:"] * 8)
    until(lambda: all(stick.streaming for stick in sticks), *frontends)
    assert sorted(heard(frontend)[1] for frontend in frontends) == [*range(8)]


def test_a_stick_that_is_let_go_stays_free_and_comes_back_on_its_channel(usb, open_):
    stick = usb.plug(0)
    (frontend,) = open_()
    heard(frontend)
    frontend.let_go()
    frontend.tune(B, 0.0)
    assert until(lambda: frontend.closing_since is None, frontend) == []
    assert (stick.claimed, frontend.fault) == (0, None)
    frontend.take_again()
    assert heard(frontend) == (2, 0)


def test_a_stick_that_was_left_open_stops_before_the_interpreter_does(usb):
    script = f"""
import atexit, threading
atexit.register(lambda: print([thread.name for thread in threading.enumerate()]))  # it runs last
from tests.support.polling import take
from tuners.devices.hardware import open_frontends
(left_open,) = open_frontends([], 1, {{}})
left_open.tune({A}, 0)
take(left_open)
"""
    usb.plug(0)
    command = [sys.executable, "-c", script]
    run = subprocess.run(command, env=os.environ | usb.env, capture_output=True, timeout=60)
    assert (run.stdout, run.stderr, run.returncode) == (b"['MainThread']\n", b"", 0)


def test_a_read_that_never_ends_is_outlived_and_does_not_hold_up_the_exit(usb):
    script = f"""
from tests.support.polling import take, until
from tuners.devices.hardware import open_frontends
stuck, still_streaming = open_frontends(["rtlsdr:1", "rtlsdr:2"], 2, {{}})
still_streaming.tune({A}, 0)
stuck.tune({A}, 0)
take(stuck)
print(flush=True)
until(lambda: "stopped" in (stuck.fault or ""))
print(flush=True)
take(stuck)
assert stuck.closing_since and not still_streaming.closing_since
stuck.close()
"""
    usb.plug(0, b"1")
    usb.plug(1, b"2")
    pipes = dict.fromkeys(("stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", script], env=os.environ | usb.env, **pipes) as run:
        run.stdout.readline()
        usb.sticks[0].trouble = STUCK
        run.stdout.readline()
        usb.plug(0, b"1")
        assert (run.communicate(timeout=30)[1], run.returncode) == (b"", 0)

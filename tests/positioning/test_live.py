"""Live sources against real gpsd, gpsfake, ptys and TCP, all on ports of the test's own."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import termios
import threading
import time
import tty

import pytest

from positioning import gpsd_source, live, nmea_live, open_locator
from testbench.gnss.private_gpsd import PrivateGpsd, free_port
from testbench.gnss.route import Route, Waypoint
from testbench.gnss.sentences import write_log
from testbench.gnss.server import serve_pty, serve_tcp
from tests.support.gnss import BERLIN, BERLIN_CODE, gga, rmc, wait_for

pytestmark = pytest.mark.realtime

PARKED = Route.fixed(*BERLIN)


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(live, "RETRY_S", 0.05)
    monkeypatch.setattr(gpsd_source, "TIMEOUT_S", 0.7)
    monkeypatch.setattr(gpsd_source, "NO_DEVICE_S", 0.5)
    monkeypatch.setattr(nmea_live, "BAUD_TRIAL_S", 0.3)
    monkeypatch.setattr(nmea_live, "SILENCE_S", 0.7)


def opened(**options):
    return contextlib.closing(open_locator(**options))


def wait_fresh(locator):
    since = time.monotonic()
    return wait_for(
        locator,
        lambda fix: fix.code and time.monotonic() - fix.age_s > since and not locator.faults,
    )


def wait_fault(locator, words):
    return wait_for(locator, lambda _: any(words in fault for fault in locator.faults))


@contextlib.contextmanager
def repeating(action):
    stop = threading.Event()

    def run():
        while not stop.wait(0.05):
            action()

    thread = threading.Thread(target=run)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def test_addresses():
    assert live.parse_address("", 7) == ("127.0.0.1", 7)
    assert live.parse_address("car.local", 7) == ("car.local", 7)
    assert live.parse_address("[::1]:8", 7) == ("::1", 8)
    assert live.parse_address("8", 7) == live.parse_address(":8", 7) == ("127.0.0.1", 8)


def test_gpsd_absent_at_first_then_hung_then_restarted():
    with serve_tcp(PARKED, rate_hz=5) as device:
        gpsd = PrivateGpsd(device)
        with opened(gpsd=gpsd.address) as locator:
            assert wait_fault(locator, "refused").code is None
            with gpsd:
                fix = wait_fresh(locator)
                assert (fix.code, fix.source, fix.poor) == (BERLIN_CODE, "gpsd", False)
                gpsd.hang()
                assert wait_fault(locator, "does not answer").code == BERLIN_CODE
                gpsd.resume()
                wait_fresh(locator)
                gpsd.stop()
                wait_fault(locator, "refused")
                gpsd.start()
                wait_fresh(locator)


def test_gpsd_without_a_device(tmp_path):
    with PrivateGpsd(str(tmp_path / "unplugged")) as gpsd, opened(gpsd=gpsd.address) as locator:
        assert wait_fault(locator, "no GNSS receiver").code is None


def test_gpsd_repeats_its_last_fix_while_the_receiver_is_silent():
    master, slave = os.openpty()
    tty.setraw(slave)
    clock = (f"12{n // 60:02}{n % 60:02}" for n in range(3600))
    with PrivateGpsd(os.ttyname(slave)) as gpsd, opened(gpsd=gpsd.address) as locator:
        with repeating(lambda: os.write(master, gga(now := next(clock)) + rmc(now))):
            wait_fresh(locator)
        assert wait_for(locator, lambda fix: fix.age_s > 1.5).code == BERLIN_CODE
    os.close(master)
    os.close(slave)


def test_gpsd_on_a_pty_loses_the_fix_in_a_tunnel():
    route, t = Route((Waypoint(0, *BERLIN),), no_fix=((1, 2),)), 0
    with (
        serve_pty(route, lambda: t, rate_hz=5) as device,
        PrivateGpsd(device) as gpsd,
        opened(gpsd=gpsd.address) as locator,
    ):
        wait_fresh(locator)
        t = 1
        wait_for(locator, lambda fix: fix.age_s > 1)
        t = 2
        assert wait_fresh(locator).code == BERLIN_CODE


def test_gpsfake(tmp_path):
    write_log(tmp_path / "log", PARKED, 600)
    port = free_port()
    command = ["gpsfake", "-q", "-n", "-c", "0.03", "-P", str(port), tmp_path / "log"]
    env = {**os.environ, "PATH": "/usr/sbin:/usr/bin:/bin"}
    fake = subprocess.Popen(command, env=env, start_new_session=True)
    try:
        with opened(gpsd=f"127.0.0.1:{port}") as locator:
            assert wait_fresh(locator).code == BERLIN_CODE
    finally:
        os.killpg(fake.pid, signal.SIGTERM)  # its gpsd too
        with contextlib.suppress(subprocess.TimeoutExpired):
            fake.wait(1)
        with contextlib.suppress(ProcessLookupError):
            os.killpg(fake.pid, signal.SIGKILL)
        fake.wait()


def test_gpsd_reports_with_keys_missing():
    lat, lon = BERLIN
    reports = [
        {"active": 1, "tpv": [], "sky": []},
        {"active": 1},
        {"active": 1, "tpv": [{"mode": 3}, {"mode": 3, "lat": 48.1}, {"lat": 48.1, "lon": 11.5}]},
        {"active": 1, "tpv": [None, {"mode": 1, "lat": 48.1, "lon": 11.6}, {"lat": "x"}]},
        {"active": 1, "tpv": [{"mode": 2, "lat": lat, "lon": lon}], "sky": [{"hdop": 30}]},
    ]
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        gpsd_source.TIMEOUT_S = 60  # the fixture puts it back
        with opened(gpsd=str(server.getsockname()[1])) as locator:
            with server.accept()[0] as peer:
                peer.sendall(b"HTTP/1.1 400 Bad Request\r\n")
                wait_fault(locator, "unreadable answer")
            with server.accept()[0] as peer:
                hello = [{"class": "VERSION"}, {"class": "DEVICES", "devices": []}]
                for line in (*hello, {"class": "WATCH"}, *reports):
                    peer.sendall(json.dumps({"class": "POLL", **line}).encode() + b"\n")
                fix = wait_for(locator, lambda fix: fix.code)
    assert (fix.code, fix.accuracy_m, fix.poor) == (BERLIN_CODE, 300, True)


def test_nmea_over_tcp_comes_back_after_the_server_does():
    port = free_port()
    with opened(nmea=f"tcp://127.0.0.1:{port}") as locator:
        for _ in range(2):
            wait_fault(locator, "refused")
            with serve_tcp(PARKED, rate_hz=10, port=port):
                assert wait_fresh(locator).code == BERLIN_CODE


def test_a_serial_device_may_be_unplugged(tmp_path):
    link = tmp_path / "gps"
    with contextlib.ExitStack() as cleanup:
        for first in (True, False):
            with serve_pty(PARKED, rate_hz=10) as device:
                link.symlink_to(device)
                if first:
                    locator = cleanup.enter_context(opened(nmea=str(link)))
                assert wait_fresh(locator).code == BERLIN_CODE
                link.unlink()
            wait_fault(locator, "No such file")


def test_the_baud_rate_is_found():
    master, slave = os.openpty()
    tty.setraw(slave)

    def speak():
        right = termios.tcgetattr(slave)[4] == termios.B38400
        os.write(master, rmc() if right else b"\xf8\x80$x\x00\xfe")

    with repeating(speak), opened(nmea=os.ttyname(slave)) as locator:
        assert wait_for(locator, lambda fix: fix.code).code == BERLIN_CODE
    os.close(master)
    os.close(slave)


def test_a_lone_epoch_in_a_pipe_is_not_held_back(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with opened(nmea=str(tmp_path / "pipe")) as locator:
        (tmp_path / "pipe").write_bytes(rmc() + gga(hdop="2.0"))
        assert wait_for(locator, lambda fix: fix.code).accuracy_m == 20
        wait_fault(locator, "no NMEA")


def test_a_receiver_that_repeats_its_last_report_gives_no_new_fix(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    source = nmea_live.PipeSource(str(tmp_path / "pipe"))
    with contextlib.closing(source.start()):
        (tmp_path / "pipe").write_bytes(gga(hdop="1") * 5 + gga(hdop="2") + gga("120001", hdop="3"))
        errors, deadline = [], time.monotonic() + 10
        while 30 not in errors and time.monotonic() < deadline:
            errors += [reading.accuracy_m for _, reading in source.read(0)]
            time.sleep(0.05)
    assert errors == [10, 20, 30]

"""The doctor on a machine of the test's own: its tuners, GNSS, sound server, bus and /sys."""

import json
import socket
import sys
import tomllib

import numpy as np
import pytest

from testbench.rtl_tcp_server import RtlTcpServer
from tests.support.bus import bus  # noqa: F401
from tests.support.fake_libusb import HALF_RATE, usb  # noqa: F401
from tests.support.pulse import Pulse
from tests.support.stand_in import receiver  # noqa: F401
from tuners.channels import BAND_III
from tuners.devices.rtl_usb import _REASONS, Stick
from tuners.errors import InputError
from vehicle.cli import main
from vehicle.commands.checkup import findings, gnss_check, sound_check, system_check, tuner_check
from vehicle.commands.checkup.receiver_check import Running
from vehicle.settings import Settings

# ruff: noqa: F811

FIX = "$GPGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*47\n"


@pytest.fixture
def pulse(monkeypatch):
    server = Pulse()
    for name, value in server.env.items():
        monkeypatch.setenv(name, value)
    yield server
    server.close()


@pytest.fixture
def closed_port():
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


@pytest.fixture
def root(tmp_path, monkeypatch):
    monkeypatch.setattr(findings, "ROOT", tmp_path)
    monkeypatch.setattr("tuners.devices.rtl_usb.attached", list)
    return tmp_path


@pytest.fixture
def doctor(bus, pulse, root):
    """A process of its own, as PortAudio reads its configuration only once."""
    script = (
        "import pathlib, sys; from vehicle import cli;"
        "from vehicle.commands.checkup import findings, tuner_check;"
        "tuner_check.CHANNELS = '5A', '5C', '7B';"
        "findings.PATIENCE = 60; findings.ROOT = pathlib.Path(sys.argv[1]);"
        "sys.exit(cli.main(sys.argv[2:]))"
    )

    def run(*options, **settings):
        path = root / "settings.toml"
        path.write_text("".join(f"{k} = {json.dumps(v)}\n" for k, v in settings.items()))
        result = bus.run(sys.executable, "-c", script, root, "doctor", "--config", path, *options)
        assert result.stderr == ""
        return result

    return run


def test_a_sound_machine_passes(doctor, pulse, root):
    pulse.start()
    (log := root / "gnss.log").write_text(FIX)
    with RtlTcpServer(silence) as first, RtlTcpServer(silence) as second:
        result = doctor("--json", tuners=[first.url, second.url], nmea=str(log))
    assert [(each["check"], each["verdict"]) for each in json.loads(result.stdout)] == [
        ("settings", "ok"),
        *[("tuner", "ok"), ("aerial", "note")] * 2,
        *((check, "ok") for check in ("codecs", "position", "sound")),
        ("bus", "note"),
    ]
    assert result.returncode == 0


def silence(frequency, first, count):
    return b"\x80" * 2 * count


def test_each_problem_comes_with_its_fix(doctor, closed_port):
    address = f"127.0.0.1:{closed_port}"
    result = doctor("--bus", "system", tuners=[f"rtl_tcp://{address}"], gpsd=address)
    lines = [" ".join(line.split()) for line in result.stdout.splitlines()]
    fixes = {line.split()[1]: lines[n + 1] for n, line in enumerate(lines) if "PROBLEM" in line}
    assert {check: fix.split(" #")[0] for check, fix in fixes.items()} == {
        "tuner": "fix: rtl_tcp -a ADDRESS -p PORT",
        "position": "fix: sudo apt install gpsd && sudo systemctl restart gpsd.socket gpsd",
        "sound": "fix: cat /proc/asound/cards",
        "bus": "fix: sudo systemctl start dbus",
    }
    assert "with one tuner" in result.stdout
    assert result.returncode == 1


def test_a_running_receiver_is_asked_and_its_devices_are_left_alone(doctor, receiver, closed_port):
    tuners = [{"role": "programme"}, {"role": "failed", "fault": "no permission\x1b[2J"}]
    receiver.bridge.update(Tuners=tuners, LocationCode="Z1:91BB82", Protection="active")
    result = doctor(tuners=[f"rtl_tcp://127.0.0.1:{closed_port}"], gpsd=f"127.0.0.1:{closed_port}")
    assert [line for line in result.stdout.splitlines() if "PROBLEM" in line] == [
        "PROBLEM tuner     no permission [2J"
    ]
    assert "answers on the session bus" in result.stdout and "91BB82" not in result.stdout


@pytest.mark.parametrize("faults", [{}, {"sound": "there is no sound device"}], ids=["old", "new"])
def test_what_the_receiver_says_outranks_a_probe_that_would_pass(doctor, receiver, pulse, faults):
    pulse.start()
    receiver.bridge.update(
        Protection="inoperable",
        ProtectionReason="A warning would be shown but not heard: there is no sound device",
        Faults={**faults, "state": "the disk is full", "position source": "/dev/x: unplugged"},
        Tuners=[{"role": "watch", "channel": "5C", "interference": ["spurs"]}],
        LocationCode="Z1:91BB82",
    )
    result = doctor("--json", position="52.5,13.4")
    found = {each["check"]: each for each in json.loads(result.stdout)}
    problems = [check for check, each in found.items() if each["verdict"] == "problem"]
    assert (problems, result.returncode) == (["warnings", "receiver", "position", "sound"], 1)
    assert found["sound"]["detail"] == "there is no sound device"
    assert found["aerial"]["detail"].startswith("spurs on 5C")
    assert "charger" in found["aerial"]["fix"]


def test_sticks_are_tried_on_the_air(doctor, usb, signals, root, monkeypatch):
    rng, clean = np.random.default_rng(0), np.fromfile(signals / "alert.cu8", np.uint8, 6_291_456)
    bursts = (rng.random(len(clean) // 32) < 0.02).repeat(32)
    tone = 30 * np.exp(0.7j * np.arange(len(clean) // 2)).view(float)
    dirty = {"5A": np.where(bursts, rng.normal(128, 200, len(clean)), clean), "5C": clean + tone}
    for channel, samples in dirty.items():
        samples.clip(0, 255).astype(np.uint8).tofile(root / channel)
        usb.broadcast(BAND_III[channel], root / channel)
    usb.broadcast(BAND_III["7B"], signals / "alert.cu8", unity_gain_db=-15)
    usb.plug(0)
    usb.plug(1, trouble=HALF_RATE)
    for name, value in usb.env.items():
        monkeypatch.setenv(name, value)
    details = [each["detail"] for each in json.loads(doctor("--json", position="none").stdout)]
    for words in ("DAB on 5A", "impulses on 5A:", "spurs on 5C:", "overload on 7B:", "of the rate"):
        assert sum(words in detail for detail in details) == 1, "\n".join(details)


def test_a_sound_server_that_holds_the_card_is_named_with_the_user_unit(root):
    files = {
        "asound/card0/pcm0p/sub0/status": "state: RUNNING\nowner_pid   : 812\n",
        "asound/card1/pcm0p/sub0/status": "closed\n",
        "812/cmdline": "/usr/bin/pipewire\0",
        "812/cgroup": "0::/user.slice/user-1.slice/user@1.service/session.slice/pipewire.service\n",
    }
    for name, text in files.items():
        (root / "proc" / name).parent.mkdir(parents=True, exist_ok=True)
        (root / "proc" / name).write_text(text)
    state = {"ProtectionReason": "", "Faults": {"sound": "there is no sound device"}}
    [finding] = sound_check.sound(Settings(), Running("system", state), as_service=True)
    assert finding.verdict == "problem"
    assert "pipewire (user unit pipewire.service) holds the card" in finding.detail
    assert "systemctl --user enable --now dabwarn" in finding.fix


@pytest.mark.parametrize(
    ("unmute", "cause", "verdict"),
    [(True, "", "note"), (False, "no_ews", "problem"), (True, "muted", "problem")],
)
def test_a_muted_mixer_is_a_problem_if_it_silences_warnings(monkeypatch, unmute, cause, verdict):
    monkeypatch.setattr(sound_check, "is_muted", lambda mixer: mixer == "default")
    running = Running("session", {"ProtectionReason": "", "ProtectionCause": cause})
    [finding] = sound_check.sound(Settings(unmute=unmute), running, as_service=False)
    assert finding.verdict == verdict
    assert finding.fix.startswith("alsamixer -D default")


def test_serial_devices_are_listed_with_a_setting_that_names_them(root, closed_port):
    (folder := root / "dev/serial/by-id").mkdir(parents=True)
    names = ["usb-1a86_USB_Serial-if00-port0", 'usb-odd"\\x20-if00']
    for name in names:
        (folder / name).symlink_to("../../ttyUSB0")
    problem, *devices = gnss_check.gnss(Settings(gpsd=f"127.0.0.1:{closed_port}"), None)
    assert problem.verdict == "problem"
    for_gpsd = devices.pop(1).fix  # and none for a name that would need quoting
    assert for_gpsd.count(names[0]) == 2
    assert for_gpsd.endswith("sudo systemctl restart gpsd")
    lines = [finding.fix.removeprefix("add ").partition(" to the")[0] for finding in devices]
    assert [tomllib.loads(line)["nmea"] for line in lines] == [
        f"/dev/serial/by-id/{name}" for name in names
    ]


def test_a_fault_in_the_settings_is_named_first_and_alone(root, capsys):
    (path := root / "my settings.toml").write_text("\ntunres = []\n")
    assert main(["doctor", "--config", str(path), "--json"]) == 1
    [finding] = json.loads(capsys.readouterr().out)
    assert "line 2" in finding["detail"] and finding["fix"] == f"sudoedit '{path}'"


def test_the_kernel_driver(root):
    def finding():
        [found] = tuner_check.kernel_driver(Settings())
        return found.verdict, found.fix

    blacklist = "echo blacklist dvb_usb_rtl28xxu | sudo tee /etc/modprobe.d/dabwarn.conf"
    (folder := root / "etc/modprobe.d").mkdir(parents=True)
    (folder / "a.conf").write_text("#blacklist dvb_usb_rtl28xxu\n")
    assert finding() == ("note", blacklist)
    (module := root / "sys/module/dvb_usb_rtl28xxu").mkdir(parents=True)
    assert finding() == ("problem", f"sudo modprobe -r dvb_usb_rtl28xxu && {blacklist}")
    (folder / "b.conf").write_text("blacklist dvb-usb-rtl28xxu\n")
    assert finding() == ("problem", "sudo modprobe -r dvb_usb_rtl28xxu")
    module.rmdir()
    assert finding() == ("ok", None)


def test_sticks_that_are_absent_or_closed_to_us(root, monkeypatch):
    monkeypatch.setattr(findings, "PATIENCE", 60)
    [absent] = tuner_check.tuners(Settings(profile="domestic"), None)
    assert "no RTL-SDR is attached" in absent.detail and absent.fix.startswith("lsusb")
    closed = Stick(0, "", "RTL2838", _REASONS[-3])
    monkeypatch.setattr("tuners.devices.rtl_usb.attached", lambda: [closed])
    assert ["adduser $USER plugdev" in f.fix for f in tuner_check.tuners(Settings(), None)] == [
        True
    ] * 2


def test_missing_codecs_and_speech(monkeypatch):
    def missing():
        raise InputError("libfaad.so.2 is missing: run sudo apt install libfaad2")

    monkeypatch.setattr(system_check, "check_codecs", missing)
    monkeypatch.setenv("PATH", "")
    assert [finding.fix for finding in system_check.codecs(Settings(speak_text=True))] == [
        "sudo apt install libfaad2 libmpg123-0",
        "sudo apt install espeak-ng",
    ]


def test_a_gnss_receiver_without_a_fix(root, monkeypatch):
    monkeypatch.setattr(findings, "PATIENCE", 0.1)
    (log := root / "gnss.log").write_text("$GPGGA,,,,,,0,00,99.99,,,,,,*48\n")
    [finding] = gnss_check.gnss(Settings(nmea=str(log)), None)
    assert finding.verdict == "problem" and "open sky" in finding.fix


def test_a_system_bus_without_the_policy(bus, root, monkeypatch):
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", bus.address)
    assert [finding.fix for finding in system_check.bus("system", None)] == ["sudo make install"]

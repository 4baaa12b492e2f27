"""`dabwarn run` on recordings, as a user would run it."""

import signal
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest

from testbench.judge.hearing import listen
from tests.support.bus import bus  # noqa: F401
from tests.support.receiver import BERLIN, DABWARN, MUNICH, run
from tests.support.signals import SERVICES

# ruff: noqa: F811

FILES = ["alert.cu8", "alert.eti"]
TONES = {label: tones for label, tones, *_ in SERVICES.values()}


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The last commit as a wheel, in an environment that only borrows our dependencies."""
    folder = tmp_path_factory.mktemp("installed")
    source = f"git+{Path(__file__).resolve().parents[3].as_uri()}"
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "wheel", "--no-deps", f"--wheel-dir={folder}", source], check=True)
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder / "env"], check=True)
    python = f"--python={folder / 'env/bin/python'}"
    subprocess.run([*pip, python, "install", "--no-deps", *folder.glob("*.whl")], check=True)
    (packages,) = folder.glob("env/lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    return folder / "env/bin/dabwarn"


LC5 = ["91BB", "91BF", "91F3", "9288", "9289", "928C", "928D", "92C0", "92C1"]


def in_berlin(folder, name):
    return f"--air=5C={folder / name}", f"--position={BERLIN}", "--service=Programme"


def check_the_alert_played(result):
    silence, programme, alert, back = result.heard()
    assert silence == (0, 0, 0)
    assert programme[0] < 3.5 and programme[1:] == (220, 330)
    assert 4 < alert[0] < 5.5 and alert[1:] == (440, 550)
    assert 9 < back[0] < 10.5 and back[1:] == (220, 330)
    shown = [(event["label"], event["alert"]) for event in result.named("playing")]
    assert shown == [("Programme", False), ("Warnung Köln", True), ("Programme", False)]
    (started,) = result.named("alert_started")
    assert started["t"] <= alert[0] + 0.01
    assert started == {
        **{"t": started["t"], "event": "alert_started", "label": "Warnung Köln", "source": "ews"},
        **{"id": started["id"], "channel": "5C", "eid": "4FFF", "stage": "L1Start", "incident": 3},
        **{"area": [f"Z1:{cell}" for cell in LC5], "level": 1, "kind": "start"},
        "time": started["time"],  # each recording has its own; test_presenting.py holds the value
    }
    assert [event["reason"] for event in result.named("alert_ended")] == ["end"]


def test_an_installed_copy_warns_in_real_time_as_it_does_fast(signals, installed, tmp_path, bus):
    options = in_berlin(signals, "alert.cu8")
    with bus.monitor() as monitor:
        result = run(tmp_path, *options, program=installed, fast=False, bus="session")
        switches, releases = monitor.signals("AlertSwitch"), monitor.signals("AlertRelease")
    check_the_alert_played(result)
    assert [(s["label"], s["eid"], s["incident"]) for s in switches] == [
        ("Warnung Köln", "4FFF", 3)
    ]
    assert [release["reason"] for release in releases] == ["end"]

    (tmp_path / "fast").mkdir()
    fast = run(tmp_path / "fast", *options)
    assert fast.wav.read_bytes() == result.wav.read_bytes()
    assert fast.named("playing") == result.named("playing")


@pytest.mark.parametrize("name", FILES)
def test_berlin_hears_the_alert(signals, tmp_path, name):
    result = run(tmp_path, *in_berlin(signals, name))
    check_the_alert_played(result)
    said = [(event["state"], event["cause"]) for event in result.named("protection")]
    assert said == [("searching", "searching"), ("active", "scanning"), ("active", "")]


@pytest.mark.parametrize("count", [1, 3, 8])
def test_any_number_of_tuners_plays_the_alert(signals, tmp_path, count):
    only_the_last = f"--air=7B@{count}={signals / 'mix.eti'}"
    options = [*in_berlin(signals, "alert.eti"), f"--air-tuners={count}", "--until=12"]
    result = run(tmp_path, *options, only_the_last)
    assert [event["label"] for event in result.named("alert_started")] == ["Warnung Köln"]


def test_a_broadcasters_equipment_gives_the_alert_with_its_text_and_slide(
    recordings, tmp_path, bus
):
    warning = "Hochwasser: Straßen am Rhein räumen"
    with bus.monitor() as monitor:
        result = run(tmp_path, *in_berlin(recordings, "odr-alert.cu8"), fast=False, bus="session")
        texts, slides = monitor.changes("Text"), monitor.changes("Slide")
    check_the_alert_played(result)
    assert {"Now playing: two steady tones", warning} <= set(texts)
    assert warning in [event["text"] for event in result.named("text")]
    (slide,) = result.named("slide")
    assert slide["path"] in slides

    (folder := tmp_path / "from ETI").mkdir()
    result = run(folder, *in_berlin(recordings, "odr-alert.eti"))
    check_the_alert_played(result)
    (slide,) = result.named("slide")
    assert Path(slide["path"]).read_bytes() == (recordings / "odr-slide.png").read_bytes()

    script = [f"--at={1.5 * n}=select:{4001 + n}" for n in range(len(TONES))]
    result = run(tmp_path, f"--air=5C={recordings / 'odr-alert.cu8'}", "--position=none", *script)
    assert [stretch[1:] for stretch in result.heard() if stretch[1]] == list(TONES.values())


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize(
    ("position", "reason"), [(MUNICH, "outside_area"), ("none", "no_position")]
)
def test_elsewhere_the_programme_is_unbroken(signals, tmp_path, name, position, reason):
    result = run(tmp_path, *in_berlin(signals, name), f"--position={position}")
    assert [part.value.left > 0 for part in listen(result.pcm).stretches] == [False, True]
    assert [stretch[1:] for stretch in result.heard()] == [(0, 0), (220, 330)]
    assert [(e["reason"], e["incident"]) for e in result.named("alert_ignored")] == [(reason, 3)]
    assert result.named("alert_started") == []


@pytest.mark.parametrize("name", FILES)
def test_all_seven_services_play_one_after_another(signals, tmp_path, name):
    script = [f"--at={1.5 * n}=select:{label}" for n, label in enumerate(TONES)]
    result = run(tmp_path, f"--air=5C={signals / name}", "--position=none", *script)
    assert [stretch[1:] for stretch in result.heard() if stretch[1]] == list(TONES.values())
    assert [event["label"] for event in result.named("playing")] == list(TONES)


def test_the_last_service_and_position_come_back(signals, tmp_path):
    run(tmp_path, *in_berlin(signals, "alert.eti"), "--until=0:02")
    (tmp_path / "no-fix.nmea").write_text("$GPRMC,120000,V,,,,,,,010125,,,N*57\r\n")
    again = run(tmp_path, f"--air=5C={signals / 'alert.eti'}", "--nmea=no-fix.nmea")
    check_the_alert_played(again)
    assert again.named("position") == [
        {"t": 0, "event": "position", "code": "Z1:91BB82", "stale": True}
    ]


def test_a_file_that_starts_in_mid_frame_and_drops_bytes(signals, tmp_path):
    data = (signals / "alert.eti").read_bytes()
    (tmp_path / "cut.eti").write_bytes(data[1234:700_000] + data[700_333:])
    result = run(tmp_path, "--air=5c=cut.eti", "--position=DLI://1255-4467-1352", "--service=4001")
    assert [s[1:] for s in result.heard() if s[1]][-3:] == [(220, 330), (440, 550), (220, 330)]


def test_the_last_alert_can_be_heard_again(signals, tmp_path):
    result = run(tmp_path, *in_berlin(signals, "alert.eti"), "--at=10.5=replay", "--until=17")
    (began,), (ended,) = result.named("replay_started"), result.named("replay_ended")
    assert ended["t"] - began["t"] == pytest.approx(5, abs=0.3)
    spectrum = np.abs(np.fft.rfft(result.pcm[13 * 48000 : 14 * 48000], axis=0))
    assert list(spectrum.argmax(axis=0)) == [440, 550]


def test_the_wav_is_as_long_as_the_run(signals, tmp_path):
    result = run(tmp_path, *in_berlin(signals, "alert.eti"), "--until=0:14")
    assert len(result.pcm) == 14 * 48000
    assert not np.any(result.pcm[int(12.5 * 48000) :])


def test_an_fm_station_gives_its_tone_and_its_alarm(signals, tmp_path):
    air = f"--air=98.8={signals / 'fm-alarm.cu8'}"
    result = run(tmp_path, air, "--position=none", "--service=RADIO 1")
    (started,) = result.named("alert_started")
    assert (started["label"], started["source"], started["pi"]) == ("98.8 MHz", "rds", "D3C2")
    assert 2 < started["t"] < 4
    assert np.abs(np.fft.rfft(result.pcm[-48000:, 0])).argmax() == 1000
    assert "active" not in [event["state"] for event in result.named("protection")]

    (tmp_path / "settings.toml").write_text("rds = false")
    assert run(tmp_path, air, "--position=none").named("alert_started") == []


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_ends_it_well_and_people_get_words(signals, tmp_path, number):
    options = [*in_berlin(signals, "alert.eti"), "--bus=none", "--state=s", "--wav=w.wav"]
    with subprocess.Popen(
        [DABWARN, "run", *options], cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        next(line for line in process.stdout if line.endswith(b'playing "Programme"\n'))
        process.send_signal(number)
        assert (process.wait(30), process.stderr.read()) == (0, b"")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--air=5C=absent.eti"], "absent.eti: No such file"),
        (["--air=5C=empty.cu8"], "empty.cu8: the file is empty"),
        (["--air=5C=words.eti"], "not an ETI"),
        (["--air=5C=."], "directory"),
        (["--air=5G=good.eti"], "unknown channel '5G'"),
        (["--air=good.eti"], "CHANNEL=FILE"),
        (["--air=5C=good.eti", "--air=5c=good.eti"], "twice"),
        (["--air=98.8=good.eti"], "needs an IQ file"),
        (["--air=5C=good.eti", "--position", "-95,0"], "latitude"),
        (["--air=5C=good.eti", "--position=1255-4467-1353"], "checksum"),
        (["--air=5C=good.eti", "--at=0:05=cancle"], "did you mean 'cancel'"),
        (["--air=5C=good.eti", "--until=soon"], "not a time"),
        (["--air=5C=good.eti", "--wav=good.eti"], "overwritten"),
        (["--air=5C=good.eti", "--wav=absent/out.wav"], "No such file"),
        (["--air=5C=good.eti", "--state=good.eti"], "needs a folder"),
        (["--air=5C=good.eti", "--config=words.eti"], "not valid TOML"),
        (["--air=5C=good.eti", "--tuner=rtlsdr:1"], "--tuner"),
        (["--fast"], "needs --air"),
        (["--air-tuners=3"], "needs --air"),
        (["--air=5C=good.eti", "--air-tuners=0"], "from 1 to 8 tuners, not 0"),
        (["--air=5C=good.eti", "--air-tuners=2", "--profile=domestic"], "one tuner, not 2"),
        ([f"--tuner=rtlsdr:{n}" for n in range(9)], "from 1 to 8 tuners, not 9"),
        (["--bus=tram"], "invalid choice"),
    ],
)
def test_bad_input_gets_one_line(signals, tmp_path, options, cause):
    good = (signals / "alert.eti").read_bytes()[: 10 * 6144]
    (tmp_path / "good.eti").write_bytes(good)
    (tmp_path / "empty.cu8").touch()
    (tmp_path / "words.eti").write_text("not a recording\n" * 1000)
    command = [
        DABWARN,
        "run",
        "--bus=none",
        "--position=none",
        "--state=s",
        "--wav=w.wav",
        *options,
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)
    assert cause in done.stderr
    assert (tmp_path / "good.eti").read_bytes() == good

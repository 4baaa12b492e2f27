"""What a display is told by the real `dabwarn run`, through a real dbus-daemon."""

import contextlib
import os
import subprocess
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from testbench.audio.sound import Tones
from testbench.judge.hearing import listen, same_sound
from testbench.judge.observation import observe
from testbench.multiplex.area import parse_area
from testbench.multiplex.ensemble import Alert
from testbench.multiplex.eti import frames
from testbench.multiplex.eti_file import write_eti
from testbench.rigs.band import Band, on_air
from testbench.rigs.setup import Setup
from testbench.scenario.model import TEST_POSITION
from testbench.scenario.streams import load_stream
from testbench.speed import band
from tests.support.bus import Refused, bus, until  # noqa: F401
from tests.support.receiver import DABWARN
from vehicle.runtime.store import Store
from vehicle.sound.test_announcement import NOTES_HZ

# ruff: noqa: F811

SECONDS = 60
NOON = datetime(2025, 2, 1, 12)
# It outlasts each test, which starts it by driving in.
ALERT = Alert(0, 2, stage="L2Update", area=parse_area("Z1:91BB, Z1:91F3"), trigger=SECONDS)


@pytest.fixture
def run(bus, tmp_path):
    """Each run ends in a crash."""

    @contextlib.contextmanager
    def running(*options, alerts=(), clock=NOON):
        if not options:
            stream = replace(load_stream("city"), alerts=alerts, clock=clock)
            write_eti(tmp_path / "city.eti", frames(stream), SECONDS)
            options = [f"--air=7B={tmp_path / 'city.eti'}", "--service=City Radio"]
        command = [DABWARN, "run", *options, "--position=none", "--bus=session"]
        command += [f"--state={tmp_path}", f"--wav={tmp_path / 'out.wav'}", "--config=/dev/null"]
        with subprocess.Popen(command, env=bus.env, stdout=subprocess.DEVNULL) as process:
            try:
                bus.wait_for_name()
                until(lambda: bus.get("Protection") == "no_position")
                yield
            finally:
                process.kill()
        until(lambda: not bus.has_name())

    return running


def refusal(bus, *call):
    with pytest.raises(Refused) as raised:
        bus.call(*call)
    return raised.value.name


def changes(monitor):
    return [args[1] for member, args in monitor.history() if member == "PropertiesChanged"]


def stored(folder):
    with contextlib.closing(Store(folder)) as store:
        return store.memory


def test_an_alert_is_described_at_once_and_remembered_for_a_week(run, bus, tmp_path):
    with run(alerts=(ALERT,)), bus.monitor() as monitor:
        until(lambda: [e for e in bus.get("RecentAlerts") if e.keys() >= {"time", "label"}])
        until(lambda: bus.get("Playing") == "City Radio")
        assert bus.get("ProtectionCause") == "no_position"
        bus.call("SetPosition", *TEST_POSITION, 5.0)
        [switch] = monitor.wait("AlertSwitch")
        types = {key: item["type"] for key, item in bus.get_all_typed()["Alert"]["data"].items()}
        bus.call("Cancel")
        monitor.wait("AlertRelease")
        # The monitor may be there in time to see the programme start.
        *start, begun, ended = (each for each in changes(monitor) if "AudioFocus" in each)
        before = bus.get("RecentAlerts")
        until(lambda: [each.reason for each in stored(tmp_path).warnings][:1] == ["cancelled"])
    assert all(each["AudioFocus"] != "alert" for each in start)
    assert (begun["Alert"], begun["Playing"]) == (switch, "City Warning")
    assert (ended["Alert"], ended["Playing"]) == ({}, "City Radio")
    assert types.items() >= {"area": "as", "level": "i", "kind": "s", "time": "x"}.items()
    assert sorted(switch["area"]) == ["Z1:91BB", "Z1:91F3"]
    assert (switch["level"], switch["kind"]) == (2, "update")
    assert 0 <= switch["time"] - NOON.replace(tzinfo=UTC).timestamp() <= switch["t"] + 1
    assert [(each["played"], each["label"]) for each in before] == [(True, "City Warning")]

    with run(clock=NOON + timedelta(days=6)):
        kept = ("id", "time", "label", "area", "played", "reason")
        [row] = bus.get("RecentAlerts")
        assert [row[key] for key in kept] == [before[0][key] for key in kept] and "t" not in row
    with run(clock=NOON + timedelta(days=8)):
        until(lambda: not bus.get("RecentAlerts"))
    assert stored(tmp_path).warnings  # one ensemble's clock may be wrong, so it deletes nothing


def test_a_test_alert_takes_the_real_path_and_gives_way(run, bus, tmp_path):
    with run(alerts=(ALERT,)), bus.monitor() as monitor:
        bus.call("SetSourceActive", False)
        bus.call("SetVolume", 0.0)
        bus.call("TestAlert")
        assert monitor.wait("AlertSwitch")[0]["source"] == "test"
        assert (bus.get("AudioFocus"), bus.get("Alert")["source"]) == ("alert", "test")
        began = (tmp_path / "out.wav").stat().st_size
        until(lambda: (tmp_path / "out.wav").stat().st_size > began + 1.5 * 4 * 48_000)
        bus.call("SetPosition", *TEST_POSITION, 5.0)
        until(lambda: bus.get("Alert").get("source") == "ews")
        assert refusal(bus, "TestAlert") == "Busy"
        [release] = monitor.signals("AlertRelease")
    assert (release["source"], release["reason"]) == ("test", "replaced")
    sound = listen(observe(tmp_path / "out.wav", Path(os.devnull)).pcm).stretches
    for hz in NOTES_HZ:
        assert any(same_sound(stretch.value, Tones(hz, hz)) for stretch in sound)


def test_presets_and_the_cars_source_outlast_a_crash_but_an_empty_car_does_not(run, bus, tmp_path):
    with run():
        until(lambda: len([each for each in bus.get("Services") if "snr" in each]) == 3)
        assert {(each["snr"], each["strength"]) for each in bus.get("Services")} == {(54, 4)}
        bus.call("StorePreset", 1, "")
        bus.call("StorePreset", 12, "city update")
        bus.call("StorePreset", 2, "D002")
        bus.call("ClearPreset", 2)
        assert refusal(bus, "SelectPreset", 2) == "EmptyPreset"
        assert refusal(bus, "StorePreset", 2, "Nothing") == "UnknownService"
        bus.call("SetOccupied", False)
        assert refusal(bus, "TestAlert") == "Busy"
        assert bus.run("playerctl", "--player=dabwarn", "status").stdout == "Stopped\n"
        bus.call("SetSourceActive", False)
        until(lambda: not stored(tmp_path).source_active)
    with run():
        state = bus.get_all()
        assert (state["SourceActive"], state["Occupied"]) == (False, True)
        assert state["AudioFocus"] == "none"
        until(lambda: all(each["available"] for each in bus.get("Presets")))
        assert bus.get("Presets") == [
            {"number": 1, "id": "D001", "label": "City Radio", "available": True},
            {"number": 12, "id": "D003", "label": "City Update", "available": True},
        ]
        bus.call("SelectPreset", 12)
        until(lambda: bus.get("Service") == "D003")


def test_when_both_tuners_die_nothing_is_said_to_be_watched(run, bus):
    with contextlib.ExitStack() as tuners:
        urls = tuners.enter_context(on_air(Band(band.scenario(SECONDS, band.HOME), Setup("live"))))
        with run(*(f"--tuner={url}" for url in urls)), bus.monitor() as monitor:
            assert "ews" in bus.get("Watching")
            tuners.close()
            until(lambda: bus.get("ProtectionCause") == "no_tuner")
            state = {"Watching": ["ews"]}
            for each in changes(monitor):
                state |= each
                assert state.get("Protection") != "inoperable" or state["Watching"] == []
            until(lambda: bus.get("Faults").keys() == {"tuner 1", "tuner 2"})


def test_both_tuners_have_a_meter_on_the_one_ensemble(run, bus):
    def meters():
        keys = ("meter_channel", "meter_ensemble", "meter_snr")
        return [tuple(map(tuner.get, keys)) for tuner in bus.get("Tuners")]

    with run():
        until(lambda: meters() == [("7B", load_stream("city").label, 54.0)] * 2)

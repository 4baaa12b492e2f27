import json
import subprocess
import sys

import pytest

from hmi_bridge.bridge import Refusal
from hmi_bridge.interface import INTERFACE, XML, declared
from positioning import LocationCode
from tests.support.bus import bus  # noqa: F401
from tests.support.stand_in import ALERT, SERVICES, receiver  # noqa: F401
from vehicle.cli import main

# ruff: noqa: F811

BERLIN = LocationCode(1, "91BB82")
DABWARN = [sys.executable, "-c", "import sys, vehicle.cli; sys.exit(vehicle.cli.main())"]


def test_every_method_has_an_action(receiver):
    expected = {
        "select Warnung Köln": ("Select", "Warnung Köln"),
        "preset 3": ("SelectPreset", 3),
        "store-preset 3": ("StorePreset", 3, ""),
        "store-preset 12 Radio 1": ("StorePreset", 12, "Radio 1"),
        "clear-preset 3": ("ClearPreset", 3),
        "test": ("TestAlert",),
        "cancel": ("Cancel",),
        "dismiss-repeats": ("DismissRepeats",),
        "dismiss-incident": ("DismissIncident",),
        "replay": ("ReplayLast",),
        "replay 17": ("Replay", "17"),
        "unmute 4FFF/3": ("Unmute", "4FFF/3"),
        "announcements Traffic, news weather": ("SetAnnouncements", ["traffic", "news", "weather"]),
        "announcements off": ("SetAnnouncements", []),
        "volume 40%": ("SetVolume", 0.4),
        "volume 0,5": ("SetVolume", 0.5),
        "occupied off": ("SetOccupied", False),
        "source ON": ("SetSourceActive", True),
        "position -33.9,18.4": ("SetPosition", -33.9, 18.4, 0),
        "position 52.5 N 13.4 W --accuracy 30": ("SetPosition", 52.5, -13.4, 30),
        "position Z1:91BB82": ("SetPosition", *BERLIN.centre, 0),
        "position 1255-4467-1352": ("SetPosition", *BERLIN.centre, 0),
        "sleep": ("Sleep",),
        "wake": ("Wake",),
        "scan": ("Scan",),
        "location 1234 5678": ("SetLocationCode", "1234 5678"),
        "factory-reset": ("FactoryReset",),
    }
    assert [main(["ctl", *words.split()]) for words in expected] == [0] * len(expected)
    assert receiver.commands == list(expected.values())
    assert {name for name, *_ in receiver.commands} == declared(XML)[INTERFACE].methods.keys()


def test_views_for_people_and_as_json(bus, receiver, capsys):
    def printed(*words):
        assert main(["ctl", *words]) == 0
        return capsys.readouterr().out

    recent = [ALERT | {"played": False, "reason": "outside_area"}]
    receiver.bridge.update(Services=SERVICES, Service="4001", Playing="Pro\x1b[2Jgramme")
    receiver.bridge.update(
        RecentAlerts=recent, Protection="inoperable", ProtectionReason="no tuner"
    )
    assert printed().splitlines()[:3] == [
        "Protection  WARNINGS CANNOT BE RECEIVED – no tuner",
        "Watching    nothing",
        "Playing     Pro [2Jgramme, no EWS on this service",
    ]
    assert printed("services").split()[:6] == ["*", "4001", "Programme", "5C", "Reference", "EWS"]
    assert printed("alerts") == (
        "not played: outside area – Warnung Köln (DAB EWS, 5C, L1Start, incident 3)\n"
    )
    assert json.loads(printed("--json", "status")) == bus.get_all()
    assert json.loads(printed("services", "--json", "--bus", "session")) == SERVICES
    assert json.loads(printed("alerts", "--json")) == recent
    presets = [{"number": 2, "id": "4003", "label": "Far", "available": False}]
    receiver.bridge.update(Presets=presets, Services=[SERVICES[0] | {"snr": 17}])
    assert printed("presets") == " 2 Far, out of reach\n"
    assert json.loads(printed("presets", "--json")) == presets
    assert printed("services").endswith("EWS  17 dB\n")


def test_what_is_wrong_is_printed_and_so_are_the_ids_that_actions_take(receiver, capsys):
    receiver.bridge.update(
        Faults={"sound": "no device", "tuner 2": "its aerial hears nothing"},
        Playing="Coast",
        ServiceState="out_of_range",
        RecentAlerts=[{"id": "17", "played": True, "reason": "end", "heard": False, "seconds": 9}],
        Muted=[{"id": "4FFF/3", "whole_incident": True, "label": "City", "incident": 3}],
    )
    assert [main(["ctl", view]) for view in ("status", "alerts", "muted")] == [0, 0, 0]
    assert set(capsys.readouterr().out.splitlines()) > {
        "FAULT       sound: no device",
        "FAULT       tuner 2: its aerial hears nothing",
        "Playing     Coast, out of range",
        "17 could not be heard – (9 s kept)",
        "4FFF/3 repeats and updates – City, incident 3",
    }


def test_the_system_bus_is_searched_too(bus, receiver, monkeypatch):
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", bus.address)
    monkeypatch.setenv("DBUS_SESSION_BUS_ADDRESS", "nonsense")
    assert (main(["ctl", "cancel"]), receiver.commands) == (0, [("Cancel",)])


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("ctl select Nothing", "no such service (UnknownService)"),
        ("ctl volume 2", "between 0 and 1 (InvalidArgument)"),
        ("ctl volume loud", "'loud' is not a volume"),
        ("ctl occupied maybe", "neither on nor off"),
        ("ctl position 91,0", "latitude"),
        ("ctl position Z1:91", "write all six digits"),
        ("ctl preset first", "'first' is not the number of a preset"),
        ("ctl store-preset 13", "from 1 to 12 (InvalidArgument)"),
        ("ctl clear-preset 0", "from 1 to 12 (InvalidArgument)"),
        ("ctl explode", "invalid choice"),
        ("ctl --bus system cancel", "found no receiver: cannot reach the system bus"),
        ("hmi", "needs a terminal"),
    ],
)
def test_a_failure_is_one_line(receiver, capsys, words, cause):
    receiver.refusals["Select"] = (Refusal.UNKNOWN_SERVICE, "no such service")
    assert main(words.split()) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert cause in line


def test_watch_prints_the_state_and_then_each_signal_until_sigterm(receiver):
    with subprocess.Popen([*DABWARN, "ctl", "watch", "--json"], stdout=subprocess.PIPE) as watch:
        try:
            assert json.loads(watch.stdout.readline())["fields"]["Protection"] == "searching"
            receiver.bridge.alert_switch(ALERT)
            assert [json.loads(watch.stdout.readline()) for _ in range(2)] == [
                {"signal": "PropertiesChanged", "fields": {"Alert": ALERT}},
                {"signal": "AlertSwitch", "fields": ALERT},
            ]
        finally:
            watch.terminate()
    assert watch.returncode == 0


def test_ctl_imports_nothing_heavy(bus, receiver):
    result = bus.run(DABWARN[0], "-X", "importtime", *DABWARN[1:], "ctl", "position", "1,2")
    assert result.returncode == 0
    assert "dbus_next" in result.stderr
    assert "numpy" not in result.stderr and "textual" not in result.stderr

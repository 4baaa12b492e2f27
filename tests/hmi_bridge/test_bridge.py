"""The interface as gdbus, dbus-send and busctl see it."""

import random
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import hmi_bridge
from hmi_bridge import commands
from hmi_bridge.bridge import Bridge, Refusal
from tests.support.bus import INTERFACE, NAME, PATH, PROPERTIES, Refused, until
from tests.support.receiver import DABWARN
from tests.support.stand_in import ALERT, SERVICES

XML = Path(hmi_bridge.__file__).with_name("org.dabwarn.Receiver1.xml")
SHIPPED = ElementTree.parse(XML).getroot()[0]


def test_an_alert_is_signalled_once_and_after_the_properties_that_describe_it(bus, bridge):
    with bus.monitor() as monitor:
        bridge.update(Playing="Warnung Köln", AudioFocus="alert")
        bridge.alert_switch(ALERT)
        bridge.alert_release({"t": 9, "reason": "end"})
        bridge.close()
        history = monitor.history()
    switch = history.index(("AlertSwitch", [ALERT]))
    before = {name: value for _, args in history[:switch] for name, value in args[1].items()}
    assert before == {"Playing": "Warnung Köln", "AudioFocus": "alert", "Alert": ALERT}
    assert history[switch + 1 :] == [
        ("PropertiesChanged", [INTERFACE, {"Alert": {}}, []]),
        ("AlertRelease", [{"t": 9.0, "reason": "end"}]),
    ]


def test_what_changes_together_arrives_together_however_long_the_receiver_takes(bus, bridge):
    with bus.monitor() as earlier:  # the bridge sends from its own thread
        bridge.alert_switch(ALERT)
        earlier.wait("AlertSwitch")
    following = ALERT | {"label": "Next"}
    with bus.monitor() as monitor:
        with bridge.together():
            bridge.update(Playing="Next", Tuners=[{"role": "alert"}])
            bridge.alert_release({"reason": "replaced"})
            assert bus.get("Playing") == ""
            bridge.alert_switch(following)
            bridge.update(Text="Flood")
        monitor.wait("AlertSwitch")
        (_, [_, changed, _]), *signals = monitor.history()
    expected = {"Playing": "Next", "Alert": following, "Text": "Flood"}
    assert changed == expected | {"Tuners": [{"role": "alert"}]}
    assert [name for name, _ in signals] == ["AlertRelease", "AlertSwitch"]


def test_a_run_shorter_than_connecting_still_tells_the_bus(bus):
    with bus.monitor() as monitor:
        bridge = Bridge("session")
        bridge.alert_switch(ALERT)
        bridge.alert_release({"reason": "end"})
        bridge.close()
        assert monitor.wait("AlertRelease") == [{"reason": "end"}]
        assert monitor.signals("AlertSwitch") == [ALERT]


def test_a_late_client_learns_of_both_kinds_of_alert_from_properties(bus, bridge):
    text, raw = {"source": "aeas", "text": "Flood"}, {"group": "9A", "blocks": [1, 2, 65535]}
    with bus.monitor() as monitor:
        bridge.alert_switch(ALERT)
        bridge.text_alert(text)
        bridge.raw_data(raw)
        assert monitor.wait("RawData") == [raw]
        assert monitor.signals("TextAlert") == [text]
    assert (bus.get("Alert"), bus.get("CurrentTextAlert")) == (ALERT, text)


def test_only_real_changes_are_announced_even_of_a_list_altered_in_place(bus, bridge):
    services = SERVICES[:1]
    with bus.monitor() as monitor:
        bridge.update(Services=services, Protection="searching", Playing=None)
        assert bus.get("Services") == SERVICES[:1]
        bridge.update(Services=tuple(services))
        assert bus.get("Services") == SERVICES[:1]
        services.append(SERVICES[1])
        bridge.update(Services=services)
        assert bus.get("Services") == SERVICES[:2]
        changes = [args[1] for _, args in monitor.history()]
    assert changes == [{"Services": SERVICES[:1]}, {"Services": SERVICES[:2]}]


def test_measurements_are_rationed_and_the_last_one_arrives(bus, bridge, monkeypatch):
    monkeypatch.setattr("hmi_bridge.service.MEASUREMENT_INTERVAL", 1000)
    with bus.monitor() as monitor:
        for snr in range(1, 6):
            bridge.update(Tuners=[{"snr": snr}])
            assert bus.get("Tuners") == [{"snr": snr}]
        assert len(monitor.changes("Tuners")) <= 1
        bridge.close()
        until(lambda: monitor.changes("Tuners")[-1] == [{"snr": 5}])


def test_keys_keep_their_types(bus, bridge):
    given = {"snr": 12, "quality": np.float32(0.5), "n": np.uint8(3), "big": 2**40, "on": True}
    given["time"] = 1_738_411_200
    bridge.update(Tuners=[given | {"fault": None, "age": float("nan"), "raw": b"\1", "x": []}])
    types = {key: item["type"] for key, item in bus.get_all_typed()["Tuners"]["data"][0].items()}
    assert types == {
        "snr": "d",
        "quality": "d",
        "n": "i",
        "big": "x",
        "on": "b",
        "time": "x",
        "raw": "ay",
        "x": "as",
    }


def test_no_text_from_the_air_costs_the_connection(bus, bridge):
    rng = random.Random(1)
    nasty = "\0\ud800\udfff\ufffe\uffff\ufdd0\U0010ffff\x1b\n%'\"\\é"
    with bus.monitor() as monitor:
        for _ in range(40):
            text = "".join(rng.choices(nasty, k=8))
            bridge.update(Playing=text, Service=text, Slide="/" + text, Services=[{text: [text]}])
            bridge.raw_data({"text": text, "mixed": [1, text, None], "huge": 10**30})
        bridge.update(Playing="a\0b\ud800", Service="", Slide="", Services=[], Text="x" * 10**6)
        bridge.alert_release({"reason": "end"})
        monitor.wait("AlertRelease")
        assert len(monitor.signals("RawData")) == 40
    assert (bus.get("Playing"), len(bus.get("Text"))) == ("a\ufffdb\ufffd", 4096)
    assert bridge.fault is None


@pytest.mark.parametrize("wrong", [{"Playng": "x"}, {"Services": 5}, {"Volume": np.ones(2)}])
def test_a_wrong_update_is_a_fault_and_harms_nothing_else(bus, bridge, wrong):
    bridge.update(**wrong, Text="still here")
    assert bus.get("Text") == "still here"
    assert f"cannot publish {next(iter(wrong))}" in bridge.fault


def test_the_live_object_is_what_the_shipped_xml_says(bus, receiver):
    live = bus.run("gdbus", "introspect", "--session", "--xml", "-d", NAME, "-o", PATH).stdout
    interface = ElementTree.fromstring(live).find(f"interface[@name='{INTERFACE}']")
    assert [each.attrib for each in interface.iter()] == [each.attrib for each in SHIPPED.iter()]
    assert {name: value["type"] for name, value in bus.get_all_typed().items()} == {
        each.get("name"): each.get("type") for each in SHIPPED.iter("property")
    }
    samples = {"s": ("string:x", "x"), "b": ("boolean:true", True), "d": ("double:0.5", 0.5)}
    samples |= {"i": ("int32:1", 1), "as": ("array:string:traffic,news", ["traffic", "news"])}
    for method in SHIPPED.iter("method"):
        name, args = method.get("name"), [samples[arg.get("type")] for arg in method]
        call = [f"--dest={NAME}", PATH, f"{INTERFACE}.{name}", *(text for text, _ in args)]
        assert bus.run("dbus-send", "--session", "--print-reply", *call).returncode == 0
        assert receiver.commands[-1] == (name, *(value for _, value in args))


def test_the_version_is_the_one_that_the_command_prints(bus, bridge):
    assert bus.run(DABWARN, "--version").stdout.split() == ["dabwarn", bus.get("Version")]


def test_gdbus_codegen_accepts_the_xml(bus, tmp_path):
    result = bus.run("gdbus-codegen", "--generate-c-code", "receiver", XML, cwd=tmp_path)
    assert (result.returncode, result.stderr) == (0, "")
    header = (tmp_path / "receiver.h").read_text()
    assert "org_dabwarn_receiver1_call_set_position_sync" in header
    assert "org_dabwarn_receiver1_emit_alert_switch" in header


def test_tools_find_both_objects_from_the_root(bus, bridge):
    tree = bus.run("busctl", f"--address={bus.address}", "--list", "tree", NAME).stdout.split()
    assert {PATH, "/org/mpris/MediaPlayer2"} < set(tree)


def test_bad_calls_get_named_errors_and_never_reach_the_receiver(bus, receiver):
    ours, standard = f"{INTERFACE}.Error.", "org.freedesktop.DBus.Error."
    position = f"{INTERFACE}.SetPosition double:%s double:%s double:%s"
    for call, error in {
        position % (91, 0, 5): ours + "InvalidArgument",
        position % (0, -181, 5): ours + "InvalidArgument",
        position % (0, 0, -1): ours + "InvalidArgument",
        position % ("nan", 0, 5): ours + "InvalidArgument",
        position % (0, 0, "inf"): ours + "InvalidArgument",
        f"{INTERFACE}.SetVolume double:1.1": ours + "InvalidArgument",
        f"{INTERFACE}.Select string:": ours + "InvalidArgument",
        f"{INTERFACE}.Select string:{'x' * 257}": ours + "InvalidArgument",
        f"{INTERFACE}.SetAnnouncements array:string:{'x,' * 200}x": ours + "InvalidArgument",
        f"{INTERFACE}.Select int32:1": standard + "InvalidArgs",
        f"{INTERFACE}.Cancel string:now": standard + "InvalidArgs",
        f"{INTERFACE}.Explode": standard + "UnknownMethod",
        "org.example.Other.Cancel": standard + "UnknownInterface",
        f"{PROPERTIES}.Get string:{INTERFACE} string:Nothing": standard + "UnknownProperty",
        f"{PROPERTIES}.Set string:{INTERFACE} string:Playing variant:string:x": (
            standard + "PropertyReadOnly"
        ),
    }.items():
        result = bus.run("dbus-send", "--print-reply", f"--dest={NAME}", PATH, *call.split())
        assert result.stderr.startswith(f"Error {error}: "), call
    assert receiver.commands == []


def test_the_receivers_refusal_reaches_the_caller_by_name(bus, receiver):
    receiver.refusals["Select"] = (Refusal.UNKNOWN_SERVICE, "no such\0service")
    with pytest.raises(Refused, match=r"no such.service") as refusal:
        bus.call("Select", "Nothing")
    assert refusal.value.full_name == f"{INTERFACE}.Error.UnknownService"


def test_a_command_that_was_not_taken_in_time_is_refused_and_never_delivered(bus, monkeypatch):
    monkeypatch.setattr(commands, "PATIENCE", 0.1)
    bridge = Bridge("session")
    bus.wait_for_name()
    with pytest.raises(Refused) as refusal:
        bus.call("Cancel")
    assert (refusal.value.name, bridge.commands()) == ("Busy", [])
    bridge.close()


def test_a_call_ends_the_receivers_wait_until_it_is_taken(bus):
    bridge = Bridge("session")
    bus.wait_for_name()
    assert not bridge.wait_for_command(0.01)
    with ThreadPoolExecutor() as pool:
        call = pool.submit(bus.call, "Cancel")
        assert bridge.wait_for_command(30)
        (command,) = bridge.commands()
        assert not bridge.wait_for_command(0)
        command.done()
        call.result()
    bridge.close()


def test_an_answer_given_just_before_closing_arrives(bus):
    bridge = Bridge("session")
    bus.wait_for_name()
    with ThreadPoolExecutor() as pool:
        call = pool.submit(bus.call, "ReplayLast")
        until(bridge.commands)[0].refuse(Refusal.NOTHING_TO_REPLAY, "none yet")
        bridge.close()
        assert call.exception().name == "NothingToReplay"

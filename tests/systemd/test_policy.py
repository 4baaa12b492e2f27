"""The bus policy on a private daemon with Debian's rules for the system bus.

Only root could act as other users. So whoever runs the tests is put in the policy in place of
one of the users or groups that it names, and `daemon` in place of the others.
"""

import os
import subprocess
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tests.support.bus import DAEMON, INTERFACE, NAME, PATH, PROPERTIES, PrivateBus, Refused, until
from tests.support.stand_in import ALERT, StandIn

CHECKOUT = Path(__file__).resolve().parents[2]
PLAYER = "org.mpris.MediaPlayer2.dabwarn"
AT_PLAYER = (PLAYER, "/org/mpris/MediaPlayer2")
ROLES = {
    "stranger": {},
    "member": {"group": "dabwarn"},
    "root": {"user": "root"},
    "service": {"user": "dabwarn"},
}


def bus_for(role, more=""):
    ids = {"user": os.geteuid(), "group": os.getegid()}
    debians = ElementTree.parse("/usr/share/dbus-1/system.conf").findall("policy")
    ours = ElementTree.parse(CHECKOUT / "systemd/org.dabwarn.Receiver1.conf").findall("policy")
    for policy in debians + ours:
        for kind in ids.keys() & policy.attrib:
            policy.set(kind, str(ids[kind]) if policy.attrib == ROLES[role] else "daemon")
    rules = "".join(ElementTree.tostring(policy, encoding="unicode") for policy in debians + ours)
    return PrivateBus(rules + more)


@contextmanager
def serving(role, monkeypatch):
    """A receiver runs beside us, so the role may also own names."""
    owning = '<policy context="mandatory"><allow own="*"/></policy>'
    with bus_for(role, owning) as bus:
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", bus.address)
        with StandIn("system") as receiver:
            bus.wait_for_name(PLAYER)
            yield bus, receiver


def test_anyone_reads_and_hears_signals(monkeypatch, tmp_path):
    with serving("stranger", monkeypatch) as (bus, receiver):
        assert "searching" in bus.call("GetAll", INTERFACE, interface=PROPERTIES)
        assert "1.0" in bus.call("Get", INTERFACE, "Volume", interface=PROPERTIES)
        with (log := tmp_path / "heard").open("w") as out:
            command = ["gdbus", "monitor", "--session", "--dest", NAME]
            listener = subprocess.Popen(command, env=bus.env, stdout=out)
        try:
            until(lambda: receiver.bridge.alert_switch(ALERT) or "AlertSwitch" in log.read_text())
        finally:
            listener.kill()
            listener.wait()


@pytest.mark.parametrize("role", ["stranger", "member", "root"])
def test_only_the_group_and_root_change_anything(role, monkeypatch):
    player = "org.mpris.MediaPlayer2.Player"
    shipped = ElementTree.parse(CHECKOUT / "hmi_bridge/org.dabwarn.Receiver1.xml")
    samples = {"s": "string:x", "b": "boolean:true", "d": "double:1", "i": "int32:1"}
    samples["as"] = "array:string:traffic"
    calls = [
        (NAME, PATH, f"{INTERFACE}.{method.get('name')}", *(samples[a.get("type")] for a in method))
        for method in shipped.iter("method")
    ]
    volume = [f"string:{player}", "string:Volume", "variant:double:0"]
    calls += [(*AT_PLAYER, f"{player}.Pause"), (*AT_PLAYER, f"{PROPERTIES}.Set", *volume)]
    expected = "Error org.freedesktop.DBus.Error.AccessDenied" if role == "stranger" else ""
    with serving(role, monkeypatch) as (bus, _):
        for destination, *call in calls:
            send = ["dbus-send", f"--bus={bus.address}", "--print-reply", f"--dest={destination}"]
            assert bus.run(*send, *call).stderr.partition(":")[0] == expected, call


@pytest.mark.parametrize("role", ROLES)
def test_only_the_service_owns_the_names(role):
    daemon = DAEMON | {"path": "/org/freedesktop/DBus"}
    with bus_for(role) as bus:
        for name in (NAME, PLAYER):
            if role == "service":
                assert bus.call("RequestName", name, 0, **daemon) == "(uint32 1,)"
            else:
                with pytest.raises(Refused, match="not allowed to own"):
                    bus.call("RequestName", name, 0, **daemon)

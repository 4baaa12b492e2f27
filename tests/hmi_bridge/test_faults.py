"""A bus that is absent, restarts, hangs or is flooded."""

import asyncio
import os
import selectors
import socket
import threading
from collections import Counter
from pathlib import Path

import pytest

from hmi_bridge import connection, service
from hmi_bridge.bridge import Bridge
from hmi_bridge.interface import BusError
from hmi_bridge.outbox import MAX_SIGNALS, Outbox
from tests.support.bus import INTERFACE, NAME, PATH, PROPERTIES, until
from tests.support.stand_in import ALERT, SERVICES, StandIn


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(service, "LAST_RETRY", 0.1)


def test_a_bus_that_comes_late_gets_the_state_and_only_the_alert_that_still_plays(bus):
    with bus.monitor() as monitor:
        socket_file, hidden = bus.folder / "socket", bus.folder / "hidden"
        socket_file.rename(hidden)
        with StandIn() as receiver:
            bridge = receiver.bridge
            assert "cannot reach the session bus" in until(lambda: bridge.fault)
            bridge.alert_switch(ALERT | {"incident": 1})
            bridge.alert_release({"reason": "end"})
            bridge.alert_switch(ALERT)
            until(lambda: bridge._service._state["Alert"] == ALERT)
            hidden.rename(socket_file)
            assert monitor.wait("AlertSwitch") == [ALERT]
            assert (bus.get("Alert"), bridge.fault) == (ALERT, None)
            assert monitor.signals("AlertRelease") == []


def test_after_restarts_the_name_is_taken_again_and_nothing_leaks(bus, receiver):
    def descriptors():
        return len(list(Path("/proc/self/fd").iterdir()))

    receiver.bridge.update(Playing="Programme")
    before = descriptors()
    for _ in range(3):
        bus.stop()
        until(lambda: receiver.bridge.fault)
        bus.start()
        bus.wait_for_name()
    bus.call("Cancel")
    assert (bus.get("Playing"), receiver.commands) == ("Programme", [("Cancel",)])
    assert descriptors() <= before


def test_a_second_receiver_says_so_and_takes_over_when_the_first_goes(bus, bridge):
    with StandIn() as second:
        second.bridge.update(Playing="Second")
        assert "another receiver owns" in until(lambda: second.bridge.fault)
        bridge.close()
        bus.wait_for_name()
        assert bus.get("Playing") == "Second"


def test_a_burst_into_a_hung_daemon_keeps_the_connection_and_the_alert(bus, bridge):
    with bus.monitor() as monitor:
        with bus.hung():
            for n in range(5000):
                bridge.raw_data({"n": n, "padding": "x" * 2000})
                bridge.update(Text=str(n))
                if n == 2500:
                    bridge.alert_switch(ALERT)
        until(lambda: monitor.changes("Text")[-1:] == ["4999"])
        assert monitor.signals("AlertSwitch") == [ALERT]
        assert not [m for m in monitor.messages() if m.get("member") == "RequestName"]


def test_a_daemon_that_stays_hung_is_a_fault_until_it_is_back(bus, bridge, monkeypatch):
    monkeypatch.setattr(connection, "PATIENCE", 0.2)
    with bus.hung():
        until(lambda: [bridge.raw_data({"x": "x" * 4000}) for _ in range(50)] and bridge.fault)
        monkeypatch.setattr(connection, "PATIENCE", 10)
    until(lambda: bridge.fault is None)
    assert bus.get("Protection") == "searching"


def test_a_daemon_that_hangs_up_while_greeting_does_not_trap_the_thread(bus):
    bus.stop()
    with socket.socket(socket.AF_UNIX) as server:
        server.bind(str(bus.folder / "socket"))
        server.listen()
        bridge = Bridge("session")
        with server.accept()[0] as peer, peer.makefile("rb") as lines:
            lines.readline()
        until(lambda: bridge.fault)
    bus.start()
    bus.wait_for_name()
    bridge.close()


def test_every_call_of_a_flood_is_answered_and_the_alert_gets_through(bus, receiver):
    receiver.bridge.update(Services=SERVICES)

    async def outcome(client, *call):
        try:
            await client.call(NAME, PATH, *call)
        except BusError as error:
            return error.name
        return "ok"

    async def flood():
        async with connection.Connection("session") as client:
            calls = [(PROPERTIES, "GetAll", "s", INTERFACE), (INTERFACE, "Cancel")] * 400
            answers = asyncio.gather(*(outcome(client, *call) for call in calls))
            await asyncio.sleep(0.05)
            receiver.bridge.alert_switch(ALERT)
            return Counter(await answers)

    answers = asyncio.run(flood())
    assert answers["ok"] and set(answers) <= {"ok", f"{INTERFACE}.Error.Busy"}
    assert (bus.get("Alert"), receiver.bridge.fault) == (ALERT, None)


def test_a_bridge_with_no_news_does_not_wake(bus, bridge):
    thread = bridge._thread
    status = Path(f"/proc/{os.getpid()}/task/{thread.native_id}/status")

    def quiet():
        before = status.read_text().partition("voluntary_ctxt")[2]
        for _ in range(30):
            bridge.update(Playing="Programme", Services=SERVICES)
            threading.Event().wait(0.01)
        return before and before == status.read_text().partition("voluntary_ctxt")[2]

    until(quiet)


def test_the_outbox_is_bounded_and_loses_no_property():
    outbox = Outbox()
    outbox.put({"Playing": "first"}, "RawData")
    outbox.put({}, "AlertSwitch")
    for n in range(3 * MAX_SIGNALS):
        outbox.put({"Text": n}, "RawData")
    news = outbox.take()
    assert len(news) == MAX_SIGNALS
    assert news[0][:2] == ({"Playing": "first"}, "AlertSwitch")
    assert news[-1].properties == {"Text": 3 * MAX_SIGNALS - 1}


def test_a_failure_of_the_event_loop_itself_is_outlived(bus, monkeypatch):
    select, failures = selectors.DefaultSelector.select, [MemoryError()]

    def failing(selector, timeout=None):
        if failures and threading.current_thread().name == "dbus":
            raise failures.pop()
        return select(selector, timeout)

    with StandIn(pause_players=True) as receiver:
        until(lambda: bus.has_name() and bus.call("Cancel"))
        with bus.monitor() as monitor:
            monkeypatch.setattr(selectors.DefaultSelector, "select", failing)
            receiver.bridge.update(Playing="Programme")
            until(lambda: any(m.get("member") == "RequestName" for m in monitor.messages()))
        bus.wait_for_name("org.mpris.MediaPlayer2.dabwarn")
        assert (bus.get("Playing"), receiver.bridge.fault) == ("Programme", None)

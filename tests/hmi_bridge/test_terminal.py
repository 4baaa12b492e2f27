"""The display, driven by keys, against a real bridge on a private bus."""

import asyncio
import os
import re
import time
from unittest.mock import patch

import pytest

from hmi_bridge import client, connection
from hmi_bridge.bridge import Refusal
from hmi_bridge.terminal import Display
from tests.support.screen import shows, text_on
from tests.support.stand_in import ALERT, SERVICES, StandIn

ON_AIR = {
    "Services": SERVICES,
    "Service": "4001",
    "Playing": "Programme",
    "ServiceHasEws": True,
    "Protection": "active",
    "Watching": ["ews", "rds"],
    "LocationCode": "Z1:91BB82",
    "Position": {"accuracy": 8, "source": "gpsd"},
    "Tuners": [
        {"role": "programme", "channel": "5C", "locked": True, "snr": 21},
        {"role": "failed", "fault": "unplugged"},
    ],
}


@pytest.fixture(autouse=True)
def english(monkeypatch):
    monkeypatch.setenv("LANGUAGE", "en")


def drive(script):
    async def run():
        async with Display("session").run_test(size=(80, 24), notifications=True) as pilot:
            await script(pilot.app, pilot)

    asyncio.run(run())


async def sent(receiver, count):
    deadline = time.monotonic() + 30
    while len(receiver.commands) < count and time.monotonic() < deadline:
        await asyncio.sleep(0.02)
    return receiver.commands


def test_started_during_an_alert_it_shows_the_banner_and_its_keys_work(receiver):
    receiver.bridge.update(**ON_AIR | {"Playing": "Warnung Köln", "Text": "Leave the river"})
    receiver.bridge.alert_switch(ALERT | {"stage": "L1Update", "level": 1, "kind": "update"})

    async def script(app, pilot):
        await shows(app, "E M E R G E N C Y", "Warnung Köln", "Leave the river", "Mute updates too")
        await shows(app, "New information")
        assert not re.search("L1|incident", text_on(app))
        await pilot.press("c", "r", "i")
        assert await sent(receiver, 3) == [("Cancel",), ("DismissRepeats",), ("DismissIncident",)]
        receiver.bridge.update(Playing="Programme", CanReplay=True)
        receiver.bridge.alert_release({"reason": "cancelled"})
        await shows(app, "Again", "RADIO 1", "programme, 5C, 21 dB", "failed, unplugged")
        await shows(app, "Z1:91BB82, ±8 m, gpsd", "Watching: DAB EWS, RDS")
        assert "E M E R" not in text_on(app)
        await pilot.press("c", "s", "a", "down", "enter", "minus")
        later = (await sent(receiver, 6))[3:]
        assert later == [("ReplayLast",), ("Select", "4002"), ("SetVolume", 0.95)]

    drive(script)


def test_late_and_inaudible_warnings_and_announcements(receiver):
    late = ALERT | {"late": True, "age": 740}
    receiver.bridge.update(**ON_AIR, Alert=late | {"audible": False})

    async def script(app, pilot):
        await shows(app, "Sent 12 min ago", "This warning cannot be heard")
        assert "Listen" not in text_on(app)
        receiver.bridge.update(Alert={}, CurrentTextAlert=late | {"service": "4002", "text": ""})
        await shows(app, "not recorded", "12 min ago, Warnung Köln, Broadcast on channel 5C")
        await pilot.press("x", "g")
        receiver.bridge.update(CurrentTextAlert={}, Announcement={"kind": "news", "label": "Info"})
        await shows(app, "News – Info", "Skip")
        await pilot.press("g", "x")
        assert await sent(receiver, 2) == [("Select", "4002"), ("Cancel",)]

    drive(script)


def test_it_speaks_the_language_of_the_locale(receiver, monkeypatch):
    monkeypatch.setenv("LANGUAGE", "fr:de_DE")
    missed = ALERT | {"played": False, "reason": "outside_area"}
    receiver.bridge.update(**ON_AIR, RecentAlerts=[missed])

    async def script(app, pilot):
        await shows(app, "Warnungen können empfangen", "Nicht abgespielt: für ein anderes Gebiet")
        await pilot.press("t")
        assert await sent(receiver, 1) == [("TestAlert",)]
        receiver.bridge.alert_switch({"source": "test"})
        await shows(app, "K E I N E   G E F A H R", "Beenden")

    drive(script)


def test_markup_and_escapes_from_the_air_stay_text(receiver):
    label = "[b]x[/i]\x1b[2J"
    receiver.refusals["Select"] = (Refusal.FAILED, "gone: " + label)
    receiver.bridge.update(
        Services=[{"id": "1", "label": label}],
        Service="1",
        Playing=label,
        Text=label,
        ProtectionReason=label,
        Tuners=[{"ensemble": label}],
        RecentAlerts=[{"label": label}],
    )
    receiver.bridge.text_alert({"text": label})

    async def script(app, pilot):
        await shows(app, "End warning")
        assert text_on(app).count("[b]x[/i] [2J") == 7
        await pilot.press("enter")
        await shows(app, "gone: [b]x[/i] [2J")
        assert "\x1b" not in text_on(app)

    drive(script)


def test_it_says_when_there_is_no_receiver_and_finds_one_again(bus, monkeypatch):
    monkeypatch.setattr("hmi_bridge.follower.RETRY", 0.05)
    monkeypatch.setattr(client, "QUIET", 0.05)

    async def script(app, _):
        await shows(app, "WARNINGS CANNOT BE RECEIVED", "found no receiver")
        with StandIn() as receiver:
            receiver.bridge.update(**ON_AIR)
            await shows(app, "Warnings can be received")
            with bus.hung(), monkeypatch.context() as patch:
                patch.setattr(connection, "PATIENCE", 0.2)
                await shows(app, "WARNINGS CANNOT BE RECEIVED")
            receiver.bridge.alert_switch(ALERT)
            await shows(app, "E M E R G E N C Y")
        await shows(app, "WARNINGS CANNOT BE RECEIVED")
        assert "E M E R" not in text_on(app) and "Programme" not in text_on(app)

    drive(script)


def test_the_domestic_keys_and_an_alert_that_closes_the_code_entry(receiver):
    receiver.bridge.update(**ON_AIR, Profile="domestic", ScanProgress=0.5)

    async def script(app, pilot):
        await shows(app, "scanning 50%", "Sleep")
        await pilot.press("n", "l", "1", "minus", "2", "enter", "s")
        assert await sent(receiver, 3) == [("Scan",), ("SetLocationCode", "1-2"), ("Sleep",)]
        receiver.bridge.update(Asleep=True)
        await shows(app, "On standby", "Wake")
        await pilot.press("w", "l")
        await shows(app, "twelve digits")
        receiver.bridge.alert_switch(ALERT)
        await shows(app, "E M E R G E N C Y", "End warning")
        await pilot.press("c")
        assert (await sent(receiver, 5))[3:] == [("Wake",), ("Cancel",)]

    drive(script)


@pytest.mark.parametrize("key", ["q", "ctrl+c"])
def test_the_keys_that_quit(bus, key):
    async def script(app, pilot):
        await pilot.press(key)
        assert app.return_code == 0

    drive(script)


def test_news_that_comes_as_it_quits_is_ignored(bus):
    async def quit_then_hear():
        async with (display := Display("session")).run_test():
            pass
        display._follower.state = {"Playing": "Radio"}  # too little to draw: that would raise
        display._on_change(["Playing"])

    with patch.dict(os.environ, bus.env):
        asyncio.run(quit_then_hear())

"""The real `dabwarn run` on a private bus and notify socket, with the real clients."""

import asyncio
import contextlib
import json
import os
import re
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pytest

from hmi_bridge.interface import INTERFACE, XML, declared
from hmi_bridge.terminal import Display
from testbench.multiplex.area import parse_area
from testbench.multiplex.ensemble import Alert
from testbench.multiplex.eti import frames
from testbench.multiplex.eti_file import write_eti
from testbench.scenario.streams import load_stream
from tests.support.bus import Refused, bus, until  # noqa: F401
from tests.support.notify import NotifySocket
from tests.support.screen import shows, text_on
from vehicle.cli import main

# ruff: noqa: F811

DABWARN = Path(sys.executable).with_name("dabwarn")
SECONDS = 90


@pytest.fixture(scope="module")
def stream(tmp_path_factory):
    """An alert for central Berlin that outlasts the tests, which start it by driving in."""
    area = parse_area("Z1:91BB82")
    alert = Alert(at=0, subchannel=2, area=area, trigger=SECONDS)
    path = tmp_path_factory.mktemp("air") / "city.eti"
    write_eti(path, frames(replace(load_stream("city"), alerts=(alert,))), SECONDS)
    return path


@pytest.fixture
def run(bus, tmp_path):
    @contextlib.contextmanager
    def running(air, **variables):
        options = ["--air", f"7B={air}", "--position", "none", "--service", "City Radio"]
        options += ["--config", Path(__file__).parents[2] / "systemd/settings.toml"]
        options += ["--state", tmp_path, "--wav", os.devnull, "--bus", "session"]
        with subprocess.Popen([DABWARN, "run", *options], env=bus.env | variables) as process:
            try:
                yield process
            finally:
                process.terminate()
        assert process.returncode == 0

    return running


def test_the_display_and_ctl_work_the_receiver(run, stream, bus, capsys):
    async def script():
        async with Display("session").run_test(size=(80, 24)) as pilot:
            app = pilot.app
            await shows(app, "▶ City Radio", "City Update", "LOCAL WARNINGS CANNOT BE RECEIVED")
            assert await asyncio.to_thread(main, ["ctl", "position", "52.516338,13.377699"]) == 0
            await shows(app, "E M E R G E N C Y", "New event", "Z1:91BB82", "End warning")
            assert bus.get("AudioFocus") == "alert"
            await asyncio.to_thread(bus.wait_until_heard)
            await pilot.press("c")
            await shows(app, "ended by you", "Warnings can be received")
            await pilot.press("down", "enter")
            await shows(app, "▶ City Update")
            assert "E M E R" not in text_on(app)

    with run(stream):
        asyncio.run(script())
        until(lambda: bus.get("Playing") == "City Update")
        assert bus.run("playerctl", "--player=dabwarn", "next").returncode == 0
        until(lambda: bus.get("Playing") == "City Warning")
        capsys.readouterr()
        assert main(["ctl", "alerts", "--json"]) == 0
    outcomes = [(each["played"], each["reason"]) for each in json.loads(capsys.readouterr().out)]
    assert outcomes == [(True, "cancelled")]  # one row, though it was first ignored


def test_every_method_is_answered_as_the_manual_says(run, stream, bus):
    def outcome(method, signature):
        samples = {"s": "Nothing", "b": True, "d": 0.5, "i": 1, "as": ["traffic"]}
        try:
            bus.call(method, *(samples[kind] for kind in re.findall("a?.", signature)))
        except Refused as refusal:
            return refusal.name

    methods = declared(XML)[INTERFACE].methods
    with run(stream):
        bus.wait_for_name()
        outcomes = {method: outcome(method, signature) for method, signature in methods.items()}
        until(lambda: bus.get("Volume") == 0.5)
    assert outcomes == {
        **dict.fromkeys(methods),
        **dict.fromkeys(["Cancel", "DismissRepeats", "DismissIncident", "Unmute"], "NoAlert"),
        **dict.fromkeys(["Scan", "SetLocationCode", "FactoryReset"], "WrongProfile"),
        **dict.fromkeys(["ReplayLast", "Replay"], "NothingToReplay"),
        **dict.fromkeys(["Select", "StorePreset"], "UnknownService"),
        "SelectPreset": "EmptyPreset",
    }


def test_the_watchdog_is_fed_only_while_the_loop_turns(run, stream, bus, tmp_path):
    """A pipe that runs dry stalls the loop, while the process and its bus thread live on."""

    def feeds():
        return systemd.heard().count("WATCHDOG=1")

    def starved():
        before = feeds()
        time.sleep(1)
        return feeds() == before

    os.mkfifo(pipe := tmp_path / "air.eti")
    signal = stream.read_bytes()[: 6144 * 200]
    with (
        NotifySocket() as systemd,
        run(pipe, NOTIFY_SOCKET=systemd.address, WATCHDOG_USEC="400000") as process,
    ):
        with pipe.open("wb") as air, ThreadPoolExecutor() as pool:
            air.write(signal[: len(signal) // 3])
            until(lambda: feeds() >= 3)
            until(starved)
            assert bus.get("Profile") == "vehicle"
            before = feeds()
            pool.submit(air.write, signal[len(signal) // 3 :][: 6144 * 30])
            until(lambda: feeds() > before)
        until(lambda: "STOPPING=1" in systemd.heard())
        process.wait()
        assert systemd.heard()[0] == "READY=1"
        assert any(line.startswith("STATUS=") for line in systemd.heard())

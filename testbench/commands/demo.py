"""`dabwarn-bench demo`: a short drive through a warning, told from what an HMI would see."""

import argparse
import asyncio
import os
import signal
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from shutil import copyfile

from hmi_bridge import wording
from hmi_bridge.client import Values, find
from hmi_bridge.interface import BusError
from hmi_bridge.web.server import serving
from positioning import LocationCode
from testbench.rigs.private_bus import private_bus
from testbench.rigs.receiver import Receiver
from testbench.rigs.replay import replay_options
from testbench.rigs.setup import Setup
from testbench.scenario.reader import load_scenario
from vehicle.commands.hmi import LOOPBACK
from vehicle.sound.loudspeaker import probe
from vehicle.text import format_time, printable

_FAILED = 1
_ROAMING = "scans the band, and visits the EWS ensembles in turn"  # it alternates every second
_ROLES = {
    "programme": "receives the programme on {channel}",
    "alert": "receives the alert on {channel}",
    "scan": _ROAMING,
    "watch": _ROAMING,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "name", nargs="?", default="demo", metavar="SCENARIO", help="show this one instead"
    )
    parser.add_argument(
        "--wav", type=Path, metavar="FILE", help="write the sound here, not to the loudspeaker"
    )


def main(args: argparse.Namespace) -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the bus is stopped too
    scenario = load_scenario(args.name)
    print(printable(f"{scenario.title} ({scenario.duration:g} s)."))
    lineup = ", ".join(f"{name} on {channel}" for channel, name in scenario.lineup)
    print(printable(f"On air: {lineup}."))
    wav = args.wav
    if wav is None and probe() is not None:
        wav = Path(tempfile.mkdtemp(prefix="dabwarn-")) / "demo.wav"
        print("There is no loudspeaker, so the sound goes to a file.")
    with tempfile.TemporaryDirectory(prefix="dabwarn-bench") as folder, private_bus() as bus:
        os.environ.update(bus.env)
        receiver = Receiver(Path(folder))
        with (
            replay_options(scenario, Setup(), receiver.folder) as options,
            receiver.running(scenario, [*options, "--bus=session"], loudspeaker=not wav) as process,
        ):
            faults = [] if asyncio.run(_show(process)) else ["the receiver was never on the bus"]
            faults += receiver.wait(process, scenario)
        if wav and not faults:
            copyfile(receiver.wav, wav)
            print(printable(f"The sound is in {wav}"))
    for fault in faults:
        print(printable(f"The demo failed: {fault}"))
    return _FAILED if faults else 0


async def _show(process: subprocess.Popen[bytes]) -> bool:
    async with serving(LOOPBACK, 0, "session", LocationCode.parse) as address:
        print(f"The driver's display is at {address} while the demo runs.")
        print("Each line below is what the receiver tells the car's HMI over D-Bus.\n", flush=True)
        return await _follow(process)


async def _follow(process: subprocess.Popen[bytes]) -> bool:
    """Narrate until the receiver leaves. Returns whether it ever came."""
    while process.poll() is None:
        narrator = _Narrator()
        with suppress(ConnectionError, BusError):
            async with find("session") as client:
                await client.follow(narrator.hear)
        if narrator.state:
            print()
            return True
        await asyncio.sleep(0.05)
    return False


class _Narrator:
    """Prints a line for each signal, and for each topic whose wording has changed."""

    def __init__(self) -> None:
        self.state: Values = {}
        self._began = time.monotonic()
        self._said: dict[str, str] = {}
        self._passed_over: set[str] = set()

    def hear(self, member: str, fields: Values) -> None:
        if member != "PropertiesChanged":
            details = (fields.get("label"), wording.alert_details(fields), fields.get("reason"))
            self._say(member, wording.line(*details))
            return
        self.state |= fields
        for topic, text in self._topics().items():
            if self._said.get(topic, "") != text:
                self._said[topic] = text
                self._say(topic, text)
        for alert in reversed(self.state["RecentAlerts"]):
            text = wording.recent_alert(alert)
            if not alert.get("played") and text not in self._passed_over:
                self._passed_over.add(text)
                self._say("RecentAlerts", text)

    def _topics(self) -> dict[str, str]:
        topics = {name: self.state[name] for name in ("LocationCode", "Playing")}
        topics["Protection"] = wording.protection(self.state)
        for number, tuner in enumerate(self.state["Tuners"], 1):
            doing = _ROLES.get(tuner["role"], "is {role}")
            topics[f"Tuner {number}"] = doing.format_map({"channel": "", **tuner})
        return topics

    def _say(self, topic: str, text: str) -> None:
        when = format_time(time.monotonic() - self._began)
        print(printable(f"{when}  {topic:<14}{text}"), flush=True)

"""The real-time rig: an rtl_tcp server for each tuner, a real gpsd and a real dbus-daemon."""

import subprocess
import time
from contextlib import ExitStack

from testbench.gnss.private_gpsd import PrivateGpsd
from testbench.gnss.server import serve_tcp
from testbench.judge.observation import Event, read_events
from testbench.rigs.band import Band, on_air
from testbench.rigs.private_bus import PrivateBus, private_bus
from testbench.rigs.receiver import Outcome, Receiver
from testbench.rigs.setup import Setup
from testbench.scenario.model import ACTIONS, Scenario
from vehicle.text import format_time

CLOCK_TOLERANCE = 0.5  # between the receiver's t = 0 and its first sample

_SIGNALS = {"alert_started": "AlertSwitch", "alert_ended": "AlertRelease"}
_SIGNAL_TOLERANCE = 2.0
_CONNECT_SECONDS = 60.0


def run_live(scenario: Scenario, setup: Setup, receiver: Receiver) -> Outcome:
    band = Band(scenario, setup)
    with ExitStack() as stack:
        ports = [0] * (
            scenario.listener.tuners or (1 if scenario.listener.profile == "domestic" else 2)
        )
        options = [f"--tuner={url}" for url in stack.enter_context(on_air(band, ports))]
        if route := scenario.listener.route:
            nmea = stack.enter_context(serve_tcp(route, band.stopwatch))
            options.append(f"--gpsd={stack.enter_context(PrivateGpsd(nmea)).address}")
        bus = stack.enter_context(private_bus())
        options.append("--bus=session")
        with receiver.running(scenario, options, bus.env) as process:
            deadline = time.monotonic() + _CONNECT_SECONDS
            while not band.started.wait(0.1) and process.poll() is None:
                if time.monotonic() > deadline:
                    return Outcome(["the receiver never connected to a tuner"])
            zero = time.time() - band.stopwatch()
            faults = _act(scenario, band, bus, process) + receiver.wait(process, scenario)
        heard = _compare_with_bus(read_events(receiver.events), bus, zero)
    return Outcome(faults + heard.faults, heard.lag, band.lateness)


def _act(
    scenario: Scenario, band: Band, bus: PrivateBus, process: subprocess.Popen[bytes]
) -> list[str]:
    """The user's part, played through the bus as an HMI would."""
    faults = []
    for action in scenario.listener.actions:
        while process.poll() is None and (left := action.at - band.stopwatch()) > 0:
            time.sleep(min(left, 0.5))
        if process.poll() is None and (refusal := bus.call(ACTIONS[action.name], action.value)):
            faults.append(f"{action} at {format_time(action.at)} was refused: {refusal}")
    return faults


def _compare_with_bus(events: list[Event], bus: PrivateBus, zero: float) -> Outcome:
    """The HMI must hear of each alert. When it does also sets the receiver's clock by ours."""
    faults, lags = [], []
    for name, member in _SIGNALS.items():
        logged = [e["t"] for e in events if e["event"] == name and "text" not in e]
        sent = [when - zero for when in bus.signals(member)]
        if len(sent) != len(logged):
            faults.append(f"{member} was sent {len(sent)} times for {len(logged)} {name} events")
            continue
        for t, when in zip(logged, sent, strict=True):
            lags.append(when - t)
            if abs(when - t) > _SIGNAL_TOLERANCE:
                claim = f"{name} is logged at {format_time(t)}"
                faults.append(f"{claim}, but {member} came at {format_time(when)}")
    return Outcome(faults, min(max(0.0, min(lags, default=0.0)), _SIGNAL_TOLERANCE))

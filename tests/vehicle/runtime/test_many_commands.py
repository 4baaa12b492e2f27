from types import SimpleNamespace

from hmi_bridge.bridge import Command, Refusal
from tuners.dab.link import FRAME_SECONDS
from vehicle.core.controls import Controls
from vehicle.core.core import Core
from vehicle.core.memory import Memory
from vehicle.runtime import bus
from vehicle.settings import Settings


def test_no_number_of_commands_holds_up_a_tick_by_a_frame(monkeypatch):
    answers = []
    waiting = [Command("Select", (f"Nothing {n}",), answers.append) for n in range(60)]
    monkeypatch.setattr(bus, "monotonic", lambda: 0.015 * len(answers))  # each is slow
    bridge = SimpleNamespace(commands=lambda most: [waiting.pop(0) for _ in waiting[:most]])
    core = Core(Settings(), Memory())
    hmi, deeds = bus.Hmi(bridge, core, Controls(core), None, []), []
    while done := hmi.obey():
        assert 0.015 * len(done) < FRAME_SECONDS / 2
        deeds += done
    assert deeds == [("Select", (f"Nothing {n}",), Refusal.UNKNOWN_SERVICE) for n in range(60)]

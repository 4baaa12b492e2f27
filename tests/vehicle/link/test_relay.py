"""The link on a real bus, with the receiver's real bridge."""

import asyncio
import sys
import threading
from contextlib import contextmanager

import pytest

from hmi_bridge.interface import Refusal
from tests.support.bus import until
from tests.support.stand_in import StandIn
from vehicle.cli import main
from vehicle.link.car import Car
from vehicle.link.relay import Relay
from vehicle.settings import load_settings

pytestmark = pytest.mark.realtime

LINES = (
    "link_occupied = { gpio = 1, debounce = 0.1 }",
    "link_other_source = { gpio = 2, debounce = 0.1 }",
    "link_audio_focus = { gpio = 3 }",
)


@contextmanager
def linked(config):
    stop = asyncio.Event()
    relay = Relay(Car(load_settings(config)), "session")
    thread = threading.Thread(target=asyncio.run, args=[relay.run(stop)])
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def test_each_receiver_is_told_and_the_amplifier_follows_it(bus, config, pins):
    pins.update({1: False, 2: True, 3: False})
    told = {("SetOccupied", False), ("SetSourceActive", False)}
    with linked(config(*LINES)):
        for focus in ("alert", "announcement"):
            with StandIn() as receiver:
                until(lambda: told <= {*receiver.commands})
                assert not pins[3]
                receiver.bridge.update(AudioFocus=focus)
                until(lambda: pins[3])
                assert receiver.commands.count(("SetSourceActive", False)) == 1
            until(lambda: not pins[3])


def test_a_refused_call_is_repeated_and_a_link_that_stops_leaves_the_car_occupied(
    bus, config, pins, capsys
):
    pins[1] = False
    with StandIn() as receiver:
        receiver.refusals["SetOccupied"] = (Refusal.INVALID_ARGUMENT, "not now")
        with linked(config(LINES[0])):
            until(lambda: receiver.commands.count(("SetOccupied", False)) == 2)
        assert receiver.commands[-1] == ("SetOccupied", True)
    assert capsys.readouterr().out.count("SetOccupied: not now") == 1


def test_without_the_extra_it_says_what_to_install(config, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "cantools.database", None)
    monkeypatch.delitem(sys.modules, "vehicle.link.dbc")
    assert main(["link", "--config", str(config('link_audio_focus.signal = "Focus"'))]) == 2
    assert "pip install '.[link]'" in capsys.readouterr().err

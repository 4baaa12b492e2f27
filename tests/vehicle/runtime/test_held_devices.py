"""Going to sleep and waking, with a stand-in for logind on a real bus."""

import asyncio
import os
import select
import threading
import time

import pytest
from dbus_next import Message, MessageType
from dbus_next.aio import MessageBus

from tests.support.bus import bus  # noqa: F401
from tests.support.polling import until
from vehicle.runtime import held_devices
from vehicle.runtime.held_devices import HeldDevices
from vehicle.runtime.logind import Logind

MANAGER = "/org/freedesktop/login1", "org.freedesktop.login1.Manager"


class Device:
    def __init__(self):
        self.calls, self.closing_since = [], None

    def let_go(self):
        self.calls.append("let go")
        self.closing_since = time.monotonic()

    def take_again(self):
        self.calls.append("take")


class FakeLogind:
    """As in the real one, a lock is the writing end of a pipe."""

    def __init__(self, address):
        self.locks, self.client = [], None
        self._loop = asyncio.new_event_loop()
        self._loop.run_until_complete(self._connect(address))
        self._thread = threading.Thread(target=self._loop.run_forever)
        self._thread.start()

    async def _connect(self, address):
        self._bus = await MessageBus(address, negotiate_unix_fd=True).connect()
        self._bus.add_message_handler(self._answer)
        await self._bus.request_name("org.freedesktop.login1")

    def _answer(self, call):
        if call.member != "Inhibit" or (call.body[0], call.body[3]) != ("sleep", "delay"):
            return None
        ours, theirs = os.pipe()
        self.client = call.sender
        sent = self._bus.send(Message.new_method_return(call, "h", [0], [theirs]))
        sent.add_done_callback(lambda _: (os.close(theirs), self.locks.append(ours)))
        return True

    @property
    def held_up(self):
        return any(not select.select([lock], [], [], 0)[0] for lock in self.locks)

    def announce(self, sleep, to=None):
        signal = Message(to, *MANAGER, "PrepareForSleep", MessageType.SIGNAL, signature="b")
        signal.body = [sleep]
        self._loop.call_soon_threadsafe(self._bus.send, signal)

    def close(self):
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()


@pytest.fixture
def logind(bus, monkeypatch):  # noqa: F811
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", bus.address)
    fake = FakeLogind(bus.address)
    listener = Logind()
    until(lambda: fake.held_up)
    yield fake, listener
    listener.close()
    fake.close()


def holding(listener=None):
    held, device = HeldDevices(listener), Device()
    held.add(device)
    return held, device


def test_each_sleep_waits_until_the_devices_are_closed(logind):
    fake, listener = logind
    held, device = holding(listener)
    for _ in range(2):
        device.calls.clear()
        fake.announce(True)
        until(lambda: held.attend() or device.calls)
        held.attend()
        assert (device.calls, fake.held_up) == (["let go"], True)
        device.closing_since = None
        until(lambda: held.attend() or not fake.held_up)
        fake.announce(False)
        until(lambda: held.attend() or (device.calls == ["let go", "take"] and fake.held_up))


def test_a_signal_that_anyone_could_have_sent_is_ignored(logind):
    fake, listener = logind
    fake.announce(True)
    until(lambda: listener.sleep_announced_at)
    listener.allow_sleep()
    fake.announce(False)
    fake.announce(True, to=fake.client)
    until(lambda: fake.held_up)  # its answer comes behind both signals
    assert listener.sleep_announced_at is None


def test_a_sleep_that_never_comes_does_not_leave_the_receiver_deaf(logind):
    fake, listener = logind
    held, device = holding(listener)
    fake.announce(True)
    until(lambda: held.attend() or device.calls)
    listener.sleep_announced_at -= 16
    held.attend()
    assert device.calls == ["let go", "take"]


def test_after_an_unannounced_sleep_the_devices_are_opened_anew(monkeypatch):
    held, device = holding()
    held.attend()
    assert device.calls == []
    slept = held_devices._seconds_slept() + 3
    monkeypatch.setattr(held_devices, "_seconds_slept", lambda: slept)
    held.attend()
    held.attend()
    assert device.calls == ["let go", "take"]


def test_a_device_is_stuck_when_it_has_not_closed_for_20_s():
    held, device = holding()
    assert not held.stuck
    device.closing_since = time.monotonic() - 15
    assert not held.stuck
    device.closing_since -= 6
    assert held.stuck

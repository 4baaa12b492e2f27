"""A real bridge with a stand-in for the receiver behind it, which notes each command."""

import threading

import pytest

from hmi_bridge.bridge import Bridge

ALERT = {
    "t": 4.2,
    "label": "Warnung Köln",
    "source": "ews",
    "channel": "5C",
    "eid": "4FFF",
    "stage": "L1Start",
    "incident": 3,
}
SERVICES = [
    {"id": "4001", "label": "Programme", "channel": "5C", "ensemble": "Reference", "ews": True},
    {"id": "4002", "label": "Warnung Köln", "channel": "5C", "ensemble": "Reference", "ews": True},
    {"id": "98.8", "label": "RADIO 1", "channel": "98.8", "kind": "fm", "ews": False},
]


class StandIn:
    def __init__(self, bus="session", **options):
        self.bridge = Bridge(bus, **options)
        self.commands = []
        self.refusals = {}
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._loop)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()
        self.bridge.close()

    def _loop(self):
        while not self._stop.wait(0.01):
            for command in self.bridge.commands():
                self.commands.append((command.name, *command.args))
                if command.name in self.refusals:
                    command.refuse(*self.refusals[command.name])
                else:
                    command.done()


@pytest.fixture
def receiver(bus):
    with StandIn() as stand_in:
        bus.wait_for_name("org.mpris.MediaPlayer2.dabwarn")
        yield stand_in

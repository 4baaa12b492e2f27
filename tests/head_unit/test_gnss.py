"""The doctor's advice, followed to the letter, for an adapter that gpsd does not take up itself."""

import itertools
import threading
from contextlib import suppress

import pynmea2
import pytest

pytestmark = [pytest.mark.long, pytest.mark.timeout(0)]


class Adapter:
    """An FTDI cable with a GNSS receiver behind it."""

    def __init__(self, guest):
        self._guest, self._unplugged = guest, threading.Event()

    def plug(self, latitude):
        guest, self._unplugged = self._guest, threading.Event()
        address = {"type": "unix", "data": {"path": str(guest.folder / "gnss")}}
        backend = {"type": "socket", "data": {"addr": address, "server": True, "wait": False}}
        guest.monitor("chardev-add", id="gnss", backend=backend)
        line = guest.connect("gnss")
        guest.monitor("device_add", driver="usb-serial", id="gnss", chardev="gnss", serial="1")
        threading.Thread(target=self._send, args=(line, latitude, self._unplugged)).start()
        guest.wait_for(lambda: guest.succeeds("ls /dev/serial/by-id/*"))

    def unplug(self):
        self._unplugged.set()
        self._guest.monitor("device_del", id="gnss")
        self._guest.wait_for(lambda: not self._guest.succeeds("ls /dev/serial/by-id/*"))
        self._guest.monitor("chardev-remove", id="gnss")

    def _send(self, line, latitude, unplugged):
        place = (latitude, "N", "01322.662", "E")
        with suppress(OSError), line:
            for second in itertools.count():
                at = f"{second // 3600:02}{second // 60 % 60:02}{second % 60:02}"
                for sentence in (
                    pynmea2.RMC("GP", "RMC", (at, "A", *place, "0", "0", "010225", "", "")),
                    pynmea2.GGA("GP", "GGA", (at, *place, "1", "08", "0.9", "35", "M", "", "M")),
                ):
                    print(sentence, end="\r\n", file=line, flush=True)
                if unplugged.wait(1):
                    return


@pytest.fixture
def adapter(guest):
    adapter = Adapter(guest)
    adapter.plug("5230.980")
    yield adapter
    adapter.unplug()


def follows_a_replugging(guest, service, adapter):
    first = guest.wait_for(lambda: service["LocationCode"])
    adapter.unplug()
    adapter.plug("5232.000")
    return guest.wait_for(lambda: service["LocationCode"] not in ("", first))


def advice(guest, service):
    service.start(position=None)
    guest.wait_for(lambda: "no GNSS receiver" in service["Faults"].get("position source", ""))
    return [finding["fix"] for finding in service.doctor("position")[1:]]


def test_the_setting_that_the_doctor_names_gives_a_position(guest, service, adapter):
    port = advice(guest, service)[0].split('"')[1]
    service.start(position=None, nmea=port)
    assert follows_a_replugging(guest, service, adapter)


def test_so_does_its_command_for_gpsd(guest, service, adapter):
    guest.run('sudo() { "$@"; }; ' + advice(guest, service)[1])
    assert follows_a_replugging(guest, service, adapter)

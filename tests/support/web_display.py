"""`dabwarn hmi --web` as a process, and a radio's state to show there."""

import contextlib
import os
import re
import string
import subprocess
import tempfile
from dataclasses import dataclass

from tests.support.receiver import DABWARN


def meter(snr):
    return {"meter_channel": "5C", "meter_ensemble": "City", "meter_snr": snr}


STATIONS = [
    {"id": "D001", "label": "City Radio", "ensemble": "City", "ews": True, "strength": 4},
    {"id": "D002", "label": "Classic Nights", "ensemble": "City", "ews": True, "strength": 4},
    {"id": "D011", "label": "News and Traffic", "ensemble": "Region", "ews": True, "strength": 3},
    {"id": "D021", "label": "Pop Wave", "ensemble": "Nation", "strength": 1},
    {"id": "D022", "label": "Sport Live", "ensemble": "Nation", "strength": 1},
    {"id": "98.8", "label": "RADIO 1", "kind": "fm", "channel": "98.8", "strength": 2},
]
LISTENING = {
    "Services": STATIONS,
    "Service": "D001",
    "ServiceHasEws": True,
    "Playing": "City Radio",
    "Text": "The afternoon show: music, traffic and the weather",
    "Presets": [
        {"number": 1, "id": "D001", "label": "City Radio", "available": True},
        {"number": 2, "id": "D011", "label": "News and Traffic", "available": True},
        {"number": 3, "id": "D031", "label": "Coast FM", "available": False},
    ],
    "Volume": 0.6,
    "Protection": "active",
    "Watching": ["ews", "rds"],
    "LocationCode": "Z1:91BB82",
    "Position": {"source": "gpsd", "accuracy": 8},
    "Tuners": [
        {"name": "rtlsdr:1", "role": "programme", "channel": "5C", "locked": True} | meter(21),
        {"name": "rtlsdr:2", "role": "watch", "channel": "11D", "locked": True} | meter(9),
    ],
}
FLOOD = {
    "t": 4.2,
    "time": 1_738_420_320,
    "label": "Flood Warning",
    "source": "ews",
    "level": 1,
    "kind": "start",
    "incident": 3,
    "area": [f"Z1:91BB{cell}" for cell in ("4C", "4D", "80", "81", "82", "85", "86", "87", "8B")],
}
KEPT = FLOOD | {"id": "7", "played": True, "reason": "end", "heard": True, "seconds": 74}
KEPT["text"] = "The river is rising. Leave the road along the bank."
# Names as long as DAB allows, and one for every letter.
CROWD = [
    {"id": f"{letter}{n}", "label": f"{letter}ntenne Bayern {n}", "initial": letter, "strength": 3}
    for letter in "#" + string.ascii_uppercase
    for n in range(3)
] + STATIONS[-1:]


@dataclass
class Server:
    process: subprocess.Popen
    address: str

    @property
    def port(self):
        return int(self.address.rstrip("/").rpartition(":")[2])


@contextlib.contextmanager
def server(*options, port=0):
    """On the session bus, which the caller has made a private one. It must log no complaint."""
    command = [DABWARN, "hmi", "--bus=session", f"--web={port}", *options]
    pipe = subprocess.PIPE
    with (
        tempfile.TemporaryDirectory() as state,
        subprocess.Popen(
            command,
            stdout=pipe,
            stderr=pipe,
            text=True,
            env=os.environ | {"STATE_DIRECTORY": state},
        ) as process,
    ):
        try:
            address = re.search(r"http://127\.0\.0\.1:\d+/", process.stdout.readline())
            assert address, process.stderr.read()
            yield Server(process, address[0])
            process.terminate()
            assert process.communicate(timeout=30)[1] == ""
        finally:
            process.kill()

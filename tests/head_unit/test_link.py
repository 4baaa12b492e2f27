"""`dabwarn link` in its sandbox, on the kernel's SocketCAN. Debian's kernel has no gpio-sim."""

from pathlib import Path

import pytest

pytestmark = [pytest.mark.long, pytest.mark.timeout(0)]

DBC = Path(__file__).parents[1] / "vehicle" / "link" / "car.dbc"
SETTINGS = """
link_can = "vcan0"
link_dbc = "/etc/dabwarn/car.dbc"
link_occupied = { signal = "Body.Ignition", unless = ["Off"] }
link_audio_focus = { signal = "Audio.Focus", alert = "Warning" }
"""


@pytest.fixture
def linked(guest, service):
    """The link starts before there is a CAN interface, and has to find it."""
    service.start()
    guest.write("/etc/dabwarn/car.dbc", DBC.read_text())
    guest.run("mv /etc/dabwarn/settings.toml /etc/dabwarn/kept")
    guest.write("/etc/dabwarn/settings.toml", SETTINGS)
    guest.run("systemctl start dabwarn-link")
    guest.wait_for(lambda: "vcan0" in guest.run("journalctl -qb -u dabwarn-link"))
    guest.run("ip link add vcan0 type vcan; ip link set vcan0 up")
    yield
    guest.run("systemctl stop dabwarn-link; ip link delete vcan0")
    guest.run("mv /etc/dabwarn/kept /etc/dabwarn/settings.toml")


def test_the_ignition_is_followed_and_a_silent_bus_counts_as_occupied(guest, service, linked):
    guest.run("systemd-run --unit=ignition-off cangen vcan0 -I 120 -L 2 -D 0000 -g 200")
    service.wait_for("Occupied", False)
    service.kill("KILL")
    service.wait_for("Occupied", False)
    guest.run("systemctl stop ignition-off")
    service.wait_for("Occupied", True)


def test_the_amplifier_is_told_of_a_warning(guest, service, linked):
    def sent():
        return guest.run("candump -L -n 1 vcan0,320:7FF").partition("#")[2]

    guest.wait_for(lambda: sent() == "0140")
    service.start("warning")
    guest.wait_for(lambda: sent() == "0340")

"""One guest serves all the cases. `make head-unit` makes its image and the package."""

import subprocess
import tarfile
import tempfile
from pathlib import Path

import pytest

from testbench.multiplex.eti import frames
from testbench.multiplex.eti_file import write_eti
from testbench.scenario.streams import load_stream
from tests.head_unit.guest import Guest
from tests.head_unit.service import FILES, Service

HERE = Path(__file__).parent
IMAGE = HERE.parents[1] / "build" / "head-unit"


def pack_files(folder):
    with tarfile.open(folder / "files.tar", "w") as files:
        (package,) = IMAGE.glob("dabwarn_*.deb")
        files.add(package, "dabwarn.deb")
        files.add(HERE / "quiet_tuner.py", "quiet_tuner.py")
        for path in (HERE / "streams").glob("*.toml"):
            stream, eti = load_stream(str(path)), folder / f"{path.stem}.eti"
            write_eti(eti, frames(stream), stream.duration)
            files.add(eti, eti.name)


@pytest.fixture(scope="session")
def guest():
    """Booted, and the package installed as a user would: under a running systemd."""
    with tempfile.TemporaryDirectory(prefix="guest") as name:  # a socket's path must be short
        pack_files(folder := Path(name))
        subprocess.run(["cp", "--sparse=always", IMAGE / "disk.img", folder], check=True)
        guest = Guest(IMAGE, folder)
        try:
            guest.boot()
            guest.run(f"mkdir {FILES}; tar -xf /dev/vdb -C {FILES}; dpkg -i {FILES}/dabwarn.deb")
            yield guest
        finally:
            guest.cut_power()


@pytest.fixture
def service(guest):
    """Stopped and without state, on a card that is turned up."""
    service = Service(guest)
    service.stop()
    guest.run("rm -rf /var/lib/dabwarn/* /run/dabwarn/*; amixer -c 0 set Master 100% unmute")
    yield service
    print(guest.run("journalctl -q -n 60 -o short-monotonic"))  # shown if the case has failed

"""What is on air while the receiver is measured."""

from dataclasses import replace
from itertools import islice
from pathlib import Path

from testbench.audio.coding import Coding
from testbench.audio.sound import Cue, Tones
from testbench.gnss.route import Route
from testbench.multiplex.ensemble import CIF_SECONDS, Ensemble, Service
from testbench.rf.channel import Channel
from testbench.rf.transmit import transmit
from testbench.rigs.player import played
from testbench.scenario.model import TEST_POSITION, Generator, Listener, Scenario
from tuners.channels import BAND_III

CHANNEL = Channel(snr_db=20, offset_hz=1100)
PROGRAMME = Service(0xD001, "Programme", 1, (Cue(Tones(220, 330)),), Coding("aac", 128))
HOME = Generator("5C", Ensemble(0xD000, "Home", (PROGRAMME,)))


def other(number: int = 1) -> Generator:
    """A further ensemble with EWS. Its player is not in step with the first.

    The seconds of the first two begin only 24 ms apart, so one wake of the receiver reads both.
    At other phases there are up to a fifth more wakes.
    """
    service = replace(PROGRAMME, sid=0xD100 + number, label=f"Other {number}")
    ensemble = Ensemble(0xD000 + number, f"Other {number}", (service,))
    return Generator(list(BAND_III)[2 + 3 * number], ensemble, offset=-number * CIF_SECONDS)


def crowded(generator: Generator) -> Generator:
    """The same with 64 services."""
    (first,), small = generator.ensemble.services, Coding("aac", 16, 32_000, mono=True)
    rest = [
        Service(first.sid + 0x200 + id, f"{first.label} {id}", id, coding=small)
        for id in range(64)
        if id != first.subchannel
    ]
    return replace(generator, ensemble=replace(generator.ensemble, services=(first, *rest)))


def scenario(seconds: float, *generators: Generator) -> Scenario:
    listener = Listener(Route.fixed(*TEST_POSITION), PROGRAMME.label)
    return Scenario("speed", "Speed", seconds, generators, listener, ())


def record(generator: Generator, seconds: float, folder: Path) -> Path:
    """Write it as IQ, under a name that welle-cli takes too."""
    path = folder / f"{generator.channel}-{len(generator.ensemble.services)}.u8.iq"
    if not path.exists():
        with path.open("wb") as file:
            for block in transmit(islice(played(generator), round(seconds / CIF_SECONDS)), CHANNEL):
                file.write(block.data)
    return path

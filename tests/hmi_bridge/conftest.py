import pytest

from tests.support.bus import bus  # noqa: F401
from tests.support.stand_in import StandIn


@pytest.fixture
def receiver(bus):  # noqa: F811
    with StandIn() as stand_in:
        bus.wait_for_name("org.mpris.MediaPlayer2.dabwarn")
        yield stand_in


@pytest.fixture
def bridge(receiver):
    return receiver.bridge

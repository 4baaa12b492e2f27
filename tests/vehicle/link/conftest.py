import errno
import uuid
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import can
import gpiod
import pytest
from gpiod.line import Direction, Value

from tests.support.bus import bus  # noqa: F401
from vehicle.link import can_bus

DBC = Path(__file__).with_name("car.dbc")


@pytest.fixture
def wire(monkeypatch):
    """The car's end of one of python-can's virtual buses."""
    monkeypatch.setattr(can_bus, "INTERFACE", "virtual")
    with can.Bus(str(uuid.uuid4()), "virtual") as end:
        yield end


@pytest.fixture
def pins(monkeypatch):
    """The voltages of a chip's lines. One that is absent cannot be used."""
    high = {}

    def request_lines(path, config, consumer):
        [(line, settings)] = config.items()

        def level():
            if path != "/dev/gpiochip0" or line not in high:
                raise OSError(errno.ENODEV, "No such device")
            return Value(high[line] != settings.active_low)

        def drive(_, value):
            assert level() is not None and settings.direction == Direction.OUTPUT
            high[line] = (value == Value.ACTIVE) != settings.active_low

        return nullcontext(SimpleNamespace(get_value=lambda _: level(), set_value=drive))

    monkeypatch.setattr(gpiod, "request_lines", request_lines)
    return high


@pytest.fixture
def config(tmp_path, wire):
    def write(*lines, dbc=DBC):
        usual = [f'link_can = "{wire.channel_id}"', f'link_dbc = "{dbc}"']
        (tmp_path / "settings.toml").write_text("\n".join([*lines, *usual]))
        return tmp_path / "settings.toml"

    return write

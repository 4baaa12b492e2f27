"""GPIO lines, through libgpiod."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import gpiod
from gpiod.line import Bias, Direction, Value

from vehicle.link.ports import Port, Read, Write, as_os_error
from vehicle.wires import GpioInput, GpioLine, GpioOutput

_BIAS = {None: Bias.AS_IS, "up": Bias.PULL_UP, "down": Bias.PULL_DOWN}


def input_port(wire: GpioInput) -> Port[Read]:
    @contextmanager
    def opened() -> Iterator[Read]:
        with _request(wire.gpio, Direction.INPUT, _BIAS[wire.pull]) as request:
            yield lambda: [request.get_value(wire.gpio.line) == Value.ACTIVE]

    return Port(_name(wire.gpio), opened)


def output_port(wire: GpioOutput) -> Port[Write]:
    @contextmanager
    def opened() -> Iterator[Write]:
        with _request(wire.gpio, Direction.OUTPUT, Bias.AS_IS) as request:
            yield lambda focus, _: request.set_value(
                wire.gpio.line, Value.ACTIVE if focus in wire.when else Value.INACTIVE
            )

    return Port(_name(wire.gpio), opened)


def _name(gpio: GpioLine) -> str:
    return f"line {gpio.line} of {gpio.chip}"


def _request(gpio: GpioLine, direction: Direction, bias: Bias) -> gpiod.LineRequest:
    """An output begins inactive."""
    settings = gpiod.LineSettings(direction=direction, bias=bias, active_low=gpio.active_low)
    with as_os_error(ValueError):  # the chip has no line of that number
        return gpiod.request_lines(
            str(Path("/dev", gpio.chip)), {gpio.line: settings}, consumer="dabwarn"
        )

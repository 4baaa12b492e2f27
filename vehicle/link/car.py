"""The car's end of the link: the inputs and the output that the settings name."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from vehicle import wires
from vehicle.link.debounce import Debounced
from vehicle.link.ports import Port, Read, Write
from vehicle.settings import Settings

if TYPE_CHECKING:
    from cantools.database.can import Database

    from vehicle.link.dbc import CanSignal

_GPIO_TIMEOUT = 0.5  # seconds; a line is silent only while it cannot be read


@dataclass
class Input:
    name: str
    port: Port[Read]
    level: Debounced

    def poll(self, now: float) -> None:
        readings: list[bool] = []
        self.port.use(lambda read: readings.extend(read()), now)
        self.level.update(readings, now)

    @property
    def fault(self) -> str | None:
        return self.port.fault or (f"{self.name} is silent" if self.level.silent else None)


class Car:
    """Raises ValueError for a fault in the settings or the DBC file. It opens no device yet."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        occupied, other, focus = (
            settings.link_occupied,
            settings.link_other_source,
            settings.link_audio_focus,
        )
        if not (occupied or other or focus):
            raise ValueError(f"nothing to link: set {', or '.join(wires.KEYS)}")
        # To take a car for empty in error would silence a warning. To take the other source for
        # stopped would start the radio whenever the bus goes to sleep.
        self._occupied = self._input("link_occupied", occupied, True) if occupied else None
        self._other = self._input("link_other_source", other, None) if other else None
        self._inputs = [one for one in (self._occupied, self._other) if one]
        self._output = self._output_port(focus) if focus else None

    def poll(self, focus: str, now: float) -> None:
        if self._output:
            self._output.use(lambda write: write(focus, now), now)
        for one in self._inputs:
            one.poll(now)

    @property
    def calls(self) -> dict[str, bool]:
        """What the receiver should know: its methods, and their arguments."""
        calls = {"SetOccupied": bool(self._occupied.level.value)} if self._occupied else {}
        if self._other and self._other.level.value is not None:
            calls["SetSourceActive"] = not self._other.level.value
        return calls

    @property
    def faults(self) -> list[str]:
        return [one.fault for one in (*self._inputs, self._output) if one and one.fault]

    def close(self, now: float) -> None:
        self.poll("none", now)
        for port in (self._output, *(one.port for one in self._inputs)):
            if port:
                port.close()

    # Each library is imported only if the settings need it.

    def _input(self, name: str, wire: wires.Input, when_silent: bool | None) -> Input:
        if isinstance(wire, wires.GpioInput):
            from vehicle.link import gpio

            port, timeout = gpio.input_port(wire), _GPIO_TIMEOUT
        else:
            from vehicle.link import can_bus

            port = can_bus.input_port(wire, self._signal(wire.signal), self._settings.link_can)
            timeout = wire.timeout
        return Input(name, port, Debounced(wire.debounce, timeout, when_silent))

    def _output_port(self, wire: wires.Output) -> Port[Write]:
        if isinstance(wire, wires.GpioOutput):
            from vehicle.link import gpio

            return gpio.output_port(wire)
        from vehicle.link import can_bus

        return can_bus.output_port(wire, self._signal(wire.signal), self._settings.link_can)

    def _signal(self, name: str) -> "CanSignal":
        from vehicle.link.dbc import CanSignal

        return CanSignal.named(self._database, name)

    @cached_property
    def _database(self) -> "Database":
        from vehicle.link import dbc

        if not self._settings.link_dbc:
            raise ValueError("a CAN signal needs link_dbc, the DBC file that describes it")
        return dbc.load(Path(self._settings.link_dbc).expanduser())

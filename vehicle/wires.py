"""The settings of `dabwarn link`: which CAN signal or GPIO line carries what."""

from dataclasses import dataclass

from vehicle.toml_file import Table

FOCUSES = ("none", "programme", "announcement", "alert")
KEYS = ("link_occupied", "link_other_source", "link_audio_focus")

Value = float | str  # a signal's number, or the name that the DBC file gives it


@dataclass(frozen=True)
class GpioLine:
    chip: str
    line: int | str  # its number on the chip, or its name
    active_low: bool = False


@dataclass(frozen=True)
class GpioInput:
    gpio: GpioLine
    pull: str | None
    debounce: float


@dataclass(frozen=True)
class CanInput:
    signal: str
    values: tuple[Value, ...]
    unless: bool  # the values mean no, and any other means yes
    timeout: float
    debounce: float


@dataclass(frozen=True)
class GpioOutput:
    gpio: GpioLine
    when: tuple[str, ...]


@dataclass(frozen=True)
class CanOutput:
    signal: str
    values: tuple[Value, ...]  # in the order of FOCUSES


Input = GpioInput | CanInput
Output = GpioOutput | CanOutput


def read(settings: Table, key: str) -> Input | Output:
    """One of KEYS."""
    table = settings.table(key)
    if ("gpio" in table) == ("signal" in table):
        settings.fail(key, f"{key} needs either gpio = LINE or signal = NAME")
    return _output(table) if key == "link_audio_focus" else _input(table, key)


def _input(table: Table, key: str) -> Input:
    debounce = _seconds(table, "debounce", 2)
    if "gpio" in table:
        table.allow("gpio", "chip", "active_low", "pull", "debounce")
        pull = table.choice("pull", ("up", "down")) if "pull" in table else None
        return GpioInput(_line(table), pull, debounce)
    # "Error" or "not available" must count as occupied, so it is the empty car that is described.
    if key == "link_occupied" and "when" in table:
        table.fail("when", "write unless = [...], with the values that mean an empty car")
    word = "unless" if key == "link_occupied" or "unless" in table else "when"
    table.allow("signal", word, "timeout", "debounce")
    signal, values = table.require("signal", str), table.parse(word, _values)
    return CanInput(signal, values, word == "unless", _seconds(table, "timeout", 3), debounce)


def _output(table: Table) -> Output:
    if "gpio" in table:
        table.allow("gpio", "chip", "active_low", "when")
        when = table.parse("when", _focuses) if "when" in table else ("alert", "announcement")
        return GpioOutput(_line(table), when)
    table.allow("signal", *FOCUSES)
    values: dict[str, Value] = {"none": 0, "programme": 1, "alert": 2}
    values |= {name: table.parse(name, _value) for name in FOCUSES if name in table}
    values.setdefault("announcement", values["programme"])
    return CanOutput(table.require("signal", str), tuple(values[name] for name in FOCUSES))


def _line(table: Table) -> GpioLine:
    chip, active_low = table.get("chip", str, "gpiochip0"), table.get("active_low", bool, False)
    return GpioLine(chip, table.parse("gpio", _number_or_name), active_low)


def _number_or_name(value: object) -> int | str:
    if isinstance(value, str) or (type(value) is int and value >= 0):
        return value
    raise ValueError(f"write the line's number, or its name in quotes, not {value!r}")


def _seconds(table: Table, key: str, default: float) -> float:
    seconds = table.get(key, float, default)
    if not 0.1 <= seconds <= 600:
        table.fail(key, f"{key} must be from 0.1 to 600 seconds, not {seconds:g}")
    return seconds


def _value(value: object) -> Value:
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise ValueError(f"write a number, or a name from the DBC file in quotes, not {value!r}")
    return value


def _values(given: object) -> tuple[Value, ...]:
    if given == []:
        raise ValueError("name at least one value")
    return tuple(map(_value, given if isinstance(given, list) else [given]))


def _focuses(given: object) -> tuple[str, ...]:
    names = tuple(map(str, _values(given)))
    if "alert" not in names or not {*names} <= {"alert", "announcement", "programme"}:
        raise ValueError(f'write ["alert"], or add "announcement" or "programme", not {given!r}')
    # An announcement stands in for the programme, so the amplifier must not sleep through it.
    return (*names, "announcement") if "programme" in names else names

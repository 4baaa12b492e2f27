"""One signal of a DBC file, through cantools: what a frame says of it, and a frame that says so."""

import logging
from dataclasses import dataclass
from pathlib import Path
from textwrap import shorten

from cantools.database import DecodeError, EncodeError
from cantools.database.can import Database, Message, Signal

from vehicle.text import suggestion
from vehicle.wires import Value

LONGEST = 20_000_000  # characters


def load(path: Path) -> Database:
    # Many are in a Windows code page. That spoils only the odd letter of a comment or a name.
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        text = file.read(LONGEST + 1)
    if len(text) > LONGEST:
        raise ValueError(f"{path}: too long; the limit is {LONGEST:,} characters")
    logging.getLogger("cantools").setLevel(logging.ERROR)
    database = Database(strict=False)  # a flaw in a message that we never use does not matter
    try:
        database.add_dbc_string(text)
    except Exception as error:  # cantools lets many kinds through
        raise ValueError(f"{path}: not a DBC file in UTF-8: {str(error)[:120]}") from None
    return database


@dataclass(frozen=True)
class CanSignal:
    message: Message
    signal: Signal

    @classmethod
    def named(cls, database: Database, name: str) -> "CanSignal":
        """By Message.Signal, or by the signal's name alone if only one message has it."""
        known = {f"{m.name}.{s.name}": cls(m, s) for m in database.messages for s in m.signals}
        found = [full for full, one in known.items() if name in (full, one.signal.name)]
        if not found:
            hint = shorten(suggestion(name, known), 200, placeholder=" ...")
            raise ValueError(f"the DBC file has no signal {name!r}; {hint}")
        if len(found) > 1:
            raise ValueError(f"several messages have {name!r}; write one of {', '.join(found)}")
        return known[found[0]]

    def __str__(self) -> str:
        return f"{self.message.name}.{self.signal.name}"

    def raw(self, value: Value) -> float:
        """As it stands in a frame."""
        signal = self.signal
        if isinstance(value, str):
            names = {str(name): number for number, name in (signal.choices or {}).items()}
            if value not in names:
                hint = suggestion(value, names) if names else "write a number"
                raise ValueError(f"{self} has no value {value!r}; {hint}")
            return float(names[value])
        raw = (value - signal.offset) / signal.scale
        lowest = -(2 ** (signal.length - 1)) if signal.is_signed else 0
        if not lowest <= raw < lowest + 2**signal.length or abs(raw - round(raw)) > 1e-6:
            raise ValueError(f"{self} cannot have the value {value}")
        return float(round(raw))

    def read(self, data: bytes) -> float | None:
        """The raw value. None if the frame is too short, or multiplexed to other signals."""
        try:
            values = self.message.decode_simple(data, decode_choices=False, scaling=False)
        except DecodeError:
            return None
        raw = values.get(self.signal.name)
        return raw if isinstance(raw, int | float) else None

    def frame(self, value: Value) -> bytes:
        """The message's other signals have their start values."""
        values = {one.name: one.raw_initial or 0 for one in self.message.signals}
        if self.signal.multiplexer_signal and self.signal.multiplexer_ids:
            values[self.signal.multiplexer_signal] = self.signal.multiplexer_ids[0]
        values[self.signal.name] = self.raw(value)
        try:
            return bytes(self.message.encode(values, scaling=False, strict=False))
        except (EncodeError, OverflowError) as error:
            raise ValueError(f"{self.message.name} cannot be sent: {error}") from None

"""TOML files that people write: each fault is named with its line."""

import math
import re
import sys
import tomllib
import unicodedata
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from vehicle.text import suggestion

T = TypeVar("T")
D = TypeVar("D")

LONGEST = 1_000_000  # characters
DEEPEST = 20  # lists and tables within one another

_KINDS = {
    str: "text in quotes",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    list: "a list in square brackets",
    dict: "a table",
}


class Table:
    """One table of a file. Every accessor raises ValueError naming the file and the line."""

    def __init__(self, path: Path, lines: list[str], values: dict[str, Any], first: int) -> None:
        self._path, self._lines, self._values, self._first = path, lines, values, first

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def fail(self, key: str | None, problem: str) -> NoReturn:
        line = self._first if key is None else self._line_of(key)
        raise ValueError(f"{self._path}, line {line + 1}: {problem}")

    def allow(self, *keys: str) -> None:
        """Refuse any other key."""
        for key in self._values:
            if key not in keys:
                self.fail(key, f"unknown key {key!r}; {suggestion(key, keys)}")

    def require(self, key: str, kind: type[T]) -> T:
        if key not in self._values:
            self.fail(None, f"{key!r} is missing")
        value = self._values[key]
        if kind is float and type(value) is int and abs(value) < sys.float_info.max:
            value = float(value)
        if type(value) is not kind or (isinstance(value, float) and not math.isfinite(value)):
            self.fail(key, f"{key} must be {_KINDS.get(kind, kind.__name__)}, not {value!r}")
        return value

    def get(self, key: str, kind: type[T], default: D) -> T | D:
        return self.require(key, kind) if key in self._values else default

    def parse(self, key: str, parser: Callable[[Any], T]) -> T:
        """Pass the value, of any type, to a function that refuses by ValueError."""
        if key not in self._values:
            self.fail(None, f"{key!r} is missing")
        try:
            return parser(self._values[key])
        except ValueError as error:
            self.fail(key, f"{key}: {error}")

    def choice(self, key: str, choices: Iterable[str]) -> str:
        value, valid = self.require(key, str), list(choices)
        if value not in valid:
            self.fail(key, f"{key} cannot be {value!r}; {suggestion(value, valid)}")
        return value

    def table(self, key: str) -> "Table":
        return Table(self._path, self._lines, self.get(key, dict, {}), self._line_of(key))

    def tables(self, key: str) -> list["Table"]:
        """The entries of an array of tables."""
        found: list[Table] = []
        line = self._line_of(key)
        header = re.compile(rf"\s*\[\[(.*\.)?\s*{re.escape(key)}\s*\]\]")
        starts = [n for n in range(line, len(self._lines)) if header.match(self._lines[n])]
        for index, entry in enumerate(self.get(key, list, [])):
            if not isinstance(entry, dict):
                self.fail(key, f"each entry of {key} must be a table, not {entry!r}")
            first = starts[index] if index < len(starts) else line
            found.append(Table(self._path, self._lines, entry, first))
        return found

    def _line_of(self, key: str) -> int:
        # tomllib keeps no positions, so find the key's first mention from this table on.
        name = rf"[\"']?{re.escape(key)}[\"']?"
        mention = re.compile(rf"^[^#]*(?<![\w-]){name}\s*=|^\s*(\[.*)?(?<![\w-]){name}\s*[\].]")
        lines = range(self._first, len(self._lines))
        return next((n for n in lines if mention.search(self._lines[n])), self._first)


def load(path: Path) -> Table:
    try:
        with path.open(encoding="utf-8-sig") as file:
            text = file.read(LONGEST + 1)
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise ValueError(f"{path}, line {line}: this is not UTF-8; save it as UTF-8") from None
    if len(text) > LONGEST:
        raise ValueError(f"{path}: too long; the limit is {LONGEST:,} characters")
    lines = text.split("\n")
    too_deep = ValueError(f"{path}: nested too deeply; the limit is {DEEPEST} levels")
    try:
        values = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise ValueError(f"{path}: not valid TOML: {error}{_lookalike(error, lines)}") from None
    if _deeper_than(DEEPEST, values):
        raise too_deep
    return Table(path, lines, values, 0)


def _deeper_than(levels: int, value: object) -> bool:
    if not isinstance(value, dict | list):
        return False
    within = value.values() if isinstance(value, dict) else value
    return levels < 0 or any(_deeper_than(levels - 1, each) for each in within)


def _lookalike(error: ValueError, lines: list[str]) -> str:
    """Text pasted from a web page or a word processor looks right, and is not."""
    if place := re.search(r"line (\d+), column (\d+)", str(error)):
        found = lines[int(place[1]) - 1][int(place[2]) - 1 :][:1]
        if found and not found.isascii():
            return f"; retype the {unicodedata.name(found, 'character').lower()} there"
    return ""

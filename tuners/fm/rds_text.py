"""Text that RDS sends in segments: PS, RadioText, and the emergency message of BT.1774."""

import re
from collections import deque

from tuners.charsets import EBU_LATIN, decode_text
from tuners.fm.facts import EmergencyText

# EN 50067 figure E.1, from DAB's table, which has since given these places to other letters.
_DIFFERENCES = {
    0x24: "¤",
    0x5C: "\\]―_‖",
    0x7B: "{|}¯ ",
    0x8F: "Ĳ",
    0x9F: "ĳªα©‰Ğěňőπ€£$←↑→↓º¹²³±İńűµ¿÷°¼½¾§",
    0xFF: " ",
}
CHARACTERS = {byte: decode_text(bytes([byte]), EBU_LATIN) or " " for byte in range(0x20, 0x100)}
for _first, _row in _DIFFERENCES.items():
    CHARACTERS.update(enumerate(_row, _first))

END_OF_TEXT = b"\r"
_LONGEST = 64
_TEXT = re.compile(rb"\x02([^\x02\x03]*)\x03\x40")


def decode(data: bytes) -> str:
    return "".join(CHARACTERS.get(byte, " " * (byte == 0x0A)) for byte in data).strip()


class Segments:
    """A text being gathered. A changed segment begins a new one, so that two never mix."""

    def __init__(self) -> None:
        self._parts: dict[int, bytes] = {}
        self._doubted: dict[int, bytes] = {}

    def put(self, address: int, word: int | None, corrected: bool) -> None:
        """Take two characters. From a group that needed correction they must come twice."""
        if word is None or self._parts.get(address) == (part := word.to_bytes(2)):
            return
        if corrected and self._doubted.get(address) != part:
            self._doubted[address] = part
            return
        if address in self._parts:
            self._parts, self._doubted = {}, {}
        self._parts[address] = part

    def __len__(self) -> int:
        return 2 * len(self._parts)

    def beginning(self) -> bytes:
        """Up to the first segment that is missing."""
        parts: list[bytes] = []
        while len(parts) in self._parts:
            parts.append(self._parts[len(parts)])
        return b"".join(parts)


class RadioText:
    """Groups 2A and 2B (clause 3.1.5.3)."""

    def __init__(self) -> None:
        self._segments = Segments()
        self._flags: int | None = None
        self._highest = self._rounds = 0
        self._passes: deque[bytes] = deque(maxlen=4)  # what had come when the flag last flipped

    def put(
        self, b: int, c: int | None, d: int | None, corrected: bool
    ) -> str | EmergencyText | None:
        """Return the message if it is now whole."""
        ended = None
        if (flags := b & 0x810) != self._flags:  # the version, and the A/B flag
            if corrected:
                return None
            ended = self._end_pass()
            self._segments, self._flags, self._highest, self._rounds = Segments(), flags, 0, 0
        words = (d,) if b & 0x800 else (c, d)
        address, before = b & 15, len(self._segments)
        for index, word in enumerate(words):
            self._segments.put(address * len(words) + index, word, corrected)
        if len(self._segments) != before or address > self._highest:
            self._highest, self._rounds = max(self._highest, address), 0
        self._rounds += address == 0
        # Many stations send no end mark: their text is whole once it goes round unchanged.
        whole = self._is_gapless() and (self._highest == 15 or self._rounds >= 2)
        message = _message(self._segments.beginning(), whole)
        return ended if message is None else message

    def part(self, start: int, length: int) -> str | None:
        """Some characters of the text that is being sent, if they have come."""
        text, ended, _ = self._segments.beginning().partition(END_OF_TEXT)
        known = ended or start + length <= len(text) or len(text) == _LONGEST
        return decode(text[start : start + length]) if known else None

    def _is_gapless(self) -> bool:
        size = 2 if (self._flags or 0) & 0x800 else 4
        return len(self._segments.beginning()) == (self._highest + 1) * size

    def _end_pass(self) -> str | EmergencyText | None:
        """Some flip the flag at every pass, so that their text never goes round.

        A flip may also cut a text short, so a pass is whole only if an earlier one was the same.
        """
        if not self._is_gapless():
            return None
        data = self._segments.beginning()
        repeated = data in self._passes
        self._passes.append(data)
        return _message(data, True) if repeated else None


def _message(data: bytes, whole: bool) -> str | EmergencyText | None:
    if emergency := parse_emergency(data, whole):
        return emergency
    if data.startswith(b"\x24") and not whole:  # in an emergency header, 0x0D ends nothing
        return None
    return decode(data.partition(END_OF_TEXT)[0]) if whole or END_OF_TEXT in data else None


def parse_emergency(data: bytes, whole: bool = True) -> EmergencyText | None:
    """BT.1774 annex 1 table 1; or annex 2 table 8, whose header has fields of any size."""
    if len(data) < 8 or data[0] != 0x24:
        return None
    at = 10 + 4 * data[7]  # where table 1 has the text begin; its header may hold any byte
    if match := _TEXT.match(data, at):
        areas = tuple(data[start : start + 4] for start in range(8, at - 2, 4))
        fields = data[1:6], data[6], areas, data[at - 2], data[at - 1]
        return EmergencyText(decode(match[1]), data[: match.end()], data[1:at], *fields)
    undecided = not whole and at < _LONGEST and data[at : at + 1] in (b"", b"\x02")
    if undecided or not (match := _TEXT.search(data, 5)):
        return None
    return EmergencyText(decode(match[1]), data[: match.end()], data[1 : match.start()])

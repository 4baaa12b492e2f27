"""The dynamic label (EN 300 401 clause 7.4.5.2), and its DL Plus tags (TS 102 980 clause 7)."""

from tuners.charsets import UCS2, UTF8, decode_text
from tuners.common.content import NO_LABEL, DynamicLabel
from tuners.common.item import Item

_TOGGLE, _FIRST, _LAST, _COMMAND = 0x80, 0x40, 0x20, 0x10
_CLEAR_DISPLAY, _DL_PLUS = 1, 2


def segment_size(start: bytes) -> int:
    """The bytes in a segment that begins so, with its CRC."""
    if not start[0] & _COMMAND:
        return 5 + (start[0] & 15)
    return 5 + (start[1] & 15) if start[0] & 15 == _DL_PLUS else 4


class _Segments:
    """A text or a command being gathered: up to eight segments of 16 bytes."""

    def __init__(self) -> None:
        self._parts: dict[int, bytes] = {}
        self._toggle = 0

    def push(self, segment: bytes) -> bytes | None:
        """Once it is whole, return the first segment's two bytes of header and all the data."""
        number = 0 if segment[0] & _FIRST else segment[1] >> 4 & 7
        # A segment that differs shows a new text too: two changes may have gone by unheard.
        if segment[0] & _TOGGLE != self._toggle or self._parts.get(number, segment) != segment:
            self._parts.clear()
        self._toggle = segment[0] & _TOGGLE
        self._parts[number] = segment
        whole = b""
        for index in range(8):
            if not (part := self._parts.get(index)):
                break
            whole += part[2:] if index else part
            if part[0] & _LAST:
                self._parts.clear()
                return whole
        return None


class LabelAssembler:
    def __init__(self) -> None:
        self._texts, self._commands = _Segments(), _Segments()
        self._message: bytes | None = None  # with its header; None while a new one is on its way
        self._item = Item()
        self._shown = NO_LABEL

    def push(self, segment: bytes) -> DynamicLabel | None:
        """Take a segment without its CRC. Return the label if it has changed."""
        if not segment[0] & _COMMAND:
            if self._message and (segment[0] ^ self._message[0]) & _TOGGLE:
                self._message = None
            if message := self._texts.push(segment):
                self._message = message
                return self._show(decode_text(message[2:], message[1] >> 4))
        elif segment[0] & 15 == _CLEAR_DISPLAY:
            self._texts, self._message = _Segments(), None
            return self._show("")
        elif segment[0] & 15 == _DL_PLUS and (command := self._commands.push(segment)):
            self._hear_tags(command)
            return self._show(self._shown.text)
        return None

    def _hear_tags(self, command: bytes) -> None:
        link, flags, tags = command[1] & _TOGGLE, command[2], command[3:]
        if flags >> 4:  # another command than that for tags
            return
        tagged = {}
        if self._message and self._message[0] & _TOGGLE == link:
            for at in range(0, 3 * min((flags & 3) + 1, len(tags) // 3), 3):
                kind, start, more = (byte & 0x7F for byte in tags[at : at + 3])
                tagged[kind] = _characters(self._message, start, start + 1 + more)
        self._item.hear(bool(flags & 8), bool(flags & 4), tagged)

    def _show(self, text: str) -> DynamicLabel | None:
        before, self._shown = self._shown, DynamicLabel(text, self._item.artist, self._item.title)
        return None if self._shown == before else self._shown


def _characters(message: bytes, start: int, stop: int) -> str:
    """Tags count characters as they are sent: spaces and control codes too, and not bytes."""
    data, charset = message[2:], message[1] >> 4
    if charset == UTF8:
        return decode_text(data.decode(errors="replace")[start:stop].encode(), charset)
    width = 2 if charset == UCS2 else 1
    return decode_text(data[width * start : width * stop], charset)

"""A recording's bytes by position, from a plain file or a named pipe."""

import os
import stat
from pathlib import Path

from tuners.errors import InputError

_PIPE_CHUNK = 1 << 20
_BLOCK = 2048
_PIPE_PATIENCE = 4 << 20  # bytes of silence at its start, which must all be held


class ByteFile:
    """A pipe goes forwards only: it keeps the last `keep` bytes before what was last asked for."""

    def __init__(self, path: Path, keep: int = 1 << 18) -> None:
        self.path = path
        try:
            self._file = path.open("rb", buffering=0)
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        status = os.fstat(self._file.fileno())
        self.seekable = stat.S_ISREG(status.st_mode)
        self.size: int | None = status.st_size if self.seekable else None  # None: not yet known
        if self.size == 0:
            self.close()
            raise InputError(f"{path}: the file is empty")
        self._keep = keep
        self._held = bytearray()
        self._held_from = 0

    @classmethod
    def of(cls, source: "Path | ByteFile") -> "ByteFile":
        return source if isinstance(source, ByteFile) else cls(source)

    def read(self, position: int, count: int) -> bytes:
        """Short only at the end, or empty for a part of a pipe that has gone by."""
        if self.seekable:
            return os.pread(self._file.fileno(), count, position)
        return self._from_pipe(position, count, position - self._keep)

    def peek(self, position: int, count: int) -> bytes:
        """The same, but a pipe lets nothing go by."""
        return self.read(position, count) if self.seekable else self._from_pipe(position, count, 0)

    def _from_pipe(self, position: int, count: int, keep_from: int) -> bytes:
        while True:
            spent = min(len(self._held), max(0, keep_from - self._held_from))
            del self._held[:spent]
            self._held_from += spent
            missing = position + count - self._held_from - len(self._held)
            if missing <= 0 or self.size is not None:
                break
            chunk = self._file.read(min(missing, _PIPE_CHUNK))
            self._held += chunk
            if not chunk:
                self.size = self._held_from + len(self._held)
        start = position - self._held_from
        return bytes(memoryview(self._held)[start : start + count]) if start >= 0 else b""

    def first_change(self, position: int = 0) -> int | None:
        """Roughly where the content begins, after any stretches of one byte over and over.

        None if it never does, or not soon on a pipe. All ones, ETI's "off air", may last for hours.
        """
        while block := self.peek(position, _BLOCK):
            if block.count(block[0]) < len(block):
                return position
            position += _BLOCK
            if not self.seekable and (block[0] == 0xFF or position > _PIPE_PATIENCE):
                break
        return None

    def close(self) -> None:
        self._file.close()

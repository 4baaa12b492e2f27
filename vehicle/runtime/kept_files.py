"""The sound and slides of the kept warnings on disk, as a mirror of those in the core's memory.

`ID.sound` is a row of chunks, and is only added to: a mark, a length, a CRC-32, and a MessagePack
list of pieces. So each byte is written once, and a power cut or a bad block loses only its own
chunk. `ID.png` or `ID.jpg` is the slide. What became of each warning is in the state.
"""

import os
import re
import struct
import zlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal, NamedTuple

import msgspec

from tuners.common.content import Slide
from vehicle.core.kept.record import Media
from vehicle.core.kept.shelf import MOST_BYTES
from vehicle.core.kept.tape import media_of
from vehicle.runtime.disk_queue import RETRY, DiskQueue
from vehicle.runtime.private_files import make_folder

FOLDER = "warnings"
_MARK = b"dwS1"
_HEAD = struct.Struct("<4sII")
_NAME = re.compile(r"([0-9]+)\.(sound|png|jpg|part)")
_KINDS: tuple[Literal["png", "jpg"], ...] = ("png", "jpg")
_WHILE_GROWING = 2.0  # seconds between writes, and so the most that a power cut loses
_MOST_PIECES = 128  # in a chunk, so that a full disk is not offered megabytes again and again


class _Wanted(NamedTuple):
    media: Media
    pieces: int
    slide: Slide | None


@dataclass
class _OnDisk:
    media: Media
    pieces: int = 0
    end: int = 0  # of the last whole chunk
    slide: Slide | None = None
    shown: Slide | None = None


class KeptFiles:
    """With no `state`, nothing is stored. `shown` is where an HMI can read slides, if not there."""

    def __init__(self, state: Path | None, shown: Path | None = None) -> None:
        self._folder = state and state.absolute() / FOLDER
        self._shown = shown and shown.absolute()
        self._on_disk: dict[str, _OnDisk] = {}  # the disk's thread owns this from here on
        self.damaged: set[str] = set()
        for name in {name for name, _ in _files(self._folder)}:
            self._load(name)
        self._paths: dict[Slide, str] = {}
        self._seen: dict[str, _Wanted] | None = None
        self._ordered: dict[str, _Wanted] | None = None
        self._ordered_at = 0.0
        self._disk = DiskQueue("kept warnings")

    @property
    def media(self) -> dict[str, Media]:
        """What was found at the start. Ask before the first `keep`."""
        return {name: each.media for name, each in self._on_disk.items()}

    @property
    def fault(self) -> str | None:
        return self._disk.fault

    def slide_path(self, slide: Slide) -> str | None:
        """None until it is written."""
        return self._paths.get(slide)

    def keep(self, media: Mapping[str, Media], now: float, last: bool = False) -> None:
        wanted = {name: _Wanted(each, len(each.pieces), each.slide) for name, each in media.items()}
        settled, self._seen = wanted == self._seen, wanted
        waited = now - self._ordered_at
        if self.fault:
            due = waited >= RETRY
        else:
            due = wanted != self._ordered and (settled or waited >= _WHILE_GROWING)
        if due or last:
            self._ordered, self._ordered_at = wanted, now
            self._disk.put(partial(self._mirror, wanted))

    def close(self) -> None:
        self._disk.close()

    def _load(self, name: str) -> None:
        assert self._folder
        pieces: list[bytes] = []
        end, slide = 0, None
        try:
            pieces, end, whole = _read_sound(self._folder / f"{name}.sound")
        except OSError as error:
            whole = isinstance(error, FileNotFoundError)
        for kind in _KINDS:
            with suppress(OSError):
                slide = Slide(_read(self._folder / f"{name}.{kind}"), kind)
        if not whole:
            self.damaged.add(name)
        self._on_disk[name] = _OnDisk(media_of(pieces, slide), len(pieces), end, slide)

    def _mirror(self, wanted: Mapping[str, _Wanted]) -> None:
        """It may fail at any step, and is then done again."""
        self._on_disk = {
            name: had if (had := self._on_disk.get(name)) and had.media is media else _OnDisk(media)
            for name, (media, _, _) in wanted.items()
        }
        for name, path in [*_files(self._folder), *_files(self._shown)]:
            had = self._on_disk.get(name)
            if not had or path.suffix == ".part" or not (had.end or had.slide or had.shown):
                path.unlink()  # first, to make room
        if shown := self._shown:
            for name, (_, _, slide) in wanted.items():
                if slide and slide != self._on_disk[name].shown:
                    shown.mkdir(parents=True, exist_ok=True)
                    _write_slide(shown, name, slide, 0o666)
                    self._on_disk[name].shown = slide
        try:
            for name, each in wanted.items():
                self._store(name, each, self._on_disk[name])
        finally:
            self._paths = {
                slide: f"{shown or self._folder}/{name}.{slide.kind}"
                for name, had in self._on_disk.items()
                if (slide := had.shown if shown else had.slide)
            }

    def _store(self, name: str, wanted: _Wanted, had: _OnDisk) -> None:
        if self._folder is None or (wanted.pieces, wanted.slide) == (had.pieces, had.slide):
            return
        make_folder(self._folder)
        while new := wanted.media.pieces[had.pieces : wanted.pieces][:_MOST_PIECES]:
            had.end = _append(self._folder / f"{name}.sound", had.end, new)
            had.pieces += len(new)
        if wanted.slide and wanted.slide != had.slide:
            _write_slide(self._folder, name, wanted.slide, 0o600)
            had.slide = wanted.slide


def _files(folder: Path | None) -> list[tuple[str, Path]]:
    """Ours, each with its warning's id."""
    with suppress(OSError):
        paths = folder.iterdir() if folder else ()
        return [(ours[1], path) for path in paths if (ours := _NAME.fullmatch(path.name))]
    return []


def _read(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(min(path.stat().st_size, MOST_BYTES))


def _read_sound(path: Path) -> tuple[list[bytes], int, bool]:
    """The pieces, where the last whole chunk ends, and whether nothing was lost."""
    data, pieces, end, whole = _read(path), [], 0, True
    at = data.find(_MARK)
    while 0 <= at <= len(data) - _HEAD.size:
        _, length, check = _HEAD.unpack_from(data, at)
        body = memoryview(data)[at + _HEAD.size :][:length]
        with suppress(msgspec.DecodeError):
            if len(body) == length and zlib.crc32(body) == check:
                pieces += msgspec.msgpack.decode(body, type=list[bytes])
                whole, end = whole and at == end, at + _HEAD.size + length
        at = data.find(_MARK, max(end, at + 1))
    return pieces, end, whole and end == len(data)


def _append(path: Path, end: int, pieces: list[bytes]) -> int:
    """Return the new end. What a failed write has left beyond the old one is dropped."""
    body = msgspec.msgpack.encode(pieces)
    path.touch(0o600)
    with path.open("ab") as file:
        file.truncate(end)
        file.write(_HEAD.pack(_MARK, len(body), zlib.crc32(body)) + body)
        file.flush()
        os.fsync(file.fileno())
    return end + _HEAD.size + len(body)


def _write_slide(folder: Path, name: str, slide: Slide, mode: int) -> None:
    part = folder / f"{name}.part"
    part.touch(mode)
    with part.open("wb") as file:
        file.write(slide.data)
        file.flush()
        os.fsync(file.fileno())
    part.replace(part.with_suffix(f".{slide.kind}"))
    for kind in set(_KINDS) - {slide.kind}:
        part.with_suffix(f".{kind}").unlink(missing_ok=True)

import os
import random
from contextlib import closing
from pathlib import Path

import pytest

from tests.support.polling import until
from tuners.common.content import Slide
from vehicle.core.kept.tape import SAMPLES, media_of
from vehicle.runtime import kept_files
from vehicle.runtime.kept_files import KeptFiles

PIECES = [SAMPLES + random.Random(n).randbytes(60) + b"dwS1" for n in range(6)]
PNG, JPG = Slide(b"a map", "png"), Slide(b"another", "jpg")


def stored(state):
    with closing(KeptFiles(state)) as files:
        return {name: (each.pieces, each.slide) for name, each in files.media.items()}


def keep(state, media):
    with closing(KeptFiles(state)) as files:
        files.keep(media(files.media), 0, last=True)
    assert files.fault is None


def grow(state, pieces):
    """A piece at a time, each in a run of its own."""
    for piece in pieces:

        def add(found, piece=piece):
            found.setdefault("1", media_of([], None)).pieces.append(piece)
            return found

        keep(state, add)
    return state / "warnings/1.sound"


def test_sound_and_slide_come_back_and_are_private(tmp_path):
    keep(tmp_path, lambda _: {"1": media_of(PIECES, PNG), "2": media_of([], JPG)})
    assert stored(tmp_path) == {"1": (PIECES, PNG), "2": ([], JPG)}
    assert {path.stat().st_mode & 0o777 for path in tmp_path.rglob("*")} == {0o700, 0o600}


def test_each_piece_is_written_once_and_at_most_every_two_seconds(tmp_path, monkeypatch):
    writes, append = [], kept_files._append
    monkeypatch.setattr(kept_files, "_append", lambda *a: writes.append(a[2]) or append(*a))
    media = media_of([], None)
    with closing(KeptFiles(tmp_path)) as files:
        for tick in range(60):
            media.pieces += [PIECES[tick % 6]] * (tick < 20)
            files.keep({"1": media}, tick / 4)
    assert [len(pieces) for pieces in writes] == [9, 8, 3]
    keep(tmp_path, lambda found: found)
    assert len(writes) == 3 and stored(tmp_path) == {"1": (media.pieces, None)}


def test_a_cut_at_any_byte_keeps_what_came_before_and_the_sound_can_go_on(tmp_path):
    path = grow(tmp_path, PIECES[:2])
    data = path.read_bytes()
    for size in range(len(data)):
        path.write_bytes(data[:size])
        whole, torn = divmod(size, len(data) // 2)
        with closing(KeptFiles(tmp_path)) as files:
            assert (files.media["1"].pieces, bool(files.damaged)) == (PIECES[:whole], torn > 0)
    grow(tmp_path, PIECES[2:3])
    assert stored(tmp_path) == {"1": ([PIECES[0], PIECES[2]], None)}


@pytest.mark.parametrize("offset", [0, 5, 9, 30])
def test_a_bad_byte_loses_only_its_own_chunk(tmp_path, offset):
    path = grow(tmp_path, PIECES[:3])
    data = bytearray(path.read_bytes())
    data[len(data) // 3 + offset] ^= 0xFF
    path.write_bytes(data)
    with closing(KeptFiles(tmp_path)) as files:
        assert (files.media["1"].pieces, files.damaged) == ([PIECES[0], PIECES[2]], {"1"})


def test_what_is_gone_is_deleted_and_an_id_that_is_used_again_inherits_nothing(tmp_path):
    keep(tmp_path, lambda _: {name: media_of(PIECES, PNG) for name in "123"})
    (tmp_path / "warnings/3.part").touch()
    (tmp_path / "warnings/notes.txt").touch()

    def change(found):
        found["3"].slide = JPG
        return {"2": media_of(PIECES[:1], None), "3": found["3"]}

    keep(tmp_path, change)
    assert stored(tmp_path) == {"2": (PIECES[:1], None), "3": (PIECES, JPG)}
    names = sorted(path.name for path in (tmp_path / "warnings").iterdir())
    assert names == ["2.sound", "3.jpg", "3.sound", "notes.txt"]


def test_after_a_full_disk_it_catches_up(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    media = {"1": media_of(PIECES * 50, PNG)}
    with closing(KeptFiles(tmp_path)) as files:
        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", full)
            files.keep(media, 2)
            until(lambda: files.fault)
        assert "No space" in files.fault
        files.keep(media, 40)
        until(lambda: not files.fault)
    assert stored(tmp_path) == {"1": (PIECES * 50, PNG)}


@pytest.mark.parametrize(("state", "shown"), [("state", None), ("state", "run"), (None, "run")])
def test_a_slide_has_a_path_for_as_long_as_it_is_kept(tmp_path, state, shown):
    with closing(KeptFiles(state and tmp_path / state, shown and tmp_path / shown)) as files:
        files.keep({"1": media_of([], PNG)}, 2)
        until(lambda: files.slide_path(PNG))
        path = Path(files.slide_path(PNG))
        assert path.read_bytes() == PNG.data and path.is_relative_to(tmp_path / (shown or state))
        files.keep({}, 4)
    assert files.slide_path(PNG) is None and list(tmp_path.rglob("*.png")) == []

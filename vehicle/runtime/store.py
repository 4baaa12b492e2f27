"""Memory in SQLite, written by a thread of its own: a slow or full disk must not hold the sound.

The ignition is a power cut, so each save is one transaction. Only the rows that differ are
written, because flash wears out. `PRAGMA user_version` is the format's version.
"""

import sqlite3
import threading
from contextlib import closing
from pathlib import Path

from vehicle.core.memory import Memory
from vehicle.runtime.private_files import make_folder
from vehicle.runtime.rows import Rows, from_rows, to_rows
from vehicle.runtime.worker import start_worker

FORMAT = 1
FILE_NAME = "state.sqlite3"
CORRUPT_NAME = "state.corrupt"
_RETRY = 5.0
_SCHEMA = """
CREATE TABLE IF NOT EXISTS memory (
    kind TEXT NOT NULL, name TEXT NOT NULL, value TEXT NOT NULL, PRIMARY KEY (kind, name)
) WITHOUT ROWID
"""


class Store:
    def __init__(self, folder: Path) -> None:
        self.path = folder / FILE_NAME
        self.fault: str | None = None
        self.memory = Memory()
        self._written: Rows = {}
        self.writable = True  # False: the folder holds what we cannot read, so leave it alone
        self._pending: Memory | None = None
        self._failed: Memory | None = None
        self._closing = False
        self._wake = threading.Condition()
        self._load()
        self._thread = start_worker("store", self._run)

    def save(self, memory: Memory) -> None:
        with self._wake:
            self._pending = memory
            self._wake.notify()

    @property
    def saved(self) -> bool:
        """After closing: whether all that was to be saved is on the disk."""
        return self.writable and not self._failed and not self._thread.is_alive()

    def close(self) -> None:
        with self._wake:
            self._closing = True
            self._wake.notify()
        self._thread.join(3.0)

    def _load(self) -> None:
        try:
            if not self.path.exists():
                return
            with closing(sqlite3.connect(self.path)) as database:
                (version,) = database.execute("PRAGMA user_version").fetchone()
                if version > FORMAT:
                    self.writable = False
                    self.fault = f"{self.path} is from a newer dabwarn; it is left untouched"
                    return
                if database.execute("PRAGMA quick_check").fetchone() != ("ok",):
                    raise ValueError("it fails SQLite's check")
                # Version 0 is a first write that was cut off.
                rows = database.execute("SELECT kind, name, value FROM memory") if version else ()
                self._written = {(kind, name): value for kind, name, value in rows}
            self.memory = from_rows(self._written)
        except (OSError, sqlite3.Error, ValueError, TypeError, KeyError, AttributeError) as error:
            self._written = {}
            if isinstance(error, OSError) or _is_passing(error):
                self.writable = False  # what we could not read, we must not overwrite
                self.fault = f"{self.path} cannot be read, so nothing is remembered: {error}"
            else:
                self._set_aside(error)

    def _set_aside(self, error: Exception) -> None:
        aside = self.path.with_name(CORRUPT_NAME)
        try:
            self.path.replace(aside)
            self.path.with_name(FILE_NAME + "-journal").unlink(missing_ok=True)
            self.fault = f"{self.path} was corrupt ({error}) and is set aside as {aside.name}"
        except OSError:
            self.writable = False
            self.fault = f"{self.path} is corrupt ({error}) and cannot be set aside"

    def _run(self) -> None:
        while True:
            with self._wake:
                self._wake.wait_for(
                    lambda: self._pending or self._closing, _RETRY if self._failed else None
                )
                memory, self._pending, closing_now = (
                    self._pending or self._failed,
                    None,
                    self._closing,
                )
            try:
                if memory and self.writable:
                    self._write(to_rows(memory))
                if self._failed:
                    self._failed = self.fault = None
            except Exception as error:  # whatever it is, the receiver goes on and we try again
                self._failed, self.fault = memory, f"{self.path} cannot be written: {error}"
            if closing_now:
                return

    def _write(self, rows: Rows) -> None:
        if rows == self._written:
            return
        make_folder(self.path.parent)
        self.path.touch(0o600)  # SQLite gives its journal the same mode
        with closing(sqlite3.connect(self.path, isolation_level=None)) as database:
            database.execute("PRAGMA synchronous = EXTRA")
            database.execute("BEGIN IMMEDIATE")
            if database.execute("PRAGMA user_version").fetchone() == (0,):
                database.execute(_SCHEMA)
                database.execute(f"PRAGMA user_version = {FORMAT}")
                self._written = {}
            gone = self._written.keys() - rows.keys()
            changed = [
                (*key, value) for key, value in rows.items() if self._written.get(key) != value
            ]
            database.executemany("DELETE FROM memory WHERE kind = ? AND name = ?", gone)
            database.executemany("INSERT OR REPLACE INTO memory VALUES (?, ?, ?)", changed)
            database.execute("COMMIT")
        self._written = rows


def _is_passing(error: Exception) -> bool:
    """Whether the trouble is with the disk or a lock, and not with what the file holds."""
    name = getattr(error, "sqlite_errorname", "")
    return name.startswith(tuple(f"SQLITE_{n}" for n in ("BUSY", "CANTOPEN", "IOERR", "READONLY")))

"""`campaign.sqlite`: every finished run, under a hash of all that determines it."""

import json
import sqlite3
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Self

import numpy as np

from fragilis.engines.runs import Outcome, Run
from fragilis.inputs.errors import InputError
from fragilis.inputs.saving import CannotWrite

FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"FRAG")
_SCHEMA = f"""
    BEGIN;
    CREATE TABLE runs (
        key TEXT NOT NULL UNIQUE, record TEXT NOT NULL, scale REAL NOT NULL, status TEXT NOT NULL,
        layout INTEGER NOT NULL, demands BLOB, message TEXT NOT NULL, seconds REAL NOT NULL, solver TEXT NOT NULL,
        checksum INTEGER NOT NULL
    );
    CREATE TABLE layouts (layout INTEGER PRIMARY KEY, names TEXT NOT NULL UNIQUE);
    PRAGMA application_id = {_APPLICATION_ID};
    PRAGMA user_version = {FORMAT_VERSION};
    COMMIT;
"""


def _checksum(key: str, status: str, demands: bytes | None) -> int:
    """SQLite checks its structure, not its content: a flipped bit would be a plausible wrong demand."""
    return zlib.crc32(f"{key} {status}".encode() + (demands or b""))


class Store:
    """The runs whose demands have these `names`. Without `create`, a missing file is an empty store."""

    def __init__(self, path: Path, names: Sequence[str], create: bool = True) -> None:
        self.path, self._names = path, json.dumps(list(names))
        absent = not create and not (path.exists() and path.stat().st_size)
        with self._guard():
            self._connection = sqlite3.connect(":memory:" if absent else path, timeout=30)
            try:
                self._check()
            except BaseException:
                self.close()
                raise

    def _check(self) -> None:
        def value(query: str) -> object:
            return self._connection.execute(query).fetchone()[0]

        if not value("SELECT count(*) FROM sqlite_master") and not value("PRAGMA user_version"):
            self._connection.executescript(_SCHEMA)
        version = int(str(value("PRAGMA user_version")))
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self.path}: written by a newer Fragilis (format {version}; this one reads up to {FORMAT_VERSION}). "
                "It was left as it is: upgrade Fragilis, or choose another --out"
            )
        if value("PRAGMA application_id") != _APPLICATION_ID or version < 1:
            raise sqlite3.DatabaseError("not a Fragilis store")
        if (verdict := value("PRAGMA quick_check(1)")) != "ok":
            raise sqlite3.DatabaseError(" ".join(str(verdict).split()))
        self._connection.execute("PRAGMA synchronous = NORMAL")

    @contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            cures = {
                sqlite3.SQLITE_FULL: "the disk is full; free some space",
                sqlite3.SQLITE_IOERR: "the disk is full or failing; free some space",
                sqlite3.SQLITE_BUSY: "another program has it locked; close that",
                sqlite3.SQLITE_READONLY: "check its permissions",
                sqlite3.SQLITE_CANTOPEN: "check its folder's permissions and free space",
            }
            if code in cures:
                raise CannotWrite(
                    f"{self.path}: cannot be written ({error}): {cures[code]}, and run the command again. "
                    "The runs stored so far are safe"
                ) from None
            raise InputError(
                f"{self.path}: the store is damaged ({error}). It was left as it is: restore a copy, "
                "or move it away to compute the runs again"
            ) from None

    def get(self, key: str) -> Outcome | None:
        with self._guard():
            query = "SELECT status, demands, message, seconds, solver, checksum FROM runs WHERE key = ?"
            row = self._connection.execute(query, (key,)).fetchone()
            if row is None:
                return None
            status, demands, message, seconds, solver, checksum = row
            if not isinstance(demands, bytes | None) or checksum != _checksum(key, status, demands):
                raise sqlite3.DatabaseError("a run does not match its checksum")
        return Outcome(status, None if demands is None else np.frombuffer(demands, "<f8"), message, seconds, solver)

    def put(self, finished: Sequence[tuple[str, Run, Outcome]]) -> None:
        """One transaction: after a kill, either all of these are stored or none."""
        with self._guard(), self._connection as connection:
            connection.execute("INSERT OR IGNORE INTO layouts (names) VALUES (?)", (self._names,))
            (layout,) = connection.execute("SELECT layout FROM layouts WHERE names = ?", (self._names,)).fetchone()
            rows = []
            for key, run, outcome in finished:
                demands = None if outcome.demands is None else outcome.demands.astype("<f8").tobytes()
                name = run.motion.name.encode(errors="replace").decode()
                facts = (outcome.message, outcome.seconds, outcome.solver, _checksum(key, outcome.status, demands))
                rows.append((key, name, run.scale, outcome.status, layout, demands, *facts))
            connection.executemany("INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", rows)

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Many calls to `get` under one lock on the file, which is several times faster."""
        with self._guard():
            self._connection.execute("BEGIN")
        try:
            yield
        finally:
            self._connection.rollback()

    def close(self) -> None:
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

"""`campaign.sqlite`: every finished run, under a hash of all that determines it."""

import json
import sqlite3
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Self

import numpy as np

from fragilis.demands.catalogue import Catalogue, Values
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
    """The runs that have all these `demands`. Without `create`, a missing file is an empty store.

    Each run's values are named by its layout, so runs with other demands, or another order of them, can share a file.
    """

    def __init__(self, path: Path, demands: Catalogue, create: bool = True) -> None:
        self.path, self._demands, self._names = path, demands, tuple(item.stored_as for item in demands)
        self._layouts: dict[int, tuple[list[str], np.ndarray | None]] = {}
        self._lacks: dict[int, list[str]] = {}
        self.lacking: dict[str, list[str]] = {}
        """For each run that was asked for and is stored without some of the demands, their names."""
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

    def _layout(self, number: int) -> tuple[list[str], np.ndarray | None]:
        """What a layout's values are stored as; and where each of our demands is among them, unless one is not."""
        if number not in self._layouts:
            row = self._connection.execute("SELECT names FROM layouts WHERE layout = ?", (number,)).fetchone()
            try:
                names = [str(name) for name in json.loads(row[0])]
            except (TypeError, ValueError):
                raise sqlite3.DatabaseError("a run's demands have no names") from None
            places = {name: place for place, name in enumerate(names)}
            found = [places.get(item.stored_as, -1) for item in self._demands]
            self._layouts[number] = names, np.array(found) if min(found) >= 0 else None
        return self._layouts[number]

    def _stored(self, key: str) -> tuple[Outcome, int, np.ndarray | None] | None:
        """A run without its demands, its layout, and its values in that layout."""
        query = "SELECT status, demands, message, seconds, solver, checksum, layout FROM runs WHERE key = ?"
        row = self._connection.execute(query, (key,)).fetchone()
        if row is None:
            return None
        status, demands, message, seconds, solver, checksum, layout = row
        if not isinstance(demands, bytes | None) or checksum != _checksum(key, status, demands):
            raise sqlite3.DatabaseError("a run does not match its checksum")
        if demands is not None and len(demands) != 8 * len(self._layout(layout)[0]):
            raise sqlite3.DatabaseError("a run does not match the names of its demands")
        values = None if demands is None else np.frombuffer(demands, "<f8")
        return Outcome(status, None, message, seconds, solver), layout, values

    def get(self, key: str) -> Outcome | None:
        """A stored run; None if there is none, or if it lacks one of the demands."""
        with self._guard():
            if (stored := self._stored(key)) is None or stored[2] is None:
                return stored and stored[0]
            outcome, places, values = stored[0], self._layout(stored[1])[1], stored[2]
        if places is None:
            self.lacking[key] = self._missing(stored[1])
            return None
        demands = Values(self._demands.index, values[places])
        return Outcome(outcome.status, demands, outcome.message, outcome.seconds, outcome.solver)

    def _missing(self, layout: int) -> list[str]:
        if layout not in self._lacks:
            names = set(self._layout(layout)[0])
            missing = (item.part_of or item.name for item in self._demands if item.stored_as not in names)
            self._lacks[layout] = list(dict.fromkeys(missing))
        return self._lacks[layout]

    def compact(self, outcome: Outcome) -> Outcome:
        """A worker's outcome without its own copy of the demands' names, which a campaign cannot keep for each run."""
        if outcome.demands is None:
            return outcome
        demands = Values(self._demands.index, self._demands.values_of(outcome.demands))
        return Outcome(outcome.status, demands, outcome.message, outcome.seconds, outcome.solver)

    def put(self, finished: Sequence[tuple[str, Run, Outcome]]) -> None:
        """One transaction: after a kill, either all of these are stored or none."""
        with self._guard(), self._connection as connection:
            rows, numbers = [], dict[tuple[str, ...], int]()
            for key, run, outcome in finished:
                names, values = self._with_former(key, outcome)
                if names not in numbers:
                    text = json.dumps(names)
                    connection.execute("INSERT OR IGNORE INTO layouts (names) VALUES (?)", (text,))
                    (numbers[names],) = connection.execute(
                        "SELECT layout FROM layouts WHERE names = ?", (text,)
                    ).fetchone()
                demands = None if values is None else values.astype("<f8").tobytes()
                name = run.motion.name.encode(errors="replace").decode()
                facts = (outcome.message, outcome.seconds, outcome.solver, _checksum(key, outcome.status, demands))
                rows.append((key, name, run.scale, outcome.status, numbers[names], demands, *facts))
            connection.executemany("INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", rows)

    def _with_former(self, key: str, outcome: Outcome) -> tuple[tuple[str, ...], np.ndarray | None]:
        """A run's values and what they are stored as. One made again for a new demand keeps those that it had."""
        if outcome.demands is None:
            return self._names, None
        values = self._demands.values_of(outcome.demands)
        former = self._stored(key) if key in self.lacking else None
        if former is None or former[2] is None or former[0].status != outcome.status:
            return self._names, values
        merged = dict(zip(self._layout(former[1])[0], former[2], strict=True)) | dict(
            zip(self._names, values, strict=True)
        )
        return tuple(merged), np.array(list(merged.values()))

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

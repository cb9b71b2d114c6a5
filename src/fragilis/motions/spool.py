"""Records whose samples wait in a temporary file, so that a study's memory does not grow with their number."""

import os
import tempfile
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from fragilis.inputs.saving import writing
from fragilis.motions.record import Record

KEPT_BYTES = 8 * 2**20
"""The first so many bytes of samples stay in memory, which serves most studies."""


class _Spool:
    """A temporary file of samples. It has no name, so it goes with its last record, or with the process."""

    def __init__(self) -> None:
        self.bytes_seen = 0
        """Of all the records that were offered to it, those left in memory included."""
        self._lock = threading.Lock()
        self._file: Any = None

    def write(self, values: np.ndarray) -> int:
        """Append samples, and return the position in bytes at which they start."""
        with self._lock, writing(Path("the temporary folder")):
            if self._file is None:
                self._file = tempfile.TemporaryFile()  # noqa: SIM115 (closed when the spool is dropped)
                weakref.finalize(self, self._file.close)
            start = int(self._file.seek(0, os.SEEK_END))
            self._file.write(values.data)
            self._file.flush()
        return start

    def read(self, start: int, count: int) -> np.ndarray:
        """So many samples, from a position that `write` returned."""
        values = np.empty(count)
        with self._lock:
            self._file.seek(start)
            self._file.readinto(values.data)
        return values


class _SpooledRecord(Record):
    """A record that reads its samples whenever they are asked for. A copy, as a worker gets, is a plain record."""

    _place: tuple[_Spool, int, int]
    """The spool, the position of its samples there, and their number."""

    def __new__(cls, *arguments: Any, **named: Any) -> Any:
        return Record(*arguments, **named)  # `dataclasses.replace` calls this

    @property
    def acceleration(self) -> np.ndarray:
        spool, start, count = self._place
        return spool.read(start, count)

    def _loaded(self) -> Record:
        return Record(**{field.name: getattr(self, field.name) for field in fields(Record)})

    def __reduce__(self) -> Any:
        """How it is pickled for a worker: as a plain record with its samples."""
        return object.__new__, (Record,), vars(self._loaded())


_spool: ContextVar[_Spool | None] = ContextVar("spool", default=None)


@contextmanager
def spooling() -> Iterator[None]:
    """Within the block, `spooled` takes effect."""
    token = _spool.set(_Spool())
    try:
        yield
    finally:
        _spool.reset(token)


def spooled(record: Record) -> Record:
    """The same record, with its samples moved to the spool if there is one and `KEPT_BYTES` are used up."""
    spool = _spool.get()
    if spool is None or isinstance(record, _SpooledRecord):
        return record
    spool.bytes_seen += record.acceleration.nbytes
    if spool.bytes_seen <= KEPT_BYTES:
        return record
    start = spool.write(record.acceleration)
    facts = {key: value for key, value in vars(record).items() if key != "acceleration"}
    stand_in = object.__new__(_SpooledRecord)  # its own constructor would give a plain record
    vars(stand_in).update(facts, _place=(spool, start, record.acceleration.size))
    return stand_in

"""Records whose samples wait in a temporary file, so that a study's memory does not grow with their number."""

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
    """The file has no name, so it goes with its last record, or with the process."""

    def __init__(self) -> None:
        self.size, self._lock = 0, threading.Lock()
        self._file: Any = None

    def write(self, values: np.ndarray) -> int:
        with self._lock, writing(Path("the temporary folder")):
            if self._file is None:
                self._file = tempfile.TemporaryFile()  # noqa: SIM115 (closed when the spool is dropped)
                weakref.finalize(self, self._file.close)
            start = int(self._file.seek(0, 2))
            self._file.write(values.data)
            self._file.flush()
        return start

    def read(self, start: int, count: int) -> np.ndarray:
        values = np.empty(count)
        with self._lock:
            self._file.seek(start)
            self._file.readinto(values.data)
        return values


class _SpooledRecord(Record):
    """It reads its samples whenever they are asked for. A copy, such as a worker gets, is a plain record."""

    _place: tuple[_Spool, int, int]

    def __new__(cls, *arguments: Any, **named: Any) -> Any:
        return Record(*arguments, **named)  # `dataclasses.replace` calls this

    @property
    def acceleration(self) -> np.ndarray:
        spool, start, count = self._place
        return spool.read(start, count)

    def _loaded(self) -> Record:
        return Record(**{field.name: getattr(self, field.name) for field in fields(Record)})

    def __reduce__(self) -> Any:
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
    """The same record, perhaps with its samples out of memory."""
    if (spool := _spool.get()) is None or isinstance(record, _SpooledRecord):
        return record
    spool.size += record.acceleration.nbytes
    if spool.size <= KEPT_BYTES:
        return record
    facts = {key: value for key, value in vars(record).items() if key != "acceleration"}
    kept = object.__new__(_SpooledRecord)
    vars(kept).update(facts, _place=(spool, spool.write(record.acceleration), record.acceleration.size))
    return kept

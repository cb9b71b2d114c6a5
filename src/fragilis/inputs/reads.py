"""Which files a command has read, so that it never writes over one of them."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_read_paths: ContextVar[set[str] | None] = ContextVar("read_paths", default=None)


def _identity(path: Path) -> str:
    """The same text for every path that leads to one file."""
    return os.path.normcase(os.path.realpath(path))


@contextmanager
def noting_reads() -> Iterator[None]:
    """Keep track of the files that are read within the block. It decorates every public function that writes."""
    token = _read_paths.set(set())
    try:
        yield
    finally:
        _read_paths.reset(token)


def note_read(path: Path) -> None:
    """Count this file among the inputs of the command."""
    paths = _read_paths.get()
    if paths is not None:
        paths.add(_identity(path))


def was_read(path: Path) -> bool:
    """Whether this file is among the inputs of the command so far."""
    return _identity(path) in (_read_paths.get() or ())

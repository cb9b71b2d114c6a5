"""The time limit inside a worker. It is for one run, so it starts anew with each, and stands still during a warm-up.

The watchdog is a C thread of `faulthandler`, which needs no GIL, and so can end a process that hangs in a solver.
"""

import faulthandler
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

LEEWAY = 0.01
"""The share of the limit within which a restart is skipped, as it costs about as much as a short compiled run."""


@dataclass
class _Clock:
    limit: float | None = None
    """In s. None outside a task that has a limit, and while the clock is stopped."""
    report: int = 2
    """The file descriptor to which the watchdog writes as it ends the process."""
    started: float = 0.0


_clock = _Clock()


def _start() -> None:
    if _clock.limit:
        _clock.started = time.monotonic()
        faulthandler.dump_traceback_later((1 + LEEWAY) * _clock.limit, exit=True, file=_clock.report)


@contextmanager
def limited(seconds: float | None, report: int) -> Iterator[None]:
    """End this process if the block takes longer than this, and write to the file descriptor `report` if so."""
    _clock.limit = seconds
    _clock.report = report
    _start()
    try:
        yield
    finally:
        _clock.limit = None
        faulthandler.cancel_dump_traceback_later()


def restart_clock() -> None:
    """Give what comes next the whole time limit. An engine calls this before each run, or group of runs in step."""
    if _clock.limit and time.monotonic() - _clock.started > LEEWAY * _clock.limit:
        _start()


@contextmanager
def clock_stopped() -> Iterator[None]:
    """Let the block take as long as it needs, as imports and compilation are no part of a run."""
    limit = _clock.limit
    _clock.limit = None
    faulthandler.cancel_dump_traceback_later()
    try:
        yield
    finally:
        _clock.limit = limit
        _start()

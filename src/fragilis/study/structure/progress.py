"""Showing how far a campaign is, on standard error."""

import sys
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from datetime import timedelta
from typing import Any

from numba.core import event
from rich import progress
from rich.console import Console

from fragilis.campaigns.store import Store
from fragilis.inputs.errors import listing

LONG_SECONDS = 120
"""A campaign that takes longer is worth a hint on how to shorten it."""
_LINE_SECONDS = 15
"""Between the lines of a log, which cannot show a bar."""


class _Compilations(event.Listener):
    """Counts each kernel as its compilation starts. Those that it calls are compiled within it."""

    depth = 0
    count = 0

    def on_start(self, started: Any) -> None:
        if not self.depth:
            self.count += 1
            if self.count == 1:
                print("Compiling for this machine, which takes about 15 s and is done only once.", file=sys.stderr)
            print(f"  kernel {self.count}", file=sys.stderr, flush=True)
        self.depth += 1

    def on_end(self, ended: Any) -> None:
        self.depth -= 1


def showing_compilation(show: bool) -> AbstractContextManager[Any]:
    """Within the block, say when numba compiles, as the wait would otherwise look like a hang."""
    return event.install_listener("numba:compile", _Compilations()) if show else nullcontext()


class Monitor:
    """A bar on a terminal, and a line now and then in a log."""

    def __init__(self, warnings: list[str], engine_hint: Callable[[], str], store: Store) -> None:
        self.console = Console(stderr=True, markup=False, highlight=False, emoji=False)
        columns = (progress.BarColumn(), progress.MofNCompleteColumn(), "{task.fields[left]}")
        self.bar = progress.Progress("{task.description}", *columns, console=self.console, transient=True)
        self._task = self.bar.add_task("Starting", total=None, left="")
        self._warnings = warnings
        self._engine_hint = engine_hint
        self._store = store
        self._has_told_repeats = False
        self._has_told_warnings = False
        self._stage = ""
        self._stage_start = 0.0
        self._last_line = time.monotonic()

    def __call__(self, stage: str, done: int, total: int) -> None:
        now = time.monotonic()
        self._tell_repeats()
        if stage != self._stage:
            self._stage = stage
            self._stage_start = now - 0.5  # the first call comes after a short wait for runs
        seconds_left = (now - self._stage_start) * (total - done) / done if done else 0.0
        left = f"{timedelta(seconds=round(seconds_left))} left" if done else "waiting for the first run"
        self.bar.update(self._task, description=stage, completed=done, total=total, left=left)
        if now - self._last_line > _LINE_SECONDS:
            self._last_line = now
            if not self.console.is_terminal:
                self.console.print(f"{stage}: {done}/{total}, {left}")
            if seconds_left > LONG_SECONDS:
                self._tell_warnings()

    def _tell_repeats(self) -> None:
        """Say before the wait that stored runs are made again, though not all of them are known by now."""
        if self._store.lacking and not self._has_told_repeats:
            self._has_told_repeats = True
            demands = next(iter(self._store.lacking.values()))
            self.console.print(f"note: stored runs lack {listing(demands)}, so they run again")

    def _tell_warnings(self) -> None:
        """What is known by now should not wait for the morning."""
        if self._has_told_warnings:
            return
        self._has_told_warnings = True
        for warning in self._warnings:
            self.console.print(f"warning: {warning}", soft_wrap=True)
        if hint := self._engine_hint():
            self.console.print(f"note: {hint}", soft_wrap=True)

"""Holding a results folder while a campaign runs in it, and showing how far it is."""

import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, nullcontext
from datetime import timedelta
from pathlib import Path
from typing import Any

import filelock
from numba.core import event
from rich import progress
from rich.console import Console

from fragilis.campaigns.cluster import ClusterPool
from fragilis.campaigns.pools import LocalPool, Pool
from fragilis.campaigns.runner import Runner
from fragilis.campaigns.store import Store
from fragilis.engines.dispatch import faster_engine
from fragilis.inputs.errors import InputError, counted, listing
from fragilis.inputs.saving import writing
from fragilis.runtime.calls import desk
from fragilis.runtime.scratch import clear_abandoned
from fragilis.study.preparation import Prepared

STORE_FILE = "campaign.sqlite"
LONG_SECONDS = 120
COMPILED_HINT = "this model can also run with --engine compiled, which is hundreds of times faster"
_LINE_SECONDS = 15


def results_folder(study: Path, out: str | Path | None) -> Path:
    return Path(out) if out is not None else Path("results") / study.stem


@contextmanager
def hold(folder: Path) -> Iterator[None]:
    """The system frees the lock when its process ends, so a kill leaves none behind."""
    clear_abandoned()
    lock = filelock.FileLock(folder / ".lock", timeout=0)
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire()
        except filelock.Timeout:
            raise InputError(
                f"{folder}: another command is using this folder; wait for it, or choose another --out"
            ) from None
    try:
        yield
    finally:
        lock.release()


def could_compile(prepared: Prepared) -> bool:
    campaign = prepared.campaign
    return faster_engine(campaign.model, campaign.settings, prepared.demands) is not None


def why_repeated(store: Store) -> str:
    """Why runs that the store holds are made again; empty if none is."""
    names = dict.fromkeys(name for lacking in store.lacking.values() for name in lacking)
    if not names:
        return ""
    return (
        f"The store holds {counted(len(store.lacking), 'run')} without {listing(names)}. Histories are not kept, "
        "so a demand that is new, or defined anew, needs those runs again."
    )


class _Compilations(event.Listener):
    """Counts each kernel as its compilation starts. Those that it calls are compiled within it."""

    depth = told = 0

    def on_start(self, started: Any) -> None:
        if not self.depth:
            self.told += 1
            if self.told == 1:
                print("Compiling for this machine, which takes about 15 s and is done only once.", file=sys.stderr)
            print(f"  kernel {self.told}", file=sys.stderr, flush=True)
        self.depth += 1

    def on_end(self, ended: Any) -> None:
        self.depth -= 1


def compilation_told(show: bool) -> AbstractContextManager[Any]:
    return event.install_listener("numba:compile", _Compilations()) if show else nullcontext()


class _Monitor:
    """A bar on a terminal, and a line now and then in a log."""

    def __init__(self, warnings: list[str], hint: bool, store: Store) -> None:
        self.store: Store | None = store
        self.console, self.warnings, self.hint = (
            Console(stderr=True, markup=False, highlight=False, emoji=False),
            warnings,
            hint,
        )
        columns = (progress.BarColumn(), progress.MofNCompleteColumn(), "{task.fields[left]}")
        self.bar = progress.Progress("{task.description}", *columns, console=self.console, transient=True)
        self.task = self.bar.add_task("Starting", total=None, left="")
        self.stage, self.started, self.spoke = "", 0.0, time.monotonic()

    def __call__(self, stage: str, done: int, total: int) -> None:
        now = time.monotonic()
        if self.store and self.store.lacking:  # before the wait, though not all such runs are known by now
            self.console.print(
                f"note: stored runs lack {listing(next(iter(self.store.lacking.values())))}, so they run again"
            )
            self.store = None
        if stage != self.stage:
            self.stage, self.started = stage, now - 0.5
        left = (now - self.started) * (total - done) / done if done else 0.0
        words = f"{timedelta(seconds=round(left))} left" if done else "waiting for the first run"
        self.bar.update(self.task, description=stage, completed=done, total=total, left=words)
        if now - self.spoke > _LINE_SECONDS:
            self.spoke = now
            if not self.console.is_terminal:
                self.console.print(f"{stage}: {done}/{total}, {words}")
            if left > LONG_SECONDS:  # what is known by now should not wait for the morning
                for line in [f"warning: {warning}" for warning in self.warnings] + [
                    f"note: {COMPILED_HINT}"
                ] * self.hint:
                    self.console.print(line, soft_wrap=True)
                self.warnings, self.hint = [], False


@contextmanager
def runner_for(
    prepared: Prepared, folder: Path, cluster: Any, retry: bool, show: bool, warnings: list[str]
) -> Iterator[Runner]:
    """A runner on the folder's store and on local or cluster workers, which are closed afterwards."""
    limit = prepared.campaign.design.time_limit
    with ExitStack() as stack:
        store = stack.enter_context(Store(folder / STORE_FILE, prepared.demands))
        # A worker that has run a user's script may be changed by it, so it serves nothing else.
        shared = None if prepared.campaign.model.has_script else desk().workers
        pool: Pool = LocalPool(prepared.jobs, limit, shared) if cluster is None else ClusterPool(cluster, limit)
        stack.enter_context(closing(pool))
        monitor = _Monitor(warnings, could_compile(prepared), store) if show else None
        if monitor and monitor.console.is_terminal:
            stack.enter_context(monitor.bar)
        yield Runner(store, pool, retry, monitor)

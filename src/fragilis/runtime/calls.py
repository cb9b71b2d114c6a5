"""Calls of pure functions, which are remembered between commands and shared with helper processes."""

import importlib
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

from fragilis.inputs.errors import collect_warnings, warn
from fragilis.runtime.memory import Memory
from fragilis.runtime.workers import Worker

Result = TypeVar("Result")
MOST_HELPERS = 7


def _with_warnings(function: Callable[..., Result], arguments: Sequence[Any]) -> tuple[Result, list[str]]:
    with collect_warnings() as warnings:
        return function(*arguments), warnings


def _load(*modules: str) -> None:
    for module in modules:
        importlib.import_module(module)


@dataclass(eq=False)
class Call(Generic[Result]):
    """A call that has been asked for."""

    desk: "Desk"
    function: Callable[..., Result]
    arguments: Sequence[Any]
    key: str = ""
    """Under which to remember it; empty if it is remembered already, or need not be."""
    outcome: tuple[Result, list[str]] | None = None

    def result(self) -> Result:
        """Wait for it, making other calls meanwhile, and give its warnings."""
        while self.outcome is None:
            self.desk.work_toward(self)
        if self.key and self.desk.memory:
            self.desk.memory.keep(self.key, self.outcome)
        self.key, self.arguments = "", ()
        for message in self.outcome[1]:
            warn(message)
        return self.outcome[0]


class Desk:
    """Where the calls of one command wait. This process makes them too, so it needs one helper fewer than cores."""

    def __init__(self, memory: Memory | None = None) -> None:
        self.memory = memory
        self.workers: list[Worker] = []
        """Those that are started and idle. A campaign's pool may borrow them, and leave its own here."""
        self._waiting: deque[Call[Any]] = deque()
        self._changed = threading.Condition()
        self._helping: dict[Worker, threading.Thread] = {}
        self._open = False

    def ask(self, function: Callable[..., Result], *arguments: Any) -> Call[Result]:
        """`function` must depend on its arguments alone, and return plain data."""
        call = Call(self, function, arguments)
        if self.memory:
            key = self.memory.key(function, arguments)
            call.outcome = self.memory.recall(key)
            call.key = key if call.outcome is None else ""
        if call.outcome is None:
            with self._changed:
                self._waiting.append(call)
                self._changed.notify_all()
        return call

    def remembered(self, inputs: Any, compute: Callable[[], Result]) -> Result:
        """What `compute` gives, here and now. `inputs` must hold, or stand for, all that it depends on."""
        key = self.memory.key(inputs) if self.memory else ""
        known = self.memory.recall(key) if self.memory else None
        return Call(self, compute, (), "" if known else key, known or _with_warnings(compute, ())).result()

    def work_toward(self, wanted: Call[Any]) -> None:
        with self._changed:
            self._changed.wait_for(lambda: wanted.outcome is not None or bool(self._waiting), 0.5)
            if wanted.outcome is not None or not self._waiting:
                return
            call = wanted if wanted in self._waiting else self._waiting[0]
            self._waiting.remove(call)
        try:
            call.outcome = _with_warnings(call.function, call.arguments)
        except Exception:
            self._waiting.appendleft(call)  # whoever asks for its result gets the error too
            raise

    def start_worker(self, first_task: Callable[[], None]) -> None:
        """Start one now, to get ready while this process is busy with something else."""
        self.workers.append(worker := Worker())
        worker.submit(first_task)

    @contextmanager
    def helped(self, jobs: int, *modules: str) -> Iterator[None]:
        """Within the block, helpers that have loaded these modules take calls too."""
        self._open = True
        try:
            for _ in range(min(jobs - 1, MOST_HELPERS)):
                worker = self.workers.pop() if self.workers else Worker()
                # The process must start from this thread, as it ends with the thread that started it.
                loading = worker.submit(_load, *modules)
                self._helping[worker] = threading.Thread(target=self._help, args=(worker, loading), daemon=True)
                self._helping[worker].start()
            yield
        finally:
            with self._changed:
                self._open = False
                self._changed.notify_all()
            for worker, thread in self._helping.items():
                thread.join(0.05)
                worker.close() if thread.is_alive() else self.workers.append(worker)
            self._helping.clear()

    def _help(self, worker: Worker, loading: Any) -> None:
        """After any trouble a helper gives up, and this process makes the call and meets the error itself."""
        call = None
        with suppress(Exception):
            loading.result()
            while call := self._next():
                outcome = worker.submit(_with_warnings, call.function, call.arguments).result()
                with self._changed:
                    call.outcome = outcome
                    self._changed.notify_all()
        if call and call.outcome is None:
            with self._changed:
                self._waiting.appendleft(call)
                self._changed.notify_all()

    def _next(self) -> Call[Any] | None:
        with self._changed:
            self._changed.wait_for(lambda: bool(self._waiting) or not self._open)
            return self._waiting.pop() if self._open else None


_desk: ContextVar[Desk | None] = ContextVar("desk", default=None)


def desk() -> Desk:
    """That of the command that is running; or else one that remembers nothing."""
    return _desk.get() or Desk()


@contextmanager
def remembering(path: Path) -> Iterator[Desk]:
    """A desk for one command, with the memory in this file."""
    own = Desk(memory := Memory(path))
    token = _desk.set(own)
    try:
        yield own
    finally:
        _desk.reset(token)
        memory.close()
        for worker in own.workers:
            worker.close()

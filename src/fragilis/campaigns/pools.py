"""Where runs are computed: the interface, and the worker processes of this machine."""

from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from typing import Protocol

import psutil

from fragilis.engines.dispatch import engine_of, execute
from fragilis.engines.runs import Batch, Outcome, Run
from fragilis.runtime.workers import Worker, WorkerDied

Finished = tuple[Sequence[Run], list[Outcome]]
"""A batch of runs, and the outcome of each."""

SETTLING_RUNS = 5
"""A worker's usual size is the largest that it has in so many first runs."""
GROWTH = 0.15
LEAST_GROWTH = 12 * 2**20
"""A worker is replaced once it has outgrown its usual size by the share `GROWTH`, and by this many bytes."""


class Pool(Protocol):
    """Something that computes batches of runs while the scheduler goes on."""

    def free(self) -> int:
        """How many more batches it can take now."""

    def submit(self, runs: Batch) -> None:
        """Start on a batch, without waiting for it."""

    def collect(self) -> list[Finished]:
        """Wait a moment at most, and return the batches that have ended."""

    def close(self) -> None:
        """Drop the batches that are under way, and release the workers."""


def crashed(runs: Sequence[Run], error: WorkerDied) -> list[Outcome]:
    """The outcomes of runs whose worker died."""
    message = str(error)
    if error.timed_out:
        message += "; raise time_limit in [campaign], and run again with --retry"
    return [Outcome("crashed", message=message)] * len(runs)


def execute_and_weigh(runs: Sequence[Run]) -> tuple[list[Outcome], int]:
    """The outcomes of these runs, and the bytes of memory that the worker holds afterwards."""
    return execute(runs), psutil.Process().memory_info().rss


@dataclass(frozen=True)
class _Assignment:
    """A batch that a worker is computing."""

    worker: Worker
    runs: Batch
    is_second_try: bool


@dataclass
class MemoryWatch:
    """Follows the memory of one worker from run to run."""

    runs: int = 0
    usual_size: int = 0

    def has_grown(self, size: int) -> bool:
        """Take note of the worker's bytes after one more run, and say whether it should be replaced."""
        self.runs += 1
        if self.runs <= SETTLING_RUNS:
            self.usual_size = max(self.usual_size, size)
            return False
        return size > self.usual_size + max(GROWTH * self.usual_size, LEAST_GROWTH)


class LocalPool:
    """Worker processes on this machine, started as they are needed. A run killed from outside is tried once more.

    OpenSees leaks memory despite `wipe`, so a worker that has grown is replaced, between two runs.
    """

    def __init__(self, jobs: int, time_limit: float, shared: list[Worker] | None = None) -> None:
        """Workers are first taken from the `shared` ones, and left there at the end."""
        self._jobs = jobs
        self._time_limit = time_limit
        self._is_shared = shared is not None
        self._idle = [] if shared is None else shared
        self._busy: dict[Future[tuple[list[Outcome], int]], _Assignment] = {}
        self._memory: dict[Worker, MemoryWatch] = {}

    def free(self) -> int:
        return self._jobs - len(self._busy)

    def submit(self, runs: Batch, is_second_try: bool = False) -> None:
        worker = self._idle.pop() if self._idle else Worker()
        try:
            future = worker.submit(execute_and_weigh, runs, time_limit=self._time_limit)
            self._busy[future] = _Assignment(worker, runs, is_second_try)
        except BaseException:  # the worker is in neither list now, so `close` would miss it
            worker.close()
            raise

    def collect(self) -> list[Finished]:
        finished: list[Finished] = []
        for future in wait(self._busy, timeout=0.5, return_when=FIRST_COMPLETED).done:
            assignment = self._busy.pop(future)
            worker = assignment.worker
            runs = assignment.runs
            self._idle.append(worker)
            try:
                outcomes, size = worker.result(future)
            except WorkerDied as error:
                self._memory.pop(worker, None)
                if error.killed and not assignment.is_second_try:
                    self.submit(runs, is_second_try=True)
                else:
                    finished.append((runs, crashed(runs, error)))
            else:
                finished.append((runs, outcomes))
                if engine_of(runs.settings).leaks_memory:
                    self._retire_if_grown(worker, size)
        return finished

    def _retire_if_grown(self, worker: Worker, size: int) -> None:
        """End an idle worker that has leaked too much. `submit` starts another when it needs one."""
        if self._memory.setdefault(worker, MemoryWatch()).has_grown(size):
            del self._memory[worker]
            self._idle.remove(worker)
            worker.close()

    def close(self) -> None:
        for assignment in self._busy.values():
            assignment.worker.close()
        if not self._is_shared:
            for worker in self._idle:
                worker.close()

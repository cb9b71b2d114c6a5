"""Where runs are computed: the interface, and the worker processes of this machine."""

from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Protocol

import psutil

from fragilis.engines.dispatch import engine_of, execute
from fragilis.engines.runs import Batch, Outcome, Run
from fragilis.runtime.workers import Worker, WorkerDied

Finished = tuple[Sequence[Run], list[Outcome]]
SETTLING_RUNS = 5
GROWTH, LEAST_GROWTH = 0.15, 12 * 2**20
"""A worker is replaced once it has grown by this share, and by this many bytes."""


class Pool(Protocol):
    """Something that computes batches of runs while the scheduler goes on."""

    def free(self) -> int:
        """How many more tasks it can take now."""

    def submit(self, runs: Batch) -> None: ...

    def collect(self) -> list[Finished]:
        """Wait a moment at most, and return the tasks that have ended."""

    def close(self) -> None: ...


def crashed(runs: Sequence[Run], error: WorkerDied) -> list[Outcome]:
    """The outcomes of runs whose worker died."""
    return [Outcome("crashed", message=str(error))] * len(runs)


def _execute_and_weigh(runs: Sequence[Run]) -> tuple[list[Outcome], int]:
    return execute(runs), psutil.Process().memory_info().rss


class LocalPool:
    """Worker processes on this machine, started as they are needed. A run killed from outside is tried once more.

    OpenSees leaks memory despite `wipe`, so a worker that has grown is replaced, between two runs.
    """

    def __init__(self, jobs: int, time_limit: float, shared: list[Worker] | None = None) -> None:
        """Workers are first taken from the `shared` ones, and left there at the end."""
        self._jobs, self._time_limit = jobs, time_limit
        self._idle, self._is_shared = [] if shared is None else shared, shared is not None
        self._busy: dict[Future[tuple[list[Outcome], int]], tuple[Worker, Batch, bool]] = {}
        self._sizes: dict[Worker, tuple[int, int]] = {}
        """How many OpenSees runs each has made, and its bytes once it had settled."""

    def free(self) -> int:
        return self._jobs - len(self._busy)

    def submit(self, runs: Batch, again: bool = False) -> None:
        worker = self._idle.pop() if self._idle else Worker()
        try:
            self._busy[worker.submit(_execute_and_weigh, runs, time_limit=self._time_limit)] = (worker, runs, again)
        except BaseException:
            worker.close()
            raise

    def collect(self) -> list[Finished]:
        finished: list[Finished] = []
        for future in wait(self._busy, timeout=0.5, return_when=FIRST_COMPLETED).done:
            worker, runs, again = self._busy.pop(future)
            self._idle.append(worker)
            try:
                outcomes, size = worker.result(future)
            except WorkerDied as error:
                self._sizes.pop(worker, None)
                if error.killed and not again:
                    self.submit(runs, again=True)
                else:
                    finished.append((runs, crashed(runs, error)))
            else:
                finished.append((runs, outcomes))
                if engine_of(runs.settings).leaks_memory and self._has_grown(worker, size):
                    del self._sizes[worker]
                    self._idle.pop().close()
        return finished

    def _has_grown(self, worker: Worker, size: int) -> bool:
        runs, settled = self._sizes.get(worker, (0, 0))
        self._sizes[worker] = runs + 1, max(settled, size) if runs < SETTLING_RUNS else settled
        return runs >= SETTLING_RUNS and size > settled + max(GROWTH * settled, LEAST_GROWTH)

    def close(self) -> None:
        for worker in [own for own, _, _ in self._busy.values()] + self._idle * (not self._is_shared):
            worker.close()

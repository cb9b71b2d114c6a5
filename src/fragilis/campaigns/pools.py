"""Where runs are computed: the interface, and the worker processes of this machine."""

from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Protocol

from fragilis.engines.dispatch import execute
from fragilis.engines.runs import Outcome, Run
from fragilis.runtime.workers import Worker, WorkerDied

Finished = tuple[Sequence[Run], list[Outcome]]


class Pool(Protocol):
    """Something that computes batches of runs while the scheduler goes on."""

    def free(self) -> int:
        """How many more tasks it can take now."""

    def submit(self, runs: Sequence[Run]) -> None: ...

    def collect(self) -> list[Finished]:
        """Wait a moment at most, and return the tasks that have ended."""

    def close(self) -> None: ...


def crashed(runs: Sequence[Run], error: WorkerDied) -> list[Outcome]:
    """The outcomes of runs whose worker died."""
    return [Outcome("crashed", message=str(error))] * len(runs)


class LocalPool:
    """Worker processes on this machine, started as they are needed. A run killed from outside is tried once more."""

    def __init__(self, jobs: int, time_limit: float) -> None:
        self._jobs, self._time_limit = jobs, time_limit
        self._workers: list[Worker] = []
        self._idle: list[Worker] = []
        self._busy: dict[Future[list[Outcome]], tuple[Worker, Sequence[Run], bool]] = {}

    def free(self) -> int:
        return self._jobs - len(self._busy)

    def submit(self, runs: Sequence[Run], again: bool = False) -> None:
        if not self._idle:
            self._workers.append(Worker())
            self._idle.append(self._workers[-1])
        worker = self._idle.pop()
        self._busy[worker.submit(execute, runs, time_limit=self._time_limit)] = (worker, runs, again)

    def collect(self) -> list[Finished]:
        finished = []
        for future in wait(self._busy, timeout=0.5, return_when=FIRST_COMPLETED).done:
            worker, runs, again = self._busy.pop(future)
            self._idle.append(worker)
            try:
                finished.append((runs, worker.result(future)))
            except WorkerDied as error:
                if error.killed and not again:
                    self.submit(runs, again=True)
                else:
                    finished.append((runs, crashed(runs, error)))
        return finished

    def close(self) -> None:
        for worker in self._workers:
            worker.close()

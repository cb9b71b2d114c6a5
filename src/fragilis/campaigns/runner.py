"""Making the runs that traces ask for: from the store if they are there, else in the pool and into the store."""

from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from fragilis.campaigns.pools import Pool
from fragilis.campaigns.store import Store
from fragilis.engines.dispatch import engine_of, take_batch
from fragilis.engines.runs import Batch, Outcome, Run
from fragilis.inputs.errors import InputError

Progress = Callable[[str, int, int], None]
"""Told the stage, how much of it is done, and how much there is."""

FAILED = ("unconverged", "crashed")
"""The statuses of a run that failed. A collapse is a result."""
FAILURES_BEFORE_STOPPING = 8
RECORDS_BEFORE_STOPPING = 3
"""A campaign stops early if so many runs, under so many records, have failed and none has succeeded."""
SHORTEST_QUEUE = 64
"""New traces join until at least so many runs are ready for the workers."""


@dataclass(eq=False, slots=True)
class Trace:
    """The runs of one motion on one structural sample (0 is the nominal model), by scale factor."""

    motion: int
    sample: int
    points: dict[float, Outcome] = field(default_factory=dict)

    def hashed(self) -> tuple[object, ...]:
        """For the cache. The order in which the runs came in changes no result."""
        return self.motion, self.sample, sorted(self.points.items())


Wanted = Callable[[Trace], Sequence[float]]
"""The scales that a trace needs next, from what it has. It must depend on nothing else, for results to repeat."""
MakeRun = Callable[[Trace, float], Run]


def rounded(scale: float) -> float:
    """A scale factor to ten digits, so that the last bit of a measure cannot change a run's key."""
    return float(f"{scale:.10g}")


class Runner:
    """Gets each run from the store, or else has the pool compute it and stores it."""

    def __init__(self, store: Store, pool: Pool | None, retry: bool = False, progress: Progress | None = None) -> None:
        """Without a pool, it only looks runs up, and lists in `missing` those that it would start with."""
        self.store = store
        self.pool = pool
        self.retry = retry
        self.progress = progress
        self.computed = 0
        self.reused = 0
        self.missing: list[Run] = []
        self._retried: set[str] = set()
        self._early_failures: list[tuple[str, str]] | None = []
        """The record and the message of each failed run; None once any run has succeeded."""

    def complete(
        self,
        stage: str,
        traces: Sequence[Trace],
        make_run: MakeRun,
        wanted: Wanted,
        runs: int,
        likely: Wanted | None = None,
    ) -> None:
        """Run until no trace wants more. `runs` is the number expected; idle workers start on the `likely` ones."""
        schedule = _Schedule(self, traces, make_run, wanted)
        computed_before = self.computed
        reused_before = self.reused
        while schedule.fill():
            assert self.pool is not None
            if likely and not schedule.ready:
                schedule.look_ahead(likely, self.pool.free())
            schedule.submit(self.pool)
            self._collect(schedule, self.pool)
            self._stop_if_all_fail(stage_is_over=False)
            if self.progress:
                done = self.computed - computed_before
                expected = runs - (self.reused - reused_before)
                self.progress(stage, done, max(expected, done + len(schedule.waiting)))
        done = self.computed - computed_before
        if self.progress and done:
            self.progress(stage, done, done)
        self._stop_if_all_fail(stage_is_over=self.pool is not None)

    def _collect(self, schedule: "_Schedule", pool: Pool) -> None:
        """Store the runs that the pool has finished, and hand them to the traces that wait for them."""
        for batch, outcomes in pool.collect():
            if len(batch) > 1 and all(outcome.status == "crashed" for outcome in outcomes):
                schedule.suspects += batch
                continue
            compact = map(self.store.compact, outcomes)
            finished = [(run.key, run, outcome) for run, outcome in zip(batch, compact, strict=True)]
            schedule.submit(pool)  # the worker need not wait for the disk
            self.store.put(finished)
            for key, run, outcome in finished:
                self.computed += 1
                self._note_failure(run, outcome)
                schedule.deliver(key, run.scale, outcome)

    def reuse(self, key: str, run: Run) -> Outcome | None:
        """The stored outcome of a run, which is counted as reused; None if it has to be computed.

        With `retry`, a run that had failed is computed again, once.
        """
        outcome = self.store.get(key)
        if outcome is None:
            return None
        if self.retry and outcome.status in FAILED and key not in self._retried:
            self._retried.add(key)
            return None
        self.reused += 1
        self._note_failure(run, outcome)
        return outcome

    def _note_failure(self, run: Run, outcome: Outcome) -> None:
        """Keep count of the failures, until the first run that does not fail."""
        if outcome.status not in FAILED:
            self._early_failures = None
        elif self._early_failures is not None:
            self._early_failures.append((run.motion.name, outcome.message))

    def _stop_if_all_fail(self, stage_is_over: bool) -> None:
        """Raise an error if no run has succeeded, and either the stage is over or many have failed.

        One bad record or sample must not stop a campaign, so the failures have to span several records.
        """
        failures = self._early_failures
        if not failures:
            return
        records = {record for record, _ in failures}
        many_failed = len(failures) >= FAILURES_BEFORE_STOPPING and len(records) >= RECORDS_BEFORE_STOPPING
        if stage_is_over or many_failed:
            commonest_reason, _ = Counter(message for _, message in failures).most_common(1)[0]
            raise InputError(
                f"stopped, as every one of the first {len(failures)} runs failed: {commonest_reason}\n"
                "Correct the model, or, if the cause lay elsewhere, run again with --retry"
            )


class _Schedule:
    """The queue of one stage. Traces join as the queue drains, so memory does not grow with the campaign."""

    def __init__(self, runner: Runner, traces: Sequence[Trace], make_run: MakeRun, wanted: Wanted) -> None:
        self.runner = runner
        self.make_run = make_run
        self.wanted = wanted
        self.unstarted: Iterator[Trace] = iter(traces)
        self.answered: deque[Trace] = deque()
        """The traces that have got all the runs that they asked for, and may now want more."""
        self.ready: deque[Run] = deque()
        """The runs that no worker has been given yet."""
        self.suspects: deque[Run] = deque()
        """The runs of a batch that crashed as a whole. Each is tried alone, so that one does not cost the others."""
        self.waiting: dict[str, list[Trace]] = {}
        """For the key of each run that is ready or under way, the traces that wait for it."""
        self.outstanding: dict[Trace, int] = {}
        """For each trace that waits, the number of runs that it waits for."""

    def fill(self) -> bool:
        """Queue more runs. Returns whether any run is still to be computed, which without a pool none is."""
        with self.runner.store.reading():
            while self.answered:
                self._advance(self.answered.popleft())
            while self._has_room():
                trace = next(self.unstarted, None)
                if trace is None:
                    break
                self._advance(trace)
        if self.runner.pool is None:
            self.runner.missing += self.ready
            return False
        return bool(self.waiting)

    def _has_room(self) -> bool:
        """Whether the queue is short of a batch for each free worker and one to spare. Without a pool it has no end."""
        pool = self.runner.pool
        if pool is None or len(self.ready) < SHORTEST_QUEUE:
            return True
        batch_size = engine_of(self.ready[0].settings).batch_size
        return len(self.ready) < (pool.free() + 1) * batch_size

    def _advance(self, trace: Trace) -> None:
        """Give a trace the stored runs that it wants, until it wants no more or has to wait for one."""
        while trace not in self.outstanding:
            wanted = dict.fromkeys(rounded(scale) for scale in self.wanted(trace))
            scales = [scale for scale in wanted if scale not in trace.points]
            if not scales:
                return
            for scale in scales:
                run = self.make_run(trace, scale)
                key = run.key
                if key not in self.waiting and (outcome := self.runner.reuse(key, run)):
                    trace.points[scale] = outcome
                else:
                    self._queue(key, run)
                    self.waiting[key].append(trace)
                    self.outstanding[trace] = self.outstanding.get(trace, 0) + 1

    def _queue(self, key: str, run: Run) -> None:
        """Put a run in the queue, unless it is there or under way."""
        if key not in self.waiting:
            self.waiting[key] = []
            self.ready.append(run)

    def look_ahead(self, likely: Wanted, idle_workers: int) -> None:
        """Queue runs that no trace has asked for yet. They reach the tables only if one does."""
        for trace in self.outstanding:
            for scale in likely(trace):
                if len(self.ready) >= idle_workers:
                    return
                run = self.make_run(trace, rounded(scale))
                if run.key not in self.waiting and self.runner.store.get(run.key) is None:
                    self._queue(run.key, run)

    def submit(self, pool: Pool) -> None:
        """Give the pool as many batches as it can take."""
        while self.suspects and pool.free():
            pool.submit(Batch([self.suspects.popleft()]))
        while self.ready and (free := pool.free()):
            pool.submit(take_batch(self.ready, free))

    def deliver(self, key: str, scale: float, outcome: Outcome) -> None:
        """Hand a computed run to every trace that waits for it."""
        for trace in self.waiting.pop(key):
            trace.points[scale] = outcome
            self.outstanding[trace] -= 1
            if not self.outstanding[trace]:
                del self.outstanding[trace]
                self.answered.append(trace)

"""Making the runs that traces ask for: from the store if they are there, else in the pool and into the store."""

from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from fragilis.campaigns.pools import Pool
from fragilis.campaigns.store import Store
from fragilis.engines.dispatch import engine_of, take_batch
from fragilis.engines.runs import Outcome, Run
from fragilis.inputs.errors import InputError

Progress = Callable[[str, int, int], None]
"""Told the stage, how much of it is done, and how much there is."""

FAILURES_BEFORE_STOPPING = 8
FAILED = ("unconverged", "crashed")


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
        self.store, self.pool, self.retry, self.progress = store, pool, retry, progress
        self.computed = self.reused = 0
        self.missing: list[Run] = []
        self._retried: set[str] = set()
        self._early_failures: list[tuple[str, str]] | None = []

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
        computed, reused = self.computed, self.reused
        while schedule.fill():
            assert self.pool is not None
            if likely and not schedule.ready:
                schedule.look_ahead(likely, self.pool.free())
            schedule.submit(self.pool)
            for batch, outcomes in self.pool.collect():
                finished = [(run.key, run, self.store.compact(own)) for run, own in zip(batch, outcomes, strict=True)]
                schedule.submit(self.pool)  # the worker need not wait for the disk
                self.store.put(finished)
                schedule.deliver(finished)
            self._stop_if_all_fail(enough=False)
            if self.progress:
                done = self.computed - computed
                self.progress(stage, done, max(runs - (self.reused - reused), done + len(schedule.waiting)))
        if self.progress and self.computed > computed:
            self.progress(stage, self.computed - computed, self.computed - computed)
        self._stop_if_all_fail(enough=self.pool is not None)

    def stored(self, key: str) -> Outcome | None:
        outcome = self.store.get(key)
        if outcome and self.retry and outcome.status in FAILED and key not in self._retried:
            self._retried.add(key)
            return None
        return outcome

    def note(self, run: Run, outcome: Outcome) -> None:
        if outcome.status not in FAILED:
            self._early_failures = None
        elif self._early_failures is not None:
            self._early_failures.append((run.motion.name, outcome.message))

    def _stop_if_all_fail(self, enough: bool) -> None:
        """One bad record or sample must not stop a campaign, so the failures have to span several records."""
        failures = self._early_failures
        if failures and (enough or (len(failures) >= FAILURES_BEFORE_STOPPING and len(dict(failures)) >= 3)):
            reason = Counter(message for _, message in failures).most_common(1)[0][0]
            raise InputError(
                f"stopped, as every one of the first {len(failures)} runs failed: {reason}\n"
                "Correct the model, or, if the cause lay elsewhere, run again with --retry"
            )


class _Schedule:
    """The queue of one stage. Traces join as the queue drains, so memory does not grow with the campaign."""

    def __init__(self, runner: Runner, traces: Sequence[Trace], make_run: MakeRun, wanted: Wanted) -> None:
        self.runner, self.make_run, self.wanted = runner, make_run, wanted
        self.fresh: Iterator[Trace] = iter(traces)
        self.resumed: deque[Trace] = deque()
        self.ready: deque[Run] = deque()
        self.waiting: dict[str, list[Trace]] = {}
        self.outstanding: dict[Trace, int] = {}

    def _batch(self) -> int:
        return engine_of(self.ready[0].settings).batch_size if self.ready else 1

    def fill(self) -> bool:
        """Queue more runs. Returns whether any trace still waits for one."""
        pool = self.runner.pool
        with self.runner.store.reading():
            while self.resumed:
                self._advance(self.resumed.popleft())
            while pool is None or len(self.ready) < max(64, (pool.free() + 1) * self._batch()):
                trace = next(self.fresh, None)
                if trace is None:
                    break
                self._advance(trace)
        if pool is None:
            self.runner.missing += self.ready
        return pool is not None and bool(self.waiting)

    def _advance(self, trace: Trace) -> None:
        while trace not in self.outstanding:
            scales = [scale for scale in dict.fromkeys(map(rounded, self.wanted(trace))) if scale not in trace.points]
            if not scales:
                return
            for scale in scales:
                run = self.make_run(trace, scale)
                key = run.key
                if key not in self.waiting and (outcome := self.runner.stored(key)):
                    trace.points[scale] = outcome
                    self.runner.reused += 1
                    self.runner.note(run, outcome)
                else:
                    self._queue(key, run).append(trace)
                    self.outstanding[trace] = self.outstanding.get(trace, 0) + 1

    def _queue(self, key: str, run: Run) -> list[Trace]:
        if key not in self.waiting:
            self.waiting[key] = []
            self.ready.append(run)
        return self.waiting[key]

    def look_ahead(self, likely: Wanted, idle: int) -> None:
        """Queue runs that no trace has asked for yet. They reach the tables only if one does."""
        for trace in self.outstanding:
            for scale in likely(trace):
                if len(self.ready) >= idle:
                    return
                run = self.make_run(trace, rounded(scale))
                if run.key not in self.waiting and self.runner.store.get(run.key) is None:
                    self._queue(run.key, run)

    def submit(self, pool: Pool) -> None:
        while self.ready and (free := pool.free()):
            pool.submit(take_batch(self.ready, free))

    def deliver(self, finished: list[tuple[str, Run, Outcome]]) -> None:
        for key, run, outcome in finished:
            self.runner.computed += 1
            self.runner.note(run, outcome)
            for trace in self.waiting.pop(key):
                trace.points[run.scale] = outcome
                self.outstanding[trace] -= 1
                if not self.outstanding[trace]:
                    del self.outstanding[trace]
                    self.resumed.append(trace)

"""A table's runs as the problems that the fits take: one for each threshold, or one for its failures."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import special

from fragilis.campaigns.ida import Limit
from fragilis.fragility.estimators.base import methods_for
from fragilis.fragility.observations import Problem, joined, other_reading, read_statuses
from fragilis.fragility.trust.resampling import MIN_RECORDS
from fragilis.inputs.errors import InputError, counted, warn
from fragilis.inputs.units import split_header
from fragilis.tables.layout import LEAST_TRACE_RUNS
from fragilis.tables.reading import Runs
from fragilis.tables.traces import DEMAND, Traces

MAX_TRIALS = 1_000_000
MOST_FAILED_AT_ONCE = 0.2
"""If more of the traces fail at their weakest run, they give no capacities, and the table is not fitted as an IDA."""


class TableCampaign:
    """The campaign that a table's runs make up. `thresholds` is empty for a column of failures."""

    def __init__(self, runs: Runs, thresholds: Mapping[str, float], kind: str | None, unconverged: str | None) -> None:
        self.runs, self.thresholds = runs, dict(thresholds) or {runs.result: np.inf}
        self.points, self.predictors = runs.points, runs.predictors
        self.traces: Traces | None = None
        if runs.levels:
            self.points = replace(self.points, levels=np.append(runs.levels.values, np.nan)[runs.levels.stripe])
        self.unconverged = unconverged or "unknown"
        self.added = self.points.take(np.zeros(0, int))
        """The runs above the last of each trace, which the table lacks."""
        self.ended = 0
        """How many records stop, below any common top level, with no word on why."""
        if runs.traces is not None and runs.scaling is not None:
            self._trace(runs.traces, runs.scaling, unconverged)
        self.kind = kind or self._kind()
        if not unconverged and (count := int((runs.points.status == "unconverged").sum())):
            warn(f"{counted(count, 'row')} did not converge. If that means collapse, add --unconverged collapse")

    def _trace(self, numbers: np.ndarray, scaling: int, unconverged: str | None) -> None:
        """In a table that has no mark for a collapse, a trace that ends below the top level has collapsed."""
        started = self.points.values[:, scaling] != 0  # the origin of an IDA curve is no run
        points, numbers, levels = self.points.take(started), numbers[started], self.runs.levels
        traces = Traces(points, numbers, scaling)
        if not self.runs.marked:
            points = replace(points, status=np.where(traces.blank_ends(), "unconverged", points.status))
            traces = Traces(points, numbers, scaling)
        stepped = bool(levels) or traces.start_alike
        if levels or (stepped and not self.runs.marked):
            ending = "stopped" if self.runs.marked else "unconverged"
            self.added, more = traces.missing_levels(levels and replace(levels, stripe=levels.stripe[started]), ending)
            numbers = np.append(numbers, more)
        both = joined([points, self.added])
        if not self.runs.marked:
            self.ended = np.unique(both.records[both.status == "unconverged"]).size
            self.unconverged = unconverged or ("collapse" if stepped else "unknown")
        self.points, self.traces = points, Traces(both, numbers, scaling)
        degrees = (self.predictors[scaling].degree or 1) * traces.powers
        self.predictors = [
            replace(item, degree=round(degree)) if item.degree is None and abs(degree - round(degree)) < 0.01 else item
            for item, degree in zip(self.predictors, degrees, strict=True)
        ]

    def _kind(self) -> str:
        runs, demands = self.runs, self.runs.points.demand
        if (
            runs.levels
            and runs.traces is not None
            and demands is not None
            and not runs.levels.persist_along(runs.traces, demands)
        ):
            return "stripes"
        if self.traces and np.median([rows.size for rows in self.traces.rows]) >= LEAST_TRACE_RUNS:
            mildest = Limit({DEMAND: min(self.thresholds.values())}, unconverged=self.unconverged)
            if self.traces.failed_at_once(mildest) <= MOST_FAILED_AT_ONCE:
                return "ida"
        return "stripes" if self.runs.levels else "cloud"

    def _check_percentages(self) -> None:
        """A study's drifts are ratios, so one of its thresholds is easily given for a column in percent."""
        demands, least = self.points.demand, min(self.thresholds.values())
        if (
            demands is not None
            and split_header(self.runs.result)[1] == "%"
            and least < min(0.1, np.nanmedian(demands) / 10)
        ):
            warn(
                f"{self.runs.result} is in percent, and so are its thresholds: most runs far exceed {least:g} %. "
                f"For a ratio of {least:g}, give {100 * least:g}"
            )

    def problems(self, capacity_beta: float) -> list[Problem]:
        self._check_percentages()
        doubtful = "unconverged" in {*self.points.status, *self.added.status}
        problems = []
        for name in self.thresholds:
            other = self._problem(name, capacity_beta, other_reading(self.unconverged)) if doubtful else None
            problems.append(replace(self._problem(name, capacity_beta, self.unconverged), alternative=other))
        return problems

    def _problem(self, name: str, capacity_beta: float, unconverged: str) -> Problem:
        threshold, of_demands = self.thresholds[name], self.points.demand is not None
        limit, capacities = Limit({DEMAND: threshold}, unconverged=unconverged), None
        told = (self.added.status != "stopped") | (self.added.exceeded(threshold) == 1)
        points = joined([self.points, self.added.take(told & bool(self.runs.levels))])
        if self.kind == "ida" and self.traces:
            degree = self.predictors[self.traces.scaling].degree or 1
            capacities = self.traces.capacities(limit, degree, capacity_beta)
            points = points if self.runs.levels else self.traces.at_common_levels(limit)
        return Problem(
            name,
            self.predictors,
            replace(points, status=read_statuses(points.status, unconverged)),
            methods_for(self.kind, of_demands),
            self.runs.result if of_demands else "",
            threshold if of_demands else np.nan,
            capacity_beta,
            capacities,
            None if self.kind == "cloud" else self.runs.scaling,
            scaled=self.kind != "cloud",
            siblings=list(self.thresholds.values()),
            strata=self._strata(),
            unconverged=unconverged,
        )

    def _strata(self) -> np.ndarray | None:
        """Where each stripe has records of its own, they are resampled within it."""
        levels = self.runs.levels
        own = levels and self.kind == "stripes" and np.array_equal(self.points.records, np.arange(levels.stripe.size))
        return levels.stripe if levels and own and np.bincount(levels.stripe + 1)[1:].min() >= MIN_RECORDS else None

    @property
    def account(self) -> list[str]:
        """What was made of the table, in sentences."""
        runs, statuses = self.runs, self.runs.points.status
        kind = {"cloud": "a cloud", "stripes": "stripes", "ida": "an IDA"}[self.kind]
        text = f"Read as {kind}: {counted(np.unique(self.points.records).size, 'record')}"
        if self.kind != "cloud" and runs.scaling is not None:
            levels = counted(runs.levels.values.size, "level") if runs.levels else "levels of their own"
            text += f", scaled by {self.predictors[runs.scaling].name} to {levels}"
        made = int(self.points.ok.sum()) if self.ended else self.points.ok.size
        ends = [
            f"{np.count_nonzero(statuses == s):,} {s}" for s in ("collapsed", "unconverged", "crashed") if s in statuses
        ]
        lines = [f"{text}; {counted(made, 'run')}{', of which ' * bool(ends)}{' and '.join(ends)}.", *runs.account]
        if self.ended:
            reading = "collapsed there" if self.unconverged == "collapse" else "unknown from there on"
            lines.append(f"{counted(self.ended, 'record')} stop with no word on why, and are taken as {reading}.")
        elif self.added.records.size:
            lines.append("Above its last run, each record is taken to end as that run did.")
        return lines


def counts_problem(runs: Runs, trials: str) -> tuple[Problem, list[str]]:
    """A row per trial. Counts by record are resampled by record, and counts by stripe within each stripe."""
    table, rows = runs.table, runs.points
    failures, counts = table.complete_numbers(runs.result), table.complete_numbers(table.require(trials))
    sound = (failures >= 0) & (failures <= counts) & (failures % 1 == 0) & (counts % 1 == 0)
    if not sound.all():
        row = int(sound.argmin())
        raise InputError(
            f"{table.place(row)}: {failures[row]:g} failures in {counts[row]:g} trials; "
            "both must be whole numbers, with no more failures than trials"
        )
    if not 1 <= counts.sum() <= MAX_TRIALS:
        raise InputError(f"{table.source}: {counts.sum():,.0f} trials; a table may count from 1 to {MAX_TRIALS:,}")
    stripe = np.repeat(np.arange(len(table)), counts.astype(int))
    place = np.arange(stripe.size) - (np.cumsum(counts) - counts)[stripe]
    points = replace(rows.take(stripe), outcome=1.0 * (place < failures[stripe]), levels=rows.values[stripe, 0])
    strata, source = None, counted(np.unique(points.records).size, "record")
    if runs.record is None:
        points, source = replace(points, records=np.arange(stripe.size)), counted(len(table), "stripe")
        strata = stripe if counts[counts > 0].min() >= MIN_RECORDS else None
    constant = special.gammaln(counts + 1) - special.gammaln(failures + 1) - special.gammaln(counts - failures + 1)
    problem = Problem(
        runs.result,
        runs.predictors,
        points,
        methods_for("counts", has_demand=False),
        scaling=0,
        strata=strata,
        log_binomial=float(constant[(rows.values > 0).all(axis=1)].sum()),
    )
    return problem, [
        f"Read as counts: {failures.sum():,.0f} failures in {counts.sum():,.0f} trials, from {source}.",
        *runs.account,
    ]

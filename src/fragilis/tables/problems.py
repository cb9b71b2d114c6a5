"""A table's runs as the problems that the fits take: one for each threshold, or one for its failures."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import special

from fragilis.campaigns.ida import Limit
from fragilis.fragility.estimators.base import methods_for
from fragilis.fragility.observations import Predictor, Problem, joined, other_reading, read_statuses
from fragilis.fragility.trust.resampling import MIN_RECORDS
from fragilis.inputs.errors import InputError, counted, warn
from fragilis.inputs.tables import Table
from fragilis.tables.columns import heading_of
from fragilis.tables.layout import LEAST_TRACE_RUNS
from fragilis.tables.reading import Runs
from fragilis.tables.traces import DEMAND, Traces

MAX_TRIALS = 1_000_000
MOST_FAILED_AT_ONCE = 0.2
"""If more of the traces fail at their weakest run, they give no capacities, and the table is not fitted as an IDA."""


class TableCampaign:
    """The cloud, the stripes or the IDA that a table's runs make up."""

    def __init__(self, runs: Runs, thresholds: Mapping[str, float], kind: str | None, unconverged: str | None) -> None:
        """`thresholds` is empty for a column of failures. `kind` and `unconverged` are None unless the user says."""
        self.runs = runs
        self.thresholds = dict(thresholds) or {runs.result: np.inf}
        self.predictors = runs.predictors
        self.points = runs.points
        if runs.levels:
            stripe = runs.levels.stripe
            self.points = replace(self.points, levels=np.where(stripe >= 0, runs.levels.values[stripe], np.nan))
        self.unconverged = unconverged or "unknown"
        self.traces: Traces | None = None
        self.missing_runs = self.points.take(np.zeros(0, int))
        """The runs above the last of each trace, which the table lacks."""
        self.unexplained_stops = 0
        """How many records stop, below any common top level, with no word on why."""
        if runs.traces is not None and runs.scaling is not None:
            self._follow_traces(runs.traces, runs.scaling, unconverged)
        self.kind = kind or self._apparent_kind()

        unconverged_rows = int(np.count_nonzero(runs.points.status == "unconverged"))
        if unconverged_rows and not unconverged:
            warn(
                f"{counted(unconverged_rows, 'row')} did not converge. "
                "If that means collapse, add --unconverged collapse"
            )

    def _follow_traces(self, trace_numbers: np.ndarray, scaling: int, unconverged: str | None) -> None:
        """Sort the runs into traces, and add those that were not made above the last of each.

        In a table that has no mark for a collapse, a trace that ends early is "unconverged" from there on. If the
        traces were stepped up by a rule, that is by default read as a collapse.
        """
        is_run = self.points.values[:, scaling] != 0  # The origin of an IDA curve is no run.
        self.points = self.points.take(is_run)
        trace_numbers = trace_numbers[is_run]
        levels = self.runs.levels
        if levels:
            levels = replace(levels, stripe=levels.stripe[is_run])

        has_marks = self.runs.marked
        if not has_marks:
            is_blank = Traces(self.points, trace_numbers, scaling).blank_ends()
            self.points = replace(self.points, status=np.where(is_blank, "unconverged", self.points.status))
        made = Traces(self.points, trace_numbers, scaling)
        follow_a_rule = levels is not None or made.start_alike
        if levels or (follow_a_rule and not has_marks):
            self.missing_runs, their_traces = made.missing_levels(levels, "stopped" if has_marks else "unconverged")
            trace_numbers = np.append(trace_numbers, their_traces)

        all_runs = joined([self.points, self.missing_runs])
        self.traces = Traces(all_runs, trace_numbers, scaling)
        self.predictors = _with_found_degrees(self.predictors, made.powers, scaling)
        if not has_marks:
            self.unexplained_stops = np.unique(all_runs.records[all_runs.status == "unconverged"]).size
            if follow_a_rule and not unconverged:
                self.unconverged = "collapse"

    def _apparent_kind(self) -> str:
        """What the runs look like: "cloud", "stripes" or "ida"."""
        levels = self.runs.levels
        trace_numbers = self.runs.traces
        demands = self.runs.points.demand
        if (
            levels
            and trace_numbers is not None
            and demands is not None
            and not levels.persist_along(trace_numbers, demands)
        ):
            return "stripes"
        if self.traces and np.median([rows.size for rows in self.traces.rows]) >= LEAST_TRACE_RUNS:
            mildest = Limit({DEMAND: min(self.thresholds.values())}, unconverged=self.unconverged)
            if self.traces.failed_at_once(mildest) <= MOST_FAILED_AT_ONCE:
                return "ida"
        return "stripes" if levels else "cloud"

    def problems(self, capacity_beta: float) -> list[Problem]:
        """A problem for each threshold. Where runs did not converge, each has the other reading as its alternative."""
        self._warn_of_ratio_for_percent()
        has_unconverged = "unconverged" in self.points.status or "unconverged" in self.missing_runs.status
        problems = []
        for name in self.thresholds:
            problem = self._problem(name, capacity_beta, self.unconverged)
            if has_unconverged:
                alternative = self._problem(name, capacity_beta, other_reading(self.unconverged))
                problem = replace(problem, alternative=alternative)
            problems.append(problem)
        return problems

    def _warn_of_ratio_for_percent(self) -> None:
        """Warn of a threshold that looks like a ratio, as a study's drifts are, on a column in percent or the like."""
        heading = heading_of(self.runs.result)
        least = min(self.thresholds.values())
        if self.points.demand is None or least >= min(0.1, np.nanmedian(self.points.demand) / 10):
            return
        if heading.unit and heading.unit.name == "%" and heading.factor == 1:
            warn(
                f"{self.runs.result} is in percent, and so are its thresholds: most runs far exceed {least:g} %. "
                f"For a ratio of {least:g}, give {100 * least:g}"
            )
        elif heading.unclear or heading.factor != 1 or (heading.unit and heading.unit.name in ("mrad", "mm")):
            warn(f"most runs far exceed {least:g}; give the thresholds as the numbers under '{self.runs.result}' are")

    def _problem(self, name: str, capacity_beta: float, unconverged: str) -> Problem:
        """One limit state's problem, under one reading of the runs that did not converge."""
        threshold = self.thresholds[name]
        points = joined([self.points, self.missing_runs.take(self._missing_runs_to_count(threshold))])
        capacities = None
        if self.kind == "ida" and self.traces:
            limit = Limit({DEMAND: threshold}, unconverged=unconverged)
            degree = self.predictors[self.traces.scaling].degree or 1
            capacities = self.traces.capacities(limit, degree, capacity_beta)
            if not self.runs.levels:
                points = self.traces.at_common_levels(limit)
        has_demand = self.points.demand is not None
        is_scaled = self.kind != "cloud"
        return Problem(
            name=name,
            predictors=self.predictors,
            points=replace(points, status=read_statuses(points.status, unconverged)),
            methods=methods_for(self.kind, has_demand),
            demand=self.runs.result if has_demand else "",
            threshold=threshold if has_demand else np.nan,
            capacity_beta=capacity_beta,
            capacities=capacities,
            scaling=self.runs.scaling if is_scaled else None,
            scaled=is_scaled,
            siblings=list(self.thresholds.values()),
            strata=self._strata(),
            unconverged=unconverged,
        )

    def _missing_runs_to_count(self, threshold: float) -> np.ndarray:
        """Whether each run that was not made counts as a point. It must be at a common level.

        Above a trace that was stopped while sound, it tells something only if the threshold had been passed.
        """
        if not self.runs.levels:
            return np.zeros(self.missing_runs.records.size, bool)
        return np.asarray((self.missing_runs.status != "stopped") | (self.missing_runs.exceeded(threshold) == 1))

    def _strata(self) -> np.ndarray | None:
        """Each record's stripe, if every stripe has enough records of its own to be resampled by itself."""
        levels = self.runs.levels
        if levels is None or self.kind != "stripes":
            return None
        each_row_is_a_record = np.array_equal(self.points.records, np.arange(levels.stripe.size))
        if each_row_is_a_record and levels.runs_per_level.min() >= MIN_RECORDS:
            return levels.stripe
        return None

    @property
    def how_read(self) -> list[str]:
        """What was made of the table, in sentences."""
        lines = [f"Read as {self._describe_layout()}; {self._describe_runs()}.", *self.runs.account]
        if self.unexplained_stops:
            records = counted(self.unexplained_stops, "record")
            reading = "collapsed there" if self.unconverged == "collapse" else "unknown from there on"
            lines.append(f"{records} stop with no word on why, and are taken as {reading}.")
        elif self.missing_runs.records.size:
            lines.append("Above its last run, each record is taken to end as that run did.")
        return lines

    def _describe_layout(self) -> str:
        """Such as `an IDA: 20 records, scaled by PGA to 8 levels`."""
        runs = self.runs
        kind = {"cloud": "a cloud", "stripes": "stripes", "ida": "an IDA"}[self.kind]
        words = f"{kind}: {counted(np.unique(self.points.records).size, 'record')}"
        if self.kind != "cloud" and runs.scaling is not None:
            levels = counted(runs.levels.values.size, "level") if runs.levels else "levels of their own"
            words += f", scaled by {self.predictors[runs.scaling].name} to {levels}"
        return words

    def _describe_runs(self) -> str:
        """Such as `160 runs, of which 12 collapsed`. The blank cells above a trace's end are no runs."""
        run_count = int(self.points.ok.sum()) if self.unexplained_stops else self.points.ok.size
        endings = []
        for status in ("collapsed", "unconverged", "crashed"):
            if count := np.count_nonzero(self.runs.points.status == status):
                endings.append(f"{count:,} {status}")
        if not endings:
            return counted(run_count, "run")
        return f"{counted(run_count, 'run')}, of which {' and '.join(endings)}"


def _with_found_degrees(predictors: list[Predictor], powers: np.ndarray, scaling: int) -> list[Predictor]:
    """The predictors, with a degree for each unknown one that grows as a whole power of the scale factor.

    `powers` are those of the scaled measure, the predictor number `scaling`, by which they grow along the traces.
    """
    scaled_degree = predictors[scaling].degree or 1
    degrees = scaled_degree * powers
    completed = []
    for predictor, degree in zip(predictors, degrees, strict=True):
        if predictor.degree is None and abs(degree - round(degree)) < 0.01:
            predictor = replace(predictor, degree=round(degree))
        completed.append(predictor)
    return completed


def counts_problem(runs: Runs, trials: str) -> tuple[Problem, list[str]]:
    """The problem of a table that counts failures in trials, and the account of it. Each trial becomes a row.

    Counts by record are resampled by record, and counts by stripe within each stripe.
    """
    table = runs.table
    failures = table.complete_numbers(runs.result)
    counts = table.complete_numbers(table.require(trials))
    _check_counts(table, failures, counts)

    # The first trials of each row are its failures.
    row_of_trial = np.repeat(np.arange(len(table)), counts.astype(int))
    trials_before_row = np.cumsum(counts) - counts
    place_in_row = np.arange(row_of_trial.size) - trials_before_row[row_of_trial]
    has_failed = place_in_row < failures[row_of_trial]
    points = runs.points.take(row_of_trial)
    points = replace(points, outcome=has_failed.astype(float), levels=runs.points.values[row_of_trial, 0])

    strata = None
    if runs.record is None:
        points = replace(points, records=np.arange(row_of_trial.size))
        if counts[counts > 0].min() >= MIN_RECORDS:
            strata = row_of_trial
        source = counted(len(table), "stripe")
    else:
        source = counted(np.unique(points.records).size, "record")

    # ln [n! / (k!·(n − k)!)] for k failures in n trials
    log_binomials = special.gammaln(counts + 1) - special.gammaln(failures + 1) - special.gammaln(counts - failures + 1)
    is_fitted = (runs.points.values > 0).all(axis=1)
    problem = Problem(
        name=runs.result,
        predictors=runs.predictors,
        points=points,
        methods=methods_for("counts", has_demand=False),
        scaling=0,
        strata=strata,
        log_binomial=float(log_binomials[is_fitted].sum()),
    )
    reading = f"Read as counts: {failures.sum():,.0f} failures in {counts.sum():,.0f} trials, from {source}."
    return problem, [reading, *runs.account]


def _check_counts(table: Table, failures: np.ndarray, counts: np.ndarray) -> None:
    is_sound = (failures >= 0) & (failures <= counts) & (failures % 1 == 0) & (counts % 1 == 0)
    if not is_sound.all():
        row = int(np.flatnonzero(~is_sound)[0])
        raise InputError(
            f"{table.place(row)}: {failures[row]:g} failures in {counts[row]:g} trials; "
            "both must be whole numbers, with no more failures than trials"
        )
    if not 1 <= counts.sum() <= MAX_TRIALS:
        raise InputError(f"{table.source}: {counts.sum():,.0f} trials; a table may count from 1 to {MAX_TRIALS:,}")

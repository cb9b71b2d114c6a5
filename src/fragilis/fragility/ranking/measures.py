"""All measures and pairs of a limit state, fitted, scored and ranked."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from fragilis.fragility.cautions import (
    Extrapolated,
    LevelDependent,
    NoIntervals,
    OtherRows,
    ReadingMatters,
    RoughIntervals,
    Searched,
)
from fragilis.fragility.curves import curve_of
from fragilis.fragility.estimators.capacities import CapacityEstimator
from fragilis.fragility.estimators.fitting import Fit, Fitter, Rows
from fragilis.fragility.estimators.regression import Regression
from fragilis.fragility.fits import SCALAR_COLUMNS, VECTOR_COLUMNS, Fits, Key
from fragilis.fragility.floors import with_floors
from fragilis.fragility.observations import Problem
from fragilis.fragility.ranking.choice import Choice
from fragilis.fragility.trust import resampling
from fragilis.inputs.schema import Schema, Seed
from fragilis.runtime.workstation import Task, Workstation

READINGS_GAP = 0.05
"""The change in ln median, or in β, at which the reading of unconverged runs matters."""

Row = dict[str, Any]
Fitted = tuple[list[Row], list[Row], dict[Key, np.ndarray]]
"""One method's rows for the measures and for their pairs, and the curves behind the intervals."""


class FitOptions(Schema):
    """The `[fit]` table of a study."""

    bootstrap: Annotated[int, Field(ge=0, le=100_000)] = 1000
    seed: Seed = 1
    pairs: bool = True
    cross_validate: bool = True
    firth: bool = False
    shared_beta: bool = False


def fit_method(problem: Problem, method: str, options: FitOptions) -> Fitted:
    """Fit, score and rank one limit state's measures and pairs by one method."""
    ranking = _Ranking(problem, method, options)
    draws: dict[Key, np.ndarray] = {}
    singles = ranking.singles(draws)
    pairs = ranking.pairs() if options.pairs and ranking.fitter.estimator_class.takes_pairs else []
    return singles, pairs, draws


def _fit_searched(problem: Problem, method: str, options: FitOptions, columns: Sequence[int]) -> Fitted:
    """A searched measure gets no rank, as that would include the luck of the search."""
    draws: dict[Key, np.ndarray] = {}
    rows = _Ranking(problem, method, options, columns).singles(draws)
    for row in rows:
        for score in ("rank", "first_share", "cv_log_loss", "aic_gap_error"):
            row.pop(score, None)
        row["searched"] = True
        row["cautions"] = (*row["cautions"], Searched())
    return rows, [], draws


def submit_fits(problems: Sequence[Problem], options: FitOptions, workstation: Workstation) -> list[Task[Fitted]]:
    """Start to fit, score and rank every measure and pair, by every method of each limit state."""
    return [
        workstation.submit(fit_method, problem, method, options) for problem in problems for method in problem.methods
    ]


def submit_searched_fits(
    problems: Sequence[Problem], count: int, options: FitOptions, workstation: Workstation
) -> list[Task[Fitted]]:
    """The same for the last `count` predictors of these problems, which a search found."""
    columns = range(len(problems[0].predictors) - count, len(problems[0].predictors))
    return [
        workstation.submit(_fit_searched, problem, method, options, tuple(columns))
        for problem in (problems if count else [])
        for method in problem.methods
    ]


def collect_fits(tasks: Sequence[Task[Fitted]], problems: Sequence[Problem]) -> Fits:
    """The tables of these fits. The rows of one limit state and method stand together."""
    singles: dict[tuple[str, str], list[Row]] = {}
    pairs: list[Row] = []
    draws: dict[Key, np.ndarray] = {}
    for task in tasks:
        further_singles, further_pairs, further_draws = task.result()
        for row in further_singles:
            singles.setdefault((row["limit_state"], row["method"]), []).append(row)
        pairs += further_pairs
        draws |= further_draws
    scalar = _table([row for rows in singles.values() for row in rows], SCALAR_COLUMNS)
    return with_floors(Fits(scalar, _table(pairs, VECTOR_COLUMNS), draws), problems)


def fit_problems(problems: Sequence[Problem], options: FitOptions) -> Fits:
    """Fit, score and rank every measure and pair, by every method of each limit state."""
    return collect_fits(submit_fits(problems, options, Workstation()), problems)


def _table(rows: list[Row], columns: list[str]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=columns).astype({"rank": "Int64"})


class _Ranking:
    def __init__(self, problem: Problem, method: str, options: FitOptions, only: Sequence[int] | None = None) -> None:
        self.problem, self.method, self.options = problem, method, options
        self.fitter = Fitter(problem, method)
        columns = [column for column in self.fitter.estimator_class.columns(problem) if only is None or column in only]
        self.fits = [self.fitter.fit((column,)) for column in columns]
        # AICs of different rows cannot be compared: the rows that most measures share are the ones ranked.
        votes = Counter(fit.rows for fit in self.fits if fit.estimates)
        self.common: Rows | None = max(votes, key=lambda rows: (votes[rows], rows.count), default=None)
        self.folds = resampling.folds(problem.record_count, options.seed)
        self.choices = {size: Choice(self.folds[0]) for size in (1, 2)}
        self.best: dict[str, Any] = {}

    def _row(self, fit: Fit) -> dict[str, Any]:
        row = {"limit_state": self.problem.name, "method": self.method, **self.fitter.scores(fit)}
        row["level_dependent"] = fit.depends_on_levels
        if fit.estimates and fit.depends_on_levels and self.problem.scaling is not None:
            fit.cautions.append(LevelDependent(scaled=self.problem.predictors[self.problem.scaling].name))
        if fit.estimates and fit.rows is not self.common:
            del row["aic"]
            fit.cautions.append(OtherRows())
        elif fit.estimates and self.options.cross_validate and fit.rows.stations >= resampling.MIN_RECORDS:
            held_out = self.fitter.cross_validate(fit, *self.folds)
            row["cv_log_loss"] = held_out.log_loss
            if not fit.depends_on_levels:
                self.choices[len(fit.columns)].offer(held_out)
        return row

    def singles(self, draws: dict[Key, np.ndarray]) -> list[dict[str, Any]]:
        rows = [self._row(fit) for fit in self.fits]
        for fit, row in zip(self.fits, rows, strict=True):
            predictor = self.problem.predictors[fit.columns[0]]
            row |= {"measure": predictor.name, "unit": predictor.unit, "records": fit.rows.records, "searched": False}
            row |= {"stations": fit.rows.stations, "pivotal": isinstance(fit.rows.estimator, CapacityEstimator)}
            row |= {"slope": row.get("b"), "intercept": row.get("a")} if "b" in row else {}
            if fit.has_curve:
                curve = curve_of(row)
                fit.cautions += self.fitter.thin_evidence(fit, curve)
                fit.cautions += fit.rows.estimator.curve_cautions(fit.x, fit.columns)
                row |= self.fitter.against_runs(fit, curve) | {"effective_records": fit.effective_records}
                if isinstance(fit.rows.estimator, Regression) and self.options.cross_validate:
                    row |= fit.rows.estimator.sufficiency(fit.x)
        if self.problem.alternative:
            other = Fitter(self.problem.alternative, self.method)
            for fit, row in zip(self.fits, rows, strict=True):
                found = other.scores(other.fit(fit.columns))
                row |= {f"alternative_{name}": found.get(name, np.nan) for name in ("median", "beta")}
                if _readings_differ(row):
                    fit.cautions.append(_both_readings(row, self.problem.unconverged, other.problem.unconverged))
        if self.options.bootstrap:
            self._bootstrap([(fit, row) for fit, row in zip(self.fits, rows, strict=True) if fit.has_curve], draws)
        rows = _in_order(self.fits, rows, [fit.has_curve for fit in self.fits])
        self.best = rows[0] if rows and "rank" in rows[0] else {}
        return rows

    def _bootstrap(self, curves: list[tuple[Fit, dict[str, Any]]], draws: dict[Key, np.ndarray]) -> None:
        problem, options = self.problem, self.options
        for fit, _ in curves:
            if fit.rows.stations < resampling.MIN_RECORDS:
                by_station = fit.rows.stations < fit.rows.records
                fit.cautions.append(NoIntervals(least_records=resampling.MIN_RECORDS, by_station=by_station))
        curves = [(fit, row) for fit, row in curves if fit.rows.stations >= resampling.MIN_RECORDS]
        if not curves:
            return
        chunks = []
        for counts in resampling.resamples(
            problem.record_count, problem.strata, options.bootstrap, options.seed, curves[0][0].rows.count
        ):
            refits = [(fit, fit.refit(counts)) for fit, _ in curves]
            chunks.append(
                [[again.log_median, again.beta, fit.aic(again), *again.mixture_parts] for fit, again in refits]
            )
        results = np.concatenate(chunks, axis=2)
        for (fit, row), (log_median, beta, _, *parts) in zip(curves, results, strict=True):
            records = fit.effective_records
            if isinstance(estimator := fit.rows.estimator, CapacityEstimator):
                assert fit.estimates is not None
                resampled = np.array([log_median, beta])
                with np.errstate(all="ignore"):
                    log_median, beta = estimator.drawn_curves(
                        fit.x, fit.columns, fit.estimates, resampled, options.seed
                    )
                records = resampling.PLAIN
            median, beta = np.exp(np.clip(log_median, -200, 200)), np.where(beta < 1e-8, 0.0, beta)
            row["median_low"], row["median_high"] = resampling.interval(row["median"], median, records)
            row["beta_low"], row["beta_high"] = resampling.interval(row["beta"], beta, records)
            if np.isnan(row["beta_low"]):
                fit.cautions.append(NoIntervals(undefined_share=np.isnan(beta).mean()))
            else:
                if self.fitter.estimator_class.mirrors_beta:
                    top = resampling.mirrored_top(row["beta"], beta, records)
                    row["beta_high"] = max(row["beta_high"], top)
                elif row["beta_low"] == 0:
                    fit.cautions.append(RoughIntervals(share=np.mean(beta == 0)))
                parts = parts if np.isfinite(row.get("collapse_median", np.nan)) else []
                draws[problem.name, self.method, row["measure"]] = np.array([median, beta, *parts])
        rivals = [index for index, (_, row) in enumerate(curves) if "aic" in row]
        aic = np.where(np.isnan(results[rivals, 1]), np.inf, results[rivals, 2])
        if rivals:
            with np.errstate(invalid="ignore"):
                gaps = aic - aic[np.argmin([round(curves[index][1]["aic"], 6) for index in rivals])]
            for index, own in zip(rivals, gaps, strict=True):
                curves[index][1]["aic_gap_error"] = own[np.isfinite(own)].std() if np.isfinite(own).any() else np.nan
        firsts = (aic <= aic.min(axis=0, initial=np.inf) + 1e-6) & np.isfinite(aic)
        for index, wins in zip(rivals, firsts / np.maximum(firsts.sum(axis=0), 1), strict=True):
            curves[index][1]["first_share"] = wins.mean()

    def pairs(self) -> list[dict[str, Any]]:
        fits = [self.fitter.fit(pair) for pair in combinations(range(len(self.problem.predictors)), 2)]
        rows = [self._row(fit) for fit in fits]
        for fit, row in zip(fits, rows, strict=True):
            row["measure_1"], row["measure_2"] = (self.problem.predictors[column].name for column in fit.columns)
            if fit.estimates is None:
                continue
            line = np.append(fit.estimates.intercept, fit.estimates.slopes[0]) / np.sqrt(2)
            row |= dict(zip(("c1", "c2", "c3"), line, strict=True))
            if fit.has_curve:
                row["weight"] = line[1] / (line[1] + line[2])
                if fit.rows.failures in (0, fit.rows.count):
                    fit.cautions.append(Extrapolated(unseen="survival" if fit.rows.failures else "failure"))
            if "aic" in row and self.best:
                row["aic_gain"] = self.best["aic"] - row["aic"]
                row["beta_gain"] = 1 - row.get("beta_amplitude", np.nan) / self.best.get("beta_amplitude", np.nan)
                row["cv_gain"] = self.best.get("cv_log_loss", np.nan) - row.get("cv_log_loss", np.nan)
        rows = _in_order(fits, rows, [fit.estimates is not None for fit in fits])
        if chosen := next((row for row in rows if "rank" in row and not row["level_dependent"]), None):
            chosen["choice_gain"], chosen["choice_error"] = self.choices[2].gain_over(self.choices[1])
        return rows


def _readings_differ(row: Row) -> bool:
    """Whether the other reading of the runs that did not converge gives another curve, or only one gives any."""
    median = row.get("median", np.nan)
    if np.isnan(median) and np.isnan(row["alternative_median"]):
        return False
    median_gap = abs(np.log(row["alternative_median"] / median))
    beta_gap = abs(row["alternative_beta"] - row.get("beta", np.nan))
    return not (median_gap < READINGS_GAP and beta_gap < READINGS_GAP)


def _both_readings(row: Row, reading: str, other_reading: str) -> ReadingMatters:
    def known(column: str) -> float | None:
        value = row.get(column, np.nan)
        return None if np.isnan(value) else value

    return ReadingMatters(
        reading=reading,
        median=known("median"),
        beta=known("beta"),
        other_reading=other_reading,
        other_median=known("alternative_median"),
        other_beta=known("alternative_beta"),
    )


def _in_order(fits: list[Fit], rows: list[dict[str, Any]], eligible: list[bool]) -> list[dict[str, Any]]:
    """Ranked rows first, by AIC; then the rest, as they came."""
    ranked = [row for row, fitted in zip(rows, eligible, strict=True) if fitted and np.isfinite(row.get("aic", np.nan))]
    ranked.sort(key=lambda row: round(row["aic"], 6))
    for rank, row in enumerate(ranked, 1):
        row["rank"] = rank
    for fit, row in zip(fits, rows, strict=True):
        row["cautions"] = tuple(fit.cautions)
    return ranked + [row for row in rows if "rank" not in row]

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
    OtherRows,
    ReadingMatters,
    Searched,
)
from fragilis.fragility.curves import curve_of
from fragilis.fragility.estimators.capacities import CapacityEstimator
from fragilis.fragility.estimators.fitting import Fit, Fitter, Rows
from fragilis.fragility.estimators.regression import Regression
from fragilis.fragility.fits import SCALAR_COLUMNS, VECTOR_COLUMNS, Fits, Key
from fragilis.fragility.floors import with_floors
from fragilis.fragility.observations import Problem
from fragilis.fragility.ranking.bootstrap import add_intervals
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
    singles, draws = ranking.singles()
    wants_pairs = options.pairs and ranking.fitter.estimator_class.takes_pairs
    pairs = ranking.pairs(singles) if wants_pairs else []
    return singles, pairs, draws


def _fit_searched(problem: Problem, method: str, options: FitOptions, columns: Sequence[int]) -> Fitted:
    """The same for measures that a search found. They get no rank, as that would include the luck of the search."""
    rows, draws = _Ranking(problem, method, options, columns).singles()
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
    """One method's fits to one limit state, and the rows of the tables that describe them."""

    def __init__(self, problem: Problem, method: str, options: FitOptions, only: Sequence[int] | None = None) -> None:
        self.problem = problem
        self.method = method
        self.options = options
        self.fitter = Fitter(problem, method)
        columns = [column for column in self.fitter.estimator_class.columns(problem) if only is None or column in only]
        self.fits = [self.fitter.fit((column,)) for column in columns]
        # AICs of different rows cannot be compared: the rows that most measures share are the ones ranked.
        measures_on = Counter(fit.rows for fit in self.fits if fit.estimates)
        self.ranked_rows: Rows | None = max(measures_on, key=lambda rows: (measures_on[rows], rows.count), default=None)
        self.folds = resampling.folds(problem.record_count, options.seed)
        self.choice_of_single = Choice(self.folds.of_record)
        self.choice_of_pair = Choice(self.folds.of_record)

    def singles(self) -> tuple[list[Row], dict[Key, np.ndarray]]:
        """The rows of `fragility.csv`, best first, and the curves behind their intervals."""
        rows = [self._single_row(fit) for fit in self.fits]
        if self.problem.alternative:
            self._add_other_reading(self.problem.alternative, rows)
        curves = [(fit, row) for fit, row in zip(self.fits, rows, strict=True) if fit.has_curve]
        draws = add_intervals(curves, self.problem, self.options.bootstrap, self.options.seed)
        return _in_order(self.fits, rows, [fit.has_curve for fit in self.fits]), draws

    def pairs(self, singles: list[Row]) -> list[Row]:
        """The rows of `vector_fragility.csv`, best first, with their gains over the best of the `singles`."""
        best_single = next((row for row in singles if "rank" in row), None)
        fits = [self.fitter.fit(pair) for pair in combinations(range(len(self.problem.predictors)), 2)]
        rows = [self._pair_row(fit, best_single) for fit in fits]
        rows = _in_order(fits, rows, [fit.estimates is not None for fit in fits])
        best_pair = next((row for row in rows if "rank" in row and not row["level_dependent"]), None)
        if best_pair:
            best_pair["choice_gain"], best_pair["choice_error"] = self.choice_of_pair.gain_over(self.choice_of_single)
        return rows

    def _scored_row(self, fit: Fit, choice: Choice) -> Row:
        """The columns that measures and pairs share. A fit that can be ranked is also offered to the `choice`."""
        row = {"limit_state": self.problem.name, "method": self.method, **self.fitter.scores(fit)}
        row["level_dependent"] = fit.depends_on_levels
        if fit.estimates is None:
            return row
        if fit.depends_on_levels and self.problem.scaling is not None:
            fit.cautions.append(LevelDependent(scaled=self.problem.predictors[self.problem.scaling].name))
        if fit.rows is not self.ranked_rows:
            del row["aic"]
            fit.cautions.append(OtherRows())
        elif self.options.cross_validate and fit.rows.stations >= resampling.MIN_RECORDS:
            held_out = self.fitter.cross_validate(fit, *self.folds)
            row["cv_log_loss"] = held_out.log_loss
            if not fit.depends_on_levels:
                choice.offer(held_out)
        return row

    def _single_row(self, fit: Fit) -> Row:
        """One measure's row, as yet without its intervals and rank."""
        estimator = fit.rows.estimator
        predictor = self.problem.predictors[fit.columns[0]]
        row = self._scored_row(fit, self.choice_of_single) | {
            "measure": predictor.name,
            "unit": predictor.unit,
            "records": fit.rows.records,
            "stations": fit.rows.stations,
            "searched": False,
            "pivotal": isinstance(estimator, CapacityEstimator),
        }
        if "b" in row:  # a regression's ln D = a + b·ln IM
            row["intercept"] = row["a"]
            row["slope"] = row["b"]
        if not fit.has_curve:
            return row
        curve = curve_of(row)
        fit.cautions += self.fitter.thin_evidence(fit, curve)
        fit.cautions += estimator.curve_cautions(fit.x, fit.columns)
        row |= self.fitter.against_runs(fit, curve)
        row["effective_records"] = fit.effective_records
        if isinstance(estimator, Regression) and self.options.cross_validate:
            row |= estimator.sufficiency(fit.x)
        return row

    def _add_other_reading(self, alternative: Problem, rows: list[Row]) -> None:
        """Give each row its curve under the other reading of unconverged runs, and a caution if that matters."""
        fitter = Fitter(alternative, self.method)
        for fit, row in zip(self.fits, rows, strict=True):
            scores = fitter.scores(fitter.fit(fit.columns))
            row["alternative_median"] = scores.get("median", np.nan)
            row["alternative_beta"] = scores.get("beta", np.nan)
            if _readings_differ(row):
                fit.cautions.append(_both_readings(row, self.problem.unconverged, alternative.unconverged))

    def _pair_row(self, fit: Fit, best_single: Row | None) -> Row:
        """One pair's row, as yet without its rank."""
        row = self._scored_row(fit, self.choice_of_pair)
        row["measure_1"], row["measure_2"] = (self.problem.predictors[column].name for column in fit.columns)
        if fit.estimates is None:
            return row
        # A `Surface` is written with the error function: Φ(z) = ½[1 + erf(z / √2)].
        c1, c2, c3 = np.append(fit.estimates.intercept, fit.estimates.slopes[0]) / np.sqrt(2)
        row |= {"c1": c1, "c2": c2, "c3": c3}
        if fit.has_curve:
            row["weight"] = c2 / (c2 + c3)
            if fit.rows.failures in (0, fit.rows.count):
                fit.cautions.append(Extrapolated(unseen="survival" if fit.rows.failures else "failure"))
        if "aic" in row and best_single:
            row["aic_gain"] = best_single["aic"] - row["aic"]
            row["beta_gain"] = 1 - row.get("beta_amplitude", np.nan) / best_single.get("beta_amplitude", np.nan)
            row["cv_gain"] = best_single.get("cv_log_loss", np.nan) - row.get("cv_log_loss", np.nan)
        return row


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


def _in_order(fits: list[Fit], rows: list[Row], eligible: list[bool]) -> list[Row]:
    """The rows with their ranks and cautions: the ranked ones first, by AIC, and then the rest as they came."""
    ranked = [row for row, fitted in zip(rows, eligible, strict=True) if fitted and np.isfinite(row.get("aic", np.nan))]
    # Rounded, so that a measure and its power keep the order in which they were listed.
    ranked.sort(key=lambda row: round(row["aic"], 6))
    for rank, row in enumerate(ranked, 1):
        row["rank"] = rank
    for fit, row in zip(fits, rows, strict=True):
        row["cautions"] = tuple(fit.cautions)
    return ranked + [row for row in rows if "rank" not in row]

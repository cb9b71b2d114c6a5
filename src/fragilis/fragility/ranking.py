"""All measures and pairs of a limit state, fitted, scored and ranked."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from fragilis.fragility import resampling
from fragilis.fragility.choice import Choice
from fragilis.fragility.curves import MIXTURE_COLUMNS, curve_of
from fragilis.fragility.estimators.regression import Regression
from fragilis.fragility.fitting import Fit, Fitter, Rows
from fragilis.fragility.lookup import level_free
from fragilis.fragility.observations import Problem
from fragilis.inputs.schema import Schema, Seed
from fragilis.runtime.calls import desk

SCALAR_COLUMNS = [
    "limit_state", "method", "measure", "unit", "rank", "median", "beta", "beta_amplitude", "sigma", "slope", "aic",
    "auc", "median_low", "median_high", "beta_low", "beta_high", "first_share", "cv_log_loss", "intercept", "rows",
    "records", "failures", "p_magnitude", "p_distance", "p_scale", "note", "observed_failures", "expected_failures",
    "p_fit", "level_dependent", "window", "effective_records", "alternative_median", "alternative_beta",
    *MIXTURE_COLUMNS, "p_duration", "aic_gap_error",
]  # fmt: skip
VECTOR_COLUMNS = [
    "limit_state", "method", "measure_1", "measure_2", "rank", "a", "b", "c", "c1", "c2", "c3", "weight", "median",
    "beta", "beta_amplitude", "sigma", "aic", "auc", "cv_log_loss", "aic_gain", "beta_gain", "cv_gain", "rows",
    "failures", "note", "level_dependent", "choice_gain", "choice_error",
]  # fmt: skip
OTHER_ROWS = "not ranked, as its rows are not those of the other measures"

Row = dict[str, Any]
Key = tuple[str, str, str]
"""A limit state, a method and a measure."""


class FitOptions(Schema):
    """The `[fit]` table of a study."""

    bootstrap: Annotated[int, Field(ge=0, le=100_000)] = 1000
    seed: Seed = 1
    pairs: bool = True
    cross_validate: bool = True
    firth: bool = False
    shared_beta: bool = False


@dataclass(frozen=True)
class Fits:
    """The rows of `fragility.csv` and `vector_fragility.csv`, and the resampled curves behind their intervals."""

    scalar: pd.DataFrame
    vector: pd.DataFrame
    draws: dict[Key, np.ndarray]
    """The bootstrap's curves, (parameter, resample): the median and β, and for a mixture its parts too."""

    def ranked(self, limit_state: str, method: str, pairs: bool = False) -> pd.DataFrame:
        table = self.vector if pairs else self.scalar
        return table[(table["limit_state"] == limit_state) & (table["method"] == method) & table["rank"].notna()]

    def only(self, limit_state: str) -> "Fits":
        scalar, vector = (table[table["limit_state"] == limit_state] for table in (self.scalar, self.vector))
        return Fits(scalar, vector, {key: own for key, own in self.draws.items() if key[0] == limit_state})

    def best(self, problem: Problem) -> "pd.Series | None":
        """The best-ranked row of the first method that has one, among those that do not depend on the levels."""
        tables = (level_free(self.ranked(problem.name, method)) for method in problem.methods)
        return next((table.iloc[0] for table in tables if len(table)), None)


def _fit_method(
    problem: Problem, method: str, options: FitOptions
) -> tuple[list[Row], list[Row], dict[Key, np.ndarray]]:
    ranking, draws = _Ranking(problem, method, options), dict[Key, np.ndarray]()
    singles = ranking.singles(draws)
    return singles, ranking.pairs() if options.pairs and ranking.fitter.kind.takes_pairs else [], draws


def fit_problems(problems: Sequence[Problem], options: FitOptions) -> Fits:
    """Fit, score and rank every measure and pair, by every method of each limit state."""
    calls = [desk().ask(_fit_method, problem, method, options) for problem in problems for method in problem.methods]
    parts = [call.result() for call in calls]
    scalar, vector = [row for part in parts for row in part[0]], [row for part in parts for row in part[1]]
    draws = {key: own for part in parts for key, own in part[2].items()}
    return Fits(_table(scalar, SCALAR_COLUMNS), _table(vector, VECTOR_COLUMNS), draws)


def with_unranked(fits: Fits, problems: Sequence[Problem], count: int, note: str, options: FitOptions) -> Fits:
    """The fits, with curves for the last `count` predictors of these problems too, which are not ranked."""
    rows, draws = [], dict(fits.draws)
    for problem in problems:
        for method in problem.methods:
            columns = range(len(problem.predictors) - count, len(problem.predictors))
            rows += _Ranking(problem, method, options, columns).singles(draws)
    further = _table(rows, SCALAR_COLUMNS).drop(columns=["rank", "first_share", "cv_log_loss"])
    further["note"] = [f"{note}; {own}".removesuffix("; ") for own in further["note"]]
    return Fits(pd.concat([fits.scalar, further], ignore_index=True), fits.vector, draws)


def _table(rows: list[dict[str, Any]], columns: list[str]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=columns).astype({"rank": "Int64"})


class _Ranking:
    def __init__(self, problem: Problem, method: str, options: FitOptions, only: range | None = None) -> None:
        self.problem, self.method, self.options = problem, method, options
        self.fitter = Fitter(problem, method)
        columns = [column for column in self.fitter.kind.columns(problem) if only is None or column in only]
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
            fit.notes.append(
                f"depends on the levels chosen, as {self.problem.predictors[self.problem.scaling].name} was scaled"
            )
        if fit.estimates and fit.rows is not self.common:
            del row["aic"]
            fit.notes.append(OTHER_ROWS)
        elif fit.estimates and self.options.cross_validate and fit.rows.records >= resampling.MIN_RECORDS:
            held_out = self.fitter.cross_validate(fit, *self.folds)
            row["cv_log_loss"] = held_out.log_loss
            if not fit.depends_on_levels:
                self.choices[len(fit.columns)].offer(held_out)
        return row

    def singles(self, draws: dict[Key, np.ndarray]) -> list[dict[str, Any]]:
        rows = [self._row(fit) for fit in self.fits]
        for fit, row in zip(self.fits, rows, strict=True):
            predictor = self.problem.predictors[fit.columns[0]]
            row |= {"measure": predictor.name, "unit": predictor.unit, "records": fit.rows.records}
            row |= {"slope": row.get("b"), "intercept": row.get("a")} if "b" in row else {}
            if fit.has_curve:
                fit.notes += self.fitter.cautions(fit, curve := curve_of(row))
                row |= self.fitter.against_runs(fit, curve) | {"effective_records": fit.effective_records}
                if isinstance(fit.rows.estimator, Regression) and self.options.cross_validate:
                    row |= fit.rows.estimator.sufficiency(fit.x)
        if self.problem.alternative:
            other = Fitter(self.problem.alternative, self.method)
            for fit, row in zip(self.fits, rows, strict=True):
                found = other.scores(other.fit(fit.columns))
                row |= {f"alternative_{name}": found.get(name, np.nan) for name in ("median", "beta")}
        if self.options.bootstrap:
            self._bootstrap([(fit, row) for fit, row in zip(self.fits, rows, strict=True) if fit.has_curve], draws)
        rows = _in_order(self.fits, rows, [fit.has_curve for fit in self.fits])
        self.best = rows[0] if rows and "rank" in rows[0] else {}
        return rows

    def _bootstrap(self, curves: list[tuple[Fit, dict[str, Any]]], draws: dict[Key, np.ndarray]) -> None:
        problem, options = self.problem, self.options
        for fit, _ in curves:
            if fit.rows.records < resampling.MIN_RECORDS:
                fit.notes.append(f"no intervals from fewer than {resampling.MIN_RECORDS} records")
        curves = [(fit, row) for fit, row in curves if fit.rows.records >= resampling.MIN_RECORDS]
        if not curves:
            return
        chunks = []
        for counts in resampling.resamples(
            problem.record_count, problem.strata, options.bootstrap, options.seed, curves[0][0].rows.count
        ):
            refits = [(fit, fit.refit(counts)) for fit, _ in curves]
            chunks.append([[again.log_median, again.beta, fit.aic(again), *again.parts] for fit, again in refits])
        results = np.concatenate(chunks, axis=2)
        for (fit, row), (log_median, beta, _, *parts) in zip(curves, results, strict=True):
            median, beta = np.exp(np.clip(log_median, -200, 200)), np.where(beta < 1e-8, 0.0, beta)
            row["median_low"], row["median_high"] = resampling.interval(row["median"], median, fit.effective_records)
            row["beta_low"], row["beta_high"] = resampling.interval(row["beta"], beta, fit.effective_records)
            if np.isnan(row["beta_low"]):
                fit.notes.append(f"no intervals, as {np.isnan(beta).mean():.0%} of the resamples give no curve")
            else:
                if self.fitter.kind.mirrors_beta:
                    top = resampling.mirrored_top(row["beta"], beta, fit.effective_records)
                    row["beta_high"] = max(row["beta_high"], top)
                elif row["beta_low"] == 0:
                    fit.notes.append(
                        f"rough intervals, as failures and survivals do not overlap in {np.mean(beta == 0):.0%} of the "
                        "resamples; more runs or stripes near the median would settle them"
                    )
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
                    fit.notes.append("extrapolated: all runs had the same outcome")
            if "aic" in row and self.best:
                row["aic_gain"] = self.best["aic"] - row["aic"]
                row["beta_gain"] = 1 - row.get("beta_amplitude", np.nan) / self.best.get("beta_amplitude", np.nan)
                row["cv_gain"] = self.best.get("cv_log_loss", np.nan) - row.get("cv_log_loss", np.nan)
        rows = _in_order(fits, rows, [fit.estimates is not None for fit in fits])
        if chosen := next((row for row in rows if "rank" in row and not row["level_dependent"]), None):
            chosen["choice_gain"], chosen["choice_error"] = self.choices[2].gain_over(self.choices[1])
        return rows


def _in_order(fits: list[Fit], rows: list[dict[str, Any]], eligible: list[bool]) -> list[dict[str, Any]]:
    """Ranked rows first, by AIC; then the rest, as they came."""
    ranked = [row for row, fitted in zip(rows, eligible, strict=True) if fitted and np.isfinite(row.get("aic", np.nan))]
    ranked.sort(key=lambda row: round(row["aic"], 6))
    for rank, row in enumerate(ranked, 1):
        row["rank"] = rank
    for fit, row in zip(fits, rows, strict=True):
        row["note"] = "; ".join(fit.notes)
    return ranked + [row for row in rows if "rank" not in row]

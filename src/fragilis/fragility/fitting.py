"""One estimator on one measure or pair: the fit, its scores, and the words for what it cannot tell."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fragilis.fragility import goodness, scores
from fragilis.fragility.choice import HeldOut
from fragilis.fragility.curves import Curve
from fragilis.fragility.estimators import kernels
from fragilis.fragility.estimators.base import ESTIMATORS, REASONS, TOO_FEW, UNCLEAR, Estimates, Estimator
from fragilis.fragility.observations import Observations, Problem
from fragilis.fragility.resampling import MIN_RECORDS

FEW = 10
COLLINEAR, NEARLY_COLLINEAR = 0.999999, 0.99


class Rows:
    """The rows on which a predictor has a logarithm. Predictors with the same rows share one, and can be ranked."""

    def __init__(self, estimator: Estimator) -> None:
        self.estimator, data = estimator, estimator.data
        with np.errstate(divide="ignore", invalid="ignore"):
            self.logs = np.log(np.ascontiguousarray(data.values.T))
        self.used = self.logs[:, estimator.used]
        with np.errstate(invalid="ignore"):
            self.lowest, self.highest = self.used.min(axis=1, initial=np.inf), self.used.max(axis=1, initial=-np.inf)
        failed = estimator.exceeded[estimator.used] == 1
        self.count, self.failures = failed.size, int(failed.sum())
        records = data.records[estimator.used]
        self.records, self.failing, self.surviving = (
            np.unique(part).size for part in (records, records[failed], records[~failed])
        )

    @cached_property
    def correlation(self) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.corrcoef(self.used)


@dataclass
class Fit:
    """One estimator's result for one measure or pair, with the rows that it used."""

    rows: Rows
    columns: tuple[int, ...]
    estimates: Estimates | None
    """None if nothing could be estimated."""
    notes: list[str]

    @property
    def x(self) -> np.ndarray:
        return self.rows.logs[list(self.columns)].T

    @property
    def has_curve(self) -> bool:
        return self.estimates is not None and self.estimates.state[0] == kernels.FITTED and self._representable

    @property
    def is_ratio(self) -> bool:
        """A pair such as CAD over a duration, whose falling slope outweighs its rising one."""
        return self.estimates is not None and bool(self.estimates.slopes.sum() <= 0 < self.estimates.slopes.max())

    @cached_property
    def _representable(self) -> bool:
        return self.estimates is not None and abs(self.estimates.log_median[0]) < 100

    @property
    def depends_on_levels(self) -> bool:
        return self.rows.estimator.depends_on_levels(self.columns)

    @cached_property
    def effective_records(self) -> float:
        assert self.estimates is not None
        return min(self.rows.records, max(MIN_RECORDS, self.rows.estimator.effective_records(self.x, self.estimates)))

    def aic(self, estimates: Estimates) -> np.ndarray:
        return 2 * self.rows.estimator.parameter_count(estimates) - 2 * estimates.log_likelihood

    def refit(self, counts: np.ndarray) -> Estimates:
        with np.errstate(all="ignore"):
            return self.rows.estimator.estimate(self.x, self.columns, counts, self.estimates)


class Fitter:
    """Fits of one method to one limit state."""

    def __init__(self, problem: Problem, method: str) -> None:
        self.problem, self.kind = problem, ESTIMATORS[method]
        self.data = self.kind.source(problem)
        self._valid = np.ascontiguousarray(((self.data.values > 0) & (self.data.values < np.inf)).T)
        self._complete = np.asarray(self._valid.all(axis=1))
        self._rows: dict[bytes, Rows] = {}
        self._all = np.ones((1, problem.record_count), np.int32)

    def rows(self, columns: tuple[int, ...]) -> Rows:
        complete = all(self._complete[column] for column in columns)
        mask = None if complete else np.asarray(self._valid[list(columns)].all(axis=0))
        key = b"" if mask is None else mask.tobytes()
        if key not in self._rows:
            self._rows[key] = Rows(self.kind(self.problem, self.data if mask is None else self.data.take(mask)))
        return self._rows[key]

    def fit(self, columns: tuple[int, ...]) -> Fit:
        rows, predictors = self.rows(columns), [self.problem.predictors[column] for column in columns]
        dropped = [
            f"{text} left out"
            for column, predictor in zip(columns, predictors, strict=True)
            if not self._complete[column] and not predictor.problem
            for text in self.data.unusable(self.data.values[:, column], predictor.name)
        ]
        fit = Fit(rows, columns, None, dropped + rows.estimator.remarks)
        if reason := next((item.problem for item in predictors if item.problem), "") or self._refusal(rows, columns):
            fit.notes.insert(0, reason)
            return fit
        estimates = fit.refit(self._all)
        state = int(estimates.state[0])
        if state in (kernels.FITTED, UNCLEAR):
            fit.estimates = estimates
        if fit.is_ratio:
            fit.notes.insert(0, "the two slopes add up to less than zero, so the surface has no combined measure")
        elif not fit.has_curve:
            falling = state == kernels.SEPARATED and estimates.slopes[0].sum() < 0
            fit.notes.insert(0, REASONS[UNCLEAR if falling else state or UNCLEAR])
        if len(columns) == 2 and abs(rows.correlation[columns]) > NEARLY_COLLINEAR:
            fit.notes.append("nearly collinear, so the two coefficients are poorly determined")
        return fit

    def _refusal(self, rows: Rows, columns: tuple[int, ...]) -> str:
        if rows.count < 2:
            return REASONS[TOO_FEW]
        if reason := rows.estimator.refusal(columns):
            return reason
        for column in columns:
            if rows.highest[column] - rows.lowest[column] < 1e-7:
                return f"{self.problem.predictors[column].name} is constant, so it predicts nothing"
        if len(columns) == 2 and abs(rows.correlation[columns]) > COLLINEAR:
            return "collinear: the two measures carry the same information"
        return ""

    @cached_property
    def _scored(self) -> tuple[Observations, np.ndarray, np.ndarray]:
        """Every method is scored on the limit state's runs, with their logarithms and outcomes."""
        points = self.problem.points
        with np.errstate(divide="ignore", invalid="ignore"):
            return points, np.log(np.ascontiguousarray(points.values.T)), points.exceeded(self.problem.threshold)

    def _scoring_rows(self, fit: Fit) -> tuple[np.ndarray, np.ndarray]:
        _, logs, exceeded = self._scored
        x = logs[list(fit.columns)]
        finite = np.isfinite(x).all(axis=0)
        return (x, exceeded) if finite.all() else (np.where(finite, x, 0), np.where(finite, exceeded, np.nan))

    def scores(self, fit: Fit) -> dict[str, Any]:
        """The columns that single measures and pairs have in common."""
        row: dict[str, Any] = {"rows": fit.rows.count, "failures": fit.rows.failures}
        if (estimates := fit.estimates) is None:
            return row
        x, exceeded = self._scoring_rows(fit)
        slopes = estimates.slopes[0]
        row |= {name: values[0] for name, values in estimates.details.items()}
        row["aic"] = fit.aic(estimates)[0]
        if np.isfinite(slopes).all() and slopes.any():
            row["auc"] = scores.auc(slopes / np.abs(slopes).sum() @ x, exceeded)
        if fit.has_curve:
            row |= {"median": np.exp(estimates.log_median[0]), "beta": estimates.beta[0]}
        degrees = [self.problem.predictors[column].degree for column in fit.columns]
        if (fit.has_curve or fit.is_ratio) and None not in degrees and (growth := slopes @ np.array(degrees)) > 0:
            row["beta_amplitude"] = 1 / growth
        return row

    def against_runs(self, fit: Fit, curve: Curve) -> dict[str, float]:
        """A single measure's curve, tested on all the limit state's runs whose outcome is known."""
        (x, exceeded), points = self._scoring_rows(fit), self._scored[0]
        if self.problem.capacity_beta:  # a run then fails by a fraction
            chance = points.exceeded(self.problem.threshold, self.problem.capacity_beta)
            exceeded = np.where(np.isnan(exceeded), np.nan, chance)
        return goodness.against_runs(curve.probability(np.exp(x[0])), exceeded, points.records)

    def cross_validate(self, fit: Fit, fold: np.ndarray, counts: np.ndarray) -> HeldOut:
        """Each record's runs, scored under the fit that did not see that record."""
        assert fit.estimates is not None
        (x, exceeded), records = self._scoring_rows(fit), self._scored[0].records
        with np.errstate(all="ignore"):
            blind, own = fit.rows.estimator.for_prediction(fit.x, fit.columns, counts, fit.estimates), fold[records]
            losses = scores.log_losses(blind.intercept[own] + (blind.slopes[own].T * x).sum(axis=0), exceeded)
        by_record = (np.bincount(records, values, fold.size) for values in (losses, ~np.isnan(exceeded)))
        return HeldOut(fit.aic(blind), *by_record)

    def cautions(self, fit: Fit, curve: Curve) -> list[str]:
        """What a single measure's curve rests on, and how far it reaches beyond the runs."""
        rows, (column,) = fit.rows, fit.columns
        weakest, strongest = np.exp([rows.lowest[column], rows.highest[column]])
        on_points = self.data is not self.problem.capacities
        reach = ""
        if curve.median > strongest:
            reach = f"{curve.median / strongest:.3g} times the strongest"
        elif curve.median < weakest:
            reach = f"{curve.median / weakest:.2g} times the weakest"
        notes = []
        if rows.failures == 0 or (on_points and rows.failures == rows.count):
            gaps = [f"no {'survival' if rows.failures else 'failure'} was observed", *self._demand_gap(rows)]
            notes.append("extrapolated: " + ", and ".join(gaps + [f"the median is {reach} intensity"] * bool(reach)))
        elif reach:
            notes.append(f"extrapolated: the median lies outside the intensities observed, at {reach}")
        for count, outcome, side, end in (
            (rows.failing, "failures", "above", strongest),
            (rows.surviving * on_points, "survivals", "below", weakest),
        ):
            if 0 < count < FEW:
                chance = float(curve.probability(end))
                beyond = f", and it extrapolates {side} {end:.3g}, where it is at {chance:.0%}" * (0.01 < chance < 0.99)
                if count == rows.records:
                    return [*notes, f"too few records for a firm curve: only {count}{beyond}"]
                return [*notes, f"too few {outcome} for a firm curve: in {count} of {rows.records} records{beyond}"]
        return notes

    def _demand_gap(self, rows: Rows) -> list[str]:
        """How far the threshold lies from demands that are all on one side of it."""
        data = rows.estimator.data
        demands = np.zeros(0) if data.demand is None else data.demand[data.ok & (data.demand > 0)]
        if not demands.size:
            return []
        nearest, word = (demands.min(), "smallest") if rows.failures else (demands.max(), "largest")
        return [f"the threshold is {self.problem.threshold / nearest:.3g} times the {word} demand"]

"""One estimator on one measure or pair: the fit, its scores, and the words for what it cannot tell."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fragilis.fragility import kernels, scores
from fragilis.fragility.estimator import ESTIMATORS, REASONS, TOO_FEW, UNCLEAR, Estimates, Estimator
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

    def cross_validate(self, fit: Fit, fold: np.ndarray, counts: np.ndarray) -> float:
        """The log-loss of each record's runs under the fit that did not see that record."""
        assert fit.estimates is not None
        (x, exceeded), records = self._scoring_rows(fit), self._scored[0].records
        if np.isnan(exceeded).all():
            return np.nan
        with np.errstate(all="ignore"):
            held_out = fit.rows.estimator.for_prediction(fit.x, fit.columns, counts, fit.estimates)
            return scores.log_loss(
                held_out.intercept[fold[records]] + (held_out.slopes[fold[records]].T * x).sum(axis=0), exceeded
            )

    def cautions(self, fit: Fit) -> list[str]:
        """What a single measure's curve rests on."""
        assert fit.estimates is not None
        rows, (column,) = fit.rows, fit.columns
        notes = []
        outside = not rows.lowest[column] <= fit.estimates.log_median[0] <= rows.highest[column]
        on_points = self.data is not self.problem.capacities
        if rows.failures == 0 or (on_points and rows.failures == rows.count):
            notes.append(f"extrapolated: no {'survival' if rows.failures else 'failure'} was observed")
        elif outside:
            notes.append("extrapolated: the median lies outside the intensities observed")
        if 0 < rows.failing < FEW:
            notes.append(f"too few failures for a firm curve: in {rows.failing} of {rows.records} records")
        elif on_points and 0 < rows.surviving < FEW:
            notes.append(f"too few survivals for a firm curve: in {rows.surviving} of {rows.records} records")
        return notes

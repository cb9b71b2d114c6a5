"""One estimator on one measure or pair: the fit, its scores and its cautions."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fragilis.fragility.cautions import (
    Caution,
    Extrapolated,
    FewRecords,
    NearlyCollinear,
    NoCurve,
    Outcomes,
    Unreadable,
)
from fragilis.fragility.curves import Curve
from fragilis.fragility.estimators import kernels
from fragilis.fragility.estimators.base import CAUSES, ESTIMATORS, UNCLEAR, Estimates, Estimator
from fragilis.fragility.observations import Observations, Problem
from fragilis.fragility.ranking import scores
from fragilis.fragility.ranking.choice import HeldOut
from fragilis.fragility.trust import goodness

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
        self.stations = np.unique(data.records[estimator.used]).size
        """How many independent groups the records make."""
        records = data.record_numbers[estimator.used]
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
    cautions: list[Caution]
    """Without a curve, the first says why."""

    @property
    def x(self) -> np.ndarray:
        return self.rows.logs[list(self.columns)].T

    @property
    def intensity_range(self) -> tuple[float, float]:
        """The weakest and the strongest value of a single measure among the rows used."""
        (column,) = self.columns
        return float(np.exp(self.rows.lowest[column])), float(np.exp(self.rows.highest[column]))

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
        return min(self.rows.stations, self.rows.estimator.effective_records(self.x, self.estimates))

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
        rows = self.rows(columns)
        fit = Fit(rows, columns, None, [*self._unusable_intensities(columns), *rows.estimator.cautions])
        if refusal := self._refusal(rows, columns):
            fit.cautions.insert(0, refusal)
            return fit
        estimates = fit.refit(self._all)
        state = int(estimates.state[0])
        if state in (kernels.FITTED, UNCLEAR):
            fit.estimates = estimates
        if fit.is_ratio:
            fit.cautions.insert(0, NoCurve(cause="falling_pair"))
        elif not fit.has_curve:
            is_falling = state == kernels.SEPARATED and estimates.slopes[0].sum() < 0
            if is_falling or state == kernels.FITTED:  # the latter has a median beyond all numbers
                state = UNCLEAR
            fit.cautions.insert(0, NoCurve(cause=CAUSES[state]))
        if len(columns) == 2 and abs(rows.correlation[columns]) > NEARLY_COLLINEAR:
            fit.cautions.append(NearlyCollinear())
        return fit

    def _unusable_intensities(self, columns: tuple[int, ...]) -> list[Caution]:
        cautions = []
        for column in columns:
            predictor = self.problem.predictors[column]
            if not self._complete[column] and not predictor.problem:
                cautions += self.data.unusable(self.data.values[:, column], predictor.name)
        return cautions

    def _refusal(self, rows: Rows, columns: tuple[int, ...]) -> Caution | None:
        """Why these predictors cannot be fitted at all, if so."""
        for column in columns:
            if message := self.problem.predictors[column].problem:
                return Unreadable(message=message)
        if rows.count < 2:
            return NoCurve(cause="too_few_rows")
        if cause := rows.estimator.refusal(columns):
            return NoCurve(cause=cause)
        for column in columns:
            if rows.highest[column] - rows.lowest[column] < 1e-7:
                return NoCurve(cause="constant_measure", measure=self.problem.predictors[column].name)
        if len(columns) == 2 and abs(rows.correlation[columns]) > COLLINEAR:
            return NoCurve(cause="collinear")
        return None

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

    def thin_evidence(self, fit: Fit, curve: Curve) -> list[Caution]:
        """The cautions of a single measure's curve that reaches beyond its runs, or rests on few of them."""
        found = (self._extrapolation(fit, curve), self._few_records(fit, curve))
        return [caution for caution in found if caution]

    @property
    def _is_on_runs(self) -> bool:
        """Capacities are all failures, and need no survivals beside them."""
        return self.data is not self.problem.capacities

    def _extrapolation(self, fit: Fit, curve: Curve) -> Extrapolated | None:
        rows = fit.rows
        nearest = np.clip(curve.median, *fit.intensity_range)
        median_ratio = None if nearest == curve.median else curve.median / nearest
        if rows.failures == 0:
            threshold_ratio = self._threshold_over(np.max, rows)
            return Extrapolated(unseen="failure", median_ratio=median_ratio, threshold_ratio=threshold_ratio)
        if self._is_on_runs and rows.failures == rows.count:
            threshold_ratio = self._threshold_over(np.min, rows)
            return Extrapolated(unseen="survival", median_ratio=median_ratio, threshold_ratio=threshold_ratio)
        return Extrapolated(median_ratio=median_ratio) if median_ratio else None

    def _threshold_over(self, extreme: Callable[[np.ndarray], float], rows: Rows) -> float | None:
        """The ratio of the threshold to the largest or the smallest demand."""
        data = rows.estimator.data
        if data.demand is None:
            return None
        demands = data.demand[data.ok & (data.demand > 0)]
        return self.problem.threshold / extreme(demands) if demands.size else None

    def _few_records(self, fit: Fit, curve: Curve) -> FewRecords | None:
        rows = fit.rows
        weakest, strongest = fit.intensity_range
        sides: list[tuple[Outcomes, int, float]] = [("failures", rows.failing, strongest)]
        if self._is_on_runs:
            sides.append(("survivals", rows.surviving, weakest))
        for outcome, count, last in sides:
            if 0 < count < FEW:
                probability = float(curve.probability(last))
                return FewRecords(
                    outcome=outcome, count=count, records=rows.records, last_intensity=last, probability=probability
                )
        return None

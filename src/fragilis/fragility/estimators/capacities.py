"""Curves from IDA capacities, some of them right-censored."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import special

from fragilis.fragility.cautions import Cause, Caution, Censored
from fragilis.fragility.estimators import kernels
from fragilis.fragility.estimators.base import TOO_FEW, Estimates, Estimator
from fragilis.fragility.estimators.regression import Regression
from fragilis.fragility.observations import Observations, Problem

NARROW_BRACKET = 0.03
_ENDLESS = 1e4
"""Stands for an open end, in logarithms."""
MOST_CENSORED = 0.1
"""With a larger share of its traces censored, an IDA's curves in unscaled measures depend on its top level."""


def bracket_logs(ratios: np.ndarray, exact: np.ndarray) -> np.ndarray:
    """`Observations.brackets`, from the scale factors round each capacity over its own. Narrow ones count as exact."""
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(ratios).clip(-_ENDLESS, _ENDLESS)
    return np.where((~exact & (logs[:, 1] - logs[:, 0] > NARROW_BRACKET))[:, None], logs, 0.0)


def _log_between(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """ln(Φ(high) − Φ(low)), from the tail in which it is accurate."""
    low, high = np.where(low > 0, -high, low), np.where(low > 0, -low, high)
    return special.log_ndtr(high) + np.log1p(-np.exp(special.log_ndtr(low) - special.log_ndtr(high)))


def empirical_cdf(capacity: np.ndarray, crossed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The observed capacities in order, and the share at or below each (Kaplan and Meier 1958)."""
    order = np.lexsort((~crossed, capacity))
    at_risk = np.arange(order.size, 0, -1)
    return capacity[order][crossed[order]], 1 - np.cumprod(1 - crossed[order] / at_risk)[crossed[order]]


class _CapacityEstimator(Estimator):
    @classmethod
    def source(cls, problem: Problem) -> Observations:
        assert problem.capacities is not None
        return problem.capacities

    def refusal(self, columns: tuple[int, ...]) -> Cause | None:
        degree = self.problem.predictors[columns[0]].degree
        return None if degree else "no_capacity"

    def depends_on_levels(self, columns: tuple[int, ...]) -> bool:
        """A capacity is the record's own in any measure. Censoring is not: it is at the top level of the scaled one."""
        return super().depends_on_levels(columns) and bool(np.mean(self.exceeded == 0) > MOST_CENSORED)

    def locate(self, x: np.ndarray, ends: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """ln median and β for each row of weights. Each ln capacity is about `x`, and between its two `ends`."""
        raise NotImplementedError

    def estimate(
        self, x: np.ndarray, columns: tuple[int, ...], counts: np.ndarray, near: Estimates | None
    ) -> Estimates:
        values, crossed = x[self.used, 0], self._crossed
        weights = counts[:, self.data.records[self.used]].astype(float)
        failures = weights @ crossed
        distinct = np.where(weights * crossed > 0, values, np.inf).min(axis=1) < np.where(
            weights > 0, values, -np.inf
        ).max(axis=1)
        state = np.where(
            failures == 0, kernels.NO_FAILURES, np.where((failures < 2) | ~distinct, TOO_FEW, kernels.FITTED)
        )
        degree = self.problem.predictors[columns[0]].degree or 1
        ends = values[:, None] + degree * self.brackets
        mean, beta, good = np.full(len(counts), np.nan), np.full(len(counts), np.nan), state == kernels.FITTED
        if good.any():
            mean[good], beta[good] = self.locate(values, ends, weights[good])
        # The density is that of the scale factor's logarithm, the one variable that all measures describe.
        low, high = ((end - mean[:, None]) / beta[:, None] for end in ends.T)
        width, exact = self.brackets[:, 1] - self.brackets[:, 0], ends[:, 0] == ends[:, 1]
        terms = -(low**2) / 2 - np.log(np.sqrt(2 * np.pi) * beta[:, None] / degree)
        terms[:, ~exact] = _log_between(low[:, ~exact], high[:, ~exact]) - np.log(
            np.where(width < _ENDLESS, width, 1)[~exact]
        )
        log_likelihood = (weights * terms).sum(axis=1)
        return Estimates.of_curves(mean, np.hypot(beta, degree * self.capacity_spread), log_likelihood, state)

    @cached_property
    def _crossed(self) -> np.ndarray:
        return np.asarray(self.exceeded[self.used] == 1)

    @cached_property
    def brackets(self) -> np.ndarray:
        """Of the rows used; a censored trace's is open above."""
        given = np.zeros((self.used.size, 2)) if self.data.brackets is None else self.data.brackets
        return np.where(self._crossed[:, None], given[self.used], [0.0, _ENDLESS])

    @cached_property
    def capacity_spread(self) -> float:
        """The limit state's own dispersion in terms of amplitude, through the mean slope of the IDA curves."""
        problem = self.problem
        if not problem.capacity_beta or problem.scaling is None:
            return 0.0
        points = problem.points.take(problem.points.values[:, problem.scaling] > 0)
        regression, columns = (
            Regression(problem, replace(points, status=np.where(points.ok, "ok", ""))),
            (problem.scaling,),
        )
        if regression.refusal(columns):
            return np.nan
        fit = regression.estimate(
            np.log(points.values[:, columns]), columns, np.ones((1, problem.record_count), np.int32), None
        )
        return float(problem.capacity_beta / fit.details["b"][0] / (problem.predictors[problem.scaling].degree or 1))

    @cached_property
    def cautions(self) -> list[Caution]:
        censored = int((self.exceeded == 0).sum())
        return [Censored(count=censored)] if censored else []


class CapacityLikelihood(_CapacityEstimator):
    """The lognormal by maximum likelihood (Baker 2015).

    A trace that never crosses is right-censored. One that collapses between two levels is known only to lie between
    them: taking the middle would add the levels' spacing to β.
    """

    name = "capacity-likelihood"
    suits = {"ida": 1}

    def locate(self, x: np.ndarray, ends: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # Where one point lies in every bracket, the likelihood only rises as β shrinks: there, take the middles.
        lowest_top = np.where(weights > 0, ends[:, 1], np.inf).min(axis=1)
        shared = np.where(weights > 0, ends[:, 0], -np.inf).max(axis=1) <= lowest_top + 1e-6
        found, middles = np.empty((2, len(weights))), np.where(self._crossed[:, None], x[:, None], ends)
        for rows, known in ((~shared, ends), (shared, middles)):
            found[:, rows] = _fit_normal((known - x.mean()) / x.std(), weights[rows])
        return x.mean() + x.std() * found[0], x.std() * found[1]


def _fit_normal(ends: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and deviation of standardised values that lie between their `ends`, for each row of weights."""
    exact = ends[:, 0] == ends[:, 1]
    count, first, second = (weights[:, exact] @ ends[exact, 0] ** power for power in range(3))
    if exact.all():
        return first / count, np.sqrt(np.maximum(second / count - (first / count) ** 2, 0))
    # In g = μ/σ and t = 1/σ the likelihood is concave (Olsen 1978).
    g, t, weights, (low, high) = np.zeros(len(weights)), np.ones(len(weights)), weights[:, ~exact], ends[~exact].T
    for _ in range(100):
        za, zb = t[:, None] * low - g[:, None], t[:, None] * high - g[:, None]
        log_share = _log_between(za, zb) + np.log(2 * np.pi) / 2
        a, b = np.exp(-(za**2) / 2 - log_share), np.exp(-(zb**2) / 2 - log_share)
        aa, ab, bb = weights * a * (a - za), -weights * a * b, weights * b * (b + zb)
        dg = t * first - g * count + (weights * (a - b)).sum(axis=1)
        dt = count / t - t * second + g * first + (weights * b) @ high - (weights * a) @ low
        gg = count + (aa + 2 * ab + bb).sum(axis=1)
        gt = -first - (aa + ab) @ low - (ab + bb) @ high
        tt = count / t**2 + second + aa @ low**2 + 2 * ab @ (low * high) + bb @ high**2
        step_g, step_t = (tt * dg - gt * dt) / (gg * tt - gt**2), (gg * dt - gt * dg) / (gg * tt - gt**2)
        share = np.where(step_t < -t / 2, -t / 2 / step_t, 1.0)
        g, t = g + share * step_g, t + share * step_t
        if not np.any(np.abs(step_g) + np.abs(step_t) > 1e-10 * t):
            break
    return g / t, 1 / t


class CapacityRegression(_CapacityEstimator):
    """Φ⁻¹(i / (n + 1)) regressed on the sorted ln capacities (Porter et al. 2007), with Johnson's ranks if censored."""

    name = "capacity-regression"
    suits = {"ida": 2}

    def locate(self, x: np.ndarray, ends: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        crossed = self._crossed
        order, found = np.lexsort((~crossed, x)), np.empty((2, len(weights)))
        for index, repeats in enumerate(weights[:, order].astype(int)):
            rows = np.repeat(order, repeats)
            seen, at_risk = crossed[rows], np.arange(rows.size, 0, -1)
            z, values = special.ndtri(1 - np.cumprod(1 - seen / (at_risk + 1))[seen]), x[rows][seen]
            spread = values - values.mean()
            beta = spread @ spread / (spread @ z)
            found[:, index] = values.mean() - beta * z.mean(), beta
        return found[0], found[1]

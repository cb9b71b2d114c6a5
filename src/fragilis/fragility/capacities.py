"""Curves from IDA capacities, some of them right-censored."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import special

from fragilis.fragility import kernels
from fragilis.fragility.estimator import TOO_FEW, Estimates, Estimator
from fragilis.fragility.observations import Observations, Problem
from fragilis.fragility.regression import Regression
from fragilis.inputs.errors import counted

MOST_CENSORED = 0.1
"""With a larger share of its traces censored, an IDA's curves in unscaled measures depend on its top level."""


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

    def refusal(self, columns: tuple[int, ...]) -> str:
        degree = self.problem.predictors[columns[0]].degree
        return "" if degree else "the measure does not grow with amplitude, so it has no capacity"

    def depends_on_levels(self, columns: tuple[int, ...]) -> bool:
        """A capacity is the record's own in any measure. Censoring is not: it is at the top level of the scaled one."""
        return super().depends_on_levels(columns) and bool(np.mean(self.exceeded == 0) > MOST_CENSORED)

    def locate(self, x: np.ndarray, crossed: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """ln median and β for each row of weights."""
        raise NotImplementedError

    def estimate(
        self, x: np.ndarray, columns: tuple[int, ...], counts: np.ndarray, near: Estimates | None
    ) -> Estimates:
        values, crossed = x[self.used, 0], self.exceeded[self.used] == 1
        weights = counts[:, self.data.records[self.used]].astype(float)
        failures = weights @ crossed
        distinct = np.where(weights * crossed > 0, values, np.inf).min(axis=1) < np.where(
            weights > 0, values, -np.inf
        ).max(axis=1)
        state = np.where(
            failures == 0, kernels.NO_FAILURES, np.where((failures < 2) | ~distinct, TOO_FEW, kernels.FITTED)
        )
        mean, beta, good = np.full(len(counts), np.nan), np.full(len(counts), np.nan), state == kernels.FITTED
        if good.any():
            mean[good], beta[good] = self.locate(values, crossed, weights[good])
        z = (values - mean[:, None]) / beta[:, None]
        # The density is that of the scale factor's logarithm, the one variable that all measures describe.
        degree = self.problem.predictors[columns[0]].degree or 1
        density = -(z[:, crossed] ** 2) / 2 - np.log(np.sqrt(2 * np.pi) * beta[:, None] / degree)
        log_likelihood = (weights[:, crossed] * density).sum(axis=1)
        log_likelihood += (weights[:, ~crossed] * special.log_ndtr(-z[:, ~crossed])).sum(axis=1)
        return Estimates.of_curves(mean, np.hypot(beta, degree * self._capacity_spread), log_likelihood, state)

    @cached_property
    def _capacity_spread(self) -> float:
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
    def remarks(self) -> list[str]:
        censored = int((self.exceeded == 0).sum())
        return [f"{counted(censored, 'trace')} censored"] * bool(censored)


class CapacityLikelihood(_CapacityEstimator):
    """The lognormal by maximum likelihood, a trace that never crosses being right-censored (Baker 2015)."""

    name = "capacity-likelihood"

    def locate(self, x: np.ndarray, crossed: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        centre, scale = x.mean(), x.std()
        seen, hidden = (x[crossed] - centre) / scale, (x[~crossed] - centre) / scale
        count, first, second = (weights[:, crossed] @ seen**power for power in range(3))
        if not hidden.size:
            return centre + scale * first / count, scale * np.sqrt(np.maximum(second / count - (first / count) ** 2, 0))
        # In g = μ/σ and t = 1/σ the likelihood is concave (Olsen 1978).
        g, t, weights = np.zeros(len(weights)), np.ones(len(weights)), weights[:, ~crossed]
        for _ in range(100):
            z = g[:, None] - t[:, None] * hidden
            ratio = np.sqrt(2 / np.pi) / special.erfcx(-z / np.sqrt(2))
            score, curvature = weights * ratio, weights * ratio * (z + ratio)
            dg, dt = t * first - g * count + score.sum(axis=1), count / t - t * second + g * first - score @ hidden
            gg, gt, tt = (
                count + curvature.sum(axis=1),
                -first - curvature @ hidden,
                count / t**2 + second + curvature @ hidden**2,
            )
            step_g, step_t = (tt * dg - gt * dt) / (gg * tt - gt**2), (gg * dt - gt * dg) / (gg * tt - gt**2)
            share = np.where(step_t < -t / 2, -t / 2 / step_t, 1.0)
            g, t = g + share * step_g, t + share * step_t
            if not np.any(np.abs(step_g) + np.abs(step_t) > 1e-10 * t):
                break
        return centre + scale * g / t, scale / t


class CapacityRegression(_CapacityEstimator):
    """Φ⁻¹(i / (n + 1)) regressed on the sorted ln capacities (Porter et al. 2007), with Johnson's ranks if censored."""

    name = "capacity-regression"

    def locate(self, x: np.ndarray, crossed: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        order, found = np.lexsort((~crossed, x)), np.empty((2, len(weights)))
        for index, repeats in enumerate(weights[:, order].astype(int)):
            rows = np.repeat(order, repeats)
            seen, at_risk = crossed[rows], np.arange(rows.size, 0, -1)
            z, values = special.ndtri(1 - np.cumprod(1 - seen / (at_risk + 1))[seen]), x[rows][seen]
            spread = values - values.mean()
            beta = spread @ spread / (spread @ z)
            found[:, index] = values.mean() - beta * z.mean(), beta
        return found[0], found[1]

"""Curves from IDA capacities, some of them right-censored."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import special

from fragilis.fragility.cautions import Cause, Caution, Censored, LowerPartFitted
from fragilis.fragility.estimators import kernels, pivots
from fragilis.fragility.estimators.base import TOO_FEW, Estimates, Estimator
from fragilis.fragility.estimators.lognormal import ENDLESS, LogCapacities, fit_lognormal
from fragilis.fragility.estimators.thresholds import UncertainThreshold, threshold_shifts
from fragilis.fragility.normal import log_between
from fragilis.fragility.observations import Observations, Problem

NARROW_BRACKET = 0.03
"""In ln scale factor. A capacity with a narrower bracket counts as exact."""
MOST_CENSORED = 0.1
"""With a larger share of its traces censored, an IDA's curves in unscaled measures depend on its top level."""


def bracket_logs(ratios: np.ndarray, exact: np.ndarray) -> np.ndarray:
    """`Observations.brackets`, from the scale factors round each capacity over its own. Narrow ones count as exact."""
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(ratios).clip(-ENDLESS, ENDLESS)
    is_wide = ~exact & (logs[..., 1] - logs[..., 0] > NARROW_BRACKET)
    return np.where(is_wide[..., None], logs, 0.0)


def shifts_of_crossings(crossings: np.ndarray, degree: int = 1) -> np.ndarray:
    """`Observations.threshold_shifts`, from a campaign's `crossings_by_threshold` at the `threshold_factors`.

    `degree` is that of the measure in which the crossings are given; 1 for scale factors.
    """
    lower, upper, estimates, interpolated = crossings ** (1 / degree)
    crossed = np.isfinite(upper)
    ratios = np.stack([lower, upper], axis=-1) / estimates[..., None]
    return threshold_shifts(estimates, bracket_logs(ratios, (interpolated == 1) | ~crossed), crossed)


class CapacityEstimator(Estimator):
    """A lognormal for the capacities. Its AIC is that of the capacities at the median threshold."""

    @classmethod
    def source(cls, problem: Problem) -> Observations:
        assert problem.capacities is not None
        return problem.capacities

    def refusal(self, columns: tuple[int, ...]) -> Cause | None:
        degree = self.problem.predictors[columns[0]].degree
        return None if degree else "no_capacity"

    def depends_on_levels(self, columns: tuple[int, ...]) -> bool:
        """Only if many traces are censored, as that happens at the top level of the scaled measure."""
        return super().depends_on_levels(columns) and bool(np.mean(self.exceeded == 0) > MOST_CENSORED)

    def locate(self, logs: LogCapacities, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """ln median and β for each weighting of the records."""
        raise NotImplementedError

    def inflation(self, rows: int) -> float:
        """The ratio of this estimator's β to the likelihood's, for so many lognormal capacities."""
        return 1.0

    def _degree(self, columns: Sequence[int]) -> int:
        return self.problem.predictors[columns[0]].degree or 1

    def _logs(self, x: np.ndarray, columns: Sequence[int]) -> LogCapacities:
        """The capacities in this measure. Their brackets are in ln scale factor, so its degree stretches them."""
        values = x[self.used, 0]
        low, high = values + self._degree(columns) * self.brackets.T
        return LogCapacities(values, low, high, self.data.records[self.used])

    def uncertain_threshold(self, x: np.ndarray, columns: Sequence[int]) -> UncertainThreshold | None:
        """The capacities at every value of the threshold; None if the threshold is certain."""
        if not self.problem.capacity_beta:
            return None
        assert self.data.threshold_shifts is not None
        shifts = self.data.threshold_shifts[self.used]
        return UncertainThreshold.of(x[self.used, 0], shifts, self._degree(columns), self.data.records[self.used])

    def estimate(
        self, x: np.ndarray, columns: tuple[int, ...], counts: np.ndarray, near: Estimates | None
    ) -> Estimates:
        logs = self._logs(x, columns)
        failures = logs.total(logs.crossed, counts)
        weakest_failure = logs.least(np.where(logs.crossed, logs.values, np.inf), counts)
        strongest = logs.greatest(logs.values, counts)
        state = np.where((failures < 2) | (weakest_failure >= strongest), TOO_FEW, kernels.FITTED)
        state[failures == 0] = kernels.NO_FAILURES
        good = state == kernels.FITTED
        mean, beta = np.full((2, len(counts)), np.nan)
        if good.any():
            mean[good], beta[good] = self.locate(logs, counts[good])
        log_likelihood = self._log_likelihood(logs, self._degree(columns), counts, mean, beta)
        if good.any() and (threshold := self.uncertain_threshold(x, columns)):
            mean[good], beta[good] = _with_threshold(logs, threshold, counts[good], mean[good], beta[good])
        return Estimates.of_curves(mean, beta, log_likelihood, state)

    def _log_likelihood(
        self, logs: LogCapacities, degree: int, counts: np.ndarray, mean: np.ndarray, beta: np.ndarray
    ) -> np.ndarray:
        """For each weighting, the log-likelihood of the capacities under its lognormal.

        The density is that of the scale factor's logarithm, the one variable that all measures describe.
        """
        low, high = ((end - mean[:, None]) / beta[:, None] for end in (logs.low, logs.high))
        terms = -(low**2) / 2 - np.log(np.sqrt(2 * np.pi) * beta[:, None] / degree)
        inexact = ~logs.exact
        width = np.diff(self.brackets[inexact]).ravel()
        # A closed bracket counts by its mean density, and a censored trace by its probability.
        log_width = np.log(np.where(width < ENDLESS, width, 1))
        terms[:, inexact] = log_between(low[:, inexact], high[:, inexact]) - log_width
        return np.asarray((counts[:, logs.records] * terms).sum(axis=1))

    def drawn_curves(
        self, x: np.ndarray, columns: tuple[int, ...], fit: Estimates, resampled: np.ndarray, seed: int
    ) -> np.ndarray:
        """Curves from the pivots, (ln median and β, draw). There are as many as `resampled` has."""
        logs = self._logs(x, columns)
        shares = pivots.even_shares(resampled.shape[1], seed)
        likeliest = np.ravel(fit_lognormal(logs, np.ones((1, self.problem.record_count))))
        shift, ratio = pivots.drawn_errors(logs.standardised(*likeliest), shares[:3])
        # More records would tell nothing more of the threshold, so the pivots are for the traces' part of β alone.
        threshold = self.uncertain_threshold(x, columns)
        threshold_share = threshold.variance_share if threshold else 0.0
        beta = fit.beta[0]
        of_traces = beta * np.sqrt(1 - threshold_share) / self.inflation(logs.values.size)
        log_medians = fit.log_median[0] + of_traces * shift
        log_betas = np.log(threshold_share * beta**2 + (of_traces * ratio) ** 2) / 2
        log_medians = pivots.at_least_as_scattered(log_medians, resampled[0], shares[3])
        # A resample's β can be near zero, so its relative change stands for that of its logarithm.
        log_betas = pivots.at_least_as_scattered(log_betas, resampled[1] / beta, shares[4])
        return np.array([log_medians, np.exp(log_betas)])

    def curve_cautions(self, x: np.ndarray, columns: tuple[int, ...]) -> list[Caution]:
        threshold = self.uncertain_threshold(x, columns)
        if threshold is None or threshold.fitted_share > 0.99 or threshold.top == np.inf:
            return []
        return [LowerPartFitted(share=threshold.fitted_share, intensity=np.exp(threshold.top))]

    @cached_property
    def brackets(self) -> np.ndarray:
        """`Observations.brackets` of the rows used. A censored trace's is open above."""
        given = np.zeros((self.used.size, 2)) if self.data.brackets is None else self.data.brackets
        crossed = self.exceeded[self.used] == 1
        return np.where(crossed[:, None], given[self.used], [0.0, ENDLESS])

    @cached_property
    def cautions(self) -> list[Caution]:
        censored = int((self.exceeded == 0).sum())
        return [Censored(count=censored)] if censored else []


def _with_threshold(
    logs: LogCapacities, threshold: UncertainThreshold, counts: np.ndarray, mean: np.ndarray, beta: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A method's ln median and β at the median threshold, with the threshold's uncertainty.

    That is always fitted by likelihood. Another method keeps its own difference from the likelihood.
    """
    likeliest_mean, likeliest_beta = fit_lognormal(logs, counts)
    pooled_mean, pooled_beta = threshold.fit(counts)
    share = threshold.variance_share
    widening = np.sqrt(share + (1 - share) * (beta / likeliest_beta) ** 2)
    return pooled_mean + mean - likeliest_mean, pooled_beta * widening


class CapacityLikelihood(CapacityEstimator):
    """The lognormal by maximum likelihood (Baker 2015).

    A trace that never crosses is right-censored. One that collapses between two levels is known only to lie between
    them: taking the middle would add the levels' spacing to β.
    """

    name = "capacity-likelihood"
    suits = {"ida": 1}

    def locate(self, logs: LogCapacities, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return fit_lognormal(logs, counts)


class CapacityRegression(CapacityEstimator):
    """Φ⁻¹(i / (n + 1)) regressed on the sorted ln capacities (Porter et al. 2007), with Johnson's ranks if censored."""

    name = "capacity-regression"
    suits = {"ida": 2}

    def locate(self, logs: LogCapacities, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        crossed = logs.crossed
        order = np.lexsort((~crossed, logs.values))
        found = np.empty((2, len(counts)))
        for index, repeats in enumerate(counts[:, logs.records[order]]):
            rows = np.repeat(order, repeats)
            seen = crossed[rows]
            at_risk = np.arange(rows.size, 0, -1)
            plotting_positions = 1 - np.cumprod(1 - seen / (at_risk + 1))[seen]
            z = special.ndtri(plotting_positions)
            values = logs.values[rows][seen]
            spread = values - values.mean()
            beta = spread @ spread / (spread @ z)
            found[:, index] = values.mean() - beta * z.mean(), beta
        return found[0], found[1]

    def inflation(self, rows: int) -> float:
        """The scores Φ⁻¹(i / (n + 1)) scatter less than a normal law does."""
        return float(1 / special.ndtri(np.arange(1, rows + 1) / (rows + 1)).std())

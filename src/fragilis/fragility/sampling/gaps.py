"""How far each run lies from a limit state's common fit, in standard deviations of the runs about that fit.

A gap may be known only to lie in a range, as after a collapse. It then counts by its mean there, and shows only a part
of any shift, its weight: one less its variance in that range.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fragilis.fragility.curves import Curve
from fragilis.fragility.estimators.capacities import CapacityLikelihood
from fragilis.fragility.estimators.fitting import Fit, Fitter, Rows
from fragilis.fragility.estimators.local import Local
from fragilis.fragility.normal import log_between
from fragilis.fragility.observations import Observations, Problem
from fragilis.fragility.ranking.measures import FitOptions
from fragilis.fragility.trust import resampling

LEAST_WINDOW = 2.0
"""The least half-width of the window in which demands are read, in their own scatter."""
_EXACT = 1e-3
"""A gap whose range is narrower than this is known exactly."""


class Gaps(NamedTuple):
    """A problem's rows, with the ends of the range in which the gap of each lies; NaN where a run cannot tell."""

    rows: Observations
    low: np.ndarray
    high: np.ndarray

    def means_and_weights(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean of a standard normal value in each range, and its weight. Both are 0 where an end is NaN.

        Between l and h, with P = Φ(h) − Φ(l), the mean is (φ(l) − φ(h)) / P. The weight, one less the variance, is
        (h·φ(h) − l·φ(l)) / P + mean².
        """
        # A range above zero is mirrored, so that only its lower end can be far out. Infinite ends would give ∞·0.
        is_mirrored = self.low > 0
        low = np.where(is_mirrored, -self.high, self.low).clip(-1e6, None)
        high = np.where(is_mirrored, -self.low, self.high).clip(-1e3, 1e3)
        log_probability = log_between(low, high)
        at_low = np.exp(-(low**2) / 2 - log_probability) / np.sqrt(2 * np.pi)
        at_high = np.exp(-(high**2) / 2 - log_probability) / np.sqrt(2 * np.pi)
        mean = np.where(is_mirrored, at_high - at_low, at_low - at_high)
        weight = high * at_high - low * at_low + mean**2

        is_exact = self.high - self.low < _EXACT
        mean = np.where(is_exact, self.low, mean)
        weight = np.where(is_exact, 1.0, weight)
        is_known = ~np.isnan(self.low) & ~np.isnan(self.high) & np.isfinite(mean + weight)
        return np.where(is_known, mean, 0.0), np.where(is_known, weight, 0.0)


@dataclass(frozen=True)
class Scatter:
    """What makes a curve's dispersion, on the scale of the runs' own demands or capacities."""

    variances: np.ndarray
    """Of the runs about the fit: the estimate, then the resamples."""
    threshold_variance: float
    gaps: Callable[[Problem], Gaps]
    """Gives the gaps from that fit of the sampled structures' runs, or of the nominal model's."""


def weightings(problem: Problem, options: FitOptions, rows: int) -> Iterator[np.ndarray]:
    """All the records once; then the very resamples that the curve was fitted to."""
    yield problem.every_record_once
    yield from resampling.resamples(problem.record_count, problem.strata, options.bootstrap, options.seed, rows)


def scatter_of_demands(problem: Problem, column: int, options: FitOptions, widened: bool) -> Scatter | None:
    """The scatter of ln demand about the local regression, or else the plain one; None if neither gives a curve.

    The local regression's window is `widened` to `LEAST_WINDOW` where the gaps of sampled structures will be read.
    """
    fits = (Fitter(problem, method).fit((column,)) for method in ("local", "regression"))
    fit = next((fit for fit in fits if fit.has_curve), None)
    if fit is None:
        return None
    if widened and isinstance(fit.rows.estimator, Local):
        fit = _in_wider_window(fit, problem)
    assert fit.estimates is not None
    line = {name: values[0] for name, values in fit.estimates.details.items()}
    window = line.get("window", np.inf)
    sigmas = [fit.refit(counts).details["sigma"] for counts in weightings(problem, options, fit.rows.count)]

    def gaps(of: Problem) -> Gaps:
        runs = of.points
        assert runs.demand is not None
        y = np.where(runs.collapsed, np.inf, np.log(runs.demand / of.threshold))
        y = np.where(np.isnan(runs.exceeded(of.threshold)), np.nan, y)
        # Outside the window a run tells only its side. One that ended early had at least the demand that it reached.
        low = np.where(y <= -window, -np.inf, np.minimum(y, window))
        high = np.where(runs.ok & (y < window), np.maximum(y, -window), np.inf)
        fitted = line["a"] - np.log(of.threshold) + line["b"] * np.log(runs.values[:, column])
        return Gaps(runs, (low - fitted) / line["sigma"], (high - fitted) / line["sigma"])

    return Scatter(np.concatenate(sigmas) ** 2, problem.capacity_beta**2, gaps)


def _in_wider_window(fit: Fit, problem: Problem) -> Fit:
    """A local regression, fitted again in a window of at least `LEAST_WINDOW` times its σ."""
    assert fit.estimates is not None
    details = fit.estimates.details
    estimator = Local(problem, fit.rows.estimator.data)
    estimator.window = max(details["window"][0], LEAST_WINDOW * details["sigma"][0])
    wider = replace(fit, rows=Rows(estimator), estimates=None)
    wider.estimates = wider.refit(problem.every_record_once)
    return wider


def scatter_of_capacities(problem: Problem, column: int, median: float, betas: np.ndarray) -> Scatter:
    """The scatter of an IDA's ln capacities. `betas` has the curve's β, and then that of each draw."""
    degree = problem.predictors[column].degree or 1
    fit = Fitter(problem, CapacityLikelihood.name).fit((column,))
    assert isinstance(fit.rows.estimator, CapacityLikelihood)
    threshold = fit.rows.estimator.uncertain_threshold(fit.x, fit.columns)
    threshold_variance = 0.0
    deviation = betas[0]
    if threshold:
        threshold_variance = threshold.variance_share * betas[0] ** 2
        # The gaps are those at the median threshold, where the capacities may scatter more than in the lower tail.
        log_median, deviation = threshold.curve_at()
        median = np.exp(log_median)
    variances = (betas**2 - threshold_variance).clip(1e-24)

    def gaps(of: Problem) -> Gaps:
        assert of.capacities is not None
        estimator = CapacityLikelihood(of, of.capacities)
        capacities = of.capacities.take(estimator.used)
        ends = np.log(capacities.values[:, [column]] / median) + degree * estimator.brackets
        low, high = ends.T / deviation
        return Gaps(capacities, low, high)

    return Scatter(variances, threshold_variance, gaps)


def scatter_of_outcomes(column: int, curve: Curve, resamples: int) -> Scatter:
    """The scatter of runs that only fail or survive. Each has an unseen demand, of unit variance about the curve."""

    def gaps(of: Problem) -> Gaps:
        runs = of.points
        failed = runs.exceeded(of.threshold)
        # A run fails if its gap is above this.
        failing_gap = np.log(curve.median / runs.values[:, column]) / curve.beta
        failing_gap = np.where(np.isnan(failed), np.nan, failing_gap)
        survived = failed == 0
        return Gaps(runs, np.where(survived, -np.inf, failing_gap), np.where(survived, failing_gap, np.inf))

    return Scatter(np.ones(1 + resamples), 0.0, gaps)

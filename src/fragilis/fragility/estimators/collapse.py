"""Joining a curve fitted to the runs that stand with a fitted probability of collapse (Jalayer et al. 2017)."""

import numpy as np
from scipy import special

from fragilis.fragility.curves import MIXTURE_COLUMNS
from fragilis.fragility.estimators import kernels
from fragilis.fragility.estimators.base import UNCLEAR, Estimates, Estimator
from fragilis.fragility.estimators.likelihood import fit_finite_probit

_NEVER = 1e30
"""The median of a collapse part that does not rise, relative to the curve's own."""


def with_collapse(
    standing: Estimates, estimator: Estimator, x: np.ndarray, counts: np.ndarray, near: Estimates | None
) -> Estimates:
    """The lognormal through the 16, 50 and 84 % points of P(D > d | no collapse)·(1 − P(C)) + P(C).

    `standing` is the fit of P(D > d | no collapse). P(C) is a probit in the measure, or for a pair in its combined
    measure. The two parts go into the details, unless the fit with all records shows no clear rise of P(C): a flat one
    would give an endless rate of weak shaking's collapses.
    """
    data = estimator.data
    collapsed = np.where(estimator.used, data.collapsed, np.nan)
    log_measure = _combined_measure(x, near or standing)
    collapse = fit_finite_probit(log_measure[:, None], collapsed, data.records, counts, None)

    # Where P(C) does not rise, the measure says nothing of collapse, and the plain fraction of collapses stands in.
    rises = collapse.slopes[:, 0] > 0
    fraction = _collapsing_fraction(estimator, counts)
    intercept = np.where(rises, collapse.intercept, special.ndtri(fraction))
    slope = np.where(rises, collapse.slopes[:, 0], 0)

    log_16, log_median, log_84 = _log_percentiles(standing, intercept, slope)
    # With a constant 16 % of collapses or more, the mixture has no 16 % point.
    has_16_percent_point = rises | (fraction < special.ndtr(-1))
    beta = np.where(has_16_percent_point, np.maximum((log_84 - log_16) / 2, 1e-12), np.nan)
    state = np.where((standing.state == kernels.FITTED) & np.isnan(beta), UNCLEAR, standing.state)

    details = standing.details
    if near or collapse.state[0] == kernels.FITTED:
        two_parts = [np.exp(standing.log_median), standing.beta, np.exp(collapse.log_median), collapse.beta]
        lognormal_alone = [np.exp(log_median), beta, _NEVER * np.exp(log_median), beta]
        parts = np.where(rises, two_parts, lognormal_alone)
        details = details | dict(zip(MIXTURE_COLUMNS, parts, strict=True))
    return Estimates(-log_median / beta, standing.exponents / beta[:, None], standing.log_likelihood, state, details)


def _combined_measure(x: np.ndarray, fit: Estimates) -> np.ndarray:
    """For each row, the logarithm of the measure; for a pair, of the combined measure of this fit."""
    if x.shape[1] == 1:
        return x[:, 0]
    return np.asarray(x @ np.nan_to_num(fit.exponents[0]))


def _collapsing_fraction(estimator: Estimator, counts: np.ndarray) -> np.ndarray:
    """For each weighting, the share of its runs that collapsed."""
    data = estimator.data
    collapses_by_record = np.bincount(data.records, data.collapsed, counts.shape[1])
    runs_by_record = np.bincount(data.records, estimator.used, counts.shape[1])
    return np.asarray((counts @ collapses_by_record) / (counts @ runs_by_record))


def _log_percentiles(standing: Estimates, intercept: np.ndarray, slope: np.ndarray) -> np.ndarray:
    """ln IM at the mixture's 16, 50 and 84 % points, by bisection, where P(C) = Φ(intercept + slope·ln IM)."""
    z = np.array([[-1.0], [0.0], [1.0]])
    wanted_survival = special.ndtr(-z)
    log_median = standing.log_median
    # Collapse only adds failures, so each point lies below that of the standing runs.
    high = log_median + standing.beta * z
    low = high - 30
    for _ in range(48):
        middle = (low + high) / 2
        below_threshold = special.ndtr((log_median - middle) / standing.beta)
        no_collapse = special.ndtr(-intercept - slope * middle)
        is_too_weak = below_threshold * no_collapse > wanted_survival
        low = np.where(is_too_weak, middle, low)
        high = np.where(is_too_weak, high, middle)
    return high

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

    P(C) is a probit in the measure, or for a pair in its combined measure. The two parts go into the details, unless
    the fit with all records shows no clear rise of P(C): a flat one would give an endless rate of weak shaking's
    collapses.
    """
    data, shares = estimator.data, standing.slopes * standing.beta[:, None]
    basis = np.nan_to_num((near.slopes * near.beta[:, None] if near else shares)[0]) if x.shape[1] > 1 else np.ones(1)
    fell = np.where(estimator.used, data.collapsed, np.nan)
    model, _ = fit_finite_probit((x @ basis)[:, None], fell, data.records, counts, None)
    fallen, rows = (np.bincount(data.records, rows, counts.shape[1]) for rows in (data.collapsed, estimator.used))
    fraction = (counts @ fallen) / (counts @ rows)
    rising = model.slopes[:, 0] > 0  # otherwise the measure says nothing of collapse: use the plain fraction
    intercept = np.where(rising, model.intercept, special.ndtri(fraction))
    low, middle, high = _points(standing, intercept, np.where(rising, model.slopes[:, 0], 0))
    beta = np.where(rising | (fraction < special.ndtr(-1)), np.maximum((high - low) / 2, 1e-12), np.nan)
    state = np.where((standing.state == kernels.FITTED) & np.isnan(beta), UNCLEAR, standing.state)
    details = standing.details
    if near or model.state[0] == kernels.FITTED:
        alone = [np.exp(middle), beta, _NEVER * np.exp(middle), beta]
        parts = [np.exp(standing.log_median), standing.beta, np.exp(model.log_median), model.beta]
        details = details | dict(zip(MIXTURE_COLUMNS, np.where(rising, parts, alone), strict=True))
    return Estimates(-middle / beta, shares / beta[:, None], standing.log_likelihood, state, details)


def _points(standing: Estimates, intercept: np.ndarray, slope: np.ndarray) -> np.ndarray:
    """The logarithms of the mixture's 16, 50 and 84 % points, by bisection."""
    z = np.array([[-1.0], [0.0], [1.0]])
    log_median, beta, survival = standing.log_median, standing.beta, special.ndtr(-z)
    high = log_median + beta * z
    low = high - 30
    for _ in range(48):
        middle = (low + high) / 2
        survives = special.ndtr((log_median - middle) / beta) * special.ndtr(-intercept - slope * middle) > survival
        low, high = np.where(survives, middle, low), np.where(survives, high, middle)
    return high

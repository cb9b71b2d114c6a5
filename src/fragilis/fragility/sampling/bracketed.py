"""Gaussian regression, on any number of predictors, of values that may be known only to lie between two ends.

With y = X·c + σε, the log-likelihood is concave in (c/σ, 1/σ) (Olsen 1978), so Newton's method finds its maximum.
"""

from dataclasses import dataclass

import numpy as np

from fragilis.fragility.normal import log_between

LEAST_SCATTER = 1e-4
"""Of the values' own spread. A slight penalty keeps σ near this where a plane passes through every value."""
_STEPS = 100
_SETTLED = 1e-9
_LOG_ROOT = 0.5 * np.log(2 * np.pi)


@dataclass(frozen=True)
class BracketedFit:
    """The likelihood and its derivatives at one set of coefficients."""

    coefficients: np.ndarray
    """c/σ for each predictor, and then 1/σ."""
    log_likelihood: float
    gradients: np.ndarray
    """Of each row's log-likelihood, (row, coefficient)."""
    information: np.ndarray
    """The negative Hessian."""
    weights: np.ndarray
    """How much each row tells of the mean: 1 for a known value, and less for a bracket."""


def fit_bracketed(design: np.ndarray, low: np.ndarray, high: np.ndarray) -> BracketedFit | None:
    """The maximum of the likelihood; None if it has none. The first column of `design` is the constant.

    A value that is known has equal ends, and an open end is infinite.
    """
    ends = np.concatenate([low, high])
    ends = ends[np.isfinite(ends)]
    if not ends.size or not ends.std() > 0:
        return None
    floor = LEAST_SCATTER * ends.std()
    start = np.zeros(design.shape[1] + 1)
    start[0] = ends.mean() / ends.std()
    start[-1] = 1 / ends.std()
    fit = _evaluated(start, design, low, high, floor)
    for _ in range(_STEPS):
        gradient = fit.gradients.sum(axis=0)
        try:
            step = np.linalg.solve(fit.information, gradient)
        except np.linalg.LinAlgError:
            return None
        if abs(step @ gradient) < _SETTLED * len(design):
            return fit
        for halvings in range(30):
            trial = _evaluated(fit.coefficients + step / 2**halvings, design, low, high, floor)
            if trial.log_likelihood >= fit.log_likelihood:
                break
        else:
            return None
        fit = trial
    return None


@np.errstate(all="ignore")
def _evaluated(
    coefficients: np.ndarray, design: np.ndarray, low: np.ndarray, high: np.ndarray, floor: float
) -> BracketedFit:
    """The likelihood and its derivatives at these coefficients, of which the last is t = 1/σ.

    With the standardised ends z = t·end − X·c/σ, a bracket's term is ln(Φ(z_high) − Φ(z_low)), and a known value's is
    ln t − z²/2 − ln √(2π). Each has the penalty (t·floor)²/2.
    """
    precision = coefficients[-1]
    mean = design @ coefficients[:-1]
    is_known = low == high
    z_low = precision * low - mean
    z_high = precision * high - mean
    log_share = log_between(z_low, z_high)

    # The derivatives of each row's term by its two standardised ends. A known value counts as an upper end.
    at_low = np.where(is_known, 0.0, np.exp(-(z_low**2) / 2 - _LOG_ROOT - log_share))
    at_high = np.where(is_known, -z_high, np.exp(-(z_high**2) / 2 - _LOG_ROOT - log_share))
    low_low = at_low * (at_low - _finite(z_low))
    low_high = -at_low * at_high
    high_high = np.where(is_known, 1.0, at_high * (at_high + _finite(z_high)))
    weights = low_low + 2 * low_high + high_high

    low = _finite(low)
    high = _finite(high)
    by_precision = at_high * high - at_low * low + is_known / precision - precision * floor**2
    gradients = np.column_stack([(at_low - at_high)[:, None] * design, by_precision])
    mixed = -((low_low + low_high) * low + (low_high + high_high) * high) @ design
    corner = low_low * low**2 + 2 * low_high * low * high + high_high * high**2 + is_known / precision**2 + floor**2
    information = np.block([[(design.T * weights) @ design, mixed[:, None]], [mixed, corner.sum()]])
    terms = np.where(is_known, np.log(precision) - z_high**2 / 2 - _LOG_ROOT, log_share) - (precision * floor) ** 2 / 2
    return BracketedFit(coefficients, terms.sum() if precision > 0 else -np.inf, gradients, information, weights)


def _finite(ends: np.ndarray) -> np.ndarray:
    """An open end has no density, so any number can stand for it."""
    return np.where(np.isfinite(ends), ends, 0.0)

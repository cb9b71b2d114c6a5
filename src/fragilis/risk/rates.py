"""The annual rate at which a limit state is reached, under a hazard curve.

H(a) is the annual rate at which the intensity a is exceeded, and P(a) the fragility curve. The rate of failure is
∫P(a)·|dH|, which by parts is ∫H(a)·dP(a).
"""

from dataclasses import astuple

import numpy as np
from scipy import special

from fragilis.fragility.curves import Curve, Floored, Mixture, drawn_parts, is_lognormal
from fragilis.fragility.normal import log_between
from fragilis.hazard.curves import Hazard

_MIXTURES_AT_ONCE = 500
"""Bounds the memory that the integrals of resampled mixtures take."""


def failure_rate(hazard: Hazard, median: np.ndarray | float, beta: np.ndarray | float) -> np.ndarray:
    """The annual rate of failure under a lognormal curve. Arrays of curves give arrays of rates."""
    return _by_piece(hazard, median, beta).sum(axis=-1)


def curve_rate(hazard: Hazard, curve: Curve) -> float:
    """The annual rate at which this curve's limit state is reached."""
    if isinstance(curve, Floored):
        return rate_above(hazard, curve, curve.floor)
    if isinstance(curve, Mixture):
        as_one_draw = np.hstack(astuple(curve))[:, None]
        return float(drawn_rates(hazard, as_one_draw)[0])
    return float(failure_rate(hazard, curve.median, curve.beta))


def rate_above(hazard: Hazard, curve: Curve, level: float) -> float:
    """The part of a curve's annual rate that comes from intensities above this level."""
    along_curve = _levels_along(curve, 1601)
    top = max(along_curve[-1], 2 * level)
    levels = np.unique([*along_curve[along_curve > level], *np.geomspace(level, top, 2000)])
    # Above the last level, every shaking is a failure.
    return float(contributions(hazard, curve, levels).sum() + hazard.rate(levels[-1:])[0])


def _levels_along(curve: Curve, count: int) -> np.ndarray:
    """Intensities that follow a curve's rise however steep it is: even steps of Φ⁻¹(P) from −8 to 8."""
    return curve.intensity(special.ndtr(np.linspace(-8, 8, count)))


def drawn_rates(hazard: Hazard, draws: np.ndarray) -> np.ndarray:
    """The annual rate of each resampled curve; see `drawn_parts` for their rows.

    A mixture's is the sum of its two parts' rates, each in closed form, less the rate at which both are reached.
    """
    if len(draws) == 2:
        return failure_rate(hazard, *draws)
    if draws.shape[1] > _MIXTURES_AT_ONCE:
        return np.concatenate([drawn_rates(hazard, half) for half in np.array_split(draws, 2, axis=1)])
    parts = [(median, np.maximum(beta, 1e-9)) for median, beta in drawn_parts(draws)]
    standing, collapse = parts
    return failure_rate(hazard, *standing) + failure_rate(hazard, *collapse) - _rate_of_both(hazard, parts)


def _rate_of_both(hazard: Hazard, parts: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """∫H·d(P₁·P₂) for each resample of two lognormals, by the midpoint rule on levels that follow the rise of each."""
    z = np.linspace(-8, 8, 641)[:, None]
    log_levels = np.sort(np.concatenate([np.log(median) + beta * z for median, beta in parts]), axis=0)
    both = np.prod([special.ndtr((log_levels - np.log(median)) / beta) for median, beta in parts], axis=0)
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        midpoints = np.exp((log_levels[1:] + log_levels[:-1]) / 2)
        return np.asarray(np.nansum(hazard.rate(midpoints) * np.diff(both, axis=0), axis=0))


def _by_piece(hazard: Hazard, median: np.ndarray | float, beta: np.ndarray | float) -> np.ndarray:
    """∫H·dP of a lognormal over each piece of the hazard, along the last axis.

    On a piece, H = k₀·a^−k. With μ = ln median and u = (ln a − μ)/β + k·β at its two ends, the integral is

        k₀·exp(−k·μ + k²β²/2)·(Φ(u_high) − Φ(u_low)).
    """
    log_edges, log_k0, k = hazard.pieces()
    log_median = np.log(median)[..., None]
    beta = np.maximum(beta, 1e-9)[..., None]
    u_low = (log_edges[:-1] - log_median) / beta + k * beta
    u_high = (log_edges[1:] - log_median) / beta + k * beta
    # In logarithms, as on a steep piece the exponential is huge and the difference of the Φs tiny.
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        return np.exp(log_k0 - k * log_median + (k * beta) ** 2 / 2 + log_between(u_low, u_high))


def share_outside(hazard: Hazard, curve: Curve) -> float:
    """The share of the failure rate that comes from intensities below or above the hazard's table."""
    if not hazard.tabulated:
        return 0.0
    if is_lognormal(curve):
        pieces = _by_piece(hazard, curve.median, curve.beta)
        # The pieces are ∫H·dP. The rate from a range is ∫P·|dH|, which differs from that by H·P at its ends.
        at_lowest, at_highest = hazard.rates[[0, -1]] * curve.probability(hazard.levels[[0, -1]])
        outside = pieces[0] - at_lowest + pieces[-1] + at_highest
        return float(outside / pieces.sum()) if pieces.sum() > 0 else 1.0
    total = curve_rate(hazard, curve)
    if not total > 0:
        return 1.0
    lowest, highest = hazard.levels[[0, -1]]
    along_curve = np.clip(_levels_along(curve, 641), lowest, highest)
    levels = np.unique([*along_curve, *np.geomspace(lowest, highest, 2000)])
    inside = float(contributions(hazard, curve, levels).sum())
    return max(0.0, 1 - inside / total)


def contributions(hazard: Hazard, curve: Curve, levels: np.ndarray) -> np.ndarray:
    """The failure rate from the intensities between each two of these levels."""
    midpoints = np.sqrt(levels[1:] * levels[:-1])
    return -np.diff(hazard.rate(levels)) * curve.probability(midpoints)

"""The annual rate at which a limit state is reached, under a hazard curve."""

from dataclasses import astuple

import numpy as np
from scipy import special

from fragilis.fragility.curves import Curve, Floored, Mixture, is_lognormal
from fragilis.hazard.curves import Hazard

_MIXTURES_AT_ONCE = 500


def failure_rate(hazard: Hazard, median: np.ndarray | float, beta: np.ndarray | float) -> np.ndarray:
    """The annual rate of failure under a lognormal curve.

    ∫P(a)·|dH|, which is ∫H(a)·dP(a): in closed form on each piece. Arrays of curves give arrays of rates.
    """
    return _by_piece(hazard, median, beta).sum(axis=-1)


def curve_rate(hazard: Hazard, curve: Curve) -> float:
    """The annual rate at which this curve's limit state is reached."""
    if isinstance(curve, Floored):
        return rate_above(hazard, curve, curve.floor)
    if isinstance(curve, Mixture):
        return float(drawn_rates(hazard, np.hstack(astuple(curve))[:, None])[0])
    return float(failure_rate(hazard, curve.median, curve.beta))


def rate_above(hazard: Hazard, curve: Curve, level: float) -> float:
    """The part of a curve's annual rate that comes from intensities above this level."""
    rising = curve.intensity(special.ndtr(np.linspace(-8, 8, 1601)))
    top = max(rising[-1], 2 * level)
    levels = np.unique([*rising[rising > level], *np.geomspace(level, top, 2000)])
    return float(contributions(hazard, curve, levels).sum() + hazard.rate(levels[-1:])[0])


def drawn_rates(hazard: Hazard, draws: np.ndarray) -> np.ndarray:
    """The annual rate of each resampled curve; see `drawn_probabilities` for their rows.

    A mixture's is the sum of its two parts' rates, each in closed form, less the rate at which both are reached.
    """
    if len(draws) == 2:
        return failure_rate(hazard, *draws)
    if draws.shape[1] > _MIXTURES_AT_ONCE:
        return np.concatenate([drawn_rates(hazard, half) for half in np.array_split(draws, 2, axis=1)])
    parts = [(median, np.maximum(beta, 1e-9)) for median, beta in (draws[2:4], draws[4:6])]
    z = np.linspace(-8, 8, 641)[:, None]
    x = np.sort(np.concatenate([np.log(median) + beta * z for median, beta in parts]), axis=0)
    both = np.prod([special.ndtr((x - np.log(median)) / beta) for median, beta in parts], axis=0)
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        overlap = np.nansum(hazard.rate(np.exp((x[1:] + x[:-1]) / 2)) * np.diff(both, axis=0), axis=0)
    return failure_rate(hazard, *parts[0]) + failure_rate(hazard, *parts[1]) - overlap


def _by_piece(hazard: Hazard, median: np.ndarray | float, beta: np.ndarray | float) -> np.ndarray:
    edges, log_k0, k = hazard.pieces()
    mean, spread = np.log(median)[..., None], np.maximum(beta, 1e-9)[..., None]
    low, high = ((ends - mean) / spread + k * spread for ends in (edges[:-1], edges[1:]))
    low, high = np.where(low > 0, -high, low), np.where(low > 0, -low, high)  # stay in the accurate tail
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        log_high = special.log_ndtr(high)
        log_share = log_high + np.log1p(-np.exp(special.log_ndtr(low) - log_high))
        return np.exp(log_k0 - k * mean + (k * spread) ** 2 / 2 + log_share)


def share_outside(hazard: Hazard, curve: Curve) -> float:
    """The share of the failure rate that comes from intensities below or above the hazard's table."""
    if not hazard.tabulated:
        return 0.0
    if is_lognormal(curve):
        pieces = _by_piece(hazard, curve.median, curve.beta)
        at_ends = hazard.rates[[0, -1]] * curve.probability(hazard.levels[[0, -1]])
        outside = pieces[0] - at_ends[0] + pieces[-1] + at_ends[1]
        return float(outside / pieces.sum()) if pieces.sum() > 0 else 1.0
    total = curve_rate(hazard, curve)
    steps = np.clip(curve.intensity(special.ndtr(np.linspace(-8, 8, 641))), hazard.levels[0], hazard.levels[-1])
    levels = np.unique([*steps, *np.geomspace(hazard.levels[0], hazard.levels[-1], 2000)])
    return max(0.0, 1 - float(contributions(hazard, curve, levels).sum()) / total) if total > 0 else 1.0


def contributions(hazard: Hazard, curve: Curve, levels: np.ndarray) -> np.ndarray:
    """The failure rate from the intensities between each two of these levels."""
    return -np.diff(hazard.rate(levels)) * curve.probability(np.sqrt(levels[1:] * levels[:-1]))

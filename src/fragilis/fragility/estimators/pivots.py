"""Curves drawn from the pivots of a lognormal's estimates, whose plain percentiles are its intervals.

A resample of a few records cannot be much more scattered than they are, so its β stops too low, and the annual rate
with it. With n exact capacities, ν = n − 1 and their deviation s, the pivots are β* = s·√(ν / χ²_ν) and
ln median* = ln median + β*·z / √n. They give Student's interval of the median, χ²'s of β and the noncentral t's of any
other point of the curve.
"""

import numpy as np
from scipy import special

from fragilis.fragility.estimators.lognormal import LogCapacities, covariance, expected_scores

_STRIDES = np.sqrt([2, 3, 5, 7, 11])


def even_shares(count: int, seed: int) -> np.ndarray:
    """Five rows of numbers from 0 to 1 that stand for independent random ones.

    Multiples of irrational strides fill the range evenly however early they are cut off, so percentiles from them
    hardly change with the seed.
    """
    starts = np.random.default_rng([seed, 5]).random(_STRIDES.size)
    return ((starts[:, None] + _STRIDES[:, None] * np.arange(count)) % 1).clip(1e-9, 1 - 1e-9)


def drawn_errors(scores: LogCapacities, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each draw, the shift of ln median in units of the estimate of β, and the ratio of β to that estimate.

    `scores` are the capacities, standardised by the likelihood's estimates, and `shares` three rows of `even_shares`.

    A station may have several capacities: of its components, or of sampled structures. The variance between the
    stations and that within them then have a pivot each (Weerahandi 1993), and only the first moves the median.
    """
    rows = scores.values.size
    sizes = np.unique(scores.records, return_counts=True)[1]
    (median_variance, joint), (_, beta_variance) = covariance(scores)
    # What a row tells of β, as a share of what an exact capacity does. Brackets and censoring lower it.
    information = min(1.0, 1 / (2 * beta_variance * rows))
    share_between = _share_between_records(scores)

    freedom_between = max(1.0, sizes.size * information - 1)
    between = share_between * (freedom_between + 1) / special.chdtri(freedom_between, shares[0])
    freedom_within = max(1.0, (rows - sizes.size) * information)
    within = (1 - share_between) * freedom_within / special.chdtri(freedom_within, shares[1])
    ratio = np.sqrt(between + within)

    # Under censoring, a larger β goes with a higher median.
    shift_per_beta = joint / beta_variance
    rows_per_record = sizes @ sizes / rows
    variance = between * (median_variance - shift_per_beta * joint) * rows_per_record
    return shift_per_beta * (ratio - 1) + np.sqrt(variance) * special.ndtri(shares[2]), ratio


def _share_between_records(scores: LogCapacities) -> float:
    """The share of the capacities' variance that is in the means of the records that are resampled together."""
    gaps = expected_scores(scores)
    gaps -= gaps.mean()
    record = np.unique(scores.records, return_inverse=True)[1]
    between = (np.bincount(record, gaps) ** 2 / np.bincount(record)).sum()
    return min(1.0, between / (gaps @ gaps)) if gaps.any() else 1.0


def at_least_as_scattered(drawn: np.ndarray, resampled: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The draws, with any variance added that the resamples have beyond theirs.

    The pivots take the capacities to be lognormal. Given enough records, resamples show what heavier tails add.
    """
    resampled = resampled[np.isfinite(resampled)]
    if resampled.size < 2:
        return drawn
    lacking = max(0.0, resampled.var() - drawn.var())
    return drawn + np.sqrt(lacking) * special.ndtri(shares)

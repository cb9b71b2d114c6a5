"""Weightings of whole records: bootstrap resamples and cross-validation folds; and intervals from the resamples."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

FOLDS = 10
MIN_RECORDS = 5
MAX_UNDEFINED = 0.025
PLAIN = np.inf
"""In place of a number of records, for draws from pivots. They allow for few records already, so that their plain
percentiles are the interval."""
_CELLS_PER_CHUNK = 500_000
_CELLS_KEPT = 1_000_000


def resamples(records: int, strata: np.ndarray | None, count: int, seed: int, rows: int) -> Iterator[np.ndarray]:
    """How often each record is drawn, (resample, record), a few resamples at a time. Each stratum keeps its size."""
    stratum = np.unique(np.zeros(records) if strata is None else strata, return_inverse=True)[1]
    chunk = max(1, _CELLS_PER_CHUNK // max(records, rows))
    if records * count > _CELLS_KEPT:
        return _drawn(stratum, count, seed, chunk)
    whole = _all_drawn(tuple(stratum.tolist()), count, seed)
    return (whole[start : start + chunk] for start in range(0, count, chunk))


@lru_cache(maxsize=2)
def _all_drawn(stratum: tuple[int, ...], count: int, seed: int) -> np.ndarray:
    """Every method and limit state takes the same resamples."""
    return np.concatenate([np.empty((0, len(stratum)), np.int32), *_drawn(np.array(stratum), count, seed, 100)])


def _drawn(stratum: np.ndarray, count: int, seed: int, chunk: int) -> Iterator[np.ndarray]:
    random, sizes, records = np.random.default_rng([seed, 1]), np.bincount(stratum), stratum.size
    members, starts = np.argsort(stratum, kind="stable"), np.cumsum(sizes) - sizes
    for done in range(0, count, chunk):
        shares = random.random((min(chunk, count - done), records))
        drawn = members[starts[stratum] + (shares * sizes[stratum]).astype(int)]
        yield np.array([np.bincount(row, minlength=records) for row in drawn], dtype=np.int32)


class Folds(NamedTuple):
    """The records, dealt at random into the folds of a cross-validation."""

    of_record: np.ndarray
    """Each record's fold."""
    counts: np.ndarray
    """The weightings that leave out one fold each, (fold, record)."""


def folds(records: int, seed: int) -> Folds:
    """`FOLDS` folds of so many records; or one for each record, if they are fewer."""
    of_record = np.random.default_rng([seed, 2]).permutation(records) % FOLDS
    left_out = np.arange(min(FOLDS, records))[:, None]
    return Folds(of_record, (of_record != left_out).astype(np.int32))


def _reach(records: float) -> float:
    """The half-width of a 95 % interval, in standard deviations of the resamples."""
    return float(special.stdtrit(records - 1, 0.975) * np.sqrt(records / (records - 1)))


def mirrored_top(estimate: float, draws: np.ndarray, records: float) -> float:
    """The upper end of a dispersion's interval, were ln β to spread above the estimate as the resamples do below it.

    Resamples can leave out the runs that disagree with a curve, but cannot bring in ones that were never run. So when
    few runs lie on the curve's slope, they show how much smaller β could be, and not how much larger.
    """
    below = max(float(np.nanquantile(draws, special.ndtr(-1))), estimate / 2)
    return estimate * (estimate / below) ** _reach(records)


def interval(estimate: np.ndarray | float, draws: np.ndarray, records: float) -> np.ndarray:
    """The ends of the 95 % interval, along the last axis of `draws`; NaN if too many resamples have no estimate.

    Percentiles corrected for median bias (Efron 1987), and widened as Student's t widens a normal interval
    (Hesterberg 2015): plain percentiles are too narrow for the few dozen records that studies have.
    """
    table, centres = np.sort(np.atleast_2d(draws), axis=1), np.atleast_1d(estimate)[:, None]
    defined = table.shape[1] - np.isnan(table).sum(axis=1)
    ends, sound = np.full((2, len(table)), np.nan), (defined > 0) & (defined >= (1 - MAX_UNDEFINED) * table.shape[1])
    if sound.any():
        table, centres, defined = table[sound], centres[sound], defined[sound]
        below = ((table < centres).sum(axis=1) / defined + (table <= centres).sum(axis=1) / defined) / 2
        if records == PLAIN:
            shares = np.array([[0.025], [0.975]])
        else:
            shares = special.ndtr(2 * special.ndtri(below).clip(-0.5, 0.5) + _reach(records) * np.array([[-1], [1]]))
        ends[:, sound] = table[np.arange(len(table)), np.rint(shares * (defined - 1)).astype(int)]
    return ends if np.ndim(draws) > 1 else ends[:, 0]

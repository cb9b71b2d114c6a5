"""What is drawn beside a curve: its band, and the shares of failures that were observed."""

import numpy as np
from scipy import special

from fragilis.fragility.curves import Curve, drawn_probabilities
from fragilis.fragility.estimators.lognormal import empirical_cdf
from fragilis.fragility.estimators.thresholds import UncertainThreshold
from fragilis.fragility.observations import Observations, Problem
from fragilis.fragility.trust.resampling import interval

MOST_BINS = 12


def band(curve: Curve, draws: np.ndarray, levels: np.ndarray, records: float) -> np.ndarray:
    """The ends of the 95 % interval of the probability at these rising levels."""
    if len(draws) > 2:
        low, high = interval(curve.probability(levels), drawn_probabilities(draws, levels), records)
    else:
        with np.errstate(divide="ignore"):
            z = (np.log(levels)[:, None] - np.log(draws[0])) / np.maximum(draws[1], 1e-9)
        low, high = special.ndtr(interval(np.log(levels / curve.median) / max(curve.beta, 1e-9), z, records))
    return np.array(
        [np.minimum.accumulate(low[::-1])[::-1], np.maximum.accumulate(high)]
    )  # few resamples leave notches


def _bins(x: np.ndarray, exceeded: np.ndarray) -> np.ndarray:
    """Bins of equal counts where failures and survivals overlap, and one for all the runs on either side."""
    below, above = x < x[exceeded > 0.001].min(initial=np.inf), x > x[exceeded < 0.999].max(initial=0)
    inside, groups = np.flatnonzero(~below & ~above), np.where(below, -1, MOST_BINS)
    count = min(MOST_BINS, max(1, inside.size // 10))
    groups[inside[np.argsort(x[inside])]] = np.arange(inside.size) * count // max(1, inside.size)
    return np.unique(groups, return_inverse=True)[1]


def _capacity_shares(capacities: Observations, column: int, degree: int) -> tuple[str, np.ndarray, np.ndarray]:
    data = capacities.take(capacities.values[:, column] > 0)
    values = data.values[:, column]
    if data.threshold_shifts is None:
        return "capacities", *empirical_cdf(values, data.exceeded(np.nan) == 1)
    pooled = UncertainThreshold.of(np.log(values), data.threshold_shifts, degree, data.records).pooled
    return "capacities", *empirical_cdf(np.exp(pooled.values), pooled.crossed)


def observed_shares(problem: Problem, column: int) -> tuple[str, np.ndarray, np.ndarray]:
    """What they are shares of, and the intensities with the share that failed at each.

    With an uncertain threshold a run fails by a fraction, and a trace has a capacity for each value of the threshold,
    as in the fits.
    """
    if problem.capacities is not None:
        return _capacity_shares(problem.capacities, column, problem.predictors[column].degree or 1)
    data, exceeded = problem.points, problem.points.exceeded(problem.threshold, problem.capacity_beta)
    known = ~np.isnan(exceeded) & (data.values[:, column] > 0)
    x, exceeded = data.values[known, column], exceeded[known]
    if data.levels is not None and column == problem.scaling:
        groups, name = np.unique(data.levels[known], return_inverse=True)[1], "stripes"
    else:
        groups, name = _bins(x, exceeded), "runs, in bins"
    sizes = np.bincount(groups)
    return name, np.exp(np.bincount(groups, np.log(x)) / sizes), np.bincount(groups, exceeded) / sizes

"""An uncertain threshold in an IDA, taken through each trace's own curve.

Each trace is read at equally likely values of the threshold. Together, those capacities are the fragility. Where a
demand levels off they have a long upper tail, which would widen a lognormal and spoil the lower tail that annual rates
and HCLPF rest on. So the lognormal is fitted to their lower part, and the others count only as lying above it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from fragilis.fragility.estimators.lognormal import ENDLESS, LogCapacities, empirical_cdf, fit_lognormal


def _slice_means(count: int) -> np.ndarray:
    """The means of equally likely slices of the standard normal law, stretched to keep its variance."""
    edges = special.ndtri(np.linspace(0, 1, count + 1))
    means = -np.diff(np.exp(-(edges**2) / 2))
    means = (means - means[::-1]) / 2  # so that the middle one is exactly 0
    return means / means.std()


THRESHOLD_SCORES = _slice_means(33)
"""The values of the threshold at which each trace is read, in its own deviations from its median."""
_MEDIAN = THRESHOLD_SCORES.size // 2
_LOWER = int(np.abs(THRESHOLD_SCORES + 1).argmin())


def threshold_factors(beta: float) -> np.ndarray:
    """The values of a threshold of this dispersion at which each trace is read, over its median."""
    return np.exp(beta * THRESHOLD_SCORES)


def threshold_shifts(estimates: np.ndarray, brackets: np.ndarray, crossed: np.ndarray) -> np.ndarray:
    """`Observations.threshold_shifts`, from the crossings of each trace at each of `THRESHOLD_SCORES`.

    `estimates` are their scale factors, (trace, threshold), and `brackets` are as in `Observations`.
    """
    shifts = np.log(estimates / estimates[:, [_MEDIAN]])
    shifts = np.nan_to_num(shifts)  # where no run of a trace ended well
    # A trace that was ended soon after its crossing is weak if it ends early. Censoring it there would count it among
    # the strong ones, so it goes on as its own curve below the median threshold suggests, unless its runs deny that.
    mirrored = -shifts[:, ::-1]
    is_continued = ~crossed & crossed[:, [_MEDIAN]] & (mirrored > shifts)
    shifts = np.where(is_continued, mirrored, shifts)
    below = np.where(crossed, brackets[..., 0], 0.0)
    above = np.where(crossed, brackets[..., 1], ENDLESS)
    above[is_continued] = 0.0
    return np.stack([shifts, shifts + below, shifts + above], axis=-1)


@dataclass(frozen=True)
class UncertainThreshold:
    """The capacities of every trace at every value of the threshold, in one measure."""

    logs: np.ndarray
    """(trace, threshold, 3): about where each ln capacity is, and the least and the most that it can be."""
    records: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, shifts: np.ndarray, degree: int, records: np.ndarray) -> "UncertainThreshold":
        """`values` are the ln capacities at the median threshold, in a measure of this degree."""
        return cls(values[:, None, None] + degree * shifts, records)

    @cached_property
    def pooled(self) -> LogCapacities:
        """All of them as one set, with a row for each trace and value of the threshold."""
        values, low, high = self.logs.reshape(-1, 3).T
        return LogCapacities(values, low, high, np.repeat(self.records, THRESHOLD_SCORES.size))

    def curve_at(self, threshold: int = _MEDIAN) -> np.ndarray:
        """ln median and β, were the threshold known to have this one of its values; by default its median."""
        values, low, high = self.logs[:, threshold].T
        everyone = np.ones((1, self.records.max() + 1))
        return np.ravel(fit_lognormal(LogCapacities(values, low, high, self.records), everyone))

    @cached_property
    def variance_share(self) -> float:
        """The threshold's share of the curve's variance.

        Its part of β is how far the median falls when it is one deviation lower. The traces' part is their scatter at
        the median threshold.
        """
        log_median, of_traces = self.curve_at()
        of_threshold = (self.curve_at(_LOWER)[0] - log_median) / THRESHOLD_SCORES[_LOWER]
        if not of_threshold > 0:
            return 0.0
        return float(of_threshold**2 / (of_threshold**2 + of_traces**2))

    @property
    def fitted_share(self) -> float:
        """The share of the capacities that is fitted: the lower half, or more if the threshold adds little to them."""
        return max(0.5, 1 - self.variance_share)

    @cached_property
    def top(self) -> float:
        """The ln capacity up to which they are fitted."""
        values, shares = empirical_cdf(self.pooled.values, self.pooled.crossed)
        return float(values[shares >= self.fitted_share].min(initial=np.inf))

    def fit(self, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """ln median and β for each weighting of the records."""
        return fit_lognormal(self.pooled.censored_above(self.top), counts)

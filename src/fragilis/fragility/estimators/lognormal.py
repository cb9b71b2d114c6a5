"""The lognormal of greatest likelihood for capacities that are exact, bracketed or censored."""

from dataclasses import dataclass, replace

import numpy as np

from fragilis.fragility.normal import log_between

ENDLESS = 1e4
"""Stands for an open end, in logarithms."""


@dataclass(frozen=True)
class LogCapacities:
    """The logarithms of capacities in one measure. Each is about its value, and lies between `low` and `high`."""

    values: np.ndarray
    low: np.ndarray
    high: np.ndarray
    records: np.ndarray
    """As in `Observations`: rows that share a number are not independent."""

    @property
    def exact(self) -> np.ndarray:
        return np.asarray(self.low == self.high)

    @property
    def crossed(self) -> np.ndarray:
        """False where a capacity is censored: it is then only known to lie above its value."""
        return np.asarray(self.high - self.values < ENDLESS / 2)

    def standardised(self, mean: float, deviation: float) -> "LogCapacities":
        values, low, high = ((logs - mean) / deviation for logs in (self.values, self.low, self.high))
        return LogCapacities(values, low, high, self.records)

    def censored_above(self, top: float) -> "LogCapacities":
        """The same capacities, with those above `top` known only to lie above it."""
        above = self.values > top
        low = np.where(above, np.minimum(self.low, top), self.low)
        high = np.where(above, top + ENDLESS, self.high)
        return LogCapacities(np.minimum(self.values, top), low, high, self.records)

    def least(self, values: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """For each weighting, the least of these values, one to a row, among the records that it holds."""
        by_record = np.full(counts.shape[1], np.inf)
        np.minimum.at(by_record, self.records, values)
        return np.where(counts > 0, by_record, np.inf).min(axis=1)

    def greatest(self, values: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """For each weighting, the greatest of these values, one to a row, among the records that it holds."""
        return -self.least(-values, counts)

    def total(self, values: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """For each weighting, the sum of these values, one to a row."""
        return np.asarray(counts @ np.bincount(self.records, values, counts.shape[1]))


def empirical_cdf(capacity: np.ndarray, crossed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The observed capacities in order, and the share at or below each (Kaplan and Meier 1958)."""
    order = np.lexsort((~crossed, capacity))  # at a tie, a censored trace outlasts one that crossed
    at_risk = np.arange(order.size, 0, -1)
    is_observed = crossed[order]
    survival = np.cumprod(1 - is_observed / at_risk)
    return capacity[order][is_observed], 1 - survival[is_observed]


def fit_lognormal(logs: LogCapacities, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """ln median and β for each weighting of the records; `counts` is (weighting, record)."""
    centre = logs.values.mean()
    spread = logs.values.std()
    if not spread > 0:
        return np.full(len(counts), centre), np.zeros(len(counts))
    # Where one point lies in every bracket, the likelihood only rises as β shrinks: there, take the middles.
    all_overlap = logs.greatest(logs.low, counts) <= logs.least(logs.high, counts) + 1e-6
    middles = replace(logs, low=logs.values, high=np.where(logs.crossed, logs.values, logs.high))
    mean, deviation = np.empty((2, len(counts)))
    for weightings, capacities in ((~all_overlap, logs), (all_overlap, middles)):
        if weightings.any():
            likelihood = _Likelihood(capacities.standardised(centre, spread), counts[weightings])
            mean[weightings], deviation[weightings] = likelihood.maximum()
    return centre + spread * mean, spread * deviation


def covariance(scores: LogCapacities) -> np.ndarray:
    """The covariance of the estimates of ln median and β, in units of β, were the rows independent.

    `scores` are the capacities, standardised by those estimates.
    """
    likelihood = _Likelihood(scores, np.ones((1, scores.records.max() + 1)))
    _, _, gg, gt, tt = np.ravel(likelihood.derivatives(np.zeros(1), np.ones(1)))
    # β is 1/t, so it falls as t rises.
    return np.linalg.pinv(np.array([[gg, -gt], [-gt, tt]]))


def expected_scores(scores: LogCapacities) -> np.ndarray:
    """Standardised capacities, each of those that is not exact at the mean of a normal value between its ends."""
    inexact = ~scores.exact
    at_low, at_high = _densities(scores.low[inexact], scores.high[inexact])
    expected = scores.values.copy()
    expected[inexact] = at_low - at_high
    return expected


def _densities(low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The standard normal density at each end, over the probability between the two."""
    log_share = log_between(low, high) + np.log(2 * np.pi) / 2
    return np.exp(-(low**2) / 2 - log_share), np.exp(-(high**2) / 2 - log_share)


class _Likelihood:
    """The likelihood of a normal law with mean μ and deviation σ, for each weighting.

    Its logarithm is concave in g = μ/σ and t = 1/σ (Olsen 1978). An exact value y adds ln t − (t·y − g)²/2 to it, and a
    bracket adds ln(Φ(t·high − g) − Φ(t·low − g)).
    """

    def __init__(self, logs: LogCapacities, counts: np.ndarray) -> None:
        exact = logs.exact
        # The exact values enter only by their number, their sum and the sum of their squares.
        self.count = logs.total(exact, counts)
        self.sum = logs.total(np.where(exact, logs.low, 0), counts)
        self.squares = logs.total(np.where(exact, logs.low**2, 0), counts)
        # Many rows share their ends, as those censored at one level do. Each pair of ends is worked out once.
        ends, bracket_of_row = np.unique(np.column_stack([logs.low, logs.high])[~exact], axis=0, return_inverse=True)
        self.low, self.high = ends.T
        self.weights = np.zeros((len(counts), len(ends)))
        """How many rows have each bracket, (weighting, bracket)."""
        if len(ends):
            bracket_and_record = np.column_stack([bracket_of_row.ravel(), logs.records[~exact]])
            distinct, repeats = np.unique(bracket_and_record, axis=0, return_counts=True)
            brackets, records = distinct.T
            starts = np.searchsorted(brackets, np.arange(len(ends)))
            self.weights += np.add.reduceat(counts[:, records] * repeats, starts, axis=1)

    def derivatives(self, g: np.ndarray, t: np.ndarray) -> tuple[np.ndarray, ...]:
        """The log-likelihood's slopes in g and t; then its curvatures gg, gt and tt, with their signs changed."""
        z_low = t[:, None] * self.low - g[:, None]
        z_high = t[:, None] * self.high - g[:, None]
        # A bracket's term has the slopes −at_low and at_high by its two standardised ends, and these three curvatures.
        at_low, at_high = _densities(z_low, z_high)
        low_low = self.weights * at_low * (at_low - z_low)
        low_high = -self.weights * at_low * at_high
        high_high = self.weights * at_high * (at_high + z_high)

        dg = t * self.sum - g * self.count + (self.weights * (at_low - at_high)).sum(axis=1)
        dt = self.count / t - t * self.squares + g * self.sum
        dt += (self.weights * at_high) @ self.high - (self.weights * at_low) @ self.low
        gg = self.count + (low_low + 2 * low_high + high_high).sum(axis=1)
        gt = -self.sum - (low_low + low_high) @ self.low - (low_high + high_high) @ self.high
        tt = self.count / t**2 + self.squares + low_low @ self.low**2
        tt += 2 * low_high @ (self.low * self.high)
        tt += high_high @ self.high**2
        return dg, dt, gg, gt, tt

    def maximum(self) -> tuple[np.ndarray, np.ndarray]:
        """μ and σ, by Newton's method from 0 and 1."""
        if not self.low.size:
            mean = self.sum / self.count
            return mean, np.sqrt(np.maximum(self.squares / self.count - mean**2, 0))
        g = np.zeros(self.count.size)
        t = np.ones(self.count.size)
        for _ in range(100):
            dg, dt, gg, gt, tt = self.derivatives(g, t)
            step_g = (tt * dg - gt * dt) / (gg * tt - gt**2)
            step_t = (gg * dt - gt * dg) / (gg * tt - gt**2)
            share = np.where(step_t < -t / 2, -t / 2 / step_t, 1.0)  # t must stay positive
            g = g + share * step_g
            t = t + share * step_t
            if not np.any(np.abs(step_g) + np.abs(step_t) > 1e-10 * t):
                break
        return g / t, 1 / t

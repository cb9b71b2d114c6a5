"""The lognormal of greatest likelihood for capacities that are exact, bracketed or censored."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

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
        above = self.values > top
        low = np.where(above, np.minimum(self.low, top), self.low)
        return LogCapacities(np.minimum(self.values, top), low, np.where(above, top + ENDLESS, self.high), self.records)

    def least(self, values: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """For each weighting, the least of these values, one to a row, among the records that it holds."""
        by_record = np.full(counts.shape[1], np.inf)
        np.minimum.at(by_record, self.records, values)
        return np.where(counts > 0, by_record, np.inf).min(axis=1)

    def total(self, values: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """For each weighting, the sum of these values, one to a row."""
        return np.asarray(counts @ np.bincount(self.records, values, counts.shape[1]))


def log_between(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """ln(Φ(high) − Φ(low)), from the tail in which it is accurate."""
    far = np.where(low > 0, -high, low)
    near = np.where(low > 0, -low, high)
    return special.log_ndtr(near) + np.log1p(-np.exp(special.log_ndtr(far) - special.log_ndtr(near)))


def empirical_cdf(capacity: np.ndarray, crossed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The observed capacities in order, and the share at or below each (Kaplan and Meier 1958)."""
    order = np.lexsort((~crossed, capacity))
    at_risk = np.arange(order.size, 0, -1)
    return capacity[order][crossed[order]], 1 - np.cumprod(1 - crossed[order] / at_risk)[crossed[order]]


def fit_lognormal(logs: LogCapacities, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """ln median and β for each weighting of the records; `counts` is (weighting, record)."""
    centre = logs.values.mean()
    spread = logs.values.std()
    if not spread > 0:
        return np.full(len(counts), centre), np.zeros(len(counts))
    # Where one point lies in every bracket, the likelihood only rises as β shrinks: there, take the middles.
    shared = -logs.least(-logs.low, counts) <= logs.least(logs.high, counts) + 1e-6
    middles = replace(logs, low=logs.values, high=np.where(logs.crossed, logs.values, logs.high))
    found = np.empty((2, len(counts)))
    for rows, known in ((~shared, logs), (shared, middles)):
        if rows.any():
            found[:, rows] = _Likelihood(known.standardised(centre, spread), counts[rows]).maximum()
    return centre + spread * found[0], spread * found[1]


def covariance(scores: LogCapacities) -> np.ndarray:
    """Of the estimates of ln median and β, in units of β, were the rows independent.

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
    """Of a normal law, for each weighting. In g = μ/σ and t = 1/σ its logarithm is concave (Olsen 1978)."""

    def __init__(self, logs: LogCapacities, counts: np.ndarray) -> None:
        exact = logs.exact
        self.count, self.first, self.second = (
            logs.total(np.where(exact, logs.low**power, 0), counts) for power in range(3)
        )
        # Many rows share their ends, as those censored at one level do. Each pair of ends is worked out once.
        ends, place = np.unique(np.column_stack([logs.low, logs.high])[~exact], axis=0, return_inverse=True)
        self.low, self.high = ends.T
        self.weights = np.zeros((len(counts), len(ends)))
        cells, repeats = np.unique(np.column_stack([place.ravel(), logs.records[~exact]]), axis=0, return_counts=True)
        if len(ends):
            starts = np.searchsorted(cells[:, 0], np.arange(len(ends)))
            self.weights += np.add.reduceat(counts[:, cells[:, 1]] * repeats, starts, axis=1)

    def derivatives(self, g: np.ndarray, t: np.ndarray) -> tuple[np.ndarray, ...]:
        """The slopes in g and t; then the curvatures gg, gt and tt, with their signs changed."""
        z_low = t[:, None] * self.low - g[:, None]
        z_high = t[:, None] * self.high - g[:, None]
        a, b = _densities(z_low, z_high)
        aa = self.weights * a * (a - z_low)
        ab = -self.weights * a * b
        bb = self.weights * b * (b + z_high)
        dg = t * self.first - g * self.count + (self.weights * (a - b)).sum(axis=1)
        dt = self.count / t - t * self.second + g * self.first
        dt += (self.weights * b) @ self.high - (self.weights * a) @ self.low
        gg = self.count + (aa + 2 * ab + bb).sum(axis=1)
        gt = -self.first - (aa + ab) @ self.low - (ab + bb) @ self.high
        tt = self.count / t**2 + self.second + aa @ self.low**2 + 2 * ab @ (self.low * self.high) + bb @ self.high**2
        return dg, dt, gg, gt, tt

    def maximum(self) -> tuple[np.ndarray, np.ndarray]:
        """μ and σ, by Newton's method from 0 and 1."""
        if not self.low.size:
            mean = self.first / self.count
            return mean, np.sqrt(np.maximum(self.second / self.count - mean**2, 0))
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

"""Choosing spectra whose mean and scatter match a target's (Baker and Lee 2018). All spectra are logarithms.

At each period T, the target has the mean μ and the deviation β, and the chosen records the mean m and the sample
deviation s. They match if both of these errors are within the tolerance at every period:

    of the median:  exp(m − μ) − 1
    of β:           (s − β) / max(β, SMALLEST_BETA)
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fragilis.hazard.selection.conditional import Spectrum

TOLERANCE = 0.1
"""On the median and on β, at every period."""
SMALLEST_BETA = 0.2
"""The error of a smaller β is taken as a share of this."""
BETA_WEIGHT = 2.0
OUTLIER = 3.0
"""In β from the target. One such spectrum could supply a whole suite's scatter, so it is chosen only in need."""
PASSES = 4
"""The most times that each record is tried for a swap, under each cost."""
STARTS = 10
_WORK = 200_000
"""Further starts are made only while candidates × records × starts stay below this."""

Cost = Callable[[int, np.ndarray, np.ndarray], np.ndarray]
"""One period's term of a cost, for many trials at once: from that period's index, m − μ and s."""


@dataclass(frozen=True)
class Match:
    """Which candidates were chosen, and their relative errors by period."""

    rows: np.ndarray
    median_errors: np.ndarray
    beta_errors: np.ndarray

    @property
    def worst(self) -> float:
        """The largest of all those errors, in size."""
        return float(np.abs([self.median_errors, self.beta_errors]).max())


def match_spectra(
    spectra: np.ndarray,
    target: Spectrum,
    count: int,
    earthquakes: np.ndarray,
    per_earthquake: int,
    random: np.random.Generator,
) -> Match:
    """Choose `count` rows of `spectra`, with at most `per_earthquake` of those that share a number in `earthquakes`.

    1. Spectra are drawn from the target, and each takes its nearest free candidate.
    2. Records are swapped one at a time, to lower Baker and Lee's  Σ_T (m − μ)² + BETA_WEIGHT·(s − β)².
    3. That can leave one period outside the tolerance. The swaps then go on under  Σ_T (m − μ)⁸ + (error of β)⁸,
       in which the worst periods count for nearly all.
    4. If it is still outside, all starts again from new draws, and the best of the attempts is kept.
    """
    beta = target.beta
    has_scatter = target.has_scatter
    beta_scale = np.maximum(beta, SMALLEST_BETA)
    # A row per period, since the swaps go through all the candidates at one period after another.
    residuals = np.ascontiguousarray((spectra - target.mean).T)
    is_outlier = np.zeros(len(spectra), dtype=bool)
    if has_scatter:
        is_outlier = (np.abs(residuals.T) > OUTLIER * beta_scale).any(axis=1)
    covariance_root = _square_root(target.covariance)

    def squared_errors(period: int, mean_error: np.ndarray, deviation: np.ndarray) -> np.ndarray:
        return np.asarray(mean_error**2 + BETA_WEIGHT * (deviation - beta[period]) ** 2)

    def steep_errors(period: int, mean_error: np.ndarray, deviation: np.ndarray) -> np.ndarray:
        cost = _eighth_power(mean_error)
        if has_scatter:
            cost += _eighth_power((deviation - beta[period]) / beta_scale[period])
        return cost

    attempts = []
    starts = np.clip(_WORK // (len(spectra) * count), 1, STARTS)
    for _ in range(starts):
        search = _SwapSearch(residuals, earthquakes, per_earthquake, is_outlier)
        drawn_residuals = random.standard_normal((count, beta.size)) @ covariance_root
        search.start_from(drawn_residuals)
        for cost in (squared_errors, steep_errors):
            search.improve(cost)
            match = _match_of(spectra, np.sort(search.rows), target)
            if match.worst <= TOLERANCE:
                return match
            attempts.append(match)
    return min(attempts, key=lambda match: match.worst)


def _square_root(covariance: np.ndarray) -> np.ndarray:
    """The symmetric R with R·R = covariance. Cholesky's would fail, as the conditioning measure has no variance."""
    eigenvalues, eigenvectors = np.linalg.eigh(covariance)
    return np.asarray((eigenvectors * np.sqrt(eigenvalues.clip(0))) @ eigenvectors.T)


def _eighth_power(values: np.ndarray) -> np.ndarray:
    """By squaring three times, which numpy does faster than `** 8`."""
    return np.asarray(np.square(np.square(values**2)))


def _match_of(spectra: np.ndarray, rows: np.ndarray, target: Spectrum) -> Match:
    """These rows of `spectra` with their errors. A target that is only a median allows any scatter."""
    chosen = spectra[rows]
    median_errors = np.expm1(chosen.mean(axis=0) - target.mean)
    if not target.has_scatter:
        return Match(rows, median_errors, np.zeros_like(median_errors))
    beta_errors = (chosen.std(axis=0, ddof=1) - target.beta) / np.maximum(target.beta, SMALLEST_BETA)
    return Match(rows, median_errors, beta_errors)


class _SwapSearch:
    """A choice of candidates that is improved by swaps. It has none twice, nor too many from one earthquake."""

    def __init__(
        self, residuals: np.ndarray, earthquakes: np.ndarray, per_earthquake: int, is_outlier: np.ndarray
    ) -> None:
        """`residuals` are ln Sa − μ, by period and candidate."""
        self.residuals = residuals
        self.earthquakes = earthquakes
        self.per_earthquake = per_earthquake
        self.is_outlier = is_outlier
        self.rows: list[int] = []

    def start_from(self, drawn_residuals: np.ndarray) -> None:
        """Choose for each drawn spectrum d the free candidate r that is nearest to it.

        |r − d|² = |r|² − 2·r·d + |d|², whose last term is the same for all candidates.
        """
        squared_lengths = (self.residuals**2).sum(axis=0)
        for drawn in drawn_residuals:
            products = np.einsum("p,pc->c", drawn, self.residuals)  # r·d, summed over periods p for each candidate c
            self.rows.append(self._cheapest(squared_lengths - 2 * products, self.rows))

    def improve(self, cost: Cost) -> None:
        """Replace each record in turn by the candidate that gives the least cost, until a whole pass changes none."""
        for _ in range(PASSES):
            before = list(self.rows)
            for slot in range(len(self.rows)):
                others = self.rows[:slot] + self.rows[slot + 1 :]
                self.rows[slot] = self._cheapest(self._costs_beside(others, cost), others)
            if self.rows == before:
                return

    def _costs_beside(self, others: list[int], cost: Cost) -> np.ndarray:
        """For each candidate, the cost of the n records that it makes together with these n − 1 others.

        If the others' residuals have the mean a and the variance v (over n − 1), then with a candidate's r

            m − μ = a + (r − a) / n
            s²    = v + (r − a)² / n
        """
        count = len(others) + 1
        kept = self.residuals[:, others]
        kept_means = kept.mean(axis=1)
        kept_variances = kept.var(axis=1)
        costs = np.zeros(self.residuals.shape[1])
        for period, residuals in enumerate(self.residuals):
            offset = residuals - kept_means[period]
            mean_error = kept_means[period] + offset / count
            deviation = np.sqrt(kept_variances[period] + offset**2 / count)
            costs += cost(period, mean_error, deviation)
        return costs

    def _cheapest(self, costs: np.ndarray, others: list[int]) -> int:
        """The candidate of least cost that may join these others; an outlier only if no other may. Alters `costs`."""
        taken_by_earthquake = np.bincount(self.earthquakes[others], minlength=self.earthquakes.max() + 1)
        earthquake_is_full = taken_by_earthquake >= self.per_earthquake
        costs[earthquake_is_full[self.earthquakes]] = np.inf
        costs[others] = np.inf
        without_outliers = np.where(self.is_outlier, np.inf, costs)
        if without_outliers.min() < np.inf:
            return int(without_outliers.argmin())
        return int(costs.argmin())

"""Choosing spectra whose mean and scatter match a target's (Baker and Lee 2018). All spectra are logarithms."""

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
STARTS = 10
_WORK = 200_000
"""Further starts are made only while candidates × records × starts stay below this."""


@dataclass(frozen=True)
class Match:
    """Which candidates were chosen, and their relative errors by period."""

    rows: np.ndarray
    median_errors: np.ndarray
    beta_errors: np.ndarray

    @property
    def worst(self) -> float:
        return float(np.abs([self.median_errors, self.beta_errors]).max())


def judge(spectra: np.ndarray, rows: np.ndarray, target: Spectrum) -> Match:
    chosen = spectra[rows]
    beta_errors = (chosen.std(axis=0, ddof=1) - target.beta) / np.maximum(target.beta, SMALLEST_BETA)
    return Match(rows, np.expm1(chosen.mean(axis=0) - target.mean), beta_errors * target.beta.any())


class _Suite:
    """Slots filled with candidates, none twice and at most `most` from one group."""

    def __init__(self, gaps: np.ndarray, groups: np.ndarray, most: int, outlying: np.ndarray) -> None:
        """`gaps` are the candidates' departures from the target's mean, by period and candidate."""
        self.gaps, self.groups, self.most = gaps, groups, most
        self.rows: list[int] = []
        self.outlying = outlying

    def _best(self, costs: np.ndarray, others: list[int]) -> int:
        full = np.bincount(self.groups[others], minlength=self.groups.max() + 1) >= self.most
        costs[full[self.groups]], costs[others] = np.inf, np.inf
        usual = np.where(self.outlying, np.inf, costs)
        return int((usual if usual.min() < np.inf else costs).argmin())

    def fill(self, draws: np.ndarray) -> None:
        """Give each drawn spectrum its nearest free candidate."""
        sizes = (self.gaps**2).sum(axis=0)
        for draw in draws:
            self.rows.append(self._best(sizes - 2 * np.einsum("p,pc->c", draw, self.gaps), self.rows))

    def improve(self, cost: Callable[[int, np.ndarray, np.ndarray], np.ndarray]) -> None:
        """Slot by slot, swap in the candidate that most lowers the sum over periods of `cost(period, mean, β)`."""
        count = len(self.rows)
        for _ in range(PASSES):
            before = list(self.rows)
            for slot in range(count):
                others = self.rows[:slot] + self.rows[slot + 1 :]
                kept, costs = self.gaps[:, others], np.zeros(self.gaps.shape[1])
                for period, (own, centre, spread) in enumerate(zip(self.gaps, kept.mean(1), kept.var(1), strict=True)):
                    step = own - centre
                    costs += cost(period, centre + step / count, np.sqrt(spread + step**2 / count))
                self.rows[slot] = self._best(costs, others)
            if self.rows == before:
                return


def match_spectra(
    spectra: np.ndarray, target: Spectrum, count: int, groups: np.ndarray, most: int, random: np.random.Generator
) -> Match:
    """Choose `count` rows of `spectra`, with at most `most` of those that share a number in `groups`.

    Baker and Lee's sum of squares can leave one period outside the tolerance. The swaps then go on under a cost that
    weighs the worst periods more, and start again from new draws.
    """
    gaps, beta = np.ascontiguousarray((spectra - target.mean).T), target.beta
    values, vectors = np.linalg.eigh(target.covariance)
    root = (vectors * np.sqrt(values.clip(0))) @ vectors.T
    outlying = (np.abs(gaps.T) > OUTLIER * np.maximum(beta, SMALLEST_BETA)).any(axis=1) & beta.any()

    def squares(period: int, mean: np.ndarray, spread: np.ndarray) -> np.ndarray:
        return np.asarray(mean**2 + BETA_WEIGHT * (spread - beta[period]) ** 2)

    def worst(period: int, mean: np.ndarray, spread: np.ndarray) -> np.ndarray:
        error = (spread - beta[period]) / max(beta[period], SMALLEST_BETA) * beta.any()
        return np.asarray(np.square(np.square(mean**2)) + np.square(np.square(error**2)))

    matches = []
    for _ in range(np.clip(_WORK // (len(spectra) * count), 1, STARTS)):
        suite = _Suite(gaps, groups, most, outlying)
        suite.fill(random.standard_normal((count, beta.size)) @ root)
        for cost in (squares, worst):
            suite.improve(cost)
            matches.append(judge(spectra, np.sort(suite.rows), target))
            if matches[-1].worst <= TOLERANCE:
                return matches[-1]
    return min(matches, key=lambda match: match.worst)

"""Cross-validating a choice among many fits, and not only the fit that was chosen.

The best of many candidates fits well partly by luck, on all the records, and so on any fold of them too. Only when each
fold makes its own choice, without the records that it is scored on, does that luck count for nothing.
"""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class HeldOut:
    """One candidate, cross-validated."""

    aic: np.ndarray
    """For each fold, of the fit without it."""
    losses: np.ndarray
    """For each record, the summed log-loss of its runs under the fit that did not see it."""
    runs: np.ndarray
    """For each record, how many runs that is."""

    @property
    def log_loss(self) -> float:
        return float(self.losses.sum() / self.runs.sum()) if self.runs.any() else np.nan


class Choice:
    """In each fold, the candidate of least AIC among those offered so far, and its losses on the records left out."""

    def __init__(self, fold: np.ndarray) -> None:
        self.fold, self.aic = fold, np.full(fold.max() + 1, np.inf)
        self.losses, self.runs = np.full(fold.size, np.nan), np.zeros(fold.size)

    def offer(self, candidate: HeldOut) -> None:
        scored = np.isfinite(np.bincount(self.fold, candidate.losses))
        better = scored & (candidate.aic < self.aic - 1e-6)
        self.aic[better], taken = candidate.aic[better], better[self.fold]
        self.losses[taken], self.runs[taken] = candidate.losses[taken], candidate.runs[taken]

    def gain_over(self, other: "Choice") -> tuple[float, float]:
        """By how much this choice lowers the other's mean log-loss, and the standard error of that over records."""
        gains = other.losses - self.losses
        both = np.isfinite(gains) & (self.runs > 0)
        gains, runs, count = gains[both], self.runs[both], int(both.sum())
        if count < 2:
            return np.nan, np.nan
        mean = gains.sum() / runs.sum()
        return float(mean), float(np.sqrt(((gains - mean * runs) ** 2).sum() * count / (count - 1)) / runs.sum())

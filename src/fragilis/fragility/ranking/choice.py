"""Cross-validating a choice among many fits, and not only the fit that was chosen.

The best of many candidates fits well partly by luck, on all the records, and so on any fold of them too. Only when each
fold makes its own choice, without the records that it is scored on, does that luck count for nothing.
"""

from dataclasses import dataclass

import numpy as np

SAME_AIC = 1e-6
"""AICs that differ by less are equal, as those of a measure and of its square are."""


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
        """The mean over all the runs."""
        return float(self.losses.sum() / self.runs.sum()) if self.runs.any() else np.nan


class Choice:
    """In each fold, the candidate of least AIC among those offered so far, and its losses on the records left out."""

    def __init__(self, fold: np.ndarray) -> None:
        self.fold = fold
        """Each record's."""
        self.aic = np.full(fold.max() + 1, np.inf)
        self.losses = np.full(fold.size, np.nan)
        self.runs = np.zeros(fold.size)

    def offer(self, candidate: HeldOut) -> None:
        """Take this candidate in each fold in which it has the lowest AIC so far, and predicts every record."""
        predicts_fold = np.isfinite(np.bincount(self.fold, candidate.losses))
        folds_won = predicts_fold & (candidate.aic < self.aic - SAME_AIC)
        self.aic[folds_won] = candidate.aic[folds_won]
        records_won = folds_won[self.fold]
        self.losses[records_won] = candidate.losses[records_won]
        self.runs[records_won] = candidate.runs[records_won]

    def gain_over(self, other: "Choice") -> tuple[float, float]:
        """By how much this choice lowers the other's mean log-loss, and the standard error of that over records."""
        gains = other.losses - self.losses
        scored_by_both = np.isfinite(gains) & (self.runs > 0)
        gains = gains[scored_by_both]
        runs = self.runs[scored_by_both]
        if gains.size < 2:
            return np.nan, np.nan
        mean = gains.sum() / runs.sum()
        # The mean is a ratio of two sums over records, so its error comes from each record's gap from its due share.
        squares = ((gains - mean * runs) ** 2).sum()
        error = np.sqrt(squares * gains.size / (gains.size - 1)) / runs.sum()
        return float(mean), float(error)

"""How well a fitted probability tells failures from survivals."""

import numpy as np
from scipy import special

_LEAST_LOG = np.log(1e-15)


def auc(score: np.ndarray, exceeded: np.ndarray) -> float:
    """The Mann–Whitney statistic, ties counted half. Rows whose outcome is NaN are left out."""
    score = score.round(7)  # the levels of a stripe agree only to the digits of their scale factors
    failed, survived = np.sort(score[exceeded == 1]), np.sort(score[exceeded == 0])
    if not (failed.size and survived.size):
        return np.nan
    below = np.searchsorted(survived, failed)
    tied = survived[np.minimum(below, survived.size - 1)] == failed
    ties = (np.searchsorted(survived, failed[tied], "right") - below[tied]).sum()
    return float((below.sum() + ties / 2) / (failed.size * survived.size))


def roc(score: np.ndarray, exceeded: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shares of survivals and of failures at or above each score."""
    score = score.round(7)
    cuts = np.append(np.inf, np.unique(score)[::-1])
    survived, failed = (np.sort(score[exceeded == outcome]) for outcome in (0, 1))
    return 1 - np.searchsorted(survived, cuts) / survived.size, 1 - np.searchsorted(failed, cuts) / failed.size


def log_loss(z: np.ndarray, exceeded: np.ndarray) -> float:
    """The mean of −ln P(what happened), where P(failure) = Φ(z)."""
    known = ~np.isnan(exceeded)
    return float(-np.maximum(special.log_ndtr((2 * exceeded[known] - 1) * z[known]), _LEAST_LOG).mean())

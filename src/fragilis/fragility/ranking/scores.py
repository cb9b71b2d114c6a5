"""How well a fitted probability tells failures from survivals."""

import numpy as np
from numba import njit
from scipy import special

_LEAST_LOG = np.log(1e-15)


def auc(score: np.ndarray, exceeded: np.ndarray) -> float:
    """The Mann–Whitney statistic, ties counted half. Rows whose outcome is NaN are left out."""
    return float(_ordered_share(np.sort(_keys(score, exceeded))))


@njit(cache=True, nogil=True)
def _keys(score: np.ndarray, exceeded: np.ndarray) -> np.ndarray:
    """The score, a logarithm, with the outcome as its last bit. Sorting is most of a fit, and fastest in 32 bits.

    It keeps seven decimals, as the levels of a stripe agree only to the digits of their scale factors.
    """
    keys, size = np.empty(score.size, np.int32), 0
    for i in range(score.size):
        keys[size] = 2 * int(np.rint(1e7 * min(max(score[i], -100.0), 100.0))) + (exceeded[i] == 1)
        size += exceeded[i] >= 0
    return keys[:size]


@njit(cache=True, nogil=True)
def _ordered_share(keys: np.ndarray) -> float:
    halves = survivals = tied = 0
    for i in range(keys.size):
        failed = keys[i] & 1
        tied = (tied if keys[i] >> 1 == keys[i - 1] >> 1 else 0) + 1 - failed
        survivals += 1 - failed
        halves += failed * (2 * survivals - tied)
    return halves / (2 * survivals * (keys.size - survivals)) if 0 < survivals < keys.size else np.nan


def roc(score: np.ndarray, exceeded: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shares of survivals and of failures at or above each score."""
    score = score.round(7)
    cuts = np.append(np.inf, np.unique(score)[::-1])
    survived, failed = (np.sort(score[exceeded == outcome]) for outcome in (0, 1))
    return 1 - np.searchsorted(survived, cuts) / survived.size, 1 - np.searchsorted(failed, cuts) / failed.size


def log_losses(z: np.ndarray, exceeded: np.ndarray) -> np.ndarray:
    """−ln P(what happened) for each run, where P(failure) = Φ(z); 0 where the outcome is unknown."""
    return np.where(np.isnan(exceeded), 0.0, -np.maximum(special.log_ndtr((2 * exceeded - 1) * z), _LEAST_LOG))

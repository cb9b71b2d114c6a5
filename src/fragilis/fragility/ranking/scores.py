"""How well a fitted probability tells failures from survivals."""

import numpy as np
from scipy import special

from fragilis.runtime.compiling import cached_njit

_LEAST_LOG = np.log(1e-15)
"""No outcome counts as less likely than this, so that one run cannot make a log-loss infinite."""


def auc(score: np.ndarray, exceeded: np.ndarray) -> float:
    """The area under the ROC curve: the share of the pairs of a failure and a survival that the score puts in order.

    This is the Mann–Whitney statistic, with ties counted half. Rows whose outcome is NaN are left out.
    """
    return float(_share_in_order(np.sort(_sort_keys(score, exceeded))))


@cached_njit(nogil=True)
def _sort_keys(score: np.ndarray, exceeded: np.ndarray) -> np.ndarray:
    """Each score, a logarithm, as an integer whose last bit is the outcome.

    Sorting is most of a fit, and fastest in 32 bits. A key keeps seven decimals, as the levels of a stripe agree only
    to the digits of their scale factors.
    """
    keys = np.empty(score.size, np.int32)
    size = 0
    for i in range(score.size):
        bounded = min(max(score[i], -100.0), 100.0)
        keys[size] = 2 * int(np.rint(1e7 * bounded)) + (exceeded[i] == 1)
        size += exceeded[i] >= 0  # the key of an unknown outcome is overwritten by the next
    return keys[:size]


@cached_njit(nogil=True)
def _share_in_order(keys: np.ndarray) -> float:
    """The AUC, from sorted keys. Among equal scores the survivals come first.

    Each failure earns two half-points for every survival with a lower score, and one for every survival tied with it.
    """
    half_points = survivals = tied_survivals = 0
    for i in range(keys.size):
        failed = keys[i] & 1
        has_same_score = keys[i] >> 1 == keys[i - 1] >> 1
        if not has_same_score:
            tied_survivals = 0
        # Sums in place of a branch on the outcome, which the processor could not foresee.
        survivals += 1 - failed
        tied_survivals += 1 - failed
        half_points += failed * (2 * survivals - tied_survivals)
    failures = keys.size - survivals
    if survivals == 0 or failures == 0:
        return np.nan
    return half_points / (2 * survivals * failures)


def roc(score: np.ndarray, exceeded: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ROC curve: the shares of survivals and of failures at or above each score."""
    score = score.round(7)
    cuts = np.append(np.inf, np.unique(score)[::-1])
    survived, failed = (np.sort(score[exceeded == outcome]) for outcome in (0, 1))
    return 1 - np.searchsorted(survived, cuts) / survived.size, 1 - np.searchsorted(failed, cuts) / failed.size


def log_losses(z: np.ndarray, exceeded: np.ndarray) -> np.ndarray:
    """−ln P(what happened) for each run, where P(failure) = Φ(z); 0 where the outcome is unknown."""
    sign = 2 * exceeded - 1  # a survival has the probability Φ(−z)
    log_probability = np.maximum(special.log_ndtr(sign * z), _LEAST_LOG)
    return np.where(np.isnan(exceeded), 0.0, -log_probability)

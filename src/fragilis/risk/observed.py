"""An annual rate from the failing shares of the runs themselves, with no curve between them."""

import numpy as np
import pandas as pd
from scipy import special

from fragilis.hazard.curves import Hazard


def observed_rate(hazard: Hazard, shares: pd.DataFrame, floor: float) -> np.ndarray:
    """The annual rate and the two ends of its 95 % interval, from one curve's rows of `failing_shares.csv`.

    Each run stands for a part w of the hazard's rate, and the rate is the sum of w over those that fail. Its interval
    is the gamma interval of Fay and Feuer (1997) for a weighted sum of counts.
    """
    starts = hazard.rate(shares["level_from"].to_numpy(float))
    runs = shares["runs"].to_numpy(float)
    failures = shares["failures"].to_numpy(float)
    weights = -np.diff(starts, append=0.0) / runs
    rate = failures @ weights
    variance = shares["design_effect"].iloc[0] * (failures @ weights**2)
    first = int(np.argmax(failures >= 0.5))
    before = max(first - 1, 0)
    # The upper end allows for one more failure, by a run just below the weakest that failed.
    unseen = weights[before]
    if runs[first] > 1:
        # In stripes, failures begin anywhere in the gap between those two levels; but not at one that was all quiet.
        levels = shares["level"].to_numpy(float)[[before, first]]
        gap = -np.diff(hazard.rate(levels))[0] * failures[first] / runs[first]
        variance += gap**2 / 12
        if levels[0] <= floor * (1 + 1e-6):
            unseen = weights[first]
    low = _gamma_point(rate, variance, 0.025)
    high = _gamma_point(rate + unseen, variance + unseen**2, 0.975)
    return np.array([rate, low, high])


def _gamma_point(mean: float, variance: float, probability: float) -> float:
    """The value that a gamma distribution of this mean and variance stays below with this probability."""
    if not variance > 0:
        return mean
    return float(variance / mean * special.gammaincinv(mean**2 / variance, probability))

"""The standard normal law between two ends, for values that are known only by a bracket."""

import numpy as np
from scipy import special


def log_between(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """ln(Φ(high) − Φ(low)), the log-probability that a standard normal value lies between these ends."""
    # Far above zero, Φ rounds to 1 at both ends. The mirrored range has the same probability, and keeps its digits.
    is_mirrored = low > 0
    log_upper = special.log_ndtr(np.where(is_mirrored, -low, high))
    log_lower = special.log_ndtr(np.where(is_mirrored, -high, low))
    return np.asarray(log_upper + np.log1p(-np.exp(log_lower - log_upper)))

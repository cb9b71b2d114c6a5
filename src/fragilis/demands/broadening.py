"""Widening the peaks of a floor spectrum, for the uncertainty in the structure's frequencies."""

import numpy as np


def broaden(frequencies: np.ndarray, ordinates: np.ndarray, share: float) -> np.ndarray:
    """At each frequency f, the largest ordinate from f / (1 + share) to f / (1 − share).

    The spectrum is straight between its rising `frequencies`, and unknown beyond them.
    """
    low = frequencies / (1 + share)
    high = frequencies / (1 - share)
    in_window = (frequencies >= low[:, None]) & (frequencies <= high[:, None])  # (window, frequency)
    largest_inside = np.where(in_window, ordinates, -np.inf).max(axis=1)
    at_low_end = np.interp(low, frequencies, ordinates)
    at_high_end = np.interp(high, frequencies, ordinates)
    return np.asarray(np.max([largest_inside, at_low_end, at_high_end], axis=0))

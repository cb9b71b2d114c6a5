"""Widening the peaks of a floor spectrum, for the uncertainty in the structure's frequencies."""

import numpy as np


def broaden(frequencies: np.ndarray, ordinates: np.ndarray, share: float) -> np.ndarray:
    """At each frequency f, the largest ordinate from f / (1 + share) to f / (1 − share).

    The spectrum is straight between its rising `frequencies`, and unknown beyond them.
    """
    low, high = frequencies / (1 + share), frequencies / (1 - share)
    inside = (frequencies >= low[:, None]) & (frequencies <= high[:, None])
    ends = [np.interp(end, frequencies, ordinates) for end in (low, high)]
    return np.asarray(np.max([np.where(inside, ordinates, -np.inf).max(axis=1), *ends], axis=0))

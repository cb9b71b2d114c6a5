"""What structural sampling did to the capacity, from each sampled run set beside the nominal model's."""

import numpy as np


def modelling_dispersion(shifts: np.ndarray) -> float:
    """The dispersion that the sampled structures add.

    `shifts` are changes of ln capacity from the nominal model under the same record.
    """
    return float(shifts.std(ddof=1)) if shifts.size > 2 else np.nan


def parameter_effects(scores: np.ndarray, shifts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By linear regression on the parameters' normal scores (row, parameter): the shift per standard deviation of
    each, and its share of the shifts' variance (Pratt's measure, whose shares add up to R²)."""
    if len(np.unique(scores, axis=0)) < scores.shape[1] + 2 or not shifts.std() > 0:
        return np.full(scores.shape[1], np.nan), np.full(scores.shape[1], np.nan)
    scores, shifts = scores - scores.mean(axis=0), shifts - shifts.mean()
    effects = np.linalg.lstsq(scores, shifts, rcond=None)[0]
    return effects, effects * (shifts @ scores) / (shifts @ shifts)

"""The search for the period of Sa, or the band of SaAvg, that predicts one limit state best."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fragilis.fragility.observations import Problem
from fragilis.fragility.ranking.screening import Screen
from fragilis.fragility.trust.resampling import MIN_RECORDS
from fragilis.measures.families import BAND_STRIDE, PER_OCTAVE, Family, combined


@dataclass(frozen=True)
class BestCandidate:
    """What the search of one family found."""

    family: Family
    component: str
    arguments: np.ndarray
    """The period, or the two ends of the band, in s and to three digits."""
    intervals: np.ndarray
    """The 95 % interval of each, as (end, argument)."""
    by_fold: np.ndarray
    """The logarithms of the candidate that each fold of the cross-validation chose, as (motion, fold)."""


def best_candidate(
    problem: Problem,
    family: Family,
    spectra: np.ndarray,
    components: Sequence[str],
    folds: np.ndarray,
    resamples: np.ndarray,
) -> BestCandidate | None:
    """Search on all the records; again without each fold, to judge it; and again in each resample, for intervals.

    `spectra` is ln Sa on the family's grid, as (motion, component, period). `folds` and `resamples` have a row of
    weights on the records for each. None if too few records tell anything of this limit state.
    """
    screen = Screen(problem)
    if np.unique(screen.records).size < MIN_RECORDS:
        return None
    logs = spectra @ family.weights  # (motion, component, candidate)
    all_records = np.ones((1, problem.record_count), np.int32)
    weightings = np.vstack([all_records, folds])
    # As (weighting, component, candidate).
    scatter = np.stack([screen.scatter(combined(logs, component), weightings) for component in components], axis=1)
    if not np.isfinite(scatter[0].min()):
        return None
    least = scatter.reshape(len(weightings), -1).argmin(axis=1)
    best_components, best_candidates = np.divmod(least, logs.shape[2])
    by_fold = [
        combined(logs[:, :, candidate], components[component])
        for component, candidate in zip(best_components[1:], best_candidates[1:], strict=True)
    ]

    component = components[best_components[0]]
    resampled_scatter = screen.scatter(combined(logs, component), resamples)
    if family.name == "Sa":
        arguments = _lowest_period(scatter[0, [best_components[0]]], family.grid)
        draws = _lowest_period(resampled_scatter, family.grid)[:, None]
        grid_steps = 1
    else:
        # Bands were tried with their ends on every few periods only, so those around the best are tried too.
        near = family.around(best_candidates[0])
        arguments = near.arguments[screen.scatter(combined(spectra @ near.weights, component), all_records).argmin()]
        draws = family.arguments[resampled_scatter.argmin(axis=1)]
        grid_steps = BAND_STRIDE
    rounded = np.array([float(f"{period:.3g}") for period in arguments])
    return BestCandidate(family, component, rounded, _intervals(arguments, draws, grid_steps), np.transpose(by_fold))


def _lowest_period(scatter: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """For each row, the period at the lowest point of a parabola through the least scatter and its neighbours."""
    least = scatter.argmin(axis=1)
    middle = least.clip(1, grid.size - 2)
    before, at, after = (scatter[np.arange(len(scatter)), middle + step] for step in (-1, 0, 1))
    with np.errstate(all="ignore"):
        steps = np.nan_to_num((before - after) / (2 * (before - 2 * at + after))).clip(-0.5, 0.5)
    steps = np.where(middle == least, steps, 0)  # at an end of the grid there is no parabola
    return np.asarray(grid[least] * 2 ** (steps / PER_OCTAVE))


def _intervals(arguments: np.ndarray, draws: np.ndarray, grid_steps: int) -> np.ndarray:
    """The middle 95 % of the draws, and the estimate; widened by half the spacing of the candidates."""
    ends = np.quantile(draws, [0.025, 0.975], axis=0) if len(draws) else np.full((2, arguments.size), np.nan)
    intervals = np.array([np.minimum(ends[0], arguments), np.maximum(ends[1], arguments)])
    half_spacing = np.array([[-grid_steps / 2], [grid_steps / 2]])
    return np.asarray(intervals * 2 ** (half_spacing / PER_OCTAVE))

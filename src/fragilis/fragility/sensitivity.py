"""What structural sampling did to the capacity, from each sampled run set beside the nominal model's."""

import numpy as np

from fragilis.fragility import resampling
from fragilis.fragility.fitting import Fitter
from fragilis.fragility.observations import Problem
from fragilis.fragility.ranking import FitOptions


def median_ratio(
    sampled: Problem, nominal: Problem, method: str, measure: str, options: FitOptions
) -> dict[str, float]:
    """The ratio of the sampled structures' median to the nominal model's, with its interval.

    Both curves are fitted to the same resamples of the records, so the luck of the records mostly cancels.
    """
    fits = [Fitter(problem, method).fit((problem.index(measure),)) for problem in (sampled, nominal)]
    ratio = low = high = np.nan
    if all(fit.has_curve for fit in fits):
        # The nominal model met every record, even one whose sampled structure was invalid.
        records = nominal.record_count
        weightings = resampling.resamples(records, nominal.strata, options.bootstrap, options.seed, fits[0].rows.count)
        shifts = [
            fits[0].refit(counts).log_median - fits[1].refit(counts).log_median
            for counts in (np.ones((1, records), np.int32), *weightings)
        ]
        ratios = np.exp(np.concatenate(shifts).clip(-200, 200))
        ratio = ratios[0]
        if options.bootstrap and fits[0].rows.records >= resampling.MIN_RECORDS:
            low, high = resampling.interval(ratio, ratios[1:], min(fit.effective_records for fit in fits))
    return {"median_ratio": ratio, "median_ratio_low": low, "median_ratio_high": high}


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

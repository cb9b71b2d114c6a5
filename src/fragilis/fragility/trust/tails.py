"""Whether a curve's lower tail is that of its runs.

A lognormal is fitted mostly to the runs round its median. Where the demand levels off, as equipment's does once the
building yields, it can pass the test of the whole curve and still misplace the 1 % point, on which HCLPF rests.
"""

import numpy as np
from scipy import special

from fragilis.fragility.curves import Curve
from fragilis.fragility.estimators import kernels
from fragilis.fragility.estimators.base import Estimates
from fragilis.fragility.estimators.likelihood import fit_probit
from fragilis.fragility.observations import Problem
from fragilis.fragility.ranking.measures import FitOptions
from fragilis.fragility.trust import resampling

TAIL = 0.01
LEAST_GAP = 0.15
"""In the logarithm. An engineer would not act on less."""


def contrary_tail(problem: Problem, column: int, curve: Curve, options: FitOptions) -> float:
    """The 1 % point of the runs below the curve's median, if they clearly put it elsewhere than the curve; else NaN."""
    intensities = problem.points.values[:, column]
    runs = problem.points.take((intensities > 0) & (intensities <= curve.median))
    if not options.bootstrap or np.unique(runs.records).size < resampling.MIN_RECORDS:
        return np.nan
    x = np.log(runs.values[:, [column]])
    outcomes = runs.exceeded(problem.threshold, problem.capacity_beta)
    resamples = resampling.resamples(problem.record_count, problem.strata, options.bootstrap, options.seed, len(x))
    with np.errstate(all="ignore"):
        fit = fit_probit(x, outcomes, runs.records, problem.every_record_once, None)
        if fit.state[0] != kernels.FITTED:
            return np.nan
        (of_runs,) = _log_tail_point(fit)
        resampled = [_log_tail_point(fit_probit(x, outcomes, runs.records, counts, fit)) for counts in resamples]
    low, high = resampling.interval(of_runs, np.concatenate(resampled), problem.record_count)
    noise = max(high - of_runs, of_runs - low)
    gap = abs(np.log(curve.intensity(TAIL)) - of_runs)
    return float(np.exp(of_runs)) if gap > LEAST_GAP and gap > noise else np.nan


def _log_tail_point(fit: Estimates) -> np.ndarray:
    """ln IM at the 1 % point of each fitted curve."""
    return np.asarray(fit.log_median + special.ndtri(TAIL) * fit.beta)

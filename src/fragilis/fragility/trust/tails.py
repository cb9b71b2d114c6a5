"""Whether a curve's lower tail is that of its runs.

A lognormal is fitted mostly to the runs round its median. Where the demand levels off, as equipment's does once the
building yields, it can pass the test of the whole curve and still misplace the 1 % point, on which HCLPF rests.
"""

import numpy as np
from scipy import special

from fragilis.fragility.curves import Curve
from fragilis.fragility.estimators import kernels
from fragilis.fragility.estimators.likelihood import fit_probit
from fragilis.fragility.observations import Problem
from fragilis.fragility.ranking.measures import FitOptions
from fragilis.fragility.trust import resampling

TAIL = 0.01
LEAST_GAP = 0.15
"""In the logarithm. An engineer would not act on less."""


def contrary_tail(problem: Problem, column: int, curve: Curve, options: FitOptions) -> float:
    """The 1 % point of the runs below the curve's median, if they clearly put it elsewhere than the curve; else NaN."""
    points = problem.points.take(
        (problem.points.values[:, column] > 0) & (problem.points.values[:, column] <= curve.median)
    )
    if not options.bootstrap or np.unique(points.records).size < resampling.MIN_RECORDS:
        return np.nan
    data = np.log(points.values[:, [column]]), points.exceeded(problem.threshold, problem.capacity_beta), points.records
    with np.errstate(all="ignore"):
        fit = fit_probit(*data, np.ones((1, problem.record_count), np.int32), None)
        if fit.state[0] != kernels.FITTED:
            return np.nan
        counts = resampling.resamples(
            problem.record_count, problem.strata, options.bootstrap, options.seed, len(data[0])
        )
        fits = [fit, *(fit_probit(*data, own, fit) for own in counts)]
        logs = np.concatenate([own.log_median + special.ndtri(TAIL) * own.beta for own in fits])
    gap, (low, high) = (
        np.log(curve.intensity(TAIL)) - logs[0],
        resampling.interval(logs[0], logs[1:], problem.record_count),
    )
    return float(np.exp(logs[0])) if abs(gap) > np.maximum(LEAST_GAP, max(high - logs[0], logs[0] - low)) else np.nan

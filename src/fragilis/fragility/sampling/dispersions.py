"""Splitting a curve's variance into the records', the sampled structure's and the capacity's.

The structure's share is the variance of the samples' log medians. It is found without a curve for each sample, which
few records could not give: each run near the threshold tells how far it lies from the common fit, and the runs of one
sample share that sample's part of the gap. Products of gaps under *different* records hold no noise of fitting.

A gap that is only known to lie in a range, as after a collapse, counts by its mean there. It then shows only a part of
any shift, its `weight`: one less its variance in that range.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import numpy as np
from scipy import special

from fragilis.fragility.cautions import Cautions, FewSamples, Inseparable
from fragilis.fragility.curves import Curve
from fragilis.fragility.estimators.capacities import CapacityLikelihood
from fragilis.fragility.estimators.fitting import Fitter, Rows
from fragilis.fragility.estimators.local import Local
from fragilis.fragility.observations import Observations, Problem
from fragilis.fragility.ranking.measures import FitOptions
from fragilis.fragility.trust import resampling

FEW_SAMPLES = 10
ROWS_PER_TERM = 4
REACH = 2.0
"""The least half-width of the window in which demands are read, in their own scatter."""


@dataclass(frozen=True)
class Sampling:
    """How the structures were drawn."""

    paired: bool
    scores: np.ndarray
    """The parameters' normal scores, (sample, parameter), from sample 1."""
    nominal: Problem | None = None
    """The nominal model's runs. In a paired design each has the number of the sample that met the same motion."""


@dataclass(frozen=True)
class Shares:
    """Of a curve's variance: the estimate, and then a value for each resample. NaN where the runs cannot tell."""

    model: np.ndarray
    capacity: np.ndarray
    cautions: Cautions = ()


@dataclass(frozen=True)
class _Scatter:
    """What makes a curve's dispersion, on the scale of the runs' own demands or capacities."""

    variances: np.ndarray
    """Of the runs: the estimate, then the resamples."""
    capacity: float
    """The threshold's variance."""
    gaps: Callable[[Problem], tuple[Observations, np.ndarray, np.ndarray]]
    """A problem's rows, with the ends of the range in which each lies from the fit, in standard deviations."""


def _weightings(problem: Problem, options: FitOptions, rows: int) -> Iterator[np.ndarray]:
    """All the records once; then the very resamples that the curve was fitted to."""
    yield np.ones((1, problem.record_count), np.int32)
    yield from resampling.resamples(problem.record_count, problem.strata, options.bootstrap, options.seed, rows)


def _of_demands(problem: Problem, column: int, options: FitOptions, widened: bool) -> _Scatter | None:
    fits = (Fitter(problem, method).fit((column,)) for method in ("local", "regression"))
    if (fit := next((own for own in fits if own.has_curve), None)) is None or fit.estimates is None:
        return None
    found = fit.estimates
    if widened and "window" in found.details:
        wide = Local(problem, fit.rows.estimator.data)
        wide.window = max(found.details["window"][0], REACH * found.details["sigma"][0])
        fit = replace(fit, rows=Rows(wide), estimates=None)
        fit.estimates = found = fit.refit(np.ones((1, problem.record_count), np.int32))
    line = {name: values[0] for name, values in found.details.items()}
    sigmas = [fit.refit(counts).details["sigma"] for counts in _weightings(problem, options, fit.rows.count)]

    def gaps(own: Problem) -> tuple[Observations, np.ndarray, np.ndarray]:
        data, window = own.points, line.get("window", np.inf)
        assert data.demand is not None
        y = np.where(data.collapsed, np.inf, np.log(data.demand / own.threshold))
        y = np.where(np.isnan(data.exceeded(own.threshold)), np.nan, y)
        ends = np.where(y <= -window, -np.inf, np.minimum(y, window)), np.where(data.ok & (y < window), y, np.inf)
        mean = line["a"] - np.log(own.threshold) + line["b"] * np.log(data.values[:, column])
        return data, (ends[0] - mean) / line["sigma"], (np.maximum(ends[1], -window) - mean) / line["sigma"]

    return _Scatter(np.concatenate(sigmas) ** 2, problem.capacity_beta**2, gaps)


def _of_capacities(problem: Problem, column: int, median: float, betas: np.ndarray) -> _Scatter:
    degree = problem.predictors[column].degree or 1
    fit = Fitter(problem, CapacityLikelihood.name).fit((column,))
    assert isinstance(fit.rows.estimator, CapacityLikelihood)
    threshold = fit.rows.estimator.uncertain_threshold(fit.x, fit.columns)
    capacity = 0.0
    deviation = betas[0]
    if threshold:
        capacity = threshold.variance_share * betas[0] ** 2
        # The gaps are those at the median threshold, where the capacities may scatter more than in the lower tail.
        log_median, deviation = threshold.curve_at()
        median = np.exp(log_median)
    variances = (betas**2 - capacity).clip(1e-24)

    def gaps(own: Problem) -> tuple[Observations, np.ndarray, np.ndarray]:
        assert own.capacities is not None
        estimator, data = CapacityLikelihood(own, own.capacities), own.capacities
        ends = np.log(data.values[estimator.used, column] / median)[:, None] + degree * estimator.brackets
        low, high = ends.T / deviation
        return data.take(estimator.used), low, high

    return _Scatter(variances, capacity, gaps)


def _of_outcomes(column: int, curve: Curve, resamples: int) -> _Scatter:
    def gaps(own: Problem) -> tuple[Observations, np.ndarray, np.ndarray]:
        failed = own.points.exceeded(own.threshold)
        edge = np.where(np.isnan(failed), np.nan, np.log(curve.median / own.points.values[:, column]) / curve.beta)
        return own.points, np.where(failed == 0, -np.inf, edge), np.where(failed == 0, edge, np.inf)

    return _Scatter(np.ones(1 + resamples), 0.0, gaps)


def _within(low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean of a standard normal value between these ends, and its weight. Both are 0 where an end is NaN."""
    known, exact, flip = ~np.isnan(low) & ~np.isnan(high), high - low < 1e-3, low > 0
    near, far = np.where(flip, -low, high).clip(-1e3, 1e3), np.where(flip, -high, low).clip(-1e6, None)
    log_share = special.log_ndtr(near) + np.log1p(-np.exp(special.log_ndtr(far) - special.log_ndtr(near)))
    at_near, at_far = (np.exp(-(end**2) / 2 - log_share) / np.sqrt(2 * np.pi) for end in (near, far))
    mean = np.where(exact, low, np.where(flip, -1, 1) * (at_far - at_near))
    weight = np.where(exact, 1.0, near * at_near - far * at_far + mean**2)
    known &= np.isfinite(mean + weight)
    return np.where(known, mean, 0.0), np.where(known, weight, 0.0)


def _crossed(problem: Problem, scatter: _Scatter, options: FitOptions) -> np.ndarray:
    data, low, high = scatter.gaps(problem)
    numbers, sample = np.unique(np.asarray(data.samples), return_inverse=True)
    cells, shape = data.records * numbers.size + sample, (problem.record_count, numbers.size)
    gaps, weights = (np.bincount(cells, own, shape[0] * shape[1]).reshape(shape) for own in _within(low, high))
    gaps -= gaps.mean(axis=1, keepdims=True)
    noise, weights, shares = (gaps**2).mean(axis=1), weights.mean(axis=1), []
    for counts in _weightings(problem, options, numbers.size):
        once, twice = counts.astype(float), counts.astype(float) ** 2
        between = ((once @ gaps) ** 2).mean(axis=1) - twice @ noise
        shares.append(between / ((once @ weights) ** 2 - twice @ weights**2))
    return np.concatenate(shares)


def _terms(scores: np.ndarray, rows: int) -> np.ndarray | None:
    """The richest polynomial in the scores that this many rows can fit: with products, with squares, or linear."""
    pairs = list(combinations_with_replacement(range(scores.shape[1]), 2))
    for chosen in (pairs, [(i, j) for i, j in pairs if i == j], []):
        if ROWS_PER_TERM * (1 + scores.shape[1] + len(chosen)) <= rows:
            terms = np.column_stack([scores, *(scores[:, i] * scores[:, j] for i, j in chosen)])
            return terms - terms.mean(axis=0)
    return None


def _paired(problem: Problem, scatter: _Scatter, sampling: Sampling, options: FitOptions) -> np.ndarray | None:
    """A sample's gap less the nominal model's is its own shift, plus the luck of its one record.

    Only the part that the parameters explain holds for all records.
    """
    assert sampling.nominal is not None
    sums = []
    for data, low, high in map(scatter.gaps, (problem, sampling.nominal)):
        sums.append(
            [np.bincount(np.asarray(data.samples) - 1, own, len(sampling.scores)) for own in _within(low, high)]
        )
    ran = np.isin(np.arange(1, len(sampling.scores) + 1), np.asarray(problem.points.samples))
    shifts, weights = (sums[0][0] - sums[1][0])[ran], (sums[0][1] + sums[1][1])[ran] / 2
    if (terms := _terms(sampling.scores[ran], int(weights.sum() ** 2 / (weights @ weights or 1)))) is None:
        return None
    design = weights[:, None] * np.column_stack([terms, np.ones(len(terms))])
    inverse = np.linalg.pinv(design)
    residuals = (shifts - design @ (inverse @ shifts)) / np.sqrt((1 - (design * inverse.T).sum(axis=1)).clip(1e-6))
    errors, spread = (inverse * residuals)[:-1], terms.T @ terms / len(terms)
    noise, effects = np.trace(spread @ errors @ errors.T), (inverse @ shifts)[:-1]
    random = np.random.default_rng([options.seed, 3])
    drawn = random.multivariate_normal(effects, errors @ errors.T, options.bootstrap, check_valid="ignore")
    return np.append(effects @ spread @ effects - noise, ((drawn @ spread) * drawn).sum(axis=1) - 2 * noise)


def variance_shares(
    problem: Problem, column: int, curve: Curve, betas: np.ndarray, sampling: Sampling | None, options: FitOptions
) -> Shares:
    """The shares of the sampled structure and of the capacity in a curve's variance.

    `betas` are the curve's resampled dispersions, one for each of `options.bootstrap`.
    """
    none = np.zeros(1 + betas.size)
    if sampling is None and not problem.capacity_beta:
        return Shares(none, none)
    if sampling and sampling.paired and sampling.nominal is None:
        return Shares(none * np.nan, none, (Inseparable(cause="no_nominal_runs"),))
    with np.errstate(all="ignore"):
        if problem.capacities is not None:
            scatter: _Scatter | None = _of_capacities(problem, column, curve.median, np.append(curve.beta, betas))
        else:
            scatter = _of_demands(problem, column, options, bool(sampling)) if problem.demand else None
        if scatter is None and problem.capacity_beta:
            return Shares(none * np.nan, none, (Inseparable(cause="flat_demand"),))
        scatter = scatter or _of_outcomes(column, curve, betas.size)
        total = scatter.variances + scatter.capacity
        cautions: Cautions = ()
        if sampling is None:
            model: np.ndarray | None = none
        elif sampling.paired:
            model = _paired(problem, scatter, sampling, options)
        else:
            model = _crossed(problem, scatter, options)
            if len(sampling.scores) < FEW_SAMPLES:
                cautions = (FewSamples(count=len(sampling.scores)),)
        if model is None:
            return Shares(none * np.nan, none, (Inseparable(cause="too_few_pairs"),))
        model = np.minimum(model.clip(0) * scatter.variances[0], scatter.variances)
        return Shares(model / total, scatter.capacity / total, cautions)

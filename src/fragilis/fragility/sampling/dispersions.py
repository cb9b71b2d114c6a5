"""Splitting a curve's variance into the records', the sampled structure's and the capacity's.

The structure's share is the variance of the samples' log medians. It is found without a curve for each sample, which
few records could not give: each run near the threshold tells how far it lies from the common fit, and the runs of one
sample share that sample's part of the gap. Products of gaps under *different* records hold no noise of fitting.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from fragilis.fragility.cautions import Cautions, FewSamples, Inseparable
from fragilis.fragility.curves import Curve
from fragilis.fragility.observations import Problem
from fragilis.fragility.ranking.measures import FitOptions
from fragilis.fragility.sampling.gaps import (
    Gaps,
    Scatter,
    scatter_of_capacities,
    scatter_of_demands,
    scatter_of_outcomes,
    weightings,
)

FEW_SAMPLES = 10
"""A crossed design with fewer structures gets a caution."""
ROWS_PER_TERM = 4
"""A paired design needs so many records for each term of its polynomial."""


@dataclass(frozen=True)
class Sampling:
    """How the structures were drawn."""

    paired: bool
    """Whether each structure met one record. Otherwise the design is crossed, and each met them all."""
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


def _crossed_share(problem: Problem, scatter: Scatter, options: FitOptions) -> np.ndarray:
    """The structures' share of the runs' variance in a crossed design: the estimate, and then each resample's.

    Let g be a structure's gap under the record r, less that record's mean, and w the record's mean weight. With each
    record counted cᵣ times, the share is

        mean over structures of [(Σ cᵣ·gᵣ)² − Σ cᵣ²·gᵣ²]  /  [(Σ cᵣ·wᵣ)² − Σ cᵣ²·wᵣ²].

    What is taken away is the product of each record with itself.
    """
    found = scatter.gaps(problem)
    numbers, sample_of_row = np.unique(np.asarray(found.rows.samples), return_inverse=True)
    cell_of_row = found.rows.records * numbers.size + sample_of_row

    def by_record_and_sample(values: np.ndarray) -> np.ndarray:
        return np.bincount(cell_of_row, values, problem.record_count * numbers.size).reshape(-1, numbers.size)

    gaps, weights = map(by_record_and_sample, found.means_and_weights())
    gaps -= gaps.mean(axis=1, keepdims=True)
    mean_squares = (gaps**2).mean(axis=1)
    record_weights = weights.mean(axis=1)
    shares = []
    for whole_counts in weightings(problem, options, numbers.size):
        counts = whole_counts.astype(float)
        gap_products = ((counts @ gaps) ** 2).mean(axis=1) - counts**2 @ mean_squares
        weight_products = (counts @ record_weights) ** 2 - counts**2 @ record_weights**2
        shares.append(gap_products / weight_products)
    return np.concatenate(shares)


def _polynomial_terms(scores: np.ndarray, rows: int) -> np.ndarray | None:
    """The centred terms of the richest polynomial in the scores that this many rows can fit; None if not even a line.

    It has all the products of two scores, or else their squares, or else the scores alone.
    """
    parameters = scores.shape[1]
    all_products = list(combinations_with_replacement(range(parameters), 2))
    squares = [(i, i) for i in range(parameters)]
    for products in (all_products, squares, []):
        if ROWS_PER_TERM * (1 + parameters + len(products)) <= rows:
            terms = np.column_stack([scores, *(scores[:, i] * scores[:, j] for i, j in products)])
            return terms - terms.mean(axis=0)
    return None


def _sums_by_sample(gaps: Gaps, samples: int) -> tuple[np.ndarray, np.ndarray]:
    """For each of so many samples, the sum of its runs' gaps and that of their weights."""
    means, weights = gaps.means_and_weights()
    sample_of_row = np.asarray(gaps.rows.samples) - 1
    return np.bincount(sample_of_row, means, samples), np.bincount(sample_of_row, weights, samples)


def _paired_share(problem: Problem, scatter: Scatter, sampling: Sampling, options: FitOptions) -> np.ndarray | None:
    """The structures' share of the runs' variance in a paired design: the estimate, and then draws of it.

    A sample's gap less the nominal model's is its own shift, plus the luck of its one record. Only the part that the
    parameters explain holds for all records, so the shifts are regressed on a polynomial in their scores. None if the
    pairs are too few for that.
    """
    assert sampling.nominal is not None
    samples = len(sampling.scores)
    sampled_gaps, sampled_weights = _sums_by_sample(scatter.gaps(problem), samples)
    nominal_gaps, nominal_weights = _sums_by_sample(scatter.gaps(sampling.nominal), samples)
    was_run = np.isin(np.arange(1, samples + 1), np.asarray(problem.points.samples))
    shifts = (sampled_gaps - nominal_gaps)[was_run]
    weights = (sampled_weights + nominal_weights)[was_run] / 2
    effective_pairs = int(weights.sum() ** 2 / (weights @ weights or 1))
    terms = _polynomial_terms(sampling.scores[was_run], effective_pairs)
    if terms is None:
        return None

    # A pair shows only its weight's part of a shift. The constant comes last, and is dropped after the fit.
    design = weights[:, None] * np.column_stack([terms, np.ones(len(terms))])
    inverse = np.linalg.pinv(design)
    coefficients = inverse @ shifts
    leverages = (design * inverse.T).sum(axis=1)
    residuals = (shifts - design @ coefficients) / np.sqrt((1 - leverages).clip(1e-6))
    effects = coefficients[:-1]
    influences = (inverse * residuals)[:-1]  # times its own transpose, the sandwich covariance of the effects

    # The polynomial has the variance eᵀ·S·e, where S is the covariance of its terms. The errors of e add to that.
    term_covariance = terms.T @ terms / len(terms)
    noise = np.trace(term_covariance @ influences @ influences.T)
    estimate = effects @ term_covariance @ effects - noise
    random = np.random.default_rng([options.seed, 3])
    drawn = random.multivariate_normal(effects, influences @ influences.T, options.bootstrap, check_valid="ignore")
    # A draw has the errors twice: those of the estimate, and its own.
    draws = ((drawn @ term_covariance) * drawn).sum(axis=1) - 2 * noise
    return np.append(estimate, draws)


def _scatter(
    problem: Problem, column: int, curve: Curve, betas: np.ndarray, is_sampled: bool, options: FitOptions
) -> Scatter | None:
    """The scatter of the capacities, or else of the demands, or else of the outcomes.

    None if the threshold is uncertain but the demands give no line, as its variance is on their scale.
    """
    if problem.capacities is not None:
        return scatter_of_capacities(problem, column, curve.median, np.append(curve.beta, betas))
    if problem.demand and (scatter := scatter_of_demands(problem, column, options, widened=is_sampled)):
        return scatter
    if problem.capacity_beta:
        return None
    return scatter_of_outcomes(column, curve, betas.size)


@np.errstate(all="ignore")
def variance_shares(
    problem: Problem, column: int, curve: Curve, betas: np.ndarray, sampling: Sampling | None, options: FitOptions
) -> Shares:
    """The shares of the sampled structure and of the capacity in a curve's variance.

    `betas` are the curve's resampled dispersions, one for each of `options.bootstrap`.
    """
    zero = np.zeros(1 + betas.size)
    unknown = np.full(1 + betas.size, np.nan)
    if sampling is None and not problem.capacity_beta:
        return Shares(zero, zero)
    if sampling and sampling.paired and sampling.nominal is None:
        return Shares(unknown, zero, (Inseparable(cause="no_nominal_runs"),))
    scatter = _scatter(problem, column, curve, betas, sampling is not None, options)
    if scatter is None:
        return Shares(unknown, zero, (Inseparable(cause="flat_demand"),))

    cautions: Cautions = ()
    share_of_runs: np.ndarray | None
    if sampling is None:
        share_of_runs = zero
    elif sampling.paired:
        share_of_runs = _paired_share(problem, scatter, sampling, options)
    else:
        share_of_runs = _crossed_share(problem, scatter, options)
        if len(sampling.scores) < FEW_SAMPLES:
            cautions = (FewSamples(count=len(sampling.scores)),)
    if share_of_runs is None:
        return Shares(unknown, zero, (Inseparable(cause="too_few_pairs"),))

    # The gaps of every resample are in deviations of the fit to all records. No part can exceed the whole.
    model_variances = np.minimum(share_of_runs.clip(0) * scatter.variances[0], scatter.variances)
    total = scatter.variances + scatter.threshold_variance
    return Shares(model_variances / total, scatter.threshold_variance / total, cautions)

"""The effects of sampled parameters on one limit state's median, from one regression on their normal scores u.

Capacities follow ln C = m + e·u + βᵣ·ε, and a run without a demand only says on which side of its intensity C lies.
Demands follow −ln(D / threshold) = b·(m + e·u − ln IM + βᵣ·ε) in a window round the threshold, as in the local
regression. In both, e is the change in ln median for one standard deviation of each parameter.

The errors are sandwich estimates by whole records, and in a crossed design by whole structures too. So they need
neither resamples nor a model that is exactly right.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from fragilis.fragility.cautions import NoEffects
from fragilis.fragility.estimators.base import CLEAR_RATIO
from fragilis.fragility.estimators.local import NEAREST, Local
from fragilis.fragility.observations import Observations, Problem
from fragilis.fragility.sampling.bracketed import BracketedFit, fit_bracketed
from fragilis.fragility.sampling.dispersions import Sampling

RUNS_PER_PARAMETER = 3
"""The window takes so many more for each parameter, and a fit needs so many for each and for the median."""
TRACES_PER_PARAMETER = 2
"""A capacity tells more than a run does."""


@dataclass(frozen=True)
class Readings:
    """What each run or trace says of a limit state: a value between two ends, which is higher for more capacity."""

    low: np.ndarray
    high: np.ndarray
    records: np.ndarray
    samples: np.ndarray
    """Counted from 0."""
    log_intensity: np.ndarray | None = None
    """Where the values are −ln(D / threshold). Otherwise they are ln capacity."""


@dataclass(frozen=True)
class Effects:
    """The parameters' effects on ln median, with what they leave unexplained."""

    effects: np.ndarray
    residual_beta: float
    slope: float
    """Of ln demand on ln IM near the threshold; NaN for a fit without demands."""
    covariance: np.ndarray
    """Of the effects and then ln `residual_beta`."""
    margins: np.ndarray
    """The same, with each part widened by its Student's t: the root of its diagonal is the 95 % half-width."""


def uses_capacities(problem: Problem, column: int) -> bool:
    """A measure that does not grow with the scale factor has no capacity, even in an IDA."""
    return problem.capacities is not None and bool(problem.predictors[column].degree)


@np.errstate(divide="ignore", invalid="ignore")
def readings(problem: Problem, column: int, parameters: int) -> Readings:
    """A limit state's capacities in one measure; or else its demands; or else its failures and survivals."""
    if problem.capacities is not None and uses_capacities(problem, column):
        data = _usable(problem.capacities, problem, column)
        brackets = np.zeros((data.records.size, 2)) if data.brackets is None else data.brackets
        degree = problem.predictors[column].degree or 1
        ends = np.log(data.values[:, [column]]) + degree * brackets
        is_censored = data.exceeded(problem.threshold) == 0
        low = np.where(is_censored, np.log(data.values[:, column]), ends[:, 0])
        return Readings(low, np.where(is_censored, np.inf, ends[:, 1]), data.records, np.asarray(data.samples) - 1)

    data = _usable(problem.points, problem, column)
    samples = np.asarray(data.samples) - 1
    log_intensity = np.log(data.values[:, column])
    local = Local(problem, data)
    if data.demand is None or local.refusal((column,)):
        failed = data.exceeded(problem.threshold) == 1
        low = np.where(failed, -np.inf, log_intensity)
        return Readings(low, np.where(failed, log_intensity, np.inf), data.records, samples)

    reserve = np.where(data.collapsed, -np.inf, -np.log(data.demand / problem.threshold))
    distances = np.abs(reserve[local.regressed])
    window = _widened(local.window, distances, data.take(local.regressed), parameters)
    # A run that ended early had at least the demand that it reached.
    low = np.where((reserve < -window) | ~data.ok, -np.inf, np.minimum(reserve, window))
    high = np.where(reserve > window, np.inf, np.maximum(reserve, -window))
    return Readings(low, high, data.records, samples, log_intensity)


def _usable(data: Observations, problem: Problem, column: int) -> Observations:
    intensity = data.values[:, column]
    return data.take((intensity > 0) & (intensity < np.inf) & ~np.isnan(data.exceeded(problem.threshold)))


def _widened(window: float, distances: np.ndarray, data: Observations, parameters: int) -> float:
    """The half-width that takes in more traces for each parameter. A trace is one record on one structure."""
    order = np.argsort(distances)
    ordered = distances[order]
    place_in_trace = pd.Series(ordered).groupby([data.records[order], np.asarray(data.samples)[order]]).cumcount()
    nearest = ordered[place_in_trace == 0]
    count = np.count_nonzero(nearest < window) + RUNS_PER_PARAMETER * parameters
    # In stripes, the slope can be told from the effects only where a trace has two runs in the window.
    second_nearest = ordered[place_in_trace == 1]
    return float(max(window, nearest[:count].max(), second_nearest[:NEAREST].max(initial=0)))


def parameter_effects(problem: Problem, column: int, sampling: Sampling) -> Effects | NoEffects:
    """The effect of each column of the sampling's scores on the median in one measure, or why there is none."""
    count = sampling.scores.shape[1]
    read = readings(problem, column, count)
    is_on_capacities = uses_capacities(problem, column)
    rows_needed = (count + 1) * (TRACES_PER_PARAMETER if is_on_capacities else RUNS_PER_PARAMETER)
    samples_needed = rows_needed if sampling.paired else count + 2
    if np.unique(read.samples).size < samples_needed:
        return NoEffects(cause="too_few_samples", parameters=count, needed=samples_needed)

    control = _nominal_capacities(read, column, sampling) if is_on_capacities else None
    design = _design(read, sampling.scores[read.samples], control)
    fit = fit_bracketed(design, read.low, read.high)
    too_few = NoEffects(cause="too_few_runs", parameters=count, needed=rows_needed)
    if fit is None or _informative(fit, read.records, read.samples) < too_few.needed:
        return too_few
    inverse = np.linalg.inv(fit.information)
    scale = _scale_index(read)
    steepness = fit.coefficients[scale]
    if steepness <= 0 or steepness**2 < CLEAR_RATIO * inverse[scale, scale]:
        return too_few

    # The delta method, for e = coefficient / steepness and ln βᵣ = −ln steepness.
    effects = fit.coefficients[1 : 1 + count] / steepness
    derivatives = np.zeros((count + 1, fit.coefficients.size))
    derivatives[:count, 1 : 1 + count] = np.eye(count) / steepness
    derivatives[:, scale] = -np.append(effects, 1.0) / steepness
    influences = fit.gradients @ inverse @ derivatives.T
    if sampling.paired:
        covariance, margins = _paired_errors(fit, design, influences, read)
    else:
        covariance, margins = _crossed_errors(influences, read, sampling.scores)

    informative = _informative(fit, read.records, read.samples)
    variance = informative / max(informative - design.shape[1], 1) / steepness**2
    if control is not None:
        variance += np.var(control) * (fit.coefficients[1 + count] / steepness) ** 2
    slope = np.nan if read.log_intensity is None else steepness / fit.coefficients[-1]
    return Effects(effects, float(np.sqrt(variance)), float(slope), covariance, margins)


def _nominal_capacities(read: Readings, column: int, sampling: Sampling) -> np.ndarray | None:
    """In a paired IDA, the nominal model's ln capacity under each trace's record.

    It owes nothing to the parameters. So as a further predictor it leaves their effects alone, and takes the luck of
    the records out of their errors.
    """
    if sampling.nominal is None or (nominal := sampling.nominal.capacities) is None or not sampling.paired:
        return None
    by_sample = np.full(len(sampling.scores), np.nan)
    by_sample[np.asarray(nominal.samples) - 1] = nominal.values[:, column]
    capacities = by_sample[read.samples]
    if not (np.isfinite(capacities) & (capacities > 0)).all() or np.log(capacities).std() < 1e-3:
        return None
    return np.asarray(np.log(capacities) - np.log(capacities).mean())


def _design(read: Readings, scores: np.ndarray, control: np.ndarray | None = None) -> np.ndarray:
    """The constant, the scores, and then the control or −ln IM if there is one."""
    columns = [np.ones(len(scores)), scores]
    if control is not None:
        columns.append(control)
    if read.log_intensity is not None:
        columns.append(-read.log_intensity)
    return np.column_stack(columns)


def _scale_index(read: Readings) -> int:
    """Which coefficient is 1 / βᵣ: that of the values themselves, or for demands that of the intensity."""
    return -1 if read.log_intensity is None else -2


def _sums(values: np.ndarray, *groups: np.ndarray) -> np.ndarray:
    """The sums of the rows of `values` within each combination of these groups."""
    return pd.DataFrame(values).groupby(list(groups)).sum().to_numpy()


def _informative(fit: BracketedFit, *groups: np.ndarray) -> float:
    """How many of these groups of rows the fit rests on. One far from the threshold counts for next to nothing."""
    return float(_sums(fit.weights, *groups).clip(max=1).sum())


def student(freedom: float) -> float:
    """The half-width of a 95 % interval, in standard errors."""
    return float(special.stdtrit(max(freedom, 1), 0.975))


def _paired_errors(
    fit: BracketedFit, design: np.ndarray, influences: np.ndarray, read: Readings
) -> tuple[np.ndarray, np.ndarray]:
    """The covariance and the margins. Each structure met one record, so whole records are independent."""
    # A fit leans towards a structure by its leverage, which hides that much of its error.
    leverages = fit.weights * ((design @ np.linalg.pinv(fit.information[:-1, :-1])) * design).sum(axis=1)
    of_structure = np.bincount(read.samples, leverages).clip(max=0.9)[read.samples]
    by_record = _sums(influences / (1 - of_structure)[:, None], read.records)
    covariance = by_record.T @ by_record
    freedom = min(_informative(fit, read.samples) - design.shape[1], len(by_record) - 1)
    return covariance, student(freedom) ** 2 * covariance


def _crossed_errors(influences: np.ndarray, read: Readings, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The covariance and the margins. However many the records, an effect is a slope through a few structures.

    The luck of one record with one structure is in both parts. Taking it out once would leave too little wherever an
    effect differs between records.
    """
    numbers = np.unique(read.samples)
    design = np.column_stack([np.ones(numbers.size), scores[numbers]])
    leverages = (design * np.linalg.pinv(design).T).sum(axis=1).clip(max=0.99)
    by_structure = _sums(influences, read.samples) / np.sqrt(1 - leverages)[:, None]
    of_structures = by_structure.T @ by_structure
    by_record = _sums(influences, read.records)
    of_records = by_record.T @ by_record * len(by_record) / max(len(by_record) - 1, 1)
    margins = student(numbers.size - design.shape[1]) ** 2 * of_structures
    margins += student(len(by_record) - 1) ** 2 * of_records
    return of_structures + of_records, margins


def luck_of_structures(problem: Problem, column: int, scores: np.ndarray) -> float:
    """How far, with 95 % confidence, ln median of these crossed structures may lie from that of all possible ones."""
    read = readings(problem, column, 0)
    fit = fit_bracketed(_design(read, scores[read.samples, :0]), read.low, read.high)
    numbers = np.unique(read.samples)
    if fit is None or numbers.size < 2:
        return np.nan
    scale = _scale_index(read)
    derivatives = np.zeros(fit.coefficients.size)
    derivatives[0] = 1 / fit.coefficients[scale]
    derivatives[scale] = -fit.coefficients[0] / fit.coefficients[scale] ** 2
    influences = fit.gradients @ np.linalg.solve(fit.information, derivatives)
    shifts = numbers.size * _sums(influences, read.samples)[:, 0]
    as_if_random = student(numbers.size - 1) * shifts.std(ddof=1) / np.sqrt(numbers.size)
    freedom = numbers.size - scores.shape[1] - 1
    if freedom < 1:
        return float(as_if_random)

    # A Latin hypercube balances what is linear in the scores, except as far as their own means are off zero.
    means = scores[numbers].mean(axis=0)
    effects = np.linalg.lstsq(scores[numbers] - means, shifts, rcond=None)[0]
    rest = shifts - (scores[numbers] - means) @ effects
    balanced = np.hypot(student(freedom) * np.sqrt(rest @ rest / freedom / numbers.size), 2 * effects @ means)
    return float(min(as_if_random, balanced))

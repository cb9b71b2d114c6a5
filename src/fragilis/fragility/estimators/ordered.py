"""One β for all the limit states on a demand, so that their curves never cross: an ordered probit.

A run's damage state is the number of thresholds that it passed. With x = ln IM, one slope and a rising cut for each
threshold, P(damage state ≥ k) = Φ(slope·x − cut_k).
"""

import math
from functools import cached_property

import numpy as np
from numba import njit

from fragilis.fragility.cautions import Cause
from fragilis.fragility.estimators.base import CLEAR_RATIO, UNCLEAR, Estimates, Estimator
from fragilis.fragility.estimators.kernels import FITTED, NO_FAILURES, NO_SURVIVORS, SAME_LEVEL, SEPARATED, SINGULAR
from fragilis.fragility.observations import Observations, Problem
from fragilis.runtime.compiling import cached_njit

_ENDLESS_CUT = 1e6
"""Stands for the infinite cuts below the lowest damage state and above the highest."""


class SharedBeta(Estimator):
    """An ordered probit over all the limit states on one demand, of which it gives this one's curve."""

    name = "shared-beta"

    @classmethod
    def source(cls, problem: Problem) -> Observations:
        return problem.shared_points or problem.points

    def refusal(self, columns: tuple[int, ...]) -> Cause | None:
        return "uncertain_threshold" if self.problem.capacity_beta else None

    @cached_property
    def _damage_states(self) -> np.ndarray:
        """How many of the thresholds each run passed."""
        return np.sum([self.data.exceeded(threshold) for threshold in self.problem.siblings], axis=0)

    @cached_property
    def used(self) -> np.ndarray:
        return ~np.isnan(self._damage_states)

    def parameter_count(self, fit: Estimates) -> int:
        """The slope, and a cut between each two damage states that occur."""
        return len(np.unique(self._damage_states[self.used]))

    def estimate(
        self, x: np.ndarray, columns: tuple[int, ...], counts: np.ndarray, near: Estimates | None
    ) -> Estimates:
        log_intensity = x[self.used, 0]
        centre = log_intensity.mean()
        centred = log_intensity - centre
        damage = self._damage_states[self.used].astype(np.int64)
        records = self.data.records[self.used]
        failing_damage = sum(threshold <= self.problem.threshold for threshold in self.problem.siblings)
        fits = [_ordered_probit(centred, damage, weights[records].astype(float), failing_damage) for weights in counts]
        cut, slope, log_likelihood, state = np.array(fits).T
        return Estimates(-cut - slope * centre, slope[:, None], log_likelihood, state.astype(int))


@njit(error_model="numpy")
def _derivatives(
    x: np.ndarray, damage: np.ndarray, weights: np.ndarray, parameters: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    """The log-likelihood, its gradient and the information. `parameters` has the slope, and then all the cuts.

    A run lies between low = cut below − slope·x and high = cut above − slope·x. Its term is ℓ = ln P, with
    P = Φ(high) − Φ(low). With A = φ(low)/P and B = φ(high)/P,

        ∂ℓ/∂low = −A     −∂²ℓ/∂low² = A·(A − low)       −∂²ℓ/∂low∂high = −A·B
        ∂ℓ/∂high = B     −∂²ℓ/∂high² = B·(B + high)
    """
    log_likelihood = 0.0
    gradient = np.zeros(parameters.size)
    # The upper triangle, with half of the diagonal, as its transpose is added at the end.
    triangle = np.zeros((parameters.size, parameters.size))
    for i in range(x.size):
        w = weights[i]
        if not w > 0:
            continue
        below = damage[i] + 1
        above = damage[i] + 2
        low = parameters[below] - parameters[0] * x[i]
        high = parameters[above] - parameters[0] * x[i]
        probability = _probability_between(low, high)
        scale = math.sqrt(2 * math.pi) * probability
        at_low = math.exp(-low * low / 2) / scale
        at_high = math.exp(-high * high / 2) / scale
        low_low = w * at_low * (at_low - low)
        low_high = -w * at_low * at_high
        high_high = w * at_high * (at_high + high)

        log_likelihood += w * math.log(probability)
        gradient[0] -= w * (at_high - at_low) * x[i]
        gradient[below] -= w * at_low
        gradient[above] += w * at_high
        triangle[below, below] += low_low / 2
        triangle[above, above] += high_high / 2
        triangle[below, above] += low_high
        triangle[0, below] -= (low_low + low_high) * x[i]
        triangle[0, above] -= (low_high + high_high) * x[i]
        triangle[0, 0] += (low_low + 2 * low_high + high_high) * x[i] ** 2 / 2
    return log_likelihood, gradient, triangle + triangle.T


@njit(inline="always")
def _probability_between(low: float, high: float) -> float:
    """Φ(high) − Φ(low), from the tail in which it is accurate. It is never quite zero, so that it has a logarithm."""
    factor = math.sqrt(0.5) if low + high > 0 else -math.sqrt(0.5)
    difference = math.erfc(factor * low) - math.erfc(factor * high)
    return max(difference * math.copysign(0.5, factor), 1e-300)


@njit(inline="always")
def _is_separated(x: np.ndarray, damage: np.ndarray, weights: np.ndarray, damage_states: int) -> bool:
    """Whether x alone sorts the runs into their damage states, so that the likelihood has no maximum."""
    rising = falling = True
    for upper in range(1, damage_states):
        milder = x[(damage == upper - 1) & (weights > 0)]
        worse = x[(damage == upper) & (weights > 0)]
        rising = rising and milder.max() <= worse.min() + SAME_LEVEL
        falling = falling and worse.max() <= milder.min() + SAME_LEVEL
    return rising or falling


@cached_njit(error_model="numpy")
def _ordered_probit(
    x: np.ndarray, damage: np.ndarray, weights: np.ndarray, failing_damage: int
) -> tuple[float, float, float, int]:
    """The cut below the damage state `failing_damage`, the slope, the log-likelihood, and how the fit ended."""
    occurs = np.bincount(damage, weights, failing_damage + 1) > 0
    damage_states = occurs.sum()
    surviving_states = occurs[:failing_damage].sum()
    if surviving_states == 0:
        return np.nan, np.nan, np.nan, NO_SURVIVORS
    if surviving_states == damage_states:
        return np.nan, np.nan, np.nan, NO_FAILURES
    # A damage state without runs drops out, and the others are numbered again.
    damage = np.maximum(np.cumsum(occurs)[damage] - 1, 0)
    if _is_separated(x, damage, weights, damage_states):
        return np.nan, np.nan, np.nan, SEPARATED

    # Newton's method starts with no slope, and with cuts that are one apart.
    parameters = np.zeros(damage_states + 2)
    parameters[1] = -_ENDLESS_CUT
    parameters[2:-1] = np.arange(1, damage_states) - damage_states / 2
    parameters[-1] = _ENDLESS_CUT
    runs = np.bincount(damage, weights)
    null_log_likelihood = (runs * np.log(runs / runs.sum())).sum()
    log_likelihood, gradient, information = _derivatives(x, damage, weights, parameters)
    for _ in range(200):
        # The rows of the two endless cuts are all zeros, and would leave the matrix singular.
        step = np.linalg.solve(information + 1e-12 * np.eye(parameters.size), gradient)
        if np.abs(step).max() < 1e-7:
            slope = parameters[0]
            is_clear = slope > 0 and 2 * (log_likelihood - null_log_likelihood) > CLEAR_RATIO
            return parameters[surviving_states + 1], slope, log_likelihood, FITTED if is_clear else UNCLEAR
        # Halve the step until the likelihood no longer falls.
        for _ in range(40):
            trial = _derivatives(x, damage, weights, parameters + step)
            if trial[0] >= log_likelihood - 1e-9:
                break
            step /= 2
        parameters += step
        log_likelihood, gradient, information = trial
    return np.nan, np.nan, np.nan, SINGULAR

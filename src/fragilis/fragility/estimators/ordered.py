"""One β for all the limit states on a demand, so that their curves never cross: an ordered probit."""

import math
from functools import cached_property

import numpy as np
from numba import njit

from fragilis.fragility.cautions import Cause
from fragilis.fragility.estimators.base import UNCLEAR, Estimates, Estimator
from fragilis.fragility.estimators.kernels import FITTED, NO_FAILURES, NO_SURVIVORS, SEPARATED, SINGULAR
from fragilis.fragility.observations import Observations, Problem


class SharedBeta(Estimator):
    """An ordered probit over all the limit states on one demand, of which it gives this one's curve."""

    name = "shared-beta"

    @classmethod
    def source(cls, problem: Problem) -> Observations:
        return problem.shared_points or problem.points

    def refusal(self, columns: tuple[int, ...]) -> Cause | None:
        return "uncertain_threshold" if self.problem.capacity_beta else None

    @cached_property
    def _states(self) -> np.ndarray:
        """How many of the thresholds each run passed."""
        return np.sum([self.data.exceeded(threshold) for threshold in self.problem.siblings], axis=0)

    @cached_property
    def used(self) -> np.ndarray:
        return ~np.isnan(self._states)

    def parameter_count(self, fit: Estimates) -> int:
        return len(np.unique(self._states[self.used]))

    def estimate(
        self, x: np.ndarray, columns: tuple[int, ...], counts: np.ndarray, near: Estimates | None
    ) -> Estimates:
        values, states, records = (
            x[self.used, 0],
            self._states[self.used].astype(np.int64),
            self.data.records[self.used],
        )
        own = sum(threshold <= self.problem.threshold for threshold in self.problem.siblings)
        out = np.array(
            [_fit(values - values.mean(), states, weights[records].astype(float), own) for weights in counts]
        )
        return Estimates(-out[:, 0] - out[:, 1] * values.mean(), out[:, 1:2], out[:, 2], out[:, 3].astype(int))


@njit(error_model="numpy")
def _derivatives(
    x: np.ndarray, state: np.ndarray, w: np.ndarray, p: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    """Of Σ w·ln(Φ(cut above − slope·x) − Φ(cut below − slope·x)). p is the slope, then the cuts, ±∞ included."""
    total, gradient, information = 0.0, np.zeros(p.size), np.zeros((p.size, p.size))
    for i in range(x.size):
        if w[i] > 0:
            j, k = state[i] + 1, state[i] + 2
            low, high = p[j] - p[0] * x[i], p[k] - p[0] * x[i]
            side = math.sqrt(0.5) if low + high > 0 else -math.sqrt(0.5)
            chance = max((math.erfc(side * low) - math.erfc(side * high)) * math.copysign(0.5, side), 1e-300)
            scale = math.sqrt(2 * math.pi) * chance
            a, b = math.exp(-low * low / 2) / scale, math.exp(-high * high / 2) / scale
            aa, ab, bb = w[i] * a * (a - low), -w[i] * a * b, w[i] * b * (b + high)
            total += w[i] * math.log(chance)
            gradient[0] -= w[i] * (b - a) * x[i]
            gradient[j] -= w[i] * a
            gradient[k] += w[i] * b
            information[j, j] += aa / 2  # halves, as the transpose is added below
            information[k, k] += bb / 2
            information[j, k] += ab
            information[0, j] -= (aa + ab) * x[i]
            information[0, k] -= (ab + bb) * x[i]
            information[0, 0] += (aa + 2 * ab + bb) * x[i] ** 2 / 2
    return total, gradient, information + information.T


@njit(cache=True, error_model="numpy")
def _fit(x: np.ndarray, state: np.ndarray, w: np.ndarray, own: int) -> tuple[float, float, float, int]:
    """The cut below state `own`, the slope, the log-likelihood and the fit's state. Empty states drop out."""
    present = np.bincount(state, w, own + 1) > 0
    below, states = present[:own].sum(), present.sum()
    if below == 0 or below == states:
        return np.nan, np.nan, np.nan, NO_SURVIVORS if below == 0 else NO_FAILURES
    state = np.maximum(np.cumsum(present)[state] - 1, 0)
    rising = falling = True
    for upper in range(1, states):
        under, over = x[(state == upper - 1) & (w > 0)], x[(state == upper) & (w > 0)]
        rising, falling = rising and under.max() <= over.min() + 1e-7, falling and over.max() <= under.min() + 1e-7
    if rising or falling:
        return np.nan, np.nan, np.nan, SEPARATED
    p = np.zeros(states + 2)
    p[2:-1] = np.arange(1, states) - states / 2
    p[1], p[-1] = -1e6, 1e6
    counts = np.bincount(state, w)
    constant = (counts * np.log(counts / counts.sum())).sum()
    total, gradient, information = _derivatives(x, state, w, p)
    for _ in range(200):
        step = np.linalg.solve(information + 1e-12 * np.eye(p.size), gradient)
        if np.abs(step).max() < 1e-7:
            return p[below + 1], p[0], total, FITTED if p[0] > 0 and 2 * (total - constant) > 3.84 else UNCLEAR
        for _ in range(40):
            trial = _derivatives(x, state, w, p + step)
            if trial[0] >= total - 1e-9:
                break
            step /= 2
        p += step
        total, gradient, information = trial
    return np.nan, np.nan, np.nan, SINGULAR

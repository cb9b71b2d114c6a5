"""Curves from failures and survivals: maximum likelihood, Firth's penalised fit, and least squares on stripes."""

from functools import cached_property

import numpy as np
from scipy import special

from fragilis.fragility.cautions import Caution, Penalised
from fragilis.fragility.estimators import kernels
from fragilis.fragility.estimators.base import CLEAR_RATIO, UNCLEAR, Estimates, Estimator, two_columns
from fragilis.fragility.observations import Problem

_FLAT = 4.5
"""Further than this many β from its median, a curve is as good as 0 or 1."""


def fit_probit(
    x: np.ndarray, y: np.ndarray, records: np.ndarray, counts: np.ndarray, near: Estimates | None, firth: bool = False
) -> Estimates:
    """The probit of outcomes `y` on the logarithms `x` for each weighting, starting from the fit `near`."""
    padded, centre = two_columns(x)
    width = x.shape[1]
    start = np.zeros(3)
    if near and near.state[0] == kernels.FITTED:
        start[0] = near.intercept[0] + near.slopes[0] @ centre
        start[1 : 1 + width] = near.slopes[0]
    tolerance = 1e-3 if near else 1e-6
    found = kernels.probit(padded, y, records, counts, start, firth, tolerance)

    slopes = found[:, 1 : 1 + width]
    intercept = found[:, 0] - slopes @ centre
    log_likelihood = found[:, kernels.LOG_LIKELIHOOD]
    state = found[:, kernels.STATE].astype(int)
    # The slope is judged by the likelihood ratio: Wald's test fails exactly where the measure predicts best.
    likelihood_ratio = 2 * (log_likelihood - found[:, kernels.NULL_LOG_LIKELIHOOD])
    is_clear = (slopes.sum(axis=1) > 0) & (likelihood_ratio > CLEAR_RATIO)
    state[(state == kernels.FITTED) & ~is_clear] = UNCLEAR
    return Estimates(intercept, slopes, log_likelihood, state)


def fit_finite_probit(
    x: np.ndarray, y: np.ndarray, records: np.ndarray, counts: np.ndarray, near: Estimates | None
) -> Estimates:
    """The probit by maximum likelihood, with Firth's fit standing in for each weighting whose data separate."""
    fit = fit_probit(x, y, records, counts, near)
    separated = fit.state == kernels.SEPARATED
    if separated.any():
        firth = fit_probit(x, y, records, counts[separated], None, firth=True)
        fit.intercept[separated] = firth.intercept
        fit.slopes[separated] = firth.slopes
        fit.state[separated] = firth.state
    return fit


class Likelihood(Estimator):
    """Bernoulli outcomes, probit in ln IM (Shinozuka et al. 2000)."""

    name = "likelihood"
    suits = {"cloud": 3, "stripes": 1, "ida": 3, "counts": 1}
    takes_pairs = True
    firth = False

    @cached_property
    def outcomes(self) -> np.ndarray:
        """Each run's outcome. With an uncertain capacity it fails by a fraction: the expected likelihood."""
        return self.data.exceeded(self.problem.threshold, self.problem.capacity_beta)

    def estimate(
        self, x: np.ndarray, columns: tuple[int, ...], counts: np.ndarray, near: Estimates | None
    ) -> Estimates:
        fit = fit_probit(x, self.outcomes, self.data.records, counts, near, self.firth)
        fit.log_likelihood[:] += self.problem.log_binomial
        if self.problem.capacity_beta and not near:
            # If all runs are on one side of the median threshold, their fractions would give a curve far outside them.
            exceeded = self.exceeded[self.used]
            if not exceeded.any():
                fit.state[:] = kernels.NO_FAILURES
            elif exceeded.all():
                fit.state[:] = kernels.NO_SURVIVORS
        return fit

    def for_prediction(self, x: np.ndarray, columns: tuple[int, ...], counts: np.ndarray, near: Estimates) -> Estimates:
        """A fold whose data separate gets Firth's line, as a step would predict with certainty."""
        if self.firth:
            return self.estimate(x, columns, counts, near)
        return fit_finite_probit(x, self.outcomes, self.data.records, counts, near)


class Firth(Likelihood):
    """The likelihood times Jeffreys' prior (Firth 1993), which has a maximum even for separated data."""

    name = "firth"
    takes_pairs = False
    firth = True

    @cached_property
    def cautions(self) -> list[Caution]:
        return [Penalised(), *super().cautions]


class LeastSquares(Likelihood):
    """The curve nearest to the failing fractions of the stripes (Le, Dang and Ray)."""

    name = "least-squares"
    suits = {"stripes": 2, "counts": 2}
    takes_pairs = False

    @classmethod
    def columns(cls, problem: Problem) -> list[int]:
        return [] if problem.scaling is None else [problem.scaling]

    def estimate(
        self, x: np.ndarray, columns: tuple[int, ...], counts: np.ndarray, near: Estimates | None
    ) -> Estimates:
        assert self.data.levels is not None
        log_levels, stripe = np.unique(np.log(self.data.levels[self.used]), return_inverse=True)
        records = self.data.records[self.used]
        outcomes = self.outcomes[self.used]
        # These two are (weighting, stripe).
        runs = np.array([np.bincount(stripe, weights[records], log_levels.size) for weights in counts])
        failures = np.array([np.bincount(stripe, weights[records] * outcomes, log_levels.size) for weights in counts])

        start = fit_probit(log_levels[stripe, None], outcomes, records, counts, near)
        lines = np.column_stack([start.intercept, start.slopes])
        has_line = np.isin(start.state, (kernels.FITTED, UNCLEAR))
        lines[has_line] = _nearest_lines(log_levels, failures[has_line], runs[has_line], lines[has_line])

        z = lines[:, :1] + lines[:, 1:] * log_levels
        # With at most one stripe on its slope, any steeper curve fits as well.
        stripes_on_slope = (np.abs(z) < _FLAT).sum(axis=1)
        state = np.where(has_line & (stripes_on_slope < 2), kernels.SEPARATED, start.state)
        log_likelihood = (failures * special.log_ndtr(z) + (runs - failures) * special.log_ndtr(-z)).sum(axis=1)
        return Estimates(lines[:, 0], lines[:, 1:], log_likelihood + self.problem.log_binomial, state)

    def for_prediction(self, x: np.ndarray, columns: tuple[int, ...], counts: np.ndarray, near: Estimates) -> Estimates:
        return self.estimate(x, columns, counts, near)


def _nearest_lines(log_levels: np.ndarray, failures: np.ndarray, runs: np.ndarray, lines: np.ndarray) -> np.ndarray:
    """For each weighting, the (c₀, c₁) that minimise Σ (failing fraction − Φ(c₀ + c₁·ln level))², starting at `lines`.

    Levenberg and Marquardt's step solves (JᵀJ + damping·diag JᵀJ)·step = Jᵀ·residuals, where J is the Jacobian. It is
    taken for all weightings at once, as a thousand calls to scipy's would take seconds.
    """
    design = np.column_stack([np.ones(log_levels.size), log_levels])
    has_runs = runs > 0
    fractions = failures / np.where(has_runs, runs, 1)
    damping = np.full(len(lines), 1e-3)

    def residuals(lines: np.ndarray) -> np.ndarray:
        return np.where(has_runs, fractions - special.ndtr(lines @ design.T), 0.0)

    for _ in range(80):
        z = lines @ design.T
        density = np.where(has_runs, np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi), 0.0)
        jacobian = density[:, :, None] * design
        transposed = jacobian.swapaxes(1, 2)
        damped = (transposed @ jacobian) * (1 + damping[:, None, None] * np.eye(2))
        damped += 1e-30 * np.eye(2)  # a curve that is flat at every stripe would leave it singular
        current = residuals(lines)
        trial = lines + np.linalg.solve(damped, transposed @ current[:, :, None])[:, :, 0]
        is_better = (residuals(trial) ** 2).sum(axis=1) < (current**2).sum(axis=1)
        lines = np.where(is_better[:, None], trial, lines)
        damping = np.where(is_better, damping / 5, damping * 5).clip(1e-9, 1e9)
    return lines

"""Curves from failures and survivals: maximum likelihood, Firth's penalised fit, and least squares on stripes."""

from functools import cached_property

import numpy as np
from scipy import special

from fragilis.fragility.cautions import Caution, Penalised
from fragilis.fragility.estimators import kernels
from fragilis.fragility.estimators.base import UNCLEAR, Estimates, Estimator, two_columns
from fragilis.fragility.observations import Problem

CLEAR_RATIO = 3.84  # the 95 % point of χ² with one degree of freedom


def fit_probit(
    x: np.ndarray, y: np.ndarray, records: np.ndarray, counts: np.ndarray, near: Estimates | None, firth: bool = False
) -> Estimates:
    """The probit of outcomes `y` on the logarithms `x` for each weighting, starting from the fit `near`."""
    padded, centre = two_columns(x)
    start, width = np.zeros(3), x.shape[1]
    if near and near.state[0] == kernels.FITTED:
        start[0], start[1 : 1 + width] = near.intercept[0] + near.slopes[0] @ centre, near.slopes[0]
    out = kernels.probit(padded, y, records, counts, start, firth, 1e-3 if near else 1e-6)
    slopes, state = out[:, 1 : 1 + width], out[:, 5].astype(int)
    # By the likelihood ratio: Wald's test fails exactly where the measure predicts best.
    clear = (slopes.sum(axis=1) > 0) & (2 * (out[:, 3] - out[:, 4]) > CLEAR_RATIO)
    state[(state == kernels.FITTED) & ~clear] = UNCLEAR
    return Estimates(out[:, 0] - slopes @ centre, slopes, out[:, 3], state)


def fit_finite_probit(
    x: np.ndarray, y: np.ndarray, records: np.ndarray, counts: np.ndarray, near: Estimates | None
) -> tuple[Estimates, np.ndarray]:
    """Maximum likelihood, with Firth's fit standing in where the data separate; and where that was."""
    fit = fit_probit(x, y, records, counts, near)
    if (separated := fit.state == kernels.SEPARATED).any():
        firth = fit_probit(x, y, records, counts[separated], None, firth=True)
        fit.intercept[separated], fit.slopes[separated], fit.state[separated] = (
            firth.intercept,
            firth.slopes,
            firth.state,
        )
    return fit, separated


class Likelihood(Estimator):
    """Bernoulli outcomes, probit in ln IM (Shinozuka et al. 2000)."""

    name = "likelihood"
    suits = {"cloud": 3, "stripes": 1, "ida": 3, "counts": 1}
    takes_pairs = True
    firth = False

    @cached_property
    def chance(self) -> np.ndarray:
        """Each run's outcome. With an uncertain capacity it fails by a fraction: the expected likelihood."""
        return self.data.exceeded(self.problem.threshold, self.problem.capacity_beta)

    def estimate(
        self, x: np.ndarray, columns: tuple[int, ...], counts: np.ndarray, near: Estimates | None
    ) -> Estimates:
        fit = fit_probit(x, self.chance, self.data.records, counts, near, self.firth)
        fit.log_likelihood[:] += self.problem.log_binomial
        if self.problem.capacity_beta and not near:  # fractions alone would give a curve far outside the data
            seen = self.exceeded[self.used]
            fit.state[:] = kernels.NO_FAILURES if not seen.any() else kernels.NO_SURVIVORS if seen.all() else fit.state
        return fit

    def for_prediction(self, x: np.ndarray, columns: tuple[int, ...], counts: np.ndarray, near: Estimates) -> Estimates:
        if self.firth:
            return self.estimate(x, columns, counts, near)
        return fit_finite_probit(x, self.chance, self.data.records, counts, near)[0]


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
        levels, stripe = np.unique(np.log(self.data.levels[self.used]), return_inverse=True)
        records, chance = self.data.records[self.used], self.chance[self.used]
        start = fit_probit(levels[stripe, None], chance, records, counts, near)
        trials = np.array([np.bincount(stripe, weights[records], levels.size) for weights in counts])
        failures = np.array([np.bincount(stripe, weights[records] * chance, levels.size) for weights in counts])
        line = np.column_stack([start.intercept, start.slopes])
        fitted = np.isin(start.state, (kernels.FITTED, UNCLEAR))
        line[fitted] = _nearest_line(levels, failures[fitted], trials[fitted], line[fitted])
        z = line[:, :1] + line[:, 1:] * levels
        # With at most one stripe on its slope, any steeper curve fits as well.
        state = np.where(fitted & ((np.abs(z) < 4.5).sum(axis=1) < 2), kernels.SEPARATED, start.state)
        log_likelihood = (failures * special.log_ndtr(z) + (trials - failures) * special.log_ndtr(-z)).sum(axis=1)
        return Estimates(line[:, 0], line[:, 1:], log_likelihood + self.problem.log_binomial, state)

    def for_prediction(self, x: np.ndarray, columns: tuple[int, ...], counts: np.ndarray, near: Estimates) -> Estimates:
        return self.estimate(x, columns, counts, near)


def _nearest_line(levels: np.ndarray, failures: np.ndarray, trials: np.ndarray, line: np.ndarray) -> np.ndarray:
    """Levenberg–Marquardt for all weightings at once; a thousand calls to scipy's would take seconds."""
    design, present = np.column_stack([np.ones(levels.size), levels]), trials > 0
    fractions, caution = failures / np.where(present, trials, 1), np.full(len(line), 1e-3)

    def gaps(line: np.ndarray) -> np.ndarray:
        return present * (fractions - special.ndtr(line @ design.T))

    for _ in range(80):
        slope = (present * np.exp(-((line @ design.T) ** 2) / 2) / np.sqrt(2 * np.pi))[:, :, None] * design
        normal = slope.swapaxes(1, 2) @ slope
        normal = normal * (1 + caution[:, None, None] * np.eye(2)) + 1e-30 * np.eye(2)
        trial = line + np.linalg.solve(normal, slope.swapaxes(1, 2) @ gaps(line)[:, :, None])[:, :, 0]
        better = (gaps(trial) ** 2).sum(axis=1) < (gaps(line) ** 2).sum(axis=1)
        line = np.where(better[:, None], trial, line)
        caution = np.clip(np.where(better, caution / 5, caution * 5), 1e-9, 1e9)
    return line

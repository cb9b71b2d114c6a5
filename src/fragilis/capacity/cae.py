"""The conditional average estimator: capacity from test data, weighted by nearness (Sinkovic and Peruš)."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special
from scipy.spatial.distance import cdist

from fragilis.fragility.curves import Curve

MAX_TESTS = 5000
CANDIDATE_WIDTHS = np.geomspace(0.02, 1.0, 35)
LEAST_BETA = 0.01
"""In the choice of a width: repeated tests with one result would otherwise be infinitely likely."""


@dataclass(frozen=True)
class Estimate:
    """The tests' outputs as weighted for one query, and the density of tests there."""

    outputs: np.ndarray
    weights: np.ndarray
    density: float

    @property
    def mean(self) -> float:
        return float(self.weights @ self.outputs)

    @property
    def std(self) -> float:
        return math.sqrt(self.weights @ (self.outputs - self.mean) ** 2)

    @property
    def effective_tests(self) -> float:
        return float(1 / (self.weights @ self.weights))

    @property
    def curve(self) -> Curve:
        """The lognormal with this mean and deviation."""
        variance = math.log1p((self.std / self.mean) ** 2)
        return Curve(self.mean * math.exp(-variance / 2), math.sqrt(variance))

    def empirical(self, values: np.ndarray) -> np.ndarray:
        order = np.argsort(self.outputs)
        return np.append(0, np.cumsum(self.weights[order]))[np.searchsorted(self.outputs[order], values, "right")]


@dataclass(frozen=True)
class Tests:
    """The tests that recorded one damage state."""

    inputs: np.ndarray
    """(test, input), each scaled to 0..1 by its bounds."""
    outputs: np.ndarray

    @cached_property
    def _apart(self) -> np.ndarray:
        """Squared distances between tests; infinite from a test to itself."""
        return cdist(self.inputs, self.inputs, "sqeuclidean") + np.diag(np.full(len(self.inputs), np.inf))

    def _log_kernels(self, squared: np.ndarray, widths: np.ndarray | float) -> np.ndarray:
        return -squared / (2 * widths**2) - self.inputs.shape[1] * np.log(math.sqrt(2 * math.pi) * widths)

    def widths(self, least: float, most: float) -> np.ndarray:
        """Each test's kernel width: `least` where tests are densest and `most` where sparsest, linear in rank."""
        if least == most:
            return np.full(len(self.outputs), least)
        from scipy.stats import rankdata

        density = special.logsumexp(self._log_kernels(self._apart, (least + most) / 2), axis=1)
        return most - (most - least) * (rankdata(density.round(9)) - 1) / (density.size - 1)

    def estimate(self, query: np.ndarray, widths: np.ndarray) -> Estimate:
        logs = self._log_kernels(((self.inputs - query) ** 2).sum(axis=1), widths)
        return Estimate(self.outputs, special.softmax(logs), float(np.exp(logs).mean()))

    def left_out(self, widths: np.ndarray | float) -> np.ndarray:
        """The weights (test, other test) with which each test is predicted from the others."""
        return special.softmax(self._log_kernels(self._apart, widths), axis=1)

    def error(self, widths: np.ndarray | float) -> float:
        """The root mean square of the leave-one-out errors."""
        return math.sqrt(np.mean((self.left_out(widths) @ self.outputs - self.outputs) ** 2))

    def left_out_scores(self, widths: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """Each test's standard score under the lognormal that the others give for it, and that lognormal's β."""
        weights = self.left_out(widths)
        mean = weights @ self.outputs
        variance = np.log(np.maximum(weights @ self.outputs**2 / mean**2, 1 + LEAST_BETA**2))
        return (np.log(self.outputs / mean) + variance / 2) / np.sqrt(variance), np.sqrt(variance)

    def coverage(self, widths: np.ndarray | float) -> float:
        """The share of the tests that lie in their own 15 to 85 % band, each left out in turn. It should be 0.7."""
        return float(np.mean(np.abs(self.left_out_scores(widths)[0]) < special.ndtri(0.85)))

    def best_width(self) -> float:
        """The width under which the tests, each left out in turn, are likeliest.

        The width of least error in the mean is narrower, and leaves too few tests to show the scatter.
        """

        def log_score(width: float) -> float:
            z, beta = self.left_out_scores(width)
            return float(np.mean(z**2 / 2 + np.log(beta)))

        return float(min(CANDIDATE_WIDTHS, key=log_score))

    def is_far(self, estimate: Estimate, widths: np.ndarray) -> bool:
        """Whether the data are thinner at the query than around 95 % of the tests themselves."""
        own = np.exp(self._log_kernels(self._apart, widths)).sum(axis=1) / (len(widths) - 1)
        return bool(estimate.density <= np.quantile(own, 0.05))

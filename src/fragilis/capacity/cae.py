"""The conditional average estimator: capacity from test data, weighted by nearness (Sinkovic and Peruš).

With D inputs, each scaled to 0..1, the test n at x_n counts at a point x by a normal kernel of width w_n:

    a_n = exp(−|x − x_n|² / (2·w_n²)) / (√(2π)·w_n)^D

The mean of the a_n is the density of tests at x. Divided by their sum, they are the weights of the tests' outputs.
"""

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
    """The distribution of capacity at one query: the tests' outputs with their weights, and the density of tests."""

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
        """How many tests of equal weight would tell as much: 1 / Σ weight²."""
        return float(1 / (self.weights @ self.weights))

    @property
    def curve(self) -> Curve:
        """The lognormal with this mean and deviation: β² = ln(1 + (std / mean)²), and median = mean·exp(−β² / 2)."""
        beta_squared = math.log1p((self.std / self.mean) ** 2)
        return Curve(self.mean * math.exp(-beta_squared / 2), math.sqrt(beta_squared))

    def empirical(self, values: np.ndarray) -> np.ndarray:
        """The empirical distribution: for each value, the weight of the tests whose output does not exceed it."""
        order = np.argsort(self.outputs)
        cumulative_weights = np.append(0, np.cumsum(self.weights[order]))
        tests_not_above = np.searchsorted(self.outputs[order], values, side="right")
        return cumulative_weights[tests_not_above]


@dataclass(frozen=True)
class Tests:
    """The tests that recorded one damage state."""

    inputs: np.ndarray
    """By test and input, each scaled to 0..1 by its bounds."""
    outputs: np.ndarray
    """Each test's capacity."""

    @cached_property
    def _squared_distances(self) -> np.ndarray:
        """Between each two tests. From a test to itself it is infinite, so that none counts in its own estimate."""
        squared_distances = cdist(self.inputs, self.inputs, "sqeuclidean")
        np.fill_diagonal(squared_distances, np.inf)
        return squared_distances

    def _log_kernels(self, squared_distances: np.ndarray, widths: np.ndarray | float) -> np.ndarray:
        """ln a_n. Far from all the tests, the a_n themselves would round to zero and give no weights."""
        input_count = self.inputs.shape[1]
        return -squared_distances / (2 * widths**2) - input_count * np.log(math.sqrt(2 * math.pi) * widths)

    def widths(self, least: float, most: float) -> np.ndarray:
        """Each test's kernel width: `least` where tests are densest and `most` where sparsest, linear in rank."""
        if least == most:
            return np.full(len(self.outputs), least)
        from scipy.stats import rankdata

        middle_width = (least + most) / 2
        log_densities = special.logsumexp(self._log_kernels(self._squared_distances, middle_width), axis=1)
        # Rounded, so that densities that differ only by round-off share a rank.
        ranks = rankdata(log_densities.round(9)) - 1
        return most - (most - least) * ranks / (ranks.size - 1)

    def estimate(self, query: np.ndarray, widths: np.ndarray) -> Estimate:
        """The capacity at a point whose inputs are scaled as the tests' are."""
        squared_distances = ((self.inputs - query) ** 2).sum(axis=1)
        log_kernels = self._log_kernels(squared_distances, widths)
        weights = special.softmax(log_kernels)  # a_n / Σ a_n
        return Estimate(self.outputs, weights, density=float(np.exp(log_kernels).mean()))

    def left_out(self, widths: np.ndarray | float) -> np.ndarray:
        """The weights with which each test (a row) is predicted from the others (the columns)."""
        return special.softmax(self._log_kernels(self._squared_distances, widths), axis=1)

    def error(self, widths: np.ndarray | float) -> float:
        """The root mean square of the leave-one-out errors."""
        predictions = self.left_out(widths) @ self.outputs
        return math.sqrt(np.mean((predictions - self.outputs) ** 2))

    def left_out_scores(self, widths: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """Each test's standard score z under the lognormal that the others give for it, and that lognormal's β.

        With the others' weighted means E:  β² = ln(E[y²] / E[y]²),  and  z = (ln(y / E[y]) + β² / 2) / β.
        """
        weights = self.left_out(widths)
        means = weights @ self.outputs
        mean_squares = weights @ self.outputs**2
        betas_squared = np.log(np.maximum(mean_squares / means**2, 1 + LEAST_BETA**2))
        betas = np.sqrt(betas_squared)
        scores = (np.log(self.outputs / means) + betas_squared / 2) / betas
        return scores, betas

    def coverage(self, widths: np.ndarray | float) -> float:
        """The share of the tests that lie in their own 15 to 85 % band, each left out in turn. It should be 0.7."""
        scores, _ = self.left_out_scores(widths)
        return float(np.mean(np.abs(scores) < special.ndtri(0.85)))

    def best_width(self) -> float:
        """The width under which the tests, each left out in turn, are likeliest.

        The width of least error in the mean is narrower, and leaves too few tests to show the scatter.
        """

        def negative_log_likelihood(width: float) -> float:
            scores, betas = self.left_out_scores(width)
            return float(np.mean(scores**2 / 2 + np.log(betas)))  # without the terms that no width changes

        return float(min(CANDIDATE_WIDTHS, key=negative_log_likelihood))

    def is_far(self, estimate: Estimate, widths: np.ndarray) -> bool:
        """Whether the data are thinner at the query than around 95 % of the tests themselves."""
        kernels = np.exp(self._log_kernels(self._squared_distances, widths))
        densities_at_tests = kernels.sum(axis=1) / (len(widths) - 1)
        return bool(estimate.density <= np.quantile(densities_at_tests, 0.05))

    def is_outside(self, query: np.ndarray) -> bool:
        """Whether any input of a query lies outside the tests' range."""
        return bool(np.any((query < self.inputs.min(axis=0)) | (query > self.inputs.max(axis=0))))

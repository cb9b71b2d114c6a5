"""A Monte Carlo reference curve, and the errors of fitted curves against it (Le, Dang and Ray)."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from fragilis.fragility.curves import Curve


@dataclass(frozen=True)
class Reference:
    """The failing fractions of unscaled runs in bins of intensity, which fitted curves are judged by."""

    centres: np.ndarray
    runs: np.ndarray
    failures: np.ndarray
    overall: float
    """The failing fraction of all runs, in a bin or not."""
    density: tuple[np.ndarray, np.ndarray]
    """Intensities and their probabilities."""

    @property
    def fraction(self) -> np.ndarray:
        return np.where(self.runs > 0, self.failures / np.maximum(self.runs, 1), np.nan)

    @property
    def interval(self) -> tuple[np.ndarray, np.ndarray]:
        """Clopper and Pearson's exact 95 % interval."""
        k, n = self.failures, self.runs
        low = np.where(k > 0, special.betaincinv(np.maximum(k, 1), n - k + 1, 0.025), 0.0)
        high = np.where(k < n, special.betaincinv(k + 1, np.maximum(n - k, 1), 0.975), 1.0)
        return np.where(n > 0, low, np.nan), np.where(n > 0, high, np.nan)

    def mse(self, curve: Curve) -> float:
        return float(np.nanmean((curve.probability(self.centres) - self.fraction) ** 2))

    def rer(self, curve: Curve) -> float:
        """The relative error of ∫P(a)·f(a) da, the failure probability that the curve implies."""
        implied = curve.probability(self.density[0]) @ self.density[1]
        return float(abs(implied - self.overall) / self.overall) if self.overall else np.nan


def bin_runs(intensity: np.ndarray, exceeded: np.ndarray, centres: np.ndarray, half_width: float) -> Reference:
    known = ~np.isnan(exceeded)
    intensity, exceeded = intensity[known], exceeded[known]
    inside = [(centre - half_width <= intensity) & (intensity < centre + half_width) for centre in centres]
    runs, failures = np.array([(rows.sum(), exceeded[rows].sum()) for rows in inside], dtype=int).T
    # With so many runs, a fine histogram is the kernel density in the limit of a narrow kernel.
    shares, edges = np.histogram(np.log(intensity[intensity > 0]), 2000)
    density = np.exp((edges[1:] + edges[:-1]) / 2), shares / intensity.size
    return Reference(centres, runs, failures, float(exceeded.mean()), density)

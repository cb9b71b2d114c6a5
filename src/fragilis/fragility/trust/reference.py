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
        """The failing fraction of each bin; NaN for one without runs."""
        return np.where(self.runs > 0, self.failures / np.maximum(self.runs, 1), np.nan)

    @property
    def interval(self) -> tuple[np.ndarray, np.ndarray]:
        """Clopper and Pearson's exact 95 % interval of each fraction, from the points of two beta distributions."""
        failures = self.failures
        survivals = self.runs - failures
        low = np.where(failures > 0, special.betaincinv(np.maximum(failures, 1), survivals + 1, 0.025), 0.0)
        high = np.where(survivals > 0, special.betaincinv(failures + 1, np.maximum(survivals, 1), 0.975), 1.0)
        return np.where(self.runs > 0, low, np.nan), np.where(self.runs > 0, high, np.nan)

    def mse(self, curve: Curve) -> float:
        """The mean squared gap between a curve and the fractions, at the bins' centres."""
        return float(np.nanmean((curve.probability(self.centres) - self.fraction) ** 2))

    def rer(self, curve: Curve) -> float:
        """The relative error of ∫P(a)·f(a) da, the failure probability that the curve implies."""
        intensities, probabilities = self.density
        implied = curve.probability(intensities) @ probabilities
        return float(abs(implied - self.overall) / self.overall) if self.overall else np.nan


def bin_runs(intensity: np.ndarray, exceeded: np.ndarray, centres: np.ndarray, half_width: float) -> Reference:
    """The reference of these runs, in bins that reach `half_width` to either side of their centres."""
    known = ~np.isnan(exceeded)
    intensity = intensity[known]
    exceeded = exceeded[known]
    inside = [(centre - half_width <= intensity) & (intensity < centre + half_width) for centre in centres]
    runs, failures = np.array([(rows.sum(), exceeded[rows].sum()) for rows in inside], dtype=int).T
    # With so many runs, a fine histogram is the kernel density in the limit of a narrow kernel.
    counts, edges = np.histogram(np.log(intensity[intensity > 0]), 2000)
    middles = np.exp((edges[1:] + edges[:-1]) / 2)
    density = (middles, counts / intensity.size)
    return Reference(centres, runs, failures, float(exceeded.mean()), density)

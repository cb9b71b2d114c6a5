"""The conditional spectrum (Baker 2011; Jayaram, Lin and Baker 2011; Lin et al. 2013). The period 0 stands for PGA."""

from dataclasses import dataclass

import numpy as np

CORRELATED_PERIODS = (0.01, 10.0)


@dataclass(frozen=True)
class Spectrum:
    """The distribution of ln Sa, in g, at some periods."""

    mean: np.ndarray
    covariance: np.ndarray

    @property
    def beta(self) -> np.ndarray:
        return np.sqrt(np.diag(self.covariance).clip(0).round(14))


def correlations(periods: np.ndarray) -> np.ndarray:
    """Of ln Sa between each two periods (Baker and Jayaram 2008). PGA correlates as Sa(0.01) does."""
    from pygmm.baker_jayaram_2008 import calc_correls

    periods = periods.clip(*CORRELATED_PERIODS)
    return np.array([calc_correls(periods, period) for period in periods])


def conditional_spectrum(
    means: np.ndarray, betas: np.ndarray, weights: np.ndarray, correlation: np.ndarray, shares: np.ndarray, level: float
) -> tuple[Spectrum, float]:
    """The spectrum given a level of the conditioning measure, and the mean ε of that level.

    `means` and `betas` have a row for each scenario and model, whose `weights` sum to 1. The measure's logarithm is
    the sum of `shares` × ln Sa, which serves one period and a geometric mean alike.
    """
    links = betas * ((betas * shares) @ correlation)  # the covariance of each ordinate with the measure
    spread = np.sqrt(links @ shares)
    epsilon, links = (np.log(level) - means @ shares) / spread, links / spread[:, None]
    each = means + links * epsilon[:, None]
    mean = weights @ each

    def mixed(rows: np.ndarray) -> np.ndarray:
        return (weights[:, None] * rows).T @ rows

    return Spectrum(mean, mixed(betas) * correlation - mixed(links) + mixed(each - mean)), float(weights @ epsilon)


def single_component_factor(periods: np.ndarray) -> np.ndarray:
    """How much larger the β of one component is than that of the mean of two (Baker and Cornell 2006)."""
    return np.sqrt(2 / (1 + 0.79 - 0.023 * np.log(periods.clip(0.05, 5))))

"""The conditional spectrum (Baker 2011; Jayaram, Lin and Baker 2011; Lin et al. 2013). The period 0 stands for PGA."""

from dataclasses import dataclass

import numpy as np

CORRELATED_PERIODS = (0.01, 10.0)
"""In s: the range of Baker and Jayaram's correlations."""


@dataclass(frozen=True)
class Spectrum:
    """The normal distribution of ln Sa, in g, at some periods."""

    mean: np.ndarray
    covariance: np.ndarray

    @property
    def beta(self) -> np.ndarray:
        """The standard deviation of ln Sa at each period."""
        # At the conditioning period the variance is zero but for round-off, which may have either sign.
        variances = np.diag(self.covariance).clip(0).round(14)
        return np.sqrt(variances)

    @property
    def has_scatter(self) -> bool:
        """False for a target that is only a median."""
        return bool(self.beta.any())


def correlations(periods: np.ndarray) -> np.ndarray:
    """The correlation ρ of ln Sa between each two periods (Baker and Jayaram 2008). PGA correlates as Sa(0.01) does."""
    from pygmm.baker_jayaram_2008 import calc_correls

    periods = periods.clip(*CORRELATED_PERIODS)
    return np.array([calc_correls(periods, period) for period in periods])


def conditional_spectrum(
    means: np.ndarray, betas: np.ndarray, weights: np.ndarray, correlation: np.ndarray, shares: np.ndarray, level: float
) -> tuple[Spectrum, float]:
    """The spectrum given a level of the conditioning measure, and the mean ε of that level.

    `means` (μ) and `betas` (σ) are those of ln Sa, with a column for each period i, and a row for each scenario and
    model. The rows' `weights` (w) sum to 1. The measure is ln IM = Σ s_i·ln Sa_i, with the `shares` s: a single 1 for
    Sa(T*), and n times 1/n for a geometric mean. For each row:

        c_i  = σ_i·Σ_j ρ_ij·σ_j·s_j              the covariance of ln Sa_i with ln IM
        σ_IM = √(Σ s_i·c_i)                      the deviation of ln IM
        ε    = (ln level − Σ s_i·μ_i) / σ_IM     how many deviations the level lies above the mean
        g_i  = c_i / σ_IM                        the rise of ln Sa_i per unit of ε; for Sa(T*), ρ(T_i, T*)·σ_i
        m_i  = μ_i + g_i·ε                       the conditional mean

    A row's conditional covariance is σ_i·σ_j·ρ_ij − g_i·g_j. The mixture of the rows has

        mean_i        = Σ w·m_i
        covariance_ij = Σ w·[σ_i·σ_j·ρ_ij − g_i·g_j + (m_i − mean_i)·(m_j − mean_j)]
    """
    covariance_with_measure = betas * ((betas * shares) @ correlation)
    measure_beta = np.sqrt(covariance_with_measure @ shares)
    epsilon = (np.log(level) - means @ shares) / measure_beta
    rise_per_epsilon = covariance_with_measure / measure_beta[:, None]
    conditional_means = means + rise_per_epsilon * epsilon[:, None]
    mean = weights @ conditional_means

    unconditional = _weighted_products(betas, weights) * correlation
    explained_by_measure = _weighted_products(rise_per_epsilon, weights)
    between_scenarios = _weighted_products(conditional_means - mean, weights)
    covariance = unconditional - explained_by_measure + between_scenarios
    return Spectrum(mean, covariance), float(weights @ epsilon)


def _weighted_products(rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The matrix Σ w·x_i·x_j, summed over the rows x with their weights w."""
    return (weights[:, None] * rows).T @ rows


def single_component_factor(periods: np.ndarray) -> np.ndarray:
    """How much larger the β of one component is than that of the mean of two: √(2 / (1 + ρ)).

    ρ = 0.79 − 0.023·ln T is the correlation between the two components, from 0.05 to 5 s (Baker and Cornell 2006).
    """
    return np.sqrt(2 / (1 + 0.79 - 0.023 * np.log(periods.clip(0.05, 5))))

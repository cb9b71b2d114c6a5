"""Whether a curve fits the runs that it was drawn from."""

import numpy as np
from scipy import special

from fragilis.fragility.estimators import kernels

_BIN_WIDTH = 0.05
_LARGEST_Z = 6.0
_ANCHORS = np.array([-2.0, 0.0, 2.0])
"""The z of three light rows on the curve itself, which keep the correction finite where the runs separate."""
_RUN_WEIGHT = 20
"""The weight of a run, where an anchor's is 1. The kernel takes only whole numbers."""


def against_runs(probability: np.ndarray, outcome: np.ndarray, records: np.ndarray) -> dict[str, float]:
    """The failures that a curve expects of the runs, those observed, and the p-value of the gap between the two.

    The test lets the runs correct the curve's position, slope and curvature: a probit in 1, z and z², where Φ(z) is
    the curve's probability. Twice the gain in log-likelihood is compared with χ² on three degrees of freedom, which
    errs on the curve's side, as it was fitted to these runs. Runs of one record err together, so the gain is first
    divided by their design effect (Rao and Scott 1981).
    """
    known = ~np.isnan(outcome)
    if not known.any():
        return {}
    probability = probability[known]
    outcome = outcome[known]
    residuals = outcome - probability
    variance_by_record = (np.bincount(records[known], residuals) ** 2).sum()
    variance_by_run = residuals @ residuals or 1.0
    design_effect = max(1.0, variance_by_record / variance_by_run)
    gain = _gain_of_correction(special.ndtri(probability).clip(-_LARGEST_Z, _LARGEST_Z), outcome)
    return {
        "expected_failures": probability.sum(),
        "observed_failures": outcome.sum(),
        "p_fit": special.chdtrc(3, max(0.0, 2 * gain / design_effect)),
    }


def _gain_of_correction(z: np.ndarray, outcome: np.ndarray) -> float:
    """By how much the best Φ(c₀ + c₁·z + c₂·z²) raises the log-likelihood of these outcomes above that of Φ(z)."""
    # The runs are gathered in narrow bins of z, each of which is one row of the fit.
    bins = ((z + _LARGEST_Z) / _BIN_WIDTH).astype(int)
    runs = np.bincount(bins)
    filled = runs > 0
    mean_z = np.bincount(bins, z)[filled] / runs[filled]
    failing_share = np.bincount(bins, outcome)[filled] / runs[filled]

    z = np.append(mean_z, _ANCHORS)
    share = np.append(failing_share, special.ndtr(_ANCHORS))
    weights = np.append(_RUN_WEIGHT * runs[filled], np.ones(_ANCHORS.size)).astype(np.int32)
    design = np.column_stack([z, z**2 / _LARGEST_Z])
    uncorrected = np.array([0.0, 1.0, 0.0])
    (corrected,) = kernels.probit(design, share, np.arange(z.size), weights[None], uncorrected, False, 1e-4)
    log_likelihood_of_curve = weights @ (share * special.log_ndtr(z) + (1 - share) * special.log_ndtr(-z))
    return (corrected[kernels.LOG_LIKELIHOOD] - log_likelihood_of_curve) / _RUN_WEIGHT

"""Whether a curve fits the runs that it was drawn from."""

import numpy as np
from scipy import special

from fragilis.fragility.estimators import kernels

_BIN, _REACH = 0.05, 6.0
_ANCHORS, _RUN_WEIGHT = np.array([-2.0, 0.0, 2.0]), 20


def against_runs(probability: np.ndarray, outcome: np.ndarray, records: np.ndarray) -> dict[str, float]:
    """The failures that a curve expects of the runs, those observed, and the p-value of the gap between the two.

    The test lets the runs correct the curve's position, slope and curvature: a probit in 1, z and z², where Φ(z) is
    the curve's probability. Twice the gain in log-likelihood is compared with χ² on three degrees of freedom, which
    errs on the curve's side, as it was fitted to these runs. Runs of one record err together, so the gain is first
    divided by their design effect (Rao and Scott 1981).
    """
    known = ~np.isnan(outcome)
    probability, outcome, records = probability[known], outcome[known], records[known]
    if not outcome.size:
        return {}
    residuals = outcome - probability
    effect = max(1.0, (np.bincount(records, residuals) ** 2).sum() / (residuals @ residuals or 1.0))
    gain = _gain(special.ndtri(probability).clip(-_REACH, _REACH), outcome)
    return {
        "expected_failures": probability.sum(),
        "observed_failures": outcome.sum(),
        "p_fit": special.chdtrc(3, max(0.0, 2 * gain / effect)),
    }


def _gain(z: np.ndarray, outcome: np.ndarray) -> float:
    """Runs are gathered in narrow bins of z. Three light rows on the curve itself keep the correction finite."""
    bins = ((z + _REACH) / _BIN).astype(int)
    runs = np.bincount(bins)
    filled = runs > 0
    z, share = (np.bincount(bins, values)[filled] / runs[filled] for values in (z, outcome))
    z, share = np.append(z, _ANCHORS), np.append(share, special.ndtr(_ANCHORS))
    weights = np.append(_RUN_WEIGHT * runs[filled], [1] * _ANCHORS.size).astype(np.int32)
    design, start = np.column_stack([z, z**2 / _REACH]), np.array([0.0, 1.0, 0.0])
    corrected = kernels.probit(design, share, np.arange(z.size), weights[None], start, False, 1e-4)[0, 3]
    return (corrected - weights @ (share * special.log_ndtr(z) + (1 - share) * special.log_ndtr(-z))) / _RUN_WEIGHT

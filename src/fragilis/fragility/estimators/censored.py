"""Compiled censored (Tobit) regression on one or two predictors, repeated over many weightings of the records.

The model is y = a + b₁·x₁ + b₂·x₂ + σ·ε, with a standard normal ε. Row i says that y is `value[i]` (side 0), above it
(side 1) or below it (side −1). The log-likelihood is concave in g = (a, b₁, b₂)/σ and t = 1/σ (Olsen 1978), so Newton's
method finds its maximum. The notation and the layout of the arrays are those of `kernels`.
"""

import math

import numpy as np
from numba import njit

from fragilis.fragility.estimators.kernels import CERTAIN, FITTED, SINGULAR, log_cdf_and_ratio
from fragilis.runtime.compiling import cached_njit

# The columns of `tobit`'s result that follow a, b₁ and b₂.
SIGMA = 3
LOG_LIKELIHOOD = 4
STATE = 5

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
_NO_SCATTER = 1e6
"""Past this 1/σ, a line passes through every value that is known and parts all the others: the fit is a step."""


@njit(error_model="numpy", fastmath={"contract"})
def _newton_step(
    rows: np.ndarray, g0: float, g1: float, g2: float, t: float
) -> tuple[float, float, float, float, float]:
    """The log-likelihood, and the four parts of Newton's step, at (g₀, g₁, g₂, t).

    A row is (u, v, value, side, w). With r = (1, u, v, −value), the line lies z = (g₀, g₁, g₂, t)·r deviations above
    the value, and the row's term ℓ has these derivatives by z:

                      term ℓ                   score ℓ′     curvature −ℓ″
        known         −z²/2 + ln t − ln √(2π)  −z           1
        on the side k ln Φ(k·z)                k·λ(k·z)     λ(k·z)·(k·z + λ(k·z))

    The gradient is s = Σ w·ℓ′·r, the information H = −Σ w·ℓ″·r·rᵀ, and the step d solves H·d = s. For n known values,
    ln t adds n/t to the last entry of s, and n/t² to that of H.
    """
    log_likelihood = known = s0 = s1 = s2 = s3 = 0.0
    h00 = h01 = h02 = h03 = h11 = h12 = h13 = h22 = h23 = h33 = 0.0
    for i in range(len(rows)):
        u = rows[i, 0]
        v = rows[i, 1]
        minus_value = -rows[i, 2]
        side = rows[i, 3]
        w = rows[i, 4]
        z = g0 + g1 * u + g2 * v + t * minus_value
        if side == 0:
            term = -z * z / 2
            score = -z
            curvature = 1.0
            known += w
        elif side * z >= CERTAIN:
            continue
        else:
            term, ratio = log_cdf_and_ratio(side * z)
            score = side * ratio
            curvature = ratio * (side * z + ratio)
        log_likelihood += w * term
        score = w * score
        curvature = w * curvature
        s0 += score
        s1 += score * u
        s2 += score * v
        s3 += score * minus_value
        by_u = curvature * u
        by_v = curvature * v
        by_value = curvature * minus_value
        h00 += curvature
        h01 += by_u
        h02 += by_v
        h03 += by_value
        h11 += by_u * u
        h12 += by_u * v
        h13 += by_u * minus_value
        h22 += by_v * v
        h23 += by_v * minus_value
        h33 += by_value * minus_value
    log_likelihood += known * (math.log(t) - _LOG_ROOT_TWO_PI)
    s3 += known / t
    h33 += known / t**2
    # The row of a predictor that is absent is all zeros.
    h11 = h11 or 1.0
    h22 = h22 or 1.0

    # Gaussian elimination, which needs no pivoting as H is positive definite. First d₀ goes.
    m1 = h01 / h00
    m2 = h02 / h00
    m3 = h03 / h00
    h11 -= m1 * h01
    h12 -= m1 * h02
    h13 -= m1 * h03
    s1 -= m1 * s0
    h22 -= m2 * h02
    h23 -= m2 * h03
    s2 -= m2 * s0
    h33 -= m3 * h03
    s3 -= m3 * s0
    # Then d₁.
    m2 = h12 / h11
    m3 = h13 / h11
    h22 -= m2 * h12
    h23 -= m2 * h13
    s2 -= m2 * s1
    h33 -= m3 * h13
    s3 -= m3 * s1
    # Back substitution.
    d3 = (s3 - h23 / h22 * s2) / (h33 - h23 * h23 / h22)
    d2 = (s2 - h23 * d3) / h22
    d1 = (s1 - h12 * d2 - h13 * d3) / h11
    d0 = (s0 - h01 * d1 - h02 * d2 - h03 * d3) / h00
    return log_likelihood, d0, d1, d2, d3


@njit(error_model="numpy")
def _maximise(rows: np.ndarray, tolerance: float, out: np.ndarray) -> int:
    """Newton's method from g = 0 and t = 1. It writes a row of `tobit`'s result to `out`, and returns the state."""
    g0 = g1 = g2 = 0.0
    t = 1.0
    log_likelihood, d0, d1, d2, d3 = _newton_step(rows, g0, g1, g2, t)
    for _ in range(200):
        step_size = abs(d0) + abs(d1) + abs(d2) + abs(d3)
        if not step_size < np.inf:
            return SINGULAR
        has_converged = step_size < tolerance * (t + abs(g1) + abs(g2)) and abs(d3) < tolerance * t
        if has_converged or t > _NO_SCATTER:
            t += d3
            out[0] = (g0 + d0) / t
            out[1] = (g1 + d1) / t
            out[2] = (g2 + d2) / t
            out[SIGMA] = 1 / t
            out[LOG_LIKELIHOOD] = log_likelihood
            return FITTED

        # t must stay positive, so a step may take away at most nine tenths of it.
        largest_share = min(1.0, -0.9 * t / d3) if d3 < 0 else 1.0
        # Halve the step until the likelihood no longer falls. The first halving gives the largest share.
        share = 2 * largest_share
        least_accepted = log_likelihood - 1e-9 * (1 + abs(log_likelihood))
        trial = (-np.inf, d0, d1, d2, d3)
        while not trial[0] >= least_accepted and share > 1e-9:
            share /= 2
            trial = _newton_step(rows, g0 + share * d0, g1 + share * d1, g2 + share * d2, t + share * d3)
        g0 += share * d0
        g1 += share * d1
        g2 += share * d2
        t += share * d3
        log_likelihood, d0, d1, d2, d3 = trial
    return SINGULAR


@cached_njit(nogil=True, error_model="numpy")
def tobit(
    x: np.ndarray, value: np.ndarray, side: np.ndarray, record: np.ndarray, counts: np.ndarray, tolerance: float
) -> np.ndarray:
    """For each weighting: a, b₁, b₂, σ, the log-likelihood and the state. Rows whose value is NaN are skipped.

    The search starts from a = b = 0 and σ = 1, so give the values as standardised residuals from a first guess. That
    also keeps the equations well conditioned when the scatter is tiny.
    """
    out = np.full((len(counts), 6), np.nan)
    rows = np.empty((value.size, 5))
    for fit in range(len(counts)):
        # Gather the rows that this weighting holds. Any other is overwritten by the next, to save a branch.
        size = 0
        for i in range(value.size):
            w = float(counts[fit, np.uint64(record[i])])
            rows[size, 0] = x[i, 0]
            rows[size, 1] = x[i, 1]
            rows[size, 2] = value[i]
            rows[size, 3] = side[i]
            rows[size, 4] = w
            size += w > 0 and not math.isnan(value[i])
        out[fit, STATE] = _maximise(rows[:size], tolerance, out[fit])
    return out

"""Compiled censored (Tobit) regression on one or two predictors, repeated over many weightings of the records.

Row i says that y is `value[i]` (side 0), above it (side 1) or below it (side −1); a NaN value skips the row. With
y = a + b·x + σε, the log-likelihood is concave in (a/σ, b/σ, 1/σ) (Olsen 1978), so Newton's method finds its maximum.
"""

import math

import numpy as np
from numba import njit

from fragilis.fragility.estimators.kernels import CERTAIN, FITTED, SINGULAR, log_cdf_and_ratio

_LOG_ROOT = 0.5 * math.log(2 * math.pi)
_NO_SCATTER = 1e6
"""Past this 1/σ, a line passes through every value that is known and parts all the others: the fit is a step."""


@njit(error_model="numpy", fastmath={"contract"})
def _newton(rows: np.ndarray, g0: float, g1: float, g2: float, t: float) -> tuple[float, float, float, float, float]:
    """The log-likelihood and the Newton step at g = (a, b₁, b₂)/σ and t = 1/σ. A row is (x₁, x₂, y, side, weight)."""
    total = known = s0 = s1 = s2 = s3 = 0.0
    h00 = h01 = h02 = h03 = h11 = h12 = h13 = h22 = h23 = h33 = 0.0
    for i in range(len(rows)):
        u, v, y, side, w = rows[i, 0], rows[i, 1], -rows[i, 2], rows[i, 3], rows[i, 4]
        z = g0 + g1 * u + g2 * v + t * y
        if side == 0:
            term, score, curvature, known = -z * z / 2, -z, 1.0, known + w
        elif side * z >= CERTAIN:
            continue
        else:
            term, ratio = log_cdf_and_ratio(side * z)
            score, curvature = side * ratio, ratio * (side * z + ratio)
        total, score, curvature = total + w * term, w * score, w * curvature
        s0, s1, s2, s3 = s0 + score, s1 + score * u, s2 + score * v, s3 + score * y
        cu, cv, cy = curvature * u, curvature * v, curvature * y
        h00, h01, h02, h03 = h00 + curvature, h01 + cu, h02 + cv, h03 + cy
        h11, h12, h13 = h11 + cu * u, h12 + cu * v, h13 + cu * y
        h22, h23, h33 = h22 + cv * v, h23 + cv * y, h33 + cy * y
    total, s3, h33 = total + known * (math.log(t) - _LOG_ROOT), s3 + known / t, h33 + known / t**2
    h11, h22 = h11 or 1.0, h22 or 1.0  # fewer than two predictors
    # Gaussian elimination, which needs no pivoting as the matrix is positive definite.
    m1, m2, m3 = h01 / h00, h02 / h00, h03 / h00
    h11, h12, h13, s1 = h11 - m1 * h01, h12 - m1 * h02, h13 - m1 * h03, s1 - m1 * s0
    h22, h23, s2, h33, s3 = h22 - m2 * h02, h23 - m2 * h03, s2 - m2 * s0, h33 - m3 * h03, s3 - m3 * s0
    m2, m3 = h12 / h11, h13 / h11
    h22, h23, s2, h33, s3 = h22 - m2 * h12, h23 - m2 * h13, s2 - m2 * s1, h33 - m3 * h13, s3 - m3 * s1
    d3 = (s3 - h23 / h22 * s2) / (h33 - h23 * h23 / h22)
    d2 = (s2 - h23 * d3) / h22
    d1 = (s1 - h12 * d2 - h13 * d3) / h11
    return total, (s0 - h01 * d1 - h02 * d2 - h03 * d3) / h00, d1, d2, d3


@njit(error_model="numpy")
def _climb(rows: np.ndarray, tolerance: float, out: np.ndarray) -> int:
    g0, g1, g2, t = 0.0, 0.0, 0.0, 1.0
    best, d0, d1, d2, d3 = _newton(rows, g0, g1, g2, t)
    for _ in range(200):
        size = abs(d0) + abs(d1) + abs(d2) + abs(d3)
        if not size < np.inf:
            return SINGULAR
        if t > _NO_SCATTER or (size < tolerance * (t + abs(g1) + abs(g2)) and abs(d3) < tolerance * t):
            g0, g1, g2, t = g0 + d0, g1 + d1, g2 + d2, t + d3
            out[0], out[1], out[2], out[3], out[4] = g0 / t, g1 / t, g2 / t, 1 / t, best
            return FITTED
        share = 2 * min(1.0, -0.9 * t / d3) if d3 < 0 else 2.0
        trial = (-np.inf, d0, d1, d2, d3)
        while not trial[0] >= best - 1e-9 * (1 + abs(best)) and share > 1e-9:
            share /= 2
            trial = _newton(rows, g0 + share * d0, g1 + share * d1, g2 + share * d2, t + share * d3)
        g0, g1, g2, t = g0 + share * d0, g1 + share * d1, g2 + share * d2, t + share * d3
        best, d0, d1, d2, d3 = trial
    return SINGULAR


@njit(cache=True, nogil=True, error_model="numpy")
def tobit(
    x: np.ndarray, value: np.ndarray, side: np.ndarray, record: np.ndarray, counts: np.ndarray, tolerance: float
) -> np.ndarray:
    """Per fit: a, b₁, b₂, σ, the log-likelihood and the state.

    The search starts from a = b = 0 and σ = 1, so give the values as standardised residuals from a first guess. That
    also keeps the equations well conditioned when the scatter is tiny.
    """
    out, rows = np.full((len(counts), 6), np.nan), np.empty((value.size, 5))
    for b in range(len(counts)):
        size = 0
        for i in range(value.size):
            w = float(counts[b, np.uint64(record[i])])
            rows[size, 0], rows[size, 1], rows[size, 2] = x[i, 0], x[i, 1], value[i]
            rows[size, 3], rows[size, 4] = side[i], w
            size += w > 0 and not math.isnan(value[i])
        out[b, 5] = _climb(rows[:size], tolerance, out[b])
    return out

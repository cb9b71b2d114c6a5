"""Compiled regression and probit fits on one or two predictors, repeated over many weightings of the records.

Row i of fit b weighs `weight[i] * counts[b, record[i]]`. `x` has two columns, the second zero for one predictor,
and is centred. Newton's method on a concave likelihood cannot stall as a simplex search can.
"""

import math

import numpy as np
from numba import njit
from scipy import special

FITTED, NO_FAILURES, NO_SURVIVORS, SEPARATED, SINGULAR = range(5)
STEP_SLOPE = 1e9
"""The slope that stands for the step function which separated data tend to."""

_LOWEST, CERTAIN, _PER_UNIT = -30.0, 9.0, 64


def _cubics() -> np.ndarray:
    """Hermite cubics for ln Φ and for λ = φ/Φ, cell by cell: good to 1e-10, and five times as fast as erfc and exp."""
    z = np.arange(_LOWEST * _PER_UNIT, CERTAIN * _PER_UNIT + 2) / _PER_UNIT
    log_cdf = special.log_ndtr(z)
    ratio = np.exp(-z * z / 2 - log_cdf) / math.sqrt(2 * math.pi)
    columns = []
    for value, slope in ((log_cdf, ratio / _PER_UNIT), (ratio, -ratio * (z + ratio) / _PER_UNIT)):
        rise = np.diff(value)
        columns += [value[:-1], slope[:-1], 3 * rise - 2 * slope[:-1] - slope[1:], slope[:-1] + slope[1:] - 2 * rise]
    return np.ascontiguousarray(np.transpose(columns))


_TABLE = _cubics()


@njit(inline="always")
def log_cdf_and_ratio(z: float) -> tuple[float, float]:
    """ln Φ(z), and φ(z) / Φ(z)."""
    if not z < CERTAIN:
        return 0.0, 0.0
    if z < _LOWEST:
        ratio = -z - 1 / z + 2 / z**3
        return -z * z / 2 - math.log(ratio * math.sqrt(2 * math.pi)), ratio
    place = (z - _LOWEST) * _PER_UNIT
    cell = np.uint64(place)
    t = place - cell
    log_cdf = _TABLE[cell, 0] + t * (_TABLE[cell, 1] + t * (_TABLE[cell, 2] + t * _TABLE[cell, 3]))
    return log_cdf, _TABLE[cell, 4] + t * (_TABLE[cell, 5] + t * (_TABLE[cell, 6] + t * _TABLE[cell, 7]))


@njit(inline="always")
def _put(row: np.ndarray, first: float, second: float, third: float, fourth: float) -> None:
    """Assigning to a slice would compile its error message too, which takes seconds."""
    row[0], row[1], row[2], row[3] = first, second, third, fourth


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def moments(x: np.ndarray, y: np.ndarray, weight: np.ndarray, record: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """For each fit, the weighted sums of products of (1, x₁, x₂, y)."""
    sums = np.empty((len(counts), 4, 4))
    for b in range(len(counts)):
        n = su = sv = sy = uu = uv = uy = vv = vy = yy = 0.0
        for i in range(y.size):
            w, u, v = weight[i] * counts[b, np.uint64(record[i])], x[i, 0], x[i, 1]
            n, su, sv, sy = n + w, su + w * u, sv + w * v, sy + w * y[i]
            uu, uv, uy = uu + w * u * u, uv + w * u * v, uy + w * u * y[i]
            vv, vy, yy = vv + w * v * v, vy + w * v * y[i], yy + w * y[i] * y[i]
        _put(sums[b, 0], n, su, sv, sy)
        _put(sums[b, 1], su, uu, uv, uy)
        _put(sums[b, 2], sv, uv, vv, vy)
        _put(sums[b, 3], sy, uy, vy, yy)
    return sums


@njit(inline="always", error_model="numpy")
def _inverse(h: tuple[float, ...]) -> tuple[float, tuple[float, ...]]:
    """The determinant and inverse of a symmetric 3 × 3 matrix given as its upper triangle."""
    a, b, c, d, e, f = h
    f = f or 1.0  # no second predictor
    p, q, r = d * f - e * e, c * e - b * f, b * e - c * d
    det = a * p + b * q + c * r
    return det, (p / det, q / det, r / det, (a * f - c * c) / det, (b * c - a * e) / det, (a * d - b * b) / det)


@njit(error_model="numpy", fastmath={"contract"})
def _newton(rows: np.ndarray, c0: float, c1: float, c2: float, firth: bool) -> tuple[float, ...]:
    """The objective, the log-likelihood, the Newton step and the smallest margin, for rows of (x₁, x₂, y, weight)."""
    log_likelihood = g0 = g1 = g2 = h00 = h01 = h02 = h11 = h12 = h22 = 0.0
    margin = np.inf
    for i in range(len(rows)):
        u, v, y, w = rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]
        z = c0 + c1 * u + c2 * v
        if y * (1 - y) == 0 and not firth:
            sign = 2 * y - 1
            if sign * z >= CERTAIN:
                margin = min(margin, sign * z)
                continue
            term, ratio = log_cdf_and_ratio(sign * z)
            score, curvature, margin = sign * ratio, ratio * (sign * z + ratio), min(margin, sign * z)
        else:
            (log_p, up), (log_q, down) = log_cdf_and_ratio(z), log_cdf_and_ratio(-z)
            term, score, margin = y * log_p + (1 - y) * log_q, y * up - (1 - y) * down, -1.0
            curvature = up * down if firth else y * up * (z + up) + (1 - y) * down * (down - z)
        log_likelihood, score, curvature = log_likelihood + w * term, w * score, w * curvature
        g0, g1, g2 = g0 + score, g1 + score * u, g2 + score * v
        h00, h01, h02 = h00 + curvature, h01 + curvature * u, h02 + curvature * v
        h11, h12, h22 = h11 + curvature * u * u, h12 + curvature * u * v, h22 + curvature * v * v
    det, (a, b, c, d, e, f) = _inverse((h00, h01, h02, h11, h12, h22))
    objective = log_likelihood
    if firth:  # Jeffreys' penalty, ½ ln|I| (Firth 1993), and its gradient
        objective = log_likelihood + math.log(det) / 2 if det > 0 else -np.inf
        for i in range(len(rows)):
            u, v = rows[i, 0], rows[i, 1]
            z = c0 + c1 * u + c2 * v
            up, down = log_cdf_and_ratio(z)[1], log_cdf_and_ratio(-z)[1]
            leverage = rows[i, 3] * up * down * (a + d * u * u + f * v * v + 2 * (b * u + c * v + e * u * v))
            score = leverage * (down - up - 2 * z) / 2
            g0, g1, g2 = g0 + score, g1 + score * u, g2 + score * v
    return (
        objective,
        log_likelihood,
        a * g0 + b * g1 + c * g2,
        b * g0 + d * g1 + e * g2,
        c * g0 + e * g1 + f * g2,
        margin,
    )


@njit(error_model="numpy")
def _climb(rows: np.ndarray, start: np.ndarray, firth: bool, tolerance: float, out: np.ndarray) -> int:
    c0, c1, c2 = start[0], start[1], start[2]
    best, log_likelihood, d0, d1, d2, margin = _newton(rows, c0, c1, c2, firth)
    if not best > -np.inf:
        c0 = c1 = c2 = 0.0
        best, log_likelihood, d0, d1, d2, margin = _newton(rows, c0, c1, c2, firth)
    for _ in range(500 if firth else 100):
        size = abs(d0) + abs(d1) + abs(d2)
        if not size < np.inf:
            return SINGULAR
        if margin > 0:  # this line parts the failures from the survivals: no maximum exists
            _put(out, c0 * STEP_SLOPE, c1 * STEP_SLOPE, c2 * STEP_SLOPE, 0.0)
            return SEPARATED
        if size < tolerance * (1 + abs(c1) + abs(c2)):
            _put(out, c0 + d0, c1 + d1, c2 + d2, log_likelihood)
            return FITTED
        share = 1.0
        trial = _newton(rows, c0 + d0, c1 + d1, c2 + d2, firth)
        while not trial[0] >= best - 1e-9 * (not firth) and share > 1e-9:
            share /= 2
            trial = _newton(rows, c0 + share * d0, c1 + share * d1, c2 + share * d2, firth)
        c0, c1, c2 = c0 + share * d0, c1 + share * d1, c2 + share * d2
        _put(out, c0, c1, c2, trial[1])
        if firth and trial[0] - best < 1e-13:
            return FITTED
        best, log_likelihood, d0, d1, d2, margin = trial
    return FITTED if firth else SEPARATED


@njit(cache=True, nogil=True, error_model="numpy")
def probit(
    x: np.ndarray,
    y: np.ndarray,
    record: np.ndarray,
    counts: np.ndarray,
    start: np.ndarray,
    firth: bool,
    tolerance: float,
) -> np.ndarray:
    """Per fit: three coefficients, the log-likelihood, a constant's, and the state. Rows with y = NaN are skipped."""
    out, rows = np.full((len(counts), 6), np.nan), np.empty((y.size, 4))
    for b in range(len(counts)):
        size, total, failures = 0, 0.0, 0.0
        for i in range(y.size):
            w = float(counts[b, np.uint64(record[i])]) * (y[i] >= 0)
            rows[size, 0], rows[size, 1], rows[size, 2], rows[size, 3] = x[i, 0], x[i, 1], y[i], w
            size, total, failures = size + (w > 0), total + w, failures + (w * y[i] if w > 0 else 0.0)
        if not 0 < failures < total:
            out[b, 5] = NO_FAILURES if failures == 0 else NO_SURVIVORS
            continue
        out[b, 4] = failures * math.log(failures / total) + (total - failures) * math.log1p(-failures / total)
        if not firth and _separates(rows[:size], out[b]):
            out[b, 5] = SEPARATED
        else:
            # From a cold start most steps only get near, which a thirteenth of many rows does as well.
            cold = size > 2000 and not (firth or start[0] or start[1] or start[2])
            near = cold and _climb(rows[:size:13].copy(), start, firth, 0.05, out[b]) == FITTED
            out[b, 5] = _climb(rows[:size], out[b, :3].copy() if near else start, firth, tolerance, out[b])
    return out


@njit(error_model="numpy")
def _separates(rows: np.ndarray, out: np.ndarray) -> bool:
    """Whether one predictor alone parts failures from survivals, ties at the boundary included."""
    for column in range(2):
        fail_low = stand_low = np.inf
        fail_high = stand_high = -np.inf
        for i in range(len(rows)):
            value, fails, stands = rows[i, column], rows[i, 2] > 0, rows[i, 2] < 1
            fail_low, fail_high = min(fail_low, value if fails else np.inf), max(fail_high, value if fails else -np.inf)
            stand_low = min(stand_low, value if stands else np.inf)
            stand_high = max(stand_high, value if stands else -np.inf)
        if max(fail_high, stand_high) - min(fail_low, stand_low) < 1e-7:
            continue
        for sign, below, above in ((1.0, stand_high, fail_low), (-1.0, fail_high, stand_low)):
            if below <= above + 1e-7:  # levels of a stripe agree only to the digits of their scale factors
                _put(out, -sign * STEP_SLOPE * (below + above) / 2, 0.0, 0.0, 0.0)
                out[1 + column] = sign * STEP_SLOPE
                return True
    return False

"""Compiled regression and probit fits on one or two predictors, repeated over many weightings of the records.

`x` has two centred columns, of which the second is zero for one predictor. In fit b, row i is counted
`counts[b, record[i]]` times. Φ and φ are the standard normal distribution and density, and λ(z) = φ(z) / Φ(z).

The probit is P(failure) = Φ(z), with z = c₀ + c₁·x₁ + c₂·x₂. Its log-likelihood is concave, so Newton's method cannot
stall on it as a simplex search can. The small vectors and matrices are written out as scalars, for speed, and indices
are unsigned so that numba does not test each for being negative.
"""

import math

import numpy as np
from numba import njit
from scipy import special

from fragilis.runtime.compiling import cached_njit

# How a fit ended.
FITTED = 0
NO_FAILURES = 1
NO_SURVIVORS = 2
SEPARATED = 3
SINGULAR = 4

# The columns of `probit`'s result that follow c₀, c₁ and c₂.
LOG_LIKELIHOOD = 3
NULL_LOG_LIKELIHOOD = 4
STATE = 5

STEP_SLOPE = 1e9
"""The slope that stands for the step function which separated data tend to."""
CERTAIN = 9.0
"""From this z on, Φ(z) rounds to 1."""
SAME_LEVEL = 1e-7
"""In ln IM. The runs of one stripe agree only to the digits of their scale factors."""

_TABLE_START = -30.0
_CELLS_PER_UNIT = 64
_MANY_ROWS = 2000
_THINNING = 13


def _hermite_table() -> np.ndarray:
    """Cubics for ln Φ and for λ: good to 1e-10, and five times as fast as erfc and exp.

    Each row is one cell of z. It has the coefficients of 1, t, t² and t³ for ln Φ, and then those for λ, where t runs
    from 0 to 1 across the cell. At both ends a cubic has the exact value and slope: (ln Φ)′ = λ and λ′ = −λ·(z + λ).
    """
    z = np.arange(_TABLE_START * _CELLS_PER_UNIT, CERTAIN * _CELLS_PER_UNIT + 2) / _CELLS_PER_UNIT
    log_cdf = special.log_ndtr(z)
    ratio = np.exp(-z * z / 2 - log_cdf) / math.sqrt(2 * math.pi)
    log_cdf_slope = ratio / _CELLS_PER_UNIT
    ratio_slope = -ratio * (z + ratio) / _CELLS_PER_UNIT
    columns = []
    for value, slope in ((log_cdf, log_cdf_slope), (ratio, ratio_slope)):
        rise = np.diff(value)
        quadratic = 3 * rise - 2 * slope[:-1] - slope[1:]
        cubic = slope[:-1] + slope[1:] - 2 * rise
        columns += [value[:-1], slope[:-1], quadratic, cubic]
    return np.ascontiguousarray(np.transpose(columns))


_TABLE = _hermite_table()


@njit(inline="always")
def log_cdf_and_ratio(z: float) -> tuple[float, float]:
    """ln Φ(z), and λ(z) = φ(z) / Φ(z)."""
    if not z < CERTAIN:  # also for NaN, which must not index the table
        return 0.0, 0.0
    if z < _TABLE_START:
        ratio = -z - 1 / z + 2 / z**3  # the asymptotic series of λ
        return -z * z / 2 - math.log(ratio * math.sqrt(2 * math.pi)), ratio
    position = (z - _TABLE_START) * _CELLS_PER_UNIT
    cell = np.uint64(position)
    t = position - cell
    log_cdf = _TABLE[cell, 0] + t * (_TABLE[cell, 1] + t * (_TABLE[cell, 2] + t * _TABLE[cell, 3]))
    ratio = _TABLE[cell, 4] + t * (_TABLE[cell, 5] + t * (_TABLE[cell, 6] + t * _TABLE[cell, 7]))
    return log_cdf, ratio


@njit(inline="always")
def _put(row: np.ndarray, first: float, second: float, third: float, fourth: float) -> None:
    """Set a row's first four entries. Assigning to a slice would compile its error message too, which takes seconds."""
    row[0] = first
    row[1] = second
    row[2] = third
    row[3] = fourth


@cached_njit(nogil=True, fastmath={"reassoc", "contract"})
def moments(x: np.ndarray, y: np.ndarray, weight: np.ndarray, record: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """For each fit, the 4 × 4 matrix Σ w·r·rᵀ over the rows r = (1, x₁, x₂, y), from which least squares follow.

    A row's w is its `weight` times the count of its record. Below, u is x₁ and v is x₂.
    """
    sums = np.empty((len(counts), 4, 4))
    for fit in range(len(counts)):
        n = sum_u = sum_v = sum_y = uu = uv = uy = vv = vy = yy = 0.0
        for i in range(y.size):
            w = weight[i] * counts[fit, np.uint64(record[i])]
            u = x[i, 0]
            v = x[i, 1]
            n += w
            sum_u += w * u
            sum_v += w * v
            sum_y += w * y[i]
            uu += w * u * u
            uv += w * u * v
            uy += w * u * y[i]
            vv += w * v * v
            vy += w * v * y[i]
            yy += w * y[i] * y[i]
        _put(sums[fit, 0], n, sum_u, sum_v, sum_y)
        _put(sums[fit, 1], sum_u, uu, uv, uy)
        _put(sums[fit, 2], sum_v, uv, vv, vy)
        _put(sums[fit, 3], sum_y, uy, vy, yy)
    return sums


@njit(inline="always", error_model="numpy")
def _inverse(matrix: tuple[float, ...]) -> tuple[float, tuple[float, ...]]:
    """The determinant and the inverse of a symmetric 3 × 3 matrix, by cofactors. Both are upper triangles, by rows."""
    h00, h01, h02, h11, h12, h22 = matrix
    h22 = h22 or 1.0  # without a second predictor, its row is all zeros
    cofactor00 = h11 * h22 - h12 * h12
    cofactor01 = h02 * h12 - h01 * h22
    cofactor02 = h01 * h12 - h02 * h11
    determinant = h00 * cofactor00 + h01 * cofactor01 + h02 * cofactor02
    return determinant, (
        cofactor00 / determinant,
        cofactor01 / determinant,
        cofactor02 / determinant,
        (h00 * h22 - h02 * h02) / determinant,
        (h01 * h02 - h00 * h12) / determinant,
        (h00 * h11 - h01 * h01) / determinant,
    )


@njit(error_model="numpy", fastmath={"contract"})
def _newton_step(rows: np.ndarray, c0: float, c1: float, c2: float, firth: bool) -> tuple[float, ...]:
    """The objective, the log-likelihood, the three parts of Newton's step, and the margin, at these coefficients.

    A row is (u, v, y, w): two predictors, the outcome from 0 to 1, and the weight. With r = (1, u, v), it has

        term       ℓ = y·ln Φ(z) + (1 − y)·ln Φ(−z)
        score      ℓ′ = y·λ(z) − (1 − y)·λ(−z)
        curvature  −ℓ″ = y·λ(z)·(z + λ(z)) + (1 − y)·λ(−z)·(λ(−z) − z)

    The gradient is g = Σ w·ℓ′·r, the information H = −Σ w·ℓ″·r·rᵀ, and the step H⁻¹·g.

    Firth's (1993) objective is the log-likelihood plus ½·ln|H|, where H has the expected curvature λ(z)·λ(−z). That
    adds ½·h·(λ(−z) − λ(z) − 2z)·r to the gradient for each row, whose leverage is h = w·λ(z)·λ(−z)·rᵀ·H⁻¹·r.

    The margin is positive only if every failure has z > 0 and every survival z < 0.
    """
    log_likelihood = g0 = g1 = g2 = h00 = h01 = h02 = h11 = h12 = h22 = 0.0
    margin = np.inf
    for i in range(len(rows)):
        u = rows[i, 0]
        v = rows[i, 1]
        y = rows[i, 2]
        w = rows[i, 3]
        z = c0 + c1 * u + c2 * v
        if y * (1 - y) == 0 and not firth:  # an outcome of 0 or 1 needs only one half of each formula
            sign = 2 * y - 1
            margin = min(margin, sign * z)
            if sign * z >= CERTAIN:
                continue
            term, ratio = log_cdf_and_ratio(sign * z)
            score = sign * ratio
            curvature = ratio * (sign * z + ratio)
        else:
            log_fails, ratio_fails = log_cdf_and_ratio(z)
            log_stands, ratio_stands = log_cdf_and_ratio(-z)
            term = y * log_fails + (1 - y) * log_stands
            score = y * ratio_fails - (1 - y) * ratio_stands
            margin = -1.0
            if firth:
                curvature = ratio_fails * ratio_stands
            else:
                curvature = y * ratio_fails * (z + ratio_fails) + (1 - y) * ratio_stands * (ratio_stands - z)
        log_likelihood += w * term
        score = w * score
        curvature = w * curvature
        g0 += score
        g1 += score * u
        g2 += score * v
        h00 += curvature
        h01 += curvature * u
        h02 += curvature * v
        h11 += curvature * u * u
        h12 += curvature * u * v
        h22 += curvature * v * v
    determinant, (i00, i01, i02, i11, i12, i22) = _inverse((h00, h01, h02, h11, h12, h22))

    objective = log_likelihood
    if firth:
        objective = log_likelihood + math.log(determinant) / 2 if determinant > 0 else -np.inf
        for i in range(len(rows)):
            u = rows[i, 0]
            v = rows[i, 1]
            z = c0 + c1 * u + c2 * v
            ratio_fails = log_cdf_and_ratio(z)[1]
            ratio_stands = log_cdf_and_ratio(-z)[1]
            information = rows[i, 3] * ratio_fails * ratio_stands
            leverage = information * (i00 + i11 * u * u + i22 * v * v + 2 * (i01 * u + i02 * v + i12 * u * v))
            score = leverage * (ratio_stands - ratio_fails - 2 * z) / 2
            g0 += score
            g1 += score * u
            g2 += score * v

    d0 = i00 * g0 + i01 * g1 + i02 * g2
    d1 = i01 * g0 + i11 * g1 + i12 * g2
    d2 = i02 * g0 + i12 * g1 + i22 * g2
    return objective, log_likelihood, d0, d1, d2, margin


@njit(error_model="numpy")
def _maximise(rows: np.ndarray, start: np.ndarray, firth: bool, tolerance: float, out: np.ndarray) -> int:
    """Newton's method from `start`. It writes the coefficients and log-likelihood to `out`, and returns the state."""
    c0 = start[0]
    c1 = start[1]
    c2 = start[2]
    objective, log_likelihood, d0, d1, d2, margin = _newton_step(rows, c0, c1, c2, firth)
    if not objective > -np.inf:  # start again from the flat curve
        c0 = c1 = c2 = 0.0
        objective, log_likelihood, d0, d1, d2, margin = _newton_step(rows, c0, c1, c2, firth)
    allowed_fall = 0.0 if firth else 1e-9
    for _ in range(500 if firth else 100):
        step_size = abs(d0) + abs(d1) + abs(d2)
        if not step_size < np.inf:
            return SINGULAR
        if margin > 0:  # this line parts the failures from the survivals: no maximum exists
            _put(out, c0 * STEP_SLOPE, c1 * STEP_SLOPE, c2 * STEP_SLOPE, 0.0)
            return SEPARATED
        if step_size < tolerance * (1 + abs(c1) + abs(c2)):
            _put(out, c0 + d0, c1 + d1, c2 + d2, log_likelihood)
            return FITTED

        # Halve the step until the objective no longer falls.
        share = 1.0
        trial = _newton_step(rows, c0 + d0, c1 + d1, c2 + d2, firth)
        while not trial[0] >= objective - allowed_fall and share > 1e-9:
            share /= 2
            trial = _newton_step(rows, c0 + share * d0, c1 + share * d1, c2 + share * d2, firth)
        c0 += share * d0
        c1 += share * d1
        c2 += share * d2
        rise = trial[0] - objective
        objective, log_likelihood, d0, d1, d2, margin = trial
        _put(out, c0, c1, c2, log_likelihood)
        if firth and rise < 1e-13:
            return FITTED
    # Firth's objective always has a maximum. A likelihood that is still rising has none.
    return FITTED if firth else SEPARATED


@cached_njit(nogil=True, error_model="numpy")
def probit(
    x: np.ndarray,
    y: np.ndarray,
    record: np.ndarray,
    counts: np.ndarray,
    start: np.ndarray,
    firth: bool,
    tolerance: float,
) -> np.ndarray:
    """The probit of the outcomes `y` for each weighting. Rows with y = NaN are skipped.

    Each row of the result has c₀, c₁, c₂, the log-likelihood, that of a constant probability, and the state.
    """
    out = np.full((len(counts), 6), np.nan)
    rows = np.empty((y.size, 4))
    for fit in range(len(counts)):
        # Gather the rows that this weighting holds. One without weight is overwritten by the next, to save a branch.
        size = 0
        total = 0.0
        failures = 0.0
        for i in range(y.size):
            count = float(counts[fit, np.uint64(record[i])])
            w = count if y[i] >= 0 else 0.0
            rows[size, 0] = x[i, 0]
            rows[size, 1] = x[i, 1]
            rows[size, 2] = y[i]
            rows[size, 3] = w
            size += w > 0
            total += w
            failures += w * y[i] if w > 0 else 0.0

        if not 0 < failures < total:
            out[fit, STATE] = NO_FAILURES if failures == 0 else NO_SURVIVORS
            continue
        fraction = failures / total
        out[fit, NULL_LOG_LIKELIHOOD] = failures * math.log(fraction) + (total - failures) * math.log1p(-fraction)
        if not firth and _separates(rows[:size], out[fit]):
            out[fit, STATE] = SEPARATED
            continue

        # Without a first guess most steps only get near, which a few of many rows do as well.
        guess = start
        has_guess = start[0] != 0 or start[1] != 0 or start[2] != 0
        if size > _MANY_ROWS and not firth and not has_guess:
            rough_state = _maximise(rows[:size:_THINNING].copy(), start, firth, 0.05, out[fit])
            if rough_state == FITTED:
                guess = out[fit, :3].copy()
        out[fit, STATE] = _maximise(rows[:size], guess, firth, tolerance, out[fit])
    return out


@njit(error_model="numpy")
def _separates(rows: np.ndarray, out: np.ndarray) -> bool:
    """Whether one predictor alone parts failures from survivals, ties at the boundary included.

    If so, `out` gets the step function midway between the two.
    """
    for column in range(2):
        lowest_failure = lowest_survival = np.inf
        highest_failure = highest_survival = -np.inf
        for i in range(len(rows)):
            value = rows[i, column]
            # A row that fails by a fraction is both.
            fails = rows[i, 2] > 0
            stands = rows[i, 2] < 1
            lowest_failure = min(lowest_failure, value if fails else np.inf)
            highest_failure = max(highest_failure, value if fails else -np.inf)
            lowest_survival = min(lowest_survival, value if stands else np.inf)
            highest_survival = max(highest_survival, value if stands else -np.inf)
        spread = max(highest_failure, highest_survival) - min(lowest_failure, lowest_survival)
        if spread < SAME_LEVEL:
            continue
        rising = (1.0, highest_survival, lowest_failure)
        falling = (-1.0, highest_failure, lowest_survival)
        for sign, below, above in (rising, falling):
            if below <= above + SAME_LEVEL:
                _put(out, -sign * STEP_SLOPE * (below + above) / 2, 0.0, 0.0, 0.0)
                out[1 + column] = sign * STEP_SLOPE
                return True
    return False

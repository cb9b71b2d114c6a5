"""Spring laws across lanes.

Each spring owns `ROWS` rows of a table: the state that all laws share, its parameters, and its memory. A trial
always starts from the committed state, so that the iterations of a step leave no trace.
"""

import numpy as np
from numba import njit

from fragilis.runtime.lanes import WIDTH, Lanes, Rows, any_lane, larger, smaller, where
from fragilis.structures.laws import Material

CODES = {"Steel01": 0, "BoucWen": 1, "Hysteretic": 2}

DEFORMATION, FORCE, TANGENT, LAST_DEFORMATION, LAST_FORCE, INITIAL, FACTORED = range(7)
_OWN = 7
# Bilinear.
_POST_YIELD, _REACH = _OWN, _OWN + 1
# Bouc-Wen.
_LINEAR, _HYSTERETIC, _BETA, _GAMMA, _W, _LAST_W = range(_OWN, _OWN + 6)
# Hysteretic: shared rows, then a block for the positive side and one for the negative, in magnitudes.
_PINCH_X, _PINCH_Y, _DUCTILITY, _ENERGY, _DEGRADATION, _WORK, _HEADING, _LAST_HEADING = range(_OWN, _OWN + 8)
_D1, _D2, _D3, _F1, _F2, _F3, _K1, _K2, _K3, _K4, _STEEPEST, _UNLOADING, _PEAK, _LAST_PEAK, _ZERO, _LAST_ZERO = range(
    16
)
_POSITIVE, _NEGATIVE = _OWN + 8, _OWN + 24
ROWS = _OWN + 40
_LEVEL = 1e-9  # of the stiffness: the tangent where the force is constant, so that matrices stay regular


def spring_column(material: Material) -> np.ndarray:
    """One lane of a spring at rest."""
    column, values = np.zeros(ROWS), np.array(material.arguments, dtype=float)
    column[[TANGENT, INITIAL, FACTORED]] = material.stiffness
    if material.name == "Steel01":
        strength, stiffness, hardening = values
        column[[_POST_YIELD, _REACH]] = hardening * stiffness, (1 - hardening) * strength
    elif material.name == "BoucWen":
        hardening, stiffness, _, gamma, beta = values[:5]
        column[[_LINEAR, _HYSTERETIC, _BETA, _GAMMA]] = hardening * stiffness, (1 - hardening) * stiffness, beta, gamma
    else:
        area = 0.0
        for side, points in ((_POSITIVE, values[:6]), (_NEGATIVE, -values[6:12])):
            forces, deformations = np.append(0, points[::2]), np.append(0, points[1::2])
            slopes = np.diff(forces) / np.diff(deformations)
            area += np.diff(deformations) @ (forces[1:] + forces[:-1]) / 2
            steepest, beyond = slopes.max(), max(slopes[2], 0)
            column[side : side + _PEAK] = *deformations[1:], *forces[1:], *slopes, beyond, steepest, steepest
        column[_PINCH_X:_WORK] = values[12:]
        column[_ENERGY] /= area
    return column


@njit(inline="always")
def bilinear(s: Rows, x: Lanes) -> tuple[Lanes, Lanes]:
    elastic = s[LAST_FORCE] + s[INITIAL] * (x - s[LAST_DEFORMATION])
    centre = s[_POST_YIELD] * x
    force = larger(smaller(elastic, centre + s[_REACH]), centre - s[_REACH])
    return force, where(force == elastic, s[INITIAL], s[_POST_YIELD])


@njit(inline="always")
def bouc_wen(s: Rows, x: Lanes) -> tuple[Lanes, Lanes]:
    """Backward Euler on w, which has a closed form because the law is linear in |w|."""
    change = x - s[LAST_DEFORMATION]
    free = s[_LAST_W] + change
    rate = where(change < 0, -s[_BETA], s[_BETA]) + where(free < 0, -s[_GAMMA], s[_GAMMA])
    inverse = 1.0 / (1.0 + rate * change)
    w = free * inverse
    s[_W] = w
    return s[_LINEAR] * x + s[_HYSTERETIC] * w, s[_LINEAR] + s[_HYSTERETIC] * (1.0 - rate * w) * inverse


@njit(inline="always")
def _backbone(side: Rows, x: Lanes) -> tuple[Lanes, Lanes]:
    first, second, third = x <= side[_D1], x <= side[_D2], x <= side[_D3]
    slope = where(first, side[_K1], where(second, side[_K2], where(third, side[_K3], side[_K4])))
    start = where(first, 0.0, where(second, side[_D1], where(third, side[_D2], side[_D3])))
    force = where(first, 0.0, where(second, side[_F1], where(third, side[_F2], side[_F3]))) + slope * (x - start)
    return force, where(slope == 0.0, _LEVEL * side[_K1], slope)


@njit
def _toward(s: Rows, ahead: Rows, behind: Rows, sign: float) -> None:
    """The trial of the lanes that move toward the side `ahead`, mirrored so that this side is positive."""
    x, last_x, last_force = sign * s[DEFORMATION], sign * s[LAST_DEFORMATION], sign * s[LAST_FORCE]
    moving, peak, zero = x > last_x, ahead[_LAST_PEAK], ahead[_LAST_ZERO]
    outside = x >= peak
    turning = (sign * s[_LAST_HEADING] < 0) & (last_force <= 0)
    if any_lane(turning & moving):
        given_back = last_force / behind[_UNLOADING]
        zero = where(turning, last_x - given_back, zero)
        ductility = behind[_LAST_PEAK] / behind[_D1]
        damage = s[_DUCTILITY] * (ductility - 1.0) + s[_ENERGY] * (s[_WORK] - 0.5 * last_force * given_back)
        peak = where(turning & (ductility > 1.0), peak * (1.0 + damage), peak)
    peak = where(outside, x, smaller(larger(peak, ahead[_D1]), 1e16))
    target, backbone_slope = _backbone(ahead, peak)
    pinch_force = s[_PINCH_Y] * target
    pinch = zero + s[_PINCH_X] * (peak - (target - pinch_force) / ahead[_UNLOADING] - zero)
    early = x < pinch
    slope = where(early, pinch_force, target - pinch_force) / where(early, pinch - zero, peak - pinch)
    aimed = where(early, (x - zero) * slope, pinch_force + (x - pinch) * slope)
    unloading = x < zero
    stiffness = where(unloading, behind[_UNLOADING], ahead[_UNLOADING])
    elastic, ceiling = last_force + stiffness * (x - last_x), where(unloading, 0.0, aimed)
    tangent = where(elastic < ceiling, stiffness, where(unloading, 0.0, slope))
    tangent = where(outside, backbone_slope, where(tangent == 0.0, _LEVEL * ahead[_K1], tangent))
    s[FORCE] = where(moving, sign * where(outside, target, smaller(elastic, ceiling)), s[FORCE])
    s[TANGENT] = where(moving, tangent, s[TANGENT])
    s[_HEADING] = where(moving, sign, s[_HEADING])
    ahead[_PEAK] = where(moving, peak, ahead[_LAST_PEAK])
    ahead[_ZERO] = where(moving & ~outside, zero, ahead[_LAST_ZERO])


@njit(inline="always")
def try_deformation(code: int, s: Rows, x: Lanes, unsettled: Lanes) -> None:
    """Set the force and the tangent at `x`. Lanes that have converged keep their tangent."""
    tangent = s[TANGENT]
    s[DEFORMATION] = x
    if code == 0:
        s[FORCE], s[TANGENT] = bilinear(s, x)
    elif code == 1:
        s[FORCE], s[TANGENT] = bouc_wen(s, x)
    else:
        s[FORCE], s[_HEADING] = s[LAST_FORCE], s[_LAST_HEADING]
        _toward(s, s + _POSITIVE, s + _NEGATIVE, 1.0)
        _toward(s, s + _NEGATIVE, s + _POSITIVE, -1.0)
    s[TANGENT] = where(unsettled, s[TANGENT], tangent)


@njit(inline="always")
def commit(code: int, s: Rows, table: np.ndarray, first_row: int) -> None:
    """`table[first_row:]` is `s` again, for the one function that has no vector form."""
    if code == 1:
        s[_LAST_W] = s[_W]
    elif code == 2:
        s[_WORK] += 0.5 * (s[FORCE] + s[LAST_FORCE]) * (s[DEFORMATION] - s[LAST_DEFORMATION])
        s[_LAST_HEADING] = s[_HEADING]
        for start in (_POSITIVE, _NEGATIVE):
            side = s + start
            if any_lane((side[_PEAK] != side[_LAST_PEAK]) & (side[_PEAK] > side[_D1]) & (s[_DEGRADATION] > 0)):
                at = first_row + start
                for lane in range(WIDTH):
                    if table[at + _PEAK, lane] != table[at + _LAST_PEAK, lane]:
                        ductility = max(table[at + _PEAK, lane] / table[at + _D1, lane], 1.0)
                        softening = ductility ** -table[first_row + _DEGRADATION, lane]
                        table[at + _UNLOADING, lane] = table[at + _STEEPEST, lane] * softening
            side[_LAST_PEAK], side[_LAST_ZERO] = side[_PEAK], side[_ZERO]
    s[LAST_DEFORMATION], s[LAST_FORCE] = s[DEFORMATION], s[FORCE]

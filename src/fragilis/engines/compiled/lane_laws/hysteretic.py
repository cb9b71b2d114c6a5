"""A peak-oriented spring with a backbone of three points to each side, with pinching and damage.

Seen from the side toward which it moves, the spring

1. unloads from the other side, with that side's unloading stiffness, to zero force at the deformation x₀;
2. reloads toward the backbone's point (x_peak, f_peak) at the furthest deformation so far, by way of the pinch point

       f_pinch = p_force·f_peak,    x_pinch = x₀ + p_deformation·(x_peak − (f_peak − f_pinch)/k_unloading − x₀);

3. follows the backbone past x_peak.

A side's ductility μ is its x_peak over its first point's deformation. Once the other side has yielded, each reversal
moves x_peak out by the factor 1 + damage, with that other side's μ:

    damage = d_ductility·(μ − 1) + d_energy·(energy dissipated)/(area under both backbones).

A side's unloading stiffness is the steepest slope of its backbone times μ^(−degradation).
"""

from collections.abc import Sequence

import numpy as np

from fragilis.engines.compiled.lane_laws.base import (
    DEFORMATION,
    FORCE,
    LAST_DEFORMATION,
    LAST_FORCE,
    LAW_ROWS,
    TANGENT,
    CompiledLaw,
    define_law,
    law_kernel,
)
from fragilis.runtime.lanes import WIDTH, Lanes, Rows, any_lane, by_lane, larger, smaller, where

# The rows of one side, counted from its first. The negative side is kept mirrored, so both hold positive numbers.
D1, D2, D3 = range(3)  # the deformations of the backbone's points
F1, F2, F3 = range(3, 6)  # their forces
K1, K2, K3, K4 = range(6, 10)  # the slope up to each point, and past the last
STEEPEST = 10
UNLOADING_STIFFNESS = 11
PEAK = 12  # x_peak
LAST_PEAK = 13
ZERO = 14  # x₀
LAST_ZERO = 15
SIDE_ROWS = 16

# The rows of the spring.
PINCH_DEFORMATION = LAW_ROWS
PINCH_FORCE = LAW_ROWS + 1
DUCTILITY_DAMAGE = LAW_ROWS + 2
ENERGY_DAMAGE = LAW_ROWS + 3  # already divided by the area under the backbones
DEGRADATION = LAW_ROWS + 4
WORK = LAW_ROWS + 5  # all that was done on the spring
HEADING = LAW_ROWS + 6  # +1 or −1, as it moves
LAST_HEADING = LAW_ROWS + 7
POSITIVE_SIDE = LAW_ROWS + 8
NEGATIVE_SIDE = POSITIVE_SIDE + SIDE_ROWS
ROW_COUNT = NEGATIVE_SIDE + SIDE_ROWS

LEVEL_SLOPE = 1e-9
"""Of the initial stiffness: the tangent where the force is constant, so that matrices stay regular."""
FURTHEST_PEAK = 1e16
"""Damage multiplies x_peak at every reversal. This keeps it finite."""


def at_rest(arguments: Sequence[float]) -> np.ndarray:
    values = np.array(arguments, dtype=float)
    spring = np.zeros(ROW_COUNT)
    positive_area = _set_backbone(spring[POSITIVE_SIDE:], values[:6])
    negative_area = _set_backbone(spring[NEGATIVE_SIDE:], -values[6:12])
    spring[[PINCH_DEFORMATION, PINCH_FORCE, DUCTILITY_DAMAGE, ENERGY_DAMAGE, DEGRADATION]] = values[12:]
    spring[ENERGY_DAMAGE] /= positive_area + negative_area
    return spring


def _set_backbone(side: np.ndarray, points: np.ndarray) -> float:
    """Fill in a side's rows from its three pairs of force and deformation. Returns the area under them."""
    forces = np.append(0, points[::2])
    deformations = np.append(0, points[1::2])
    slopes = np.diff(forces) / np.diff(deformations)
    side[[D1, D2, D3]] = deformations[1:]
    side[[F1, F2, F3]] = forces[1:]
    side[[K1, K2, K3]] = slopes
    side[K4] = max(slopes[2], 0)  # a backbone that falls stays level past its last point
    side[[STEEPEST, UNLOADING_STIFFNESS]] = slopes.max()
    return float(np.diff(deformations) @ (forces[1:] + forces[:-1]) / 2)


@law_kernel
def _backbone(side: Rows, x: Lanes) -> tuple[Lanes, Lanes]:
    """The force and the slope of a side's backbone at x."""
    first = x <= side[D1]
    second = x <= side[D2]
    third = x <= side[D3]
    slope = where(first, side[K1], where(second, side[K2], where(third, side[K3], side[K4])))
    start = where(first, 0.0, where(second, side[D1], where(third, side[D2], side[D3])))
    start_force = where(first, 0.0, where(second, side[F1], where(third, side[F2], side[F3])))
    force = start_force + slope * (x - start)
    return force, where(slope == 0.0, LEVEL_SLOPE * side[K1], slope)


@law_kernel
def _move_toward(spring: Rows, ahead: Rows, behind: Rows, sign: float) -> None:
    """The trial of the lanes that move toward the side `ahead`. `sign` mirrors them, so that this side is positive."""
    x = sign * spring[DEFORMATION]
    last_x = sign * spring[LAST_DEFORMATION]
    last_force = sign * spring[LAST_FORCE]
    moving = x > last_x
    peak = ahead[LAST_PEAK]
    zero = ahead[LAST_ZERO]
    on_backbone = x >= peak

    # A reversal on the other side sets x₀, and does its damage.
    reversing = (sign * spring[LAST_HEADING] < 0) & (last_force <= 0)
    if any_lane(reversing & moving):
        recovered = last_force / behind[UNLOADING_STIFFNESS]
        zero = where(reversing, last_x - recovered, zero)
        ductility = behind[LAST_PEAK] / behind[D1]
        dissipated = spring[WORK] - 0.5 * last_force * recovered
        damage = spring[DUCTILITY_DAMAGE] * (ductility - 1.0) + spring[ENERGY_DAMAGE] * dissipated
        peak = where(reversing & (ductility > 1.0), peak * (1.0 + damage), peak)

    # The reloading path: from x₀ to the pinch point, and on to the peak, which is at least the first point.
    peak = where(on_backbone, x, smaller(larger(peak, ahead[D1]), FURTHEST_PEAK))
    peak_force, backbone_slope = _backbone(ahead, peak)
    pinch_force = spring[PINCH_FORCE] * peak_force
    unloaded_to_pinch_force = peak - (peak_force - pinch_force) / ahead[UNLOADING_STIFFNESS]
    pinch = zero + spring[PINCH_DEFORMATION] * (unloaded_to_pinch_force - zero)
    before_pinch = x < pinch
    rise = where(before_pinch, pinch_force, peak_force - pinch_force)
    slope = rise / where(before_pinch, pinch - zero, peak - pinch)
    reloading_force = where(before_pinch, (x - zero) * slope, pinch_force + (x - pinch) * slope)

    # The spring is elastic until it meets that path, or zero force while it is still short of x₀.
    unloading = x < zero
    stiffness = where(unloading, behind[UNLOADING_STIFFNESS], ahead[UNLOADING_STIFFNESS])
    elastic = last_force + stiffness * (x - last_x)
    ceiling = where(unloading, 0.0, reloading_force)
    force = where(on_backbone, peak_force, smaller(elastic, ceiling))
    tangent = where(elastic < ceiling, stiffness, where(unloading, 0.0, slope))
    tangent = where(tangent == 0.0, LEVEL_SLOPE * ahead[K1], tangent)
    tangent = where(on_backbone, backbone_slope, tangent)

    spring[FORCE] = where(moving, sign * force, spring[FORCE])
    spring[TANGENT] = where(moving, tangent, spring[TANGENT])
    spring[HEADING] = where(moving, sign, spring[HEADING])
    ahead[PEAK] = where(moving, peak, ahead[LAST_PEAK])
    ahead[ZERO] = where(moving & ~on_backbone, zero, ahead[LAST_ZERO])


@law_kernel
def trial(spring: Rows) -> None:
    # These two stand in a lane that moves neither way.
    spring[FORCE] = spring[LAST_FORCE]
    spring[HEADING] = spring[LAST_HEADING]
    _move_toward(spring, spring + POSITIVE_SIDE, spring + NEGATIVE_SIDE, 1.0)
    _move_toward(spring, spring + NEGATIVE_SIDE, spring + POSITIVE_SIDE, -1.0)


@law_kernel
def commit(spring: Rows) -> None:
    spring[WORK] += 0.5 * (spring[FORCE] + spring[LAST_FORCE]) * (spring[DEFORMATION] - spring[LAST_DEFORMATION])
    spring[LAST_HEADING] = spring[HEADING]
    for first_row in (POSITIVE_SIDE, NEGATIVE_SIDE):
        side = spring + first_row
        if any_lane((side[PEAK] != side[LAST_PEAK]) & (side[PEAK] > side[D1]) & (spring[DEGRADATION] > 0)):
            # A power has no vector form, so the lanes with a new peak are taken one by one.
            for lane in range(WIDTH):
                peak = by_lane(side + PEAK)[lane]
                if peak != by_lane(side + LAST_PEAK)[lane]:
                    ductility = max(peak / by_lane(side + D1)[lane], 1.0)
                    softening = ductility ** -by_lane(spring + DEGRADATION)[lane]
                    by_lane(side + UNLOADING_STIFFNESS)[lane] = by_lane(side + STEEPEST)[lane] * softening
        side[LAST_PEAK] = side[PEAK]
        side[LAST_ZERO] = side[ZERO]


define_law(CompiledLaw("Hysteretic", at_rest, trial, commit))

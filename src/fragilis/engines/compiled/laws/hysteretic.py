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
from typing import Any

import numpy as np

from fragilis.engines.compiled.laws.arguments import backbone_points, numbers
from fragilis.engines.compiled.laws.base import (
    BOTH_WAYS,
    DEFORMATION,
    DOWN,
    FORCE,
    INITIAL_STIFFNESS,
    LAW_ENTRIES,
    UNMATCHED,
    UP,
    NotMatched,
    define_law,
    law_kernel,
    set_branch,
)
from fragilis.engines.compiled.laws.sides import on_polyline, set_mirrored

# The entries of one side, counted from its first. The negative side is kept mirrored, so both hold positive numbers.
POINTS = 5  # of the backbone: the origin, the three that are given, and one that gives the slope past those
DEFORMATIONS = 0
FORCES = POINTS
YIELD_DEFORMATION = DEFORMATIONS + 1
SECOND_DEFORMATION = DEFORMATIONS + 2
STEEPEST = 2 * POINTS
UNLOADING_STIFFNESS = STEEPEST + 1
PEAK = STEEPEST + 2  # x_peak
ZERO = STEEPEST + 3  # x₀
EXHAUSTED_AT = STEEPEST + 4  # the deformation at which the backbone has fallen to zero force
SIDE_ENTRIES = STEEPEST + 5

# The entries of the spring.
PINCH_DEFORMATION = LAW_ENTRIES
PINCH_FORCE = LAW_ENTRIES + 1
DUCTILITY_DAMAGE = LAW_ENTRIES + 2
ENERGY_DAMAGE = LAW_ENTRIES + 3  # already divided by the area under the backbones
DEGRADATION = LAW_ENTRIES + 4
STARTS_LINEAR = LAW_ENTRIES + 5  # 1 if it keeps to one straight line until it first yields
WORK = LAW_ENTRIES + 6  # all that was done on the spring
HEADING = LAW_ENTRIES + 7  # of the last step
POSITIVE_SIDE = LAW_ENTRIES + 8
NEGATIVE_SIDE = POSITIVE_SIDE + SIDE_ENTRIES
ENTRY_COUNT = NEGATIVE_SIDE + SIDE_ENTRIES

FURTHEST_PEAK = 1e16
"""Damage multiplies x_peak at every reversal. This keeps it finite."""


def at_rest(arguments: Sequence[Any]) -> np.ndarray:
    """From two or three points to each side, and OpenSees' pinchX, pinchY, damage1, damage2 and optionally beta."""
    values = numbers(arguments, counts=(12, 13, 16, 17))
    per_side = 6 if len(values) >= 16 else 4
    rules = values[2 * per_side :]
    if min(rules) < 0 or max(rules[:2]) > 1:
        raise NotMatched("pinching outside 0 to 1, or negative damage")
    spring = np.zeros(ENTRY_COUNT)
    spring[PINCH_DEFORMATION : PINCH_DEFORMATION + len(rules)] = rules
    positive = spring[POSITIVE_SIDE:]
    negative = spring[NEGATIVE_SIDE:]
    area = _set_backbone(positive, *backbone_points(values[:per_side], UP))
    area += _set_backbone(negative, *backbone_points(values[per_side : 2 * per_side], DOWN))
    spring[ENERGY_DAMAGE] /= area
    stiffness = values[0] / values[1]
    spring[INITIAL_STIFFNESS] = stiffness
    slopes = [values[per_side] / values[per_side + 1], positive[STEEPEST], negative[STEEPEST]]
    spring[STARTS_LINEAR] = np.allclose(slopes, stiffness, rtol=1e-12, atol=0)
    return spring


def _set_backbone(side: np.ndarray, deformations: np.ndarray, forces: np.ndarray) -> float:
    """Fill in a side's entries from its points. Returns the area under them."""
    if len(forces) == 3:
        deformations = np.insert(deformations, 2, deformations[1:].mean())
        forces = np.insert(forces, 2, forces[1:].mean())
    slopes = np.diff(forces) / np.diff(deformations)
    final_slope = max(slopes[-1], 0)  # a backbone that falls stays level past its last point
    side[DEFORMATIONS:FORCES] = np.append(deformations, 2 * deformations[-1])
    side[FORCES:STEEPEST] = np.append(forces, forces[-1] + final_slope * deformations[-1])
    side[[STEEPEST, UNLOADING_STIFFNESS]] = slopes.max()
    side[EXHAUSTED_AT] = np.inf
    if forces[3] == 0:
        # OpenSees overlooks this point where rounding leaves a trace of force at it, as on one backbone in fifteen.
        root = deformations[2] - forces[2] / slopes[2]
        if root > deformations[3] or forces[2] + slopes[2] * (root - deformations[2]) <= 0:
            side[EXHAUSTED_AT] = root
    return float(np.diff(deformations) @ (forces[1:] + forces[:-1]) / 2)


@law_kernel
def _backbone(side: np.ndarray, x: float) -> tuple[float, float, float]:
    """The force of a side's backbone at x, its slope, and where that slope ends."""
    return on_polyline(side[DEFORMATIONS:FORCES], side[FORCES:STEEPEST], x)


@law_kernel
def _reverse(spring: np.ndarray, ahead: np.ndarray, behind: np.ndarray, x: float, force: float) -> None:
    """A reversal at (x, force) on the other side sets x₀, and does its damage."""
    recovered = force / behind[UNLOADING_STIFFNESS]
    ahead[ZERO] = x - recovered
    ductility = behind[PEAK] / behind[YIELD_DEFORMATION]
    if ductility > 1:
        dissipated = spring[WORK] - 0.5 * force * recovered
        damage = spring[DUCTILITY_DAMAGE] * (ductility - 1) + spring[ENERGY_DAMAGE] * dissipated
        ahead[PEAK] *= 1 + damage


@law_kernel
def _reloading_path(spring: np.ndarray, ahead: np.ndarray, behind: np.ndarray, x: float) -> tuple[float, float, float]:
    """The force at x on the way from x₀ through the pinch point to the peak, its slope, and where that ends."""
    zero = ahead[ZERO]
    if behind[PEAK] > behind[SECOND_DEFORMATION]:
        # If the other side is on a branch that falls to zero force, reloading waits for the end of that branch.
        zero = max(zero, -behind[EXHAUSTED_AT])
    peak = ahead[PEAK]
    peak_force = _backbone(ahead, peak)[0]
    pinch_force = spring[PINCH_FORCE] * peak_force
    unloaded_to_pinch_force = peak - (peak_force - pinch_force) / ahead[UNLOADING_STIFFNESS]
    pinch = zero + spring[PINCH_DEFORMATION] * (unloaded_to_pinch_force - zero)
    if x >= pinch:
        slope = (peak_force - pinch_force) / (peak - pinch)
        return pinch_force + (x - pinch) * slope, slope, peak
    if x < zero:
        return 0.0, 0.0, min(zero, pinch)
    slope = pinch_force / (pinch - zero)
    return (x - zero) * slope, slope, min(pinch, peak)


@law_kernel
def _inside_peaks(
    spring: np.ndarray, ahead: np.ndarray, behind: np.ndarray, x: float, last_x: float, last_force: float
) -> tuple[float, float, float]:
    """The force at an x short of the peak ahead, its slope, and where that slope ends."""
    # The spring is elastic until it meets a ceiling: zero force while it is short of x₀, and then the reloading path.
    if x < ahead[ZERO]:
        stiffness = behind[UNLOADING_STIFFNESS]
        ceiling = 0.0
        slope = 0.0
        end = min(ahead[ZERO], ahead[PEAK])
    else:
        stiffness = ahead[UNLOADING_STIFFNESS]
        ceiling, slope, end = _reloading_path(spring, ahead, behind, x)
    elastic = last_force + stiffness * (x - last_x)
    if elastic < ceiling:
        if slope < stiffness:
            end = min(end, x + (ceiling - elastic) / (stiffness - slope))
        return elastic, stiffness, end
    if slope > stiffness:
        end = x  # the path is too steep for the spring to stay on it
    return ceiling, slope, end


def move(spring: np.ndarray, deformation: float) -> None:
    positive = spring[POSITIVE_SIDE:NEGATIVE_SIDE]
    negative = spring[NEGATIVE_SIDE:]
    change = deformation - spring[DEFORMATION]
    heading = np.sign(change)
    ahead = positive if heading == UP else negative
    behind = negative if heading == UP else positive
    x = heading * deformation
    last_x = heading * spring[DEFORMATION]
    last_force = heading * spring[FORCE]

    if x < ahead[PEAK]:
        if spring[HEADING] == -heading and last_force <= 0:
            _reverse(spring, ahead, behind, last_x, last_force)
        ahead[PEAK] = min(max(ahead[PEAK], ahead[YIELD_DEFORMATION]), FURTHEST_PEAK)
        if ahead[PEAK] < x:
            spring[UNMATCHED] = 1.0  # a negative energy has drawn the peak in, past the spring itself
        force, slope, end = _inside_peaks(spring, ahead, behind, x, last_x, last_force)
    else:
        ahead[PEAK] = x
        force, slope, end = _backbone(ahead, x)
    if spring[DEGRADATION] > 0:
        ductility = max(ahead[PEAK] / ahead[YIELD_DEFORMATION], 1.0)
        unloading_stiffness = ahead[STEEPEST] * ductility ** -spring[DEGRADATION]
        if x < ahead[PEAK] and unloading_stiffness != ahead[UNLOADING_STIFFNESS]:
            end = x  # damage has moved the peak, and the path changes with the stiffness after this step
        ahead[UNLOADING_STIFFNESS] = unloading_stiffness
    spring[WORK] += 0.5 * (force + last_force) * abs(change)
    spring[HEADING] = heading
    set_mirrored(spring, heading, force, slope, end)

    has_yielded = positive[PEAK] != positive[YIELD_DEFORMATION] or negative[PEAK] != negative[YIELD_DEFORMATION]
    if spring[STARTS_LINEAR] and not has_yielded:
        set_branch(spring, -negative[PEAK], positive[PEAK], BOTH_WAYS)


define_law("Hysteretic", at_rest, move)

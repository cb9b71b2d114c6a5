"""The pinched, degrading spring of Lowes, Mitra and Altoontash (2003), with a backbone of four points to each side.

At a reversal the spring takes a pinched path (`pinching4_path.py`) to the backbone ahead, at the furthest deformation
so far. Three damage indices δ lower the unloading stiffness by 1 − δ, move that target out by 1 + δ, and lower the
backbone's forces by 1 − δ. Each is

    δ = g₁·(x_peak/x_ultimate)^g₃ + g₂·wear^g₄,    up to its limit.

The wear is the energy dissipated, as a share of the capacity, or else the number of cycles. The indices follow every
step, but x_peak grows, and the spring takes its damage, only at reversals.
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
    TANGENT,
    UNMATCHED,
    UP,
    NotMatched,
    define_law,
    law_kernel,
    set_branch,
)
from fragilis.engines.compiled.laws.pinching4_path import PATH_POINTS, RELOADING, START, TARGET, UNLOADED, lay_path
from fragilis.engines.compiled.laws.sides import on_polyline, set_mirrored

# The entries of one side, counted from its first. The negative side is kept mirrored, so both hold positive numbers.
POINTS = 6  # of the backbone: the end of the first, common slope; the four that are given; and one far beyond
DEFORMATIONS = 0
FORCES = POINTS
THIRD_DEFORMATION = DEFORMATIONS + 3
THIRD_FORCE = FORCES + 3
FOURTH_FORCE = FORCES + 4
RELOADING_DEFORMATION = 2 * POINTS  # OpenSees' rDisp, rForce and uForce
RELOADING_FORCE = RELOADING_DEFORMATION + 1
UNLOADING_FORCE = RELOADING_DEFORMATION + 2
ELASTIC_STIFFNESS = RELOADING_DEFORMATION + 3
UNLOADING_STIFFNESS = RELOADING_DEFORMATION + 4
STRENGTH = RELOADING_DEFORMATION + 5  # the share of the backbone's forces that is left
PEAK = RELOADING_DEFORMATION + 6  # x_peak
SIDE_ENTRIES = RELOADING_DEFORMATION + 7

# The entries of one damage index, counted from its first.
G1, G2, G3, G4, LIMIT, INDEX = range(6)
DAMAGE_ENTRIES = 6

# The entries of the spring.
COUNTS_CYCLES = LAW_ENTRIES  # 1 if the wear is by cycles, and 0 if by energy
ENERGY_CAPACITY = LAW_ENTRIES + 1
ULTIMATE = LAW_ENTRIES + 2  # x_ultimate, the furthest point of either side
WORK = LAW_ENTRIES + 3  # all that was done on the spring
CYCLES = LAW_ENTRIES + 4
HEADING = LAW_ENTRIES + 5  # of the last step; 0 until the spring has left its first slope
ON_PATH = LAW_ENTRIES + 6  # 1 between a reversal and its target, and 0 on the backbone
PATH_DEFORMATIONS = LAW_ENTRIES + 7
PATH_FORCES = PATH_DEFORMATIONS + PATH_POINTS
STIFFNESS_DAMAGE = PATH_FORCES + PATH_POINTS
TARGET_DAMAGE = STIFFNESS_DAMAGE + DAMAGE_ENTRIES
STRENGTH_DAMAGE = TARGET_DAMAGE + DAMAGE_ENTRIES
POSITIVE_SIDE = STRENGTH_DAMAGE + DAMAGE_ENTRIES
NEGATIVE_SIDE = POSITIVE_SIDE + SIDE_ENTRIES
ENTRY_COUNT = NEGATIVE_SIDE + SIDE_ENTRIES
DAMAGES = (STIFFNESS_DAMAGE, TARGET_DAMAGE, STRENGTH_DAMAGE)

FIRST_SLOPE_REACH = 1e-4
"""Of the larger first deformation: so far, both sides have the stiffness of the stiffer one."""
LEAST_STEP = 1e-12
"""OpenSees takes a shorter step for none, in any units, so that it is no reversal."""


def at_rest(arguments: Sequence[Any]) -> np.ndarray:
    """From OpenSees' arguments, with or without those of the negative side."""
    values = numbers(arguments[:-1], counts=(27, 38))
    if arguments[-1] not in ("energy", "Energy", "cycle", "Cycle"):
        raise NotMatched(f"the damage type {arguments[-1]}")
    if len(values) == 27:
        values = [*values[:8], *(-value for value in values[:8]), *values[8:11], *values[8:]]
    if min(values[22:]) < 0:
        raise NotMatched("a negative damage parameter")
    spring = np.zeros(ENTRY_COUNT)
    backbones = [backbone_points(values[:8], UP), backbone_points(values[8:16], DOWN)]
    stiffness = max(forces[1] / deformations[1] for deformations, forces in backbones)
    reach = FIRST_SLOPE_REACH * max(deformations[1] for deformations, _ in backbones)
    areas = [
        _set_side(spring[POSITIVE_SIDE:], *backbones[0], values[16:19], stiffness, reach),
        _set_side(spring[NEGATIVE_SIDE:], *backbones[1], values[19:22], stiffness, reach),
    ]
    spring[INITIAL_STIFFNESS] = stiffness
    spring[ULTIMATE] = max(deformations[-1] for deformations, _ in backbones)
    spring[ENERGY_CAPACITY] = values[37] * max(areas)
    spring[COUNTS_CYCLES] = arguments[-1].lower() == "cycle"
    for first, damage in zip(DAMAGES, (values[22:27], values[27:32], values[32:37]), strict=True):
        if damage[G2] > 0 and damage[G4] == 0 and not spring[COUNTS_CYCLES]:
            # `structures/constant_damage.py` tells why, and cures most such materials before they come here.
            raise NotMatched("damage by energy with the exponent 0, which rounding switches on and off in OpenSees")
        spring[first : first + INDEX] = damage
    return spring


def _set_side(
    side: np.ndarray,
    deformations: np.ndarray,
    forces: np.ndarray,
    pinching: list[float],
    stiffness: float,
    reach: float,
) -> float:
    """Fill in a side's entries. Returns the area under its backbone, which has this stiffness up to `reach`."""
    if reach >= deformations[1]:
        raise NotMatched("first points that differ ten thousandfold")
    reloading_deformation, reloading_force, unloading_force = pinching
    if reloading_force <= 0 or (unloading_force == 0 and reloading_deformation <= 0):
        raise NotMatched("an rForce that is not positive, or such an rDisp with a uForce of 0")
    # A backbone that rises goes on rising. Any other is all but level past its last point.
    far = 1e6 * deformations[4]
    last_slope = (forces[4] - forces[3]) / (deformations[4] - deformations[3])
    far_force = forces[4] + last_slope * (far - deformations[4]) if last_slope > 0 else 1.1 * forces[4]
    side[DEFORMATIONS:FORCES] = [reach, *deformations[1:], far]
    side[FORCES : FORCES + POINTS] = [stiffness * reach, *forces[1:], far_force]
    side[[RELOADING_DEFORMATION, RELOADING_FORCE, UNLOADING_FORCE]] = pinching
    side[[ELASTIC_STIFFNESS, UNLOADING_STIFFNESS]] = forces[1] / deformations[1]
    side[STRENGTH] = 1.0
    side[PEAK] = deformations[1]
    deformations = np.insert(deformations, 1, reach)
    forces = np.insert(forces, 1, stiffness * reach)
    return float(np.diff(deformations) @ (forces[1:] + forces[:-1]) / 2)


@law_kernel
def _backbone(side: np.ndarray, x: float) -> tuple[float, float, float]:
    """The force of a side's damaged backbone at x, its slope, and where that slope ends."""
    force, slope, end = on_polyline(side[DEFORMATIONS:FORCES], side[FORCES : FORCES + POINTS], x)
    return side[STRENGTH] * force, side[STRENGTH] * slope, end


@law_kernel
def _pinch(spring: np.ndarray, ahead: np.ndarray, behind: np.ndarray) -> None:
    """Lay the two middle points of the path, between its start and its target."""
    deformations = spring[PATH_DEFORMATIONS:PATH_FORCES]
    forces = spring[PATH_FORCES:STIFFNESS_DAMAGE]
    third_force = ahead[STRENGTH] * ahead[THIRD_FORCE]
    fourth_force = ahead[STRENGTH] * ahead[FOURTH_FORCE]
    is_past_third_point = ahead[PEAK] > ahead[THIRD_DEFORMATION]
    forces[UNLOADED] = ahead[UNLOADING_FORCE] * (fourth_force if is_past_third_point else third_force)
    deformations[RELOADING] = ahead[RELOADING_DEFORMATION] * deformations[TARGET]
    forces[RELOADING] = ahead[RELOADING_FORCE] * forces[TARGET]
    if ahead[RELOADING_FORCE] - ahead[UNLOADING_FORCE] <= 1e-8:
        # OpenSees then ignores rForce, and reloads from just above uForce, or above the backbone's last force.
        strength = forces[TARGET] if is_past_third_point else third_force
        forces[RELOADING] = max(ahead[UNLOADING_FORCE] * strength, fourth_force) * (1 + 1e-6)
    lay_path(deformations, forces, behind[UNLOADING_STIFFNESS], ahead[UNLOADING_STIFFNESS], spring[HEADING])


@law_kernel
def _reverse(spring: np.ndarray, ahead: np.ndarray, behind: np.ndarray) -> None:
    """Start a path from the spring's last point. The damage that bears on the way there counts at once."""
    heading = spring[HEADING]
    stretch = 1 + spring[TARGET_DAMAGE + INDEX]
    if not spring[ON_PATH]:
        behind[PEAK] = max(-heading * spring[DEFORMATION], stretch * behind[PEAK])
    behind[UNLOADING_STIFFNESS] = (1 - spring[STIFFNESS_DAMAGE + INDEX]) * behind[ELASTIC_STIFFNESS]
    ahead[STRENGTH] = 1 - spring[STRENGTH_DAMAGE + INDEX]
    spring[ON_PATH] = 1.0
    spring[PATH_DEFORMATIONS + START] = heading * spring[DEFORMATION]
    spring[PATH_FORCES + START] = heading * spring[FORCE]
    spring[PATH_DEFORMATIONS + TARGET] = stretch * ahead[PEAK]
    spring[PATH_FORCES + TARGET] = _backbone(ahead, stretch * ahead[PEAK])[0]
    _pinch(spring, ahead, behind)


@law_kernel
def _secant_share(side: np.ndarray) -> float:
    """The secant stiffness at a side's peak, over its elastic stiffness."""
    share: float = _backbone(side, side[PEAK])[0] / side[PEAK] / side[ELASTIC_STIFFNESS]
    return share


@law_kernel
def _add_damage(spring: np.ndarray, deformation: float, last_force: float) -> None:
    """Bring the work, the cycles and the three indices up to the end of this step."""
    positive = spring[POSITIVE_SIDE:NEGATIVE_SIDE]
    negative = spring[NEGATIVE_SIDE:]
    change = deformation - spring[DEFORMATION]
    peak = max(positive[PEAK], negative[PEAK])
    spring[WORK] += 0.5 * (spring[FORCE] + last_force) * change
    spring[CYCLES] += abs(change) / (4 * peak)
    if abs(deformation) >= spring[ULTIMATE]:
        return

    side = positive if deformation > 0 else negative
    dissipated = spring[WORK] - 0.5 * spring[FORCE] ** 2 / side[UNLOADING_STIFFNESS]
    wear = spring[CYCLES] if spring[COUNTS_CYCLES] else max(dissipated, 0.0) / spring[ENERGY_CAPACITY]
    for first in DAMAGES:
        damage = spring[first:]
        index = 0.0
        if damage[G1] > 0:
            index += damage[G1] * (peak / spring[ULTIMATE]) ** damage[G3]
        if damage[G2] > 0:
            index += damage[G2] * wear ** damage[G4]
        damage[INDEX] = min(index, damage[LIMIT]) if spring[WORK] < spring[ENERGY_CAPACITY] else damage[LIMIT]

    # Unloading stays at least as stiff as the secant to either peak.
    if spring[STIFFNESS_DAMAGE + INDEX] > 0:
        most_damage = max(1 - max(_secant_share(positive), _secant_share(negative)), 0.0)
        spring[STIFFNESS_DAMAGE + INDEX] = min(spring[STIFFNESS_DAMAGE + INDEX], most_damage)


@law_kernel
def _follow(spring: np.ndarray, ahead: np.ndarray, x: float) -> None:
    """Set the force at x, as seen along the heading: on the path up to its target, and then on the backbone."""
    heading = spring[HEADING]
    target = spring[PATH_DEFORMATIONS + TARGET]
    if x > target:
        spring[ON_PATH] = 0.0
    if spring[ON_PATH]:
        force, slope, end = on_polyline(spring[PATH_DEFORMATIONS:PATH_FORCES], spring[PATH_FORCES:STIFFNESS_DAMAGE], x)
        end = min(end, target)
        if slope == 0 or not np.isfinite(force):
            # On a part of the path that is exactly level, OpenSees gives forces that lie far off the path.
            spring[UNMATCHED] = 1.0
            force = 0.0
            slope = 0.0
    else:
        force, slope, end = _backbone(ahead, x)
    if x < spring[ULTIMATE]:
        end = min(end, spring[ULTIMATE])  # the damage indices stay as they were at the last step before this
    set_mirrored(spring, heading, force, slope, end)


def move(spring: np.ndarray, deformation: float) -> None:
    last_force = spring[FORCE]
    change = deformation - spring[DEFORMATION]
    reach = spring[POSITIVE_SIDE + DEFORMATIONS]
    if spring[HEADING] == 0 and abs(deformation) <= reach:
        spring[FORCE] = spring[INITIAL_STIFFNESS] * deformation
        _add_damage(spring, deformation, last_force)
        set_branch(spring, -reach, reach, UP if change > 0 else DOWN)
        return
    if abs(change) < LEAST_STEP:
        spring[FORCE] += spring[TANGENT] * change
        return

    heading = np.sign(change)
    ahead = spring[POSITIVE_SIDE:] if heading == UP else spring[NEGATIVE_SIDE:]
    behind = spring[NEGATIVE_SIDE:] if heading == UP else spring[POSITIVE_SIDE:]
    x = heading * deformation
    reverses = spring[HEADING] == -heading
    spring[HEADING] = heading
    if reverses and spring[ON_PATH] and x > (1 + spring[TARGET_DAMAGE + INDEX]) * ahead[PEAK]:
        # One step from a path to the backbone of the other side takes no damage.
        spring[ON_PATH] = 0.0
        reverses = False
    stiffness_left = 1 - spring[STIFFNESS_DAMAGE + INDEX]
    if reverses:
        _reverse(spring, ahead, behind)
    _follow(spring, ahead, x)
    _add_damage(spring, deformation, last_force)

    if reverses:
        # The rest of this reversal's damage counts from the next step on.
        behind[STRENGTH] = ahead[STRENGTH]
        if ahead[UNLOADING_STIFFNESS] != stiffness_left * ahead[ELASTIC_STIFFNESS]:
            ahead[UNLOADING_STIFFNESS] = stiffness_left * ahead[ELASTIC_STIFFNESS]
            _pinch(spring, ahead, behind)
            set_branch(spring, deformation, deformation, BOTH_WAYS)


define_law("Pinching4", at_rest, move)

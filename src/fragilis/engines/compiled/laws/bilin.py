"""The older bilinear hinge of Lignos and Krawinkler (2011), as OpenSees' `Bilin` behaves. See also `imk.py`.

Like `IMKBilin`, it is elastic between two bounds that deteriorate. It differs in these rules:

- An excursion ends with the step in which the force changes sign. Its energy may be negative, and so may β.
- A side counts as yielded only beyond its first yield deformation. Until both have, a change of sign ends an excursion
  only after a bound was met: once, or twice if that was the bound of a side that has not yielded.
- The cap lies on a falling line of the first slope. From the cap on, the slope shrinks as in `IMKBilin`.
- The unloading stiffness has twice the energy capacity. It deteriorates only if the first step of unloading ends beyond
  the point at which the spring came to the bound, and on the negative side only while both falling lines are steep.

In several states OpenSees' force jumps, as in cycles at the residual force. The law is not matched from the step that
leads into such a state.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fragilis.engines.compiled.laws.arguments import numbers
from fragilis.engines.compiled.laws.base import (
    BOTH_WAYS,
    DEFORMATION,
    FORCE,
    INITIAL_STIFFNESS,
    TANGENT,
    UNMATCHED,
    UP,
    NotMatched,
    define_law,
    law_kernel,
    set_branch,
)
from fragilis.engines.compiled.laws.imk import (
    BACKBONE_ENTRIES,
    CAP_DEFORMATION,
    CAP_FORCE,
    CAP_MODE,
    FALLING_AT_ZERO,
    HARDENING,
    RATE,
    RESIDUAL_FORCE,
    SHARED_ENTRIES,
    SOFTENING,
    STRENGTH_MODE,
    ULTIMATE_DEFORMATION,
    UNLOADING_MODE,
    UNLOADING_STIFFNESS,
    WORK,
    WORK_BEFORE_EXCURSION,
    YIELD_FORCE,
    on_backbone,
    on_hardening_line,
    place_cap,
    set_backbone,
    set_mirrored_branch,
    set_modes,
    yield_deformation,
)

# The further entries of a side.
FIRST_YIELD_FORCE = BACKBONE_ENTRIES
FIRST_SOFTENING = BACKBONE_ENTRIES + 1
HAS_YIELDED = BACKBONE_ENTRIES + 2
ARRIVAL = BACKBONE_ENTRIES + 3  # the deformation at which the spring counts as coming to the bound
SIDE_ENTRIES = BACKBONE_ENTRIES + 4

# The further entries of the spring.
ON_BOUND = SHARED_ENTRIES  # the sign of the side on whose bound the spring is, or 0
HAS_MET_BOUND = SHARED_ENTRIES + 1
EXCURSIONS_DUE = SHARED_ENTRIES + 2  # how many more changes of sign count, while a side has not yielded
APPROACH = SHARED_ENTRIES + 3
POSITIVE_SIDE = SHARED_ENTRIES + 4
NEGATIVE_SIDE = POSITIVE_SIDE + SIDE_ENTRIES
ENTRY_COUNT = NEGATIVE_SIDE + SIDE_ENTRIES

# What `APPROACH` can hold: how the first approach to the bound has gone in this excursion.
OVER = 0.0
JUST_BEGUN = 1.0
UNDER_WAY = 2.0
BROKEN_OFF = 3.0

STEEP = 1e-3
"""Of the initial stiffness: the least slope of a steep falling line."""


def at_rest(arguments: Sequence[Any]) -> np.ndarray:
    values = numbers(arguments, [23, 24])
    if any(values[23:]):
        raise NotMatched("an nFactor")
    if values[4] >= 0 or min(values[:4] + values[5:]) < 0:
        raise NotMatched("an argument of an unusual sign")
    stiffness = values[0]
    spring = np.zeros(ENTRY_COUNT)
    spring[[INITIAL_STIFFNESS, UNLOADING_STIFFNESS]] = stiffness
    _set_side(spring[POSITIVE_SIDE:], stiffness, [*values[1:5:2], *values[13:23:2]])
    _set_side(spring[NEGATIVE_SIDE:], stiffness, [*values[2:5:2], *values[14:23:2]])

    # The third Λ and the third c are those of reloading, which has no effect on bilinear loops.
    capacities = [values[5], values[6], 2 * values[8]]
    exponents = [values[9], values[10], values[12]]
    if any(capacities) and not capacities[0]:
        raise NotMatched("deterioration with a Lamda_S of 0")
    if exponents[2] != 1:
        raise NotMatched("a c_K other than 1")
    set_modes(spring, (STRENGTH_MODE, CAP_MODE, UNLOADING_MODE), capacities, exponents, strength=values[3])
    return spring


def _set_side(side: np.ndarray, stiffness: float, values: Sequence[float]) -> None:
    hardening_ratio, signed_strength, to_cap, cap_to_zero, residual_ratio, ultimate, rate = values
    strength = abs(signed_strength)
    if strength == 0 or hardening_ratio == 0:
        raise NotMatched("no strength or no hardening")
    cap_ratio = 1 + hardening_ratio * stiffness * to_cap / strength
    set_backbone(side, stiffness, [to_cap, cap_to_zero, ultimate, strength, cap_ratio, residual_ratio], rate)
    side[FIRST_YIELD_FORCE] = strength
    side[FIRST_SOFTENING] = side[SOFTENING]


@law_kernel
def _first_entry(sign: float) -> int:
    """Where the side of this sign starts."""
    return POSITIVE_SIDE if sign > 0 else NEGATIVE_SIDE


@law_kernel
def _deterioration(spring: np.ndarray, mode: int, dissipated: float) -> float:
    """β of one mode, when this much energy has been dissipated in all."""
    if spring[mode] == 0:
        return 0.0
    loss = ((dissipated - spring[WORK_BEFORE_EXCURSION]) / (spring[mode] - dissipated)) ** spring[mode + 1]
    if not (loss < 1 and dissipated < spring[mode]):
        spring[UNMATCHED] = 1.0
        return 0.0
    return loss


@law_kernel
def _meets_lines(spring: np.ndarray, side: np.ndarray, x: float, force: float, falling_at_zero: float) -> float:
    """Where the elastic line through (x, force) meets a side's hardening line or this falling line, mirrored."""
    stiffness = spring[UNLOADING_STIFFNESS]
    to_hardening = (on_hardening_line(side, x) - force) / (stiffness - side[HARDENING])
    to_falling = (falling_at_zero - side[SOFTENING] * x - force) / (stiffness + side[SOFTENING])
    return x + min(to_hardening, to_falling)


@law_kernel
def _meets_bound(spring: np.ndarray, sign: float) -> float:
    """The mirrored deformation at which the spring's elastic line meets the bound of the side of this sign."""
    side = spring[_first_entry(sign) :]
    falling_at_zero = side[CAP_FORCE] + side[SOFTENING] * side[CAP_DEFORMATION]
    return _meets_lines(spring, side, sign * spring[DEFORMATION], sign * spring[FORCE], falling_at_zero)


@law_kernel
def _set_arrival(spring: np.ndarray, sign: float) -> None:
    side = spring[_first_entry(sign) :]
    side[ARRIVAL] = _meets_lines(spring, side, sign * spring[DEFORMATION], sign * spring[FORCE], side[FALLING_AT_ZERO])


@law_kernel
def _start_unloading(spring: np.ndarray, deformation: float) -> None:
    sign = spring[ON_BOUND]
    if spring[TANGENT] == 0:  # on the residual force, or fractured
        spring[UNMATCHED] = 1.0
    least_softening = min(spring[POSITIVE_SIDE + SOFTENING], spring[NEGATIVE_SIDE + SOFTENING])
    is_spared = sign < 0 and least_softening < STEEP * spring[INITIAL_STIFFNESS]
    if sign * deformation > spring[_first_entry(sign) + ARRIVAL] and not is_spared:
        dissipated = spring[WORK] - 0.5 * spring[FORCE] ** 2 / spring[UNLOADING_STIFFNESS]
        spring[UNLOADING_STIFFNESS] *= 1 - _deterioration(spring, UNLOADING_MODE, dissipated)
    _set_arrival(spring, sign)
    spring[ON_BOUND] = 0.0


@law_kernel
def _start_excursion(spring: np.ndarray, sign: float, work: float) -> None:
    """Deteriorate the side of this sign, which the force enters in a step that brings the work done to `work`."""
    side = spring[_first_entry(sign) :]
    strength_kept = 1 - side[RATE] * _deterioration(spring, STRENGTH_MODE, work)
    side[YIELD_FORCE] *= strength_kept
    side[HARDENING] *= strength_kept
    side[FALLING_AT_ZERO] *= 1 - side[RATE] * _deterioration(spring, CAP_MODE, work)
    side[SOFTENING] = side[FIRST_SOFTENING]
    place_cap(spring, side)
    side[SOFTENING] *= (side[YIELD_FORCE] - side[RESIDUAL_FORCE]) / (side[FIRST_YIELD_FORCE] - side[RESIDUAL_FORCE])
    if side[SOFTENING] <= 0 or side[CAP_DEFORMATION] < yield_deformation(spring, side):
        spring[UNMATCHED] = 1.0
    _set_arrival(spring, sign)
    spring[WORK_BEFORE_EXCURSION] = work
    spring[EXCURSIONS_DUE] = max(spring[EXCURSIONS_DUE] - 1, 0.0)
    if spring[UNLOADING_MODE]:
        spring[APPROACH] = JUST_BEGUN


@law_kernel
def _watch_approach(spring: np.ndarray, heading: float) -> None:
    """Follow the first approach to a bound. If it breaks off at its start or its end, OpenSees' stiffness may jump."""
    sign = 1.0 if spring[FORCE] > 0 else -1.0
    side = spring[_first_entry(sign) :]
    if heading == sign:
        if spring[APPROACH] == BROKEN_OFF:
            spring[UNMATCHED] = 1.0
        if spring[APPROACH] == JUST_BEGUN:
            spring[APPROACH] = UNDER_WAY
    elif spring[APPROACH] == JUST_BEGUN:
        spring[APPROACH] = BROKEN_OFF
        if not side[HAS_YIELDED]:
            spring[UNMATCHED] = 1.0
    elif spring[APPROACH] == UNDER_WAY and spring[ON_BOUND]:
        spring[APPROACH] = BROKEN_OFF if sign * spring[DEFORMATION] < side[ARRIVAL] else OVER


@law_kernel
def _follow_bound(spring: np.ndarray, sign: float, x: float) -> None:
    """Put the spring on the bound of the side of this sign, at the mirrored deformation x."""
    side = spring[_first_entry(sign) :]
    if x < side[CAP_DEFORMATION]:  # here the residual force is no floor
        slope = side[HARDENING]
        force = on_hardening_line(side, x)
        end = side[CAP_DEFORMATION]
    else:
        force, slope, end = on_backbone(side, x)
    if x > side[ULTIMATE_DEFORMATION]:
        force = 0.0
        slope = 0.0
        end = np.inf
    else:
        end = min(end, side[ULTIMATE_DEFORMATION])

    first_yield = side[FIRST_YIELD_FORCE] / spring[INITIAL_STIFFNESS]
    if x > first_yield:
        side[HAS_YIELDED] = 1.0
    spring[EXCURSIONS_DUE] = 1.0 if side[HAS_YIELDED] else 2.0
    spring[HAS_MET_BOUND] = 1.0
    spring[ON_BOUND] = sign
    spring[FORCE] = sign * force
    spring[TANGENT] = slope
    set_mirrored_branch(spring, sign, -np.inf, end, UP)


@law_kernel
def _stay_elastic(spring: np.ndarray, deformation: float, force: float) -> None:
    low = max(-_meets_bound(spring, -1.0), -spring[NEGATIVE_SIDE + ULTIMATE_DEFORMATION])
    high = min(_meets_bound(spring, 1.0), spring[POSITIVE_SIDE + ULTIMATE_DEFORMATION])
    at_zero_force = deformation - force / spring[UNLOADING_STIFFNESS]
    if spring[HAS_MET_BOUND] and force > 0:
        low = max(low, at_zero_force)
    elif spring[HAS_MET_BOUND]:
        high = min(high, at_zero_force)
    spring[FORCE] = force
    spring[TANGENT] = spring[UNLOADING_STIFFNESS]
    if spring[APPROACH] in (OVER, UNDER_WAY):  # otherwise each step's heading matters
        set_branch(spring, low, high, BOTH_WAYS)


def move(spring: np.ndarray, deformation: float) -> None:
    last_force = spring[FORCE]
    change = deformation - spring[DEFORMATION]
    heading = 1.0 if change > 0 else -1.0
    _watch_approach(spring, heading)
    if heading * spring[ON_BOUND] < 0:
        _start_unloading(spring, deformation)

    elastic = last_force + spring[UNLOADING_STIFFNESS] * change
    changes_sign = elastic * last_force < 0 and spring[HAS_MET_BOUND] != 0
    if changes_sign:
        spring[APPROACH] = OVER
        both_have_yielded = spring[POSITIVE_SIDE + HAS_YIELDED] and spring[NEGATIVE_SIDE + HAS_YIELDED]
        if spring[EXCURSIONS_DUE] or both_have_yielded:
            _start_excursion(spring, heading, spring[WORK] + 0.5 * (last_force + elastic) * change)

    if spring[ON_BOUND] or heading * deformation > _meets_bound(spring, heading):
        if changes_sign:  # from one side to the other's bound in one step, OpenSees stops where it meets the bound
            spring[UNMATCHED] = 1.0
        _follow_bound(spring, heading, heading * deformation)
    else:
        _stay_elastic(spring, deformation, elastic)
    spring[WORK] += 0.5 * (last_force + spring[FORCE]) * change

    # The rules need hardening lines that are flatter than unloading, and that have not passed zero force.
    for sign in (1.0, -1.0):
        side = spring[_first_entry(sign) :]
        if side[HARDENING] >= spring[UNLOADING_STIFFNESS] or on_hardening_line(side, sign * deformation) <= 0:
            spring[UNMATCHED] = 1.0


define_law("Bilin", at_rest, move)

"""The bilinear hinge of Ibarra, Medina and Krawinkler (2005), as OpenSees' `IMKBilin` behaves. See also `imk.py`.

The spring is elastic until it meets the bound of the side toward which it moves. That bound is the hardening line up to
the cap and the falling line after it, and never less than the residual force.

- On unloading from a bound, the unloading stiffness deteriorates. Once the spring has been on a residual force, that
  stiffness is half the initial one for good.
- When the force changes sign, an excursion ends, and the bound ahead deteriorates.
- Past its ultimate deformation a side has fractured. Its bound is then zero, and the other's is the residual force.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fragilis.engines.compiled.laws.base import (
    BOTH_WAYS,
    DEFORMATION,
    FORCE,
    INITIAL_STIFFNESS,
    TANGENT,
    UNMATCHED,
    UP,
    define_law,
    law_kernel,
    set_branch,
)
from fragilis.engines.compiled.laws.imk import (
    BACKBONE_ENTRIES,
    CAP_DEFORMATION,
    CAP_FORCE,
    CAP_MODE,
    EXHAUSTED,
    HARDENING,
    RESIDUAL_FORCE,
    SHARED_ENTRIES,
    SOFTENING,
    STRENGTH_MODE,
    ULTIMATE_DEFORMATION,
    UNLOADING_MODE,
    UNLOADING_STIFFNESS,
    WORK,
    YIELD_FORCE,
    carry_nothing,
    end_excursion,
    magnitudes,
    on_backbone,
    on_hardening_line,
    place_cap,
    set_backbone,
    set_mirrored_branch,
    set_modes,
    soften_unloading,
    weaken,
    yield_deformation,
)

# The further entries of a side.
SOFTENING_PER_FORCE = BACKBONE_ENTRIES  # the falling slope is proportional to yield force − residual force
SIDE_ENTRIES = BACKBONE_ENTRIES + 1

# The further entries of the spring.
ON_BOUND = SHARED_ENTRIES  # the sign of the side on whose bound the spring is, or 0
STAGE = SHARED_ENTRIES + 1
POSITIVE_SIDE = SHARED_ENTRIES + 2
NEGATIVE_SIDE = POSITIVE_SIDE + SIDE_ENTRIES
ENTRY_COUNT = NEGATIVE_SIDE + SIDE_ENTRIES

# What `STAGE` can hold: the worst that has happened to the spring.
NEVER_YIELDED = 0.0
YIELDED = 1.0
REACHED_RESIDUAL = 2.0
FRACTURED = 3.0


def at_rest(arguments: Sequence[Any]) -> np.ndarray:
    numbers = magnitudes(arguments, 21)
    stiffness = numbers[0]
    spring = np.zeros(ENTRY_COUNT)
    spring[[INITIAL_STIFFNESS, UNLOADING_STIFFNESS]] = stiffness
    positive = spring[POSITIVE_SIDE:]
    negative = spring[NEGATIVE_SIDE:]
    set_backbone(positive, stiffness, numbers[1:7], rate=numbers[19])
    set_backbone(negative, stiffness, numbers[7:13], rate=numbers[20])
    for side in (positive, negative):
        side[SOFTENING_PER_FORCE] = side[SOFTENING] / (side[YIELD_FORCE] - side[RESIDUAL_FORCE])
    set_modes(spring, (STRENGTH_MODE, CAP_MODE, UNLOADING_MODE), numbers[13:16], numbers[16:19], positive[YIELD_FORCE])
    return spring


@law_kernel
def _first_entry(sign: float) -> int:
    """Where the side of this sign starts."""
    return POSITIVE_SIDE if sign > 0 else NEGATIVE_SIDE


@law_kernel
def _start_unloading(spring: np.ndarray) -> None:
    """Leave a bound."""
    soften_unloading(spring)
    if spring[STAGE] >= REACHED_RESIDUAL:
        spring[UNLOADING_STIFFNESS] = spring[INITIAL_STIFFNESS] / 2
    spring[ON_BOUND] = 0.0


@law_kernel
def _start_excursion(spring: np.ndarray, sign: float) -> None:
    """Deteriorate the side of this sign, which the force enters in this step."""
    side = spring[_first_entry(sign) :]
    weaken(spring, side, end_excursion(spring))
    side[SOFTENING] = side[SOFTENING_PER_FORCE] * max(side[YIELD_FORCE] - side[RESIDUAL_FORCE], 0.0)
    place_cap(spring, side)

    # Far back, the hardening line lies below the residual force. It is then turned about the cap, so that it starts
    # where the spring will reach that force.
    to_residual = (side[RESIDUAL_FORCE] - sign * spring[FORCE]) / spring[UNLOADING_STIFFNESS]
    to_cap = side[CAP_DEFORMATION] - (sign * spring[DEFORMATION] + to_residual)
    if to_cap > 0:
        side[HARDENING] = min(side[HARDENING], (side[CAP_FORCE] - side[RESIDUAL_FORCE]) / to_cap)


@law_kernel
def _fracture(spring: np.ndarray, side: np.ndarray) -> None:
    side[RESIDUAL_FORCE] = 0.0
    spring[STAGE] = FRACTURED
    spring[UNLOADING_STIFFNESS] = spring[INITIAL_STIFFNESS] / 2


@law_kernel
def _meets_bound(spring: np.ndarray, side: np.ndarray, x: float, force: float) -> float:
    """The deformation at which the elastic line through (x, force) meets a side's bound. All are mirrored."""
    stiffness = spring[UNLOADING_STIFFNESS]
    to_residual = (side[RESIDUAL_FORCE] - force) / stiffness
    if spring[STAGE] == FRACTURED:
        return x + to_residual
    past_cap = x - side[CAP_DEFORMATION]
    to_hardening = (on_hardening_line(side, x) - force) / (stiffness - side[HARDENING])
    to_falling = (side[CAP_FORCE] - side[SOFTENING] * past_cap - force) / (stiffness + side[SOFTENING])
    return x + max(min(to_hardening, to_falling), to_residual)


@law_kernel
def _follow_bound(spring: np.ndarray, sign: float, x: float) -> None:
    """Put the spring on the bound of the side of this sign, at the mirrored deformation x."""
    side = spring[_first_entry(sign) :]
    if spring[STAGE] == FRACTURED:
        force = side[RESIDUAL_FORCE]
        slope = 0.0
        end = np.inf
    else:
        force, slope, end = on_backbone(side, x)
    if force == side[RESIDUAL_FORCE]:
        spring[STAGE] = max(spring[STAGE], REACHED_RESIDUAL)
    if force == 0:
        _fracture(spring, side)
    spring[STAGE] = max(spring[STAGE], YIELDED)
    spring[ON_BOUND] = sign
    spring[FORCE] = sign * force
    spring[TANGENT] = slope
    if x <= side[ULTIMATE_DEFORMATION]:
        end = min(end, side[ULTIMATE_DEFORMATION])
    set_mirrored_branch(spring, sign, -np.inf, end, UP)


@law_kernel
def _stay_elastic(spring: np.ndarray, sign: float, x: float, force: float, bound: float) -> None:
    """Put the spring at (x, force), short of the deformation `bound`. All are mirrored to the side of the force."""
    spring[FORCE] = sign * force
    spring[TANGENT] = spring[UNLOADING_STIFFNESS]
    if spring[STAGE] == NEVER_YIELDED:
        low = -yield_deformation(spring, spring[NEGATIVE_SIDE:])
        set_branch(spring, low, yield_deformation(spring, spring[POSITIVE_SIDE:]), BOTH_WAYS)
        return
    low = max(x - force / spring[UNLOADING_STIFFNESS], -spring[_first_entry(-sign) + ULTIMATE_DEFORMATION])
    high = min(bound, spring[_first_entry(sign) + ULTIMATE_DEFORMATION])
    if low <= x <= high:
        set_mirrored_branch(spring, sign, low, high, BOTH_WAYS)


@law_kernel
def _step_within_ultimate(spring: np.ndarray, deformation: float) -> None:
    last_force = spring[FORCE]
    change = deformation - spring[DEFORMATION]
    if change * spring[ON_BOUND] < 0:
        _start_unloading(spring)
    elastic = last_force + spring[UNLOADING_STIFFNESS] * change
    sign = 1.0 if elastic > 0 else -1.0
    if elastic * last_force <= 0 and spring[STAGE] != NEVER_YIELDED and not spring[ON_BOUND]:
        _start_excursion(spring, sign)
    if spring[EXHAUSTED]:
        return

    side = spring[_first_entry(sign) :]
    bound = _meets_bound(spring, side, sign * deformation, sign * elastic)
    if sign * change > 0 and sign * deformation > bound:
        _follow_bound(spring, sign, sign * deformation)
    else:
        _stay_elastic(spring, sign, sign * deformation, sign * elastic, bound)

    # Unloading that is flatter than the hardening line leaves the bounds, and so does a yield force below zero.
    is_sound = side[HARDENING] < spring[UNLOADING_STIFFNESS] and side[YIELD_FORCE] > 0
    if not is_sound and spring[STAGE] != FRACTURED:
        spring[UNMATCHED] = 1.0


def move(spring: np.ndarray, deformation: float) -> None:
    last_force = spring[FORCE]
    change = deformation - spring[DEFORMATION]
    heading = 1.0 if change > 0 else -1.0
    ahead = spring[_first_entry(heading) :]
    if heading * deformation > ahead[ULTIMATE_DEFORMATION]:
        _fracture(spring, ahead)
        _follow_bound(spring, heading, heading * deformation)
    elif not spring[EXHAUSTED]:
        _step_within_ultimate(spring, deformation)
    if spring[EXHAUSTED]:
        carry_nothing(spring)
    spring[WORK] += 0.5 * (last_force + spring[FORCE]) * change


define_law("IMKBilin", at_rest, move, gives_secant=True)

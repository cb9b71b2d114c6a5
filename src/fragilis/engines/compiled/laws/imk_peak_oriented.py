"""The peak-oriented and pinched hinges of Ibarra, Medina and Krawinkler (2005), as OpenSees' `IMKPeakOriented` and
`IMKPinching` behave. See also `imk.py`.

The spring unloads elastically. From zero force at x₀ it reloads on straight lines to the peak of the side ahead, which
is the backbone's point at the furthest deformation so far, and then follows the backbone. It may pass two corners:

1. with pinching, the pinch point. It lies at 1 − κ_D of the peak's permanent deformation, and has κ_F of the force that
   the straight line from x₀ to the peak has there;
2. the point at which the spring last turned back on that side, if that lies above the line on to the peak.

Each reversal from such a path deteriorates the unloading stiffness. When the force changes sign, the backbone ahead
deteriorates, and its peak moves out by the factor 1 + β. Past an ultimate deformation the spring carries nothing.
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
    NotMatched,
    define_law,
    law_kernel,
    set_branch,
)
from fragilis.engines.compiled.laws.imk import (
    BACKBONE_ENTRIES,
    CAP_DEFORMATION,
    CAP_MODE,
    EXHAUSTED,
    HARDENING,
    RATE,
    RESIDUAL_FORCE,
    SHARED_ENTRIES,
    STRENGTH_MODE,
    ULTIMATE_DEFORMATION,
    UNLOADING_MODE,
    UNLOADING_STIFFNESS,
    WORK,
    YIELD_FORCE,
    carry_nothing,
    deterioration,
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
)

# The further entries of a side. A point has two: its deformation, and then its force.
PEAK = BACKBONE_ENTRIES
TURN = BACKBONE_ENTRIES + 2  # where the spring last turned back on this side
SIDE_ENTRIES = BACKBONE_ENTRIES + 4

# The further entries of the spring.
RELOADING_MODE = SHARED_ENTRIES
PINCH_FORCE_RATIO = SHARED_ENTRIES + 2  # κ_F; 0 without pinching
PINCH_DEFORMATION_RATIO = SHARED_ENTRIES + 3  # κ_D
HAS_YIELDED = SHARED_ENTRIES + 4
LOADING = SHARED_ENTRIES + 5  # the sign of the side toward which it loads, or 0 while it is elastic
START = SHARED_ENTRIES + 6  # this and the next two are the points of the loading path before the peak, mirrored
PINCH = SHARED_ENTRIES + 8
DETOUR = SHARED_ENTRIES + 10  # `TURN`, if the path goes by it
POSITIVE_SIDE = SHARED_ENTRIES + 12
NEGATIVE_SIDE = POSITIVE_SIDE + SIDE_ENTRIES
ENTRY_COUNT = NEGATIVE_SIDE + SIDE_ENTRIES

NOWHERE = -np.inf
"""The deformation of a corner that the path does not have."""


def peak_oriented_at_rest(arguments: Sequence[Any]) -> np.ndarray:
    numbers = magnitudes(arguments, 23)
    stiffness = numbers[0]
    spring = np.zeros(ENTRY_COUNT)
    spring[[INITIAL_STIFFNESS, UNLOADING_STIFFNESS]] = stiffness
    spring[PINCH] = NOWHERE
    positive = spring[POSITIVE_SIDE:]
    negative = spring[NEGATIVE_SIDE:]
    set_backbone(positive, stiffness, numbers[1:7], rate=numbers[21])
    set_backbone(negative, stiffness, numbers[7:13], rate=numbers[22])
    for side in (positive, negative):
        side[[PEAK, TURN]] = side[YIELD_FORCE] / stiffness
        side[[PEAK + 1, TURN + 1]] = side[YIELD_FORCE]
    modes = (STRENGTH_MODE, CAP_MODE, RELOADING_MODE, UNLOADING_MODE)
    set_modes(spring, modes, numbers[13:17], numbers[17:21], positive[YIELD_FORCE])
    return spring


def pinched_at_rest(arguments: Sequence[Any]) -> np.ndarray:
    *numbers, force_ratio, deformation_ratio = magnitudes(arguments, 25)
    if not 0 < force_ratio <= 1 or deformation_ratio > 1:
        raise NotMatched("a kappaF or kappaD that is not between 0 and 1")
    spring = peak_oriented_at_rest(numbers)
    spring[PINCH_FORCE_RATIO] = force_ratio
    spring[PINCH_DEFORMATION_RATIO] = deformation_ratio
    return spring


@law_kernel
def _first_entry(sign: float) -> int:
    """Where the side of this sign starts."""
    return POSITIVE_SIDE if sign > 0 else NEGATIVE_SIDE


@law_kernel
def _set_point(entries: np.ndarray, point: int, x: float, force: float) -> None:
    entries[point] = x
    entries[point + 1] = force


@law_kernel
def _start_unloading(spring: np.ndarray) -> None:
    sign = spring[LOADING]
    side = spring[_first_entry(sign) :]
    _set_point(side, TURN, sign * spring[DEFORMATION], sign * spring[FORCE])
    if side[TURN] > side[PEAK]:
        _set_point(side, PEAK, side[TURN], side[TURN + 1])
    soften_unloading(spring)
    spring[LOADING] = 0.0


@law_kernel
def _start_excursion(spring: np.ndarray, sign: float) -> None:
    """Deteriorate the side of this sign, which the force enters in this step, and lay the path to its peak."""
    side = spring[_first_entry(sign) :]
    energy = end_excursion(spring)
    weaken(spring, side, energy)
    place_cap(spring, side)
    peak = side[PEAK] * (1 + side[RATE] * deterioration(spring, RELOADING_MODE, energy, spring[WORK]))
    peak_force, _, _ = on_backbone(side, peak)
    _set_point(side, PEAK, peak, peak_force)

    x = sign * (spring[DEFORMATION] - spring[FORCE] / spring[UNLOADING_STIFFNESS])
    force = 0.0
    _set_point(spring, START, x, force)
    spring[PINCH] = NOWHERE
    pinch = (1 - spring[PINCH_DEFORMATION_RATIO]) * (peak - peak_force / spring[UNLOADING_STIFFNESS])
    if spring[PINCH_FORCE_RATIO] > 0 and pinch > x:
        force = spring[PINCH_FORCE_RATIO] * peak_force * (pinch - x) / (peak - x)
        x = pinch
        _set_point(spring, PINCH, x, force)

    spring[DETOUR] = NOWHERE
    turn = side[TURN]
    turn_force = side[TURN + 1]
    is_above_line = (turn_force - force) / (turn - x) > (peak_force - force) / (peak - x)
    if x < turn < peak and turn_force < peak_force and is_above_line:
        _set_point(spring, DETOUR, turn, turn_force)
    # On a level hardening line that has not deteriorated, OpenSees' choice of path hangs on rounding.
    is_tie = abs(turn_force - peak_force) < 1e-14 * peak_force and peak_force > side[RESIDUAL_FORCE]
    if is_tie and peak - turn > 1e-9 * peak:
        spring[UNMATCHED] = 1.0
    spring[LOADING] = sign


@law_kernel
def _resume_loading(spring: np.ndarray, sign: float) -> None:
    """Go on from where the spring turned back, after unloading that did not reach zero force."""
    side = spring[_first_entry(sign) :]
    _set_point(spring, START, side[TURN], side[TURN + 1])
    spring[DETOUR] = NOWHERE
    spring[HAS_YIELDED] = 1.0
    spring[LOADING] = sign


@law_kernel
def _on_loading_path(spring: np.ndarray, side: np.ndarray, x: float) -> tuple[float, float, float]:
    """The force at x, the slope there, and where that slope ends. All are mirrored."""
    if side[PEAK] <= x < side[CAP_DEFORMATION]:
        # Here the residual force is no floor.
        return on_hardening_line(side, x), side[HARDENING], side[CAP_DEFORMATION]
    if x >= side[PEAK]:
        return on_backbone(side, x)
    start = spring[START]
    start_force = spring[START + 1]
    end = side[PEAK]
    end_force = side[PEAK + 1]
    for corner in (PINCH, DETOUR):
        if start < spring[corner] <= x:
            start = spring[corner]
            start_force = spring[corner + 1]
        elif x < spring[corner] < end:
            end = spring[corner]
            end_force = spring[corner + 1]
    slope = (end_force - start_force) / (end - start)
    return start_force + slope * (x - start), slope, end


@law_kernel
def _load(spring: np.ndarray, deformation: float) -> None:
    sign = spring[LOADING]
    side = spring[_first_entry(sign) :]
    force, slope, end = _on_loading_path(spring, side, sign * deformation)
    if force == 0 and slope == 0:  # the backbone has fallen to nothing
        spring[EXHAUSTED] = 1.0
    spring[FORCE] = sign * force
    spring[TANGENT] = slope
    set_mirrored_branch(spring, sign, -np.inf, min(end, side[ULTIMATE_DEFORMATION]), UP)


@law_kernel
def _stay_elastic(spring: np.ndarray, sign: float, deformation: float, force: float) -> None:
    """Put the spring at this deformation and force, which has this sign."""
    spring[FORCE] = force
    spring[TANGENT] = spring[UNLOADING_STIFFNESS]
    if not spring[HAS_YIELDED]:
        set_branch(spring, -spring[NEGATIVE_SIDE + TURN], spring[POSITIVE_SIDE + TURN], BOTH_WAYS)
        return
    at_zero_force = sign * (deformation - force / spring[UNLOADING_STIFFNESS])
    low = max(at_zero_force, -spring[_first_entry(-sign) + ULTIMATE_DEFORMATION])
    set_mirrored_branch(spring, sign, low, spring[_first_entry(sign) + TURN], BOTH_WAYS)


def move(spring: np.ndarray, deformation: float) -> None:
    if not -spring[NEGATIVE_SIDE + ULTIMATE_DEFORMATION] <= deformation <= spring[POSITIVE_SIDE + ULTIMATE_DEFORMATION]:
        spring[EXHAUSTED] = 1.0
    if spring[EXHAUSTED]:
        carry_nothing(spring)
        return

    last_force = spring[FORCE]
    change = deformation - spring[DEFORMATION]
    if change * spring[LOADING] < 0:
        _start_unloading(spring)
    elastic = last_force + spring[UNLOADING_STIFFNESS] * change
    sign = 1.0 if elastic > 0 else -1.0
    if not spring[LOADING]:
        if elastic * last_force <= 0 and spring[HAS_YIELDED]:
            _start_excursion(spring, sign)
        elif sign * deformation > spring[_first_entry(sign) + TURN]:
            _resume_loading(spring, sign)

    if spring[EXHAUSTED]:
        carry_nothing(spring)
    elif spring[LOADING]:
        _load(spring, deformation)
    else:
        _stay_elastic(spring, sign, deformation, elastic)
    spring[WORK] += 0.5 * (last_force + spring[FORCE]) * change


define_law("IMKPeakOriented", peak_oriented_at_rest, move, gives_secant=True)
define_law("IMKPinching", pinched_at_rest, move, gives_secant=True)

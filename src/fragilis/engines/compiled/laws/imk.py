"""What the laws of Ibarra, Medina and Krawinkler (2005) share: the backbone, and deterioration by dissipated energy.

Each side's backbone is elastic up to the yield force, hardens up to the cap, and falls from there to the residual
force. It ends at the ultimate deformation.

Each mode of deterioration can dissipate the energy Λ·F_y, with the positive side's first yield force (Lignos and
Krawinkler 2011). An excursion that dissipates Eᵢ and brings the total to E takes the share

    β = (Eᵢ / (Λ·F_y − E))^c

of what is left of that mode's strength or stiffness. At β > 1 the spring is exhausted, and carries nothing.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fragilis.engines.compiled.laws.arguments import numbers
from fragilis.engines.compiled.laws.base import (
    BOTH_WAYS,
    FORCE,
    INITIAL_STIFFNESS,
    LAW_ENTRIES,
    TANGENT,
    UNMATCHED,
    NotMatched,
    law_kernel,
    set_branch,
)

# The entries of one side, counted from its first. The negative side is kept mirrored, so both hold positive numbers.
YIELD_FORCE = 0
HARDENING = 1  # the slope up to the cap
CAP_DEFORMATION = 2
CAP_FORCE = 3
SOFTENING = 4  # the slope after the cap, as a positive number
RESIDUAL_FORCE = 5
ULTIMATE_DEFORMATION = 6
RATE = 7  # D, a factor on this side's β
FALLING_AT_ZERO = 8  # the force of the falling line at zero deformation
BACKBONE_ENTRIES = 9

# The entries of the spring. A mode of deterioration has two: its energy Λ·F_y, and then its exponent c.
STRENGTH_MODE = LAW_ENTRIES
CAP_MODE = LAW_ENTRIES + 2
UNLOADING_MODE = LAW_ENTRIES + 4
UNLOADING_STIFFNESS = LAW_ENTRIES + 6
WORK = LAW_ENTRIES + 7  # all that was done on the spring
WORK_BEFORE_EXCURSION = LAW_ENTRIES + 8
EXHAUSTED = LAW_ENTRIES + 9
SHARED_ENTRIES = LAW_ENTRIES + 10


def magnitudes(arguments: Sequence[Any], count: int) -> list[float]:
    """A material's arguments, if they are this many numbers, none of them negative."""
    values = numbers(arguments, [count])
    if min(values) < 0:
        raise NotMatched("a negative argument")
    return values


def set_backbone(side: np.ndarray, stiffness: float, backbone: Sequence[float], rate: float) -> None:
    """Fill in a side's entries from OpenSees' six numbers for it."""
    to_cap, cap_to_zero, ultimate, yield_force, cap_ratio, residual_ratio = backbone
    if min(stiffness, to_cap, cap_to_zero, yield_force) <= 0:
        raise NotMatched("a stiffness, strength or plastic deformation of zero")
    if not residual_ratio < 1 <= cap_ratio:
        raise NotMatched("a yield force that is not between the residual and the cap")
    side[YIELD_FORCE] = yield_force
    side[CAP_DEFORMATION] = yield_force / stiffness + to_cap
    side[CAP_FORCE] = cap_ratio * yield_force
    side[HARDENING] = (side[CAP_FORCE] - yield_force) / to_cap
    side[SOFTENING] = side[CAP_FORCE] / cap_to_zero
    side[FALLING_AT_ZERO] = side[CAP_FORCE] + side[SOFTENING] * side[CAP_DEFORMATION]
    side[RESIDUAL_FORCE] = residual_ratio * yield_force
    side[ULTIMATE_DEFORMATION] = ultimate
    side[RATE] = rate
    if side[HARDENING] >= stiffness / 2:
        raise NotMatched("a hardening slope of half its stiffness or more")
    if ultimate <= yield_force / stiffness:
        raise NotMatched("an ultimate deformation within its elastic range")


def set_modes(
    spring: np.ndarray, modes: Sequence[int], capacities: Sequence[float], exponents: Sequence[float], strength: float
) -> None:
    """Fill in the entries of these modes of deterioration, from the Λ and the c of each."""
    for mode, capacity, exponent in zip(modes, capacities, exponents, strict=True):
        if capacity == 0 and exponent != 1:
            # OpenSees then raises a negative number to that power.
            raise NotMatched("a Lamda of 0 with an exponent other than 1")
        spring[mode] = capacity * strength
        spring[mode + 1] = exponent


@law_kernel
def deterioration(spring: np.ndarray, mode: int, excursion_energy: float, total_energy: float) -> float:
    """β of one mode. It marks the spring as exhausted if β is above 1."""
    share = excursion_energy / (spring[mode] - total_energy)
    exponent = spring[mode + 1]
    if share < 0:
        # This is how Λ = 0 turns a mode off. With another exponent than 1, OpenSees' force is not a number.
        if exponent != 1:
            spring[UNMATCHED] = 1.0
        return 0.0
    if exponent != 1:
        share = share**exponent
    if share > 1:
        spring[EXHAUSTED] = 1.0
    return share


@law_kernel
def carry_nothing(spring: np.ndarray) -> None:
    """The step of a spring that has failed for good."""
    spring[FORCE] = 0.0
    spring[TANGENT] = 0.0
    set_branch(spring, -np.inf, np.inf, BOTH_WAYS)


@law_kernel
def set_mirrored_branch(spring: np.ndarray, sign: float, low: float, high: float, heading: float) -> None:
    """`set_branch` as seen from the side of this sign, for which outward is up."""
    if sign > 0:
        set_branch(spring, low, high, heading)
    else:
        set_branch(spring, -high, -low, -heading)


@law_kernel
def yield_deformation(spring: np.ndarray, side: np.ndarray) -> float:
    """Where a side's hardening line starts."""
    return side[YIELD_FORCE] / spring[INITIAL_STIFFNESS]


@law_kernel
def on_hardening_line(side: np.ndarray, x: float) -> float:
    """The force at x on a side's hardening line."""
    return side[CAP_FORCE] + side[HARDENING] * (x - side[CAP_DEFORMATION])


@law_kernel
def on_backbone(side: np.ndarray, x: float) -> tuple[float, float, float]:
    """The force at x on a side's hardening, falling or residual line, its slope, and where that line ends."""
    past_cap = x - side[CAP_DEFORMATION]
    if past_cap < 0:
        slope = side[HARDENING]
        end = side[CAP_DEFORMATION]
    else:
        slope = -side[SOFTENING]
        end = np.inf
    force = side[CAP_FORCE] + slope * past_cap
    if slope != 0:
        meets_residual = x + (side[RESIDUAL_FORCE] - force) / slope
        if meets_residual > x:
            end = min(end, meets_residual)
    if force <= side[RESIDUAL_FORCE]:
        return side[RESIDUAL_FORCE], 0.0, end
    return force, slope, end


@law_kernel
def soften_unloading(spring: np.ndarray) -> None:
    """Deteriorate the unloading stiffness at a reversal. What unloading will give back is not dissipated."""
    dissipated = spring[WORK] - 0.5 * spring[FORCE] ** 2 / spring[UNLOADING_STIFFNESS]
    loss = deterioration(spring, UNLOADING_MODE, dissipated - spring[WORK_BEFORE_EXCURSION], dissipated)
    spring[UNLOADING_STIFFNESS] *= 1 - loss


@law_kernel
def end_excursion(spring: np.ndarray) -> float:
    """The energy of the excursion that ends, up to the step before the force changes sign."""
    energy = max(spring[WORK] - spring[WORK_BEFORE_EXCURSION], 0.0)
    spring[WORK_BEFORE_EXCURSION] = spring[WORK]
    return energy


@law_kernel
def weaken(spring: np.ndarray, side: np.ndarray, energy: float) -> None:
    """Lower a side's hardening and falling lines, after an excursion with this energy. `place_cap` must follow."""
    strength_kept = 1 - side[RATE] * deterioration(spring, STRENGTH_MODE, energy, spring[WORK])
    side[YIELD_FORCE] *= strength_kept
    side[HARDENING] *= strength_kept
    side[FALLING_AT_ZERO] *= 1 - side[RATE] * deterioration(spring, CAP_MODE, energy, spring[WORK])


@law_kernel
def place_cap(spring: np.ndarray, side: np.ndarray) -> None:
    """Put a side's cap where its hardening and falling lines meet."""
    if side[HARDENING] + side[SOFTENING] == 0:  # both lines are level, and only the residual force is left
        side[CAP_FORCE] = side[RESIDUAL_FORCE]
        return
    hardening_at_zero = side[YIELD_FORCE] - side[HARDENING] * yield_deformation(spring, side)
    side[CAP_DEFORMATION] = (side[FALLING_AT_ZERO] - hardening_at_zero) / (side[HARDENING] + side[SOFTENING])
    side[CAP_FORCE] = side[FALLING_AT_ZERO] - side[SOFTENING] * side[CAP_DEFORMATION]

"""A bilinear spring with kinematic hardening, and optionally isotropic hardening too.

With stiffness k, strength F and hardening ratio b, the force at the deformation x stays between two parallel lines,

    b·k·x − (1 − b)·F  ≤  force  ≤  b·k·x + (1 − b)·F,

and is elastic between them. With isotropic hardening, each reversal raises the F of the line ahead, by the range
between the furthest reversals so far. That counts from the step after the reversal.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fragilis.engines.compiled.laws.arguments import numbers
from fragilis.engines.compiled.laws.base import (
    BOTH_WAYS,
    DEFORMATION,
    DOWN,
    FORCE,
    INITIAL_STIFFNESS,
    LAW_ENTRIES,
    TANGENT,
    UP,
    NotMatched,
    define_law,
    law_kernel,
    set_branch,
)
from fragilis.engines.compiled.laws.isotropic import NO_GROWTH, check_growth, strength_factor

POST_YIELD_STIFFNESS = LAW_ENTRIES  # b·k
UPPER_OFFSET = LAW_ENTRIES + 1  # (1 − b)·F, of the upper line
LOWER_OFFSET = LAW_ENTRIES + 2
# The rest serve isotropic hardening.
A1, A2, A3, A4 = range(LAW_ENTRIES + 3, LAW_ENTRIES + 7)
FIRST_OFFSET = LAW_ENTRIES + 7
YIELD_DEFORMATION = LAW_ENTRIES + 8
GREATEST_DEFORMATION = LAW_ENTRIES + 9
LEAST_DEFORMATION = LAW_ENTRIES + 10
HEADING = LAW_ENTRIES + 11  # of the last step
ENTRY_COUNT = LAW_ENTRIES + 12


def at_rest(arguments: Sequence[Any]) -> np.ndarray:
    """From OpenSees' Fy, E0 and b, and optionally a1 to a4."""
    strength, stiffness, hardening, *growth = numbers(arguments, counts=(3, 7))
    if strength <= 0 or stiffness <= 0 or hardening >= 1:
        raise NotMatched("a strength or stiffness that is not positive, or a hardening ratio of 1 or more")
    spring = np.zeros(ENTRY_COUNT)
    spring[INITIAL_STIFFNESS] = stiffness
    spring[POST_YIELD_STIFFNESS] = hardening * stiffness
    spring[[UPPER_OFFSET, LOWER_OFFSET, FIRST_OFFSET]] = (1 - hardening) * strength
    spring[YIELD_DEFORMATION] = strength / stiffness
    spring[[A1, A2, A3, A4]] = growth or NO_GROWTH
    check_growth(*spring[[A1, A2, A3, A4]])
    return spring


@law_kernel
def _harden(spring: np.ndarray, heading: float) -> None:
    """Move out the line ahead of a spring that has just turned to this heading."""
    spring[GREATEST_DEFORMATION] = max(spring[GREATEST_DEFORMATION], spring[DEFORMATION])
    spring[LEAST_DEFORMATION] = min(spring[LEAST_DEFORMATION], spring[DEFORMATION])
    swept_range = (spring[GREATEST_DEFORMATION] - spring[LEAST_DEFORMATION]) / spring[YIELD_DEFORMATION]
    if heading == UP:
        spring[UPPER_OFFSET] = spring[FIRST_OFFSET] * strength_factor(spring[A3], spring[A4], swept_range)
    else:
        spring[LOWER_OFFSET] = spring[FIRST_OFFSET] * strength_factor(spring[A1], spring[A2], swept_range)


def move(spring: np.ndarray, deformation: float) -> None:
    stiffness = spring[INITIAL_STIFFNESS]
    hardening = spring[POST_YIELD_STIFFNESS]
    change = deformation - spring[DEFORMATION]
    elastic = spring[FORCE] + stiffness * change
    upper = hardening * deformation + spring[UPPER_OFFSET]
    lower = hardening * deformation - spring[LOWER_OFFSET]
    spring[FORCE] = min(max(elastic, lower), upper)
    spring[TANGENT] = stiffness if spring[FORCE] == elastic else hardening

    elastic_heading = BOTH_WAYS
    if spring[A1] > 0 or spring[A3] > 0:
        heading = np.sign(change)
        has_turned = spring[HEADING] == -heading
        spring[HEADING] = heading
        if has_turned:
            _harden(spring, heading)
            return  # with no promise, as the line ahead has moved
        elastic_heading = heading

    if elastic > upper:
        set_branch(spring, -np.inf, np.inf, UP)
    elif elastic < lower:
        set_branch(spring, -np.inf, np.inf, DOWN)
    else:
        low = deformation - (elastic - lower) / (stiffness - hardening)
        high = deformation + (upper - elastic) / (stiffness - hardening)
        set_branch(spring, low, high, elastic_heading)


define_law("Steel01", at_rest, move)

"""An elastic, perfectly plastic spring, with a strength of its own to each side."""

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
    set_branch,
)

GREATEST_FORCE = LAW_ENTRIES
LEAST_FORCE = LAW_ENTRIES + 1
ENTRY_COUNT = LAW_ENTRIES + 2


def at_rest(arguments: Sequence[Any]) -> np.ndarray:
    """From OpenSees' E and epsyP, and optionally epsyN and eps0. It ignores the signs of the yield deformations."""
    values = numbers(arguments, counts=(2, 3, 4))
    stiffness = values[0]
    if stiffness <= 0:
        raise NotMatched("a stiffness that is not positive")
    if len(values) == 4 and values[3] != 0:
        raise NotMatched("an initial deformation (eps0)")
    spring = np.zeros(ENTRY_COUNT)
    spring[INITIAL_STIFFNESS] = stiffness
    spring[GREATEST_FORCE] = stiffness * abs(values[1])
    spring[LEAST_FORCE] = -spring[GREATEST_FORCE]
    if len(values) > 2:
        spring[LEAST_FORCE] = -stiffness * abs(values[2])
    return spring


def move(spring: np.ndarray, deformation: float) -> None:
    stiffness = spring[INITIAL_STIFFNESS]
    elastic = spring[FORCE] + stiffness * (deformation - spring[DEFORMATION])
    if elastic > spring[GREATEST_FORCE]:
        spring[FORCE] = spring[GREATEST_FORCE]
        spring[TANGENT] = 0.0
        set_branch(spring, -np.inf, np.inf, UP)
    elif elastic < spring[LEAST_FORCE]:
        spring[FORCE] = spring[LEAST_FORCE]
        spring[TANGENT] = 0.0
        set_branch(spring, -np.inf, np.inf, DOWN)
    else:
        spring[FORCE] = elastic
        spring[TANGENT] = stiffness
        low = deformation + (spring[LEAST_FORCE] - elastic) / stiffness
        high = deformation + (spring[GREATEST_FORCE] - elastic) / stiffness
        set_branch(spring, low, high, BOTH_WAYS)


define_law("ElasticPP", at_rest, move)

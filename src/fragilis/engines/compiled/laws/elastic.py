"""A linear spring, whose stiffness in compression may differ from that in tension."""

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
    NotMatched,
    define_law,
    set_branch,
)

POSITIVE_STIFFNESS = LAW_ENTRIES
NEGATIVE_STIFFNESS = LAW_ENTRIES + 1
ENTRY_COUNT = LAW_ENTRIES + 2


def at_rest(arguments: Sequence[Any]) -> np.ndarray:
    """From OpenSees' E, and optionally eta and Eneg."""
    values = numbers(arguments, counts=(1, 2, 3))
    if len(values) > 1 and values[1] != 0:
        raise NotMatched("viscous damping (eta)")
    spring = np.zeros(ENTRY_COUNT)
    spring[[INITIAL_STIFFNESS, POSITIVE_STIFFNESS, NEGATIVE_STIFFNESS]] = values[0]
    if len(values) == 3:
        spring[NEGATIVE_STIFFNESS] = values[2]
    return spring


def move(spring: np.ndarray, deformation: float) -> None:
    if spring[POSITIVE_STIFFNESS] == spring[NEGATIVE_STIFFNESS]:
        spring[TANGENT] = spring[POSITIVE_STIFFNESS]
        set_branch(spring, -np.inf, np.inf, BOTH_WAYS)
    elif deformation >= 0:
        spring[TANGENT] = spring[POSITIVE_STIFFNESS]
        set_branch(spring, 0.0, np.inf, BOTH_WAYS)
    else:
        spring[TANGENT] = spring[NEGATIVE_STIFFNESS]
        set_branch(spring, -np.inf, 0.0, BOTH_WAYS)
    spring[FORCE] = spring[TANGENT] * deformation


define_law("Elastic", at_rest, move)

"""A bilinear spring with kinematic hardening.

With stiffness k, strength F and hardening ratio b, the force at the deformation x stays between two parallel lines,

    b·k·x − (1 − b)·F  ≤  force  ≤  b·k·x + (1 − b)·F,

and is elastic between them. The last force and deformation are all the memory that this needs.
"""

from collections.abc import Sequence

import numpy as np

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

POST_YIELD_STIFFNESS = LAW_ENTRIES  # b·k
HALF_BAND = LAW_ENTRIES + 1  # (1 − b)·F
ENTRY_COUNT = LAW_ENTRIES + 2


def at_rest(arguments: Sequence[float]) -> np.ndarray:
    if len(arguments) != 3:
        raise NotMatched("isotropic hardening")
    strength, stiffness, hardening = arguments
    spring = np.zeros(ENTRY_COUNT)
    spring[INITIAL_STIFFNESS] = stiffness
    spring[POST_YIELD_STIFFNESS] = hardening * stiffness
    spring[HALF_BAND] = (1 - hardening) * strength
    return spring


def move(spring: np.ndarray, deformation: float) -> None:
    stiffness = spring[INITIAL_STIFFNESS]
    hardening = spring[POST_YIELD_STIFFNESS]
    elastic = spring[FORCE] + stiffness * (deformation - spring[DEFORMATION])
    upper = hardening * deformation + spring[HALF_BAND]
    lower = hardening * deformation - spring[HALF_BAND]
    if elastic > upper:
        spring[FORCE] = upper
        spring[TANGENT] = hardening
        set_branch(spring, -np.inf, np.inf, UP)
    elif elastic < lower:
        spring[FORCE] = lower
        spring[TANGENT] = hardening
        set_branch(spring, -np.inf, np.inf, DOWN)
    else:
        spring[FORCE] = elastic
        spring[TANGENT] = stiffness
        low = deformation - (elastic - lower) / (stiffness - hardening)
        high = deformation + (upper - elastic) / (stiffness - hardening)
        set_branch(spring, low, high, BOTH_WAYS)


define_law("Steel01", at_rest, move)

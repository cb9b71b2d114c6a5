"""A bilinear spring with kinematic hardening.

With stiffness k, strength F and hardening ratio b, the force at the deformation x stays between two parallel lines,

    b·k·x − (1 − b)·F  ≤  force  ≤  b·k·x + (1 − b)·F,

and is elastic between them. The last force and deformation are all the memory that this needs.
"""

from collections.abc import Sequence

import numpy as np

from fragilis.engines.compiled.lane_laws.base import (
    DEFORMATION,
    FORCE,
    INITIAL_STIFFNESS,
    LAST_DEFORMATION,
    LAST_FORCE,
    LAW_ROWS,
    TANGENT,
    CompiledLaw,
    define_law,
    law_kernel,
)
from fragilis.runtime.lanes import Rows, larger, smaller, where

POST_YIELD_STIFFNESS = LAW_ROWS  # b·k
HALF_BAND = LAW_ROWS + 1  # (1 − b)·F
ROW_COUNT = LAW_ROWS + 2


def at_rest(arguments: Sequence[float]) -> np.ndarray:
    strength, stiffness, hardening = arguments
    spring = np.zeros(ROW_COUNT)
    spring[POST_YIELD_STIFFNESS] = hardening * stiffness
    spring[HALF_BAND] = (1 - hardening) * strength
    return spring


@law_kernel
def trial(spring: Rows) -> None:
    """`larger`, `smaller` and `where` are max, min and if, for several runs at once."""
    x = spring[DEFORMATION]
    elastic = spring[LAST_FORCE] + spring[INITIAL_STIFFNESS] * (x - spring[LAST_DEFORMATION])
    centre = spring[POST_YIELD_STIFFNESS] * x
    force = larger(smaller(elastic, centre + spring[HALF_BAND]), centre - spring[HALF_BAND])
    tangent = where(force == elastic, spring[INITIAL_STIFFNESS], spring[POST_YIELD_STIFFNESS])
    spring[FORCE] = force
    spring[TANGENT] = tangent


define_law(CompiledLaw("Steel01", at_rest, trial))

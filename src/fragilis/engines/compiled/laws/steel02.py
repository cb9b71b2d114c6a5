"""The smooth steel law of Menegotto and Pinto (1973), with the isotropic hardening of Filippou et al. (1983).

From each reversal (x_r, f_r), a curve bends from the elastic line into the hardening line ahead. The two lines meet at
the corner (x₀, f₀). With the hardening ratio b, and in the measures x* = (x − x_r)/(x₀ − x_r) and f* alike,

    f* = b·x* + (1 − b)·x* / (1 + |x*|^R)^(1/R),    R = R₀·(1 − c₁·ξ/(c₂ + ξ)).

ξ is the distance from the corner to the furthest reversal on that side, in yield deformations. So the bend is rounder
after a long plastic excursion (the Bauschinger effect).
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fragilis.engines.compiled.laws.arguments import numbers
from fragilis.engines.compiled.laws.base import (
    DEFORMATION,
    FORCE,
    INITIAL_STIFFNESS,
    LAW_ENTRIES,
    TANGENT,
    UP,
    NotMatched,
    define_law,
    law_kernel,
)
from fragilis.engines.compiled.laws.isotropic import NO_GROWTH, check_growth, strength_factor

YIELD_DEFORMATION = LAW_ENTRIES
HARDENING = LAW_ENTRIES + 1  # b
R0, C1, C2 = range(LAW_ENTRIES + 2, LAW_ENTRIES + 5)
A1, A2, A3, A4 = range(LAW_ENTRIES + 5, LAW_ENTRIES + 9)
GREATEST_DEFORMATION = LAW_ENTRIES + 9
LEAST_DEFORMATION = LAW_ENTRIES + 10
HEADING = LAW_ENTRIES + 11  # of the last step
REVERSAL_DEFORMATION = LAW_ENTRIES + 12  # x_r
REVERSAL_FORCE = LAW_ENTRIES + 13  # f_r
TO_CORNER = LAW_ENTRIES + 14  # x₀ − x_r
SHARPNESS = LAW_ENTRIES + 15  # R
ENTRY_COUNT = LAW_ENTRIES + 16

DEFAULT_BEND = (15.0, 0.925, 0.15)
"""OpenSees' R0, cR1 and cR2."""


def at_rest(arguments: Sequence[Any]) -> np.ndarray:
    """From OpenSees' Fy, E0 and b, and optionally R0, cR1 and cR2, then a1 to a4, then sigInit."""
    values = numbers(arguments, counts=(3, 6, 10, 11))
    strength, stiffness, hardening = values[:3]
    if strength <= 0 or stiffness <= 0 or hardening >= 1:
        raise NotMatched("a strength or stiffness that is not positive, or a hardening ratio of 1 or more")
    if any(values[10:]):
        raise NotMatched("an initial stress (sigInit)")
    spring = np.zeros(ENTRY_COUNT)
    spring[INITIAL_STIFFNESS] = stiffness
    spring[HARDENING] = hardening
    spring[[YIELD_DEFORMATION, GREATEST_DEFORMATION]] = strength / stiffness
    spring[LEAST_DEFORMATION] = -strength / stiffness
    spring[[R0, C1, C2]] = values[3:6] or DEFAULT_BEND
    if spring[R0] <= 0 or spring[C1] >= 1 or spring[C2] <= 0:
        raise NotMatched("an R0 or cR2 that is not positive, or a cR1 of 1 or more")
    spring[[A1, A2, A3, A4]] = values[6:10] or NO_GROWTH
    check_growth(*spring[[A1, A2, A3, A4]])
    return spring


@law_kernel
def _start_curve(spring: np.ndarray, heading: float) -> None:
    """Lay the curve from the spring's last point toward this heading."""
    x = spring[DEFORMATION]
    yield_deformation = spring[YIELD_DEFORMATION]
    spring[GREATEST_DEFORMATION] = max(spring[GREATEST_DEFORMATION], x)
    spring[LEAST_DEFORMATION] = min(spring[LEAST_DEFORMATION], x)
    swept_range = (spring[GREATEST_DEFORMATION] - spring[LEAST_DEFORMATION]) / yield_deformation
    if heading == UP:
        furthest = spring[GREATEST_DEFORMATION]
        factor = strength_factor(spring[A3], spring[A4], swept_range)
    else:
        furthest = spring[LEAST_DEFORMATION]
        factor = strength_factor(spring[A1], spring[A2], swept_range)
    if spring[HEADING] == 0:
        factor = 1.0  # the first loading has its first strength

    plastic_deformation = x - spring[FORCE] / spring[INITIAL_STIFFNESS]
    corner = heading * factor * yield_deformation + plastic_deformation / (1 - spring[HARDENING])
    excursion = abs(furthest - corner) / yield_deformation
    spring[SHARPNESS] = spring[R0] * (1 - spring[C1] * excursion / (spring[C2] + excursion))
    spring[TO_CORNER] = corner - x
    spring[REVERSAL_DEFORMATION] = x
    spring[REVERSAL_FORCE] = spring[FORCE]
    spring[HEADING] = heading


def move(spring: np.ndarray, deformation: float) -> None:
    heading = np.sign(deformation - spring[DEFORMATION])
    if heading != spring[HEADING]:
        _start_curve(spring, heading)
    travel = deformation - spring[REVERSAL_DEFORMATION]
    bend = 1 + abs(travel / spring[TO_CORNER]) ** spring[SHARPNESS]
    elastic_share = (1 - spring[HARDENING]) * bend ** (-1 / spring[SHARPNESS])
    spring[FORCE] = spring[REVERSAL_FORCE] + spring[INITIAL_STIFFNESS] * travel * (spring[HARDENING] + elastic_share)
    spring[TANGENT] = spring[INITIAL_STIFFNESS] * (spring[HARDENING] + elastic_share / bend)


define_law("Steel02", at_rest, move)

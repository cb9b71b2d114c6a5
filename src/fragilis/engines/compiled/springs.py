"""A spring of any law: making it, moving it, and following it through a history as the kernel would."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fragilis.engines.compiled.laws.base import (
    BRANCH_HEADING,
    BRANCH_HIGH,
    BRANCH_LOW,
    DEFORMATION,
    FAILS_ABOVE,
    FAILS_BELOW,
    FORCE,
    INITIAL_STIFFNESS,
    LAWS,
    TANGENT,
    UNMATCHED,
)


def spring_at_rest(material: str, arguments: Sequence[Any]) -> np.ndarray:
    """A spring that has not moved yet. It raises `NotMatched` for arguments that the law does not follow."""
    spring = LAWS[material].at_rest(arguments)
    spring[TANGENT] = spring[INITIAL_STIFFNESS]
    spring[FAILS_BELOW] = -np.inf
    spring[FAILS_ABOVE] = np.inf
    return spring


def forces_along(material: str, arguments: Sequence[Any], deformations: Sequence[float], skips: bool) -> np.ndarray:
    """A spring's force after each of these steps; NaN from where its law is not matched.

    With `skips`, the law is called only where the spring leaves its branch, as in the kernel.
    """
    spring = spring_at_rest(material, arguments)

    def move(deformation: float) -> None:
        if deformation != spring[DEFORMATION]:
            spring[[BRANCH_LOW, BRANCH_HIGH, BRANCH_HEADING]] = 0.0
            LAWS[material].move(spring, deformation)
            spring[DEFORMATION] = deformation

    forces = np.full(len(deformations), np.nan)
    last = 0.0
    for step, deformation in enumerate(map(float, deformations)):
        turns_back = spring[BRANCH_HEADING] * (deformation - last) < 0
        if turns_back or not skips or not spring[BRANCH_LOW] < deformation < spring[BRANCH_HIGH]:
            move(last)
            move(deformation)
        if spring[UNMATCHED]:
            break
        forces[step] = spring[FORCE] + spring[TANGENT] * (deformation - spring[DEFORMATION])
        last = deformation
    return forces

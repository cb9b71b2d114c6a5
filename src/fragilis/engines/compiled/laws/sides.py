"""What the laws with two sides share. Each reasons as if it moved toward the positive side, and mirrors the result."""

import numpy as np

from fragilis.engines.compiled.laws.base import FORCE, TANGENT, UP, law_kernel, set_branch


@law_kernel
def set_mirrored(spring: np.ndarray, heading: float, force: float, slope: float, end: float) -> None:
    """Set the force and the tangent, and promise that line up to `end`, as long as the spring keeps its heading.

    `force` and `end` are as seen along the heading.
    """
    spring[FORCE] = heading * force
    spring[TANGENT] = slope
    if heading == UP:
        set_branch(spring, -np.inf, end, heading)
    else:
        set_branch(spring, -end, np.inf, heading)


@law_kernel
def on_polyline(deformations: np.ndarray, forces: np.ndarray, x: float) -> tuple[float, float, float]:
    """The force at x on the straight lines through these points, the slope there, and where that slope ends.

    The first and the last line go on for ever.
    """
    last = len(deformations) - 1
    point = 1
    while point < last and x > deformations[point]:
        point += 1
    slope = (forces[point] - forces[point - 1]) / (deformations[point] - deformations[point - 1])
    force = forces[point - 1] + slope * (x - deformations[point - 1])
    if point == last:
        return force, slope, np.inf
    return force, slope, deformations[point]

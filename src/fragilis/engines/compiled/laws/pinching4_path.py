"""The path of a `Pinching4` spring from a reversal to its target on the backbone ahead.

All is seen along the spring's heading, so the target is positive. The path has four points:

1. the start, where the spring turned;
2. the end of unloading, which is reached with the unloading stiffness of the side behind;
3. the start of reloading, at shares of the target's deformation and force;
4. the target.

That is the rule of Lowes, Mitra and Altoontash (2003). Where those points do not follow each other in order, the paper
is silent, and the rules here are those that OpenSees is seen to follow. A dropped point is put on its neighbour.
"""

import numpy as np

from fragilis.engines.compiled.laws.base import law_kernel

START, UNLOADED, RELOADING, TARGET = range(4)
PATH_POINTS = 4

FORCE_GAP = 0.01
"""Where the middle of the path would fall, its two ends are put this share below and above their mean force."""
LEAST_SLOPE = 1e-8


@law_kernel
def lay_path(
    deformations: np.ndarray, forces: np.ndarray, stiffness_behind: float, stiffness_ahead: float, heading: float
) -> None:
    """Complete a path, of which all is given but the deformation at the end of unloading. Its middle may move."""
    x = deformations
    f = forces
    if x[START] >= 0:
        _straighten(x, f)  # a spring that turns on the side ahead is not pinched
        return
    x[UNLOADED] = x[START] + (f[UNLOADED] - f[START]) / stiffness_behind
    if _slope(x, f, RELOADING, TARGET) > stiffness_ahead:
        x[RELOADING] = x[TARGET] - (f[TARGET] - f[RELOADING]) / stiffness_ahead

    if x[RELOADING] < x[START]:
        _straighten(x, f)
    elif x[UNLOADED] < x[START]:
        _drop(x, f, UNLOADED, START)
    elif _slope(x, f, UNLOADED, RELOADING) > max(stiffness_behind, stiffness_ahead):
        _straighten(x, f)
    elif x[UNLOADED] > x[RELOADING] or f[UNLOADED] > f[RELOADING]:
        _untangle(x, f, stiffness_behind)

    for point in range(TARGET):
        if x[point + 1] < x[point] or f[point + 1] < f[point]:
            _give_up_pinching(x, f, heading)
            return


@law_kernel
def _slope(x: np.ndarray, f: np.ndarray, first: int, second: int) -> float:
    slope: float = (f[second] - f[first]) / (x[second] - x[first])
    return slope


@law_kernel
def _drop(x: np.ndarray, f: np.ndarray, point: int, neighbour: int) -> None:
    x[point] = x[neighbour]
    f[point] = f[neighbour]


@law_kernel
def _straighten(x: np.ndarray, f: np.ndarray) -> None:
    _drop(x, f, UNLOADED, START)
    _drop(x, f, RELOADING, START)


@law_kernel
def _untangle(x: np.ndarray, f: np.ndarray, stiffness_behind: float) -> None:
    """Mend a path whose unloading would end past the start of its reloading, or above it."""
    if x[UNLOADED] > 0:
        _drop(x, f, UNLOADED, START)
    elif x[RELOADING] < 0:
        _drop(x, f, RELOADING, UNLOADED)
    else:
        # Both points slide along their own lines, to nearly the same force.
        reloading_slope = _slope(x, f, RELOADING, TARGET)
        mean_force = (f[UNLOADED] + f[RELOADING]) / 2
        f[UNLOADED] = mean_force - FORCE_GAP * abs(mean_force)
        f[RELOADING] = mean_force + FORCE_GAP * abs(mean_force)
        x[UNLOADED] = x[START] + (f[UNLOADED] - f[START]) / stiffness_behind
        x[RELOADING] = x[TARGET] - (f[TARGET] - f[RELOADING]) / reloading_slope


@law_kernel
def _give_up_pinching(x: np.ndarray, f: np.ndarray, heading: float) -> None:
    """Go straight to the target; or by way of the origin, if that line would rise and pass below it.

    Below means a negative force, not mirrored. This is the one rule that is not the same for both headings.
    """
    _straighten(x, f)
    slope = _slope(x, f, START, TARGET)
    force_at_origin = heading * (f[START] - slope * x[START])
    if slope > LEAST_SLOPE and force_at_origin < 0:
        x[RELOADING] = 0.0
        f[RELOADING] = 0.0

"""Newmark's average acceleration with Newton iterations, for `WIDTH` runs in step.

The equation of motion is M·a + C·v + f(u) = p, where p = −M·ι·(the ground's acceleration). Over a step of h seconds,
from the state 0 to the state 1, with d the increment of the displacements:

    u₁ = u₀ + d,    v₁ = 2d/h − v₀,    a₁ = 2(v₁ − v₀)/h − a₀.

Subtracting the equilibrium of the step before leaves the unbalance at d = 0 as

    r = r₀ + Δp + (4M/h + 2C)·v₀ + 2M·a₀,

where r₀ is what that step left within its tolerance. Each iteration corrects d by the x that solves

    (4M/h² + 2C/h + K)·x = r,

with the tangent stiffness K. After that, all that is out of balance is the gap between each spring's true force and the
force that its tangent foretold: no product with M or C is needed again.
"""

from pathlib import Path

import numpy as np
from numba import njit

from fragilis.engines.compiled.arrays import (
    BLOCK,
    COLLAPSED,
    END_STEP,
    FINISHED,
    LAST_STEP,
    RUNNING,
    STATUS,
    TIME_STEP,
    TOLERANCE,
    UNCONVERGED,
    Arrays,
)
from fragilis.engines.compiled.lane_laws.base import DEFORMATION, FACTORED_STIFFNESS, FORCE, INITIAL_STIFFNESS, TANGENT
from fragilis.engines.compiled.lane_springs import commit, try_deformation
from fragilis.engines.compiled.skyline import add_product, factorise, solve
from fragilis.engines.compiled.watching import read_gauges, step_oscillators
from fragilis.runtime.lanes import WIDTH, Lanes, Rows, any_lane, cached_kernel, rows, spread, where

NEWTON_ITERATIONS = 12
MAX_ITERATIONS = 600
"""Past the Newton iterations, a lane goes on with its initial stiffness, as the OpenSees engine does."""

_SOURCES = sorted(Path(__file__).parent.rglob("*.py"))
"""The kernel is compiled again whenever one of these changes, or a law is added."""


@njit(inline="always")
def _equilibrate(arrays: Arrays, springs: Rows, r: Rows, d: Rows, x: Rows, factors: Rows, running: Lanes) -> Lanes:
    """Iterate one step until its unbalance r is gone. Returns the lanes that did not converge.

    A lane that has converged stands still while the others go on, so no lane's result depends on another's.
    """
    starts = arrays.links.starts
    columns = arrays.links.columns
    values = rows(arrays.links.values)
    law_codes = arrays.law_codes
    spring_starts = arrays.spring_starts
    tolerance = rows(arrays.control)[TOLERANCE]
    unsettled = running
    for iteration in range(MAX_ITERATIONS):
        # The factors serve until some spring's stiffness changes.
        changed = running & ~running  # no lane
        for index in range(law_codes.size):
            spring = springs + spring_starts[np.uint64(index)]
            stiffness = spring[TANGENT if iteration < NEWTON_ITERATIONS else INITIAL_STIFFNESS]
            changed = changed | (stiffness != spring[FACTORED_STIFFNESS])
            spring[FACTORED_STIFFNESS] = stiffness
        if any_lane(changed):
            factorise(arrays, arrays.changing_rows, springs, factors)

        solve(arrays.first_columns, arrays.row_offsets, factors, r, x, unsettled)
        for i in range(arrays.first_columns.size):
            d[i] = d[i] + x[i] if iteration else x[i]

        # The springs' gaps are the new unbalance.
        error = spread(0.0)
        for index in range(law_codes.size):
            spring = springs + spring_starts[np.uint64(index)]
            change = add_product(starts, columns, values, index, x, spread(0.0))
            foretold = spring[FORCE] + spring[FACTORED_STIFFNESS] * change
            try_deformation(law_codes[np.uint64(index)], spring, spring[DEFORMATION] + change, unsettled)
            gap = where(unsettled, foretold - spring[FORCE], 0.0)
            error += abs(gap)
            for entry in range(starts[np.uint64(index)], starts[np.uint64(index + 1)]):
                r[columns[np.uint64(entry)]] += values[entry] * gap
        unsettled = ~(error <= tolerance)  # written so, NaN is unsettled too
        if not any_lane(unsettled):
            break
    return unsettled


@cached_kernel(_SOURCES, nogil=True, error_model="numpy", _nrt=False)
def integrate(arrays: Arrays, ground: np.ndarray, substeps: int) -> None:
    """Step the runs until all have ended. Their results are left in `arrays`.

    `ground` is the acceleration (sample, direction, lane), already scaled, and zero past each record's end. It is
    linear between samples, which are `substeps` steps apart.
    """
    size = arrays.first_columns.size
    directions = ground.shape[1]
    samples = rows(ground)
    control = rows(arrays.control)
    starts = arrays.unbalance.starts
    columns = arrays.unbalance.columns
    values = rows(arrays.unbalance.values)

    state = rows(arrays.state)
    u = state
    v = u + size
    a = v + size
    ground_now = a + size
    ground_change = ground_now + directions
    springs = ground_change + directions

    r = rows(arrays.work)
    d = r + size
    x = d + size
    factors = x + size

    two_over_h = 2.0 / control[TIME_STEP]
    running = control[STATUS] == RUNNING
    step = 0
    sample = 0
    substep = 0
    factorise(arrays, arrays.every_row, springs, factors)
    while any_lane(running):
        step += 1
        substep += 1

        # Move the ground.
        for direction in range(directions):
            acceleration = spread(0.0)
            if sample + 1 < ground.shape[0]:
                before = samples[sample * directions + direction]
                after = samples[(sample + 1) * directions + direction]
                acceleration = before + (after - before) * (substep / substeps)
            ground_change[direction] = acceleration - ground_now[direction]
            ground_now[direction] = acceleration
        if substep == substeps:
            sample += 1
            substep = 0

        # Find the new equilibrium, and commit it.
        for i in range(size):
            r[i] = add_product(starts, columns, values, i, state, r[i])
        failed = _equilibrate(arrays, springs, r, d, x, factors, running)
        for index in range(arrays.law_codes.size):
            commit(arrays.law_codes[np.uint64(index)], springs + arrays.spring_starts[np.uint64(index)])
        for i in range(size):
            velocity = two_over_h * d[i] - v[i]
            u[i] += d[i]
            a[i] = two_over_h * (velocity - v[i]) - a[i]
            v[i] = velocity

        # Take the readings, and stop the lanes whose runs have ended.
        running = running & ~failed
        collapsed = read_gauges(arrays, step, running)
        ended = failed | collapsed | (running & (control[LAST_STEP] <= step))
        if any_lane(ended):
            status = where(failed, UNCONVERGED, where(collapsed, COLLAPSED, FINISHED))
            control[STATUS] = where(ended, status, control[STATUS])
            control[END_STEP] = where(ended, step, control[END_STEP])
            running = running & ~ended
        if step % BLOCK == 0 or not any_lane(running):
            step_oscillators(arrays, (step - 1) % BLOCK + 1)


@cached_kernel([], nogil=True)
def interleave(ground: np.ndarray, lane: int, direction: int, samples: np.ndarray, scale: float) -> None:
    """Copy a scaled record into its lane of `ground`, which is (sample, direction, lane)."""
    flat = ground.reshape(-1)
    stride = ground.shape[1] * WIDTH
    for index in range(samples.size):
        flat[np.uint64(index * stride + direction * WIDTH + lane)] = scale * samples[index]

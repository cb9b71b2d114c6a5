"""Newmark's average acceleration with Newton iterations, for `NARROW_WIDTH` runs at a time.

The equations are those of `equations.py`. Over a step of h seconds, from the state 0 to the state 1, with d the
increment of the displacements:

    u₁ = u₀ + d,    v₁ = 2d/h − v₀,    a₁ = 4d/h² − 4v₀/h − a₀.

Subtracting the equilibrium of the step before leaves the unbalance at d = 0 as

    r = r₀ + Δp − Gᵀ·Δq + (4M/h + 2C)·v₀ + 2M·a₀,

where r₀ is what that step left within its tolerance. Each iteration corrects d by the x that solves

    (4M/h² + 2C/h + K + Bᵀ·k·B)·x = r,

with the springs' slopes k. After that, all that is out of balance is the gap between each spring's true force and the
force that its slope foretold: no product with M or C is needed again.

No lane waits for another. In each round, every lane makes one iteration: the first of its next step, or a further one
of its present step. A lane whose run has ended takes the next run. No lane's result depends on another's.
"""

from pathlib import Path

import numpy as np

from fragilis.engines.compiled.arrays import (
    BLOCK,
    COLLAPSED,
    DASHPOT,
    DRIFTED,
    FINISHED,
    FIRST_SAMPLE,
    IDLE,
    ITERATION,
    LAST_STEP,
    OFF_THE_LAW,
    RUN,
    RUNNING,
    SAMPLE,
    SAMPLE_COUNT,
    SCALE,
    SLOPE,
    SPRING_ROWS,
    STATUS,
    STEP,
    SUBSTEP,
    SUBSTEPS,
    TIME_STEP,
    UNCONVERGED,
    WEIGHT,
    Layout,
    add_product,
)
from fragilis.engines.compiled.factors import backward, forward
from fragilis.engines.compiled.following import (
    count_iteration,
    follow_springs,
    refactor,
    renew_dashpots,
    starts_afresh,
)
from fragilis.engines.compiled.members import apply_member_forces, find_member_forces
from fragilis.engines.compiled.watching import read_gauges, step_oscillators
from fragilis.engines.runs import UNBALANCE_TOLERANCE
from fragilis.runtime.lanes import (
    NARROW_WIDTH,
    Lanes,
    Rows,
    among_bits,
    any_lane,
    by_lane,
    cached_kernel,
    gather,
    lane_kernel,
    narrow_rows,
    smaller,
    where,
)

MAX_ITERATIONS = 1000
MEMBER_TOLERANCE = 1e-4
"""The share of the structure's weight by which the members' forces may be off in all. The next step makes that good."""
PIVOT_TOLERANCE = 1e-6
"""A run is given up if rounding has moved a pivot by this share, over all the changes of the factors."""

_FOLDER = Path(__file__).parent
_SOURCES = [_FOLDER / f"{name}.py" for name in ("arrays", "factors", "following", "members", "springs", "watching")]
_SOURCES += [_FOLDER / "kernel.py", _FOLDER / "laws" / "base.py"]
"""The kernel is compiled again whenever one of these changes. The laws are compiled apart from it."""


@lane_kernel
def _move_ground(table: Rows, layout: Layout, samples: np.ndarray, beginning: Lanes) -> None:
    """Count a new step in the lanes that begin one, and set the ground's acceleration at its end."""
    has_passed_sample = beginning & (table[SUBSTEP] == table[SUBSTEPS])
    table[SAMPLE] += where(has_passed_sample, 1.0, 0.0)
    table[SUBSTEP] = where(has_passed_sample, 0.0, table[SUBSTEP]) + where(beginning, 1.0, 0.0)
    table[STEP] += where(beginning, 1.0, 0.0)
    share = table[SUBSTEP] / table[SUBSTEPS]
    place = table[FIRST_SAMPLE] + smaller(table[SAMPLE], table[SAMPLE_COUNT])
    for direction in range(layout.directions):
        before = gather(samples, place)
        after = gather(samples, place + 1.0)
        acceleration = table[SCALE] * (before + (after - before) * share)
        table[layout.ground_change + direction] = acceleration - table[layout.ground + direction]
        table[layout.ground + direction] = acceleration
        place += table[SAMPLE_COUNT] + 2.0


@lane_kernel
def _correct(table: Rows, layout: Layout, beginning: Lanes) -> None:
    """Solve for the correction that removes the unbalance, and add it to the motion."""
    r = table + layout.unbalance
    x = table + layout.correction
    some_begin = any_lane(beginning)
    for i in range(layout.freedoms):
        value = r[i]
        if some_begin:
            value = where(beginning, add_product(table, layout.loading, i, value), value)
        x[i] = forward(table, layout.factors, i, x, value)
        r[i] = 0.0

    u = table + layout.displacements
    v = table + layout.velocities
    a = table + layout.accelerations
    two_over_h = 2.0 / table[TIME_STEP]
    for i in range(layout.freedoms - 1, -1, -1):
        correction = backward(table, layout.factors, i, x)
        x[i] = correction
        u[i] += correction
        # A step begins at d = 0, where the velocity is −v₀.
        velocity_change = two_over_h * correction - where(beginning, 2.0 * v[i], 0.0)
        v[i] += velocity_change
        a[i] = two_over_h * velocity_change + where(beginning, -a[i], a[i])


@lane_kernel
def _iterate(table: Rows, layout: Layout, memory: np.ndarray, samples: np.ndarray, slot: int) -> bool:
    """One round: an iteration in each running lane. Returns whether some run has ended.

    The gauges' readings go to this slot of the block.
    """
    running = table[STATUS] == RUNNING
    beginning = running & (table[ITERATION] == 0.0)
    _move_ground(table, layout, samples, beginning)
    apply_member_forces(table, layout, beginning)
    renew_dashpots(table, layout, beginning)
    _correct(table, layout, beginning)
    error, unmatched = follow_springs(table, layout, memory, beginning, running)

    error = where(error <= UNBALANCE_TOLERANCE * table[WEIGHT], 0.0, error)
    settled = running & ~starts_afresh(table) & (error == 0.0)
    settled = settled & (find_member_forces(table, layout) <= MEMBER_TOLERANCE * table[WEIGHT])
    count_iteration(table, error, settled)
    collapsed, diverged = read_gauges(table, layout, slot, settled)

    # Of two endings in one step, the later in this list counts.
    status = where(settled & (table[STEP] >= table[LAST_STEP]), FINISHED, table[STATUS])
    status = where(collapsed, COLLAPSED, status)
    status = where(among_bits(settled, unmatched), OFF_THE_LAW, status)
    status = where(diverged | running & (table[ITERATION] >= MAX_ITERATIONS), UNCONVERGED, status)
    table[STATUS] = status
    return bool(any_lane(status > RUNNING))


@lane_kernel
def _factors_are_sound(table: Rows, layout: Layout, lane: int, column: np.ndarray) -> bool:
    """Whether a lane's factors become those of its structure's column again, once its springs are put back.

    No step forms the whole unbalance, so nothing else would show that the factors have drifted.
    """
    for index in range(layout.laws.size):
        spring = layout.springs + index * SPRING_ROWS
        by_lane(table + spring + SLOPE)[lane] = column[spring + SLOPE]
        by_lane(table + spring + DASHPOT)[lane] = column[spring + DASHPOT]
        refactor(table, layout, index, among_bits(table[STATUS] > RUNNING, 1 << lane))
    for row in range(layout.factors.pivots, layout.factors.pivots + layout.freedoms):
        if not abs(by_lane(table + row)[lane] / column[row] - 1) < PIVOT_TOLERANCE:
            return False
    return True


@cached_kernel(_SOURCES, nogil=True, error_model="numpy", _nrt=False)
def integrate(
    layout: Layout,
    columns: np.ndarray,
    springs: np.ndarray,
    structures: np.ndarray,
    motions: np.ndarray,
    samples: np.ndarray,
    lanes: np.ndarray,
    memory: np.ndarray,
    results: np.ndarray,
) -> None:
    """Make some runs of structures that share a layout.

    `columns` and `springs` have a row for each structure. `structures`, `motions` and `results` have one for each run:
    the number of its structure; its rows from `SCALE` to `LAST_STEP`; and its first rows once it has ended. `samples`
    has each component of each record, followed by two zeros. `lanes` is the table.
    """
    table = narrow_rows(lanes)
    started = 0
    while True:
        for lane in range(NARROW_WIDTH):
            if lanes[STATUS, lane] > RUNNING:
                run = int(lanes[RUN, lane])
                if lanes[STATUS, lane] < UNCONVERGED and not _factors_are_sound(
                    table, layout, lane, columns[structures[run]]
                ):
                    lanes[STATUS, lane] = DRIFTED
                for row in range(layout.result_rows):
                    results[run, row] = lanes[row, lane]
                lanes[STATUS, lane] = IDLE
            if lanes[STATUS, lane] == IDLE and started < structures.size:
                for row in range(layout.column_rows):
                    lanes[row, lane] = columns[structures[started], row]
                for entry in range(springs.shape[1]):
                    memory[lane, 0, entry] = springs[structures[started], entry]
                for row in range(motions.shape[1]):
                    lanes[SCALE + row, lane] = motions[started, row]
                lanes[RUN, lane] = started
                started += 1
        if not any_lane(table[STATUS] == RUNNING):
            return
        slot = 0
        has_ended = False
        while slot < BLOCK and not has_ended:
            has_ended = _iterate(table, layout, memory, samples, slot)
            slot += 1
        step_oscillators(table, layout, slot)

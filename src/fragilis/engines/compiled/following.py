"""Following the springs in all lanes: along their straight branches at once, and off them by their laws, one by one.

`memory` holds the springs' arrays as (lane, copy, entry). The first copy is a spring as its law last left it, and the
second as it was at the start of the step in which that happened.
"""

import numpy as np

from fragilis.engines.compiled.arrays import (
    DAMPED_ON_SECANT,
    DAMPING_FACTOR,
    DASHPOT,
    FACTORED,
    FORCE_FACTOR,
    HEADING,
    HIGH,
    ITERATION,
    LAST_DEFORMATION,
    LAST_FORCE,
    LOW,
    SLOPE,
    SPRING_DEFORMATION,
    SPRING_ERROR,
    SPRING_FORCE,
    SPRING_ROWS,
    STEP,
    TIME_STEP,
    TRIED_IN_STEP,
    WEIGHT,
    Layout,
    add_product,
    add_row,
)
from fragilis.engines.compiled.factors import add_outer_product
from fragilis.engines.compiled.laws import base as law
from fragilis.engines.compiled.springs import force_and_slope, move_spring
from fragilis.engines.runs import UNBALANCE_TOLERANCE
from fragilis.runtime.lanes import (
    Lanes,
    Rows,
    any_lane,
    by_lane,
    lane_bits,
    lane_kernel,
    larger,
    lowest_bit,
    spread_as,
    where,
)

NEWTON_ITERATIONS = 8
"""If so many have not converged, a step starts afresh as if its springs were elastic, and goes on with caution."""
SECOND_START = 100
"""The iteration at which it starts afresh once more."""


@lane_kernel
def starts_afresh(table: Rows) -> Lanes:
    """The lanes that start their step afresh in this iteration. They do so once, and once more if that fails."""
    return (table[ITERATION] == NEWTON_ITERATIONS) | (table[ITERATION] == SECOND_START)


@lane_kernel
def count_iteration(table: Rows, error: Lanes, settled: Lanes) -> None:
    """Count an iteration that left this error. If that has grown, Newton's iterations are over at once."""
    has_grown = (table[SPRING_ERROR] > 0.0) & (error > table[SPRING_ERROR])
    iteration = larger(table[ITERATION] + 1.0, where(has_grown, NEWTON_ITERATIONS, 0.0))
    table[ITERATION] = where(settled, 0.0, iteration)
    table[SPRING_ERROR] = error


@lane_kernel
def _cautious_slope(table: Rows, last_slope: Lanes, tangent: Lanes, change: Lanes, gap: Lanes) -> Lanes:
    """A spring's slope for the next iteration, where Newton's have failed.

    Those can throw a spring from one flat branch to another for ever, and with its initial stiffness it would crawl. So
    its slope only approaches the tangent, slowly after the second start; and never falls below the last secant.
    """
    memory = where(table[ITERATION] > SECOND_START, 0.95, 0.5)
    slope = larger(tangent + memory * (last_slope - tangent), tangent)
    is_rounding = (abs(gap) < UNBALANCE_TOLERANCE * table[WEIGHT]) | (change == 0.0)
    return where(is_rounding, slope, larger(last_slope - gap / change, slope))


@lane_kernel
def _ask_law(
    table: Rows, spring: Rows, lane: int, address: int, copies: tuple[np.ndarray, np.ndarray], is_afresh: bool
) -> bool:
    """Set a spring's rows in one lane to what its law says at its deformation. Returns whether the law is matched."""
    state, saved = copies
    step = by_lane(table + STEP)[lane]
    if by_lane(spring + TRIED_IN_STEP)[lane] == step:
        for entry in range(state.size):
            state[np.uint64(entry)] = saved[np.uint64(entry)]
    else:
        by_lane(spring + TRIED_IN_STEP)[lane] = step
        move_spring(address, state, by_lane(spring + LAST_DEFORMATION)[lane])  # all the way along its last branch
        for entry in range(state.size):
            saved[np.uint64(entry)] = state[np.uint64(entry)]
    move_spring(address, state, by_lane(spring + SPRING_DEFORMATION)[lane])

    factor = by_lane(spring + FORCE_FACTOR)[lane]
    force, slope = force_and_slope(state)
    if is_afresh:
        slope = max(saved[law.INITIAL_STIFFNESS], slope)
        force = saved[law.FORCE] + slope * (state[law.DEFORMATION] - saved[law.DEFORMATION])
    by_lane(spring + SPRING_FORCE)[lane] = factor * force
    by_lane(spring + SLOPE)[lane] = factor * slope
    by_lane(spring + LOW)[lane] = state[law.BRANCH_LOW]
    by_lane(spring + HIGH)[lane] = state[law.BRANCH_HIGH]
    by_lane(spring + HEADING)[lane] = state[law.BRANCH_HEADING]
    return bool(state[law.UNMATCHED] == 0)


@lane_kernel
def refactor(table: Rows, layout: Layout, index: int, lanes: Lanes) -> None:
    """In these lanes, make the factors those with a spring's present slope and dashpot."""
    spring = table + layout.springs + index * SPRING_ROWS
    stiffness = where(lanes, spring[SLOPE] + 2.0 * spring[DASHPOT] / table[TIME_STEP], spring[FACTORED])
    change = where(lanes, stiffness - spring[FACTORED], 0.0)
    if any_lane(change != 0.0):
        spring[FACTORED] = stiffness
        add_row(table, layout.links, index, layout.factors.work - layout.correction, spread_as(table, 1.0))
        first = np.int64(layout.links.columns[layout.links.starts[np.uint64(index)]]) - layout.correction
        add_outer_product(table, layout.factors, first, change)


@lane_kernel
def _committed_stiffness(table: Rows, spring: Rows) -> Lanes:
    """What OpenSees takes for a spring's stiffness, in the lanes that begin a step."""
    change = spring[SPRING_DEFORMATION] - spring[LAST_DEFORMATION]
    # On one straight branch, the secant is the slope.
    has_left_branch = (spring[TRIED_IN_STEP] == table[STEP] - 1.0) & (table[STEP] > 1.0) & (change != 0.0)
    secant = (spring[SPRING_FORCE] - spring[LAST_FORCE]) / change
    return where(has_left_branch & (spring[DAMPED_ON_SECANT] > 0.0), secant, spring[SLOPE])


@lane_kernel
def renew_dashpots(table: Rows, layout: Layout, beginning: Lanes) -> None:
    """Damp the springs on the stiffness with which they ended the last step, in the lanes that begin a new one.

    The last step ended with the force c₀·v₀ in such a dashpot, and the new one begins with −c₁·v₀.
    """
    for index in layout.damped_springs:
        spring = table + layout.springs + np.int64(index) * SPRING_ROWS
        # B reads the corrections, so it reads the velocities from a table that is shifted by the distance to those.
        velocities = table + (layout.velocities - layout.correction)
        rate = spread_as(table, 0.0)
        for entry in range(layout.links.starts[index], layout.links.starts[np.uint64(index) + np.uint64(1)]):
            rate += table[layout.links.values + np.int64(entry)] * velocities[layout.links.columns[np.uint64(entry)]]
        dashpot = where(beginning, spring[DAMPING_FACTOR] * _committed_stiffness(table, spring), spring[DASHPOT])
        spring[LAST_FORCE] = where(beginning, spring[SPRING_FORCE], spring[LAST_FORCE])
        released = where(beginning, (spring[DASHPOT] + dashpot) * rate, 0.0)
        add_row(table, layout.links, np.int64(index), layout.unbalance - layout.correction, released)
        spring[DASHPOT] = dashpot
        refactor(table, layout, np.int64(index), beginning)


@lane_kernel
def follow_springs(
    table: Rows, layout: Layout, memory: np.ndarray, beginning: Lanes, running: Lanes
) -> tuple[Lanes, int]:
    """Move the springs by the last correction, and add to the unbalance what their lines foretold wrongly.

    Returns the sum of those gaps, and as bits the lanes in which some law is not matched.
    """
    step = table[STEP]
    error = spread_as(table, 0.0)
    unmatched = 0
    afresh = starts_afresh(table)
    for index in range(layout.laws.size):
        spring = table + layout.springs + index * SPRING_ROWS
        change = add_product(table, layout.links, index, spread_as(table, 0.0))
        last = where(beginning, spring[SPRING_DEFORMATION], spring[LAST_DEFORMATION])
        deformation = spring[SPRING_DEFORMATION] + change
        slope = spring[SLOPE]
        foretold = spring[SPRING_FORCE] + slope * change
        spring[LAST_DEFORMATION] = last
        spring[SPRING_DEFORMATION] = deformation
        spring[SPRING_FORCE] = foretold

        is_outside = (deformation <= spring[LOW]) | (deformation >= spring[HIGH])
        turns_back = spring[HEADING] * (deformation - last) < 0.0
        # A branch is promised from where a step ends. So once a law is asked, it is asked until the step is over.
        leaves_branch = (change != 0.0) & (is_outside | turns_back)
        asking = running & (leaves_branch | (spring[TRIED_IN_STEP] == step))
        lanes = lane_bits(asking)
        if not lanes:
            continue
        address = layout.laws[np.uint64(index)]
        start = layout.spring_starts[np.uint64(index)]
        end = layout.spring_starts[np.uint64(index + 1)]
        while lanes:
            lane = lowest_bit(lanes)
            lanes &= lanes - 1
            copies = (memory[lane, 0, start:end], memory[lane, 1, start:end])
            if not _ask_law(table, spring, lane, address, copies, lane_bits(afresh) & (1 << lane) != 0):
                unmatched |= 1 << lane
        gap = where(asking, foretold - spring[SPRING_FORCE], 0.0)
        error += abs(gap)
        is_cautious = asking & (table[ITERATION] > NEWTON_ITERATIONS) & ~afresh
        if any_lane(is_cautious):
            spring[SLOPE] = where(is_cautious, _cautious_slope(table, slope, spring[SLOPE], change, gap), spring[SLOPE])
            spring[HIGH] = where(is_cautious, -np.inf, spring[HIGH])  # such a slope is no branch to follow
        add_row(table, layout.links, index, layout.unbalance - layout.correction, gap)
        refactor(table, layout, index, asking)
    return error, unmatched

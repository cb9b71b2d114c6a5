"""From a structure's equations at one time step to its column of the kernel's table."""

from collections.abc import Sequence

import numpy as np

from fragilis.engines.compiled import arrays
from fragilis.engines.compiled.equations import Entries, Equations, Spring
from fragilis.engines.compiled.factors import factorise
from fragilis.engines.compiled.laws import base as law
from fragilis.engines.compiled.layout import Plan
from fragilis.engines.compiled.members import MEMBER_ROWS
from fragilis.engines.compiled.springs import force_and_slope


def column_at_rest(equations: Equations, plan: Plan, step: float) -> np.ndarray:
    """A structure's column for a time step in s, with its matrix factored. Its limits and oscillators are not set."""
    layout = plan.layout
    mass = equations.mass.values
    damping = equations.damping.values
    links = equations.links
    springs = _spring_rows(equations.springs, step)

    first, second = plan.link_pairs
    of_springs = springs[links.rows[first], arrays.FACTORED] * links.values[first] * links.values[second]
    matrix = [4 / step**2 * mass, 2 / step * damping, equations.stiffness.values, of_springs]
    loading = [4 / step * mass, 2 * damping, 2 * mass, -Entries.of(equations.shaken_mass).values]
    rows = [plan.matrix_rows, plan.loading_rows, plan.link_rows, plan.member_rows, plan.gauge_rows]
    values = [*matrix, *loading, links.values, equations.members.values, equations.gauges.values]
    column = np.bincount(np.concatenate(rows), np.concatenate(values), minlength=layout.column_rows)

    factors = layout.factors
    pivots = part(column, factors.pivots, layout.freedoms)
    factorise(factors.column_starts, factors.rows, part(column, factors.lower, factors.rows.size), pivots)
    with np.errstate(divide="ignore"):  # the first step of a mechanism then ends its run
        part(column, factors.inverse_pivots, layout.freedoms)[:] = 1 / pivots

    part(column, layout.springs, springs.size)[:] = springs.ravel()
    _set_members(column, layout, equations)
    column[arrays.STATUS] = arrays.RUNNING
    column[arrays.TIME_STEP] = step
    column[arrays.WEIGHT] = equations.weight
    column[arrays.ONE] = 1.0
    return column


def part(column: np.ndarray, first: int, count: int) -> np.ndarray:
    """A view of so many rows of a column."""
    return column[first : first + count]


def _spring_rows(springs: Sequence[Spring], step: float) -> np.ndarray:
    """The springs' rows, as (spring, row)."""
    table = np.zeros((len(springs), arrays.SPRING_ROWS))
    for rows, spring in zip(table, springs, strict=True):
        force, slope = force_and_slope.py_func(spring.state)
        rows[arrays.SPRING_DEFORMATION] = spring.state[law.DEFORMATION]
        rows[arrays.SPRING_FORCE] = spring.factor * force
        rows[arrays.SLOPE] = spring.factor * slope
        rows[arrays.DAMPED_ON_SECANT] = law.LAWS[spring.material].gives_secant
        rows[arrays.FORCE_FACTOR] = spring.factor
        rows[arrays.DAMPING_FACTOR] = spring.committed_damping
    table[:, arrays.DASHPOT] = table[:, arrays.DAMPING_FACTOR] * table[:, arrays.SLOPE]
    table[:, arrays.FACTORED] = table[:, arrays.SLOPE] + 2 * table[:, arrays.DASHPOT] / step
    return table


def _set_members(column: np.ndarray, layout: arrays.Layout, equations: Equations) -> None:
    """Fill in the rows of the members with a nonlinear geometry."""
    members = [*equations.p_delta, *equations.corotational]
    states = part(column, layout.member_states, len(members) * MEMBER_ROWS).reshape(-1, MEMBER_ROWS)
    for rows, member in zip(states, members, strict=True):
        fields = member[:MEMBER_ROWS]
        rows[: len(fields)] = fields
    forces = part(column, layout.member_forces, equations.member_rows * arrays.MEMBER_FORCE_ROWS)
    dampings = forces[arrays.MEMBER_DAMPING :: arrays.MEMBER_FORCE_ROWS]
    # Of a corotational member's three forces, only the one along it is damped.
    dampings[2 * len(equations.p_delta) :: 3] = [member.committed_damping for member in equations.corotational]

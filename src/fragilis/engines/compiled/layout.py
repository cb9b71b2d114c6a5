"""Laying out the kernel's table for structures of one pattern, which is all about their equations but the numbers."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from fragilis.engines.compiled.arrays import (
    BLOCK,
    CONTROL_ROWS,
    GAUGE_ROWS,
    MEMBER_FORCE,
    MEMBER_FORCE_ROWS,
    ONE,
    OSCILLATOR_ROWS,
    SPRING_FORCE,
    SPRING_ROWS,
    Factors,
    Layout,
    Sparse,
)
from fragilis.engines.compiled.equations import Entries, Equations
from fragilis.engines.compiled.factors import eliminate
from fragilis.engines.compiled.members import MEMBER_ROWS
from fragilis.engines.compiled.springs import address_of


class Plan(NamedTuple):
    """A layout, and the rows of the table to which the entries of the matrices are added."""

    layout: Layout
    link_pairs: tuple[np.ndarray, np.ndarray]
    """Each two entries of B that belong to one spring. Their product is that spring's share of an entry of A."""
    matrix_rows: np.ndarray
    """For the entries of M, C and K and for those pairs. All above the diagonal go to a spare row."""
    loading_rows: np.ndarray
    """For M and C on the velocities, M on the accelerations, and the shaken mass."""
    link_rows: np.ndarray
    member_rows: np.ndarray
    gauge_rows: np.ndarray


@dataclass(frozen=True)
class _Pattern:
    """Equations that compare equal if one plan serves them."""

    key: tuple[object, ...]
    equations: Equations = field(compare=False)
    sources: np.ndarray = field(compare=False)

    @classmethod
    def of(cls, equations: Equations, sources: np.ndarray) -> Self:
        matrices = [equations.mass, equations.damping, equations.stiffness, equations.links, equations.members]
        matrices += [equations.gauges, Entries.of(equations.shaken_mass)]
        places = [(matrix.rows.tobytes(), matrix.columns.tobytes()) for matrix in matrices]
        springs = [(spring.material, spring.state.size, bool(spring.committed_damping)) for spring in equations.springs]
        counts = (equations.shaken_mass.shape, equations.gauge_count, len(equations.p_delta), equations.member_rows)
        return cls((*places, *springs, *counts, equations.resultants, sources.tobytes()), equations, sources)


def plan_for(equations: Equations, sources: np.ndarray) -> Plan:
    """The plan for these equations, with oscillators on these gauges. Sampled structures mostly share one."""
    return _plan(_Pattern.of(equations, sources))


class _Table:
    """Hands out the rows of the table, one part after another."""

    def __init__(self) -> None:
        self.rows = CONTROL_ROWS

    def take(self, count: int) -> int:
        """The first of so many further rows."""
        self.rows += count
        return self.rows - count

    def take_sparse(self, row_count: int, rows: np.ndarray, columns: np.ndarray) -> tuple[Sparse, np.ndarray]:
        """Rows for a matrix with entries in these places, which may repeat; and the table's row for each of them."""
        places, place_of_entry = np.unique(rows.astype(np.int64) * self.rows + columns, return_inverse=True)
        kept_rows, kept_columns = np.divmod(places, self.rows)
        starts = np.searchsorted(kept_rows, np.arange(row_count + 1))
        first = self.take(places.size)
        return Sparse(_indices(starts), _indices(kept_columns), first), first + place_of_entry


def _indices(values: object) -> np.ndarray:
    return np.array(values, dtype=np.uint32)


@lru_cache(maxsize=32)
def _plan(pattern: _Pattern) -> Plan:
    equations = pattern.equations
    size, directions = equations.shaken_mass.shape
    links = equations.links
    link_pairs = links.pairs_in_rows()
    matrices = (equations.mass, equations.damping, equations.stiffness)
    rows = np.concatenate([*(matrix.rows for matrix in matrices), links.columns[link_pairs[0]]])
    columns = np.concatenate([*(matrix.columns for matrix in matrices), links.columns[link_pairs[1]]])
    order, factor_pattern = eliminate(size, rows, columns)

    table = _Table()
    gauge_states = table.take(equations.gauge_count * GAUGE_ROWS)
    oscillators = table.take(pattern.sources.size * OSCILLATOR_ROWS)
    result_rows = table.rows
    u, v, a, unbalance, correction = (table.take(size) for _ in range(5))
    ground = table.take(directions)
    ground_change = table.take(directions)
    springs = table.take(len(equations.springs) * SPRING_ROWS)
    member_forces = table.take(equations.member_rows * MEMBER_FORCE_ROWS)
    member_states = table.take((len(equations.p_delta) + len(equations.corotational)) * MEMBER_ROWS)
    factors, matrix_rows = _take_factors(table, factor_pattern, order[rows], order[columns])

    each_member_force = member_forces + MEMBER_FORCE_ROWS * np.arange(equations.member_rows)
    mass = equations.mass
    damping = equations.damping
    shaken = Entries.of(equations.shaken_mass)
    members = equations.members
    loaded = np.concatenate([mass.rows, damping.rows, mass.rows, shaken.rows])
    loading_by = [v + order[mass.columns], v + order[damping.columns], a + order[mass.columns]]
    loading_by.append(ground_change + shaken.columns)
    loading, loading_rows = table.take_sparse(size, order[loaded], np.concatenate(loading_by))
    link_matrix, link_rows = table.take_sparse(len(equations.springs), links.rows, correction + order[links.columns])
    member_matrix, member_rows = table.take_sparse(equations.member_rows, members.rows, u + order[members.columns])

    each_spring_force = springs + SPRING_ROWS * np.arange(len(equations.springs)) + SPRING_FORCE
    state = [u + order, v + order, a + order, ground + np.arange(directions), each_spring_force]
    state_rows = np.concatenate([*state, each_member_force + MEMBER_FORCE, [ONE]])
    gauge_row_count = equations.gauge_count + len(equations.resultants)
    gauges, gauge_rows = table.take_sparse(gauge_row_count, equations.gauges.rows, state_rows[equations.gauges.columns])
    second_rows = np.zeros(equations.gauge_count)
    second_rows[list(equations.resultants)] = np.arange(equations.gauge_count, gauge_row_count)

    layout = Layout(
        freedoms=size,
        directions=directions,
        gauge_states=gauge_states,
        oscillators=oscillators,
        result_rows=result_rows,
        displacements=u,
        velocities=v,
        accelerations=a,
        ground=ground,
        ground_change=ground_change,
        unbalance=unbalance,
        correction=correction,
        springs=springs,
        member_forces=member_forces,
        member_states=member_states,
        p_delta_count=len(equations.p_delta),
        corotational_count=len(equations.corotational),
        column_rows=table.rows,
        table_rows=table.rows + BLOCK * (equations.gauge_count + 1),
        loading=loading,
        links=link_matrix,
        members=member_matrix,
        gauges=gauges,
        second_rows=_indices(second_rows),
        sources=_indices(pattern.sources),
        factors=factors,
        laws=np.array([address_of(spring.material) for spring in equations.springs], dtype=np.int64),
        spring_starts=_indices(np.cumsum([0, *(spring.state.size for spring in equations.springs)])),
        damped_springs=_indices(np.flatnonzero([spring.committed_damping for spring in equations.springs])),
    )
    return Plan(layout, link_pairs, matrix_rows, loading_rows, link_rows, member_rows, gauge_rows)


def _take_factors(
    table: _Table, pattern: list[list[int]], rows: np.ndarray, columns: np.ndarray
) -> tuple[Factors, np.ndarray]:
    """Rows for the factors with this pattern of L, and the table's row for each of these entries of the matrix."""
    size = len(pattern)
    lengths = [len(column) for column in pattern]
    entry_rows = np.array([row for column in pattern for row in column], dtype=np.int64)
    entry_columns = np.repeat(np.arange(size), lengths)
    by_row = np.argsort(entry_rows, kind="stable")
    factors = Factors(
        column_starts=_indices(np.cumsum([0, *lengths])),
        rows=_indices(entry_rows),
        row_starts=_indices(np.searchsorted(entry_rows[by_row], np.arange(size + 1))),
        row_entries=_indices(by_row),
        row_columns=_indices(entry_columns[by_row]),
        lower=table.take(entry_rows.size),
        pivots=table.take(size),
        inverse_pivots=table.take(size),
        work=table.take(size),
    )
    places = factors.lower + np.searchsorted(entry_columns * size + entry_rows, columns * size + rows)
    places[rows == columns] = factors.pivots + rows[rows == columns]
    places[rows < columns] = table.take(1)
    return factors, places

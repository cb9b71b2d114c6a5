"""From a system for each lane to the kernel's arrays: the lanes side by side, and the matrices sparse."""

from collections.abc import Sequence

import numpy as np

from fragilis.engines.compiled.arrays import BLOCK, CONTROL_ROWS, OSCILLATOR_ROWS, Arrays, Sparse
from fragilis.engines.compiled.lane_laws.base import FACTORED_STIFFNESS, FORCE
from fragilis.engines.compiled.system import System
from fragilis.runtime.lanes import table


def pack(systems: Sequence[System], sources: np.ndarray) -> Arrays:
    """The arrays of `WIDTH` systems of one layout, at rest. A single system serves all lanes.

    `sources` are the gauges that drive the oscillators.
    """
    # In each of these, the last axis is the lane.
    springs = np.stack([system.springs for system in systems], axis=-1)
    links = np.stack([system.links for system in systems], axis=-1)
    linear = np.stack([system.linear for system in systems], axis=-1)
    unbalance = np.stack([system.unbalance for system in systems], axis=-1)
    gauges = np.stack([system.gauges for system in systems], axis=-1)

    size = len(linear)
    touches = np.asarray(links.any(axis=2))  # (spring, freedom)
    has_entry = linear.any(axis=2) | (touches.T @ touches)
    first_columns = has_entry.argmax(axis=1)
    in_skyline = (np.arange(size) >= first_columns[:, None]) & np.tri(size, dtype=bool)
    i, j = np.nonzero(in_skyline)
    # A spring of stiffness k adds k·bᵢ·bⱼ to the entry (i, j), where b is its row of `links`.
    spring_shares = (links[:, i] * links[:, j]).swapaxes(0, 1)

    spring_starts = systems[0].spring_starts
    motion_rows = unbalance.shape[1]
    state = table(motion_rows + len(springs))
    state[motion_rows:] = springs
    motion_and_forces = np.concatenate([np.arange(motion_rows), motion_rows + spring_starts + FORCE])

    return Arrays(
        state=state,
        unbalance=_sparse(unbalance),
        links=_sparse(links),
        gauges=_sparse(gauges, motion_and_forces),
        law_codes=systems[0].law_codes,
        spring_starts=spring_starts,
        first_columns=first_columns,
        row_offsets=np.flatnonzero(i == j) - np.arange(size),
        linear=_as_table(linear[i, j]),
        tangents=_sparse(spring_shares, spring_starts + FACTORED_STIFFNESS),
        changing_rows=_changing_rows(touches, first_columns),
        every_row=np.arange(size),
        control=table(CONTROL_ROWS),
        limits=table(len(gauges)),
        peaks=table(len(gauges)),
        residuals=table(len(gauges)),
        work=table(3 * size + i.size),
        sources=sources,
        oscillators=table(sources.size * OSCILLATOR_ROWS),
        recent=table(BLOCK * (len(gauges) + 1)),
    )


def _changing_rows(touches: np.ndarray, first_columns: np.ndarray) -> np.ndarray:
    """The rows of the factors that change with a spring: those that it touches, and those that are made from such."""
    changes = np.asarray(touches.any(axis=0))
    for row, first in enumerate(first_columns):
        changes[row] |= changes[first:row].any()
    return np.flatnonzero(changes)


def _as_table(values: np.ndarray) -> np.ndarray:
    """A copy of (row, lane) as a table. A single column fills all lanes."""
    copy = table(len(values))
    copy[:] = values
    return copy


def _sparse(dense: np.ndarray, places: np.ndarray | None = None) -> Sparse:
    """A matrix (row, column, lane) without the entries that are zero in all lanes.

    `places` gives each column's row in the table that the matrix multiplies, unless that is the column's own number.
    """
    row, column = np.nonzero(dense.any(axis=2))
    starts = np.searchsorted(row, np.arange(len(dense) + 1))
    values = _as_table(dense[row, column])
    if places is not None:
        column = places[column]
    return Sparse(starts, np.ascontiguousarray(column), values)

"""The kernel's one table of numbers, and the `Layout` that says where things stand in it.

The table has a column per lane, and a lane is a run. A run starts as a copy of its structure's column.
"""

from typing import NamedTuple

import numpy as np

from fragilis.runtime.lanes import Lanes, Rows, lane_kernel

# The first rows of the table.
STATUS = 0
STEP = 1  # how many steps the run has begun
WINDOW_SUM = 2  # of the weights in the residuals
TIME_STEP = 3
SUBSTEPS = 4  # how many steps there are to each of the record's
FREE_STEPS = 5  # how many steps come after the record
WEIGHT = 6
ONE = 7
SCALE = 8  # this and the next three are the run's own, and not its structure's
FIRST_SAMPLE = 9  # where its record begins among the samples of all records
SAMPLE_COUNT = 10
LAST_STEP = 11
SAMPLE = 12  # how many of the record's steps are done
SUBSTEP = 13
ITERATION = 14  # how many the present step has had
SPRING_ERROR = 15  # the sum of the springs' gaps after the last iteration; 0 if that is within the tolerance
RUN = 16  # the run's number
CONTROL_ROWS = 17

# What the row `STATUS` can hold.
IDLE, RUNNING, FINISHED, COLLAPSED, UNCONVERGED, OFF_THE_LAW, DRIFTED = range(7)

# The rows of each gauge.
PEAK = 0
RESIDUAL = 1  # the weighted sum of its readings in the free vibration
LIMIT = 2  # the reading at which the run has collapsed
GAUGE_ROWS = 3

# The rows of each oscillator. A complex number takes two: its real and its imaginary part.
DECAY = 0  # the three coefficients of `demands.oscillators.Bank`
FEED = 2
DIRECT = 4
OSCILLATOR_STATE = 5
OSCILLATOR_PEAK = 7
OSCILLATOR_ROWS = 8

BLOCK = 32
"""The oscillators take this many steps at a time, which keeps each one's numbers in registers."""

# The rows of each spring. They hold the straight line on which the kernel takes it to be, between calls of its law.
SPRING_DEFORMATION = 0
SPRING_FORCE = 1
SLOPE = 2
LAST_DEFORMATION = 3  # at the end of the last step
LOW = 4  # this and the next two say how far the line holds, as in `laws.base.set_branch`
HIGH = 5
HEADING = 6
TRIED_IN_STEP = 7  # the last step in which its law was called
FACTORED = 8  # the stiffness with which it stands in the factored matrix
DAMPING_FACTOR = 9  # on its committed stiffness
DASHPOT = 10  # that factor times that stiffness
DAMPED_ON_SECANT = 11  # 1 if that stiffness is the secant of the last step
LAST_FORCE = 12  # at the end of the last step, for that secant
FORCE_FACTOR = 13  # on what its law gives
SPRING_ROWS = 14

# The rows that go with each row of G.
MEMBER_FORCE = 0  # q, as it acts
MEMBER_TRUE_FORCE = 1  # at the present displacements
MEMBER_LAST_FORCE = 2  # the true one at the end of the last step
MEMBER_RATE = 3
MEMBER_DAMPING = 4  # the factor on that rate
MEMBER_FORCE_ROWS = 5


class Sparse(NamedTuple):
    """A matrix in compressed rows. The lanes share the places of its entries, but not their values."""

    starts: np.ndarray
    """Row i has the entries from starts[i] up to starts[i + 1]."""
    columns: np.ndarray
    """For each entry, the row of the table that it multiplies."""
    values: int
    """The row of the table that holds the first entry."""


class Factors(NamedTuple):
    """The places of L and D in A = L·D·Lᵀ. The entries of L below its diagonal are stored column by column."""

    column_starts: np.ndarray
    rows: np.ndarray
    """Of each entry."""
    row_starts: np.ndarray
    """This and the next two list the same entries row by row."""
    row_entries: np.ndarray
    row_columns: np.ndarray
    lower: int
    """The row of the table at which L begins."""
    pivots: int
    """D."""
    inverse_pivots: int
    work: int
    """Zeros, between one change of the factors and the next."""


class Layout(NamedTuple):
    """What structures must share to stand in one table. A plain number is the row at which something begins."""

    freedoms: int
    directions: int
    gauge_states: int
    oscillators: int
    result_rows: int
    """How many of the first rows make a run's result."""
    displacements: int
    velocities: int
    accelerations: int
    ground: int
    ground_change: int
    unbalance: int
    correction: int
    springs: int
    member_forces: int
    member_states: int
    p_delta_count: int
    corotational_count: int
    column_rows: int
    """How many rows a structure's column has."""
    table_rows: int
    """The rows past those of a column hold, for each step of a block, the gauges' readings and who took the step."""
    loading: Sparse
    """From the state to what a new step adds to the unbalance."""
    links: Sparse
    """B, from a correction of the displacements."""
    members: Sparse
    """G."""
    gauges: Sparse
    second_rows: np.ndarray
    """For each gauge, its second row if it reads a resultant, and otherwise 0."""
    sources: np.ndarray
    """For each oscillator, the gauge that drives it."""
    factors: Factors
    laws: np.ndarray
    """For each spring, the address of its law's `move` in this process."""
    spring_starts: np.ndarray
    """Where each spring's array begins among those of a structure, and where the last ends."""
    damped_springs: np.ndarray
    """Those that are damped on their committed stiffness."""


@lane_kernel
def add_product(table: Rows, matrix: Sparse, row: int, total: Lanes) -> Lanes:
    """`total` plus the product of one row of the matrix with the table."""
    values = table + matrix.values
    # An index is cast to uint64 where an array is read, which spares numba's test for a negative one.
    for entry in range(matrix.starts[np.uint64(row)], matrix.starts[np.uint64(row + 1)]):
        total += values[entry] * table[matrix.columns[np.uint64(entry)]]
    return total


@lane_kernel
def add_row(table: Rows, matrix: Sparse, row: int, shift: int, amount: Lanes) -> None:
    """Add a multiple of one row of the matrix to the vector that lies `shift` rows past the one that it multiplies."""
    values = table + matrix.values
    vector = table + shift
    for entry in range(matrix.starts[np.uint64(row)], matrix.starts[np.uint64(row + 1)]):
        vector[matrix.columns[np.uint64(entry)]] += values[entry] * amount

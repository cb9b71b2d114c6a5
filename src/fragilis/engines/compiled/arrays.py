"""The arrays that the kernel works on. Each array of floats is a table with a column per lane, and a lane is a run."""

from typing import NamedTuple

import numpy as np

# The rows of `Arrays.control`.
TIME_STEP = 0
TOLERANCE = 1  # of the unbalance, in N
LAST_STEP = 2  # the number of the step at which the run is finished
FREE_STEPS = 3  # how many of the steps come after the record
STATUS = 4
END_STEP = 5  # the number of the step at which the run did end
WINDOW_SUM = 6  # of the weights in `Arrays.residuals`
CONTROL_ROWS = 7

# What the row `STATUS` can hold.
RUNNING, FINISHED, COLLAPSED, UNCONVERGED = range(4)

# The rows of each oscillator in `Arrays.oscillators`. A complex number takes two: its real and its imaginary part.
DECAY = 0  # the three coefficients of `demands.oscillators.Bank`
FEED = 2
DIRECT = 4
OSCILLATOR_STATE = 5
OSCILLATOR_PEAK = 7
OSCILLATOR_ROWS = 8

BLOCK = 32
"""The oscillators take this many steps at a time, which keeps each one's numbers in registers."""


class Sparse(NamedTuple):
    """A matrix in compressed rows. The lanes share the places of its entries, but not their values."""

    starts: np.ndarray
    """Row i has the entries from starts[i] up to starts[i + 1]."""
    columns: np.ndarray
    values: np.ndarray


class Arrays(NamedTuple):
    """All that `WIDTH` runs need to step together, and all that they give."""

    state: np.ndarray
    """Displacements, velocities and accelerations; the ground's acceleration and its change; the springs' rows."""
    unbalance: Sparse
    """From the state to what a new step adds to the unbalance."""
    links: Sparse
    """From displacements to each spring's deformation."""
    gauges: Sparse
    """From the state to each gauge's reading."""
    law_codes: np.ndarray
    """Of each spring."""
    spring_starts: np.ndarray
    """Each spring's first row, counted from that of the first spring."""
    first_columns: np.ndarray
    """Of each row of the skyline."""
    row_offsets: np.ndarray
    """Entry (i, j) of the skyline is at row_offsets[i] + j."""
    linear: np.ndarray
    """The skyline of 4M/h² + 2C/h + K, without the nonlinear springs."""
    tangents: Sparse
    """From the springs' rows to their part of each entry of the skyline."""
    changing_rows: np.ndarray
    """The rows of the factors that depend on a spring."""
    every_row: np.ndarray
    control: np.ndarray
    limits: np.ndarray
    """For each gauge, the reading at which the run has collapsed."""
    peaks: np.ndarray
    residuals: np.ndarray
    """For each gauge, the weighted sum of its readings in the free vibration."""
    work: np.ndarray
    """The unbalance, the step's displacement increment, one iteration's correction to it, and the factors."""
    sources: np.ndarray
    """For each oscillator, the gauge that drives it."""
    oscillators: np.ndarray
    recent: np.ndarray
    """For each step of the block, every gauge's reading, and then 1 in the lanes that were running."""

"""What the kernel keeps of a run as it steps: peaks, residuals, and the peaks of the oscillators on the floors."""

import numpy as np

from fragilis.engines.compiled.arrays import (
    DECAY,
    DIRECT,
    FEED,
    FREE_STEPS,
    GAUGE_ROWS,
    LAST_STEP,
    LIMIT,
    OSCILLATOR_PEAK,
    OSCILLATOR_ROWS,
    OSCILLATOR_STATE,
    PEAK,
    RESIDUAL,
    STEP,
    WINDOW_SUM,
    Layout,
    add_product,
)
from fragilis.runtime.lanes import Lanes, Rows, any_lane, lane_kernel, larger, spread_as, square_root, where


@lane_kernel
def read_gauges(table: Rows, layout: Layout, slot: int, settled: Lanes) -> tuple[Lanes, Lanes]:
    """Take the readings of the lanes that have ended a step into the peaks and residuals, and into a slot of the block.

    Returns the lanes that reach a collapse limit, and those in which a reading is no number.

    A residual is the mean of `demands.summaries.Residual`. Its weight is (t·(1 − t))², where t goes from 0 to 1 over
    the last four fifths of the free vibration.
    """
    gauge_count = layout.second_rows.size
    recent = table + layout.column_rows + slot * (gauge_count + 1)
    has_oscillators = layout.sources.size > 0
    if has_oscillators:
        recent[gauge_count] = where(settled, 1.0, 0.0)

    t = ((table[STEP] - table[LAST_STEP]) / table[FREE_STEPS] + 0.8) * 1.25
    window = t * (1.0 - t)
    weight = where(settled & (t > 0), window * window, 0.0)
    some_weigh = any_lane(weight > 0)
    table[WINDOW_SUM] += weight

    collapsed = settled & ~settled  # no lane
    total = spread_as(table, 0.0)
    for index in range(gauge_count):
        gauge = table + layout.gauge_states + index * GAUGE_ROWS
        reading = add_product(table, layout.gauges, index, spread_as(table, 0.0))
        second_row = np.int64(layout.second_rows[np.uint64(index)])
        if second_row > 0:
            across = add_product(table, layout.gauges, second_row, spread_as(table, 0.0))
            reading = square_root(reading * reading + across * across)
        reading = where(settled, reading, 0.0)
        gauge[PEAK] = larger(abs(reading), gauge[PEAK])
        collapsed = collapsed | (abs(reading) >= gauge[LIMIT])
        total += reading
        if some_weigh:
            gauge[RESIDUAL] += weight * reading
        if has_oscillators:
            recent[index] = reading
    return settled & collapsed, ~(abs(total) < np.inf)


@lane_kernel
def step_oscillators(table: Rows, layout: Layout, steps: int) -> None:
    """Take the oscillators through the first `steps` of the block.

    With the floor's acceleration a and the complex state z, as in `demands.oscillators.Bank`:

        reading = Im z + direct·a,    and then    z ← decay·z + feed·a.
    """
    recent = table + layout.column_rows
    rows_per_step = layout.second_rows.size + 1
    for index in range(layout.sources.size):
        oscillator = table + layout.oscillators + index * OSCILLATOR_ROWS
        source = np.int64(layout.sources[np.uint64(index)])
        decay_real = oscillator[DECAY]
        decay_imaginary = oscillator[DECAY + 1]
        feed_real = oscillator[FEED]
        feed_imaginary = oscillator[FEED + 1]
        direct = oscillator[DIRECT]
        real = oscillator[OSCILLATOR_STATE]
        imaginary = oscillator[OSCILLATOR_STATE + 1]
        peak = oscillator[OSCILLATOR_PEAK]
        for step in range(steps):
            floor = recent[step * rows_per_step + source]
            settled = recent[step * rows_per_step + rows_per_step - 1] > 0
            peak = where(settled, larger(abs(imaginary + direct * floor), peak), peak)
            # Of two products in a sum the compiler may fuse either, and chooses anew where it unrolls the loop. From
            # zero it has no choice, so that the last bit does not depend on where another run has ended a block.
            next_real = 0.0 + feed_real * floor + decay_real * real - decay_imaginary * imaginary
            next_imaginary = 0.0 + feed_imaginary * floor + decay_imaginary * real + decay_real * imaginary
            real = where(settled, next_real, real)
            imaginary = where(settled, next_imaginary, imaginary)
        oscillator[OSCILLATOR_STATE] = real
        oscillator[OSCILLATOR_STATE + 1] = imaginary
        oscillator[OSCILLATOR_PEAK] = peak

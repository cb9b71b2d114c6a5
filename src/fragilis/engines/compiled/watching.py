"""What the kernel keeps of a run as it steps: peaks, residuals, and the peaks of the oscillators on the floors."""

import numpy as np
from numba import njit

from fragilis.engines.compiled.arrays import (
    BLOCK,
    DECAY,
    DIRECT,
    FEED,
    FREE_STEPS,
    LAST_STEP,
    OSCILLATOR_PEAK,
    OSCILLATOR_ROWS,
    OSCILLATOR_STATE,
    WINDOW_SUM,
    Arrays,
)
from fragilis.engines.compiled.skyline import add_product
from fragilis.runtime.lanes import Lanes, any_lane, larger, rows, spread, where


@njit(inline="always")
def read_gauges(arrays: Arrays, step: int, running: Lanes) -> Lanes:
    """Take this step's readings into the peaks and the residuals. Returns the lanes that reach a collapse limit.

    A residual is the mean of `demands.summaries.Residual`. Its weight is (t·(1 − t))², where t goes from 0 to 1 over
    the last four fifths of the free vibration.
    """
    state = rows(arrays.state)
    control = rows(arrays.control)
    peaks = rows(arrays.peaks)
    limits = rows(arrays.limits)
    residuals = rows(arrays.residuals)
    starts = arrays.gauges.starts
    columns = arrays.gauges.columns
    values = rows(arrays.gauges.values)
    gauge_count = starts.size - 1

    recent = rows(arrays.recent) + (step - 1) % BLOCK * (gauge_count + 1)
    has_oscillators = arrays.sources.size > 0
    if has_oscillators:
        recent[gauge_count] = where(running, 1.0, 0.0)

    t = ((step - control[LAST_STEP]) / control[FREE_STEPS] + 0.8) * 1.25
    window = t * (1.0 - t)
    weight = where(running & (t > 0), window * window, 0.0)
    settling = any_lane(weight > 0)
    control[WINDOW_SUM] += weight

    collapsed = running & ~running  # no lane
    for gauge in range(gauge_count):
        reading = where(running, add_product(starts, columns, values, gauge, state, spread(0.0)), 0.0)
        peaks[gauge] = larger(abs(reading), peaks[gauge])
        collapsed = collapsed | (abs(reading) >= limits[gauge])
        if settling:
            residuals[gauge] += weight * reading
        if has_oscillators:
            recent[gauge] = reading
    return collapsed


@njit(inline="always")
def step_oscillators(arrays: Arrays, steps: int) -> None:
    """Take the oscillators through the first `steps` of the block.

    With the floor's acceleration a and the complex state z, as in `demands.oscillators.Bank`:

        reading = Im z + direct·a,    and then    z ← decay·z + feed·a.
    """
    recent = rows(arrays.recent)
    rows_per_step = arrays.gauges.starts.size
    for index in range(arrays.sources.size):
        oscillator = rows(arrays.oscillators) + index * OSCILLATOR_ROWS
        source = arrays.sources[np.uint64(index)]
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
            running = recent[step * rows_per_step + rows_per_step - 1] > 0
            peak = where(running, larger(abs(imaginary + direct * floor), peak), peak)
            next_real = feed_real * floor + decay_real * real - decay_imaginary * imaginary
            next_imaginary = feed_imaginary * floor + decay_imaginary * real + decay_real * imaginary
            real = where(running, next_real, real)
            imaginary = where(running, next_imaginary, imaginary)
        oscillator[OSCILLATOR_STATE] = real
        oscillator[OSCILLATOR_STATE + 1] = imaginary
        oscillator[OSCILLATOR_PEAK] = peak

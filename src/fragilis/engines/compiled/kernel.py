"""Newmark's average acceleration with Newton iterations, for `WIDTH` runs in step.

With d the step's displacement increment, v₁ = 2d/h − v₀ and a₁ = 4d/h² − 4v₀/h − a₀. Subtracting the equilibrium of
the step before leaves the unbalance at d = 0 as r₀ + Δp + (4M/h + 2C)·v₀ + 2M·a₀. After each solution, all that is
out of balance is the gap between each spring's true force and its tangent's: no matrix product is needed again.

The matrix is factored as LDLᵀ inside its skyline. A shear building is then tridiagonal, and a stick with a base
spring has only its last rows factored again.

numba's cache sees only this file: after editing `laws.py`, delete the `__pycache__` folder.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from fragilis.engines.compiled.laws import (
    DEFORMATION,
    FACTORED,
    FORCE,
    INITIAL,
    ROWS,
    TANGENT,
    commit,
    try_deformation,
)
from fragilis.runtime.lanes import WIDTH, Lanes, Rows, any_lane, larger, rows, spread, where

NEWTON_ITERATIONS = 12
MAX_ITERATIONS = 600
"""Past the Newton iterations, a lane goes on with its initial stiffness, as the OpenSees engine does."""

RUNNING, FINISHED, COLLAPSED, UNCONVERGED = range(4)
# Rows of `Batch.control`.
STEP, TOLERANCE, LAST_STEP, FREE_STEPS, STATUS, END, WEIGHT = range(7)
# Each oscillator's rows of `Batch.oscillators`: the coefficients of a `Bank`, the state, and the peak.
DECAY, FEED, DIRECT, SWING, SWING_PEAK, OSCILLATOR_ROWS = 0, 2, 4, 5, 7, 8
BLOCK = 32
"""The oscillators take this many steps at a time, which keeps each one's numbers in registers."""


class Sparse(NamedTuple):
    """Compressed rows whose values differ from lane to lane."""

    starts: np.ndarray
    columns: np.ndarray
    values: np.ndarray


class Batch(NamedTuple):
    """All the arrays of `WIDTH` runs that step together."""

    state: np.ndarray
    """Displacements, velocities and accelerations; the ground's acceleration and its change; the springs' rows."""
    unbalance: Sparse
    """From the state to the unbalance at d = 0."""
    links: Sparse
    """From displacements to each spring's deformation."""
    gauges: Sparse
    codes: np.ndarray
    first: np.ndarray
    """The first column of each row of the skyline."""
    offsets: np.ndarray
    """Entry (i, j) of the skyline is at offsets[i] + j."""
    linear: np.ndarray
    """The skyline of 4M/h² + 2C/h + K, without the nonlinear springs."""
    tangents: Sparse
    """From the springs' rows to their part of each entry of the skyline."""
    refactor: np.ndarray
    """The rows that depend on a spring."""
    every_row: np.ndarray
    control: np.ndarray
    limits: np.ndarray
    peaks: np.ndarray
    residuals: np.ndarray
    work: np.ndarray
    sources: np.ndarray
    """For each oscillator, the gauge that drives it."""
    oscillators: np.ndarray
    recent: np.ndarray
    """For each step of the block, every gauge's reading, and then 1 in the lanes that were running."""


@njit(inline="always")
def _product(starts: np.ndarray, columns: np.ndarray, values: Rows, row: int, vector: Rows, total: Lanes) -> Lanes:
    for entry in range(starts[np.uint64(row)], starts[np.uint64(row + 1)]):
        total += values[entry] * vector[columns[np.uint64(entry)]]
    return total


@njit(inline="always")
def _factor(batch: Batch, chosen: np.ndarray, springs: Rows, factor: Rows) -> None:
    """L below the diagonal, and 1/D on it."""
    first, offsets, linear, values = batch.first, batch.offsets, rows(batch.linear), rows(batch.tangents.values)
    starts, columns = batch.tangents.starts, batch.tangents.columns
    for i in chosen:
        at, left = offsets[np.uint64(i)], first[np.uint64(i)]
        for j in range(left, i):
            entry = _product(starts, columns, values, at + j, springs, linear[at + j])
            for k in range(max(left, first[np.uint64(j)]), j):
                entry -= factor[at + k] * factor[offsets[np.uint64(j)] + k]
            factor[at + j] = entry
        pivot = _product(starts, columns, values, at + i, springs, linear[at + i])
        for j in range(left, i):
            entry = factor[at + j]
            scaled = entry * factor[offsets[np.uint64(j)] + j]
            factor[at + j] = scaled
            pivot -= entry * scaled
        factor[at + i] = 1.0 / pivot


@njit(inline="always")
def _solve(first: np.ndarray, offsets: np.ndarray, factor: Rows, r: Rows, x: Rows, unsettled: Lanes) -> None:
    """x solves for r in the unsettled lanes, whose r is then spent; in the others x is 0 and r stays."""
    for i in range(first.size):
        value = where(unsettled, r[i], 0.0)
        r[i] -= value
        at = offsets[np.uint64(i)]
        for j in range(first[np.uint64(i)], i):
            value -= factor[at + j] * x[j]
        x[i] = value
    for i in range(first.size):
        x[i] = where(unsettled, x[i] * factor[offsets[np.uint64(i)] + i], 0.0)
    for i in range(first.size - 1, 0, -1):
        value, at = x[i], offsets[np.uint64(i)]
        for j in range(first[np.uint64(i)], i):
            x[j] -= factor[at + j] * value


@njit(inline="always")
def _equilibrate(batch: Batch, springs: Rows, r: Rows, d: Rows, x: Rows, factor: Rows, running: Lanes) -> Lanes:
    """Iterate one step. Returns the lanes that did not converge. No lane's result depends on another's."""
    starts, columns, values = batch.links.starts, batch.links.columns, rows(batch.links.values)
    codes, tolerance, unsettled = batch.codes, rows(batch.control)[TOLERANCE], running
    for iteration in range(MAX_ITERATIONS):
        changed = running & ~running
        for spring in range(codes.size):
            s = springs + spring * ROWS
            tangent = s[TANGENT if iteration < NEWTON_ITERATIONS else INITIAL]
            changed = changed | (tangent != s[FACTORED])
            s[FACTORED] = tangent
        if any_lane(changed):
            _factor(batch, batch.refactor, springs, factor)
        _solve(batch.first, batch.offsets, factor, r, x, unsettled)
        for i in range(batch.first.size):
            d[i] = d[i] + x[i] if iteration else x[i]
        error = spread(0.0)
        for spring in range(codes.size):
            s = springs + spring * ROWS
            change = _product(starts, columns, values, spring, x, spread(0.0))
            expected = s[FORCE] + s[FACTORED] * change
            try_deformation(codes[np.uint64(spring)], s, s[DEFORMATION] + change, unsettled)
            gap = where(unsettled, expected - s[FORCE], 0.0)
            error += abs(gap)
            for entry in range(starts[np.uint64(spring)], starts[np.uint64(spring + 1)]):
                r[columns[np.uint64(entry)]] += values[entry] * gap
        unsettled = ~(error <= tolerance)
        if not any_lane(unsettled):
            break
    return unsettled


@njit(inline="always")
def _watch(batch: Batch, step: int, running: Lanes) -> Lanes:
    """Update the peaks, and the window of `summaries.Residual`. Returns the lanes that collapse."""
    state, control, peaks, limits = rows(batch.state), rows(batch.control), rows(batch.peaks), rows(batch.limits)
    starts, columns, values = batch.gauges.starts, batch.gauges.columns, rows(batch.gauges.values)
    residuals, recent = rows(batch.residuals), rows(batch.recent) + (step - 1) % BLOCK * starts.size
    keeping = batch.sources.size > 0
    if keeping:
        recent[starts.size - 1] = where(running, 1.0, 0.0)
    inside = ((step - control[LAST_STEP]) / control[FREE_STEPS] + 0.8) * 1.25
    window = inside * (1.0 - inside)
    weight = where(running & (inside > 0), window * window, 0.0)
    settling = any_lane(weight > 0)
    control[WEIGHT] += weight
    collapsed = running & ~running
    for gauge in range(starts.size - 1):
        reading = where(running, _product(starts, columns, values, gauge, state, spread(0.0)), 0.0)
        peaks[gauge] = larger(abs(reading), peaks[gauge])
        collapsed = collapsed | (abs(reading) >= limits[gauge])
        if settling:
            residuals[gauge] += weight * reading
        if keeping:
            recent[gauge] = reading
    return collapsed


@njit(inline="always")
def _swing(batch: Batch, steps: int) -> None:
    """Take the oscillators through the first `steps` of the block, as `oscillators.Bank` describes."""
    recent, width = rows(batch.recent), batch.gauges.starts.size
    for index in range(batch.sources.size):
        own, source = rows(batch.oscillators) + index * OSCILLATOR_ROWS, batch.sources[np.uint64(index)]
        along, across, feed_real, feed_imaginary = own[DECAY], own[DECAY + 1], own[FEED], own[FEED + 1]
        direct, real, imaginary, peak = own[DIRECT], own[SWING], own[SWING + 1], own[SWING_PEAK]
        for step in range(steps):
            floor, running = recent[step * width + source], recent[step * width + width - 1] > 0
            peak = where(running, larger(abs(imaginary + direct * floor), peak), peak)
            real, imaginary = (
                where(running, feed_real * floor + along * real - across * imaginary, real),
                where(running, feed_imaginary * floor + across * real + along * imaginary, imaginary),
            )
        own[SWING], own[SWING + 1], own[SWING_PEAK] = real, imaginary, peak


@njit(cache=True, nogil=True, error_model="numpy", _nrt=False)
def integrate(batch: Batch, ground: np.ndarray, substeps: int) -> None:
    """Step a batch until all its runs have ended.

    `ground` is (sample, direction, lane), already scaled, and zero past each record's end.
    """
    size, directions = batch.first.size, ground.shape[1]
    state, control, samples = rows(batch.state), rows(batch.control), rows(ground)
    u, v, a, now = state, state + size, state + 2 * size, state + 3 * size
    rise, springs = now + directions, now + 2 * directions
    r = rows(batch.work)
    d, x, factor = r + size, r + 2 * size, r + 3 * size
    starts, columns, values = batch.unbalance.starts, batch.unbalance.columns, rows(batch.unbalance.values)
    rate, running, step = 2.0 / control[STEP], control[STATUS] == RUNNING, 0
    sample, part = 0, 0
    _factor(batch, batch.every_row, springs, factor)
    while any_lane(running):
        step, part = step + 1, part + 1
        for direction in range(directions):
            value = spread(0.0)
            if sample + 1 < ground.shape[0]:
                before = samples[sample * directions + direction]
                value = before + (samples[(sample + 1) * directions + direction] - before) * (part / substeps)
            rise[direction], now[direction] = value - now[direction], value
        if part == substeps:
            sample, part = sample + 1, 0
        for i in range(size):
            r[i] = _product(starts, columns, values, i, state, r[i])
        failed = _equilibrate(batch, springs, r, d, x, factor, running)
        for spring in range(batch.codes.size):
            first_row = 3 * size + 2 * directions + spring * ROWS
            commit(batch.codes[np.uint64(spring)], springs + spring * ROWS, batch.state, first_row)
        for i in range(size):
            velocity = rate * d[i] - v[i]
            u[i] += d[i]
            a[i] = rate * (velocity - v[i]) - a[i]
            v[i] = velocity
        running = running & ~failed
        collapsed = _watch(batch, step, running)
        ended = failed | collapsed | (running & (control[LAST_STEP] <= step))
        if any_lane(ended):
            status = where(failed, UNCONVERGED, where(collapsed, COLLAPSED, FINISHED))
            control[STATUS], control[END] = where(ended, status, control[STATUS]), where(ended, step, control[END])
            running = running & ~ended
        if step % BLOCK == 0 or not any_lane(running):
            _swing(batch, (step - 1) % BLOCK + 1)


@njit(cache=True, nogil=True)
def interleave(ground: np.ndarray, lane: int, direction: int, samples: np.ndarray, scale: float) -> None:
    """Copy a scaled record into its lane of `ground`."""
    flat, stride = ground.reshape(-1), ground.shape[1] * WIDTH
    for index in range(samples.size):
        flat[np.uint64(index * stride + direction * WIDTH + lane)] = scale * samples[index]

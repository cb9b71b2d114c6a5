"""Measures taken from a record's history."""

import math

import numpy as np

from fragilis.inputs.units import GRAVITY
from fragilis.measures.registry import measure
from fragilis.motions.record import Record, integrate


def _area(values: np.ndarray, dt: float) -> float:
    """The integral of equally spaced values, by the trapezoidal rule."""
    return float((values.sum() - (values[0] + values[-1]) / 2) * dt)


@measure("PGA", unit="g", degree=1)
def peak_acceleration(record: Record) -> float:
    """max |a|."""
    return float(np.abs(record.acceleration).max() / GRAVITY)


@measure("PGV", unit="m/s", degree=1)
def peak_velocity(record: Record) -> float:
    """max |v|, with the velocity integrated from rest."""
    return float(np.abs(record.velocity).max())


@measure("PGD", unit="m", degree=1)
def peak_displacement(record: Record) -> float:
    """max |d|, with the displacement integrated from rest."""
    return float(np.abs(record.displacement).max())


@measure("CAV", unit="m/s", degree=1)
def cumulative_absolute_velocity(record: Record) -> float:
    """∫|a| dt (EPRI 1988)."""
    return _area(np.abs(record.acceleration), record.dt)


@measure("CAD", unit="m", degree=1)
def cumulative_absolute_displacement(record: Record) -> float:
    """∫|v| dt."""
    return _area(np.abs(record.velocity), record.dt)


@measure("SCAV", unit="m/s", degree=1, homogeneous=False)
def standardised_cav(record: Record) -> float:
    """CAV over the one-second windows whose peak reaches 0.025 g (EPRI 1991)."""
    absolute = np.abs(record.acceleration)
    steps = absolute.size - 1
    # Each window starts at the first sample from a whole second on. The 1e-9 keeps round-off from moving it by one.
    seconds = np.arange(math.ceil(steps * record.dt - 1e-9))
    starts = np.ceil(seconds / record.dt - 1e-9).astype(int)
    starts = starts[starts < steps]
    step_areas = (absolute[:-1] + absolute[1:]) * (record.dt / 2)
    window_areas = np.add.reduceat(step_areas, starts)
    window_peaks = np.maximum.reduceat(absolute, starts)
    return float(window_areas[window_peaks >= 0.025 * GRAVITY].sum())


@measure("Arias", unit="m/s", degree=2)
def arias_intensity(record: Record) -> float:
    """Energy of the record per unit weight: π / (2 g) · ∫a² dt (Arias 1970)."""
    return math.pi / (2 * GRAVITY) * _area(record.acceleration**2, record.dt)


def _significant_duration(record: Record, end: float) -> float:
    """The time in which Arias intensity grows from 5 % to the share `end` of its total (Trifunac and Brady 1975)."""
    energy = integrate(record.acceleration**2, record.dt)
    first, last = np.interp([0.05 * energy[-1], end * energy[-1]], energy, record.time)
    return float(last - first)


@measure("D5-95", unit="s", degree=0)
def duration_5_95(record: Record) -> float:
    return _significant_duration(record, 0.95)


@measure("D5-75", unit="s", degree=0)
def duration_5_75(record: Record) -> float:
    return _significant_duration(record, 0.75)


@measure("FIV3", unit="m/s", degree=1, arguments=1)
def filtered_incremental_velocity(record: Record, period: float) -> float:
    """The three largest velocity increments of one sign over 0.7 T, summed (Dávalos and Miranda 2019).

    The record first passes a second-order Butterworth low-pass filter with its corner at 0.85 / T.
    """
    from scipy import signal

    acceleration = record.acceleration
    corner = 0.85 / period
    nyquist = 0.5 / record.dt
    if corner < nyquist:
        low_pass = signal.butter(2, corner, fs=1 / record.dt, output="sos")
        acceleration = signal.sosfilt(low_pass, acceleration)
    velocity = integrate(acceleration, record.dt)
    time = record.time
    increment = np.interp(time + 0.7 * period, time, velocity) - velocity
    sums = []
    for signed in (increment, -increment):
        peak_places, _ = signal.find_peaks(signed)
        three_largest = np.sort(signed[peak_places])[-3:]
        sums.append(float(three_largest.sum()))
    return max(sums)

"""Measures taken from a record's history."""

import math

import numpy as np

from fragilis.inputs.units import GRAVITY
from fragilis.measures.registry import measure
from fragilis.motions.record import Record, integrate


def _area(values: np.ndarray, dt: float) -> float:
    return float((values.sum() - (values[0] + values[-1]) / 2) * dt)


@measure("PGA", unit="g", degree=1)
def peak_acceleration(record: Record) -> float:
    return float(np.abs(record.acceleration).max() / GRAVITY)


@measure("PGV", unit="m/s", degree=1)
def peak_velocity(record: Record) -> float:
    return float(np.abs(record.velocity).max())


@measure("PGD", unit="m", degree=1)
def peak_displacement(record: Record) -> float:
    return float(np.abs(record.displacement).max())


@measure("CAV", unit="m/s", degree=1)
def cumulative_absolute_velocity(record: Record) -> float:
    """∫|a| dt (EPRI 1988)."""
    return _area(np.abs(record.acceleration), record.dt)


@measure("CAD", unit="m", degree=1)
def cumulative_absolute_displacement(record: Record) -> float:
    return _area(np.abs(record.velocity), record.dt)


@measure("SCAV", unit="m/s", degree=1, homogeneous=False)
def standardised_cav(record: Record) -> float:
    """CAV over the one-second windows whose peak reaches 0.025 g (EPRI 1991)."""
    size = np.abs(record.acceleration)
    starts = np.ceil(np.arange(math.ceil((size.size - 1) * record.dt - 1e-9)) / record.dt - 1e-9).astype(int)
    starts = starts[starts < size.size - 1]
    areas = np.add.reduceat((size[:-1] + size[1:]) * (record.dt / 2), starts)
    return float(areas[np.maximum.reduceat(size, starts) >= 0.025 * GRAVITY].sum())


@measure("Arias", unit="m/s", degree=2)
def arias_intensity(record: Record) -> float:
    """Energy of the record per unit weight (Arias 1970)."""
    return math.pi / (2 * GRAVITY) * _area(record.acceleration**2, record.dt)


def _significant_duration(record: Record, end: float) -> float:
    """Time between two shares of Arias intensity (Trifunac and Brady 1975)."""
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

    filtered, corner = record.acceleration, 0.85 / period
    if corner < 0.5 / record.dt:
        filtered = signal.sosfilt(signal.butter(2, corner, fs=1 / record.dt, output="sos"), filtered)
    velocity, time = integrate(filtered, record.dt), record.time
    increment = np.interp(time + 0.7 * period, time, velocity) - velocity
    return max(float(np.sort(side[signal.find_peaks(side)[0]])[-3:].sum()) for side in (increment, -increment))

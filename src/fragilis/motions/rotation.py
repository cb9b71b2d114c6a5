"""A pair's response in every horizontal direction, for RotD50 and RotD100 (Boore 2010).

An oscillator is linear, so its response in any direction is a sum of its responses to the two components.
"""

import numpy as np
from numba import njit

from fragilis.motions.oscillator import DAMPING, SpectralResponse, step_coefficients, substeps_for
from fragilis.motions.record import Motion

ROTATIONS = np.radians(np.arange(180))
PERCENTILES = {"rotd50": 50, "rotd100": 100}


def respond_rotated(motion: Motion, periods: np.ndarray, combine: str) -> SpectralResponse:
    """Each peak's percentile over the directions. `combine` is one of `PERCENTILES`."""
    ground, peaks = np.ascontiguousarray(motion.samples().T), np.empty((periods.size, 3, ROTATIONS.size))
    substeps = substeps_for(periods, motion.dt)
    table = np.ascontiguousarray(step_coefficients(periods, motion.dt / substeps, DAMPING).T)
    for count, coefficients, found in zip(substeps.tolist(), table, peaks, strict=True):
        _integrate(ground, motion.dt / count, count, coefficients, np.cos(ROTATIONS), np.sin(ROTATIONS), found)
    return SpectralResponse(periods, *np.percentile(peaks, PERCENTILES[combine], axis=2).T)


def rotated_peak(motion: Motion, combine: str) -> float:
    """The same percentile of the peak ground acceleration, in m/s²."""
    ground, axes = motion.samples(), np.column_stack([np.cos(ROTATIONS), np.sin(ROTATIONS)])
    radius = np.hypot(*ground)
    floor = np.abs(axes @ ground[:, np.argsort(radius)[-50:]]).max(axis=1).min()
    parts = np.array_split(ground[:, radius >= floor], 1 + radius.size // 20_000, axis=1)
    peaks = np.max([np.abs(axes @ part).max(axis=1, initial=0) for part in parts], axis=0)
    return float(np.percentile(peaks, PERCENTILES[combine]))


@njit(cache=True, nogil=True)
def _peaks(value: np.ndarray, rate: np.ndarray, h: float, cos: np.ndarray, sin: np.ndarray, peaks: np.ndarray) -> None:
    """Of a history by step and component. A step that lies inside every direction's peak so far is passed over."""
    squares = value[:, 0] ** 2 + value[:, 1] ** 2
    peaks[:], floor = 0.0, 0.0
    # Beginning at the largest swing raises the floor at once.
    for step in np.roll(np.arange(len(value) - 1), 20 - np.argmax(squares)):
        reach = np.sqrt(squares[step]) + h / 2 * (abs(rate[step, 0]) + abs(rate[step, 1]))
        if reach > floor or squares[step + 1] > floor**2:
            (x0, y0), (x1, y1), (p0, q0), (p1, q1) = value[step], value[step + 1], rate[step], rate[step + 1]
            risen = False
            for at in range(peaks.size):
                before, after = cos[at] * p0 + sin[at] * q0, cos[at] * p1 + sin[at] * q1
                peak = abs(cos[at] * x1 + sin[at] * y1)
                if before * after < 0:
                    peak = max(peak, abs(cos[at] * x0 + sin[at] * y0 + h / 2 * before**2 / (before - after)))
                risen |= peak > peaks[at]
                peaks[at] = max(peaks[at], peak)
            if risen:
                floor = peaks.min()


@njit(cache=True, nogil=True)
def _integrate(
    ground: np.ndarray, h: float, substeps: int, table: np.ndarray, cos: np.ndarray, sin: np.ndarray, found: np.ndarray
) -> None:
    u, v, r = np.zeros((3, (len(ground) - 1) * substeps + 1, 2))
    r[0], work = -ground[0], np.zeros((2, 2))
    for step in range(len(u) - 1):
        sample, part = divmod(step, substeps)
        for way in range(2):
            rise = (ground[sample + 1, way] - ground[sample, way]) / substeps
            a0, u0, v0 = ground[sample, way] + rise * part, u[step, way], v[step, way]
            u[step + 1, way] = u1 = table[2] * a0 + table[3] * (a0 + rise) + table[0] * u0 + table[1] * v0
            v[step + 1, way] = v1 = table[6] * a0 + table[7] * (a0 + rise) + table[4] * u0 + table[5] * v0
            r[step + 1, way] = -a0 - rise - table[8] * u1 - table[9] * v1
            for other in range(2):
                rise = (ground[sample + 1, other] - ground[sample, other]) / substeps
                middle = ground[sample, other] + rise * (part + 0.5)
                work[way, other] -= middle * (u1 - u0) + rise * h / 12 * (v1 - v0)
    _peaks(u, v, h, cos, sin, found[0])
    _peaks(v, r, h, cos, sin, found[1])
    found[2] = cos**2 * work[0, 0] + cos * sin * (work[0, 1] + work[1, 0]) + sin**2 * work[1, 1]

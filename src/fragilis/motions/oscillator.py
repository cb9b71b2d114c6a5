"""The one kernel for linear oscillators. Response spectra and the spectrum-compatible generator stand on it.

Each step is the exact solution for a record interpolated linearly (Nigam and Jennings 1969). A peak between two
steps is caught where the rate changes sign.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numba import njit

from fragilis.motions.record import Record
from fragilis.runtime.lanes import WIDTH, larger, rows, spread, where

DAMPING = 0.05
MIN_STEPS_PER_PERIOD = 12


@dataclass(frozen=True)
class Response:
    """Peaks of oscillators, an entry per period, in SI units."""

    periods: np.ndarray
    displacement: np.ndarray
    velocity: np.ndarray
    input_energy: np.ndarray

    @property
    def pseudo_acceleration(self) -> np.ndarray:
        return self.displacement * (2 * np.pi / self.periods) ** 2

    def select(self, index: np.ndarray) -> "Response":
        return Response(self.periods[index], self.displacement[index], self.velocity[index], self.input_energy[index])


def respond(record: Record, periods: np.ndarray, damping: float = DAMPING) -> Response:
    """The peak response of linear oscillators of these periods to a record."""
    periods = np.ascontiguousarray(periods, dtype=float)
    peaks = np.empty((3, periods.size))
    for substeps, places, coefficients in _batches(periods.tobytes(), record.dt, damping):
        found = np.empty((3, WIDTH))
        _integrate(record.acceleration, record.dt / substeps, substeps, coefficients, found)
        peaks[:, places] = found[:, : places.size]
    return Response(periods, *peaks)


def substeps_for(periods: np.ndarray, dt: float) -> np.ndarray:
    """Into how many steps each oscillator cuts a record's step. Powers of two keep the groups few and full."""
    return 2 ** np.ceil(np.log2(np.maximum(MIN_STEPS_PER_PERIOD * dt / periods, 1))).astype(int)


@lru_cache(maxsize=32)
def _batches(packed: bytes, dt: float, damping: float) -> list[tuple[int, np.ndarray, np.ndarray]]:
    """The oscillators that step together. Each one's step depends on its own period alone."""
    periods = np.frombuffer(packed)
    substeps = substeps_for(periods, dt)
    batches = []
    for count in set(substeps.tolist()):
        group = np.flatnonzero(substeps == count)
        for places in np.split(group, range(WIDTH, group.size, WIDTH)):
            batches.append((count, places, step_coefficients(np.resize(periods[places], WIDTH), dt / count, damping)))
    return batches


def step_coefficients(periods: np.ndarray, h: float | np.ndarray, damping: float) -> np.ndarray:
    """How u and v after a step h follow from u, v and the ground acceleration at its two ends; then k and c."""
    omega = 2 * np.pi / periods
    k, c, damped = omega**2, 2 * damping * omega, omega * np.sqrt(1 - damping**2)
    sine, cosine = np.exp(-c * h / 2) * np.sin(damped * h) / damped, np.exp(-c * h / 2) * np.cos(damped * h)
    uu, uv, vu, vv = cosine + c / 2 * sine, sine, -k * sine, cosine - c / 2 * sine
    ramp_u, ramp_v = (uv + c * (1 - uu) / k - h) / (k * h), (uu - 1) / (k * h)  # ground rising from 0 to 1
    return np.array([uu, uv, (uu - 1) / k - ramp_u, ramp_u, vu, vv, -uv - ramp_v, ramp_v, k, c])


@njit(cache=True, nogil=True)
def _integrate(ground: np.ndarray, h: float, substeps: int, coefficients: np.ndarray, found: np.ndarray) -> None:
    table, out = rows(coefficients), rows(found)
    u0 = v0 = peak_u = peak_v = work = spread(0.0)
    r0 = spread(-ground[0])  # the relative acceleration
    for sample in range(ground.size - 1):
        rise = (ground[sample + 1] - ground[sample]) / substeps
        for part in range(substeps):
            a0 = ground[sample] + rise * part
            a1 = a0 + rise
            u1 = table[2] * a0 + table[3] * a1 + table[0] * u0 + table[1] * v0
            v1 = table[6] * a0 + table[7] * a1 + table[4] * u0 + table[5] * v0
            r1 = -a1 - table[8] * u1 - table[9] * v1
            turn_u = where(v0 * v1 < 0, u0 + h / 2 * v0 * v0 / (v0 - v1), u1)
            turn_v = where(r0 * r1 < 0, v0 + h / 2 * r0 * r0 / (r0 - r1), v1)
            peak_u = larger(peak_u, larger(abs(u1), abs(turn_u)))
            peak_v = larger(peak_v, larger(abs(v1), abs(turn_v)))
            work -= (a0 + a1) / 2 * (u1 - u0) + rise * h / 12 * (v1 - v0)  # -∫a·v dt for a linear a and a cubic u
            u0, v0, r0 = u1, v1, r1
    out[0], out[1], out[2] = peak_u, peak_v, work

"""The one kernel for linear oscillators. SpectralResponse spectra and the spectrum-compatible generator stand on it.

Each step is the exact solution for a record interpolated linearly (Nigam and Jennings 1969). A peak between two
steps is caught where the rate changes sign.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numba import njit

from fragilis.motions.record import Record
from fragilis.runtime.lanes import WIDTH, Lanes, Rows, any_lane, larger, rows, spread, table, where

DAMPING = 0.05
MIN_STEPS_PER_PERIOD = 12
STRETCH = 32


@dataclass(frozen=True)
class SpectralResponse:
    """Peaks of oscillators, an entry per period, in SI units."""

    periods: np.ndarray
    displacement: np.ndarray
    velocity: np.ndarray
    input_energy: np.ndarray

    @property
    def pseudo_acceleration(self) -> np.ndarray:
        return self.displacement * (2 * np.pi / self.periods) ** 2

    def select(self, index: np.ndarray) -> "SpectralResponse":
        return SpectralResponse(
            self.periods[index], self.displacement[index], self.velocity[index], self.input_energy[index]
        )


def respond(record: Record, periods: np.ndarray, damping: float = DAMPING) -> SpectralResponse:
    """The peak response of linear oscillators of these periods to a record."""
    periods = np.ascontiguousarray(periods, dtype=float)
    return SpectralResponse(periods, *_peaks(record, periods, damping, whole=True))


def spectrum(record: Record, periods: np.ndarray, damping: float = DAMPING) -> np.ndarray:
    """Their pseudo-accelerations alone, in m/s², which takes about half as long."""
    periods = np.ascontiguousarray(periods, dtype=float)
    return np.asarray(_peaks(record, periods, damping, whole=False)[0] * (2 * np.pi / periods) ** 2)


def _peaks(record: Record, periods: np.ndarray, damping: float, whole: bool) -> np.ndarray:
    peaks, found = np.empty((3, periods.size)), np.empty((3, WIDTH))
    for substeps, places, coefficients in _batches(periods.tobytes(), record.dt, damping):
        ground = record.acceleration if substeps == 1 else _subdivided(record.acceleration, substeps)
        notes = np.empty((4 * (ground.size // STRETCH + 1), WIDTH))
        _integrate(ground, record.dt / substeps, coefficients, whole, notes, found)
        peaks[:, places] = found[:, : places.size]
    return peaks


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
            (aligned := table(10))[:] = step_coefficients(np.resize(periods[places], WIDTH), dt / count, damping)
            batches.append((count, places, aligned))
    return batches


def step_coefficients(periods: np.ndarray, h: float | np.ndarray, damping: float) -> np.ndarray:
    """How u and v after a step h follow from u, v and the ground acceleration at its two ends; then k and c."""
    omega = 2 * np.pi / periods
    k, c, damped = omega**2, 2 * damping * omega, omega * np.sqrt(1 - damping**2)
    sine, cosine = np.exp(-c * h / 2) * np.sin(damped * h) / damped, np.exp(-c * h / 2) * np.cos(damped * h)
    uu, uv, vu, vv = cosine + c / 2 * sine, sine, -k * sine, cosine - c / 2 * sine
    ramp_u, ramp_v = (uv + c * (1 - uu) / k - h) / (k * h), (uu - 1) / (k * h)  # ground rising from 0 to 1
    return np.array([uu, uv, (uu - 1) / k - ramp_u, ramp_u, vu, vv, -uv - ramp_v, ramp_v, k, c])


@njit(inline="always")
def _step(terms: Rows, u: Lanes, v: Lanes, a0: float, a1: float) -> tuple[Lanes, Lanes]:
    return (
        terms[2] * a0 + terms[3] * a1 + terms[0] * u + terms[1] * v,
        terms[6] * a0 + terms[7] * a1 + terms[4] * u + terms[5] * v,
    )


@njit(inline="always")
def _peak(peak: Lanes, before: Lanes, after: Lanes, rate: Lanes, next_rate: Lanes, h: float) -> Lanes:
    turn = where(rate * next_rate < 0, before + h / 2 * rate * rate / (rate - next_rate), after)
    return larger(peak, larger(abs(after), abs(turn)))


@njit(inline="always")
def _sweep(ground: np.ndarray, h: float, terms: Rows, whole: bool, noted: Rows) -> Lanes:
    """Note each stretch's first state and its largest samples of u and v. Returns the input energy."""
    u = v = work = spread(0.0)
    for start in range(0, ground.size - 1, STRETCH):
        own, top_u, top_v = noted + 4 * (start // STRETCH), abs(u), abs(v)
        own[0], own[1] = u, v
        for at in range(start, min(start + STRETCH, ground.size - 1)):
            a0, a1 = ground[np.uint64(at)], ground[np.uint64(at + 1)]
            if whole:  # -∫a·v dt for a linear a and a cubic u, with its terms gathered by sample
                work += u * ((a0 + a1) / 2) + v * ((a1 - a0) * h / 12)
            u, v = _step(terms, u, v, a0, a1)
            top_u = larger(abs(u), top_u)
            if whole:
                top_v, work = larger(abs(v), top_v), work - u * ((a0 + a1) / 2) - v * ((a1 - a0) * h / 12)
        own[2], own[3] = top_u, top_v
    return work


@njit(cache=True, nogil=True)
def _integrate(
    ground: np.ndarray, h: float, coefficients: np.ndarray, whole: bool, notes: np.ndarray, found: np.ndarray
) -> None:
    """The peak displacement; and if `whole`, the peak velocity and the input energy.

    A peak between two steps exceeds them by at most h²/2 times the second derivative. So only the few stretches that
    come that near to the largest sample are gone through again, to look for one.
    """
    terms, out, noted, count = rows(coefficients), rows(found), rows(notes), -(-(ground.size - 1) // STRETCH)
    work = _sweep(ground, h, terms, True, noted) if whole else _sweep(ground, h, terms, False, noted)
    peak_u = peak_v = spread(0.0)
    for stretch in range(count):
        peak_u, peak_v = larger(noted[4 * stretch + 2], peak_u), larger(noted[4 * stretch + 3], peak_v)
    strongest = steepest = 0.0
    for at in range(1, ground.size):
        strongest, steepest = max(strongest, abs(ground[at])), max(steepest, abs(ground[at] - ground[at - 1]))
    relative = strongest + steepest + 1.2 * terms[8] * peak_u
    near_u = peak_u - h * h / 2 * relative
    near_v = peak_v - h / 2 * (steepest + h * (terms[8] * peak_v + terms[9] * relative)) if whole else spread(np.inf)
    for stretch in range(count):
        if any_lane((noted[4 * stretch + 2] > near_u) | (noted[4 * stretch + 3] > near_v)):
            u, v = noted[4 * stretch], noted[4 * stretch + 1]
            for at in range(stretch * STRETCH, min((stretch + 1) * STRETCH, ground.size - 1)):
                a0, a1 = ground[np.uint64(at)], ground[np.uint64(at + 1)]
                u1, v1 = _step(terms, u, v, a0, a1)
                peak_u = _peak(peak_u, u, u1, v, v1, h)
                if whole:
                    r0, r1 = -a0 - terms[8] * u - terms[9] * v, -a1 - terms[8] * u1 - terms[9] * v1
                    peak_v = _peak(peak_v, v, v1, r0, r1, h)
                u, v = u1, v1
    out[0], out[1], out[2] = peak_u, peak_v, work


@njit(cache=True, nogil=True)
def _subdivided(ground: np.ndarray, substeps: int) -> np.ndarray:
    finer = np.empty((ground.size - 1) * substeps + 1)
    for sample in range(ground.size - 1):
        for part in range(substeps):
            finer[sample * substeps + part] = ground[sample] + (ground[sample + 1] - ground[sample]) / substeps * part
    finer[-1] = ground[-1]
    return finer

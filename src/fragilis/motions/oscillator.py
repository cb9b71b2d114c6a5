"""The one kernel for linear oscillators. Response spectra and the spectrum-compatible generator stand on it.

An oscillator of unit mass has the relative displacement u and velocity v. Under the ground acceleration a it obeys

    ü + c·v + k·u = −a,    with k = ω², c = 2·ξ·ω and ω = 2π / T.

Each step, of length h, is the exact solution for a record interpolated linearly (Nigam and Jennings 1969). A peak
between two steps is caught where the rate changes sign. `WIDTH` oscillators step together, one in each vector lane.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numba import njit

from fragilis.motions.record import Record
from fragilis.runtime.compiling import cached_njit
from fragilis.runtime.lanes import WIDTH, Lanes, Rows, any_lane, larger, rows, spread, table, where

DAMPING = 0.05
MIN_STEPS_PER_PERIOD = 12
STRETCH = 32
"""The number of steps in a stretch: the part of a record that is gone through again if it may hold a peak."""

# The rows of `step_coefficients`. U_A0, for instance, is what the step's first acceleration adds to its last u.
# `rotation.py` compiles them in, and numba's cache does not see that: after a change, delete `__pycache__`.
U_U, U_V, U_A0, U_A1, V_U, V_V, V_A0, V_A1, STIFFNESS, VISCOSITY = range(10)
_COEFFICIENTS = 10
# The rows that are noted of each stretch: its first state, and the largest sizes among its samples.
_FIRST_U, _FIRST_V, _LARGEST_U, _LARGEST_V = range(4)
_NOTES = 4


@dataclass(frozen=True)
class SpectralResponse:
    """The response of linear oscillators to a record, an entry per period, in SI units."""

    periods: np.ndarray
    displacement: np.ndarray
    """The peak of |u|."""
    velocity: np.ndarray
    """The peak of |v|."""
    input_energy: np.ndarray
    """−∫a·v dt over the whole record, per unit mass."""

    @property
    def pseudo_acceleration(self) -> np.ndarray:
        """ω² times the peak displacement."""
        return self.displacement * (2 * np.pi / self.periods) ** 2

    def select(self, index: np.ndarray) -> "SpectralResponse":
        """The response of the oscillators at these places."""
        return SpectralResponse(
            self.periods[index], self.displacement[index], self.velocity[index], self.input_energy[index]
        )


def respond(record: Record, periods: np.ndarray, damping: float = DAMPING) -> SpectralResponse:
    """The response of linear oscillators of these periods to a record."""
    periods = np.ascontiguousarray(periods, dtype=float)
    return SpectralResponse(periods, *_run_oscillators(record, periods, damping, with_velocity=True))


def spectrum(record: Record, periods: np.ndarray, damping: float = DAMPING) -> np.ndarray:
    """A record's pseudo-accelerations at these periods, in m/s². It takes about half as long as `respond`."""
    periods = np.ascontiguousarray(periods, dtype=float)
    displacement, _, _ = _run_oscillators(record, periods, damping, with_velocity=False)
    return np.asarray(displacement * (2 * np.pi / periods) ** 2)


def _run_oscillators(record: Record, periods: np.ndarray, damping: float, with_velocity: bool) -> np.ndarray:
    """Rows of peak displacement, peak velocity and input energy. The last two hold only `with_velocity`."""
    results = np.empty((3, periods.size))
    batch_results = np.empty((3, WIDTH))
    for substeps, places, coefficients in _batches(periods.tobytes(), record.dt, damping):
        ground = record.acceleration if substeps == 1 else _subdivided(record.acceleration, substeps)
        notes = np.empty((_NOTES * (ground.size // STRETCH + 1), WIDTH))
        _integrate(ground, record.dt / substeps, coefficients, with_velocity, notes, batch_results)
        results[:, places] = batch_results[:, : places.size]
    return results


def substeps_for(periods: np.ndarray, dt: float) -> np.ndarray:
    """Into how many steps each oscillator cuts a record's step. Powers of two keep the batches few and full."""
    needed = np.maximum(MIN_STEPS_PER_PERIOD * dt / periods, 1)
    return 2 ** np.ceil(np.log2(needed)).astype(int)


@lru_cache(maxsize=32)
def _batches(period_bytes: bytes, dt: float, damping: float) -> list[tuple[int, np.ndarray, np.ndarray]]:
    """The oscillators that step together: for each batch its substeps, the places of its periods, and its coefficients.

    An oscillator's step depends on its own period alone, so its result does not depend on which others are asked for.
    The periods come as bytes, since an array cannot be the key of a cache.
    """
    periods = np.frombuffer(period_bytes)
    substeps = substeps_for(periods, dt)
    batches = []
    for count in set(substeps.tolist()):
        group = np.flatnonzero(substeps == count)
        for start in range(0, group.size, WIDTH):
            places = group[start : start + WIDTH]
            lane_periods = np.resize(periods[places], WIDTH)  # spare lanes repeat the others
            coefficients = table(_COEFFICIENTS)
            coefficients[:] = step_coefficients(lane_periods, dt / count, damping)
            batches.append((count, places, coefficients))
    return batches


def step_coefficients(periods: np.ndarray, h: float | np.ndarray, damping: float) -> np.ndarray:
    """The coefficients of one exact step of length h, and then k and c, with a column per period.

    The ground acceleration goes linearly from a0 to a1, and the state from (u0, v0) to

        u1 = U_U·u0 + U_V·v0 + U_A0·a0 + U_A1·a1
        v1 = V_U·u0 + V_V·v0 + V_A0·a0 + V_A1·a1
    """
    omega = 2 * np.pi / periods
    k = omega**2
    c = 2 * damping * omega
    damped_omega = omega * np.sqrt(1 - damping**2)
    decay = np.exp(-c * h / 2)
    sine = decay * np.sin(damped_omega * h) / damped_omega
    cosine = decay * np.cos(damped_omega * h)
    # Free vibration, from a unit displacement and from a unit velocity.
    u_u = cosine + c / 2 * sine
    v_u = -k * sine
    u_v = sine
    v_v = cosine - c / 2 * sine
    # From rest, under a ground acceleration that stays at 1.
    u_constant = (u_u - 1) / k
    v_constant = -u_v
    # From rest, under one that rises from 0 to 1. One that falls from 1 to 0 is the difference of the two.
    u_rising = (u_v + c * (1 - u_u) / k - h) / (k * h)
    v_rising = (u_u - 1) / (k * h)
    return np.array([u_u, u_v, u_constant - u_rising, u_rising, v_u, v_v, v_constant - v_rising, v_rising, k, c])


@njit(inline="always")
def _step(terms: Rows, u: Lanes, v: Lanes, a0: float, a1: float) -> tuple[Lanes, Lanes]:
    """u and v after one step. `terms` are those of `step_coefficients`."""
    next_u = terms[U_A0] * a0 + terms[U_A1] * a1 + terms[U_U] * u + terms[U_V] * v
    next_v = terms[V_A0] * a0 + terms[V_A1] * a1 + terms[V_U] * u + terms[V_V] * v
    return next_u, next_v


@njit(inline="always")
def _raised_peak(peak: Lanes, before: Lanes, after: Lanes, rate: Lanes, next_rate: Lanes, h: float) -> Lanes:
    """The peak so far, raised by a step over which a quantity goes from `before` to `after`.

    Its rate is taken as linear. If that changes sign, it does so at t = h·rate / (rate − next_rate), where the quantity
    turns at before + rate·t / 2.
    """
    turning_point = where(rate * next_rate < 0, before + h / 2 * rate * rate / (rate - next_rate), after)
    return larger(peak, larger(abs(after), abs(turning_point)))


@njit(inline="always")
def _first_pass(ground: np.ndarray, h: float, terms: Rows, with_velocity: bool, notes: Rows) -> Lanes:
    """Step through the record, noting each stretch's first state and largest samples. Returns the input energy.

    For a linear a and a cubic u, a step adds to −∫a·v dt exactly

        −(a0 + a1) / 2 · (u1 − u0) − (a1 − a0) · h / 12 · (v1 − v0).

    The terms in u0 and v0 are added before the step, and those in u1 and v1 after it.
    """
    u = v = energy = spread(0.0)
    for start in range(0, ground.size - 1, STRETCH):
        note = notes + _NOTES * (start // STRETCH)
        note[_FIRST_U] = u
        note[_FIRST_V] = v
        largest_u = abs(u)
        largest_v = abs(v)
        for sample in range(start, min(start + STRETCH, ground.size - 1)):
            # An unsigned index spares numba its test for a negative one.
            a0 = ground[np.uint64(sample)]
            a1 = ground[np.uint64(sample + 1)]
            if with_velocity:
                energy += u * ((a0 + a1) / 2) + v * ((a1 - a0) * h / 12)
            u, v = _step(terms, u, v, a0, a1)
            largest_u = larger(abs(u), largest_u)
            if with_velocity:
                largest_v = larger(abs(v), largest_v)
                energy = energy - u * ((a0 + a1) / 2) - v * ((a1 - a0) * h / 12)
        note[_LARGEST_U] = largest_u
        note[_LARGEST_V] = largest_v
    return energy


@cached_njit(nogil=True)
def _integrate(
    ground: np.ndarray, h: float, coefficients: np.ndarray, with_velocity: bool, scratch: np.ndarray, out: np.ndarray
) -> None:
    """Put one batch's peak displacement into `out`; and `with_velocity`, its peak velocity and input energy too.

    A peak between two steps exceeds them by at most h²/2 times the second derivative. So only the few stretches that
    come that near to the largest sample are gone through again, to look for one.
    """
    terms = rows(coefficients)
    notes = rows(scratch)
    stretches = (ground.size - 1 + STRETCH - 1) // STRETCH
    # With a constant flag, each call compiles to a loop without a test in it.
    energy = (
        _first_pass(ground, h, terms, True, notes) if with_velocity else _first_pass(ground, h, terms, False, notes)
    )
    peak_u = peak_v = spread(0.0)
    for stretch in range(stretches):
        note = notes + _NOTES * stretch
        peak_u = larger(note[_LARGEST_U], peak_u)
        peak_v = larger(note[_LARGEST_V], peak_v)

    # The second derivative of u is ü = −a − c·v − k·u, and that of v is −ȧ − c·ü − k·v.
    largest_ground = largest_jump = 0.0
    for sample in range(1, ground.size):
        largest_ground = max(largest_ground, abs(ground[sample]))
        largest_jump = max(largest_jump, abs(ground[sample] - ground[sample - 1]))
    acceleration_bound = largest_ground + largest_jump + 1.2 * terms[STIFFNESS] * peak_u  # 1.2 leaves room for c·v
    near_u = peak_u - h * h / 2 * acceleration_bound
    if with_velocity:
        near_v = peak_v - h / 2 * (
            largest_jump + h * (terms[STIFFNESS] * peak_v + terms[VISCOSITY] * acceleration_bound)
        )
    else:
        near_v = spread(np.inf)

    for stretch in range(stretches):
        note = notes + _NOTES * stretch
        if not any_lane((note[_LARGEST_U] > near_u) | (note[_LARGEST_V] > near_v)):
            continue
        u = note[_FIRST_U]
        v = note[_FIRST_V]
        for sample in range(stretch * STRETCH, min((stretch + 1) * STRETCH, ground.size - 1)):
            a0 = ground[np.uint64(sample)]
            a1 = ground[np.uint64(sample + 1)]
            next_u, next_v = _step(terms, u, v, a0, a1)
            peak_u = _raised_peak(peak_u, u, next_u, v, next_v, h)
            if with_velocity:
                acceleration = -a0 - terms[STIFFNESS] * u - terms[VISCOSITY] * v
                next_acceleration = -a1 - terms[STIFFNESS] * next_u - terms[VISCOSITY] * next_v
                peak_v = _raised_peak(peak_v, v, next_v, acceleration, next_acceleration, h)
            u = next_u
            v = next_v

    results = rows(out)
    results[0] = peak_u
    results[1] = peak_v
    results[2] = energy


@cached_njit(nogil=True)
def _subdivided(ground: np.ndarray, substeps: int) -> np.ndarray:
    """The record with each step cut into so many, by linear interpolation."""
    finer = np.empty((ground.size - 1) * substeps + 1)
    for sample in range(ground.size - 1):
        for part in range(substeps):
            finer[sample * substeps + part] = ground[sample] + (ground[sample + 1] - ground[sample]) / substeps * part
    finer[-1] = ground[-1]
    return finer

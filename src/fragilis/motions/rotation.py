"""A pair's response in every horizontal direction, for RotD50 and RotD100 (Boore 2010).

An oscillator is linear, so its response at the angle θ follows from its responses to the two components:

    u(θ) = cos θ · u_x + sin θ · u_y

RotD50 is the median of the peak of |u(θ)| over θ = 0°, 1°, ... 179°, and RotD100 is the largest. The oscillator, its
step and its input energy are those of `oscillator.py`.
"""

import numpy as np

from fragilis.motions.oscillator import (
    DAMPING,
    STIFFNESS,
    U_A0,
    U_A1,
    U_U,
    U_V,
    V_A0,
    V_A1,
    V_U,
    V_V,
    VISCOSITY,
    SpectralResponse,
    step_coefficients,
    substeps_for,
)
from fragilis.motions.record import Motion
from fragilis.runtime.compiling import cached_njit

ROTATIONS = np.radians(np.arange(180))
PERCENTILES = {"rotd50": 50, "rotd100": 100}

_COSINES = np.cos(ROTATIONS)
_SINES = np.sin(ROTATIONS)


def respond_rotated(motion: Motion, periods: np.ndarray, combine: str) -> SpectralResponse:
    """The oscillators' response to a pair, each quantity at its percentile over the directions.

    `combine` is one of `PERCENTILES`.
    """
    ground = np.ascontiguousarray(motion.samples().T)
    substeps = substeps_for(periods, motion.dt)
    coefficients = np.ascontiguousarray(step_coefficients(periods, motion.dt / substeps, DAMPING).T)
    results = np.empty((periods.size, 3, ROTATIONS.size))
    for oscillator, count in enumerate(substeps.tolist()):
        _integrate(ground, motion.dt / count, count, coefficients[oscillator], _COSINES, _SINES, results[oscillator])
    displacement, velocity, input_energy = np.percentile(results, PERCENTILES[combine], axis=2).T
    return SpectralResponse(periods, displacement, velocity, input_energy)


def rotated_peak(motion: Motion, combine: str) -> float:
    """The RotD50 or RotD100 of a pair's peak ground acceleration, in m/s²."""
    ground = motion.samples()
    directions = np.column_stack([_COSINES, _SINES])
    resultant = np.hypot(*ground)
    # The strongest samples give a peak that every direction reaches. A sample with a smaller resultant can raise none.
    strongest = ground[:, np.argsort(resultant)[-50:]]
    lowest_peak = np.abs(directions @ strongest).max(axis=1).min()
    candidates = ground[:, resultant >= lowest_peak]
    parts = np.array_split(candidates, 1 + resultant.size // 20_000, axis=1)  # to bound the memory
    peaks = np.max([np.abs(directions @ part).max(axis=1, initial=0) for part in parts], axis=0)
    return float(np.percentile(peaks, PERCENTILES[combine]))


@cached_njit(nogil=True)
def _peaks_by_direction(
    history: np.ndarray, rate: np.ndarray, h: float, cos: np.ndarray, sin: np.ndarray, peaks: np.ndarray
) -> None:
    """Put the peak of a history along each direction into `peaks`. It and its rate have a row per step: x and y.

    Where the rate along a direction changes sign, from r0 to r1, the history turns at its value before the step plus
    h/2 · r0² / (r0 − r1). A step that lies inside every direction's peak so far is passed over.
    """
    squared_resultant = history[:, 0] ** 2 + history[:, 1] ** 2
    peaks[:] = 0.0
    lowest_peak = 0.0
    # Beginning just before the largest swing raises all the peaks at once.
    first_step = np.argmax(squared_resultant) - 20
    for step in np.roll(np.arange(len(history) - 1), -first_step):
        farthest_turn = np.sqrt(squared_resultant[step]) + h / 2 * (abs(rate[step, 0]) + abs(rate[step, 1]))
        if farthest_turn > lowest_peak or squared_resultant[step + 1] > lowest_peak**2:
            x0, y0 = history[step]
            x1, y1 = history[step + 1]
            rate_x0, rate_y0 = rate[step]
            rate_x1, rate_y1 = rate[step + 1]
            has_risen = False
            for angle in range(peaks.size):
                r0 = cos[angle] * rate_x0 + sin[angle] * rate_y0
                r1 = cos[angle] * rate_x1 + sin[angle] * rate_y1
                peak = abs(cos[angle] * x1 + sin[angle] * y1)
                if r0 * r1 < 0:
                    turning_point = cos[angle] * x0 + sin[angle] * y0 + h / 2 * r0**2 / (r0 - r1)
                    peak = max(peak, abs(turning_point))
                has_risen |= peak > peaks[angle]
                peaks[angle] = max(peaks[angle], peak)
            if has_risen:
                lowest_peak = peaks.min()


@cached_njit(nogil=True)
def _integrate(
    ground: np.ndarray, h: float, substeps: int, terms: np.ndarray, cos: np.ndarray, sin: np.ndarray, out: np.ndarray
) -> None:
    """Put one oscillator's peak displacement, peak velocity and input energy along each direction into `out`.

    With E[i, j] = −∫a_j·v_i dt for the two components, the input energy at the angle θ is

        cos²θ · E[x, x] + cos θ · sin θ · (E[x, y] + E[y, x]) + sin²θ · E[y, y].
    """
    u, v, acceleration = np.zeros((3, (len(ground) - 1) * substeps + 1, 2))  # all relative to the ground
    acceleration[0] = -ground[0]
    energy = np.zeros((2, 2))
    for step in range(len(u) - 1):
        sample, part = divmod(step, substeps)
        for axis in range(2):
            rise = (ground[sample + 1, axis] - ground[sample, axis]) / substeps
            a0 = ground[sample, axis] + rise * part
            a1 = a0 + rise
            u0 = u[step, axis]
            v0 = v[step, axis]
            u1 = terms[U_A0] * a0 + terms[U_A1] * a1 + terms[U_U] * u0 + terms[U_V] * v0
            v1 = terms[V_A0] * a0 + terms[V_A1] * a1 + terms[V_U] * u0 + terms[V_V] * v0
            u[step + 1, axis] = u1
            v[step + 1, axis] = v1
            acceleration[step + 1, axis] = -a1 - terms[STIFFNESS] * u1 - terms[VISCOSITY] * v1
            for ground_axis in range(2):
                ground_rise = (ground[sample + 1, ground_axis] - ground[sample, ground_axis]) / substeps
                ground_mean = ground[sample, ground_axis] + ground_rise * (part + 0.5)
                energy[axis, ground_axis] -= ground_mean * (u1 - u0) + ground_rise * h / 12 * (v1 - v0)
    _peaks_by_direction(u, v, h, cos, sin, out[0])
    _peaks_by_direction(v, acceleration, h, cos, sin, out[1])
    out[2] = cos**2 * energy[0, 0] + cos * sin * (energy[0, 1] + energy[1, 0]) + sin**2 * energy[1, 1]

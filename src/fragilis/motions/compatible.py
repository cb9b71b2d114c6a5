"""Suites whose median and ±1σ spectra match a target: each record is matched to a spectrum drawn for it."""

import numpy as np
from scipy import special

from fragilis.inputs.errors import InputError, warn
from fragilis.motions.oscillator import spectrum
from fragilis.motions.record import Motion, Record
from fragilis.motions.spool import spooled
from fragilis.motions.stochastic import envelope, shaped_noise, synthetic_record, white_noise
from fragilis.motions.targets import Target

PERIODS_PER_DECADE = 40
ITERATIONS = 12
_AT_ONCE = 50
SPECTRAL_CORRELATION = 0.8
"""Between ln Sa of the two horizontals at one period; Baker and Cornell (2006) find about 0.8."""


def period_correlation(periods: np.ndarray) -> np.ndarray:
    """Between ln Sa at two periods of one component (Baker and Cornell 2006)."""
    short, long = np.minimum.outer(periods, periods), np.maximum.outer(periods, periods)
    rate = 0.359 + 0.163 * np.minimum(np.log(np.maximum(short, 0.05) / 0.189), 0)
    return 1 - np.sin(np.minimum(rate * np.log(long / short), np.pi / 2))


def _deviates(random: np.random.Generator, periods: np.ndarray, count: int, components: int) -> np.ndarray:
    """Correlated normal scores by component, motion and period, stratified so that a small suite has the spread."""
    values, vectors = np.linalg.eigh(period_correlation(periods))
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    draws = random.standard_normal((components, count, periods.size)) @ root
    draws[1:] = SPECTRAL_CORRELATION * draws[:1] + np.sqrt(1 - SPECTRAL_CORRELATION**2) * draws[1:]
    scores = special.ndtri((draws.argsort(axis=1).argsort(axis=1) + 0.5) / count)
    return scores / scores.std(axis=1, ddof=1, keepdims=True) if count > 1 else scores


def _matched(values: np.ndarray, dt: float, periods: np.ndarray, wanted: np.ndarray, taper: np.ndarray) -> np.ndarray:
    """Rescale Fourier amplitudes by the ratio of the wanted to the present spectrum, until they agree."""
    frequency = np.maximum(np.fft.rfftfreq(values.size, dt), 1e-9)
    # Adding a little of the taper and of its tilt brings velocity and displacement back to rest.
    time = np.linspace(-1, 1, values.size)
    moments, shapes = np.array([np.ones_like(time), time]), np.array([taper, taper * time])
    best, least = values, np.inf
    for _ in range(ITERATIONS + 1):
        ratio = np.log(wanted / spectrum(Record("synthetic", dt, values), periods))
        if (misfit := np.mean(ratio**2)) < least:
            best, least = values, misfit
        gain = np.exp(np.interp(-np.log(frequency), np.log(periods), ratio))
        values = np.fft.irfft(np.fft.rfft(values) * gain, values.size) * taper
        values -= np.linalg.solve(moments @ shapes.T, moments @ values) @ shapes
    return best


def compatible_motions(
    target: Target, scenarios: list[tuple[float, float]], dt: float, paired: bool, correlation: float, seed: int
) -> list[Motion]:
    """A motion per (magnitude, distance), which sets its duration. `correlation` is that of the two histories."""
    shortest, longest = max(target.periods[0], 4 * dt), min(target.periods[-1], 10)
    if shortest >= longest:
        raise InputError(f"the target spectrum has no periods between {4 * dt:g} s (four time steps) and 10 s")
    periods = np.geomspace(shortest, longest, int(PERIODS_PER_DECADE * np.log10(longest / shortest)) + 2)
    target, random = target.at(periods), np.random.default_rng(seed)
    wanted = target.median * np.exp(target.beta * _deviates(random, periods, len(scenarios), 1 + paired))
    motions = []
    for start in range(0, len(scenarios), _AT_ONCE):
        tasks = []
        for index, (magnitude, distance) in enumerate(scenarios[start : start + _AT_ONCE], start):
            first, second = (white_noise(random, magnitude, distance, dt) for _ in range(2))
            noises = [first, correlation * first + np.sqrt(1 - correlation**2) * second]
            tasks += [
                (own, magnitude, distance, dt, periods, goal)
                for own, goal in zip(noises, wanted[:, index], strict=False)
            ]
        histories = iter(_histories(tasks))
        for index, (magnitude, distance) in enumerate(scenarios[start : start + _AT_ONCE], start):
            name = f"synthetic_{index + 1:04d}"
            records = tuple(spooled(synthetic_record(name, axis, dt, next(histories))) for axis in "xy"[: 1 + paired])
            motions.append(Motion(name, records, magnitude=magnitude, distance=distance))
    _check_match(motions, target)
    return motions


def _histories(tasks: list[tuple[np.ndarray, float, float, float, np.ndarray, np.ndarray]]) -> list[np.ndarray]:
    histories = []
    for noise, magnitude, distance, dt, periods, wanted in tasks:
        taper = np.minimum(1, envelope(magnitude, distance, dt) / 0.1)
        histories.append(_matched(shaped_noise(noise, magnitude, distance, dt), dt, periods, wanted, taper))
    return histories


def _check_match(motions: list[Motion], target: Target) -> None:
    records = [record for motion in motions for record in motion.components]
    spectra = np.log([spectrum(record._loaded(), target.periods) for record in records])
    median_gap = np.abs(np.exp(spectra.mean(axis=0)) / target.median - 1)
    beta_gap = np.abs(spectra.std(axis=0) - target.beta)
    if (missed := target.periods[(median_gap > 0.1) | (beta_gap > 0.1)]).size:
        warn(
            f"the synthetic suite misses its target between {missed[0]:.3g} and {missed[-1]:.3g} s, by up to "
            f"{median_gap.max():.0%} in median and {beta_gap.max():.2f} in dispersion"
        )

"""Suites whose median and ±1σ spectra match a target: each record is matched to a spectrum drawn for it.

A record's spectrum is drawn as ln Sa(T) = ln median(T) + β(T)·ε(T), with standard normal ε that are correlated from
period to period. The record starts as one of the stochastic method, and its Fourier amplitudes are then adjusted.
"""

import numpy as np
from scipy import special

from fragilis.inputs.errors import InputError, warn
from fragilis.motions.oscillator import spectrum
from fragilis.motions.record import Motion, Record
from fragilis.motions.spool import spooled
from fragilis.motions.stochastic import envelope, shaped_noise, synthetic_name, synthetic_record, white_noise
from fragilis.motions.targets import TargetSpectrum
from fragilis.runtime.workstation import Workstation

PERIODS_PER_DECADE = 40
ITERATIONS = 12
SPECTRAL_CORRELATION = 0.8
"""Between ln Sa of the two horizontals at one period; Baker and Cornell (2006) find about 0.8."""


def compatible_motions(
    target: TargetSpectrum,
    scenarios: list[tuple[float, float]],
    dt: float,
    paired: bool,
    correlation: float,
    seed: int,
    workstation: Workstation,
) -> list[Motion]:
    """A motion per (magnitude, distance), which sets its duration. `correlation` is that of a pair's two histories."""
    periods = _matched_periods(target, dt)
    target = target.at(periods)
    axes = "xy" if paired else "x"
    random = np.random.default_rng(seed)
    spectra = target.median * np.exp(target.beta * _epsilons(random, periods, len(scenarios), len(axes)))
    motions = []
    for index, (magnitude, distance) in enumerate(scenarios):
        name = synthetic_name(index + 1)
        noises = _correlated_noises(random, magnitude, distance, dt, correlation)
        records = []
        for place, axis in enumerate(axes):
            wanted = spectra[place, index]
            history = workstation.call(_matched_history, noises[place], magnitude, distance, dt, periods, wanted)
            records.append(spooled(synthetic_record(name, axis, dt, history)))
        motions.append(Motion(name, tuple(records), magnitude=magnitude, distance=distance))
    _check_match(motions, target)
    return motions


def _matched_periods(target: TargetSpectrum, dt: float) -> np.ndarray:
    """The periods at which records are matched: within the target's, and from four time steps to 10 s."""
    shortest = max(target.periods[0], 4 * dt)
    longest = min(target.periods[-1], 10)
    if shortest >= longest:
        raise InputError(f"the target spectrum has no periods between {4 * dt:g} s (four time steps) and 10 s")
    decades = np.log10(longest / shortest)
    return np.geomspace(shortest, longest, int(PERIODS_PER_DECADE * decades) + 2)


def period_correlation(periods: np.ndarray) -> np.ndarray:
    """The matrix of correlations between ln Sa at two periods of one component (Baker and Cornell 2006).

    ρ = 1 − sin((0.359 + 0.163·ln(Tmin / 0.189)) · ln(Tmax / Tmin)), where the term in 0.163 counts only below 0.189 s.
    Here that term stops changing below 0.05 s, and ρ stays at 0 once it has got there.
    """
    short = np.minimum.outer(periods, periods)
    long = np.maximum.outer(periods, periods)
    rate = 0.359 + 0.163 * np.minimum(np.log(np.maximum(short, 0.05) / 0.189), 0)
    return 1 - np.sin(np.minimum(rate * np.log(long / short), np.pi / 2))


def _epsilons(random: np.random.Generator, periods: np.ndarray, count: int, components: int) -> np.ndarray:
    """Correlated standard normal ε by component, motion and period, for `count` motions."""
    eigenvalues, eigenvectors = np.linalg.eigh(period_correlation(periods))
    matrix_root = (eigenvectors * np.sqrt(np.maximum(eigenvalues, 0))) @ eigenvectors.T
    draws = random.standard_normal((components, count, periods.size)) @ matrix_root
    draws[1:] = SPECTRAL_CORRELATION * draws[:1] + np.sqrt(1 - SPECTRAL_CORRELATION**2) * draws[1:]
    # Each draw gives way to the normal quantile of its rank, so that even a small suite has the median and the spread.
    ranks = draws.argsort(axis=1).argsort(axis=1)
    quantiles = special.ndtri((ranks + 0.5) / count)
    if count == 1:
        return np.asarray(quantiles)
    return np.asarray(quantiles / quantiles.std(axis=1, ddof=1, keepdims=True))


def _correlated_noises(
    random: np.random.Generator, magnitude: float, distance: float, dt: float, correlation: float
) -> tuple[np.ndarray, np.ndarray]:
    """The white noise for the two components of a motion. Both are drawn even if only the first is used."""
    first = white_noise(random, magnitude, distance, dt)
    independent = white_noise(random, magnitude, distance, dt)
    return first, correlation * first + np.sqrt(1 - correlation**2) * independent


def _matched_history(
    noise: np.ndarray, magnitude: float, distance: float, dt: float, periods: np.ndarray, wanted: np.ndarray
) -> np.ndarray:
    """An accelerogram made from this noise, whose spectrum at these periods is near the `wanted` one.

    Each round multiplies the Fourier amplitude at f by the wanted over the present Sa at the period 1 / f. The round
    with the least mean square of ln of that ratio is kept.
    """
    history = shaped_noise(noise, magnitude, distance, dt)
    taper = np.minimum(1, envelope(magnitude, distance, dt) / 0.1)  # 1 during the shaking, and 0 before and after
    frequency = np.maximum(np.fft.rfftfreq(history.size, dt), 1e-9)
    # Velocity and displacement end at rest if ∫a dt and ∫a·t dt are 0. Taking off a little of the taper, and of the
    # taper times t, makes them so.
    time = np.linspace(-1, 1, history.size)
    moments = np.array([np.ones_like(time), time])
    corrections = np.array([taper, taper * time])
    best = history
    least_misfit = np.inf
    for _ in range(ITERATIONS + 1):
        log_ratio = np.log(wanted / spectrum(Record("synthetic", dt, history), periods))
        misfit = np.mean(log_ratio**2)
        if misfit < least_misfit:
            best = history
            least_misfit = misfit
        gain = np.exp(np.interp(-np.log(frequency), np.log(periods), log_ratio))
        history = np.fft.irfft(np.fft.rfft(history) * gain, history.size) * taper
        amounts = np.linalg.solve(moments @ corrections.T, moments @ history)
        history -= amounts @ corrections
    return best


def _check_match(motions: list[Motion], target: TargetSpectrum) -> None:
    """Warn if the suite misses the target's median by more than 10 %, or its dispersion by more than 0.1."""
    records = [record for motion in motions for record in motion.components]
    log_spectra = np.log([spectrum(record._loaded(), target.periods) for record in records])
    median_gap = np.abs(np.exp(log_spectra.mean(axis=0)) / target.median - 1)
    beta_gap = np.abs(log_spectra.std(axis=0) - target.beta)
    missed = target.periods[(median_gap > 0.1) | (beta_gap > 0.1)]
    if missed.size:
        warn(
            f"the synthetic suite misses its target between {missed[0]:.3g} and {missed[-1]:.3g} s, by up to "
            f"{median_gap.max():.0%} in median and {beta_gap.max():.2f} in dispersion"
        )

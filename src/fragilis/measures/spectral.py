"""Measures taken from the response of oscillators with 5 % damping."""

import numpy as np

from fragilis.inputs.units import GRAVITY
from fragilis.measures.registry import measure
from fragilis.motions.oscillator import SpectralResponse

_SHORT_PERIODS = np.linspace(0.1, 0.5, 21)
_HOUSNER_PERIODS = np.union1d(_SHORT_PERIODS, np.linspace(0.55, 2.5, 40))
"""From 0.1 to 2.5 s: every 0.02 s up to 0.5 s, and every 0.05 s beyond."""


def _single_period(period: float) -> list[float]:
    return [period]


def band_periods(short: float, long: float) -> np.ndarray:
    """The ten equally spaced periods over which a band is averaged."""
    return np.linspace(short, long, 10)


def _integral(values: np.ndarray, x: np.ndarray) -> float:
    """The integral of values over x, by the trapezoidal rule."""
    return float((values[1:] + values[:-1]) @ np.diff(x) / 2)


def _geometric_mean(values: np.ndarray) -> float:
    return float(np.prod(values ** (1 / values.size)))


@measure("Sa", unit="g", degree=1, arguments=1, periods=_single_period)
def spectral_acceleration(response: SpectralResponse) -> float:
    """Pseudo-acceleration: ω² times the peak displacement."""
    return float(response.pseudo_acceleration[0] / GRAVITY)


@measure("Sv", unit="m/s", degree=1, arguments=1, periods=_single_period)
def spectral_velocity(response: SpectralResponse) -> float:
    """The peak relative velocity, not the pseudo-velocity."""
    return float(response.velocity[0])


@measure("Sd", unit="m", degree=1, arguments=1, periods=_single_period)
def spectral_displacement(response: SpectralResponse) -> float:
    """The peak relative displacement."""
    return float(response.displacement[0])


@measure("SaAvg", unit="g", degree=1, arguments=2, periods=band_periods)
def average_spectral_acceleration(response: SpectralResponse) -> float:
    """The geometric mean of Sa at ten equally spaced periods."""
    return _geometric_mean(response.pseudo_acceleration) / GRAVITY


@measure("SI", unit="m", degree=1, periods=lambda: _HOUSNER_PERIODS)
def spectrum_intensity(response: SpectralResponse) -> float:
    """The integral of the peak relative velocity over the period, from 0.1 to 2.5 s."""
    return _integral(response.velocity, response.periods)


@measure("HI", unit="m", degree=1, periods=lambda: _HOUSNER_PERIODS)
def housner_intensity(response: SpectralResponse) -> float:
    """The integral of pseudo-velocity from 0.1 to 2.5 s (Housner 1952)."""
    pseudo_velocity = response.displacement * 2 * np.pi / response.periods
    return _integral(pseudo_velocity, response.periods)


@measure("Ei", unit="m2/s2", degree=2, arguments=1, periods=_single_period)
def input_energy(response: SpectralResponse) -> float:
    """Relative input energy per unit mass at the record's end."""
    return float(response.input_energy[0])


@measure("Np", unit="-", degree=0, uses_t1=True, periods=lambda period: band_periods(period, 2 * period))
def spectral_shape(response: SpectralResponse) -> float:
    """SaAvg(T1-2T1) / Sa(T1) (Bojórquez and Iervolino 2011)."""
    spectrum = response.pseudo_acceleration
    return _geometric_mean(spectrum) / spectrum[0] if spectrum[0] else np.nan


@measure("EPA", unit="g", degree=1, periods=lambda: _SHORT_PERIODS)
def effective_peak_acceleration(response: SpectralResponse) -> float:
    """The mean of Sa from 0.1 to 0.5 s, over 2.5 (ATC 3-06)."""
    mean = _integral(response.pseudo_acceleration, response.periods) / 0.4  # the band is 0.4 s wide
    return mean / 2.5 / GRAVITY


@measure("ASA", unit="g", degree=1, arguments=1, periods=lambda period: period / np.linspace(0.6, 1, 21))
def average_over_frequency(response: SpectralResponse) -> float:
    """The mean of Sa over frequency from 0.6 / T to 1 / T (Gündel and Zentner)."""
    frequency = 1 / response.periods
    return _integral(response.pseudo_acceleration, frequency) / (frequency[-1] - frequency[0]) / GRAVITY

"""Synthetic records by the stochastic method (Boore 2003), for a generic rock site in California."""

import math
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from fragilis.motions.record import Motion, Record, digest

VERSION = 1
"""Raise it whenever the same recipe would give other samples: stored runs are keyed by the recipe."""

# Generic rock amplification (Boore and Joyner 1997).
_SITE_FREQUENCIES = np.log([0.01, 0.09, 0.16, 0.51, 0.84, 1.25, 2.26, 3.17, 6.05, 16.6, 61.2])
_SITE_AMPLIFICATION = np.log([1, 1.10, 1.18, 1.42, 1.58, 1.74, 2.06, 2.25, 2.58, 3.13, 4.00])
_SHEAR_VELOCITY = 3.5  # km/s


def _lower_corner(magnitude: float) -> float:
    return float(10 ** (2.181 - 0.496 * magnitude))


def _path_length(magnitude: float, distance: float) -> float:
    """In km. The added depth keeps motions near a large fault from growing without bound."""
    return math.hypot(distance, 10 ** (-0.05 + 0.15 * magnitude))


def duration(magnitude: float, distance: float) -> float:
    return 0.5 / _lower_corner(magnitude) + 0.05 * _path_length(magnitude, distance)


def _of_frequency(frequency: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The parts of the Fourier spectrum that no scenario changes: f, the decay in a km of path, and the site."""
    f = np.maximum(frequency, 1e-9)
    site = np.exp(np.interp(np.log(f), _SITE_FREQUENCIES, _SITE_AMPLIFICATION) - math.pi * 0.03 * f)
    site /= np.sqrt(1 + (f / 100) ** 8)
    return f, math.pi * f / (180 * f**0.45 * _SHEAR_VELOCITY), site * (2 * math.pi * f) ** 2 / 100


@lru_cache(maxsize=16)
def _of_length(samples: int, dt: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return _of_frequency(np.fft.rfftfreq(samples, dt))


def _amplitude(f: np.ndarray, decay: np.ndarray, site: np.ndarray, magnitude: float, distance: float) -> np.ndarray:
    path = _path_length(magnitude, distance)
    constant = 0.55 * 0.707 * 2 / (4 * math.pi * 2.8 * _SHEAR_VELOCITY**3) * 1e-20
    moment = 10 ** (1.5 * (magnitude + 10.7))
    weight, upper_corner = 10 ** (0.605 - 0.255 * magnitude), 10 ** (2.41 - 0.408 * magnitude)
    source = (1 - weight) / (1 + (f / _lower_corner(magnitude)) ** 2) + weight / (1 + (f / upper_corner) ** 2)
    spreading = 1 / path if path <= 40 else math.sqrt(40 / path) / 40
    return np.asarray(constant * moment * spreading * source * np.exp(-path * decay) * site)


def fourier_amplitude(frequency: np.ndarray, magnitude: float, distance: float) -> np.ndarray:
    """The Fourier spectrum of acceleration in m/s, with the two-corner source of Atkinson and Silva (2000)."""
    return _amplitude(*_of_frequency(frequency), magnitude, distance)


def envelope(magnitude: float, distance: float, dt: float) -> np.ndarray:
    """The window of Saragoni and Hart, padded with zeros to hold the spread of the lowest frequencies."""
    length = 2 * duration(magnitude, distance)
    tau = np.arange(math.ceil(1.25 * length / dt)) * dt / length  # by 1.25 it has fallen to 1 %
    power = -0.2 * math.log(0.05) / (1 + 0.2 * (math.log(0.2) - 1))
    window = np.exp(power * (1 + np.log(np.maximum(tau / 0.2, 1e-300)) - tau / 0.2))
    pad = math.ceil(max(1.0, 0.15 / _lower_corner(magnitude)) / dt)
    # A length with small prime factors keeps the transforms quick.
    size = min(m * 2 ** math.ceil(math.log2((window.size + 2 * pad) / m)) for m in (1, 3, 5, 9, 15))
    return np.concatenate([np.zeros(pad), window, np.zeros(size - window.size - pad)])


@lru_cache(maxsize=4)
def _shapes(magnitude: float, distance: float, dt: float) -> tuple[np.ndarray, np.ndarray]:
    window = envelope(magnitude, distance, dt)
    return window, _amplitude(*_of_length(window.size, dt), magnitude, distance)


def shaped_noise(noise: np.ndarray, magnitude: float, distance: float, dt: float) -> np.ndarray:
    window, amplitude = _shapes(magnitude, distance, dt)
    spectrum = np.fft.rfft(noise * window)
    spectrum *= amplitude / (dt * math.sqrt(np.mean(spectrum.real**2 + spectrum.imag**2)))
    return np.fft.irfft(spectrum, window.size)


def white_noise(random: np.random.Generator, magnitude: float, distance: float, dt: float) -> np.ndarray:
    return random.standard_normal(_shapes(magnitude, distance, dt)[0].size)


@cache
def _stream_mark() -> str:
    """NumPy may change its streams; runs stored under the old ones must not pass for the new."""
    return digest(np.random.default_rng([0, 0]).standard_normal(64).round(8))


def synthetic_record(name: str, component: str, dt: float, values: np.ndarray) -> Record:
    return Record(f"{name}_{component}", dt, values, component, station=name)


@dataclass(frozen=True, slots=True)
class StochasticMotion:
    """The recipe for one motion. It depends on the seed and its own number, not on the size of its suite."""

    seed: int
    number: int
    magnitude: float
    distance: float
    dt: float
    paired: bool
    scale: float | None = None
    stripe: float = math.nan

    @property
    def name(self) -> str:
        return f"synthetic_{self.number:04d}"

    @property
    def fingerprint(self) -> str:
        recipe = (self.seed, self.number, self.magnitude, self.distance, self.dt, self.paired)
        return f"stochastic {VERSION} {_stream_mark()} {recipe}"

    def load(self) -> Motion:
        random, scenario = np.random.default_rng([self.seed, self.number]), (self.magnitude, self.distance, self.dt)
        records = tuple(
            synthetic_record(self.name, component, self.dt, shaped_noise(white_noise(random, *scenario), *scenario))
            for component in "xy"[: 1 + self.paired]
        )
        return Motion(self.name, records, magnitude=self.magnitude, distance=self.distance)

"""Synthetic records by the stochastic method (Boore 2003), for a generic rock site in California.

Windowed Gaussian noise is given the Fourier amplitude of acceleration

    A(f) = C · M0 · S(f) · Z(R) · exp(−π·f·R / (Q(f)·β)) · G(f) · (2π·f)²

with the seismic moment M0, the source's shape S, the geometric spreading Z over a path of R km, the quality factor Q,
the shear-wave velocity β, and the site's response G. The constants are in cgs units, and distances are in km.
"""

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
_KAPPA = 0.03
"""The site's decay of high frequencies, in s."""
_HIGH_CUT = 100
"""In Hz."""

# The crust at the source.
_SHEAR_VELOCITY = 3.5  # km/s
_DENSITY = 2.8  # g/cm³
# C: the mean radiation pattern, one component's share of the motion, and the doubling at the free surface, over
# 4π·ρ·β³. The last factor takes the km in β and R to cm.
_SOURCE_CONSTANT = 0.55 * 0.707 * 2 / (4 * math.pi * _DENSITY * _SHEAR_VELOCITY**3) * 1e-20
_SPREADING_HINGE = 40
"""In km. Amplitudes fall as 1 / R up to here, and as 1 / √R beyond."""

_WINDOW_PEAK = 0.2
"""ε: the share of the window's length at which it peaks."""
_WINDOW_END = 0.05
"""η: its height at the end of that length."""


def _lower_corner(magnitude: float) -> float:
    """The source's lower corner frequency fa, in Hz."""
    return float(10 ** (2.181 - 0.496 * magnitude))


def _source_shape(frequency: np.ndarray, magnitude: float) -> np.ndarray:
    """The two-corner source of Atkinson and Silva (2000): S = (1 − w) / (1 + (f/fa)²) + w / (1 + (f/fb)²)."""
    weight = 10 ** (0.605 - 0.255 * magnitude)
    upper_corner = 10 ** (2.41 - 0.408 * magnitude)
    lower_part = (1 - weight) / (1 + (frequency / _lower_corner(magnitude)) ** 2)
    upper_part = weight / (1 + (frequency / upper_corner) ** 2)
    return np.asarray(lower_part + upper_part)


def _path_length(magnitude: float, distance: float) -> float:
    """R, in km. The added depth keeps motions near a large fault from growing without bound."""
    added_depth = 10 ** (-0.05 + 0.15 * magnitude)
    return math.hypot(distance, added_depth)


def _spreading(path: float) -> float:
    """Z, for a path in km."""
    if path <= _SPREADING_HINGE:
        return 1 / path
    return math.sqrt(_SPREADING_HINGE / path) / _SPREADING_HINGE


def duration(magnitude: float, distance: float) -> float:
    """The duration of the shaking in s: 0.5 / fa for the source, and 0.05 s for each km of the path."""
    return 0.5 / _lower_corner(magnitude) + 0.05 * _path_length(magnitude, distance)


@lru_cache(maxsize=16)
def _frequency_terms(samples: int, dt: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The parts of A(f) that no scenario changes: f, the decay π·f / (Q·β) in a km, and G·(2π·f)² from cm to m."""
    frequency = np.maximum(np.fft.rfftfreq(samples, dt), 1e-9)  # 0 has no logarithm
    quality = 180 * frequency**0.45
    decay_per_km = math.pi * frequency / (quality * _SHEAR_VELOCITY)
    log_amplification = np.interp(np.log(frequency), _SITE_FREQUENCIES, _SITE_AMPLIFICATION)
    site = np.exp(log_amplification - math.pi * _KAPPA * frequency)
    site /= np.sqrt(1 + (frequency / _HIGH_CUT) ** 8)
    return frequency, decay_per_km, site * (2 * math.pi * frequency) ** 2 / 100


def _fourier_amplitude(samples: int, magnitude: float, distance: float, dt: float) -> np.ndarray:
    """A(f) in m/s, at the frequencies of a record with so many samples."""
    frequency, decay_per_km, site = _frequency_terms(samples, dt)
    path = _path_length(magnitude, distance)
    moment = 10 ** (1.5 * (magnitude + 10.7))  # dyne·cm
    source = _source_shape(frequency, magnitude)
    return np.asarray(_SOURCE_CONSTANT * moment * _spreading(path) * source * np.exp(-path * decay_per_km) * site)


def envelope(magnitude: float, distance: float, dt: float) -> np.ndarray:
    """The window of Saragoni and Hart, padded with zeros to hold the spread of the lowest frequencies.

    With τ the time over twice the duration, it is (τ/ε)^b · exp(b·(1 − τ/ε)), where b = −ε·ln η / (1 + ε·(ln ε − 1)).
    """
    length = 2 * duration(magnitude, distance)
    tau = np.arange(math.ceil(1.25 * length / dt)) * dt / length  # by 1.25 it has fallen to 1 %
    power = -_WINDOW_PEAK * math.log(_WINDOW_END) / (1 + _WINDOW_PEAK * (math.log(_WINDOW_PEAK) - 1))
    over_peak_time = tau / _WINDOW_PEAK
    window = np.exp(power * (1 + np.log(np.maximum(over_peak_time, 1e-300)) - over_peak_time))
    pad = math.ceil(max(1.0, 0.15 / _lower_corner(magnitude)) / dt)
    size = _quick_length(window.size + 2 * pad)
    return np.concatenate([np.zeros(pad), window, np.zeros(size - window.size - pad)])


def _quick_length(least: int) -> int:
    """A length of at least so many samples with only small prime factors, which keeps Fourier transforms quick."""
    return int(min(odd * 2 ** math.ceil(math.log2(least / odd)) for odd in (1, 3, 5, 9, 15)))


@lru_cache(maxsize=4)
def _window_and_amplitude(magnitude: float, distance: float, dt: float) -> tuple[np.ndarray, np.ndarray]:
    window = envelope(magnitude, distance, dt)
    return window, _fourier_amplitude(window.size, magnitude, distance, dt)


def white_noise(random: np.random.Generator, magnitude: float, distance: float, dt: float) -> np.ndarray:
    """Gaussian noise as long as this scenario's records."""
    window, _ = _window_and_amplitude(magnitude, distance, dt)
    return random.standard_normal(window.size)


def shaped_noise(noise: np.ndarray, magnitude: float, distance: float, dt: float) -> np.ndarray:
    """An accelerogram in m/s²: the noise is windowed, and its spectrum normalised and multiplied by A(f)."""
    window, amplitude = _window_and_amplitude(magnitude, distance, dt)
    spectrum = np.fft.rfft(noise * window)
    root_mean_square = math.sqrt(np.mean(spectrum.real**2 + spectrum.imag**2))
    spectrum *= amplitude / (dt * root_mean_square)  # the discrete transform is the continuous one over dt
    return np.fft.irfft(spectrum, window.size)


@cache
def _stream_mark() -> str:
    """A hash of NumPy's random stream. It may change, and runs stored under the old one must not pass for the new."""
    return digest(np.random.default_rng([0, 0]).standard_normal(64).round(8))


def synthetic_name(number: int) -> str:
    """The name of a suite's motion, by its number from 1."""
    return f"synthetic_{number:04d}"


def synthetic_record(name: str, component: str, dt: float, values: np.ndarray) -> Record:
    """One component of the synthetic motion with this name."""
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
        return synthetic_name(self.number)

    @property
    def fingerprint(self) -> str:
        """What stands for its samples in the key of a stored run, without their being made."""
        recipe = (self.seed, self.number, self.magnitude, self.distance, self.dt, self.paired)
        return f"stochastic {VERSION} {_stream_mark()} {recipe}"

    def load(self) -> Motion:
        """Generate the motion. The components of a pair come from independent noise."""
        random = np.random.default_rng([self.seed, self.number])
        records = []
        for component in "xy" if self.paired else "x":
            noise = white_noise(random, self.magnitude, self.distance, self.dt)
            acceleration = shaped_noise(noise, self.magnitude, self.distance, self.dt)
            records.append(synthetic_record(self.name, component, self.dt, acceleration))
        return Motion(self.name, tuple(records), magnitude=self.magnitude, distance=self.distance)

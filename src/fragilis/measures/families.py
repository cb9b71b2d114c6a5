"""The families of measures that tuning searches: Sa over its period, and SaAvg over its band.

A candidate is a weighting of ln Sa on a fine grid of periods, so one spectrum of each motion serves them all.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product

import numpy as np

from fragilis.inputs.units import GRAVITY
from fragilis.measures.spectral import band_periods
from fragilis.motions.oscillator import spectrum
from fragilis.motions.record import MotionSource

PER_OCTAVE = 24
BAND_STRIDE = 4
"""The ends of the bands are first tried at every so many periods of the grid."""
NARROWEST = 1.25
SHORTEST, LONGEST = 0.01, 30.0


def search_periods(periods: Sequence[float]) -> np.ndarray:
    """From a quarter of the shortest of a structure's periods to four times the longest, and to at least 1 s."""
    low, high = max(min(periods) / 4, SHORTEST), min(max(4 * max(periods), 1.0), LONGEST)
    low = min(low, LONGEST / 16)
    return 2.0 ** (np.arange(np.floor(PER_OCTAVE * np.log2(low)), PER_OCTAVE * np.log2(high) + 1) / PER_OCTAVE)


def log_spectra(motions: Sequence[MotionSource], periods: np.ndarray) -> np.ndarray:
    """ln Sa in g, by motion, record and period."""
    with np.errstate(divide="ignore"):
        return np.log([[spectrum(record, periods) / GRAVITY for record in own.load().records] for own in motions])


def combined(logs: np.ndarray, component: str) -> np.ndarray:
    """One component's logarithms, from those of each record along the second axis."""
    if component in ("geomean", "max"):
        return np.asarray(logs[:, :2].mean(axis=1) if component == "geomean" else logs[:, :2].max(axis=1))
    return logs[:, {"": 0, "x": 0, "y": 1, "z": -1}[component]]


@dataclass(frozen=True)
class Family:
    """Candidates of one kind, on a grid of periods."""

    name: str
    grid: np.ndarray
    arguments: np.ndarray
    """(candidate, argument): a period, or the ends of a band."""

    @classmethod
    def both(cls, grid: np.ndarray) -> list["Family"]:
        bands = [ends for ends in combinations(grid[::BAND_STRIDE], 2) if ends[1] > NARROWEST * ends[0]]
        return [cls("Sa", grid, grid[:, None]), cls("SaAvg", grid, np.array(bands))]

    def periods(self, arguments: np.ndarray) -> np.ndarray:
        """Those whose geometric mean of Sa a candidate is."""
        return arguments if self.name == "Sa" else band_periods(*arguments)

    @cached_property
    def weights(self) -> np.ndarray:
        """(period of the grid, candidate), by interpolation in ln period."""
        periods = self.arguments if self.name == "Sa" else band_periods(*self.arguments.T).T
        places = np.interp(np.log(periods), np.log(self.grid), np.arange(self.grid.size))
        return np.asarray((1 - np.abs(places - np.arange(self.grid.size)[:, None, None])).clip(0).mean(axis=2))

    def around(self, candidate: int) -> "Family":
        """For a band, those whose ends lie within a stride of its own, at every period of the grid."""
        steps = 2.0 ** (np.arange(1 - BAND_STRIDE, BAND_STRIDE) / PER_OCTAVE)
        ends = np.array(list(product(*np.outer(self.arguments[candidate], steps)))).clip(self.grid[0], self.grid[-1])
        return Family(self.name, self.grid, ends[ends[:, 1] > NARROWEST * ends[:, 0]])

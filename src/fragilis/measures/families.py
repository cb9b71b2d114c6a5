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
"""The grid has so many periods to each doubling of the period."""
BAND_STRIDE = 4
"""The ends of the bands are first tried at every so many periods of the grid."""
NARROWEST_BAND = 1.25
"""A band's longest period is more than so many times its shortest."""
SHORTEST_PERIOD = 0.01
LONGEST_PERIOD = 30.0

_RECORD_OF_COMPONENT = {"": 0, "x": 0, "y": 1, "z": -1}


def search_periods(periods: Sequence[float]) -> np.ndarray:
    """The grid: from a quarter of a structure's shortest period to four times its longest, and to at least 1 s."""
    shortest = np.clip(min(periods) / 4, SHORTEST_PERIOD, LONGEST_PERIOD / 16)
    longest = np.clip(4 * max(periods), 1.0, LONGEST_PERIOD)
    # Each period is 2^(n / PER_OCTAVE) seconds, for a whole number n.
    steps = np.arange(np.floor(PER_OCTAVE * np.log2(shortest)), PER_OCTAVE * np.log2(longest) + 1)
    return 2.0 ** (steps / PER_OCTAVE)


def log_spectra(motions: Sequence[MotionSource], periods: np.ndarray) -> np.ndarray:
    """ln Sa in g, by motion, record and period."""
    with np.errstate(divide="ignore"):  # a record at rest has Sa = 0
        return np.log([[spectrum(record, periods) / GRAVITY for record in motion.load().records] for motion in motions])


def combined(logs: np.ndarray, component: str) -> np.ndarray:
    """The logarithms for a component such as `x` or `geomean`, from those of each record along the second axis."""
    horizontals = logs[:, :2]
    if component == "geomean":
        return np.asarray(horizontals.mean(axis=1))
    if component == "max":
        return np.asarray(horizontals.max(axis=1))
    return logs[:, _RECORD_OF_COMPONENT[component]]


@dataclass(frozen=True)
class Family:
    """Candidate measures of one kind, `Sa` or `SaAvg`, on a grid of periods."""

    name: str
    grid: np.ndarray
    arguments: np.ndarray
    """A row per candidate: its period, or the two ends of its band."""

    @classmethod
    def both(cls, grid: np.ndarray) -> list["Family"]:
        """Sa at every period of the grid, and SaAvg over every band between the periods of a coarser one."""
        bands = [(short, long) for short, long in combinations(grid[::BAND_STRIDE], 2) if long > NARROWEST_BAND * short]
        return [cls("Sa", grid, grid[:, None]), cls("SaAvg", grid, np.array(bands))]

    def periods(self, arguments: np.ndarray) -> np.ndarray:
        """The periods over which the candidate with these arguments takes the geometric mean of Sa."""
        return arguments if self.name == "Sa" else band_periods(*arguments)

    @cached_property
    def weights(self) -> np.ndarray:
        """A column per candidate, of weights on the grid's periods: ln Sa on the grid times it is ln of the measure."""
        periods = self.periods(self.arguments.T).T  # a row per candidate
        nodes = np.arange(self.grid.size)
        # Interpolate linearly in ln period. A period at the place 3.25 gives 0.75 to node 3, and 0.25 to node 4.
        places = np.interp(np.log(periods), np.log(self.grid), nodes)
        shares = (1 - np.abs(places - nodes[:, None, None])).clip(min=0)
        return np.asarray(shares.mean(axis=2))

    def around(self, candidate: int) -> "Family":
        """The bands whose ends lie within a stride of this candidate's, at every period of the grid."""
        factors = 2.0 ** (np.arange(1 - BAND_STRIDE, BAND_STRIDE) / PER_OCTAVE)
        short_ends, long_ends = np.outer(self.arguments[candidate], factors)
        bands = np.array(list(product(short_ends, long_ends))).clip(self.grid[0], self.grid[-1])
        is_wide_enough = bands[:, 1] > NARROWEST_BAND * bands[:, 0]
        return Family(self.name, self.grid, bands[is_wide_enough])

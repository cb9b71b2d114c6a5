"""Hazard curves: annual rates of exceeding each intensity."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from fragilis.inputs.errors import InputError, warn
from fragilis.inputs.schema import Positive, Schema

TOLERATED_RISE = 1.05
"""A rate that exceeds that of a lower level by more than this factor gets a warning."""


class HazardSource(Schema):
    """The `[hazard]` table of a study: a file, or the power law k0·a^−k."""

    file: str | None = None
    site: str | int | None = None
    k0: Positive | None = None
    k: Annotated[float, Field(gt=0, le=20)] | None = None
    measure: str | None = None
    method: str | None = None
    holds: str | None = None
    """What the file's numbers are, in the words of a heading."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        is_file = self.file is not None and self.k0 is None and self.k is None
        is_power_law = self.file is None and self.k0 is not None and self.k is not None
        if not (is_file or is_power_law):
            raise ValueError("needs either a hazard file, or both k0 and k of a power law")
        if self.holds is not None and self.file is None:
            raise ValueError("has holds, which is for a hazard file; remove it")
        return self


@dataclass(frozen=True)
class Hazard:
    """A hazard curve: the annual rate H(a) at which each level a is exceeded. Its rates are positive and do not rise.

    Between its levels, and past both ends, it is a power law, H = k0·a^−k: a straight line on logarithmic axes.
    """

    levels: np.ndarray
    rates: np.ndarray
    measure: str = ""
    """As the file names it; empty if it does not."""
    unit: str = ""
    site: str = ""
    tabulated: bool = True
    """False for one power law, whose two points only fix its line."""
    ceiling: float = np.inf
    """The level at which the file says that the rate is zero."""
    reading: str = "a power law"
    """How its numbers were understood."""

    @classmethod
    def power_law(cls, k0: float, k: float) -> "Hazard":
        """The curve H = k0·a^−k."""
        levels = np.array([1.0, 2.0])
        return cls(levels, k0 * levels**-k, tabulated=False)

    def pieces(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The curve as straight pieces, ln H = ln k0 − k·ln a: their edges in ln a, and the ln k0 and k of each.

        n levels give n + 1 pieces, as one lies below the first level and one between the last and the ceiling.
        """
        log_levels = np.log(self.levels)
        log_rates = np.log(self.rates)
        edges = np.concatenate([[-np.inf], log_levels, [np.log(self.ceiling)]])
        inner_k = -np.diff(log_rates) / np.diff(log_levels)
        k = np.concatenate([inner_k[:1], inner_k, inner_k[-1:]])
        # Each piece passes through the point at its lower edge, and the first through that at its upper edge.
        point = np.concatenate([[0], np.arange(log_levels.size)])
        log_k0 = log_rates[point] + k * log_levels[point]
        return edges, log_k0, k

    def level(self, years: float) -> float:
        """The level of this return period; NaN outside a table."""
        if not self.tabulated:
            _, log_k0, k = self.pieces()
            return float(np.exp((log_k0[0] + np.log(years)) / k[0]))
        log_return_periods = -np.log(self.rates)
        log_level = np.interp(np.log(years), log_return_periods, np.log(self.levels), left=np.nan, right=np.nan)
        return float(np.exp(log_level))

    def rate(self, levels: np.ndarray) -> np.ndarray:
        """The annual rate of exceeding each of these levels."""
        edges, log_k0, k = self.pieces()
        log_levels = np.log(levels)
        piece = np.searchsorted(edges[1:-1], log_levels)
        rates = np.exp(log_k0[piece] - k[piece] * log_levels)
        return np.where(levels < self.ceiling, rates, 0.0)


def tabulated_hazard(
    levels: np.ndarray, rates: np.ndarray, where: str, reading: str, measure: str = "", unit: str = "", site: str = ""
) -> Hazard:
    """The checked hazard curve of rising levels and their annual rates. `where` names the file in messages."""
    has_logarithm = levels != 0
    levels = levels[has_logarithm]
    rates = rates[has_logarithm]
    if not rates.any():
        raise InputError(
            f"{where}: the hazard is zero at every level, so there is no risk to compute; choose another site"
        )
    if levels.min() < 0 or rates.min() < 0 or np.any(np.diff(levels) <= 0):
        raise InputError(f"{where}: levels must be positive and different, and rates not negative")

    # A probability of 1 has no finite rate, and 0 no logarithm: neither can be interpolated.
    kept = np.flatnonzero((rates > 0) & (rates < np.inf))
    falling_rates = np.minimum.accumulate(rates[kept])
    if kept.size < 2 or falling_rates[-1] == falling_rates[0]:
        raise InputError(f"{where}: a hazard curve needs two or more levels with falling rates; check the columns")
    risen = kept[rates[kept] > TOLERATED_RISE * falling_rates]
    if risen.size:
        warn(f"{where}: the rate of exceedance rises at the level {levels[risen[0]]:g}; it is held level there")

    past_the_last = kept[-1] + 1
    ceiling = levels[past_the_last] if past_the_last < levels.size else np.inf
    return Hazard(levels[kept], falling_rates, measure, unit, site, ceiling=ceiling, reading=reading)

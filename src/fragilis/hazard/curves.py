"""Hazard curves: annual rates of exceeding each intensity."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from fragilis.inputs.errors import InputError, warn
from fragilis.inputs.schema import Positive, Schema


class HazardSource(Schema):
    """The `[hazard]` table of a study."""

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
        if (self.k0 is None) != (self.k is None) or (self.file is None) == (self.k is None):
            raise ValueError("needs either a hazard file, or both k0 and k of a power law")
        if self.holds is not None and self.file is None:
            raise ValueError("has holds, which is for a hazard file; remove it")
        return self


@dataclass(frozen=True)
class Hazard:
    """Annual rates of exceedance, positive and not rising. Between levels, and past both ends, it is a power law."""

    levels: np.ndarray
    rates: np.ndarray
    measure: str = ""
    """As the file names it; empty if it does not."""
    unit: str = ""
    site: str = ""
    tabulated: bool = True
    ceiling: float = np.inf
    """The level at which the file says that the rate is zero."""
    reading: str = "a power law"
    """How its numbers were understood."""

    @classmethod
    def power_law(cls, k0: float, k: float) -> "Hazard":
        return cls(np.array([1.0, 2.0]), k0 * np.array([1.0, 2.0]) ** -k, tabulated=False)

    def pieces(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The edges in ln a, and for each piece ln k0 and k."""
        x, y = np.log(self.levels), np.log(self.rates)
        k = -np.diff(y) / np.diff(x)
        k, anchor = np.concatenate([k[:1], k, k[-1:]]), np.concatenate([[0], np.arange(x.size)])
        return np.concatenate([[-np.inf], x, [np.log(self.ceiling)]]), y[anchor] + k * x[anchor], k

    def level(self, years: float) -> float:
        """The level of this return period; NaN outside a table."""
        if not self.tabulated:
            _, log_k0, k = self.pieces()
            return float(np.exp((log_k0[0] + np.log(years)) / k[0]))
        return float(np.exp(np.interp(np.log(years), -np.log(self.rates), np.log(self.levels), np.nan, np.nan)))

    def rate(self, levels: np.ndarray) -> np.ndarray:
        edges, log_k0, k = self.pieces()
        piece = np.searchsorted(edges[1:-1], np.log(levels))
        return np.where(levels < self.ceiling, np.exp(log_k0[piece] - k[piece] * np.log(levels)), 0.0)


def tabulated_hazard(
    levels: np.ndarray,
    rates: np.ndarray,
    where: str,
    reading: object,
    measure: str = "",
    unit: str = "",
    site: str = "",
) -> Hazard:
    """From rising levels and their annual rates."""
    levels, rates = levels[levels != 0], rates[levels != 0]
    if not rates.any():
        raise InputError(
            f"{where}: the hazard is zero at every level, so there is no risk to compute; choose another site"
        )
    if levels.min() < 0 or rates.min() < 0 or np.any(np.diff(levels) <= 0):
        raise InputError(f"{where}: levels must be positive and different, and rates not negative")
    # A probability of 1 has no finite rate, and 0 no logarithm: neither can be interpolated.
    kept = np.flatnonzero((rates > 0) & (rates < np.inf))
    falling = np.minimum.accumulate(rates[kept])
    if kept.size < 2 or falling[-1] == falling[0]:
        raise InputError(f"{where}: a hazard curve needs two or more levels with falling rates; check the columns")
    if (risen := rates[kept] > 1.05 * falling).any():
        warn(f"{where}: the rate of exceedance rises at the level {levels[kept][risen][0]:g}; it is held level there")
    ceiling = levels[kept[-1] + 1] if kept[-1] + 1 < levels.size else np.inf
    return Hazard(levels[kept], falling, measure, unit, site, ceiling=ceiling, reading=str(reading))

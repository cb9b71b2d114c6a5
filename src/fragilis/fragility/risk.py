"""Annual rates from a fragility curve and a hazard curve."""

from dataclasses import astuple, dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from fragilis.fragility.curves import Curve, Mixture
from fragilis.inputs.schema import Positive, Schema

_MIXTURES_AT_ONCE = 500


class HazardSource(Schema):
    """The `[hazard]` table of a study."""

    file: str | None = None
    site: str | int | None = None
    k0: Positive | None = None
    k: Annotated[float, Field(gt=0, le=20)] | None = None
    measure: str | None = None
    method: str | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.k0 is None) != (self.k is None) or (self.file is None) == (self.k is None):
            raise ValueError("needs either a hazard file, or both k0 and k of a power law")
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

    @classmethod
    def power_law(cls, k0: float, k: float) -> "Hazard":
        return cls(np.array([1.0, 2.0]), k0 * np.array([1.0, 2.0]) ** -k, tabulated=False)

    def _pieces(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The edges in ln a, and for each piece ln k0 and k."""
        x, y = np.log(self.levels), np.log(self.rates)
        k = -np.diff(y) / np.diff(x)
        k, anchor = np.concatenate([k[:1], k, k[-1:]]), np.concatenate([[0], np.arange(x.size)])
        return np.concatenate([[-np.inf], x, [np.log(self.ceiling)]]), y[anchor] + k * x[anchor], k

    def rate(self, levels: np.ndarray) -> np.ndarray:
        edges, log_k0, k = self._pieces()
        piece = np.searchsorted(edges[1:-1], np.log(levels))
        return np.where(levels < self.ceiling, np.exp(log_k0[piece] - k[piece] * np.log(levels)), 0.0)

    def failure_rate(self, median: np.ndarray | float, beta: np.ndarray | float) -> np.ndarray:
        """∫P(a)·|dH|, which is ∫H(a)·dP(a): in closed form on each piece. Arrays of curves give arrays of rates."""
        return self._by_piece(median, beta).sum(axis=-1)

    def curve_rate(self, curve: Curve) -> float:
        """The annual rate at which this curve's limit state is reached."""
        if isinstance(curve, Mixture):
            return float(self.drawn_rates(np.hstack(astuple(curve))[:, None])[0])
        return float(self.failure_rate(curve.median, curve.beta))

    def drawn_rates(self, draws: np.ndarray) -> np.ndarray:
        """The annual rate of each resampled curve; see `drawn_probabilities` for their rows.

        A mixture's is the sum of its two parts' rates, each in closed form, less the rate at which both are reached.
        """
        if len(draws) == 2:
            return self.failure_rate(*draws)
        if draws.shape[1] > _MIXTURES_AT_ONCE:
            return np.concatenate([self.drawn_rates(half) for half in np.array_split(draws, 2, axis=1)])
        parts = [(median, np.maximum(beta, 1e-9)) for median, beta in (draws[2:4], draws[4:6])]
        z = np.linspace(-8, 8, 641)[:, None]
        x = np.sort(np.concatenate([np.log(median) + beta * z for median, beta in parts]), axis=0)
        both = np.prod([special.ndtr((x - np.log(median)) / beta) for median, beta in parts], axis=0)
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            overlap = np.nansum(self.rate(np.exp((x[1:] + x[:-1]) / 2)) * np.diff(both, axis=0), axis=0)
        return self.failure_rate(*parts[0]) + self.failure_rate(*parts[1]) - overlap

    def _by_piece(self, median: np.ndarray | float, beta: np.ndarray | float) -> np.ndarray:
        edges, log_k0, k = self._pieces()
        mean, spread = np.log(median)[..., None], np.maximum(beta, 1e-9)[..., None]
        low, high = ((ends - mean) / spread + k * spread for ends in (edges[:-1], edges[1:]))
        low, high = np.where(low > 0, -high, low), np.where(low > 0, -low, high)  # stay in the accurate tail
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            log_high = special.log_ndtr(high)
            log_share = log_high + np.log1p(-np.exp(special.log_ndtr(low) - log_high))
            return np.exp(log_k0 - k * mean + (k * spread) ** 2 / 2 + log_share)

    def share_outside(self, curve: Curve) -> float:
        """Of the failure rate, the part that comes from intensities below or above the table."""
        if not self.tabulated:
            return 0.0
        if not isinstance(curve, Mixture):
            pieces = self._by_piece(curve.median, curve.beta)
            at_ends = self.rates[[0, -1]] * curve.probability(self.levels[[0, -1]])
            outside = pieces[0] - at_ends[0] + pieces[-1] + at_ends[1]
            return float(outside / pieces.sum()) if pieces.sum() > 0 else 1.0
        total = self.curve_rate(curve)
        steps = np.clip(curve.intensity(special.ndtr(np.linspace(-8, 8, 641))), self.levels[0], self.levels[-1])
        levels = np.unique([*steps, *np.geomspace(self.levels[0], self.levels[-1], 2000)])
        return max(0.0, 1 - float(self.contributions(curve, levels).sum()) / total) if total > 0 else 1.0

    def contributions(self, curve: Curve, levels: np.ndarray) -> np.ndarray:
        """The failure rate from the intensities between each two of these levels."""
        return -np.diff(self.rate(levels)) * curve.probability(np.sqrt(levels[1:] * levels[:-1]))


def vulnerability(curves: list[Curve], loss_ratios: list[float], levels: np.ndarray) -> np.ndarray:
    """The mean loss ratio: that of the worst limit state reached. Where curves cross, the worse state governs."""
    order = np.argsort(loss_ratios, kind="stable")
    reached = np.array([curves[index].probability(levels) for index in order])
    return np.diff(np.array(loss_ratios)[order], prepend=0) @ np.maximum.accumulate(reached[::-1])[::-1]


def average_annual_loss(curves: list[Curve], loss_ratios: list[float], hazard: Hazard) -> float:
    """∫H(a)·dV(a) for the vulnerability V."""
    ends = [curve.intensity([1e-15, 1 - 1e-12]) for curve in curves]
    levels = np.geomspace(np.min(ends) * 0.999, np.max(ends) * 1.001, 2000)
    return float(hazard.rate(np.sqrt(levels[1:] * levels[:-1])) @ np.diff(vulnerability(curves, loss_ratios, levels)))

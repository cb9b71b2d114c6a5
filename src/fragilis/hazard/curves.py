"""Hazard curves: annual rates of exceeding each intensity."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from fragilis.inputs.schema import Positive, Schema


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

    def pieces(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The edges in ln a, and for each piece ln k0 and k."""
        x, y = np.log(self.levels), np.log(self.rates)
        k = -np.diff(y) / np.diff(x)
        k, anchor = np.concatenate([k[:1], k, k[-1:]]), np.concatenate([[0], np.arange(x.size)])
        return np.concatenate([[-np.inf], x, [np.log(self.ceiling)]]), y[anchor] + k * x[anchor], k

    def rate(self, levels: np.ndarray) -> np.ndarray:
        edges, log_k0, k = self.pieces()
        piece = np.searchsorted(edges[1:-1], np.log(levels))
        return np.where(levels < self.ceiling, np.exp(log_k0[piece] - k[piece] * np.log(levels)), 0.0)

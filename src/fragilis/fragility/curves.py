"""Fitted curves and surfaces."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special


@dataclass(frozen=True)
class Curve:
    """P(a) = Φ(ln(a / median) / beta)."""

    median: float
    beta: float

    def probability(self, intensity: ArrayLike) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return special.ndtr(np.log(np.asarray(intensity, dtype=float) / self.median) / max(self.beta, 1e-300))

    def intensity(self, probability: ArrayLike) -> np.ndarray:
        """Where the curve reaches this probability."""
        return self.median * np.exp(self.beta * special.ndtri(probability))


@dataclass(frozen=True)
class Surface:
    """P = ½[1 + erf(c1 + c2·ln IM₁ + c3·ln IM₂)]."""

    c1: float
    c2: float
    c3: float

    def probability(self, first: ArrayLike, second: ArrayLike) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return special.erfc(-(self.c1 + self.c2 * np.log(first) + self.c3 * np.log(second))) / 2

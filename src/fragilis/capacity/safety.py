"""The safety-factor method (Kennedy and Ravindra 1984), as Gündel and Zentner apply it."""

import math
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from fragilis.fragility.curves import Curve
from fragilis.inputs.schema import Positive, Schema
from fragilis.inputs.units import ACCELERATION_UNITS, normal_unit

Dispersion = Annotated[float, Field(ge=0, le=5)]


class Factor(Schema):
    """One safety factor: its median, and its dispersions from randomness and from uncertainty."""

    name: str
    median: Annotated[float, Field(ge=1e-3, le=1e3)] = 1.0
    beta_r: Dispersion = 0.0
    beta_u: Dispersion = 0.0


@dataclass(frozen=True)
class Capacity:
    """A median with its aleatory (R) and epistemic (U) dispersions."""

    median: float
    beta_r: float
    beta_u: float

    @property
    def mean_curve(self) -> Curve:
        """The curve with the composite dispersion β_C = √(β_R² + β_U²)."""
        return Curve(self.median, math.hypot(self.beta_r, self.beta_u))

    def curve(self, confidence: float) -> Curve:
        """The curve that the true probability of failure stays below, with this confidence Q.

        P(a) = Φ((ln(a / median) + β_U·Φ⁻¹(Q)) / β_R)
        """
        return Curve(self.median * math.exp(-self.beta_u * special.ndtri(confidence)), self.beta_r)

    @property
    def hclpf(self) -> float:
        """The acceleration with 95 % confidence of less than 5 % probability of failure."""
        return float(self.curve(0.95).intensity(0.05))

    @property
    def hclpf_composite(self) -> float:
        """The acceleration at which the mean curve gives a 1 % probability of failure."""
        return float(self.mean_curve.intensity(0.01))


class SafetyFactors(Schema):
    """A file of safety factors on a design acceleration."""

    design_acceleration: Positive
    unit: str = "m/s2"
    measure: str = "PGA"
    factors: Annotated[list[Factor], Field(min_length=1, max_length=100)]

    @model_validator(mode="after")
    def _known_unit(self) -> Self:
        if normal_unit(self.unit) not in ACCELERATION_UNITS:
            raise ValueError(f"has unit = '{self.unit}'; use one of {', '.join(ACCELERATION_UNITS)}")
        return self

    def variances(self) -> np.ndarray:
        """Each factor's two variances, from randomness and from uncertainty, as a row."""
        return np.array([[factor.beta_r, factor.beta_u] for factor in self.factors]) ** 2

    def capacity(self) -> Capacity:
        """The design acceleration times the factors' medians. The factors are independent, so their variances add."""
        median = self.design_acceleration * math.prod(factor.median for factor in self.factors)
        beta_r, beta_u = np.sqrt(self.variances().sum(axis=0)).tolist()
        return Capacity(median, beta_r, beta_u)

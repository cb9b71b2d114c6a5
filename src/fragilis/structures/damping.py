"""How a model is damped."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fragilis.inputs.errors import InputError
from fragilis.inputs.schema import NonNegative, Positive, Schema


class Damping(Schema):
    """The `[damping]` table of a model: Rayleigh damping by a ratio or by its factors, or modal damping."""

    kind: Literal["rayleigh", "modal"] = "rayleigh"
    ratio: Annotated[float, Field(ge=0, lt=1)] | None = None
    modes: Annotated[list[Annotated[int, Field(ge=1)]], Field(min_length=1, max_length=2)] | None = None
    """The one or two modes, from 1, in which Rayleigh damping has the `ratio`. By default the first two."""
    frequencies: Annotated[list[Positive], Field(min_length=1, max_length=2)] | None = None
    """In Hz, in place of `modes`."""
    mass_factor: NonNegative | None = None
    stiffness_factor: NonNegative | None = None
    stiffness: Literal["initial", "committed"] = "initial"

    @model_validator(mode="after")
    def _keys_go_together(self) -> Self:
        has_ratio = self.ratio is not None
        has_factors = self.mass_factor is not None or self.stiffness_factor is not None
        has_anchor = bool(self.modes or self.frequencies)
        if self.kind == "modal" and (not has_ratio or has_factors or has_anchor or self.stiffness != "initial"):
            raise ValueError("of the modal kind takes a ratio, for all modes, and nothing else")
        by_ratio = has_ratio and not has_factors and not (self.modes and self.frequencies)
        by_factors = has_factors and not has_ratio and not has_anchor
        if not (by_ratio or by_factors):
            raise ValueError("takes either ratio (with modes or frequencies), or mass_factor and stiffness_factor")
        return self

    def rayleigh_factors(self, periods: Sequence[float]) -> tuple[float, float]:
        """The factors a₀ on mass and a₁ on stiffness, for a structure with these periods.

        For the ratio ξ at ω₁ and ω₂, which may be the same, a₀ = 2ξ·ω₁·ω₂/(ω₁ + ω₂) and a₁ = 2ξ/(ω₁ + ω₂).
        """
        if self.kind == "modal":
            return 0.0, 0.0
        if self.ratio is None:
            return self.mass_factor or 0.0, self.stiffness_factor or 0.0
        modes = self.modes or [1, min(2, len(periods))]
        if max(modes) > len(periods):
            raise InputError(f"damping.modes names mode {max(modes)}, but the model has {len(periods)}; lower it")
        frequencies = self.frequencies or [1 / periods[mode - 1] for mode in modes]
        omega_1 = 2 * math.pi * frequencies[0]
        omega_2 = 2 * math.pi * frequencies[-1]
        on_mass = 2 * self.ratio * omega_1 * omega_2 / (omega_1 + omega_2)
        on_stiffness = 2 * self.ratio / (omega_1 + omega_2)
        return on_mass, on_stiffness


def rayleigh_ratio(factors: tuple[float, float], period: float) -> float:
    """The damping ratio ξ = a₀/2ω + a₁·ω/2 that these factors give a mode of this period."""
    on_mass, on_stiffness = factors
    omega = 2 * math.pi / period
    return float(on_mass / (2 * omega) + on_stiffness * omega / 2)

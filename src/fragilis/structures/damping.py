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
    frequencies: Annotated[list[Positive], Field(min_length=1, max_length=2)] | None = None
    mass_factor: NonNegative | None = None
    stiffness_factor: NonNegative | None = None
    stiffness: Literal["initial", "committed"] = "initial"

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        factors = self.mass_factor is not None or self.stiffness_factor is not None
        anchors = [anchor for anchor in (self.modes, self.frequencies) if anchor]
        if self.kind == "modal" and (self.ratio is None or factors or anchors or self.stiffness != "initial"):
            raise ValueError("of the modal kind takes a ratio, for all modes, and nothing else")
        if factors == (self.ratio is not None) or len(anchors) > (0 if factors else 1):
            raise ValueError("takes either ratio (with modes or frequencies), or mass_factor and stiffness_factor")
        return self

    def rayleigh_factors(self, periods: Sequence[float]) -> tuple[float, float]:
        """The factors on mass and on stiffness, for a structure with these periods."""
        if self.kind == "modal":
            return 0.0, 0.0
        if self.ratio is None:
            return self.mass_factor or 0.0, self.stiffness_factor or 0.0
        modes = self.modes or [1, min(2, len(periods))]
        if max(modes) > len(periods):
            raise InputError(f"damping.modes names mode {max(modes)}, but the model has {len(periods)}; lower it")
        frequencies = self.frequencies or [1 / periods[mode - 1] for mode in modes]
        first, second = 2 * math.pi * frequencies[0], 2 * math.pi * frequencies[-1]
        return 2 * self.ratio * first * second / (first + second), 2 * self.ratio / (first + second)

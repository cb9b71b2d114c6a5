"""The law `imk` of the model files."""

from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from fragilis.inputs.schema import Positive, Share
from fragilis.structures.materials import Law, Material

CapRatio = Annotated[float, Field(ge=1)]
ResidualRatio = Annotated[float, Field(ge=0, lt=1)]
Deterioration = Literal["strength", "cap", "reloading", "unloading"]

_IMK_MATERIALS = {"bilinear": "IMKBilin", "peak-oriented": "IMKPeakOriented", "pinched": "IMKPinching"}
_IMK_BACKBONE = (
    "plastic_deformation",
    "post_cap_deformation",
    "ultimate_deformation",
    "strength",
    "cap_ratio",
    "residual_ratio",
)
"""The keys of one side, in the order of OpenSees' arguments."""
_OUT_OF_REACH = 1e12
"""In m or rad: the ultimate deformation or energy capacity of a spring that has none.

OpenSees' own way, an energy capacity of 0, does not always spare the unloading stiffness.
"""


class Imk(Law):
    """The deteriorating spring of Ibarra, Medina and Krawinkler (2005), as in Lignos and Krawinkler (2011)."""

    law: Literal["imk"]
    loops: Literal["bilinear", "peak-oriented", "pinched"]
    stiffness: Positive
    strength: Positive
    cap_ratio: CapRatio
    """The largest force over `strength`."""
    plastic_deformation: Positive
    """From yield to the cap."""
    post_cap_deformation: Positive
    """From the cap to where the falling branch would reach zero."""
    residual_ratio: ResidualRatio = 0.0
    ultimate_deformation: Positive | None = None
    negative_strength: Positive | None = None
    """As a magnitude. By default each value of the negative side is that of the positive."""
    negative_cap_ratio: CapRatio | None = None
    negative_plastic_deformation: Positive | None = None
    negative_post_cap_deformation: Positive | None = None
    negative_residual_ratio: ResidualRatio | None = None
    negative_ultimate_deformation: Positive | None = None
    energy_capacity: Positive | None = None
    """Λ: the energy that the spring can dissipate, over `strength`. Without it, cycles do no harm."""
    deteriorates: Annotated[list[Deterioration], Field(min_length=1)] | None = None
    """What cycles wear down; by default all that the loops have."""
    pinch_force: Annotated[float, Field(gt=0, le=1)] | None = None
    pinch_deformation: Share | None = None

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        pinching = (self.pinch_force, self.pinch_deformation)
        if self.loops == "pinched" and None in pinching:
            raise ValueError("has pinched loops, so it needs pinch_force and pinch_deformation; add them")
        if self.loops != "pinched" and pinching != (None, None):
            raise ValueError(f"has {self.loops} loops, which do not pinch; set loops = 'pinched', or remove pinch_*")
        if self.deteriorates and not self.energy_capacity:
            raise ValueError("says what deteriorates, but not how fast; add energy_capacity")
        if self.loops == "bilinear" and "reloading" in (self.deteriorates or []):
            raise ValueError("has bilinear loops, which have no reloading branch; remove it from deteriorates")
        return self

    @model_validator(mode="after")
    def _valid_backbones(self) -> Self:
        for side in ("", "negative_"):
            to_cap, _, ultimate, strength, cap_ratio, _ = self._backbone(side)
            at_yield = strength / self.stiffness
            if ultimate <= at_yield:
                raise ValueError(f"breaks before it yields; raise {side}ultimate_deformation above {at_yield:g}")
            shortest = (cap_ratio - 1) * at_yield
            if to_cap <= shortest:
                raise ValueError(f"stiffens at yield; raise {side}plastic_deformation above {shortest:g}")
        return self

    def _backbone(self, side: str) -> list[float]:
        """The values of the side whose keys start with this prefix."""
        values = []
        for key in _IMK_BACKBONE:
            choices = (getattr(self, side + key), getattr(self, key), _OUT_OF_REACH)
            values.append(next(value for value in choices if value is not None))
        return values

    def materials(self) -> tuple[Material, ...]:
        modes = list(get_args(Deterioration))  # in the order of OpenSees' arguments
        if self.loops == "bilinear":
            modes.remove("reloading")
        capacities = dict.fromkeys(modes, _OUT_OF_REACH)
        if self.energy_capacity:
            capacities |= dict.fromkeys(self.deteriorates or modes, self.energy_capacity)
        # With any other exponent than 1, OpenSees' force can cease to be a number.
        exponents = [1.0] * len(modes)
        equal_rates = (1.0, 1.0)
        pinching = [value for value in (self.pinch_force, self.pinch_deformation) if value is not None]
        backbones = (*self._backbone(""), *self._backbone("negative_"))
        arguments = (self.stiffness, *backbones, *capacities.values(), *exponents, *equal_rates, *pinching)
        return (Material(_IMK_MATERIALS[self.loops], arguments, self.stiffness),)

"""Spring laws. Each is one class that says which uniaxial materials, in parallel, it stands for."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Literal, Self, get_args

from pydantic import BeforeValidator, Field, SerializeAsAny, model_validator

from fragilis.inputs.schema import NonNegative, Positive, Schema, Share, chosen_by
from fragilis.structures.constant_damage import with_constant_damage

Points = Annotated[list[Positive], Field(min_length=2, max_length=3)]


@dataclass(frozen=True)
class Material:
    """A uniaxial material by its OpenSees name and arguments."""

    name: str
    arguments: tuple[float | int | str, ...]
    stiffness: float | None
    """At rest; None if only OpenSees can tell."""
    structural: bool = True
    """False for friction, which counts neither in the modes nor in Rayleigh damping."""


def elastic(stiffness: float) -> Material:
    """A linear material."""
    return Material("Elastic", (stiffness,), stiffness)


class Law(Schema):
    """A spring's law. A subclass with a literal `law` key is a new one."""

    dashpot: NonNegative = 0.0
    """A viscous coefficient in parallel with the spring."""

    def materials(self) -> tuple[Material, ...]:
        """The materials whose forces add up to the spring's, apart from its dashpot."""
        raise NotImplementedError


class Elastic(Law):
    """A linear spring."""

    law: Literal["elastic"]
    stiffness: Positive

    def materials(self) -> tuple[Material, ...]:
        return (elastic(self.stiffness),)


class Bilinear(Law):
    """Elastic, then yielding with kinematic hardening."""

    law: Literal["bilinear"]
    stiffness: Positive
    strength: Positive
    hardening: Annotated[float, Field(ge=0, lt=1)] = 0.0

    def materials(self) -> tuple[Material, ...]:
        return (Material("Steel01", (self.strength, self.stiffness, self.hardening), self.stiffness),)


class Hysteretic(Law):
    """A backbone of two or three points, with pinching and damage."""

    law: Literal["hysteretic"]
    deformations: Points
    forces: Points
    negative_deformations: Points | None = None
    """As magnitudes. By default the negative side mirrors the positive."""
    negative_forces: Points | None = None
    pinch_deformation: Share = 1.0
    pinch_force: Share = 1.0
    ductility_damage: NonNegative = 0.0
    energy_damage: NonNegative = 0.0
    unloading_degradation: Annotated[float, Field(ge=0, le=1)] = 0.0

    @model_validator(mode="after")
    def _valid_backbones(self) -> Self:
        _check_backbones(self)
        return self

    def materials(self) -> tuple[Material, ...]:
        points = _backbone_arguments(self, _three_points)
        pinching = (self.pinch_deformation, self.pinch_force)
        damage = (self.ductility_damage, self.energy_damage, self.unloading_degradation)
        stiffness = self.forces[0] / self.deformations[0]
        return (Material("Hysteretic", (*points, *pinching, *damage), stiffness),)


def _three_points(values: list[float]) -> list[float]:
    """A backbone's forces or deformations at three points. Two get a third halfway between them, on the same line."""
    if len(values) == 3:
        return values
    first, last = values
    return [first, (first + last) / 2, last]


FourPoints = Annotated[list[Positive], Field(min_length=2, max_length=4)]
DamageRule = Annotated[list[NonNegative], Field(min_length=5, max_length=5)]
"""OpenSees' g1 to g4, and the limit of the index."""


class Pinching4(Law):
    """The pinched, degrading spring of Lowes, Mitra and Altoontash (2003), by default with the values of GEM."""

    law: Literal["pinching4"]
    deformations: FourPoints
    forces: FourPoints
    negative_deformations: FourPoints | None = None
    """As magnitudes. By default the negative side mirrors the positive."""
    negative_forces: FourPoints | None = None
    reloading_deformation: Annotated[float, Field(gt=0, lt=1)] = 0.5
    reloading_force: Annotated[float, Field(gt=0, lt=1)] = 0.25
    unloading_force: Annotated[float, Field(gt=-1, lt=1)] = 0.05
    unloading_damage: DamageRule = Field(default_factory=lambda: [0.0, 0.1, 0.0, 0.0, 0.2])
    reloading_damage: DamageRule = Field(default_factory=lambda: [0.0, 0.1, 0.0, 0.0, 0.2])
    strength_damage: DamageRule = Field(default_factory=lambda: [0.0, 0.4, 0.0, 0.4, 0.9])
    damage_by: Literal["energy", "cycle"] = "energy"
    energy_factor: Positive = 10.0
    """The energy that the spring can dissipate, over the area under its backbone."""

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        _check_backbones(self)
        if self.unloading_force >= self.reloading_force:
            raise ValueError("needs an unloading_force below its reloading_force, which OpenSees would else ignore")
        if self.strength_damage[-1] >= 1:
            raise ValueError(".strength_damage must end in a limit below 1, or the spring could lose all its strength")
        return self

    def materials(self) -> tuple[Material, ...]:
        points = _backbone_arguments(self, _four_points)
        pinching = (self.reloading_deformation, self.reloading_force, self.unloading_force)
        damage = (*self.unloading_damage, *self.reloading_damage, *self.strength_damage)
        arguments = (*points, *pinching, *pinching, *damage, self.energy_factor, self.damage_by)
        # At rest it has the stiffness of its stiffer side.
        stiffness = max(forces[0] / deformations[0] for deformations, forces in _backbones(self))
        return (Material("Pinching4", with_constant_damage(arguments), stiffness),)


def _four_points(values: list[float]) -> list[float]:
    """A backbone's forces or deformations at four points. As GEM does, fewer get their last branch cut equally."""
    *earlier, start, end = values
    parts = 5 - len(values)
    return [*earlier, *(start + (end - start) * part / parts for part in range(parts)), end]


def _backbones(law: Hysteretic | Pinching4) -> list[tuple[list[float], list[float]]]:
    """The deformations and forces of the positive side, and then of the negative."""
    negative = (law.negative_deformations or law.deformations, law.negative_forces or law.forces)
    return [(law.deformations, law.forces), negative]


def _check_backbones(law: Hysteretic | Pinching4) -> None:
    for side, (deformations, forces) in zip(("", "negative_"), _backbones(law), strict=True):
        if len(deformations) != len(forces):
            raise ValueError(f"has {len(deformations)} {side}deformations but {len(forces)} forces; give one each")
        for before, after in pairwise(deformations):
            if after <= before:
                raise ValueError(f".{side}deformations must increase, but {before:g} is followed by {after:g}")


def _backbone_arguments(law: Hysteretic | Pinching4, completed: Callable[[list[float]], list[float]]) -> list[float]:
    """The force and deformation of each point, as OpenSees takes them. `completed` adds the points that it needs."""
    points = []
    for sign, (deformations, forces) in zip((1, -1), _backbones(law), strict=True):
        for force, deformation in zip(completed(forces), completed(deformations), strict=True):
            points += [sign * force, sign * deformation]
    return points


class BoucWen(Law):
    """Force = stiffness·(hardening·x + (1 − hardening)·w), with ẇ = ẋ − beta·|ẋ|·w − gamma·ẋ·|w|."""

    law: Literal["bouc-wen"]
    stiffness: Positive
    hardening: Annotated[float, Field(ge=0, lt=1)] = 0.0
    beta: Positive
    gamma: float

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        if self.beta + self.gamma <= 0:
            raise ValueError("needs beta + gamma above 0, or its force never levels off")
        return self

    def materials(self) -> tuple[Material, ...]:
        exponent = 1.0
        no_degradation = (1.0, 0.0, 0.0, 0.0)  # OpenSees' Ao, deltaA, deltaNu and deltaEta
        arguments = (self.hardening, self.stiffness, exponent, self.gamma, self.beta, *no_degradation)
        return (Material("BoucWen", arguments, self.stiffness),)


class Coulomb(Law):
    """An elastic spring beside dry friction. The friction builds up over the short distance `slip`."""

    law: Literal["coulomb"]
    stiffness: Positive
    friction: Positive
    slip: Positive | None = None

    def materials(self) -> tuple[Material, ...]:
        # Friction is a stiff spring that yields without hardening.
        stiffness = self.friction / self.slip if self.slip else 100 * self.stiffness
        friction = Material("Steel01", (self.friction, stiffness, 0.0), stiffness, structural=False)
        return elastic(self.stiffness), friction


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


class PassThrough(Law):
    """Any uniaxial material of OpenSees, by its name and arguments."""

    law: Literal["opensees"]
    material: Annotated[str, Field(pattern=r"^\w+$")]
    arguments: Annotated[list[int | float | str], Field(max_length=200)]

    def materials(self) -> tuple[Material, ...]:
        return (Material(self.material, tuple(self.arguments), None),)


def _name_of(law: type[Law]) -> str:
    """What a model file calls a law: the one value that its key `law` can have."""
    (name,) = get_args(law.model_fields["law"].annotation)
    return str(name)


LAWS: dict[str, type[Schema]] = {_name_of(law): law for law in Law.__subclasses__()}
Spring = Annotated[SerializeAsAny[Law], BeforeValidator(chosen_by("law", LAWS))]
"""The type of a spring's table. It is read as the law that it names, and written with all the keys of that law."""

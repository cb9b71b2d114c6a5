"""Spring laws. Each is one class that says which uniaxial materials, in parallel, it stands for."""

from collections.abc import Callable
from itertools import pairwise
from typing import Annotated, Literal, Self, get_args

from pydantic import BeforeValidator, Field, SerializeAsAny, model_validator

from fragilis.inputs.schema import NonNegative, Positive, Schema, Share, chosen_by
from fragilis.structures.constant_damage import with_constant_damage
from fragilis.structures.imk import Imk  # noqa: F401 (defining it makes it one of the LAWS)
from fragilis.structures.materials import Law, Material, elastic

Points = Annotated[list[Positive], Field(min_length=2, max_length=3)]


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

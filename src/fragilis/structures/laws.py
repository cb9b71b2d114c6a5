"""Spring laws. Each is one class that says which uniaxial materials, in parallel, it stands for."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Literal, Self, get_args

from pydantic import BeforeValidator, Field, SerializeAsAny, model_validator

from fragilis.inputs.schema import NonNegative, Positive, Schema, Share, chosen_by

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
        for side, (deformations, forces) in zip(("", "negative_"), self._backbones(), strict=True):
            if len(deformations) != len(forces):
                raise ValueError(f"has {len(deformations)} {side}deformations but {len(forces)} forces; give one each")
            for before, after in pairwise(deformations):
                if after <= before:
                    raise ValueError(f".{side}deformations must increase, but {before:g} is followed by {after:g}")
        return self

    def _backbones(self) -> list[tuple[list[float], list[float]]]:
        """The deformations and forces of the positive side, and then of the negative."""
        negative = (self.negative_deformations or self.deformations, self.negative_forces or self.forces)
        return [(self.deformations, self.forces), negative]

    def materials(self) -> tuple[Material, ...]:
        points = []
        for sign, (deformations, forces) in zip((1, -1), self._backbones(), strict=True):
            for force, deformation in zip(_three_points(forces), _three_points(deformations), strict=True):
                points += [sign * force, sign * deformation]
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

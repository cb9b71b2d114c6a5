"""A script's uniaxial materials as springs in parallel. `Parallel` and `MinMax` are taken apart, and need no law."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fragilis.engines.compiled.equations import Spring
from fragilis.engines.compiled.frames.obstacles import NotUnderstood
from fragilis.engines.compiled.frames.words import ANY_COUNT, require_count, split_words
from fragilis.engines.compiled.laws.base import FAILS_ABOVE, FAILS_BELOW, LAWS, NotMatched
from fragilis.engines.compiled.springs import spring_at_rest

Definitions = Mapping[int, tuple[Any, ...]]
"""The words of each `uniaxialMaterial`, by its tag."""


@dataclass
class Material:
    """A linear spring, a linear dashpot and some nonlinear springs, side by side."""

    stiffness: float = 0.0
    dashpot: float = 0.0
    springs: list[Spring] = field(default_factory=list)

    def add(self, other: "Material", factor: float) -> None:
        """Put a multiple of another material beside this one."""
        self.stiffness += factor * other.stiffness
        self.dashpot += factor * other.dashpot
        self.springs += [replace(spring, factor=factor * spring.factor) for spring in other.springs]


def material_of(tag: int, definitions: Definitions, can_fail: bool = False) -> Material:
    """The material with this tag, at rest. If it `can_fail` inside a `MinMax`, no part of it is linear."""
    if tag not in definitions:
        raise NotUnderstood(f"the material {tag}, which no `uniaxialMaterial` defines")
    name, _, *arguments = definitions[tag]
    if name == "Parallel":
        return _in_parallel(arguments, definitions, can_fail)
    if name in ("MinMax", "MinMaxMaterial"):
        return _within_limits(arguments, definitions)
    if not can_fail and (linear := _as_linear(name, arguments)):
        return linear
    if name not in LAWS:
        raise NotUnderstood(f"the material {name}")
    try:
        return Material(springs=[Spring(name, spring_at_rest(name, arguments))])
    except NotMatched as error:
        raise NotUnderstood(f"the material {name} with {error}") from None


def _as_linear(name: str, arguments: list[Any]) -> Material | None:
    """`Elastic E [eta [Eneg]]` with one stiffness, or `Viscous C 1`. None for anything else."""
    if any(isinstance(argument, str) for argument in arguments):
        return None
    if name == "Elastic" and arguments[2:] in ([], arguments[:1]):
        return Material(*arguments[:2])
    if name == "Viscous" and arguments[1:] == [1]:
        return Material(dashpot=arguments[0])
    return None


def _in_parallel(arguments: list[Any], definitions: Definitions, can_fail: bool) -> Material:
    tags, options = split_words(arguments, {"-factors": ANY_COUNT}, "Parallel")
    factors = options.get("-factors", [1.0] * len(tags))
    require_count(factors, len(tags), "Parallel -factors")
    material = Material()
    for tag, factor in zip(tags, factors, strict=True):
        material.add(material_of(tag, definitions, can_fail), factor)
    return material


def _within_limits(arguments: list[Any], definitions: Definitions) -> Material:
    tags, options = split_words(arguments, {"-min": [1], "-max": [1]}, "MinMax")
    require_count(tags, 1, "MinMax")
    (least,) = options.get("-min", [-np.inf])
    (most,) = options.get("-max", [np.inf])
    material = material_of(tags[0], definitions, can_fail=True)
    for spring in material.springs:
        spring.state[FAILS_BELOW] = max(spring.state[FAILS_BELOW], least)
        spring.state[FAILS_ABOVE] = min(spring.state[FAILS_ABOVE], most)
    return material

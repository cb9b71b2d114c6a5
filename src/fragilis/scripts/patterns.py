"""What a load pattern is for: the structure's weight, or a push from the side.

Forces are only compared with forces, so that the answer is the same in any units.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fragilis.scripts.recipe import Command, leading_numbers

NEGLIGIBLE = 0.01
"""As a share of a pattern's horizontal forces."""


@dataclass(frozen=True)
class Space:
    """The axes of a model, and where its nodes are."""

    vertical: int
    """The vertical freedom, counted from 1; 0 in a model on a line."""
    coordinates: Mapping[int, Sequence[float]]

    @classmethod
    def of(cls, coordinates: Mapping[int, Sequence[float]], up: str) -> "Space":
        """The space of these nodes. `up` is the vertical axis of a model in space, as its model file gives it."""
        dimensions = len(next(iter(coordinates.values()), ()))
        if dimensions == 1:
            return cls(0, coordinates)
        if dimensions == 3 and up != "y":
            return cls(3, coordinates)
        return cls(2, coordinates)

    def horizontals(self, node: int) -> list[int]:
        """The indices of a node's horizontal translations."""
        dimensions = len(self.coordinates.get(node, ()))
        return [index for index in range(dimensions) if index + 1 != self.vertical]


def shakes_sideways(pattern: Command, space: Space) -> bool:
    """Whether a `pattern` command accelerates the ground along anything but the vertical."""
    pattern_type, _, *words = pattern.words
    return pattern_type == "UniformExcitation" and words[0] != space.vertical


def has_weight(commands: Sequence[Command], space: Space) -> bool:
    """Whether a pattern has a part in gravity. One with loads on elements is taken to have a part.

    `commands` are the `pattern` command and then its loads.
    """
    if commands[0].words[0] != "Plain":  # a steady acceleration of the ground along the vertical is a weight too
        return not shakes_sideways(commands[0], space)
    if any(command.name == "eleLoad" for command in commands):
        return True
    vertical = 0.0
    for load in _nodal_loads(commands):
        forces = leading_numbers(load.words[1:])
        if 0 < space.vertical <= len(forces):
            vertical += abs(forces[space.vertical - 1])
    horizontal = sum(float(np.abs(_horizontal_force(load, space)).sum()) for load in _nodal_loads(commands))
    return vertical > NEGLIGIBLE * horizontal


def pushes(commands: Sequence[Command], space: Space) -> bool:
    """Whether a pattern pushes the structure sideways or twists it.

    Horizontal forces that balance each other, as those of a tendon or of the soil on both sides do, are no push.
    """
    if shakes_sideways(commands[0], space):
        return True
    # sp node freedom displacement
    if any(name == "sp" and words[1] != space.vertical and words[2] for name, words in commands):
        return True
    loads = _nodal_loads(commands)
    if not loads:
        return False
    forces = np.array([_horizontal_force(load, space) for load in loads])
    places = np.array([_in_space(space.coordinates.get(load.words[0], ())) for load in loads])
    arms = places - places.mean(axis=0)
    negligible_force = NEGLIGIBLE * np.abs(forces).sum()
    resultant = np.abs(forces.sum(axis=0)).max()
    moment = np.abs(np.cross(arms, forces).sum(axis=0)).max()
    return bool(resultant > negligible_force or moment > negligible_force * np.abs(arms).max())


def without_push(load: Command, space: Space) -> Command | None:
    """A load without its horizontal forces; None for an imposed displacement, or if nothing is left."""
    if load.name == "sp":
        return None
    if load.name == "eleLoad":
        return load
    node = load.words[0]
    horizontals = space.horizontals(node)
    forces = [0.0 if index in horizontals else force for index, force in enumerate(leading_numbers(load.words[1:]))]
    if not any(forces):
        return None
    return Command("load", (node, *forces))


def _nodal_loads(commands: Sequence[Command]) -> list[Command]:
    return [command for command in commands if command.name == "load"]


def _horizontal_force(load: Command, space: Space) -> np.ndarray:
    """The horizontal part of a nodal load's force, with three components."""
    horizontals = space.horizontals(load.words[0])
    forces = leading_numbers(load.words[1:4])
    return _in_space([force if index in horizontals else 0.0 for index, force in enumerate(forces)])


def _in_space(vector: Sequence[float]) -> np.ndarray:
    return np.array([*vector, 0.0, 0.0, 0.0][:3])

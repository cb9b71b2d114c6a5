"""Each element as a few parts. A part has one deformation, which is linear in the displacements, and one force."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fragilis.engines.compiled.equations import CorotationalMember, PDeltaMember, Spring
from fragilis.engines.compiled.frames.definition import Beam, Element, Rayleigh, Truss, ZeroLength
from fragilis.engines.compiled.frames.freedoms import Row, combine
from fragilis.engines.compiled.frames.materials import Material
from fragilis.engines.compiled.frames.obstacles import NotUnderstood
from fragilis.engines.compiled.laws.base import INITIAL_STIFFNESS


class Node(NamedTuple):
    """A node as it stands in OpenSees under gravity."""

    place: Sequence[float]
    displacements: Sequence[float]
    masses: Sequence[float]


Nodes = Mapping[int, Node]


@dataclass(eq=False)
class Part:
    """A deformation, and all that resists it."""

    row: Row
    stiffness: float = 0.0
    rayleigh_dashpot: float = 0.0
    dashpot: float = 0.0
    """That of a viscous material. Unlike Rayleigh's, its force counts in reactions and in an element's response."""
    springs: list[Spring] = field(default_factory=list)
    can_be_tie: bool = False
    """Whether it is a linear part between translations, which is as good as a tie if it is stiff enough."""


Force = list[tuple[float, Part]]
"""A sum of the forces of some parts, each with its factor."""


@dataclass
class Assembled:
    """An element in parts."""

    parts: list[Part]
    length: float = 0.0
    forces: list[Force] = field(default_factory=list)
    """This and the next are what OpenSees calls its basic forces and deformations. Empty if they are not linear."""
    deformations: list[Row] = field(default_factory=list)
    member: PDeltaMember | CorotationalMember | None = None
    member_parts: list[Part] = field(default_factory=list)
    """Those whose deformations are the member's rows of G."""


def under_gravity(row: Row, nodes: Nodes) -> float:
    """The value of a row under the gravity loads."""
    return sum(factor * nodes[node].displacements[number - 1] for (node, number), factor in row.items())


def assemble(element: Element, nodes: Nodes, gravity_forces: Sequence[float]) -> Assembled:
    """An element's parts. `gravity_forces` are its basic forces under gravity."""
    rayleigh = element.rayleigh if element.takes_rayleigh else Rayleigh()
    if len({len(nodes[node].displacements) for node in element.nodes}) > 1:
        raise NotUnderstood("an element between nodes with different numbers of freedoms")
    if isinstance(element, ZeroLength):
        return _zero_length(element, nodes, rayleigh)
    if isinstance(element, Beam):
        return _beam(element, nodes, rayleigh, gravity_forces)
    assert isinstance(element, Truss)
    if not element.is_corotational:
        return _truss(element, nodes, rayleigh)
    if len(nodes[element.nodes[0]].place) != 2:
        raise NotUnderstood("corotTruss in other than two dimensions")
    rigidity = element.area * element.material.stiffness
    bar = Beam(element.nodes, True, 0.0, rigidity, (0.0, 0.0, 0.0), "Corotational", [0.0] * 4)
    return _beam(bar, nodes, rayleigh, [gravity_forces[0], 0.0, 0.0])


def _between(nodes: tuple[int, int], first_number: int, direction: Sequence[float]) -> Row:
    """The second node's motion less the first's, along a direction in the freedoms from `first_number` on."""
    first, second = nodes
    row = {}
    for number, factor in enumerate(direction, first_number):
        if factor:
            row[second, number] = factor
            row[first, number] = -factor
    return row


def _of_material(row: Row, material: Material, weight: float, rayleigh: Rayleigh) -> Part:
    """The part that is so many times a material."""
    if material.springs and rayleigh.current:
        raise NotUnderstood("damping on the current stiffness of a nonlinear spring")
    springs = [
        replace(spring, factor=weight * spring.factor, committed_damping=rayleigh.committed)
        for spring in material.springs
    ]
    stiffness = weight * material.stiffness
    of_springs = sum(spring.factor * spring.state[INITIAL_STIFFNESS] for spring in springs)
    damping = (rayleigh.current + rayleigh.committed) * stiffness + rayleigh.initial * (stiffness + of_springs)
    return Part(row, stiffness, damping, weight * material.dashpot, springs, can_be_tie=not springs)


def _zero_length(element: ZeroLength, nodes: Nodes, rayleigh: Rayleigh) -> Assembled:
    node = nodes[element.nodes[0]]
    dimensions = len(node.place)
    axes = _axes(tuple(element.orientation), dimensions)
    parts = []
    for material, direction in zip(element.materials, element.directions, strict=True):
        if direction <= dimensions:
            row = _between(element.nodes, 1, axes[direction - 1][:dimensions])
        elif dimensions == 2 and len(node.displacements) == 3 and direction in (3, 6):
            row = _between(element.nodes, 3, axes[2][2:])
        elif dimensions == 3 and len(node.displacements) == 6:
            row = _between(element.nodes, 4, axes[direction - 4])
        else:
            raise NotUnderstood(f"zeroLength in the direction {direction}, which its nodes lack")
        part = _of_material(row, material, 1.0, rayleigh)
        part.can_be_tie &= direction <= dimensions
        parts.append(part)
    return Assembled(parts, 0.0, [[(1.0, part)] for part in parts], [part.row for part in parts])


@lru_cache(maxsize=64)
def _axes(orientation: tuple[float, ...], dimensions: int) -> list[list[float]]:
    """An element's three axes, from its x axis and a vector in its x-y plane."""
    x = np.array(orientation[:3], dtype=float)
    if dimensions == 3:
        z = np.cross(x, orientation[3:])
    else:  # OpenSees then ignores the second vector, and keeps the element in the plane
        x[2] = 0.0
        z = np.array([0.0, 0.0, 1.0])
    return [(axis / np.linalg.norm(axis)).tolist() for axis in (x, np.cross(z, x), z)]


def _truss(element: Truss, nodes: Nodes, rayleigh: Rayleigh) -> Assembled:
    """Its one part has the strain for its deformation, and so the stress times the volume for its force."""
    first, second = (nodes[node].place for node in element.nodes)
    span = [end - start for start, end in zip(first, second, strict=True)]
    length = math.hypot(*span)
    stretch = _between(element.nodes, 1, [component / length for component in span])
    part = _of_material(combine([(1 / length, stretch)]), element.material, element.area * length, rayleigh)
    return Assembled([part], length, [[(1 / length, part)]], [stretch])


def _beam(element: Beam, nodes: Nodes, rayleigh: Rayleigh, gravity_forces: Sequence[float]) -> Assembled:
    """Its parts are its stretch, two of bending, and with a nonlinear geometry its sway."""
    first, second = (nodes[node] for node in element.nodes)
    x = second.place[0] - first.place[0] + element.offsets[2] - element.offsets[0]
    y = second.place[1] - first.place[1] + element.offsets[3] - element.offsets[1]
    length = math.hypot(x, y)
    axial_stiffness = element.axial_rigidity / length
    near, carried_over, far = (value / length for value in element.bending)
    if element.geometry == "Corotational":  # its motion counts from where gravity has left its chord
        x += second.displacements[0] - first.displacements[0]
        y += second.displacements[1] - first.displacements[1]
    chord = math.hypot(x, y)
    stretch = _between_ends(element, x / chord, y / chord)
    sway = _between_ends(element, -y / chord, x / chord)
    first_turn, second_turn = (combine([(1.0, {(node, 3): 1.0}), (-1 / chord, sway)]) for node in element.nodes)

    def linear(row: Row, stiffness: float) -> Part:
        return Part(row, stiffness, (rayleigh.current + rayleigh.initial + rayleigh.committed) * stiffness)

    # The two end rotations are coupled. These two parts are not, and hold the same energy.
    carry_over = carried_over / near if near else 0.0
    axial = linear(stretch, axial_stiffness)
    first_bending = linear(combine([(1.0, first_turn), (carry_over, second_turn)]), near)
    second_bending = linear(second_turn, far - carry_over * carried_over)
    parts = [axial, *(part for part in (first_bending, second_bending) if part.stiffness)]
    forces = [[(1.0, axial)], [(1.0, first_bending)], [(carry_over, first_bending), (1.0, second_bending)]]
    deformations = [stretch, first_turn, second_turn]
    if element.geometry == "Linear":
        axial.can_be_tie = not any(element.offsets)
        return Assembled(parts, length, forces, deformations)

    # The initial stiffness has no part from the axial force, and the other two have.
    axial_force, first_moment, second_moment = gravity_forces
    turns_with_chord = rayleigh.current + rayleigh.committed
    leaning = Part(sway, axial_force / chord, turns_with_chord * axial_force / chord)
    if element.geometry == "PDelta":
        p_delta = PDeltaMember(axial_stiffness, length, under_gravity(sway, nodes))
        return Assembled([*parts, leaning], length, forces, deformations, p_delta, [axial, leaning])

    moments = Part(combine([(near + carried_over, first_turn), (carried_over + far, second_turn)]))
    chord_stiffness = near + 2 * carried_over + far
    member = CorotationalMember(
        axial_stiffness, chord, axial_force, first_moment + second_moment, chord_stiffness, turns_with_chord
    )
    return Assembled([*parts, leaning, moments], length, member=member, member_parts=[axial, leaning, moments])


def _between_ends(beam: Beam, x: float, y: float) -> Row:
    """The motion of a beam's second end less that of its first, along the unit vector (x, y)."""
    first, second = beam.nodes
    first_x, first_y, second_x, second_y = beam.offsets
    turning = {(first, 3): x * first_y - y * first_x, (second, 3): y * second_x - x * second_y}
    return combine([(1.0, _between(beam.nodes, 1, (x, y))), (1.0, turning)])

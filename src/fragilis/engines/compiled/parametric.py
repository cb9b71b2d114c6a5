"""The equations of an oscillator, a shear building or a stick."""

from collections.abc import Sequence

import numpy as np

from fragilis.demands.gauges import BaseShear, FloorAcceleration, Gauge, Sway
from fragilis.engines.assembly import SWAY, Assembly, Link
from fragilis.engines.compiled.equations import Entries, Equations, Spring, StateColumns
from fragilis.engines.compiled.laws.base import INITIAL_STIFFNESS, LAWS, NotMatched
from fragilis.engines.compiled.springs import spring_at_rest
from fragilis.inputs.errors import InputError
from fragilis.inputs.units import GRAVITY
from fragilis.structures.materials import Material
from fragilis.structures.models import Parametric


def obstacles_of(model: Parametric) -> list[str]:
    """All that keeps a model from being compiled."""
    obstacles = []
    for material in Assembly(model).materials:
        if material.name not in LAWS:
            obstacles.append(f"the material {material.name}")
            continue
        try:
            spring_at_rest(material.name, material.arguments)
        except NotMatched as error:
            obstacles.append(f"the material {material.name} with {error}")
    if model.damping.stiffness == "committed":
        obstacles.append("damping on the committed stiffness")
    return list(dict.fromkeys(obstacles))


def stiffness_at_rest(material: Material) -> float:
    """The stiffness of a material that a model file gives only by its name and arguments."""
    return float(spring_at_rest(material.name, material.arguments)[INITIAL_STIFFNESS])


def damping_matrix(assembly: Assembly) -> np.ndarray:
    """C = a₀·M + a₁·K + the dashpots; with modal damping, the dashpots + Σ 2ξω·(Mφ)(Mφ)ᵀ over all the modes."""
    damping = assembly.model.damping
    omega, shapes = assembly.eigenpairs
    on_mass, on_stiffness = damping.rayleigh_factors((2 * np.pi / omega).tolist())
    dashpots = np.array([link.dashpot for link in assembly.links])
    matrix = on_mass * assembly.mass + assembly.matrix(on_stiffness * assembly.link_stiffness + dashpots)
    if damping.kind == "modal":
        inertia = assembly.mass @ shapes
        ratio = damping.ratio or 0.0
        matrix = matrix + (inertia * 2 * ratio * omega) @ inertia.T
    return matrix


def equations_of(assembly: Assembly, directions: str, gauges: Sequence[Gauge]) -> Equations:
    """The equations for shaking in these directions. They have only the freedoms that the shaking moves."""
    moving = assembly.moving(directions)
    among_moving = np.ix_(moving, moving)
    deformations = assembly.deformations[:, moving]
    is_spring = np.array([_is_nonlinear(link) for link in assembly.links]) & deformations.any(axis=1)
    materials = [link.material for link, chosen in zip(assembly.links, is_spring, strict=True) if chosen]
    mass = assembly.mass[among_moving]
    influence = np.transpose([assembly.rigid(SWAY[direction])[moving] for direction in directions])
    return Equations(
        mass=Entries.of(mass),
        damping=Entries.of(damping_matrix(assembly)[among_moving]),
        stiffness=Entries.of(assembly.matrix(_linear_stiffness(assembly, is_spring))[among_moving]),
        shaken_mass=mass @ influence,
        weight=assembly.weight,
        springs=[Spring(item.name, spring_at_rest(item.name, item.arguments)) for item in materials if item],
        links=Entries.of(deformations[is_spring]),
        gauges=Entries.of(_gauge_matrix(assembly, directions, moving, is_spring, gauges)),
        gauge_count=len(gauges),
    )


def _is_nonlinear(link: Link) -> bool:
    if link.material is None:
        return False
    return link.material.name != "Elastic" or len(link.material.arguments) > 1


def _linear_stiffness(assembly: Assembly, is_spring: np.ndarray) -> np.ndarray:
    """Each link's stiffness, but zero for the springs."""
    return np.where(is_spring, 0, assembly.link_stiffness)


def _gauge_matrix(
    assembly: Assembly, directions: str, moving: np.ndarray, is_spring: np.ndarray, gauges: Sequence[Gauge]
) -> np.ndarray:
    """A row for each gauge, as `Equations.gauges`."""
    columns = StateColumns(int(moving.sum()), len(directions), int(is_spring.sum()))
    displacements = slice(columns.displacements, columns.velocities)
    accelerations = slice(columns.accelerations, columns.ground)
    matrix = np.zeros((len(gauges), columns.count))
    for row, gauge in zip(matrix, gauges, strict=True):
        match gauge:
            case Sway(lower, upper, direction):
                difference = assembly.vector((upper, SWAY[direction], 1.0), (lower, SWAY[direction], -1.0))
                row[displacements] = difference[moving]
            case FloorAcceleration(floor, direction):
                row[accelerations] = assembly.vector((floor, SWAY[direction], 1 / GRAVITY))[moving]
                row[columns.ground + directions.index(direction)] = 1 / GRAVITY
            case BaseShear(direction):
                carries = np.array([link.storey == 1 and link.freedom == SWAY[direction] for link in assembly.links])
                carried_stiffness = np.where(carries, _linear_stiffness(assembly, is_spring), 0.0)
                row[displacements] = carried_stiffness @ assembly.deformations[:, moving]
                row[columns.spring_forces : columns.member_forces] = carries[is_spring]
            case _:
                raise InputError(f"the compiled engine cannot record {gauge}; use --engine opensees")
    return matrix

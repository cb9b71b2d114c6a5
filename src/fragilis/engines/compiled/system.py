"""One model's matrices and gauges at one time step, as the equations in `kernel.py` need them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fragilis.demands.gauges import BaseShear, FloorAcceleration, Gauge, Sway
from fragilis.engines.assembly import SWAY, Assembly, Link
from fragilis.engines.compiled.lane_laws.base import LAWS, spring_at_rest
from fragilis.engines.compiled.lane_springs import CODES
from fragilis.inputs.errors import InputError
from fragilis.inputs.units import GRAVITY


@dataclass(frozen=True, eq=False)
class System:
    """One model at one time step, in dense arrays. Its springs are the nonlinear links; the others are in `linear`."""

    law_codes: np.ndarray
    """Of each spring."""
    spring_starts: np.ndarray
    """Where each spring begins in `springs`."""
    springs: np.ndarray
    """The rows of all springs at rest, one spring after another."""
    links: np.ndarray
    """From displacements to each spring's deformation."""
    linear: np.ndarray
    """4M/h² + 2C/h + K, without the springs."""
    unbalance: np.ndarray
    """From the motion (see `_Columns`) to Δp + (4M/h + 2C)·v₀ + 2M·a₀."""
    gauges: np.ndarray
    """From the motion and the springs' forces to each gauge's reading."""

    @property
    def layout(self) -> tuple[object, ...]:
        """What systems must have in common to stand in the lanes of one set of arrays."""
        return self.law_codes.tobytes(), self.spring_starts.tobytes(), self.springs.size, self.gauges.shape


class _Columns:
    """Where the parts of the motion stand among the columns of a matrix. They are in the order of `Arrays.state`."""

    def __init__(self, freedoms: int, directions: int) -> None:
        self.displacements = slice(0, freedoms)
        self.velocities = slice(freedoms, 2 * freedoms)
        self.accelerations = slice(2 * freedoms, 3 * freedoms)
        self.first_ground = 3 * freedoms
        self.first_ground_change = self.first_ground + directions
        self.count = self.first_ground_change + directions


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


def make_system(assembly: Assembly, directions: str, step: float, gauges: Sequence[Gauge]) -> System:
    """The system for shaking in these directions, at a step in s. It has only the freedoms that the shaking moves."""
    moving = assembly.moving(directions)
    among_moving = np.ix_(moving, moving)
    deformations = assembly.deformations[:, moving]
    is_spring = np.array([_is_nonlinear(link) for link in assembly.links]) & deformations.any(axis=1)
    materials = [link.material for link, chosen in zip(assembly.links, is_spring, strict=True) if chosen]
    springs = [spring_at_rest(material) for material in materials if material]

    mass = assembly.mass[among_moving]
    damping = damping_matrix(assembly)[among_moving]
    stiffness = assembly.matrix(_linear_stiffness(assembly, is_spring))[among_moving]
    columns = _Columns(len(mass), len(directions))
    unbalance = np.zeros((len(mass), columns.count))
    unbalance[:, columns.velocities] = 4 / step * mass + 2 * damping
    unbalance[:, columns.accelerations] = 2 * mass
    for index, direction in enumerate(directions):
        unbalance[:, columns.first_ground_change + index] = -mass @ assembly.rigid(SWAY[direction])[moving]

    return System(
        law_codes=np.array([CODES[material.name] for material in materials if material], dtype=np.int64),
        spring_starts=np.cumsum([0, *map(len, springs)], dtype=np.int64)[:-1],
        springs=np.concatenate([np.empty(0), *springs]),
        links=deformations[is_spring],
        linear=4 / step**2 * mass + 2 / step * damping + stiffness,
        unbalance=unbalance,
        gauges=_gauge_matrix(assembly, directions, moving, is_spring, gauges),
    )


def _is_nonlinear(link: Link) -> bool:
    return link.material is not None and link.material.name in LAWS


def _linear_stiffness(assembly: Assembly, is_spring: np.ndarray) -> np.ndarray:
    """Each link's stiffness, but zero for the springs."""
    return np.where(is_spring, 0, assembly.link_stiffness)


def _gauge_matrix(
    assembly: Assembly, directions: str, moving: np.ndarray, is_spring: np.ndarray, gauges: Sequence[Gauge]
) -> np.ndarray:
    """A row for each gauge, as `System.gauges`."""
    columns = _Columns(int(moving.sum()), len(directions))
    matrix = np.zeros((len(gauges), columns.count + int(is_spring.sum())))
    for row, gauge in zip(matrix, gauges, strict=True):
        match gauge:
            case Sway(lower, upper, direction):
                difference = assembly.vector((upper, SWAY[direction], 1.0), (lower, SWAY[direction], -1.0))
                row[columns.displacements] = difference[moving]
            case FloorAcceleration(floor, direction):
                row[columns.accelerations] = assembly.vector((floor, SWAY[direction], 1 / GRAVITY))[moving]
                row[columns.first_ground + directions.index(direction)] = 1 / GRAVITY
            case BaseShear(direction):
                carries = np.array([link.storey == 1 and link.freedom == SWAY[direction] for link in assembly.links])
                carried_stiffness = np.where(carries, _linear_stiffness(assembly, is_spring), 0.0)
                row[columns.displacements] = carried_stiffness @ assembly.deformations[:, moving]
                row[columns.count :] = carries[is_spring]
            case _:
                raise InputError(f"the compiled engine cannot record {gauge}; use --engine opensees")
    return matrix

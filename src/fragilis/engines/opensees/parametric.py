"""Oscillators, shear buildings and sticks as OpenSees domains."""

from collections import defaultdict
from itertools import count

import numpy as np

from fragilis.engines.assembly import ROCK_X, ROCK_Y, TWIST, Assembly, Link, X, Y, Z, eccentricity, inertias
from fragilis.engines.opensees.domain import Domain, apply_damping
from fragilis.engines.runs import UNBALANCE_TOLERANCE
from fragilis.inputs.errors import InputError
from fragilis.runtime.workers import solver_output
from fragilis.solver.library import opensees
from fragilis.structures.laws import Material
from fragilis.structures.models import Base, Parametric, Stick, StickStorey

GROUND = 10_000
_CENTRES = 20_000
# A vertical twoNodeLink with its local y along global x numbers its directions so.
_LINK_DIRECTIONS = {Z: 1, X: 2, Y: 3, TWIST: 4, ROCK_Y: 5, ROCK_X: 6}


def initial_stiffness(material: Material) -> float:
    ops = opensees()
    ops.wipe()
    try:
        ops.uniaxialMaterial(material.name, 1, *material.arguments)
        ops.testUniaxialMaterial(1)
    except ops.OpenSeesError:
        raise InputError(f"OpenSees refuses the material {material.name}: {solver_output()}") from None
    ops.setStrain(1e-12)
    return float(ops.getTangent())


def build_parametric(model: Parametric, directions: str, damped: bool) -> Domain:
    """Make an oscillator, shear building or stick in OpenSees.

    Freedoms that these directions cannot move are fixed, which saves their equations.
    """
    ops, assembly = opensees(), Assembly(model, initial_stiffness)
    modes = assembly.modes  # first: asking a material for its stiffness wipes the domain
    # OpenSees' modal damping is right only if the mass matrix is diagonal and each retained node has a higher tag than
    # the nodes tied to it. So there the axis follows the centres of mass, and none of its freedoms is fixed.
    centred = damped and model.damping.kind == "modal" and np.any(np.triu(assembly.mass, 1))
    mask = assembly.moving(directions) | centred
    moving = {freedom for freedom, moves in zip(assembly.unknowns, mask, strict=True) if moves}
    ops.wipe()
    eccentric = _add_nodes(assembly, moving, bool(centred))
    used = [link for link, row in zip(assembly.links, assembly.deformations, strict=True) if row[mask].any()]
    elements = _Elements(assembly)
    elements.add([link for link in used if link.material and link.material.structural])
    constraints = "Transformation" if eccentric else "Plain"

    def eigen() -> int:
        ops.constraints(constraints)
        # An eccentric point mass gives more freedoms inertia than there are modes, and the surplus would be infinite.
        return len(ops.eigen("-fullGenLapack", int(np.linalg.matrix_rank(assembly.mass[np.ix_(mask, mask)]))))

    if damped:
        apply_damping(model.damping, modes.periods, eigen)
        on_mass, on_stiffness = model.damping.rayleigh_factors(modes.periods.tolist())
        if on_stiffness and elements.beams:
            # An elastic beam's committed stiffness is its initial one, but is stored instead of formed at each call.
            ops.region(1, "-eleOnly", *elements.beams, "-rayleigh", on_mass, 0.0, 0.0, on_stiffness)
    # Added last, friction and dashpots stay out of the modes and take no Rayleigh damping.
    elements.add([link for link in used if link.material and not link.material.structural], rayleigh=False)
    elements.add([link for link in used if not link.material], rayleigh=False)
    return Domain(
        list(range(len(assembly.heights) + 1)),
        modes,
        assembly.floor_masses,
        lambda freedoms: ("Element", ["-ele", *elements.first_storey, "-dof", *freedoms, "force"]),
        ("NormUnbalance", UNBALANCE_TOLERANCE * assembly.weight),
        "FullGeneral" if model.damping.kind == "modal" else "ProfileSPD",
        constraints,
        assembly.has_bouc_wen,
    )


def _add_nodes(assembly: Assembly, moving: set[tuple[int, int]], centred: bool) -> bool:
    """Add the floors, numbered from 0 at the foundation. Returns whether a mass stands off the axis."""
    ops, model = opensees(), assembly.model
    if not isinstance(model, Stick):
        ops.model("basic", "-ndm", 1, "-ndf", 1)
        ops.node(0, 0.0)
        ops.fix(0, 1)
        for floor, mass in enumerate(assembly.floor_masses.tolist(), 1):
            ops.node(floor, 0.0, "-mass", mass)
        return False
    ops.model("basic", "-ndm", 3, "-ndf", 6)
    ops.geomTransf("Linear", 1, 0.0, 1.0, 0.0)  # local y along global x
    ops.node(GROUND, 0.0, 0.0, 0.0)
    ops.fix(GROUND, *[1] * 6)
    bodies: list[Base | StickStorey] = [model.base, *model.storeys]
    for floor, body in enumerate(bodies):
        level, holder = float(assembly.heights[:floor].sum()), floor
        ops.node(floor, 0.0, 0.0, level)
        ops.fix(floor, *[int((floor, part) not in moving) for part in range(6)])
        if any(eccentricity(body)):
            holder = _CENTRES + floor
            ops.node(holder, *eccentricity(body), level)
            ops.rigidLink("beam", *((holder, floor) if centred else (floor, holder)))
        ops.mass(holder, *inertias(body))
    return any(any(eccentricity(body)) for body in bodies)


class _Elements:
    def __init__(self, assembly: Assembly) -> None:
        self.model, self.tags = assembly.model, count(1)
        self.first_storey: list[int] = []
        self.beams: list[int] = []

    def add(self, links: list[Link], rayleigh: bool = True) -> None:
        groups = defaultdict(list)
        for link in links:
            in_frame = isinstance(self.model, Stick) and link.storey > 0 and link.role != "gravity"
            # Positive rocking toward y is a negative rotation about x: that spring's nodes change places.
            groups[link.storey, in_frame, link.freedom == ROCK_Y and not in_frame, link.role == "gravity"].append(link)
        for (storey, in_frame, flipped, _), members in groups.items():
            tag, nodes = next(self.tags), [storey - 1 if storey else GROUND, storey]
            if in_frame and all(link.role == "beam" for link in members):
                self._beam(tag, storey)
                self.beams.append(tag)
            elif in_frame:
                options = ["-orient", 1.0, 0.0, 0.0, *["-doRayleigh"] * rayleigh]
                self._element("twoNodeLink", tag, nodes, members, _LINK_DIRECTIONS, options)
            else:
                # Without the flag, a zeroLength silently takes no stiffness-proportional damping.
                numbers, ends = {part: part + 1 for part in range(6)}, nodes[::-1] if flipped else nodes
                self._element("zeroLength", tag, ends, members, numbers, ["-doRayleigh", int(rayleigh)])
            if storey == 1 and members[0].material:
                self.first_storey.append(tag)

    def _element(
        self, kind: str, tag: int, nodes: list[int], links: list[Link], numbers: dict[int, int], options: list[object]
    ) -> None:
        ops, materials = opensees(), []
        for link in links:
            materials.append(next(self.tags))
            if link.material:
                ops.uniaxialMaterial(link.material.name, materials[-1], *link.material.arguments)
            else:
                ops.uniaxialMaterial("Elastic", materials[-1], 0.0, link.dashpot)
        ops.element(kind, tag, *nodes, "-mat", *materials, "-dir", *[numbers[link.freedom] for link in links], *options)

    def _beam(self, tag: int, storey: int) -> None:
        assert isinstance(self.model, Stick)
        ops, section = opensees(), self.model.storeys[storey - 1].section
        moduli = (section.youngs_modulus, section.shear_modulus)
        inertia = (section.torsion_constant, section.inertia_y, section.inertia_x)
        if section.shear_area_x or section.shear_area_y:
            areas = [area or 1e15 * section.area for area in (section.shear_area_x, section.shear_area_y)]
            ops.element("ElasticTimoshenkoBeam", tag, storey - 1, storey, *moduli, section.area, *inertia, *areas, 1)
        else:
            ops.element("elasticBeamColumn", tag, storey - 1, storey, section.area, *moduli, *inertia, 1)

"""A parametric model as masses and uniaxial links: the one description that both engines build from.

An elastic beam is six uncoupled links: axial, torsion, and in each plane a bending link EI/h and a shear link
at mid-height of flexibility h³/12EI + h/GA.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from fragilis.engines.modes import Modes
from fragilis.inputs.errors import InputError
from fragilis.inputs.units import GRAVITY
from fragilis.structures.materials import Law, Material, elastic
from fragilis.structures.models import Base, Model, Parametric, ShearStorey, Stick, StickStorey

# A floor's freedoms. ROCK_X tips the structure toward +x (about y), ROCK_Y toward +y (about −x).
X, Y, Z, ROCK_Y, ROCK_X, TWIST = range(6)
SWAY = {"x": X, "y": Y, "z": Z}
ROCKING = {X: ROCK_X, Y: ROCK_Y}
BASE_SPRINGS = {"sway_x": X, "sway_y": Y, "vertical": Z, "rocking_y": ROCK_Y, "rocking_x": ROCK_X, "torsion": TWIST}

_NEGLIGIBLE = 1e-13
"""A share that is just above the rounding errors of an eigenvalue problem."""


@dataclass(frozen=True)
class Link:
    """One spring, dashpot or part of a beam, between a floor and the one below."""

    storey: int
    """0 for the foundation."""
    freedom: int
    material: Material | None
    """None for a dashpot."""
    dashpot: float = 0.0
    lever: float = 0.0
    """Half the storey's height, for a link that deforms only by the drift that the floors' rotations leave."""
    role: Literal["spring", "beam", "gravity"] = "spring"
    """`gravity` is the negative stiffness of P-delta."""


class Assembly:
    """A parametric model's mass, links and modes.

    Its `unknowns` are the pairs (floor, freedom) that are not fixed, with floor 0 for the foundation. They are the rows
    and columns of its matrices, plane by plane and from the roof down, which keeps the matrices narrow.
    """

    def __init__(self, model: Parametric, stiffness_of: Callable[[Material], float | None] | None = None) -> None:
        """`stiffness_of` tells the stiffness at rest of a material that the model file gives only by name."""
        self.model = model
        self._stiffness_of = stiffness_of
        storeys = model.storeys
        self.heights = np.array([storey.height for storey in storeys])
        self.floor_masses = np.array([storey.mass for storey in storeys])
        self.links = _links(model)
        self.unknowns = _unknowns(model, self.links)
        self._index = {unknown: index for index, unknown in enumerate(self.unknowns)}
        self.deformations = np.array([self._deformation(link) for link in self.links])
        """The matrix B (link, unknown), from displacements to each link's deformation."""

    def vector(self, *terms: tuple[int, int, float]) -> np.ndarray:
        """A row over the unknowns, from terms (floor, freedom, factor). Fixed freedoms drop out."""
        row = np.zeros(len(self.unknowns))
        for floor, freedom, factor in terms:
            if (floor, freedom) in self._index:
                row[self._index[floor, freedom]] += factor
        return row

    def _deformation(self, link: Link) -> np.ndarray:
        """A link's row of B: the upper floor's motion less the lower's, less what their rocking explains."""
        upper = link.storey
        lower = link.storey - 1
        terms = [(upper, link.freedom, 1.0), (lower, link.freedom, -1.0)]
        if link.lever:
            terms += [(floor, ROCKING[link.freedom], -link.lever) for floor in (upper, lower)]
        return self.vector(*terms)

    def rigid(self, freedom: int) -> np.ndarray:
        """The influence vector ι: every floor moved by one along this freedom."""
        return np.array([float(moved == freedom) for _, moved in self.unknowns])

    def matrix(self, values: np.ndarray) -> np.ndarray:
        """Bᵀ·diag(values)·B: the structure's matrix when its links have these stiffnesses, or viscous coefficients."""
        return (self.deformations.T * values) @ self.deformations

    @cached_property
    def mass(self) -> np.ndarray:
        """The mass matrix. An eccentric mass couples a floor's sway to its twist, and its rise to its rocking."""
        if not isinstance(self.model, Stick):
            return np.diag(self.floor_masses[::-1])
        matrix = np.zeros((len(self.unknowns), len(self.unknowns)))
        for floor, body in enumerate(bodies_of(self.model)):
            freedoms = [freedom for freedom in range(6) if (floor, freedom) in self._index]
            if freedoms:
                indices = np.array([self._index[floor, freedom] for freedom in freedoms])
                matrix[indices[:, None], indices] = _mass_about_axis(body)[freedoms][:, freedoms]
        return matrix

    @cached_property
    def link_stiffness(self) -> np.ndarray:
        """Each link's stiffness at rest; zero for friction and dashpots."""
        values = np.zeros(len(self.links))
        for index, link in enumerate(self.links):
            if link.material and link.material.structural:
                stiffness = link.material.stiffness
                if stiffness is None and self._stiffness_of:
                    stiffness = self._stiffness_of(link.material)
                assert stiffness is not None
                values[index] = stiffness
        return values

    @cached_property
    def eigenpairs(self) -> tuple[np.ndarray, np.ndarray]:
        """Circular frequencies from the lowest up, and shapes of unit modal mass as columns.

        M may be singular, but K = L·Lᵀ is not. So this solves L⁻¹·M·L⁻ᵀ·y = y/ω², and the shape is φ = ω·L⁻ᵀ·y.
        A massless freedom gives the eigenvalue zero, and no mode.
        """
        try:
            inverse_factor = np.linalg.inv(np.linalg.cholesky(self.matrix(self.link_stiffness)))
        except np.linalg.LinAlgError:
            raise InputError(
                "the model cannot stand: P-delta outweighs its stiffness, or a spring has none; "
                "check that masses are in kg and stiffnesses in N/m"
            ) from None
        dynamic = inverse_factor @ self.mass @ inverse_factor.T
        # A symmetric plan has equal periods along x and y. This nudge keeps their modes from mixing at random.
        nudge = np.diag(1 - _NEGLIGIBLE * np.arange(len(dynamic)))
        values, vectors = np.linalg.eigh(nudge @ dynamic @ nudge)
        largest_first = np.flatnonzero(values > _NEGLIGIBLE * values[-1])[::-1]
        kept = largest_first[: np.count_nonzero(self.mass.diagonal())]
        omega = values[kept] ** -0.5
        shapes = inverse_factor.T @ vectors[:, kept] / np.sqrt(values[kept])
        return omega, shapes

    @cached_property
    def modes(self) -> Modes:
        """The modes, with the share of the mass (φᵀ·M·ι)² / (ιᵀ·M·ι) that each has in each direction."""
        omega, shapes = self.eigenpairs
        directions = {"x": X, "y": Y, "z": Z, "torsion": TWIST} if isinstance(self.model, Stick) else {"x": X}
        shares = {}
        floor_shapes = {}
        for direction, freedom in directions.items():
            inertia = self.mass @ self.rigid(freedom)
            total = inertia @ self.rigid(freedom)  # zero in torsion, if no floor has such inertia
            shares[direction] = (inertia @ shapes) ** 2 / (total or 1.0)
            floors = [self._index[floor, freedom] for floor in range(1, len(self.heights) + 1)]
            floor_shapes[direction] = shapes[floors].T
        return Modes(2 * np.pi / omega, shares, floor_shapes, self.heights)

    def moving(self, directions: str) -> np.ndarray:
        """Which unknowns shaking along these directions can move. The rest need not be solved for."""
        share_a_link = np.abs(self.deformations.T) @ np.abs(self.deformations) > 0
        coupled = (self.mass != 0) | share_a_link
        reached = np.asarray(sum(self.rigid(SWAY[direction]) for direction in directions) > 0)
        while True:
            further = coupled @ reached
            if np.array_equal(further, reached):
                return reached
            reached = further

    @property
    def weight(self) -> float:
        """Of the floors, in N."""
        return float(self.floor_masses.sum() * GRAVITY)

    @property
    def materials(self) -> list[Material]:
        """Of all links but the dashpots."""
        return [link.material for link in self.links if link.material]

    @property
    def has_bouc_wen(self) -> bool:
        return any(material.name == "BoucWen" for material in self.materials)


def assembly_of(model: Model) -> Assembly | None:
    """A model's masses and links; None if its model file does not tell its stiffness."""
    if not isinstance(model, Parametric):
        return None
    assembly = Assembly(model)
    if any(material.stiffness is None for material in assembly.materials):
        return None
    return assembly


def bodies_of(model: Stick) -> list[Base | StickStorey]:
    """The rigid bodies of a stick: its foundation, and then its floors."""
    return [model.base, *model.storeys]


def inertias(body: Base | StickStorey) -> list[float]:
    """A body's mass or inertia in each of its six freedoms, about its centre of mass."""
    return [body.mass, body.mass, body.mass, body.rocking_inertia_y, body.rocking_inertia_x, body.torsional_inertia]


def eccentricity(body: Base | StickStorey) -> tuple[float, float]:
    """How far a body's centre of mass stands from the axis, along x and y."""
    if isinstance(body, StickStorey):
        return body.eccentricity_x, body.eccentricity_y
    return 0.0, 0.0


def _mass_about_axis(body: Base | StickStorey) -> np.ndarray:
    """A body's mass matrix in the six freedoms of the stick's axis."""
    offset_x, offset_y = eccentricity(body)
    centre = np.eye(6)  # from the motion of the axis to that of the centre of mass
    centre[X, TWIST] = -offset_y
    centre[Y, TWIST] = offset_x
    centre[Z, ROCK_X] = -offset_x
    centre[Z, ROCK_Y] = -offset_y
    return (centre.T * inertias(body)) @ centre


def _unknowns(model: Parametric, links: list[Link]) -> list[tuple[int, int]]:
    """The pairs (floor, freedom) that can move. The foundation is fixed wherever it has no spring."""
    planes = [(X, ROCK_X), (Y, ROCK_Y), (Z,), (TWIST,)] if isinstance(model, Stick) else [(X,)]
    on_springs = {link.freedom for link in links if link.storey == 0}
    from_roof_down = range(len(model.storeys), -1, -1)
    unknowns = []
    for plane in planes:
        for floor in from_roof_down:
            unknowns += [(floor, freedom) for freedom in plane if floor > 0 or freedom in on_springs]
    return unknowns


def _links(model: Parametric) -> list[Link]:
    """All the links of a model, from the foundation up."""
    links = []
    if isinstance(model, Stick):
        for name, freedom in BASE_SPRINGS.items():
            if law := getattr(model.base, name):
                links += _spring_links(0, freedom, law)
    storeys: list[ShearStorey | StickStorey] = [*model.storeys]
    for number, storey in enumerate(storeys, 1):
        if isinstance(storey, StickStorey):
            links += _beam_links(number, storey)
        else:
            links += _spring_links(number, X, storey.spring)
        if model.p_delta:
            # The weight P that a storey of height h carries takes P/h from its stiffness in sway.
            carried_mass = sum(above.mass for above in storeys[number - 1 :])
            softening = elastic(-GRAVITY * carried_mass / storey.height)
            links += [Link(number, SWAY[direction], softening, role="gravity") for direction in model.directions]
    return links


def _spring_links(storey: int, freedom: int, law: Law, lever: float = 0.0) -> list[Link]:
    """The links of one spring: its materials and its dashpot, in parallel."""
    links = [Link(storey, freedom, material, lever=lever) for material in law.materials()]
    if law.dashpot:
        links.append(Link(storey, freedom, None, law.dashpot, lever))
    return links


def _beam_links(number: int, storey: StickStorey) -> list[Link]:
    """The links of one storey of a stick. A storey's spring takes the place of the beam's shear link."""
    section = storey.section
    height = storey.height
    rigidities = {
        Z: section.youngs_modulus * section.area,
        TWIST: section.shear_modulus * section.torsion_constant,
        ROCK_X: section.youngs_modulus * section.inertia_x,
        ROCK_Y: section.youngs_modulus * section.inertia_y,
    }
    links = [Link(number, freedom, elastic(rigidity / height), role="beam") for freedom, rigidity in rigidities.items()]
    sways = [(X, storey.spring_x, section.shear_area_x), (Y, storey.spring_y, section.shear_area_y)]
    for freedom, spring, shear_area in sways:
        if spring:
            links += _spring_links(number, freedom, spring, height / 2)
            continue
        flexibility = height**3 / (12 * rigidities[ROCKING[freedom]])
        if shear_area:
            flexibility += height / (section.shear_modulus * shear_area)
        links.append(Link(number, freedom, elastic(1 / flexibility), lever=height / 2, role="beam"))
    return links

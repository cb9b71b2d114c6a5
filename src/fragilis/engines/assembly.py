"""A parametric model as masses and uniaxial links: the one description that both engines build from.

An elastic beam is six uncoupled links: axial, torsion, and in each plane a bending link EI/h and a shear link
at mid-height of flexibility h³/12EI + h/GA.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fragilis.engines.modes import Modes
from fragilis.inputs.errors import InputError
from fragilis.inputs.units import GRAVITY
from fragilis.structures.laws import Law, Material, elastic
from fragilis.structures.models import Base, Model, Parametric, ShearStorey, Stick, StickStorey

# A floor's freedoms. ROCK_X tips the structure toward +x (about y), ROCK_Y toward +y (about −x).
X, Y, Z, ROCK_Y, ROCK_X, TWIST = range(6)
SWAY = {"x": X, "y": Y, "z": Z}
ROCKING = {X: ROCK_X, Y: ROCK_Y}
BASE_SPRINGS = {"sway_x": X, "sway_y": Y, "vertical": Z, "rocking_y": ROCK_Y, "rocking_x": ROCK_X, "torsion": TWIST}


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
    role: str = "spring"
    """`spring`, `beam`, or `gravity` for the negative stiffness of P-delta."""


class Assembly:
    """A parametric model's mass, links and modes.

    Freedoms are numbered plane by plane and from the roof down, which keeps the matrices narrow.
    """

    def __init__(self, model: Parametric, stiffness_of: Callable[[Material], float] | None = None) -> None:
        self.model, self._stiffness_of = model, stiffness_of
        storeys = model.storeys
        self.heights = np.array([storey.height for storey in storeys])
        self.floor_masses = np.array([storey.mass for storey in storeys])
        self.links = _links(model)
        planes = [(X, ROCK_X), (Y, ROCK_Y), (Z,), (TWIST,)] if isinstance(model, Stick) else [(X,)]
        sprung = {link.freedom for link in self.links if link.storey == 0}
        freedoms = [(floor, part) for plane in planes for floor in range(len(storeys), -1, -1) for part in plane]
        self.freedoms = [(floor, part) for floor, part in freedoms if floor or part in sprung]
        self._index = {freedom: index for index, freedom in enumerate(self.freedoms)}
        self.vectors = np.array([self._deformation(link) for link in self.links])

    def vector(self, *terms: tuple[int, int, float]) -> np.ndarray:
        """A sum of (floor, freedom, factor) as a row; fixed freedoms drop out."""
        row = np.zeros(len(self.freedoms))
        for floor, part, factor in terms:
            if (floor, part) in self._index:
                row[self._index[floor, part]] += factor
        return row

    def _deformation(self, link: Link) -> np.ndarray:
        terms = [(link.storey, link.freedom, 1.0), (link.storey - 1, link.freedom, -1.0)]
        if link.lever:
            terms += [(floor, ROCKING[link.freedom], -link.lever) for floor in (link.storey, link.storey - 1)]
        return self.vector(*terms)

    def rigid(self, part: int) -> np.ndarray:
        return np.array([float(freedom == part) for _, freedom in self.freedoms])

    def matrix(self, values: np.ndarray) -> np.ndarray:
        """The structure's matrix when its links have these stiffnesses, or these viscous coefficients."""
        return (self.vectors.T * values) @ self.vectors

    @cached_property
    def mass(self) -> np.ndarray:
        if not isinstance(self.model, Stick):
            return np.diag(self.floor_masses[::-1])
        matrix = np.zeros((len(self.freedoms),) * 2)
        bodies: list[Base | StickStorey] = [self.model.base, *self.model.storeys]
        for floor, body in enumerate(bodies):
            places = [(part, self._index[floor, part]) for part in range(6) if (floor, part) in self._index]
            if places:
                centre = np.eye(6)  # how the centre of mass moves with the axis
                ex, ey = eccentricity(body)
                centre[X, TWIST], centre[Y, TWIST], centre[Z, ROCK_X], centre[Z, ROCK_Y] = -ey, ex, -ex, -ey
                parts, indices = (np.array(column) for column in zip(*places, strict=True))
                matrix[indices[:, None], indices] = ((centre.T * inertias(body)) @ centre)[parts[:, None], parts]
        return matrix

    @cached_property
    def link_stiffness(self) -> np.ndarray:
        """Each link's stiffness at rest; zero for friction and dashpots."""
        values = np.zeros(len(self.links))
        for index, link in enumerate(self.links):
            if link.material and link.material.structural:
                known = link.material.stiffness
                if known is None:
                    assert self._stiffness_of is not None
                    known = self._stiffness_of(link.material)
                values[index] = known
        return values

    @cached_property
    def eigenpairs(self) -> tuple[np.ndarray, np.ndarray]:
        """Circular frequencies, and shapes of unit modal mass as columns. Massless freedoms give no modes."""
        try:
            flexibility = np.linalg.inv(np.linalg.cholesky(self.matrix(self.link_stiffness)))
        except np.linalg.LinAlgError:
            raise InputError(
                "the model cannot stand: P-delta outweighs its stiffness, or a spring has none; "
                "check that masses are in kg and stiffnesses in N/m"
            ) from None
        dynamic = flexibility @ self.mass @ flexibility.T
        # A symmetric plan has equal periods along x and y. This nudge keeps their modes from mixing at random.
        nudge = np.diag(1 - 1e-13 * np.arange(len(dynamic)))
        values, vectors = np.linalg.eigh(nudge @ dynamic @ nudge)
        kept = np.flatnonzero(values > 1e-13 * values[-1])[::-1][: np.count_nonzero(self.mass.diagonal())]
        return values[kept] ** -0.5, flexibility.T @ vectors[:, kept] / np.sqrt(values[kept])

    @cached_property
    def modes(self) -> Modes:
        omega, shapes = self.eigenpairs
        parts = {"x": X, "y": Y, "z": Z, "torsion": TWIST} if isinstance(self.model, Stick) else {"x": X}
        shares, floors = {}, {}
        for name, part in parts.items():
            inertia = self.mass @ self.rigid(part)
            shares[name] = (inertia @ shapes) ** 2 / (inertia @ self.rigid(part) or 1.0)
            floors[name] = shapes[[self._index[floor + 1, part] for floor in range(len(self.heights))]].T
        return Modes(2 * np.pi / omega, shares, floors, self.heights)

    def moving(self, directions: str) -> np.ndarray:
        """Which freedoms shaking along these directions can move. The rest need not be solved for."""
        coupled = (self.mass != 0) | (np.abs(self.vectors.T) @ np.abs(self.vectors) > 0)
        reached = sum(self.rigid(SWAY[direction]) for direction in directions) > 0
        while not np.array_equal(further := coupled @ reached, reached):
            reached = further
        return np.asarray(reached)

    @property
    def weight(self) -> float:
        return float(self.floor_masses.sum() * GRAVITY)

    @property
    def has_bouc_wen(self) -> bool:
        return any(link.material and link.material.name == "BoucWen" for link in self.links)


def assembly_of(model: Model) -> Assembly | None:
    """A model's masses and links; None if only OpenSees knows its stiffness."""
    if not isinstance(model, Parametric):
        return None
    assembly = Assembly(model)
    return None if any(link.material and link.material.stiffness is None for link in assembly.links) else assembly


def inertias(body: Base | StickStorey) -> list[float]:
    """A floor's mass or inertia in each of its six freedoms, about its centre of mass."""
    return [body.mass, body.mass, body.mass, body.rocking_inertia_y, body.rocking_inertia_x, body.torsional_inertia]


def eccentricity(body: Base | StickStorey) -> tuple[float, float]:
    return (body.eccentricity_x, body.eccentricity_y) if isinstance(body, StickStorey) else (0.0, 0.0)


def _spring(storey: int, freedom: int, law: Law, lever: float = 0.0) -> list[Link]:
    links = [Link(storey, freedom, material, lever=lever) for material in law.materials()]
    return links + ([Link(storey, freedom, None, law.dashpot, lever)] if law.dashpot else [])


def _links(model: Parametric) -> list[Link]:
    links = []
    if isinstance(model, Stick):
        for name, freedom in BASE_SPRINGS.items():
            if law := getattr(model.base, name):
                links += _spring(0, freedom, law)
    storeys: list[ShearStorey | StickStorey] = [*model.storeys]
    for number, storey in enumerate(storeys, 1):
        links += _beam(number, storey) if isinstance(storey, StickStorey) else _spring(number, X, storey.spring)
        if model.p_delta:
            softening = elastic(-GRAVITY * sum(above.mass for above in storeys[number - 1 :]) / storey.height)
            links += [Link(number, SWAY[direction], softening, role="gravity") for direction in model.directions]
    return links


def _beam(number: int, storey: StickStorey) -> list[Link]:
    section, height = storey.section, storey.height
    young, shear = section.youngs_modulus, section.shear_modulus
    rigidities = {
        Z: young * section.area,
        TWIST: shear * section.torsion_constant,
        ROCK_X: young * section.inertia_x,
        ROCK_Y: young * section.inertia_y,
    }
    links = [Link(number, part, elastic(rigidity / height), role="beam") for part, rigidity in rigidities.items()]
    for part, spring, area in ((X, storey.spring_x, section.shear_area_x), (Y, storey.spring_y, section.shear_area_y)):
        if spring:
            links += _spring(number, part, spring, height / 2)
        else:
            flexibility = height**3 / (12 * rigidities[ROCKING[part]]) + (height / (shear * area) if area else 0)
            links.append(Link(number, part, elastic(1 / flexibility), lever=height / 2, role="beam"))
    return links

"""A structure's equations of motion, in the one form that the kernel steps, whatever kind of model they come from.

    M·a + C·v + K·u + Bᵀ·f(B·u) + Gᵀ·q(G·u) = −M·ι·(the ground's acceleration)

The displacements u count from rest under gravity. B gives the nonlinear springs' deformations, and f their forces.
G gives what a member with a nonlinear geometry needs to know of its ends, and q are the forces that K lacks for it.
"""

from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np


class Entries(NamedTuple):
    """A sparse matrix as a list of its entries. Those in one place add up."""

    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, dense: np.ndarray) -> Self:
        """The entries of a dense matrix that are not zero."""
        rows, columns = np.nonzero(dense)
        return cls(rows, columns, dense[rows, columns])

    def pairs_in_rows(self) -> tuple[np.ndarray, np.ndarray]:
        """Each ordered pair of entries that stand in one row, by their indices. The rows must be in order."""
        row_starts = np.searchsorted(self.rows, self.rows)
        lengths = np.searchsorted(self.rows, self.rows, side="right") - row_starts
        first = np.repeat(np.arange(self.rows.size), lengths)
        place_in_row = np.arange(first.size) - np.repeat(np.cumsum(lengths) - lengths, lengths)
        return first, row_starts[first] + place_in_row


NO_ENTRIES = Entries.of(np.zeros((0, 0)))


@dataclass(frozen=True, eq=False)
class Spring:
    """A nonlinear spring, as it stands under gravity."""

    material: str
    state: np.ndarray
    """The array on which its law works."""
    factor: float = 1.0
    """On the force that its law gives."""
    committed_damping: float = 0.0
    """Rayleigh's factor on its stiffness at the end of the last step, in s."""


class PDeltaMember(NamedTuple):
    """A member whose axial force acts on its sway. It has two rows of G: its stretch and its sway."""

    axial_stiffness: float
    length: float
    gravity_sway: float


class CorotationalMember(NamedTuple):
    """A member whose forces turn with its chord. It has three rows of G: stretch, sway, and the sum of its end moments.

    All three are as a linear member would have them.
    """

    axial_stiffness: float
    length: float
    gravity_axial_force: float
    gravity_moments: float
    chord_stiffness: float
    """The sum of its end moments for a unit rotation of both ends."""
    committed_damping: float


class StateColumns:
    """Where each part of a structure's state stands among the columns of the gauges' matrix."""

    def __init__(self, freedoms: int, directions: int, springs: int, member_rows: int = 0) -> None:
        self.displacements = 0
        self.velocities = freedoms
        self.accelerations = 2 * freedoms
        self.ground = 3 * freedoms
        self.spring_forces = self.ground + directions
        self.member_forces = self.spring_forces + springs
        self.one = self.member_forces + member_rows
        """A constant, for a reading that is not zero at rest."""
        self.count = self.one + 1


@dataclass(frozen=True, eq=False)
class Equations:
    """One structure under one kind of shaking, with its gauges. All but their readings is in the model's units."""

    mass: Entries
    damping: Entries
    stiffness: Entries
    """Of all but the nonlinear springs, with the P-delta of the gravity loads."""
    shaken_mass: np.ndarray
    """M·ι as (freedom, direction), for a ground acceleration of 1 m/s²."""
    weight: float
    springs: list[Spring]
    links: Entries
    """B."""
    gauges: Entries
    """From the state (see `StateColumns`) to each gauge's reading."""
    gauge_count: int
    resultants: tuple[int, ...] = ()
    """The gauges that read the length of a vector. Each has a second row, and those follow the rows of all gauges."""
    p_delta: list[PDeltaMember] = field(default_factory=list)
    corotational: list[CorotationalMember] = field(default_factory=list)
    members: Entries = NO_ENTRIES
    """G, first for the members with P-delta and then for the corotational ones."""

    @property
    def member_rows(self) -> int:
        return 2 * len(self.p_delta) + 3 * len(self.corotational)

    @property
    def columns(self) -> StateColumns:
        freedoms, directions = self.shaken_mass.shape
        return StateColumns(freedoms, directions, len(self.springs), self.member_rows)

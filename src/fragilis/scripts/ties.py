"""Ties between nodes, and how to state them so that OpenSees keeps them.

OpenSees' Transformation handler is silently wrong if a node is both retained and constrained, is constrained twice, or
is tied in a freedom that is fixed at either end. Penalty and Lagrange handle those, but spoil its eigenvalues. So where
all ties are equalities, each freedom is tied straight to its final master, which is exact. Otherwise the ties that
clash become very stiff springs.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from fragilis.inputs.errors import listing
from fragilis.scripts.recipe import OWN_TAGS, Command, fix_command, replay_unanalysed
from fragilis.solver.library import opensees
from fragilis.solver.probes import extent, total_mass
from fragilis.structures.corrections import Change, Correction

SPRING_EIGENVALUE = 4e8
"""In 1/s²: a spring that stands for a tie would carry the model's whole mass with a period of 0.3 ms."""
TIES = ("rigidDiaphragm", "rigidLink", "equalDOF", "equalDOF_Mixed")
"""The commands that tie nodes. Of two ties that clash, the one that comes first here is kept."""

Fixities = Mapping[int, set[int]]
"""The fixed freedoms of each node that has any."""


class Freedom(NamedTuple):
    """One degree of freedom of a node, counted from 1."""

    node: int
    number: int


@dataclass(frozen=True, eq=False)
class Tie:
    """A constraint between two nodes.

    The `freedoms` of the constrained node, counted from 1, are `matrix` times the displacements of the retained node.
    """

    command: Command
    retained: int
    constrained: int
    freedoms: tuple[int, ...]
    matrix: np.ndarray
    offset: np.ndarray
    """From the retained node to the constrained."""

    @property
    def is_equality(self) -> bool:
        """Whether each tied freedom simply equals the same freedom of the retained node."""
        is_plane_diaphragm = self.command.name == "rigidDiaphragm" and len(self.freedoms) == 1
        return is_plane_diaphragm or self.command.name == "equalDOF" or self.command.words[0] == "bar"


@dataclass(frozen=True)
class Tied:
    """A model's commands with its ties in a form that OpenSees keeps."""

    commands: Sequence[Command]
    handler: str
    ties: Sequence[Tie] = ()
    """As the script states them."""
    correction: Correction | None = None
    has_springs: bool = False


def mend_ties(commands: Sequence[Command]) -> Tied:
    """The commands with any ties that clash stated anew, and the constraint handler to run them with."""
    ops = opensees()
    replay_unanalysed(commands)
    removed = {command.words[0] for command in commands if command.name == "remove"}
    if removed & {"mp", "node"}:  # built in stages: only OpenSees knows which ties are left
        return Tied(commands, "Transformation")

    ties_by_index = {index: ties_of(command) for index, command in enumerate(commands) if command.name in TIES}
    ties = [tie for group in ties_by_index.values() for tie in group]
    fixed = {node: set(ops.getFixedDOFs(node)) for node in ops.getFixedNodes() or []}
    tied_by_elements = set(ops.getConstrainedNodes() or []) - {tie.constrained for tie in ties}
    has_imposed_displacements = any(command.name == "sp" for command in commands)
    is_plain = all(tie.is_equality for tie in ties) and not tied_by_elements and not has_imposed_displacements
    handler = "Plain" if is_plain else "Transformation"
    clashing = _clashing(ties, fixed)
    if not clashing:
        return Tied(commands, handler, ties)

    if is_plain:
        change = Change.TIES_TO_MASTERS
        restate = partial(_to_final_masters, fixed=fixed)
    else:
        change = Change.TIES_AS_SPRINGS
        restate = partial(_StiffSprings().replacing, clashing=clashing)
    mended = _with_ties_restated(commands, ties_by_index, restate, handler)
    nodes = listing(dict.fromkeys(tie.constrained for tie in ties if tie in clashing))
    return Tied(mended, handler, ties, Correction.of(change, nodes), has_springs=not is_plain)


def as_equal_dof(equation: Command) -> Command | None:
    """An `equationConstraint` that makes two nodes move alike, as the `equalDOF` that does so; None for any other.

    Its words are a node, a freedom and a coefficient for each term, and the terms add up to zero. Only the Penalty and
    Lagrange handlers keep it.
    """
    if len(equation.words) == 6:
        constrained, freedom, coefficient, retained, retained_freedom, retained_coefficient = equation.words
        if freedom == retained_freedom and coefficient == -retained_coefficient:
            return Command("equalDOF", (retained, constrained, freedom))
    return None


def ties_of(command: Command) -> list[Tie]:
    """A command's ties, one for each constrained node. The nodes must stand in OpenSees."""
    if command.name == "rigidDiaphragm" and len(command.words) > 3:
        normal, retained, *nodes = command.words
        return [_tie(Command(command.name, (normal, retained, node))) for node in nodes]
    return [_tie(command)]


def _tie(command: Command) -> Tie:
    """The tie of a command that names two nodes. Its forms are:

    equalDOF        retained constrained freedom...
    equalDOF_Mixed  retained constrained count (retained freedom, constrained freedom)...
    rigidLink       bar|beam retained constrained
    rigidDiaphragm  normal retained constrained
    """
    ops = opensees()
    name, words = command
    retained, constrained = words[:2] if name.startswith("equal") else words[1:3]
    freedom_count = len(ops.nodeDisp(retained))
    offset = np.subtract(ops.nodeCoord(constrained), ops.nodeCoord(retained))
    motion = np.eye(freedom_count)
    if name == "equalDOF_Mixed":
        rows = [freedom - 1 for freedom in words[3::2]]
        return Tie(command, retained, constrained, words[4::2], motion[rows], offset)
    if name == "equalDOF":
        freedoms = words[2:]
    elif words[0] == "bar":  # the translations
        freedoms = tuple(range(1, offset.size + 1))
    elif name == "rigidDiaphragm" and offset.size == 2 and words[0] != 3:
        freedoms = (words[0],)  # in a plane model it names the one translation that it ties
    else:
        motion = _rigid_body_motion(freedom_count, offset)
        freedoms = tuple(range(1, freedom_count + 1))
        if name == "rigidDiaphragm" and freedom_count == 6:
            # Only the two translations in its plane, and the rotation about its normal.
            normal = words[0]
            freedoms = (*(axis for axis in (1, 2, 3) if axis != normal), 3 + normal)
            out_of_plane = [column for column in range(6) if column + 1 not in freedoms]
            motion[:, out_of_plane] = 0
    rows = [freedom - 1 for freedom in freedoms]
    return Tie(command, retained, constrained, freedoms, motion[rows], offset)


def _rigid_body_motion(freedom_count: int, offset: np.ndarray) -> np.ndarray:
    """The matrix from a node's displacements to those of a point rigidly joined to it: u' = u + θ × offset, θ' = θ."""
    motion = np.eye(freedom_count)
    x, y, z = (*offset, 0.0, 0.0)[:3]
    if freedom_count == 6:
        motion[:3, 3:] = [[0, z, -y], [-z, 0, x], [y, -x, 0]]
    elif freedom_count == 3 and offset.size == 2:
        motion[:2, 2] = [-y, x]
    return motion


def _clashing(ties: list[Tie], fixed: Fixities) -> set[Tie]:
    """The ties to take out, so that the Transformation handler can keep the rest."""
    constrained: set[int] = set()
    retained: set[int] = set()
    clashing = set()
    for tie in sorted(ties, key=lambda tie: TIES.index(tie.command.name)):
        is_doubled = tie.constrained in constrained
        is_chained = tie.constrained in retained or tie.retained in constrained
        clashes = is_doubled or is_chained or _meets_fixity(tie, fixed)
        if clashes and tie.command.name != "equalDOF_Mixed":
            clashing.add(tie)
        else:
            constrained.add(tie.constrained)
            retained.add(tie.retained)
    return clashing


def _meets_fixity(tie: Tie, fixed: Fixities) -> bool:
    """Whether a tied freedom is fixed at either end. A retained node that is fixed in every freedom does not count."""
    if fixed.get(tie.constrained, set()).intersection(tie.freedoms):
        return True
    held = fixed.get(tie.retained, set())
    followed = {column + 1 for column in np.flatnonzero(tie.matrix.any(axis=0)).tolist()}
    is_fully_fixed = len(held) >= tie.matrix.shape[1]
    return bool(held & followed) and not is_fully_fixed


def _with_ties_restated(
    commands: Sequence[Command],
    ties_by_index: Mapping[int, list[Tie]],
    restate: Callable[[list[Tie]], Iterable[Command]],
    handler: str,
) -> list[Command]:
    """The commands with their ties replaced by what `restate` makes of them, and with this constraint handler.

    The ties are gathered until the next analysis, or the end, since a chain is known only when all of it is there.
    """
    set_handler = Command("constraints", (handler,))
    has_handler = False
    mended: list[Command] = []
    gathered: list[Tie] = []
    for index, command in enumerate(commands):
        if command.name == "analyze":
            mended += restate(gathered)
            gathered = []
            if not has_handler:
                mended.insert(0, set_handler)
        if index in ties_by_index:
            gathered += ties_by_index[index]
        elif command.name == "constraints":
            mended.append(set_handler)
            has_handler = True
        else:
            mended.append(command)
    mended += restate(gathered)
    return mended


def _to_final_masters(ties: list[Tie], fixed: Fixities) -> Iterator[Command]:
    """Commands that tie each freedom straight to the end of its chain of equalities, or fix it if that end is fixed."""
    masters: dict[Freedom, Freedom] = {}

    def final_master(freedom: Freedom) -> Freedom:
        while masters.setdefault(freedom, freedom) != freedom:
            masters[freedom] = masters[masters[freedom]]  # shortens the chain for the next search
            freedom = masters[freedom]
        return freedom

    def is_fixed(freedom: Freedom) -> bool:
        return freedom.number in fixed.get(freedom.node, ())

    for tie in ties:
        for number in tie.freedoms:
            retained = final_master(Freedom(tie.retained, number))
            constrained = final_master(Freedom(tie.constrained, number))
            if is_fixed(constrained):  # a fixed freedom can follow nothing, so it leads
                masters[retained] = constrained
            else:
                masters[constrained] = retained

    # By (master's node, node), the freedoms that follow. The ground, as a master, is None.
    followers = defaultdict(list)
    for freedom in list(masters):
        master = final_master(freedom)
        if master != freedom and not is_fixed(freedom):
            master_node = None if is_fixed(master) else master.node
            followers[master_node, freedom.node].append(freedom.number)
    for (master_node, node), numbers in followers.items():
        if master_node is None:
            yield fix_command(node, numbers)
        else:
            yield Command("equalDOF", (master_node, node, *sorted(numbers)))


class _StiffSprings:
    """Makes the springs that stand for ties, sized for the model that stands in OpenSees."""

    def __init__(self) -> None:
        self.tags = count(OWN_TAGS + 100)
        self.stiffness = SPRING_EIGENVALUE * max(total_mass(1), total_mass(2))
        self.model_size = extent() or 1.0

    def replacing(self, ties: list[Tie], clashing: set[Tie]) -> Iterator[Command]:
        """The commands for these ties: a spring for each that clashes, and its own command for any other."""
        for tie in ties:
            if tie in clashing:
                yield from self._spring(tie)
            else:
                yield tie.command

    def _spring(self, tie: Tie) -> Iterator[Command]:
        """Two materials, for translation and for rotation, and the element that holds the tied freedoms by them."""
        translation_tag = next(self.tags)
        rotation_tag = next(self.tags)
        element_tag = next(self.tags)
        yield Command("uniaxialMaterial", ("Elastic", translation_tag, self.stiffness))
        yield Command("uniaxialMaterial", ("Elastic", rotation_tag, self.stiffness * self.model_size**2))

        dimensions = tie.offset.size
        has_lever_arm = not tie.is_equality and np.linalg.norm(tie.offset) > 1e-9 * self.model_size
        element_type = "twoNodeLink" if has_lever_arm else "zeroLength"
        freedoms = tie.freedoms
        orientation = []
        if has_lever_arm and dimensions == 3:
            # The link's local x runs from node to node. Its local y is given here, as one of the global axes.
            if tie.command.name == "rigidDiaphragm":
                local_y = tie.command.words[0] - 1  # the diaphragm's normal
                freedoms = (1, 3, 5)  # along local x and z, and about local y
            else:
                local_y = np.abs(tie.offset).argmin()  # the axis that is most nearly across the link
            orientation = ["-orient", *np.eye(3)[local_y].tolist()]
        materials = [translation_tag if freedom <= dimensions else rotation_tag for freedom in freedoms]
        nodes = (tie.retained, tie.constrained)
        words = (element_type, element_tag, *nodes, "-mat", *materials, "-dir", *freedoms, *orientation)
        yield Command("element", words)

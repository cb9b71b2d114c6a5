"""Ties between nodes, and how to state them so that OpenSees keeps them.

OpenSees' Transformation handler is silently wrong if a node is both retained and constrained, is constrained twice, or
is tied in a freedom that is fixed at either end. Penalty and Lagrange handle those, but spoil its eigenvalues. So where
all ties are equalities, each freedom is tied straight to its final master, which is exact. Otherwise the ties that
clash become very stiff springs.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from fragilis.inputs.errors import listing
from fragilis.scripts.recipe import ANALYSIS, OWN_TAGS, Command, replay
from fragilis.solver.library import opensees
from fragilis.solver.probes import extent, total_mass
from fragilis.structures.corrections import Change, Correction

SPRING_EIGENVALUE = 4e8
"""In 1/s²: a spring that stands for a tie would carry the model's whole mass with a period of 0.3 ms."""
TIES = ("rigidDiaphragm", "rigidLink", "equalDOF", "equalDOF_Mixed")
Freedom = tuple[int, int]


@dataclass(frozen=True, eq=False)
class Tie:
    """The `freedoms` of the constrained node, counted from 1, are `matrix` times the displacements of the retained."""

    command: Command
    retained: int
    constrained: int
    freedoms: tuple[int, ...]
    matrix: np.ndarray
    offset: np.ndarray

    @property
    def is_equality(self) -> bool:
        return self.command.name == "equalDOF" or self.command.words[0] == "bar"


def ties_of(command: Command) -> Iterator[Tie]:
    """A command's ties, one for each constrained node. The nodes must stand in OpenSees."""
    ops, name, words = opensees(), command.name, command.words
    if name == "rigidDiaphragm" and len(words) > 3:
        for node in words[2:]:
            yield from ties_of(Command(name, (*words[:2], node)))
        return
    retained, constrained = words[:2] if name.startswith("equal") else words[1:3]
    size, offset = len(ops.nodeDisp(retained)), np.subtract(ops.nodeCoord(constrained), ops.nodeCoord(retained))
    body, (x, y, z) = np.eye(size), (*offset, 0.0, 0.0)[:3]
    if name == "equalDOF_Mixed":
        freedoms, body = words[4::2], body[[freedom - 1 for freedom in words[3::2]]]
        yield Tie(command, retained, constrained, freedoms, body, offset)
        return
    if name == "equalDOF":
        freedoms = words[2:]
    elif words[0] == "bar":
        freedoms = tuple(range(1, offset.size + 1))
    else:
        if size == 6:
            body[:3, 3:] = [[0, z, -y], [-z, 0, x], [y, -x, 0]]
        elif (size, offset.size) == (3, 2):
            body[:2, 2] = -y, x
        freedoms = tuple(range(1, size + 1))
        if name == "rigidDiaphragm" and size == 6:
            freedoms = (*(axis for axis in (1, 2, 3) if axis != words[0]), 3 + words[0])
            body[:, [axis for axis in range(6) if axis + 1 not in freedoms]] = 0
    yield Tie(command, retained, constrained, freedoms, body[[freedom - 1 for freedom in freedoms]], offset)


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
    ops, names = opensees(), {command.name for command in commands}
    replay(command for command in commands if command.name not in ANALYSIS)
    removed = {command.words[0] for command in commands if command.name == "remove"}
    if removed & {"mp", "node"}:  # built in stages: only OpenSees knows which ties are left
        return Tied(commands, "Transformation")
    own = {place: list(ties_of(command)) for place, command in enumerate(commands) if command.name in TIES}
    ties = [tie for group in own.values() for tie in group]
    fixed = {node: set(ops.getFixedDOFs(node)) for node in ops.getFixedNodes() or []}
    made_by_elements = set(ops.getConstrainedNodes() or []) - {tie.constrained for tie in ties}
    plain = all(tie.is_equality for tie in ties) and not made_by_elements and "sp" not in names
    handler, clashing = "Plain" if plain else "Transformation", _clashing(ties, fixed)
    if not clashing:
        return Tied(commands, handler, ties)
    springs = None if plain else _Springs()
    mended: list[Command] = []
    waiting: list[Tie] = []
    for place, command in enumerate([*commands, Command("domainChange", ())]):
        if command.name == "analyze" or place == len(commands):
            mended += springs.replacing(waiting, clashing) if springs else _to_final_masters(waiting, fixed)
            waiting = []
            if place < len(commands) and not any(item.name == "constraints" for item in commands[:place]):
                mended.insert(0, Command("constraints", (handler,)))
        if place in own:
            waiting += own[place]
        elif place < len(commands):
            mended.append(Command("constraints", (handler,)) if command.name == "constraints" else command)
    change = Change.TIES_TO_MASTERS if plain else Change.TIES_AS_SPRINGS
    nodes = listing(dict.fromkeys(tie.constrained for tie in ties if tie in clashing))
    return Tied(mended, handler, ties, Correction.of(change, nodes), not plain)


def _clashing(ties: list[Tie], fixed: dict[int, set[int]]) -> set[Tie]:
    """The ties to take out, so that the Transformation handler can keep the rest."""
    constrained: set[int] = set()
    retained: set[int] = set()
    clashing = set()
    for tie in sorted(ties, key=lambda tie: TIES.index(tie.command.name)):
        held = fixed.get(tie.retained, set())
        used = {index + 1 for index in np.flatnonzero(tie.matrix.any(axis=0)).tolist()}
        on_fixed = (held & used and len(held) < tie.matrix.shape[1]) or fixed.get(tie.constrained, set()) & {
            *tie.freedoms
        }
        chained = tie.constrained in constrained or tie.constrained in retained or tie.retained in constrained
        if (on_fixed or chained) and tie.command.name != "equalDOF_Mixed":
            clashing.add(tie)
        else:
            constrained.add(tie.constrained)
            retained.add(tie.retained)
    return clashing


def _to_final_masters(ties: list[Tie], fixed: dict[int, set[int]]) -> Iterator[Command]:
    masters: dict[Freedom, Freedom] = {}

    def master(freedom: Freedom) -> Freedom:
        while masters.setdefault(freedom, freedom) != freedom:
            masters[freedom] = masters[masters[freedom]]
            freedom = masters[freedom]
        return freedom

    def is_fixed(freedom: Freedom) -> bool:
        return freedom[1] in fixed.get(freedom[0], ())

    for tie in ties:
        for number in tie.freedoms:
            first, second = master((tie.retained, number)), master((tie.constrained, number))
            masters[first if is_fixed(second) else second] = second if is_fixed(second) else first
    groups = defaultdict(list)
    for freedom in list(masters):
        if (final := master(freedom)) != freedom and not is_fixed(freedom):
            groups[None if is_fixed(final) else final[0], freedom[0]].append(freedom[1])
    for (retained, node), numbers in groups.items():
        if retained is None:
            yield Command("fix", (node, *(int(at + 1 in numbers) for at in range(len(opensees().nodeDisp(node))))))
        else:
            yield Command("equalDOF", (retained, node, *sorted(numbers)))


class _Springs:
    def __init__(self) -> None:
        self.tags = count(OWN_TAGS + 100)
        self.stiffness = SPRING_EIGENVALUE * max(total_mass(1), total_mass(2))
        self.arm = extent() or 1.0

    def replacing(self, ties: list[Tie], clashing: set[Tie]) -> Iterator[Command]:
        for tie in ties:
            yield from self._spring(tie) if tie in clashing else [tie.command]

    def _spring(self, tie: Tie) -> Iterator[Command]:
        sliding, turning, tag = next(self.tags), next(self.tags), next(self.tags)
        yield Command("uniaxialMaterial", ("Elastic", sliding, self.stiffness))
        yield Command("uniaxialMaterial", ("Elastic", turning, self.stiffness * self.arm**2))
        kind, numbers, options = "zeroLength", tie.freedoms, []
        if not tie.is_equality and np.linalg.norm(tie.offset) > 1e-9 * self.arm:
            kind = "twoNodeLink"  # its local x runs from node to node
            if tie.offset.size == 3:
                across = np.eye(3)[np.abs(tie.offset).argmin()]
                if tie.command.name == "rigidDiaphragm":
                    across, numbers = np.eye(3)[tie.command.words[0] - 1], (1, 3, 5)
                options = ["-orient", *across.tolist()]
        materials = [sliding if number <= tie.offset.size else turning for number in numbers]
        words = (kind, tag, tie.retained, tie.constrained, "-mat", *materials, "-dir", *numbers, *options)
        yield Command("element", words)

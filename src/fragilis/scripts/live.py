"""A model as OpenSees itself holds it, read by queries and not from commands. Its units are its own.

Read from the script's own model and again from the replay, it shows whether the two are one structure.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from fragilis.inputs.errors import InputError
from fragilis.solver.eigenvalues import find_eigenvalues
from fragilis.solver.library import opensees
from fragilis.solver.probes import Field

MODE_COUNT = 3


class Node(NamedTuple):
    coordinates: list[float]
    masses: list[float]
    """One for each freedom."""
    fixed_freedoms: list[int]


class Element(NamedTuple):
    type: str
    nodes: list[int]


class Loads(NamedTuple):
    """The loads of one pattern. The values of all the nodes stand end to end, and so do those of the elements."""

    nodes: list[int]
    node_values: list[float]
    elements: list[int]
    element_values: list[float]


@dataclass(frozen=True)
class Structure:
    """What a model is made of. Each part is by its tag."""

    nodes: dict[int, Node]
    elements: dict[int, Element]
    ties: dict[int, dict[int, list[int]]]
    """For each constrained node, its tied freedoms by retained node."""
    loads: dict[int, Loads]


@dataclass(frozen=True)
class GravityState:
    """Where the script's own analyses of gravity have left a model."""

    displacements: Field
    step_count: int
    """The `state_steps` of the commands that led to it."""


@dataclass
class LiveModel:
    """What was read from the script's own model. A part stays None if a trial had moved the model before its time."""

    structure: Structure | None = None
    state: GravityState | None = None
    eigenvalues: list[float] | None = None
    load_factors: dict[int, float] = field(default_factory=dict)
    """Of the patterns that the script holds constant, which no later trial can change."""
    places: dict[str, str] = field(default_factory=dict)
    """The file and line that gave each command, by the command's text."""


def read_structure() -> Structure:
    ops = opensees()
    nodes = {}
    fixed_nodes = set(ops.getFixedNodes() or [])
    for tag in ops.getNodeTags():
        fixed_freedoms = sorted(ops.getFixedDOFs(tag)) if tag in fixed_nodes else []
        nodes[tag] = Node(ops.nodeCoord(tag), ops.nodeMass(tag), fixed_freedoms)
    elements = {tag: Element(ops.eleType(tag), ops.eleNodes(tag)) for tag in ops.getEleTags()}
    ties = {}
    for node in ops.getConstrainedNodes() or []:
        ties[node] = {
            retained: sorted(ops.getConstrainedDOFs(node, retained)) for retained in ops.getRetainedNodes(node)
        }
    loads = {tag: loads_of(tag) for tag in ops.getPatterns() or []}
    return Structure(nodes, elements, ties, loads)


def loads_of(pattern: int) -> Loads:
    ops = opensees()
    queries = (ops.getNodeLoadTags, ops.getNodeLoadData, ops.getEleLoadTags, ops.getEleLoadData)
    return Loads(*(query(pattern) or [] for query in queries))


def state_steps(commands: Iterable[tuple[str, object]]) -> int:
    """How many of these commands move the model."""
    return sum(name in ("analyze", "reset") for name, _ in commands)


def read_eigenvalues() -> list[float]:
    """The lowest few; none if the model has no modes as it stands. It ends the analysis that was set up."""
    try:
        return list(find_eigenvalues("Transformation", MODE_COUNT).tolist())
    except InputError:
        return []

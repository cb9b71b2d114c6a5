"""A user's frame as it stands under gravity. OpenSees builds it once, applies its loads and finds its modes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fragilis.engines.compiled.frames.definition import Beam, Definition, Element
from fragilis.engines.compiled.frames.elements import Assembled, Node, Nodes, assemble, under_gravity
from fragilis.engines.compiled.frames.freedoms import Freedom, Row, combine
from fragilis.engines.compiled.frames.obstacles import NotUnderstood, Obstacles
from fragilis.engines.compiled.laws.base import FORCE, UNMATCHED
from fragilis.engines.compiled.springs import move
from fragilis.engines.opensees.domain import Domain, rayleigh_words
from fragilis.engines.opensees.user import GRAVITY_STEPS, acting_damping, build_from_recipe, modal_ratios, recipe_of
from fragilis.inputs.units import GRAVITY
from fragilis.scripts.recipe import Command
from fragilis.scripts.ties import Tie
from fragilis.solver.library import opensees
from fragilis.structures.user import Solver, UserModel

FORCE_TOLERANCE = 1e-3
"""Under gravity, a spring's force may differ from OpenSees' by this share."""
NEGLIGIBLE = 1e-7
"""Or by this share of the structure's weight, times one unit of length for a moment."""
_NEWMARK = ["Newmark", 0.5, 0.25]


@dataclass(frozen=True)
class Frame:
    """A model in parts, in its own units."""

    domain: Domain
    nodes: Nodes
    definitions: dict[int, Element]
    elements: dict[int, Assembled]
    masses: Row
    """Of each freedom that has any, with the elements' own."""
    mass_dashpots: Row
    """Rayleigh's damping on those masses."""
    held: list[Row]
    """What the supports and the ties keep at zero."""
    modal_ratios: tuple[float, ...]

    @property
    def total_mass(self) -> float:
        """Along x."""
        return sum(mass for (_, number), mass in self.masses.items() if number == 1)

    @property
    def weight(self) -> float:
        return self.total_mass * GRAVITY / self.domain.units.length

    def mode_shape(self, mode: int, freedoms: Sequence[Freedom]) -> Row:
        """A mode that stands in OpenSees, counted from 0, in these freedoms."""
        return {(node, number): opensees().nodeEigenvector(node, mode + 1, number) for node, number in freedoms}


def standing_frame(model: UserModel) -> Frame:
    """The model's frame, which is left standing in OpenSees. It raises `CannotCompile`. Call it inside a worker."""
    ops = opensees()
    recipe = recipe_of(model)
    domain = build_from_recipe(model, recipe, damped=True)
    ratios = modal_ratios(model, recipe)
    commands = list(recipe.commands)
    if not ratios and (damping := acting_damping(model, domain.modes)):
        commands.append(Command("rayleigh", rayleigh_words(damping, domain.modes.periods)))

    obstacles = Obstacles()
    _check_solver(model.solver, obstacles)
    definition = Definition(commands, obstacles)
    nodes = {tag: Node(ops.nodeCoord(tag), ops.nodeDisp(tag), ops.nodeMass(tag)) for tag in ops.getNodeTags()}
    if any(any(ops.nodeVel(tag)) for tag in nodes):
        obstacles.add("a gravity analysis that leaves the model moving")
    elements = {}
    gravity_forces = {}
    standing = set(ops.getEleTags())
    for tag, element in definition.elements.items():
        if tag not in standing:  # the script has removed it, which is an obstacle already
            continue
        gravity_forces[tag] = _basic_forces(tag, element)
        try:
            elements[tag] = assemble(element, nodes, gravity_forces[tag])
        except NotUnderstood as error:
            obstacles.add(str(error), tag)
    obstacles.raise_if_any()

    masses, mass_dashpots = _masses(definition, nodes, elements)
    held: list[Row] = [{(node, number): 1.0} for node in ops.getFixedNodes() for number in ops.getFixedDOFs(node)]
    held += [row for tie in recipe.ties for row in _rows_of(tie)]
    frame = Frame(domain, nodes, definition.elements, elements, masses, mass_dashpots, held, ratios)
    negligible = NEGLIGIBLE * frame.weight
    for tag, assembled in elements.items():
        if not _load_springs(assembled, nodes, gravity_forces[tag], negligible):
            obstacles.add("a spring that is added after gravity, or has another force under it than in OpenSees", tag)
    obstacles.raise_if_any()
    return frame


def _check_solver(solver: Solver, obstacles: Obstacles) -> None:
    """Note the choices of `[solver]` that change a run's result, and not only the way to it."""
    if solver.integrator and solver.integrator != _NEWMARK:
        obstacles.add("another integrator than Newmark 0.5 0.25")
    if solver.algorithm and solver.algorithm[0] == "Linear":
        obstacles.add("the algorithm Linear")


def _basic_forces(tag: int, element: Element) -> Sequence[float]:
    """An element's basic forces as they are now; none for a beam that has no use for them."""
    if isinstance(element, Beam) and element.geometry == "Linear":
        return ()
    return list(opensees().eleResponse(tag, "basicForce"))


def _masses(definition: Definition, nodes: Nodes, elements: dict[int, Assembled]) -> tuple[Row, Row]:
    """The masses of the freedoms, and Rayleigh's dashpots on them. An element's mass goes half to each end."""
    masses_and_factors: list[tuple[Row, float]] = []
    for tag, node in nodes.items():
        if any(node.masses):
            masses = {(tag, number): mass for number, mass in enumerate(node.masses, 1)}
            masses_and_factors.append((masses, definition.node_damping[tag]))
    for tag, element in definition.elements.items():
        if half := element.mass_per_length * elements[tag].length / 2:
            translations = [(node, axis + 1) for node in element.nodes for axis in range(len(nodes[node].place))]
            factor = element.rayleigh.mass if element.takes_rayleigh else 0.0
            masses_and_factors.append((dict.fromkeys(translations, half), factor))
    total = combine((1.0, masses) for masses, _ in masses_and_factors)
    return total, combine((factor, masses) for masses, factor in masses_and_factors)


def _rows_of(tie: Tie) -> list[Row]:
    """For each freedom that a tie constrains, the sum that it keeps at zero."""
    rows = []
    for number, factors in zip(tie.freedoms, tie.matrix.tolist(), strict=True):
        followed = {(tie.retained, column): factor for column, factor in enumerate(factors, 1)}
        rows.append(combine([(1.0, {(tie.constrained, number): 1.0}), (-1.0, followed)]))
    return rows


def _load_springs(element: Assembled, nodes: Nodes, expected: Sequence[float], negligible: float) -> bool:
    """Take an element's springs to their deformations under gravity. Returns whether its forces are as expected."""
    if not any(part.springs for part in element.parts):
        return True
    for ((factor, part),), expected_force in zip(element.forces, expected, strict=True):
        if not part.springs:
            continue
        deformation = under_gravity(part.row, nodes)
        force = part.stiffness * deformation
        for spring in part.springs:
            for step in range(1, GRAVITY_STEPS + 1):
                move(spring.material, spring.state, deformation * (step / GRAVITY_STEPS))
            force += np.nan if spring.state[UNMATCHED] else spring.factor * spring.state[FORCE]
        if not abs(factor * force - expected_force) <= FORCE_TOLERANCE * abs(expected_force) + negligible:
            return False
    return True

"""A frame's gauges as rows over its state, to read what the recorders of OpenSees would."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from fragilis.demands.gauges import BaseShear, ElementResponse, FloorAcceleration, Gauge, NodeSway, Sway
from fragilis.engines.compiled.equations import Spring, StateColumns
from fragilis.engines.compiled.frames.definition import Beam, Truss, ZeroLength
from fragilis.engines.compiled.frames.elements import Force, Part
from fragilis.engines.compiled.frames.freedoms import Freedom, Row, combine
from fragilis.engines.compiled.frames.obstacles import NotUnderstood, Obstacles
from fragilis.engines.compiled.frames.standing import Frame
from fragilis.engines.compiled.laws.base import FORCE
from fragilis.engines.opensees.recording import response_at_rest, response_factor, sway_places
from fragilis.inputs.units import GRAVITY
from fragilis.solver.library import opensees

Numbered = dict[int, float]
"""A sum of numbered unknowns, or of columns of the state, each with its factor."""


class Gauges:
    """Makes the rows of gauges. The frame must stand in OpenSees, which tells what a force reads at rest."""

    def __init__(
        self,
        frame: Frame,
        directions: str,
        columns: StateColumns,
        numbered: Callable[[Row], Numbered],
        springs: Sequence[tuple[Spring, Part]],
        member_parts: Sequence[Part],
    ) -> None:
        """`numbered` turns a row into one over the unknowns. The springs and the members' parts are in their order."""
        self._frame = frame
        self._domain = frame.domain
        self._directions = directions
        self._columns = columns
        self._numbered = numbered
        self._nonlinear_forces: dict[Part, Numbered] = defaultdict(dict)
        """For each part, how much the forces of its springs and its member have grown since rest."""
        for column, (spring, part) in enumerate(springs, columns.spring_forces):
            growth = {column: 1.0, columns.one: -spring.factor * spring.state[FORCE]}
            self._nonlinear_forces[part] = combine([(1.0, self._nonlinear_forces[part]), (1.0, growth)])
        for column, part in enumerate(member_parts, columns.member_forces):
            self._nonlinear_forces[part][column] = 1.0

    def rows(self, gauges: Sequence[Gauge]) -> tuple[list[Numbered], tuple[int, ...]]:
        """The rows of `Equations.gauges`, and the gauges that are resultants. It raises `CannotCompile`."""
        obstacles = Obstacles()
        first_rows = []
        second_rows = {}
        for index, gauge in enumerate(gauges):
            try:
                first, *second = self._rows_of(gauge)
            except NotUnderstood as error:
                obstacles.add(str(error), gauge.element if isinstance(gauge, ElementResponse) else None)
                continue
            # The constant stays even where it is zero, so that sampled structures have their entries in one place.
            first_rows.append({self._columns.one: 0.0, **first})
            if second:
                second_rows[index] = second[0]
        obstacles.raise_if_any()
        return [*first_rows, *second_rows.values()], tuple(second_rows)

    def _rows_of(self, gauge: Gauge) -> list[Numbered]:
        """One row, or the two of a resultant."""
        match gauge:
            case Sway() | NodeSway():
                (first, second), numbers, factor = sway_places(gauge, self._domain)
                return [
                    self._motion(combine([(factor, {(second, number): 1.0}), (-factor, {(first, number): 1.0})]))
                    for number in numbers
                ]
            case FloorAcceleration(floor, direction):
                freedom = (self._domain.nodes[floor], self._domain.freedoms[direction])
                relative = self._motion({freedom: self._domain.units.length / GRAVITY}, self._columns.accelerations)
                return [{**relative, self._columns.ground + self._directions.index(direction): 1 / GRAVITY}]
            case BaseShear(direction):
                return [self._base_shear(direction)]
            case ElementResponse():
                growth = self._response(gauge.element, gauge.words)[(gauge.component or 1) - 1]
                at_rest = {self._columns.one: response_at_rest(gauge, self._domain)}
                return [combine([(response_factor(gauge, self._domain), growth), (1.0, at_rest)])]
        raise NotUnderstood(f"the gauge {type(gauge).__name__}")

    def _motion(self, row: Row, first_column: int = 0) -> Numbered:
        """A row of the displacements, or of the velocities or accelerations that begin at this column."""
        return {first_column + number: factor for number, factor in self._numbered(row).items()}

    def _force(self, force: Force) -> Numbered:
        """How much a force has grown since rest."""
        terms = []
        for factor, part in force:
            if factor:
                terms.append((factor * part.stiffness, self._motion(part.row) if part.stiffness else {}))
                terms.append(
                    (factor * part.dashpot, self._motion(part.row, self._columns.velocities) if part.dashpot else {})
                )
                terms.append((factor, self._nonlinear_forces[part]))
        return combine(terms)

    def _force_on(self, freedoms: set[Freedom], parts: Sequence[Part]) -> Numbered:
        """The sum of the forces with which these parts resist in these freedoms."""
        return self._force([(sum(part.row[freedom] for freedom in freedoms & part.row.keys()), part) for part in parts])

    def _base_shear(self, direction: str) -> Numbered:
        number = self._domain.freedoms[direction]
        nodes = [tag for tag, node in self._frame.nodes.items() if len(node.displacements) >= number]
        supports = {(node, number) for node in nodes if not self._numbered({(node, number): 1.0})}
        parts = [part for element in self._frame.elements.values() for part in element.parts]
        opensees().reactions()
        at_rest = {
            self._columns.one: sum(opensees().nodeReaction(node, number) for node in self._domain.supports[number])
        }
        # The supports also carry the inertia of the masses that stand on them.
        held_mass = sum(self._frame.masses.get(support, 0.0) for support in supports)
        inertia = {self._columns.ground + self._directions.index(direction): held_mass / self._domain.units.length}
        factor = -self._domain.units.force
        return combine([(factor, self._force_on(supports, parts)), (factor, at_rest), (factor, inertia)])

    def _response(self, tag: int, words: tuple[Any, ...]) -> list[Numbered]:
        """How much each component of an element's response has grown since rest."""
        definition = self._frame.definitions.get(tag)
        name = str(words[0]).removesuffix("s")
        if definition and len(words) == 1 and name in ("force", "globalForce"):
            nodes = self._frame.nodes
            freedoms = [
                (node, index + 1) for node in definition.nodes for index in range(len(nodes[node].displacements))
            ]
            return [self._force_on({freedom}, self._frame.elements[tag].parts) for freedom in freedoms]
        if definition and self._frame.elements[tag].forces and (rows := self._own_response(tag, name, words[1:])):
            return rows
        raise NotUnderstood(f"a demand on the response '{' '.join(map(str, words))}'")

    def _own_response(self, tag: int, name: str, further_words: tuple[Any, ...]) -> list[Numbered]:
        """`_response` for one in the element's own axes; nothing if it is not known."""
        definition = self._frame.definitions[tag]
        element = self._frame.elements[tag]
        forces = [self._force(force) for force in element.forces]
        deformations = [self._motion(row) for row in element.deformations]
        if name == "material" and further_words:
            *number, quantity = further_words
            index = int(number[0]) - 1 if number else 0
            stress = forces[index]
            strain = deformations[index]
            if isinstance(definition, Truss):
                stress = combine([(1 / definition.area, stress)])
                strain = combine([(1 / element.length, strain)])
            return {"stress": [stress], "strain": [strain], "stressStrain": [stress, strain]}.get(quantity, [])
        if further_words:
            return []
        if name in ("basicForce", "axialForce") or (name == "localForce" and isinstance(definition, ZeroLength)):
            return forces
        if name in ("deformation", "basicDeformation"):
            return deformations
        if name == "localForce" and isinstance(definition, Beam):
            axial, first_moment, second_moment = forces
            shear = combine([(1 / element.length, first_moment), (1 / element.length, second_moment)])
            return [combine([(-1.0, axial)]), shear, first_moment, axial, combine([(-1.0, shear)]), second_moment]
        return []

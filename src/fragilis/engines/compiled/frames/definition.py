"""The elements that a recipe defines, as typed values. Every command and every word is understood, or is an obstacle.

The loads need not be understood: OpenSees applies them, and the compiled engine starts from the state that it finds.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fragilis.engines.compiled.frames.materials import Material, material_of
from fragilis.engines.compiled.frames.obstacles import NotUnderstood, Obstacles
from fragilis.engines.compiled.frames.words import ANY_COUNT, require_count, split_words
from fragilis.scripts.recipe import ANALYSIS, OWN_TAGS, Command
from fragilis.scripts.ties import TIES

_READ_FROM_OPENSEES = {"model", "mass", "fix", "fixX", "fixY", "fixZ", "timeSeries", "pattern", "load", "eleLoad"}
_ONLY_FOR_OTHER_ELEMENTS = {"nDMaterial", "fiber", "patch", "layer", "beamIntegration", "frictionModel"}
_HARMLESS = {*ANALYSIS, *TIES, *_READ_FROM_OPENSEES, *_ONLY_FOR_OTHER_ELEMENTS}
_GEOMETRIES = {"Linear": "Linear", "PDelta": "PDelta", "LinearWithPDelta": "PDelta", "Corotational": "Corotational"}
_END_STIFFNESSES = {0: (4.0, 2.0, 4.0), 1: (0.0, 0.0, 3.0), 2: (3.0, 0.0, 0.0), 3: (0.0, 0.0, 0.0)}
"""For each `-release` of a beam, its `Beam.bending` in units of EI."""


class Rayleigh(NamedTuple):
    """The factors of Rayleigh damping on the mass and on three stiffnesses, in the order of OpenSees."""

    mass: float = 0.0
    current: float = 0.0
    initial: float = 0.0
    committed: float = 0.0


@dataclass
class Element:
    """What all elements have."""

    nodes: tuple[int, int]
    takes_rayleigh: bool
    mass_per_length: float
    rayleigh: Rayleigh = field(default=Rayleigh(), kw_only=True)


@dataclass
class Beam(Element):
    """An elastic member of a plane frame."""

    axial_rigidity: float
    bending: tuple[float, float, float]
    """Times its length: the first end's moment for a rotation there, the one carried over, and the second end's."""
    geometry: str
    offsets: Sequence[float]
    """The rigid offsets of its ends from its nodes: x and y of the first, and then of the second."""


@dataclass
class Truss(Element):
    """A bar. Its material gives the stress for a strain."""

    area: float
    material: Material
    is_corotational: bool


@dataclass
class ZeroLength(Element):
    """Springs between two nodes at one point."""

    materials: list[Material]
    directions: list[int]
    orientation: Sequence[float]
    """Its own x axis, and a vector in its x-y plane."""


class Definition:
    """A model's elements and its nodes' damping, as the commands leave them."""

    def __init__(self, commands: Sequence[Command], obstacles: Obstacles) -> None:
        self.elements: dict[int, Element] = {}
        self.node_damping: dict[int, float] = {}
        """For each node, the factor on its mass."""
        self._materials: dict[int, tuple[Any, ...]] = {}
        self._transformations: dict[int, tuple[Any, ...]] = {}
        self._sections: dict[int, tuple[Any, ...]] = {}
        for command in commands:
            try:
                self._read(command)
            except NotUnderstood as error:
                obstacles.add(str(error), command.words[1] if command.name == "element" else None)

    def _read(self, command: Command) -> None:
        words = command.words
        match command.name:
            case "node":
                split_words(words, {"-mass": ANY_COUNT, "-ndf": [1]}, "a node")
                self.node_damping[words[0]] = 0.0
            case "uniaxialMaterial":
                self._materials[words[1]] = words
            case "geomTransf":
                self._transformations[words[1]] = words
            case "section":
                self._sections[words[1]] = words
            case "element":
                if words[1] < OWN_TAGS:  # the others stand for ties, which are kept exactly here
                    self.elements[words[1]] = self._element(words[0], words[2:])
            case "rayleigh":
                require_count(words, 4, "rayleigh")
                self._damp(list(self.elements), list(self.node_damping), Rayleigh(*words))
            case "region":
                self._damp_region(words)
            case "remove" if words[0] in ("loadPattern", "pattern", "timeSeries"):
                pass
            case name if name not in _HARMLESS:
                raise NotUnderstood(f"the command {name}")

    def _element(self, kind: str, words: Sequence[Any]) -> Element:
        if kind in ("elasticBeamColumn", "elasticBeam", "ModElasticBeam2d", "modElasticBeam2d"):
            return self._beam(kind, words)
        if kind in ("truss", "Truss", "corotTruss", "CorotTruss"):
            return self._truss(kind, words)
        if kind == "zeroLength":
            return self._zero_length(words)
        raise NotUnderstood(f"the element type {kind}")

    def _beam(self, kind: str, words: Sequence[Any]) -> Beam:
        if kind.startswith("elastic"):
            numbers, options = split_words(words, {"-mass": [1], "-release": [1]}, kind)
            if len(numbers) == 10:
                raise NotUnderstood(f"{kind} in three dimensions")
            if len(numbers) == 4:
                numbers[2:3] = self._section_properties(numbers[2])
            require_count(numbers, 6, kind)
            first, second, area, modulus, inertia, transformation = numbers
            (release,) = options.get("-release", [0])
            if release not in _END_STIFFNESSES:
                raise NotUnderstood(f"{kind} with -release {release}")
            near, carried_over, far = _END_STIFFNESSES[release]
        else:
            numbers, options = split_words(words, {}, kind)  # OpenSeesPy passes over its -mass
            require_count(numbers, 9, kind)
            first, second, area, modulus, inertia, near, far, carried_over, transformation = numbers
        rigidity = modulus * inertia
        bending = (near * rigidity, carried_over * rigidity, far * rigidity)
        (mass,) = options.get("-mass", [0.0])
        return Beam((first, second), True, mass, modulus * area, bending, *self._geometry(transformation))

    def _section_properties(self, tag: int) -> list[float]:
        """The area, modulus and second moment of an elastic section."""
        kind, _, *numbers = self._sections[tag]
        if kind != "Elastic" or len(numbers) != 3:
            raise NotUnderstood("a beam whose section is not `Elastic E A I`")
        modulus, area, inertia = numbers
        return [area, modulus, inertia]

    def _geometry(self, tag: int) -> tuple[str, Sequence[float]]:
        """The kind of a transformation, and its offsets."""
        kind, _, *words = self._transformations[tag]
        if kind not in _GEOMETRIES:
            raise NotUnderstood(f"the transformation {kind}")
        allowed = {} if kind == "Corotational" else {"-jntOffset": [4]}
        numbers, options = split_words(words, allowed, f"the transformation {kind}")
        require_count(numbers, 0, f"the transformation {kind}")
        return _GEOMETRIES[kind], options.get("-jntOffset", [0.0] * 4)

    def _truss(self, kind: str, words: Sequence[Any]) -> Truss:
        numbers, options = split_words(words, {"-rho": [1], "-doRayleigh": [1], "-cMass": [1]}, kind)
        require_count(numbers, 4, kind)
        if options.get("-cMass", [0]) != [0]:
            raise NotUnderstood(f"{kind} with the option -cMass")
        first, second, area, tag = numbers
        material = material_of(tag, self._materials)
        is_corotational = kind.lower() == "corottruss"
        if is_corotational and (material.springs or material.dashpot):
            raise NotUnderstood(f"{kind} of another material than a linear spring")
        (mass,) = options.get("-rho", [0.0])
        return Truss((first, second), options.get("-doRayleigh") == [1], mass, area, material, is_corotational)

    def _zero_length(self, words: Sequence[Any]) -> ZeroLength:
        allowed = {"-mat": ANY_COUNT, "-dir": ANY_COUNT, "-doRayleigh": [0, 1], "-orient": [3, 6]}
        nodes, options = split_words(words, allowed, "zeroLength")
        require_count(nodes, 2, "zeroLength")
        materials = [material_of(tag, self._materials) for tag in options.get("-mat", [])]
        directions = options.get("-dir", [])
        require_count(directions, len(materials), "zeroLength -dir")
        flag = options.get("-doRayleigh", [0])
        if flag not in ([], [0], [1]):
            raise NotUnderstood(f"zeroLength with -doRayleigh {flag[0]}")
        orientation = options.get("-orient", [1.0, 0.0, 0.0, 0.0, 1.0, 0.0])
        return ZeroLength((nodes[0], nodes[1]), flag != [0], 0.0, materials, directions, orientation)

    def _damp(self, elements: Sequence[int], nodes: Sequence[int], rayleigh: Rayleigh) -> None:
        for tag in elements:
            self.elements[tag].rayleigh = rayleigh
        self.node_damping.update(dict.fromkeys(nodes, rayleigh.mass))

    def _damp_region(self, words: Sequence[Any]) -> None:
        """Damp a region. One of elements has their nodes too, and one of nodes has the elements between them."""
        lists = dict.fromkeys(("-ele", "-eleOnly", "-node", "-nodeOnly"), ANY_COUNT)
        ranges = {f"{flag}Range": [2] for flag in lists}
        _, options = split_words(words, {**lists, **ranges, "-rayleigh": [4]}, "region")
        factors = options.pop("-rayleigh", None)
        if factors is None:
            return
        if len(options) != 1:
            raise NotUnderstood("a region that is not given by one list or range")
        ((flag, numbers),) = options.items()
        chosen = range(min(numbers), max(numbers) + 1) if flag in ranges else set(numbers)
        elements = []
        nodes = []
        if flag.startswith("-ele"):
            elements = [tag for tag in self.elements if tag in chosen]
            if "Only" not in flag:
                nodes = [node for tag in elements for node in self.elements[tag].nodes]
        else:
            nodes = [node for node in self.node_damping if node in chosen]
            if "Only" not in flag:
                elements = [tag for tag, item in self.elements.items() if all(node in chosen for node in item.nodes)]
        self._damp(elements, nodes, Rayleigh(*factors))

"""What a script builds, and the keys of a model file that this suggests."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fragilis.inputs.errors import InputError, collect_warnings
from fragilis.scripts.capture import discover
from fragilis.scripts.own_damping import sets_damping
from fragilis.scripts.recipe import Recipe, replay, replay_unanalysed
from fragilis.solver import probes
from fragilis.solver.library import opensees
from fragilis.structures.models import MAX_STOREYS
from fragilis.structures.user import UserModel
from fragilis.workbench.checks.units import UnitClues, moduli_of

FLOOR_SHARE = 0.15
"""A level with less of the heaviest level's mass than this is no floor."""
LOW_STOREY = 0.3
"""A first storey lower than this share of the next is taken for isolators or foundation springs."""
HEAVY_NODE_SHARE = 0.2
"""A node with less of the mass of its level's heaviest node than this cannot stand for the floor."""

Places = dict[int, np.ndarray]
"""Each node's coordinates along x, across and up, whichever axis the script has as its vertical."""


class Proposal(NamedTuple):
    """A value for a key of the model file."""

    value: Any
    reason: str


@dataclass(frozen=True)
class Survey:
    """The structure that a script builds, in the script's units."""

    places: Places
    members: list[list[int]]
    """The nodes of each element."""
    supports: list[int]
    base: int
    proposals: dict[str, Proposal]
    """By key, in the order of the model file. That for `units` is empty if nothing shows them."""
    unit_clues: UnitClues
    is_damped: bool
    variables: dict[str, float]


class _Storeys(NamedTuple):
    """The storeys that the masses suggest."""

    proposals: dict[str, Proposal]
    base: int
    tallest: float
    """0 if the nodes show no heights."""


def survey(model: UserModel) -> Survey:
    """Run the script and look at what it built. Call it inside a worker."""
    ops = opensees()
    with collect_warnings():
        _, recipe = discover(model)
    replay_unanalysed(recipe.commands)
    coordinates = {node: ops.nodeCoord(node) for node in ops.getNodeTags()}
    masses = {node: float(forces[0]) for node, forces in probes.inertia_forces(probes.rigid(1)).items()}
    supports = probes.supports_along(1)
    dimensions = len(next(iter(coordinates.values())))
    free_masses = {node: mass for node, mass in masses.items() if mass > 0 and node not in supports}
    if not supports or not free_masses:
        raise InputError(f"it builds a model with no {'mass' if supports else 'support'} along x; add some")
    members = [ops.eleNodes(tag) for tag in ops.getEleTags()]

    plural = "s" if dimensions > 1 else ""
    proposals = {"dimensions": Proposal(max(dimensions, 2), f"its nodes have {dimensions} coordinate{plural}")}
    vertical_axis = dimensions - 1
    if dimensions == 3:
        vertical_axis, reason = _vertical_axis_in_space(recipe, coordinates, supports, free_masses)
        proposals["up"] = Proposal("xyz"[vertical_axis], reason)
    places = _upright(coordinates, vertical_axis)
    storeys = _propose_storeys(places, supports, free_masses)

    weight = _weight(recipe, vertical_axis)
    clues = UnitClues(abs(weight) / sum(masses.values()), storeys.tallest, moduli_of(recipe.commands))
    return Survey(
        places=places,
        members=members,
        supports=supports,
        base=storeys.base,
        proposals={"units": _propose_units(clues)} | proposals | storeys.proposals,
        unit_clues=clues,
        is_damped=sets_damping(recipe),
        variables=dict(recipe.variables),
    )


def _vertical_axis_in_space(
    recipe: Recipe, coordinates: Mapping[int, list[float]], supports: list[int], masses: Mapping[int, float]
) -> tuple[int, str]:
    """The index of the vertical axis, which is y or z, and the reason."""
    loads_along_y_and_z = [load.words[2:4] for load in recipe.named("load")]  # load node x y z ...
    totals = np.abs(loads_along_y_and_z or [(0, 0)]).sum(axis=0)
    if totals.max() > 10 * totals.min():
        return 1 + int(totals.argmax()), "the loads point along it"
    centre_of_mass = np.average([coordinates[node] for node in masses], axis=0, weights=list(masses.values()))
    rise = centre_of_mass - np.mean([coordinates[node] for node in supports], axis=0)
    axis = 2 if rise[2] >= rise[1] else 1
    return axis, "the mass stands above the supports along it"


def _upright(coordinates: Mapping[int, list[float]], vertical_axis: int) -> Places:
    """The nodes' places, with three coordinates each and the vertical last."""
    order = {0: [1, 2, 0], 1: [0, 2, 1], 2: [0, 1, 2]}[vertical_axis]
    return {node: np.array([*values, 0.0, 0.0])[order] for node, values in coordinates.items()}


def _weight(recipe: Recipe, vertical_axis: int) -> float:
    """The sum of the vertical loads, with either sign. It builds the model afresh if that has a gravity analysis."""
    freedom = 1 + vertical_axis
    is_on_a_line = vertical_axis == 0
    if recipe.named("analyze"):  # then the reactions show the loads on elements too
        replay(recipe.commands)
        reaction = probes.sum_along(probes.reactions(), freedom)
        if reaction and not is_on_a_line:
            return reaction
    if is_on_a_line:
        return 0.0
    return sum(load.words[freedom] for load in recipe.named("load") if len(load.words) > freedom)


def _propose_units(clues: UnitClues) -> Proposal:
    """The likely units. The reason also names any others that fit as well."""
    systems = clues.likely_systems()
    if not systems:
        return Proposal("", "nothing in the model shows its units")
    likely, *others = systems
    reasons = clues.reasons_for(likely)
    if clues.material_in(likely) is None:
        reasons.append("nothing shows the unit of force")
    reasons += [f"but it may as well be {other.name}, as {clues.reasons_for(other)[-1]}" for other in others]
    return Proposal(likely.name, "; ".join(reasons))


def _propose_storeys(places: Places, supports: list[int], masses: dict[int, float]) -> _Storeys:
    """The floors and the base, from the masses that are free to move; and heights, if the nodes do not show them."""
    base = min(supports, key=lambda node: (places[node][2], node))
    ground = places[base][2]
    height = max(places[node][2] for node in masses) - ground
    if height <= 0:
        floors = sorted(masses)[:MAX_STOREYS]
        proposals = {
            "floors": Proposal(floors, "the nodes with mass, in the order of their tags, as all lie at one level"),
            "heights": Proposal([1.0] * len(floors), "assumed, as the nodes do not show them; put in the true ones"),
        }
        return _Storeys(proposals, base, tallest=0.0)

    levels = _levels(places, masses, thickness=height / MAX_STOREYS)
    level_masses = np.array([sum(masses[node] for node in level) for level in levels])
    is_floor = level_masses >= FLOOR_SHARE * level_masses.max()
    floor_levels = [levels[index] for index in np.flatnonzero(is_floor)]
    floors = _central_nodes(floor_levels, places, masses, height)[-MAX_STOREYS:]
    rises = np.diff([ground, *(places[node][2] for node in floors)])
    base_reason = "the lowest support"
    if len(floors) > 1 and rises[0] < LOW_STOREY * rises[1]:
        base = floors.pop(0)
        rises = rises[1:]
        base_reason = "a mass just above the supports, as on isolators or a foundation; drifts are measured from it"
    share = level_masses[is_floor].sum() / level_masses.sum()
    proposals = {
        "floors": Proposal(floors, f"a central node of each level with mass; these levels hold {share:.0%} of it"),
        "base": Proposal(base, base_reason),
    }
    if rises[0] <= 0:
        reason = "assumed, as the mass lies at the level of the supports; put in the true one"
        proposals["heights"] = Proposal([1.0], reason)
    return _Storeys(proposals, base, float(rises.max()))


def _levels(places: Places, masses: Mapping[int, float], thickness: float) -> list[list[int]]:
    """The nodes with mass in levels, from the lowest. A level reaches `thickness` above its lowest node."""
    levels: list[list[int]] = []
    bottom = -np.inf
    for node in sorted(masses, key=lambda node: (places[node][2], node)):
        if places[node][2] - bottom > thickness:
            bottom = places[node][2]
            levels.append([])
        levels[-1].append(node)
    return levels


def _central_nodes(levels: list[list[int]], places: Places, masses: Mapping[int, float], height: float) -> list[int]:
    """A heavy node of each level: by preference one that others are tied to, and then the most central in plan."""
    centre = np.average([places[node][:2] for node in masses], axis=0, weights=list(masses.values()))
    masters = set(opensees().getRetainedNodes() or [])

    def preference(node: int) -> tuple[bool, float, int]:
        distance = float(np.hypot(*(places[node][:2] - centre)) / height)
        return node not in masters, round(distance, 6), node  # rounded, so that the tag decides between equals

    nodes = []
    for level in levels:
        heaviest = max(masses[node] for node in level)
        heavy = [node for node in level if masses[node] >= HEAVY_NODE_SHARE * heaviest]
        nodes.append(min(heavy, key=preference))
    return nodes

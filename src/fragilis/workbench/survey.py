"""What a script builds, and the keys of a model file that this suggests."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fragilis.inputs.errors import InputError, collect_warnings
from fragilis.scripts.capture import discover
from fragilis.scripts.own_damping import damps
from fragilis.scripts.recipe import ANALYSIS, Recipe, replay
from fragilis.solver import probes
from fragilis.solver.library import opensees
from fragilis.structures.models import MAX_STOREYS
from fragilis.structures.user import UserModel
from fragilis.workbench.checks.units import Evidence, moduli_of

FLOOR_SHARE = 0.15
"""A level with less of the heaviest level's mass than this is no floor."""
LOW_STOREY = 0.3
"""A first storey lower than this share of the next is taken for isolators or foundation springs."""


@dataclass
class Survey:
    """In the script's units. `places` are along x, across and up."""

    places: dict[int, np.ndarray]
    members: list[list[int]]
    supports: list[int]
    base: int = 0
    keys: dict[str, tuple[Any, str]] = field(default_factory=dict)
    """Each proposed value, with its reason."""
    is_damped: bool = False
    variables: dict[str, float] = field(default_factory=dict)


def survey(model: UserModel) -> Survey:
    """Run the script and look at what it built. Call it inside a worker."""
    ops = opensees()
    with collect_warnings():
        model, recipe = discover(model)
    replay(command for command in recipe.commands if command.name not in ANALYSIS)
    coordinates = {node: ops.nodeCoord(node) for node in ops.getNodeTags()}
    masses = {node: float(values[0]) for node, values in probes.inertia_forces(probes.rigid(1)).items()}
    supports, dimensions = probes.supports_along(1), len(next(iter(coordinates.values())))
    free = {node: mass for node, mass in masses.items() if mass > 0 and node not in supports}
    if not supports or not free:
        raise InputError(f"it builds a model with no {'mass' if supports else 'support'} along x; add some")
    up, why = _vertical_axis(recipe, coordinates, supports, free)
    order = {0: (0, 1, 2) if dimensions == 3 else (1, 2, 0), 1: (0, 2, 1), 2: (0, 1, 2)}[up]
    places = {node: np.array([*values, 0.0, 0.0])[list(order)] for node, values in coordinates.items()}
    found = Survey(places, [ops.eleNodes(tag) for tag in ops.getEleTags()], supports, variables=dict(recipe.variables))
    found.is_damped = bool(recipe.modal_ratios) or any(map(damps, recipe.commands))
    found.keys["dimensions"] = max(dimensions, 2), f"its nodes have {dimensions} coordinate{'s' * (dimensions > 1)}"
    if dimensions == 3:
        found.keys["up"] = "xyz"[up], why
    tallest = _propose_floors(found, free)
    weight = sum(command.words[1 + up] for command in recipe.named("load") if len(command.words) > 1 + up > 1)
    if recipe.named("analyze"):  # then element loads count too
        replay(recipe.commands)
        ops.reactions()
        weight = sum(ops.nodeReaction(node, 1 + up) for node in coordinates) * bool(up) or weight
    evidence = Evidence(abs(weight) / sum(masses.values()), tallest, moduli_of(recipe.commands))
    likely = evidence.likely()
    reasons = "; ".join(evidence.reasons(likely)) if likely else "nothing in the model shows its units"
    if likely and not evidence.material(likely):
        reasons += "; nothing shows the unit of force"
    found.keys = {"units": (likely.name if likely else "", reasons)} | found.keys
    return found


def _vertical_axis(
    recipe: Recipe, coordinates: dict[int, list[float]], supports: list[int], masses: dict[int, float]
) -> tuple[int, str]:
    if (dimensions := len(coordinates[supports[0]])) < 3:
        return dimensions - 1, ""
    loads = np.abs([command.words[2:4] for command in recipe.named("load")] or [(0, 0)]).sum(axis=0)
    if loads.max() > 10 * loads.min():
        return 1 + int(loads.argmax()), "the loads point along it"
    centre = np.average([coordinates[node] for node in masses], axis=0, weights=list(masses.values()))
    rise = centre - np.mean([coordinates[node] for node in supports], axis=0)
    return 1 + int(rise[2] >= rise[1]), "the mass stands above the supports along it"


def _propose_floors(found: Survey, masses: dict[int, float]) -> float:
    """Add the floors and the base to the survey. Returns the tallest storey's height, or 0 if there are no heights."""
    places = found.places
    found.base = min(found.supports, key=lambda node: (places[node][2], node))
    ground, top = places[found.base][2], max(places[node][2] for node in masses)
    if top <= ground:
        floors = sorted(masses)[:MAX_STOREYS]
        found.keys["floors"] = floors, "the nodes with mass, in the order of their tags, as all lie at one level"
        found.keys["heights"] = [1.0] * len(floors), "assumed, as the nodes do not show them; put in the true ones"
        return 0.0
    levels: list[list[int]] = []
    for node in sorted(masses, key=lambda node: (places[node][2], node)):
        if not levels or places[node][2] - places[levels[-1][0]][2] > (top - ground) / MAX_STOREYS:
            levels.append([])
        levels[-1].append(node)
    weights = np.array([sum(masses[node] for node in level) for level in levels])
    centre = np.average([places[node][:2] for node in masses], axis=0, weights=list(masses.values()))
    masters = set(opensees().getRetainedNodes() or [])

    def central(level: list[int]) -> int:
        heavy = [node for node in level if masses[node] >= 0.2 * max(masses[other] for other in level)]
        return min(
            heavy,
            key=lambda node: (
                node not in masters,
                round(float(np.hypot(*(places[node][:2] - centre)) / (top - ground)), 6),
                node,
            ),
        )

    kept = weights >= FLOOR_SHARE * weights.max()
    floors = [central(level) for level, keep in zip(levels, kept, strict=True) if keep][-MAX_STOREYS:]
    rises, why = np.diff([ground, *(places[node][2] for node in floors)]), "the lowest support"
    if len(floors) > 1 and rises[0] < LOW_STOREY * rises[1]:
        found.base, rises = floors.pop(0), rises[1:]
        why = "a mass just above the supports, as on isolators or a foundation; drifts are measured from it"
    share = weights[kept].sum() / weights.sum()
    found.keys["floors"] = floors, f"a central node of each level with mass; these levels hold {share:.0%} of it"
    found.keys["base"] = found.base, why
    if rises[0] <= 0:
        found.keys["heights"] = [1.0], "assumed, as the mass lies at the level of the supports; put in the true one"
    return float(rises.max())

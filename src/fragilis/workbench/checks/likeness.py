"""The check `replay`: the model that Fragilis builds must be the script's own, but for the corrections that it names.

The other checks compare the replay with mechanics, and would pass a sound replay of the wrong structure.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fragilis.engines.opensees.domain import Domain
from fragilis.engines.opensees.user import build_from_recipe, hold_gravity
from fragilis.inputs.errors import InputError
from fragilis.scripts import live
from fragilis.scripts.corrected import CorrectedRecipe
from fragilis.scripts.patterns import NEGLIGIBLE, Space
from fragilis.scripts.recipe import Command, Recipe, replay
from fragilis.solver import probes
from fragilis.solver.library import opensees
from fragilis.solver.probes import Field
from fragilis.structures.corrections import Change
from fragilis.structures.user import Solver, UserModel
from fragilis.workbench.checks import forces
from fragilis.workbench.checks.verdicts import FAILED, PASSED, SKIPPED, Check

TOLERANCE = 0.005
"""For displacements and periods, as a share of the largest."""
TIE_TOLERANCE = 0.02
"""The same for the sway with mended ties, which is compared with that under ties that give a little."""
_PENALTY_HANDLER = "Auto"
"""It keeps any ties by penalties that suit the model. That spoils the modes, but not a static analysis."""
_EXPECTED = "the script's own model"
_CURE = (
    "Let the script analyse gravity by itself and hold it by loadConst before any push; use no `restore`, and try "
    "`setStrain` only on a material that no element takes"
)


def check_replay(recipe: Recipe, up: str) -> Check:
    """Compare the model that stands in OpenSees, just replayed, with what was read from the script's own.

    `up` is the model file's vertical axis. It spoils the domain.
    """
    script = recipe.live
    if script.structure is None:
        return Check("replay", _EXPECTED, "not compared", SKIPPED)
    vertical = Space.of({tag: node.coordinates for tag, node in script.structure.nodes.items()}, up).vertical
    compared = ["masses", "ties", "loads"]
    differences = list(_structure_differences(script.structure, live.read_structure(), recipe, vertical))
    differences += _factor_differences(script.load_factors, recipe)
    if script.state and script.state.step_count == live.state_steps(recipe.commands):
        compared.append("state")
        differences += _state_differences(script.state.displacements, recipe)
    if script.eigenvalues:
        compared.append("periods")
        differences += _period_differences(script.eigenvalues, live.read_eigenvalues())
    if differences:
        return Check("replay", _EXPECTED, "another", FAILED, f"{differences[0]}. {_CURE}")
    return Check("replay", _EXPECTED, f"same {', '.join(compared)}")


def _structure_differences(
    script: live.Structure, replayed: live.Structure, recipe: Recipe, vertical: int
) -> Iterator[str]:
    for tag in _differing(script.nodes, replayed.nodes):
        yield _difference(_where(recipe, "node", tag), script.nodes.get(tag), replayed.nodes.get(tag))
    for tag in _differing(script.elements, replayed.elements):
        yield _difference(_where(recipe, "element", tag), script.elements.get(tag), replayed.elements.get(tag))
    for tag in _differing(script.ties, replayed.ties):
        yield _difference(f"the ties of {_where(recipe, 'node', tag)}", script.ties.get(tag), replayed.ties.get(tag))

    of_trials = _patterns_named(recipe, Change.PATTERN_LEFT_OUT, Change.PATTERN_KEPT)
    of_pushdowns = _patterns_named(recipe, Change.PUSHDOWN_LEFT_OUT)
    no_loads = live.Loads([], [], [], [])
    for tag in sorted(set(_differing(script.loads, replayed.loads)) - of_pushdowns):
        script_loads = script.loads.get(tag, no_loads)
        replayed_loads = replayed.loads.get(tag, no_loads)
        if tag not in of_trials or not _has_same_weight(script_loads, replayed_loads, script.nodes, vertical):
            yield f"the replay has other loads than the script in {_where(recipe, 'pattern', tag)}"


def _patterns_named(recipe: Recipe, *changes: Change) -> set[int]:
    """The tags of the load patterns that these kinds of correction name."""
    return {int(correction.details[0]) for correction in recipe.corrections if correction.change in changes}


def _differing(first: Mapping[int, object], second: Mapping[int, object]) -> list[int]:
    """The tags that only one has, or under which they have unequal things."""
    return [tag for tag in sorted(first.keys() | second.keys()) if first.get(tag) != second.get(tag)]


def _difference(what: str, in_script: object, in_replay: object) -> str:
    return f"{what} is {in_script or 'absent'} in the script's own model, but {in_replay or 'absent'} in the replay"


def _where(recipe: Recipe, name: str, tag: int) -> str:
    """A node, element or pattern, with the file and line that define it if those are known."""
    tag_index = 0 if name == "node" else 1  # the others have their type first
    for command in recipe.named(name):
        if command.words[tag_index] == tag and (place := recipe.live.places.get(str(command))):
            return f"{name} {tag} ({place})"
    return f"{name} {tag}"


def _has_same_weight(script: live.Loads, replayed: live.Loads, nodes: Mapping[int, live.Node], vertical: int) -> bool:
    """Whether the pattern of a trial has lost no more than its push: its vertical and element loads are all there."""
    if (script.elements, script.element_values) != (replayed.elements, replayed.element_values):
        return False
    if not vertical:
        return True
    script_forces = _force_totals(script, nodes)
    lost = (script_forces - _force_totals(replayed, nodes))[vertical - 1]
    return bool(abs(lost) <= NEGLIGIBLE * script_forces.sum())


def _force_totals(loads: live.Loads, nodes: Mapping[int, live.Node]) -> np.ndarray:
    """Along each of the three axes, the sum of the sizes of a pattern's nodal forces."""
    totals = np.zeros(3)
    start = 0
    for tag in loads.nodes:
        node = nodes[tag]
        force = loads.node_values[start : start + min(len(node.coordinates), len(node.masses))]
        totals[: len(force)] += np.abs(force)
        start += len(node.masses)
    return totals


def _factor_differences(script: Mapping[int, float], recipe: Recipe) -> Iterator[str]:
    ops = opensees()
    for tag in sorted(script.keys() & set(ops.getPatterns() or [])):
        factor = ops.getLoadFactor(tag)
        if abs(factor - script[tag]) > TOLERANCE * abs(script[tag]):
            pattern = _where(recipe, "pattern", tag)
            yield _difference(f"the load factor of {pattern}", f"{script[tag]:.4g}", f"{factor:.4g}")


def _state_differences(script: Field, recipe: Recipe) -> list[str]:
    node, share = _largest_gap(script, probes.node_field(opensees().nodeDisp))
    if share <= TOLERANCE:
        return []
    return [
        f"under gravity the replay puts {_where(recipe, 'node', node)} elsewhere than the script's own model does, "
        f"by {share:.0%} of the largest displacement"
    ]


def _largest_gap(reference: Field, other: Field) -> tuple[int, float]:
    """The node at which two fields of displacements differ most, and that gap over the largest displacement."""
    size = probes.extent() or 1.0
    gaps = {}
    largest = 1e-7 * size  # below this, displacements are rounding
    for node in reference.keys() & other.keys():
        lever_arms = probes.lever_arms(node, size)
        gaps[node] = float(np.abs((reference[node] - other[node]) * lever_arms).max())
        largest = max(largest, *np.abs(reference[node] * lever_arms), *np.abs(other[node] * lever_arms))
    worst = max(gaps, key=lambda node: gaps[node])
    return worst, gaps[worst] / largest


def _period_differences(script: list[float], replayed: list[float]) -> list[str]:
    script_periods = 2 * np.pi / np.sqrt(script)
    replayed_periods = 2 * np.pi / np.sqrt(replayed)
    # The sparse solver can miss one of two equal periods, so they are not compared in order.
    for period in script_periods[script_periods >= min(replayed_periods, default=0)].tolist():
        if not np.isclose(replayed_periods, period, rtol=TOLERANCE).any():
            return [f"the script's own model has a period of {period:.4g} s, which the replay lacks"]
    if replayed_periods[0] > (1 + TOLERANCE) * script_periods[0]:
        return [f"the replay has a period of {replayed_periods[0]:.4g} s, which the script's own model lacks"]
    return []


def check_mended_ties(model: UserModel, recipe: CorrectedRecipe) -> Check:
    """The mended ties must hold what the script's hold, and no more: a small push must give the same sway with both."""
    expected = "the sway with the script's ties"
    for direction in model.directions:
        domain = build_from_recipe(model, recipe, damped=False)
        freedom = domain.freedoms[direction]
        if not probes.can_sway(freedom):
            continue
        mended = forces.small_push(domain, freedom)
        stated = _sway_with_stated_ties(domain, recipe, freedom)
        if mended is None or stated is None:
            return Check("replay", expected, "not compared", SKIPPED)
        node, share = _largest_gap(stated, mended.displacements)
        if share > TIE_TOLERANCE:
            note = (
                f"with its ties mended, {_where(recipe.original, 'node', node)} moves otherwise under a push along "
                f"{direction}; tie each node straight to its final master, only once, and not in a fixed freedom"
            )
            return Check("replay", expected, f"{share:.0%} off", FAILED, note)
    return Check("replay", expected, "same sway")


def _sway_with_stated_ties(domain: Domain, recipe: CorrectedRecipe, freedom: int) -> Field | None:
    """The displacements under a small push, with the ties as the script states them. None if they do not hold so."""
    by_penalties = Command("constraints", (_PENALTY_HANDLER,))
    commands = [by_penalties if command.name == "constraints" else command for command in recipe.original.commands]
    with suppress(InputError, opensees().OpenSeesError):
        replay([by_penalties, *commands])
        hold_gravity(_PENALTY_HANDLER, domain.system, domain.test)
        push = forces.small_push(replace(domain, constraints=_PENALTY_HANDLER, solver=Solver()), freedom)
        if push and forces.check_ties(recipe.ties, push.displacements, len(domain.freedoms)).verdict == PASSED:
            return push.displacements
    return None

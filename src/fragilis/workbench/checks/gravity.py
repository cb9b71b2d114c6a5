"""The check `gravity`: the loads that the script asks for must act, and the model must be in balance under them."""

import math
from collections.abc import Mapping, Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from fragilis.engines.opensees.domain import Domain
from fragilis.engines.opensees.user import settle
from fragilis.inputs.errors import warn
from fragilis.inputs.units import GRAVITY
from fragilis.scripts.members import members_with
from fragilis.scripts.recipe import Command, Recipe
from fragilis.solver import probes
from fragilis.solver.library import opensees
from fragilis.workbench.checks.forces import TOLERANCE, named_elements
from fragilis.workbench.checks.member_loads import dropped_loads
from fragilis.workbench.checks.printed import Printed
from fragilis.workbench.checks.verdicts import DOUBTFUL, FAILED, Check

MOST_UNBALANCE = 1e-3
"""As a share of the weight of the mass. More would be released as a jolt at the first step of the shaking."""
_NO_WEIGHT = 1e-6
"""As a share of the weight of the mass."""
_LOAD_CURE = "put that load on the nodes, or use an element that takes it, such as elasticBeamColumn"


class _Trouble(NamedTuple):
    expected: str
    """What should hold, and does not."""
    note: str


def weight_of(domain: Domain) -> float:
    """The sum of the vertical loads, in the model's units. Forces between nodes cancel in it."""
    if "z" not in domain.freedoms:
        return 0.0
    return probes.sum_along(probes.reactions(), domain.freedoms["z"])


def check_gravity(domain: Domain, recipe: Recipe, printed: Sequence[Printed]) -> Check:
    """The supports must carry the loads. `printed` are OpenSees' warnings from building the model and loading it."""
    ops = opensees()
    units = domain.units
    reactions = probes.reactions()
    weight = weight_of(domain)
    carried = 0.0
    if vertical := domain.freedoms.get("z"):
        carried = probes.sum_along(reactions, vertical, domain.supports[vertical])
    weight_of_mass = _weight_of_mass(domain)
    patterns = ops.getPatterns() or []
    load_factors = _load_factors(recipe)
    unbalance = max(
        abs(probes.sum_along(reactions, freedom) - probes.sum_along(reactions, freedom, supports))
        for freedom, supports in domain.supports.items()
    )
    horizontals = [domain.freedoms[direction] for direction in "xy" if direction in domain.freedoms]
    lateral = max(abs(probes.sum_along(reactions, freedom)) for freedom in horizontals)
    if lateral > max(0.01 * abs(weight), _NO_WEIGHT * weight_of_mass):
        warn(
            f"a horizontal load of {lateral * units.force:.3g} N acts throughout the shaking, as gravity does; "
            "if it is left from a pushover, take it out of the script"
        )

    expected = f"loads {weight * units.force / 1000:.5g} kN" if patterns else "loads 0 kN"
    found = f"reactions {carried * units.force / 1000:.5g} kN" if patterns else "reactions 0 kN"
    if dropped := _dropped_load(domain, recipe, printed):
        return Check("gravity", "every load of the script", found, FAILED, dropped)
    if (pattern := _cut_short(recipe, load_factors)) is not None:
        note = (
            f"load pattern {pattern} follows a time series, but the script does not analyse it before its shaking; "
            "give it a Linear series, or analyse it and call loadConst before the ground motion is defined"
        )
        return Check("gravity", "the whole loads", found, FAILED, note)
    if recipe.unfinished:
        note = "the script's own gravity analysis does not converge; mend it, for example by smaller steps"
        return Check("gravity", "a converged analysis", found, FAILED, note)
    if trouble := _gravity_trouble(weight, weight_of_mass, unbalance, load_factors):
        return Check("gravity", trouble.expected, found, FAILED, trouble.note)
    if abs(weight) < _NO_WEIGHT * weight_of_mass and members_with("PDelta", recipe.commands):
        note = (
            "the model asks for P-delta but carries no weight, so there is none; "
            "add its gravity loads, or use the Linear transformation"
        )
        return Check("gravity", "a weight for P-delta", found, DOUBTFUL, note)
    return Check("gravity", expected, found)


def _weight_of_mass(domain: Domain) -> float:
    return probes.total_mass(1) * GRAVITY / domain.units.length


def _dropped_load(domain: Domain, recipe: Recipe, printed: Sequence[Printed]) -> str:
    """Which load OpenSees leaves out, and the cure; empty if it applies them all."""
    if dropped := dropped_loads():
        total = sum(dropped.values()) * domain.units.force / 1000
        first = next(iter(dropped))
        commands = [recipe.quoted(load) for load in recipe.named("eleLoad") if _acts_on(load, first)]
        return (
            f"OpenSees drops the {total:.4g} kN on element {named_elements(list(dropped))}, "
            f"given by {' and '.join(commands[:2])}; {_LOAD_CURE}"
        )
    if texts := [warning.text for warning in printed if warning.is_dropped_load]:
        cure = f"give a nodal load a value for each freedom of its node, or {_LOAD_CURE}"
        return f'OpenSees drops a load, and prints "{texts[0]}"; {cure}'
    return ""


def _cut_short(recipe: Recipe, load_factors: Mapping[int, float]) -> int | None:
    """A pattern that Fragilis has applied for one unit of time, though its series has not reached its peak by then."""
    unanalysed = takewhile(lambda command: command.name != "analyze", reversed(recipe.commands))
    for tag in [words[1] for name, words in unanalysed if name == "pattern" and words[1] in load_factors]:
        values = _series_of(tag, recipe).after("-values")
        if values and not math.isclose(abs(load_factors[tag]), max(map(abs, values)), rel_tol=TOLERANCE):
            return int(tag)
    return None


def _load_factors(recipe: Recipe) -> dict[int, float]:
    """How far each pattern of loads has been applied: its factor, without any that the script gives it on purpose.

    An acceleration of the ground is left out, as OpenSees gives its factor of the present time even if another is held.
    """
    ops = opensees()
    standing = ops.getPatterns() or []
    factors = {}
    for pattern in recipe.named("pattern"):
        pattern_type, tag, *_ = pattern.words
        if pattern_type == "Plain" and tag in standing:
            stated = (*pattern.after("-fact"), *pattern.after("-factor"), *_series_of(tag, recipe).after("-factor"))
            factors[tag] = ops.getLoadFactor(tag) / (math.prod(stated) or 1.0)
    return factors


def _series_of(tag: int, recipe: Recipe) -> Command:
    """The time series of the last plain pattern with this tag."""
    series = {command.words[1]: command for command in recipe.named("timeSeries")}
    series_tags = {words[1]: words[2] for _, words in recipe.named("pattern") if words[0] == "Plain"}
    return series[series_tags[tag]]


def _acts_on(element_load: Command, element: int) -> bool:
    if tag_range := element_load.after("-range"):
        return bool(tag_range[0] <= element <= tag_range[-1])
    return element in element_load.after("-ele")


def _gravity_trouble(
    weight: float, weight_of_mass: float, unbalance: float, load_factors: Mapping[int, float]
) -> _Trouble | None:
    """What is wrong with a gravity analysis that converged, if anything is."""
    if frozen := [pattern for pattern, factor in load_factors.items() if factor == 0]:
        note = f"load pattern {frozen[0]} stands at zero; give it a Linear series and analyse it, or remove it"
        return _Trouble("every pattern applied", note)
    if unbalance > TOLERANCE * max(abs(weight), 1e-3 * weight_of_mass):
        note = (
            "the model is not in balance under its loads, and a static step does not bring it there. End the script's "
            "gravity analysis, after its last change to the model or the loads, with a step that converges"
        )
        return _Trouble("balance along each axis", note)
    distinct_factors = set(load_factors.values())
    factor = distinct_factors.pop() if len(distinct_factors) == 1 else 1.0
    defined_loads_match_mass = abs(weight / factor / weight_of_mass - 1) < 0.2
    applied_loads_miss_mass = abs(weight / weight_of_mass - 1) > 0.2
    if defined_loads_match_mass and applied_loads_miss_mass and abs(factor - 1) > 0.25:
        note = (
            f"the gravity analysis ends at {factor:.3g} times its loads, while the loads themselves match the mass; "
            "make its steps add up to 1"
        )
        return _Trouble("the whole loads", note)
    if weight < -0.01 * weight_of_mass:
        return _Trouble("downward loads", "the loads point upward; give gravity loads a minus sign")
    return None


def is_out_of_balance(domain: Domain) -> bool:
    """Whether a static step releases forces, as that of a tendon which was never analysed. It spoils the domain."""
    before = probes.reactions()
    if not settle(domain.test):
        return False
    after = probes.reactions()
    size = probes.extent() or 1.0
    released = sum(np.abs((after[node] - before[node]) / probes.lever_arms(node, size)).sum() for node in before)
    return bool(released > MOST_UNBALANCE * _weight_of_mass(domain))

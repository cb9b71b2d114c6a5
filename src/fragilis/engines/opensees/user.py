"""A user's own model as an OpenSees domain. Its script runs once in a worker; each analysis replays the commands."""

from collections import OrderedDict
from dataclasses import dataclass, replace

import numpy as np

from fragilis.engines.modes import Modes
from fragilis.engines.opensees.domain import Domain, new_analysis, rayleigh_words, support_nodes
from fragilis.engines.opensees.eigen import find_eigenvalues, freedom_count, modes_of
from fragilis.inputs.errors import InputError, collect_warnings, listing
from fragilis.runtime.workers import clear_output, solver_output
from fragilis.scripts.capture import capture
from fragilis.scripts.own_damping import for_damping, without_damping
from fragilis.scripts.recipe import Command, Recipe, replay
from fragilis.scripts.ties import SPRING_EIGENVALUE, Tied, mend_ties
from fragilis.solver.library import opensees
from fragilis.solver.probes import inertia_forces, rigid, supports_along
from fragilis.structures.corrections import Correction
from fragilis.structures.user import UserModel

DISPLACEMENT_TOLERANCE = 1e-8
"""In m."""
FULL_MATRIX_LIMIT = 400
"""Modal damping fills the whole matrix. Past this many freedoms it is left out of it, and found by iteration."""
_KEPT_COMMANDS = 500_000
"""A worker keeps the blueprints of sampled structures, up to about this size in all."""


@dataclass
class Blueprint:
    """A recipe with Fragilis' corrections made."""

    recipe: Recipe
    tied: Tied
    corrections: list[Correction]
    modes: Modes | None = None
    mode_count: int = 0
    """How many were asked for."""


_blueprints: OrderedDict[str, Blueprint] = OrderedDict()


def blueprint_of(model: UserModel, recipe: Recipe | None = None) -> Blueprint:
    """The model's blueprint. A `recipe` saves running the script."""
    key = model.with_findings(corrections=()).fingerprint
    if key not in _blueprints:
        with collect_warnings():  # given when the model was examined
            recipe = recipe or capture(model)
        commands, corrections = for_damping(recipe.commands, model.damping) if model.damping else (recipe.commands, [])
        tied = mend_ties(commands)
        _blueprints[key] = Blueprint(
            recipe, tied, [*recipe.corrections, *corrections, *filter(None, [tied.correction])]
        )
        if len(_blueprints) > max(2, _KEPT_COMMANDS // (len(tied.commands) + 200)):
            _blueprints.popitem(last=False)
    _blueprints.move_to_end(key)
    return _blueprints[key]


def modal_ratios(model: UserModel, recipe: Recipe) -> tuple[float, ...]:
    """The modal damping of each mode, if the model has that kind."""
    if model.damping is None:
        return recipe.modal_ratios
    return (model.damping.ratio or 0.0,) * model.found.mode_count if model.damping.kind == "modal" else ()


def build_user_model(model: UserModel, damped: bool) -> Domain:
    ops, blueprint, units = opensees(), blueprint_of(model), model.unit_system
    tied = blueprint.tied
    commands = tied.commands if damped else without_damping(tied.commands)
    if model.found.system == "UmfPack":  # it is the faster under gravity too
        commands = [Command("system", ("UmfPack",)) if item.name == "system" else item for item in commands]
    replay(commands)
    clear_output()
    freedoms = _freedoms(model)
    supports = {freedom: supports_along(freedom) for freedom in freedoms.values()}
    base, heights = _storeys(model, supports[1], freedoms.get("z", 1) - 1)
    test = tuple(model.solver.test or ("NormDispIncr", DISPLACEMENT_TOLERANCE / units.length))
    _hold_gravity(tied.handler, model.found.system, test)
    ratios = modal_ratios(model, blueprint.recipe) if damped else ()
    if blueprint.modes is None or ratios or blueprint.mode_count != model.found.mode_count:
        values, blueprint.mode_count = eigenvalues(model), model.found.mode_count
        blueprint.modes = modes_of(values, model.floors, heights * units.length, freedoms)
    system, count = model.found.system, blueprint.modes.periods.size
    if ratios:
        is_full = freedom_count() <= FULL_MATRIX_LIMIT and not model.solver.system
        (ops.modalDamping if is_full else ops.modalDampingQ)(*(ratios + (0.0,) * count)[:count])
        system = "FullGeneral" if is_full else system
    elif damped and model.damping:
        ops.rayleigh(*rayleigh_words(model.damping, blueprint.modes.periods))
    return Domain(
        [base, *model.floors],
        replace(blueprint.modes, vertical_period=model.found.vertical_period),
        _floor_masses(model.floors, freedoms.get("z", 1) - 1),
        lambda own: ("Node", ["-node", *support_nodes(supports, own), "-dof", *own, "reaction"]),
        test,
        system,
        tied.handler,
        supports=supports,
        freedoms=freedoms,
        units=units,
        solver=model.solver,
        inertia=(lambda freedom: inertia_forces(rigid(freedom))) if model.found.shaken_by_loads else None,
    )


def eigenvalues(model: UserModel) -> np.ndarray:
    """Those of the model that stands in OpenSees, without the modes of any springs that stand for ties."""
    tied = blueprint_of(model).tied
    return find_eigenvalues(tied.handler, model.found.mode_count, SPRING_EIGENVALUE / 40 if tied.has_springs else 1e14)


def _freedoms(model: UserModel) -> dict[str, int]:
    ops = opensees()
    tags = set(ops.getNodeTags())
    for key, nodes in (("floors", model.floors), ("base", [] if model.base is None else [model.base])):
        if missing := [node for node in nodes if node not in tags]:
            nearest = sorted(sorted(tags, key=lambda tag: abs(tag - missing[0]))[:5])
            raise InputError(
                f"{key} names the node {missing[0]}, which {model.file} does not make; the nearest tags are "
                f"{listing(nearest)}, and `fragilis model init` proposes floors"
            )
    dimensions = len(ops.nodeCoord(model.floors[0]))
    if max(dimensions, 2) != model.dimensions:
        raise InputError(f"{model.file} builds in {dimensions} dimensions; set dimensions = {max(dimensions, 2)}")
    if dimensions < 3:
        return {"x": 1, "z": 2} if dimensions == 2 and len(ops.nodeDisp(model.floors[0])) > 1 else {"x": 1}
    return {"x": 1, "y": 3, "z": 2} if model.up == "y" else {"x": 1, "y": 2, "z": 3}


def _storeys(model: UserModel, supports: list[int], up: int) -> tuple[int, np.ndarray]:
    """The base node, and the storeys' heights in the model's units."""
    ops = opensees()
    if not supports:
        raise InputError(f"{model.file} fixes no node along x; fix the base")
    if model.dimensions == 3 and not model.up:
        lowest = min(supports, key=lambda node: ops.nodeCoord(node)[1]) if model.base is None else model.base
        rises = np.diff([ops.nodeCoord(node) for node in (lowest, *model.floors)], axis=0)
        ground = np.array([ops.nodeCoord(node) for node in supports])
        flat = np.ptp(ground[:, 1]) == 0 and np.ptp(ground[:, 2]) > 0 and _loads_point_along_y(model)
        if rises[:, 1].min() > 0 and (rises[-1, 2] == 0 or flat):
            raise InputError('the floors rise along y, but z up is assumed; set up = "y", or up = "z" if that is right')
    base = min(supports, key=lambda node: (ops.nodeCoord(node)[up], node)) if model.base is None else model.base
    heights = np.array(model.heights or np.diff([ops.nodeCoord(node)[up] for node in (base, *model.floors)]))
    if heights.min() <= 0:
        raise InputError("floors must list a node per floor above the base, lowest first; or give their heights")
    return base, heights


def _loads_point_along_y(model: UserModel) -> bool:
    loads = [command.words[2:4] for command in blueprint_of(model).recipe.named("load")]
    return sum(abs(load[0]) for load in loads) >= sum(abs(load[1]) for load in loads)


def _hold_gravity(handler: str, system: str, test: tuple[object, ...]) -> None:
    """Apply the loads that the script defined but did not analyse, then keep all loads constant."""
    ops = opensees()
    new_analysis(handler, system)
    if waiting := [pattern for pattern in ops.getPatterns() or [] if ops.getLoadFactor(pattern) == 0]:
        if ops.getTime() != 0:
            raise InputError(
                f"the load pattern {waiting[0]} is defined after an analysis and never applied; remove it, "
                "or call loadConst('-time', 0.0) before it, and it will be applied and held"
            )
        ops.test(*test[:2], 50)
        ops.algorithm("Newton")
        ops.integrator("LoadControl", 0.1)
        ops.analysis("Static")
        if ops.analyze(10) != 0:
            raise InputError(f"the model does not converge under its gravity loads: {solver_output()}")
    ops.loadConst("-time", 0.0)


def _floor_masses(floors: list[int], up: int) -> np.ndarray:
    """The nodal mass at each floor's level, for pushover patterns; equal masses if there is none."""
    ops = opensees()
    levels = np.array([ops.nodeCoord(node)[up] for node in floors])
    masses = np.zeros(len(floors))
    for node in ops.getNodeTags():
        gaps = np.abs(levels - ops.nodeCoord(node)[up])
        if node in floors or gaps.min() < 1e-6:
            masses[floors.index(node) if node in floors else gaps.argmin()] += ops.nodeMass(node, 1)
    return masses if masses.all() else np.ones(len(floors))

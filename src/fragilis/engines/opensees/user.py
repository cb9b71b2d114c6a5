"""A user's own model as an OpenSees domain. Its script runs once in a worker; each analysis replays the recipe."""

from dataclasses import replace

import numpy as np

from fragilis.engines.modes import Modes
from fragilis.engines.opensees.domain import Domain, rayleigh_words, support_nodes
from fragilis.engines.opensees.eigen import modes_of
from fragilis.engines.opensees.recent import RecentValues
from fragilis.inputs.errors import InputError, collect_warnings, listing
from fragilis.runtime.workers import clear_output, solver_output
from fragilis.scripts.capture import capture
from fragilis.scripts.corrected import CorrectedRecipe, correct
from fragilis.scripts.own_damping import without_damping
from fragilis.scripts.recipe import Command, Recipe, replay
from fragilis.scripts.ties import SPRING_EIGENVALUE
from fragilis.solver.eigenvalues import find_eigenvalues, freedom_count
from fragilis.solver.library import new_analysis, opensees
from fragilis.solver.probes import Field, inertia_forces, rigid, supports_along
from fragilis.structures.damping import Damping
from fragilis.structures.user import UserModel

DISPLACEMENT_TOLERANCE = 1e-8
"""In m."""
FULL_MATRIX_LIMIT = 400
"""Modal damping fills the whole matrix. Past this many freedoms it is left out of it, and found by iteration."""
GRAVITY_STEPS = 10
_KEPT_COMMANDS = 500_000
"""A worker keeps the recipes and modes of sampled structures, until the recipes have about this many commands."""

_recent_recipes: RecentValues[CorrectedRecipe] = RecentValues()
_recent_modes: RecentValues[Modes] = RecentValues()


def build_user_model(model: UserModel, damped: bool) -> Domain:
    """Make a user's model in OpenSees, under its gravity loads."""
    return build_from_recipe(model, recipe_of(model), damped)


def recipe_of(model: UserModel) -> CorrectedRecipe:
    """The model's corrected recipe. The script is run only if this worker has not lately done so for this structure."""
    recipe = _recent_recipes.get(model.script_fingerprint)
    if recipe is None:
        with collect_warnings():  # they were given when the model was examined
            original = capture(model)
        recipe = correct(original, model.damping)
        _recent_recipes.put(model.script_fingerprint, recipe, _capacity(recipe))
    return recipe


def _capacity(recipe: CorrectedRecipe) -> int:
    """How many structures of this size a worker keeps. Even the smallest counts for 200 commands."""
    return max(2, _KEPT_COMMANDS // (len(recipe.commands) + 200))


def build_from_recipe(model: UserModel, recipe: CorrectedRecipe, damped: bool) -> Domain:
    """Make a user's model in OpenSees by replaying its recipe, and hold it under its gravity loads."""
    units = model.unit_system
    if replay(_commands_to_replay(model, recipe, damped)) > recipe.original.failed_analyses:
        raise InputError(
            f"an analysis that converged in {model.file} fails when Fragilis repeats it: {solver_output()[-300:]}; "
            "loosen its test, or take smaller steps"
        )
    clear_output()
    _check_nodes(model)
    freedoms = _freedoms(model)
    supports = {freedom: supports_along(freedom) for freedom in freedoms.values()}
    if not supports[1]:
        raise InputError(f"{model.file} fixes no node along x; fix the base")
    if model.dimensions == 3 and not model.up and _rises_along_y(model, recipe.original, supports[1]):
        raise InputError('the floors rise along y, but z up is assumed; set up = "y", or up = "z" if that is right')
    vertical_axis = freedoms.get("z", 1) - 1  # a model on a line has its floors along its only axis
    base, heights = _base_and_heights(model, supports[1], vertical_axis)
    test = tuple(model.solver.test or ("NormDispIncr", DISPLACEMENT_TOLERANCE / units.length))
    hold_gravity(recipe.handler, model.found.system, test)
    if model.found.settles and not settle(test):
        raise InputError(f"the model finds no balance at rest: {solver_output()}")

    ratios = modal_ratios(model, recipe) if damped else ()
    modes_key = (model.script_fingerprint, model.found.mode_count, model.found.settles)
    modes = _recent_modes.get(modes_key)
    if modes is None or ratios:  # modal damping needs the modes in OpenSees itself, where the replay has wiped them
        modes = modes_of(eigenvalues(model, recipe), model.floors, heights * units.length, freedoms)
        _recent_modes.put(modes_key, modes, _capacity(recipe))

    system = model.found.system
    if ratios:
        system = _apply_modal_damping(model, ratios, modes.periods.size)
    elif damped and (damping := acting_damping(model, modes)):
        opensees().rayleigh(*rayleigh_words(damping, modes.periods))

    def reaction_recorder(recorded_freedoms: list[int]) -> tuple[str, list[object]]:
        nodes = support_nodes(supports, recorded_freedoms)
        return "Node", ["-node", *nodes, "-dof", *recorded_freedoms, "reaction"]

    return Domain(
        nodes=[base, *model.floors],
        modes=replace(modes, vertical_period=model.found.vertical_period),
        floor_masses=_floor_masses(model.floors, vertical_axis),
        shear_recorder=reaction_recorder,
        test=test,
        system=system,
        symmetric_system="" if system == "FullGeneral" else model.found.symmetric_system,
        constraints=recipe.handler,
        supports=supports,
        freedoms=freedoms,
        units=units,
        solver=model.solver,
        inertia=_rigid_inertia if model.found.shaken_by_loads else None,
    )


def build_with_modes(model: UserModel, recipe: CorrectedRecipe) -> Domain:
    """The damped model, with its mode shapes in OpenSees, where a build alone need not leave them."""
    domain = build_from_recipe(model, recipe, damped=True)
    eigenvalues(model, recipe)
    return domain


def acting_damping(model: UserModel, modes: Modes) -> Damping | None:
    """The model file's damping, with what Fragilis has chosen where the file left it open."""
    if model.damping is None:
        return None
    choices: dict[str, object] = {}
    if model.found.damps_moved_modes:
        choices["modes"] = [mode + 1 for mode in modes.excited_modes(model.directions)[:2]]
    if model.found.damps_committed:
        choices["stiffness"] = "committed"
    return model.damping.model_copy(update=choices)


def modal_ratios(model: UserModel, recipe: CorrectedRecipe) -> tuple[float, ...]:
    """The modal damping ratio of each mode; none if the model has another kind of damping."""
    if model.damping is None:
        return recipe.original.modal_ratios
    if model.damping.kind == "modal":
        return (model.damping.ratio or 0.0,) * model.found.mode_count
    return ()


def eigenvalues(model: UserModel, recipe: CorrectedRecipe) -> np.ndarray:
    """The eigenvalues of the model that stands in OpenSees, without those of any springs that stand for ties."""
    highest = SPRING_EIGENVALUE / 40 if recipe.has_tie_springs else 1e14
    return find_eigenvalues(recipe.handler, model.found.mode_count, highest)


def _commands_to_replay(model: UserModel, recipe: CorrectedRecipe, damped: bool) -> list[Command]:
    commands = list(recipe.commands) if damped else without_damping(recipe.commands)
    # It is the faster under gravity too, but it fails once a model grows between two analyses.
    if model.found.system == "UmfPack" and not recipe.original.is_staged:
        sparse = Command("system", ("UmfPack",))
        commands = [sparse if command.name == "system" else command for command in commands]
    return commands


def _apply_modal_damping(model: UserModel, ratios: tuple[float, ...], mode_count: int) -> str:
    """Damp the modes that stand in OpenSees. Returns the `system` that the analysis then needs."""
    padded = (ratios + (0.0,) * mode_count)[:mode_count]
    if freedom_count() <= FULL_MATRIX_LIMIT and not model.solver.system:
        opensees().modalDamping(*padded)
        return "FullGeneral"
    opensees().modalDampingQ(*padded)
    return model.found.system


def _rigid_inertia(freedom: int) -> Field:
    """The inertia forces of a unit acceleration of the whole model along a freedom."""
    return inertia_forces(rigid(freedom))


def _check_nodes(model: UserModel) -> None:
    """Refuse a model file that names a node which the script does not make."""
    tags = set(opensees().getNodeTags())
    named = [("floors", node) for node in model.floors]
    if model.base is not None:
        named.append(("base", model.base))
    for key, node in named:
        if node not in tags:
            by_distance = sorted(tags, key=lambda tag: abs(tag - node))
            raise InputError(
                f"{key} names the node {node}, which {model.file} does not make; the nearest tags are "
                f"{listing(sorted(by_distance[:5]))}, and `fragilis model init` proposes floors"
            )


def _freedoms(model: UserModel) -> dict[str, int]:
    """OpenSees' number for each direction that the model has. Here z is the vertical, whichever axis that is."""
    ops = opensees()
    floor = model.floors[0]
    dimensions = len(ops.nodeCoord(floor))
    if max(dimensions, 2) != model.dimensions:
        raise InputError(f"{model.file} builds in {dimensions} dimensions; set dimensions = {max(dimensions, 2)}")
    if dimensions == 3:
        return {"x": 1, "y": 3, "z": 2} if model.up == "y" else {"x": 1, "y": 2, "z": 3}
    if dimensions == 2 and len(ops.nodeDisp(floor)) > 1:
        return {"x": 1, "z": 2}
    return {"x": 1}


def _rises_along_y(model: UserModel, recipe: Recipe, supports: list[int]) -> bool:
    """Whether a model in space looks as if its vertical axis were y.

    Each floor must lie higher along y than the one before. Besides, either the top storey does not rise along z, or
    the supports lie in a plane across y and the loads point along y.
    """
    ops = opensees()
    base = model.base
    if base is None:
        base = min(supports, key=lambda node: ops.nodeCoord(node)[1])
    _, rises_y, rises_z = np.diff([ops.nodeCoord(node) for node in (base, *model.floors)], axis=0).T
    _, ground_y, ground_z = np.array([ops.nodeCoord(node) for node in supports]).T
    is_ground_across_y = np.ptp(ground_y) == 0 and np.ptp(ground_z) > 0
    stands_along_y = is_ground_across_y and _loads_point_along_y(recipe)
    return bool(rises_y.min() > 0 and (rises_z[-1] == 0 or stands_along_y))


def _loads_point_along_y(recipe: Recipe) -> bool:
    """Whether the nodal loads are at least as large along y as along z."""
    loads = recipe.named("load")  # load node x y z ...
    along_y = sum(abs(load.words[2]) for load in loads)
    along_z = sum(abs(load.words[3]) for load in loads)
    return along_y >= along_z


def _base_and_heights(model: UserModel, supports: list[int], vertical_axis: int) -> tuple[int, np.ndarray]:
    """The base node, and the storeys' heights in the model's units."""

    def level(node: int) -> float:
        return opensees().nodeCoord(node)[vertical_axis]

    base = model.base
    if base is None:
        base = min(supports, key=lambda node: (level(node), node))
    heights = np.array(model.heights or np.diff([level(node) for node in (base, *model.floors)]))
    if heights.min() <= 0:
        raise InputError("floors must list a node per floor above the base, lowest first; or give their heights")
    return base, heights


def hold_gravity(handler: str, system: str, test: tuple[object, ...]) -> None:
    """Apply the loads that the script defined but did not analyse, then keep all loads constant."""
    ops = opensees()
    new_analysis(handler, system)
    if unapplied := [pattern for pattern in ops.getPatterns() or [] if ops.getLoadFactor(pattern) == 0]:
        if ops.getTime() != 0:
            raise InputError(
                f"the load pattern {unapplied[0]} is defined after an analysis and never applied; remove it, "
                "or call loadConst('-time', 0.0) before it, and it will be applied and held"
            )
        _start_static(test, 1 / GRAVITY_STEPS)
        if ops.analyze(GRAVITY_STEPS) != 0:
            raise InputError(f"the model does not converge under its gravity loads: {solver_output()}")
    ops.loadConst("-time", 0.0)


def settle(test: tuple[object, ...]) -> bool:
    """Bring the model into balance under the loads that are held, and return whether that converged."""
    _start_static(test, 0.0)
    return bool(opensees().analyze(1) == 0)


def _start_static(test: tuple[object, ...], load_step: float) -> None:
    ops = opensees()
    ops.test(*test[:2], 50)  # its type and tolerance, with 50 iterations
    ops.algorithm("Newton")
    ops.integrator("LoadControl", load_step)
    ops.analysis("Static")


def _floor_masses(floors: list[int], vertical_axis: int) -> np.ndarray:
    """The nodal mass at each floor's level, for pushover patterns; equal masses if some floor has none."""
    ops = opensees()
    levels = np.array([ops.nodeCoord(node)[vertical_axis] for node in floors])
    masses = np.zeros(len(floors))
    for node in ops.getNodeTags():
        distances = np.abs(levels - ops.nodeCoord(node)[vertical_axis])
        if node in floors:
            masses[floors.index(node)] += ops.nodeMass(node, 1)
        elif distances.min() <= 1e-7 * np.abs(levels).max():
            masses[distances.argmin()] += ops.nodeMass(node, 1)
    return masses if masses.all() else np.ones(len(floors))

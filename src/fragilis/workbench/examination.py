"""Getting to know a model before any run: its modes and, for a user's own, its files, its solver and its checks."""

import math
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np

from fragilis.demands.catalogue import catalogue_of
from fragilis.engines.dispatch import find_modes
from fragilis.engines.modes import Modes
from fragilis.engines.opensees.domain import Domain
from fragilis.engines.opensees.places import check_places
from fragilis.engines.opensees.transient import start_transient
from fragilis.engines.opensees.user import build_from_recipe, modal_ratios
from fragilis.inputs.errors import InputError, collect_warnings, warn
from fragilis.runtime.workers import isolated, solver_output
from fragilis.scripts.capture import capture, discover
from fragilis.scripts.corrected import CorrectedRecipe, correct
from fragilis.scripts.own_damping import has_dampers, sets_damping
from fragilis.scripts.recipe import OWN_TAGS, Recipe
from fragilis.solver import probes
from fragilis.solver.eigenvalues import DENSE_LIMIT, freedom_count
from fragilis.solver.library import opensees
from fragilis.structures.corrections import Change, Correction
from fragilis.structures.files import load_model
from fragilis.structures.models import Model
from fragilis.structures.user import Findings, UserModel
from fragilis.workbench.checks import forces, suite
from fragilis.workbench.checks.verdicts import DOUBTFUL, FAILED, WAIVED, Check

MODE_COUNTS = (12, 36, 100)
"""How many modes to find: each is tried in turn, until there are enough."""
MODAL_DAMPING_MODES = 60
MAIN_MODE_SHARE = 0.3
"""A mode with this share of the mass is taken for the main one, whatever the modes left out may hold."""
TIMED_STEPS = 4
CLEAR_GAIN = 1.25
"""The banded solver stays unless the sparse one is this much faster, so that a near tie does not flip the choice."""
BANDED_LIMIT = 6000
"""Past this many freedoms, even timing the banded solver would be slow."""


class Examined(NamedTuple):
    """A model that is ready to run."""

    model: Model
    modes: Modes
    checks: list[Check]


def examine(path: Path, checked: bool, time_limit: float | None = None) -> Examined:
    """Load a model. Unless `checked`, only the checks that need no analysis are made, and a failure is a warning."""
    model = load_model(path)
    if not model.has_script:
        return Examined(model, find_modes(model, path, time_limit), [])
    examined, warnings = isolated(path, _examine_script, cast(UserModel, model), checked, time_limit=time_limit)
    worth_a_warning = (DOUBTFUL,) if checked else (DOUBTFUL, FAILED)
    doubts = [check.note for check in examined.checks if check.verdict in worth_a_warning]
    waivers = [
        f"the check '{check.name}' is waived: expected {check.expected}, found {check.found}"
        for check in examined.checks
        if check.verdict == WAIVED
    ]
    for text in doubts + waivers + warnings:
        warn(f"{path}: {text}")
    return examined


def idle_parameters(model: UserModel, changed: dict[str, UserModel]) -> list[str]:
    """The names of those changed models that are built just as `model` is. Call it inside a worker."""
    idle = []
    with collect_warnings():
        definition = capture(model).model_definition
        for name, other in changed.items():
            with suppress(InputError):  # then it does matter, and its runs will tell how
                if capture(other).model_definition == definition:
                    idle.append(name)
    return idle


def _examine_script(model: UserModel, checked: bool) -> tuple[Examined, list[str]]:
    """A user's model with all its findings, and the warnings, which cannot leave a worker by themselves."""
    with collect_warnings() as warnings:
        try:
            model, recipe = _read_script(model)
            model = _with_faster_solver(model, recipe)
            model, domain = _with_enough_modes(model, recipe)
            catalogue_of(model, domain.modes.heights, model.directions).check_names()
            check_places(model, domain)
            corrections = [*recipe.corrections, *_corrections_of_analysis(model, recipe, domain)]
            model = model.with_findings(main_damping=suite.main_damping(model, recipe, domain))
            checks = suite.check_at_rest(model, recipe)
            if checked:
                mass_check = suite.check_shaken_mass(model, recipe)
                if mass_check.verdict == FAILED:
                    model = model.with_findings(shaken_by_loads=True)
                    corrections.append(Correction(Change.SHAKEN_BY_LOADS))
                    mass_check = suite.check_shaken_mass(model, recipe)
                checks += [mass_check, *suite.check_in_motion(model, recipe)]
                model = model.with_findings(
                    vertical_period=_vertical_period(model, recipe),
                    level_floors=_vertically_fixed_floors(model, domain),
                )
        except opensees().OpenSeesError:
            cure = "; check [solver]" if model.solver.model_fields_set else ""
            raise InputError(f"OpenSees cannot analyse the model: {solver_output()}{cure}") from None
    model = model.with_findings(corrections=tuple(corrections))
    modes = replace(domain.modes, vertical_period=model.found.vertical_period)
    return Examined(model, modes, suite.row_per_check(model, checks, checked)), warnings


def _read_script(model: UserModel) -> tuple[UserModel, CorrectedRecipe]:
    """The model with the files that its script reads, and its recipe.

    The script runs twice: among the user's files, and then as a worker will run it, among only those that it read.
    """
    model, first = discover(model)
    with collect_warnings():  # the first run has given them
        second = capture(model)
    if not _are_alike(first, second):
        warn(
            f"{model.file} builds another model each time that it runs. Seed its random numbers; or if it only looks "
            "for some files, or lists them, name those under `files`"
        )
    recipe = correct(second, model.damping)
    if not (model.damping or sets_damping(second) or has_dampers(second.commands)):
        warn(f"neither {model.file} nor a [damping] table damps the model; add damping = {{ ratio = 0.05 }}, say")
    return model, recipe


def _are_alike(first: Recipe, second: Recipe) -> bool:
    """Whether two recipes have the same commands, word for word."""
    first_words = [word for name, words in first.commands for word in (name, *words)]
    second_words = [word for name, words in second.commands for word in (name, *words)]
    return len(first_words) == len(second_words) and all(map(_is_same_word, first_words, second_words))


def _is_same_word(first: Any, second: Any) -> bool:
    if isinstance(first, float) and isinstance(second, float):
        # Numbers that come from an iterative eigenvalue solver differ in their last digits.
        return math.isclose(first, second, rel_tol=1e-3, abs_tol=1e-12)
    return str(first) == str(second)


def _with_faster_solver(model: UserModel, recipe: CorrectedRecipe) -> UserModel:
    """The model with the banded or the sparse solver, chosen by timing a few steps. Both are exact to rounding."""
    banded = model
    sparse = model.with_findings(system="UmfPack")
    build_from_recipe(sparse, recipe, damped=False)
    if freedom_count() <= DENSE_LIMIT / 2:
        return banded
    if model.solver.system or freedom_count() > BANDED_LIMIT:
        return sparse
    if _seconds_per_step(banded, recipe) > CLEAR_GAIN * _seconds_per_step(sparse, recipe):
        return sparse
    return banded


def _seconds_per_step(model: UserModel, recipe: CorrectedRecipe) -> float:
    """The time of the quickest of a few linear steps; infinite if they all fail."""
    ops = opensees()
    domain = build_from_recipe(model, recipe, damped=False)
    ops.timeSeries("Linear", OWN_TAGS, "-factor", forces.SMALL_ACCELERATION / domain.units.length)
    domain.shake("x", OWN_TAGS)
    start_transient(domain)
    ops.algorithm("Linear")
    quickest = math.inf
    for _ in range(TIMED_STEPS):
        started = time.perf_counter()
        if ops.analyze(1, 0.01) == 0:
            quickest = min(quickest, time.perf_counter() - started)
    return quickest


def _with_enough_modes(model: UserModel, recipe: CorrectedRecipe) -> tuple[UserModel, Domain]:
    """The model with enough modes for its damping and to include its main ones; and its domain, which has them."""
    damped_count = _modes_needed_by_damping(model, recipe)
    for count in MODE_COUNTS:
        model = model.with_findings(mode_count=max(count, damped_count))
        domain = build_from_recipe(model, recipe, damped=True)
        swaying = [direction for direction in model.directions if probes.can_sway(domain.freedoms[direction])]
        has_no_more_modes = domain.modes.periods.size < count
        if has_no_more_modes or all(_includes_main_mode(domain.modes.shares[direction]) for direction in swaying):
            break
    return model, domain


def _modes_needed_by_damping(model: UserModel, recipe: CorrectedRecipe) -> int:
    if model.damping is None:
        return len(recipe.original.modal_ratios)
    if model.damping.kind == "modal":
        return MODAL_DAMPING_MODES
    return max(model.damping.modes or [0])


def _includes_main_mode(mass_shares: np.ndarray) -> bool:
    """Whether one of these modes has more of the mass than any mode left out can have, or a large share anyway."""
    left_out = 1 - mass_shares.sum()
    return bool(mass_shares.max() >= min(left_out, MAIN_MODE_SHARE))


def _corrections_of_analysis(model: UserModel, recipe: CorrectedRecipe, domain: Domain) -> list[Correction]:
    """The corrections that change no command of the recipe, but how its model is analysed."""
    corrections = []
    mode_count = domain.modes.periods.size
    has_modal_table = model.damping is not None and bool(modal_ratios(model, recipe))
    if has_modal_table and (mode_count > Findings.mode_count or freedom_count() > DENSE_LIMIT):
        corrections.append(Correction.of(Change.MORE_MODES_DAMPED, mode_count))
    if "y" in domain.freedoms and set(domain.supports[1]) != set(domain.supports[domain.freedoms["y"]]):
        corrections.append(Correction(Change.OTHER_SUPPORTS_ALONG_Y))
    return corrections


def _vertically_fixed_floors(model: UserModel, domain: Domain) -> tuple[int, ...]:
    if "z" not in domain.freedoms:
        return ()
    held = domain.supports[domain.freedoms["z"]]
    return tuple(node for node in model.floors if node in held)


def _vertical_period(model: UserModel, recipe: CorrectedRecipe) -> float | None:
    """The main vertical period in s; None if no mass can move vertically.

    Its mode may lie beyond those that were found, so it comes from Rayleigh's quotient, T = 2π √(uᵀMu / fᵀu), where u
    is the sag under loads f that are proportional to the mass.
    """
    domain = build_from_recipe(model, recipe, damped=False)
    vertical = domain.freedoms.get("z")
    if not vertical or not probes.can_sway(vertical):
        return None
    push = forces.small_push(domain, vertical)
    if push is None:
        return None
    sag = push.displacements
    work = probes.dot(push.loads, sag)
    if not work > 0:
        return None
    return float(2 * np.pi * np.sqrt(probes.dot(sag, probes.inertia_forces(sag)) / work))

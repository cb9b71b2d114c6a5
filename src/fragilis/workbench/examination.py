"""Getting to know a model before any run: its modes and, for a user's own, its files, its solver and its checks."""

import math
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fragilis.demands.catalogue import catalogue_of
from fragilis.engines.dispatch import find_modes
from fragilis.engines.modes import Modes
from fragilis.engines.opensees.domain import Domain
from fragilis.engines.opensees.eigen import DENSE_LIMIT, freedom_count
from fragilis.engines.opensees.places import check_places
from fragilis.engines.opensees.transient import start_transient
from fragilis.engines.opensees.user import blueprint_of, build_user_model, modal_ratios
from fragilis.inputs.errors import InputError, collect_warnings, warn
from fragilis.runtime.workers import isolated, solver_output
from fragilis.scripts.capture import capture, discover
from fragilis.scripts.own_damping import damps, has_dampers
from fragilis.scripts.recipe import OWN_TAGS, Recipe
from fragilis.solver import probes
from fragilis.solver.library import opensees
from fragilis.structures.corrections import Change, Correction
from fragilis.structures.files import load_model
from fragilis.structures.models import Model
from fragilis.structures.user import Findings, UserModel
from fragilis.workbench.checks import forces, suite
from fragilis.workbench.checks.verdicts import DOUBTFUL, FAILED, WAIVED, Check

MODE_COUNTS = (12, 36, 100)
MODAL_DAMPING_MODES = 60
TRIAL_STEPS = 4
CLEAR_GAIN = 1.25
"""The banded solver stays unless the sparse one is this much faster, so that a near tie does not flip the choice."""


class Examined(NamedTuple):
    """A model that is ready to run."""

    model: Model
    modes: Modes
    checks: list[Check]


def examine(path: Path, checked: bool, time_limit: float | None = None) -> Examined:
    """Load a model. Unless `checked`, only the checks that need no analysis are made, and a failure is a warning."""
    model = load_model(path)
    if not isinstance(model, UserModel):
        return Examined(model, find_modes(model, path, time_limit), [])
    examined, warnings = isolated(path, _examine, model, checked, time_limit=time_limit)
    doubts = (DOUBTFUL,) if checked else (DOUBTFUL, FAILED)
    waived = [
        f"the check '{check.name}' is waived: expected {check.expected}, found {check.found}"
        for check in examined.checks
        if check.verdict == WAIVED
    ]
    for text in [check.note for check in examined.checks if check.verdict in doubts] + waived + warnings:
        warn(f"{path}: {text}")
    return examined


def _examine(model: UserModel, checked: bool) -> tuple[Examined, list[str]]:
    """Warnings cannot leave a worker by themselves, so they are returned."""
    with collect_warnings() as warnings:
        try:
            model = _first_run(model)
            model = _with_solver(model)
            model, domain = _with_enough_modes(model)
            catalogue_of(model, domain.modes.heights, model.directions).check_names()
            check_places(model, domain)
            corrections = [*blueprint_of(model).corrections, *_own_corrections(model, domain)]
            model = model.with_findings(main_damping=suite.main_damping(model, domain))
            checks = suite.check_at_rest(model)
            if checked:
                if (mass := suite.check_shaken_mass(model)).verdict == FAILED:
                    model = model.with_findings(shaken_by_loads=True)
                    corrections.append(Correction(Change.SHAKEN_BY_LOADS))
                    mass = suite.check_shaken_mass(model)
                level = tuple(
                    node for node in model.floors if node in domain.supports.get(domain.freedoms.get("z", 0), ())
                )
                checks += [mass, *suite.check_in_motion(model)]
                model = model.with_findings(vertical_period=_vertical_period(model), level_floors=level)
        except opensees().OpenSeesError:
            cure = "; check [solver]" if model.solver.model_fields_set else ""
            raise InputError(f"OpenSees cannot analyse the model: {solver_output()}{cure}") from None
    model = model.with_findings(corrections=tuple(corrections))
    modes = replace(domain.modes, vertical_period=model.found.vertical_period)
    return Examined(model, modes, suite.gathered(model, checks, checked)), warnings


def _first_run(model: UserModel) -> UserModel:
    model, first = discover(model)
    with collect_warnings():
        second = capture(model)
    if not _are_alike(first, second):
        warn(
            f"{model.file} builds another model each time that it runs. Seed its random numbers; or if it only looks "
            "for some files, or lists them, name those under `files`"
        )
    blueprint_of(model, second)
    if not (model.damping or second.modal_ratios or any(map(damps, second.commands)) or has_dampers(second.commands)):
        warn(f"neither {model.file} nor a [damping] table damps the model; add damping = {{ ratio = 0.05 }}, say")
    return model


def _are_alike(first: Recipe, second: Recipe) -> bool:
    """Numbers that come from an iterative eigenvalue solver differ in their last digits."""
    ours, theirs = ([word for name, words in item.commands for word in (name, *words)] for item in (first, second))
    return len(ours) == len(theirs) and all(
        math.isclose(a, b, rel_tol=1e-3, abs_tol=1e-12)
        if isinstance(a, float) and isinstance(b, float)
        else str(a) == str(b)
        for a, b in zip(ours, theirs, strict=True)
    )


def idle_parameters(model: UserModel, changed: dict[str, UserModel]) -> list[str]:
    """The names of those changed models that are built just as `model` is. Call it inside a worker."""
    with collect_warnings():
        own = capture(model).model_definition
        idle = []
        for name, other in changed.items():
            with suppress(InputError):  # then it does matter, and its runs will tell how
                idle += [name] * (capture(other).model_definition == own)
    return idle


def _with_solver(model: UserModel) -> UserModel:
    """Choose between the banded and the sparse solver, by timing a few steps. Both are exact to rounding."""
    sparse = model.with_findings(system="UmfPack")
    build_user_model(sparse, False)
    if freedom_count() <= DENSE_LIMIT / 2:
        return model
    if model.solver.system or freedom_count() > 6000:  # a trial of the banded one would itself be slow
        return sparse
    return sparse if _seconds(model) > CLEAR_GAIN * _seconds(sparse) else model


def _seconds(model: UserModel) -> float:
    ops, domain = opensees(), build_user_model(model, False)
    ops.timeSeries("Linear", OWN_TAGS, "-factor", forces.SMALL / domain.units.length)
    domain.shake("x", OWN_TAGS)
    start_transient(domain)
    ops.algorithm("Linear")
    times = []
    for _ in range(TRIAL_STEPS):
        started = time.perf_counter()
        times.append(time.perf_counter() - started if ops.analyze(1, 0.01) == 0 else np.inf)
    return min(times)


def _with_enough_modes(model: UserModel) -> tuple[UserModel, Domain]:
    """Enough for the damping, and for no mode left out to hold more mass than the main one."""
    damping = model.damping
    least = len(blueprint_of(model).recipe.modal_ratios) if damping is None else max(damping.modes or [0])
    least = MODAL_DAMPING_MODES if damping and damping.kind == "modal" else least
    for count in MODE_COUNTS:
        model = model.with_findings(mode_count=max(count, least))
        domain = build_user_model(model, True)
        shares = [domain.modes.shares[way] for way in model.directions if probes.can_sway(domain.freedoms[way])]
        if domain.modes.periods.size < count or all(own.max() >= min(1 - own.sum(), 0.3) for own in shares):
            break
    return model, domain


def _own_corrections(model: UserModel, domain: Domain) -> list[Correction]:
    corrections = []
    count = domain.modes.periods.size
    is_modal = bool(model.damping and modal_ratios(model, blueprint_of(model).recipe))
    if is_modal and (count > Findings.mode_count or freedom_count() > DENSE_LIMIT):
        corrections.append(Correction.of(Change.MORE_MODES_DAMPED, count))
    if "y" in domain.freedoms and set(domain.supports[1]) != set(domain.supports[domain.freedoms["y"]]):
        corrections.append(Correction(Change.OTHER_SUPPORTS_ALONG_Y))
    return corrections


def _vertical_period(model: UserModel) -> float | None:
    """By Rayleigh's quotient of the sag under the model's own mass, as its mode may lie beyond those found."""
    domain = build_user_model(model, False)
    up = domain.freedoms.get("z")
    if not up or not probes.can_sway(up) or not (leaning := forces.lean(domain, up)):
        return None
    loads, moved, _ = leaning
    work = probes.dot(loads, moved)
    return float(2 * np.pi * np.sqrt(probes.dot(moved, probes.inertia_forces(moved)) / work)) if work > 0 else None

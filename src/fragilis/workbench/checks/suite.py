"""All the checks of a user's model, in the order in which a fault in one would spoil the next."""

from dataclasses import replace
from functools import partial

import numpy as np

from fragilis.engines.opensees.domain import Domain
from fragilis.engines.opensees.user import build_from_recipe, eigenvalues, modal_ratios
from fragilis.scripts.corrected import CorrectedRecipe
from fragilis.scripts.own_damping import damps, has_dampers
from fragilis.scripts.recipe import Recipe
from fragilis.solver import probes
from fragilis.structures.user import CHECKS, UserModel
from fragilis.workbench.checks import forces
from fragilis.workbench.checks.pulse import ModalBasis
from fragilis.workbench.checks.units import UnitClues, check_units, moduli_of
from fragilis.workbench.checks.verdicts import DOUBTFUL, FAILED, SKIPPED, WAIVED, Check, merged
from fragilis.workbench.checks.vibration import AskedDamping, check_vibration


def check_at_rest(model: UserModel, recipe: CorrectedRecipe) -> list[Check]:
    """The checks that need no analysis: units and gravity."""
    domain = build_from_recipe(model, recipe, damped=False)
    mass = max(probes.total_mass(freedom) for freedom in domain.freedoms.values())
    clues = UnitClues(
        weight_over_mass=abs(forces.weight_of(domain)) / mass,
        tallest_storey=domain.modes.heights.max() / domain.units.length,
        moduli=moduli_of(recipe.original.commands),
    )
    return [
        check_units(clues, domain.units, is_stated=bool(model.units)),
        forces.check_gravity(domain, recipe.original.unfinished),
    ]


def check_shaken_mass(model: UserModel, recipe: CorrectedRecipe) -> Check:
    """The check of the mass, along every direction that the model has."""
    directions = list(build_from_recipe(model, recipe, damped=False).freedoms)
    return merged([forces.check_mass(_build_with_modes(model, recipe), direction) for direction in directions])


def check_in_motion(model: UserModel, recipe: CorrectedRecipe) -> list[Check]:
    """The checks of ties, base shear, damping and superposition, along each horizontal direction that has mass."""
    checks: list[Check] = []
    for direction in model.directions:
        domain = _build_with_modes(model, recipe)
        freedom = domain.freedoms[direction]
        if not probes.can_sway(freedom):
            continue
        basis = ModalBasis(domain, direction)  # before the push, while the model is at rest
        asked = _asked_damping(model, recipe, domain)
        push = forces.small_push(domain, freedom)
        if push is None:
            cure = "it finds no balance under a push of 0.001 g; look for a mechanism, or loosen the test in [solver]"
            checks.append(Check("base_shear", "a small push is resisted", "no convergence", FAILED, cure))
            continue
        checks.append(forces.check_base_shear(domain, direction, push))
        checks.append(forces.check_ties(recipe.ties, push.displacements, len(domain.freedoms)))
        floor_sways = np.array([push.displacements[node][freedom - 1] for node in domain.nodes[1:]])
        static_sways = floor_sways * domain.units.length / forces.SMALL_ACCELERATION
        checks += check_vibration(partial(build_from_recipe, model, recipe, damped=True), basis, asked, static_sways)
    return checks


def row_per_check(model: UserModel, checks: list[Check], complete: bool) -> list[Check]:
    """A row for each check, with the model file's waivers applied. If `complete`, also for those not reached."""
    rows = []
    for name in CHECKS:
        by_direction = [check for check in checks if check.name == name]
        if by_direction:
            row = merged(by_direction)
            if name in model.waive and row.verdict in (FAILED, DOUBTFUL):
                row = replace(row, verdict=WAIVED)
            rows.append(row)
        elif complete:
            rows.append(Check(name, "", "not reached", SKIPPED))
    return rows


def main_damping(model: UserModel, recipe: CorrectedRecipe, domain: Domain) -> float:
    """The least damping ratio that is asked of the main modes; 1 if it is not known."""
    asked = _asked_damping(model, recipe, domain)
    if asked.rayleigh is None or asked.has_dampers:
        return 1.0
    main_modes = [domain.modes.main_mode(direction) for direction in model.directions]
    return min(asked.ratio(mode, 2 * np.pi / domain.modes.periods[mode]) for mode in main_modes)


def _build_with_modes(model: UserModel, recipe: CorrectedRecipe) -> Domain:
    """The damped model, with its mode shapes in OpenSees, where a build alone need not leave them."""
    domain = build_from_recipe(model, recipe, damped=True)
    eigenvalues(model, recipe)
    return domain


def _asked_damping(model: UserModel, recipe: CorrectedRecipe, domain: Domain) -> AskedDamping:
    rayleigh: tuple[float, float] | None
    if model.damping:
        rayleigh = model.damping.rayleigh_factors(domain.modes.periods.tolist())
    else:
        rayleigh = _rayleigh_of_script(recipe.original)
    return AskedDamping(
        rayleigh=rayleigh,
        modal=modal_ratios(model, recipe),
        by_script=model.damping is None,
        has_dampers=has_dampers(recipe.original.commands),
    )


def _rayleigh_of_script(recipe: Recipe) -> tuple[float, float] | None:
    """The script's factors on mass and on stiffness; None if its damping differs from part to part of the model."""
    damping_commands = [command for command in recipe.commands if damps(command)]
    if not damping_commands:
        return 0.0, 0.0
    last = damping_commands[-1]
    if last.name != "rayleigh" or any("-damp" in command.words for command in damping_commands):
        return None
    on_mass, *on_stiffnesses = last.words  # the current, the initial and the committed stiffness
    return on_mass, sum(on_stiffnesses)

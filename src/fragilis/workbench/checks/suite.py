"""All the checks of a user's model, in the order in which a fault in one would spoil the next."""

from dataclasses import replace
from functools import partial

import numpy as np

from fragilis.engines.opensees.domain import Domain
from fragilis.engines.opensees.user import acting_damping, build_from_recipe, build_with_modes, modal_ratios
from fragilis.scripts.corrected import CorrectedRecipe
from fragilis.scripts.own_damping import has_dampers, rayleigh_of_script
from fragilis.solver import probes
from fragilis.structures.user import CHECKS, UserModel
from fragilis.workbench.checks import forces, gravity
from fragilis.workbench.checks.printed import Printed, latest_warnings, pass_on
from fragilis.workbench.checks.pulse import ModalBasis
from fragilis.workbench.checks.units import UnitClues, check_strength, check_units, moduli_of
from fragilis.workbench.checks.verdicts import DOUBTFUL, FAILED, SKIPPED, WAIVED, Check, merged
from fragilis.workbench.checks.vibration import AskedDamping, check_vibration


def check_at_rest(model: UserModel, recipe: CorrectedRecipe, printed: list[Printed]) -> tuple[list[Check], bool]:
    """The checks that need no analysis, units and gravity; and whether the model has yet to settle.

    `printed` are OpenSees' warnings from the script's own commands. They are passed on to the user.
    """
    domain = build_from_recipe(model, recipe, damped=False)
    # The modes are known already, so all that this build has printed is from the loads that Fragilis applied.
    printed = [*printed, *(Printed(text, None) for text in latest_warnings())]
    pass_on([warning for warning in printed if not warning.is_dropped_load], recipe.original)
    mass = max(probes.total_mass(freedom) for freedom in domain.freedoms.values())
    clues = UnitClues(
        weight_over_mass=abs(gravity.weight_of(domain)) / mass,
        tallest_storey=domain.modes.heights.max() / domain.units.length,
        moduli=moduli_of(recipe.original.commands),
    )
    units_check = check_units(clues, domain.units, is_stated=bool(model.units))
    gravity_check = gravity.check_gravity(domain, recipe.original, printed)
    return [units_check, gravity_check], gravity.is_out_of_balance(domain)


def check_shaken_mass(model: UserModel, recipe: CorrectedRecipe) -> Check:
    """The check of the mass, along every direction that the model has."""
    directions = list(build_from_recipe(model, recipe, damped=False).freedoms)
    return merged([forces.check_mass(build_with_modes(model, recipe), direction) for direction in directions])


def check_in_motion(model: UserModel, recipe: CorrectedRecipe) -> list[Check]:
    """The checks of ties, base shear, damping and superposition, along each horizontal direction that has mass."""
    checks: list[Check] = []
    for direction in model.directions:
        domain = build_with_modes(model, recipe)
        freedom = domain.freedoms[direction]
        if not probes.can_sway(freedom):
            continue
        basis = ModalBasis(domain, direction)  # before the push, while the model is at rest
        asked = _asked_damping(model, recipe, domain)
        push = forces.small_push(domain, freedom)
        if push is None:
            cure = (
                "it finds no balance under a push of 0.001 g; look for a mechanism or a strength in the wrong unit, "
                "or loosen the test in [solver]"
            )
            checks.append(Check("base_shear", "a small push is resisted", "no convergence", FAILED, cure))
            continue
        checks.append(forces.check_base_shear(domain, direction, push))
        checks.append(forces.check_ties(recipe.ties, push.displacements, len(domain.freedoms)))
        checks += check_strength(forces.softening(domain, direction, push), direction, domain.units)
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


def _asked_damping(model: UserModel, recipe: CorrectedRecipe, domain: Domain) -> AskedDamping:
    rayleigh: tuple[float, float] | None
    if damping := acting_damping(model, domain.modes):
        rayleigh = damping.rayleigh_factors(domain.modes.periods.tolist())
    else:
        rayleigh = rayleigh_of_script(recipe.original)
    return AskedDamping(
        rayleigh=rayleigh,
        modal=modal_ratios(model, recipe),
        by_script=model.damping is None,
        has_dampers=has_dampers(recipe.original.commands),
    )

"""All the checks of a user's model, in the order in which a fault in one would spoil the next."""

from dataclasses import replace

import numpy as np

from fragilis.engines.opensees.domain import Domain
from fragilis.engines.opensees.user import blueprint_of, build_user_model, eigenvalues, modal_ratios
from fragilis.scripts.own_damping import damps, has_dampers
from fragilis.solver import probes
from fragilis.structures.user import CHECKS, UserModel
from fragilis.workbench.checks import forces
from fragilis.workbench.checks.units import Evidence, check_units, moduli_of
from fragilis.workbench.checks.verdicts import DOUBTFUL, FAILED, SKIPPED, WAIVED, Check, worst
from fragilis.workbench.checks.vibration import Asked, Basis, check_vibration


def _with_modes(model: UserModel) -> Domain:
    domain = build_user_model(model, True)
    eigenvalues(model)
    return domain


def check_shaken_mass(model: UserModel) -> Check:
    directions = list(build_user_model(model, False).freedoms)
    return worst([forces.check_mass(_with_modes(model), direction) for direction in directions])


def check_at_rest(model: UserModel) -> list[Check]:
    """The checks that need no analysis."""
    domain, recipe = build_user_model(model, False), blueprint_of(model).recipe
    mass = max(probes.total_mass(freedom) for freedom in domain.freedoms.values())
    storey = domain.modes.heights.max() / domain.units.length
    evidence = Evidence(abs(forces.weight_of(domain)) / mass, storey, moduli_of(recipe.commands))
    return [check_units(evidence, domain.units, bool(model.units)), forces.check_gravity(domain, recipe.unfinished)]


def _asked(model: UserModel, domain: Domain) -> Asked:
    recipe = blueprint_of(model).recipe
    factors: tuple[float, float] | None = (0.0, 0.0)
    if model.damping:
        factors = model.damping.rayleigh_factors(domain.modes.periods.tolist())
    elif own := [command for command in recipe.commands if damps(command)]:
        whole = own[-1].name == "rayleigh" and not any("-damp" in command.words for command in own)
        factors = (own[-1].words[0], sum(own[-1].words[1:])) if whole else None
    return Asked(factors, modal_ratios(model, recipe), model.damping is None, has_dampers(recipe.commands))


def main_damping(model: UserModel, domain: Domain) -> float:
    """The least ratio that is asked of the main modes; 1 if it is not known."""
    asked, modes = _asked(model, domain), domain.modes
    if asked.rayleigh is None or asked.has_dampers:
        return 1.0
    return min(asked.ratio(mode, 2 * np.pi / modes.periods[mode]) for mode in map(modes.main_mode, model.directions))


def check_in_motion(model: UserModel) -> list[Check]:
    """The checks of ties, base shear, damping and superposition, along each horizontal direction that has mass."""
    found: list[Check] = []
    for direction in model.directions:
        domain = _with_modes(model)
        freedom = domain.freedoms[direction]
        if not probes.can_sway(freedom):
            continue
        basis, asked = Basis(domain, direction), _asked(model, domain)
        if (leaning := forces.lean(domain, freedom)) is None:
            cure = "it finds no balance under a push of 0.001 g; look for a mechanism, or loosen the test in [solver]"
            found.append(Check("base_shear", "a small push is resisted", "no convergence", FAILED, cure))
            continue
        loads, moved, reactions = leaning
        found.append(forces.check_base_shear(domain, direction, loads, reactions))
        found.append(forces.check_ties(blueprint_of(model).tied.ties, moved, len(domain.freedoms)))
        static = np.array([moved[node][freedom - 1] for node in domain.nodes[1:]]) * domain.units.length / forces.SMALL
        found += check_vibration(lambda: build_user_model(model, True), basis, asked, static)
    return found


def gathered(model: UserModel, checks: list[Check], complete: bool) -> list[Check]:
    """A row for each check, with the model file's waivers applied."""
    rows = []
    for name in CHECKS:
        if own := [check for check in checks if check.name == name]:
            row = worst(own)
            rows.append(
                replace(row, verdict=WAIVED) if name in model.waive and row.verdict in (FAILED, DOUBTFUL) else row
            )
        elif complete:
            rows.append(Check(name, "", "not reached", SKIPPED))
    return rows

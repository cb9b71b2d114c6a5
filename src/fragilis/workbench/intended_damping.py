"""Whether Rayleigh damping does what was meant: in the modes that the ground moves, and at large drifts.

Where the model file left a choice to Fragilis, the other is taken. Where the user made it, there is a warning.
"""

import numpy as np

from fragilis.engines.modes import Modes
from fragilis.engines.opensees.domain import Domain
from fragilis.engines.opensees.user import build_with_modes
from fragilis.inputs.errors import listing
from fragilis.scripts.corrected import CorrectedRecipe
from fragilis.scripts.members import corotational_members
from fragilis.scripts.own_damping import damps_initial_stiffness, rayleigh_of_script
from fragilis.solver import probes
from fragilis.solver.library import opensees
from fragilis.solver.probes import Field
from fragilis.structures.corrections import Change, Correction
from fragilis.structures.damping import Damping, rayleigh_ratio
from fragilis.structures.user import UserModel
from fragilis.workbench.checks.verdicts import DOUBTFUL, Check

NEAR_RATIO = 0.1
"""Modes 1 and 2 keep the ratio if those that the ground moves then get it too, within this share."""
FAR_RATIO = 0.25
"""A main mode whose ratio is off by more than this share, for a cause that is known, gets a warning."""
LARGE_DRIFT = 0.05
MOST_BRAKING = 0.01
"""The damping ratio that corotational members may add at that storey drift."""


def with_moved_modes_damped(model: UserModel, modes: Modes) -> UserModel:
    """The model with its ratio in the first modes that the ground moves, if it names none and they need it."""
    damping = model.damping
    if not damping or damping.kind != "rayleigh" or not damping.ratio or damping.modes or damping.frequencies:
        return model
    moved = modes.excited_modes(model.directions)[:2]
    factors = damping.rayleigh_factors(modes.periods.tolist())
    ratios = np.array([rayleigh_ratio(factors, modes.periods[mode]) for mode in moved])
    if np.allclose(ratios, damping.ratio, rtol=NEAR_RATIO, atol=0):
        return model
    correction = Correction.of(Change.MOVED_MODES_DAMPED, listing(mode + 1 for mode in moved))
    return model.with_findings(damps_moved_modes=True).with_corrections(correction)


def check_damped_modes(model: UserModel, recipe: CorrectedRecipe, modes: Modes) -> list[Check]:
    """A doubt if the user set the ratio in modes that the ground does not move."""
    if model.damping:
        note = misplaced_ratio(model.damping, modes, model.directions) if model.damping.modes else ""
    else:
        # A script does not say which modes it damps. A round ratio in mode 1 shows that this is one of them.
        factors = rayleigh_of_script(recipe.original) or (0.0, 0.0)
        half_percents = 200 * rayleigh_ratio(factors, modes.periods[0])
        is_round = half_percents > 0.5 and np.isclose(half_percents, round(half_percents), rtol=0.002)
        note = _misplaced(factors, [0], modes, model.directions) if is_round else ""
    return [Check("damping", "set in moved modes", "", DOUBTFUL, note)] if note else []


def misplaced_ratio(damping: Damping, modes: Modes, directions: str) -> str:
    """A warning if a main mode misses the ratio, as that is set in modes which the ground does not move; or nothing."""
    if damping.kind != "rayleigh" or not damping.ratio or damping.frequencies:
        return ""
    anchors = [number - 1 for number in damping.modes or [1, 2] if number <= modes.periods.size]
    return _misplaced(damping.rayleigh_factors(modes.periods.tolist()), anchors, modes, directions)


def _misplaced(factors: tuple[float, float], anchors: list[int], modes: Modes, directions: str) -> str:
    """The same for Rayleigh's factors, and the indices of the modes from which they were found."""
    moved = modes.excited_modes(directions)
    idle = [mode for mode in anchors if mode not in moved]
    if not idle:
        return ""
    meant = rayleigh_ratio(factors, modes.periods[idle[0]])
    for direction in directions:
        main_ratio = rayleigh_ratio(factors, modes.main_period(direction))
        if modes.main_mode(direction) in moved and abs(main_ratio - meant) > FAR_RATIO * meant:
            return (
                f"the damping of {meant:.1%} is set in mode {listing(mode + 1 for mode in idle)}, which the ground "
                f"does not move sideways, so the main mode along {direction} gets {main_ratio:.1%}; set damping = "
                f"{{ ratio = {meant:.2g}, modes = {[mode + 1 for mode in moved[:2]]} }}"
            )
    return ""


def with_free_rotations(model: UserModel, recipe: CorrectedRecipe) -> tuple[UserModel, list[Check]]:
    """The model with damping that does not brake its corotational members; or a doubt, if the user chose one that does.

    The initial stiffness acts along a member's first axis. A member that turns moves its end along that axis, and so
    meets the damping of its whole axial stiffness.
    """
    members = corotational_members(recipe.commands)
    damping = model.damping
    if damping:
        is_on_initial = damping.kind == "rayleigh" and damping.stiffness == "initial"
    else:
        is_on_initial = damps_initial_stiffness(recipe.original)
    if not members or not is_on_initial:
        return model, []
    domain = build_with_modes(model, recipe)
    members = sorted(set(members) & set(opensees().getEleTags()))
    swaying = [direction for direction in model.directions if probes.can_sway(domain.freedoms[direction])]
    braking = max((_braking_ratio(domain, members, direction) for direction in swaying), default=0.0)
    if braking <= MOST_BRAKING:
        return model, []
    if damping and "stiffness" not in damping.model_fields_set:
        return model.with_findings(damps_committed=True).with_corrections(Correction(Change.COMMITTED_STIFFNESS)), []
    cure = 'set damping.stiffness = "committed"' if damping else "let `rayleigh` take the committed stiffness"
    note = (
        f"damping on the initial stiffness resists the turning of corotational members, which adds a ratio of about "
        f"{braking:.0%} at a storey drift of {LARGE_DRIFT:.0%}; {cure}, or use the PDelta transformation"
    )
    return model, [Check("damping", "the same at large drifts", "", DOUBTFUL, note)]


def _braking_ratio(domain: Domain, members: list[int], direction: str) -> float:
    """The damping ratio that these members add to the main mode, when it swings to a storey drift of `LARGE_DRIFT`.

    In the mode φ at the amplitude q, a member of length L whose ends are q·Δ apart across it shortens along its first
    axis by q²Δ²/2L. Over a cycle, a dashpot c on that dissipates as much as one of c·q²Δ⁴/4L² on q itself.
    """
    ops = opensees()
    mode = domain.modes.main_mode(direction)
    shape = probes.node_field(lambda node: ops.nodeEigenvector(node, mode + 1))
    floor_sways = [shape[node][domain.freedoms[direction] - 1] for node in domain.nodes]
    largest_drift = np.abs(np.diff(floor_sways) * domain.units.length / domain.modes.heights).max()
    if not largest_drift:
        return 0.0
    amplitude = LARGE_DRIFT / largest_drift
    dashpot = sum(_modal_dashpot(member, shape, amplitude) for member in members)
    omega = 2 * np.pi / domain.modes.periods[mode]
    return float(dashpot / (2 * omega * probes.dot(shape, probes.inertia_forces(shape))))


def _modal_dashpot(member: int, shape: Field, amplitude: float) -> float:
    """The c·q²Δ⁴/4L² of one member. Its c is the force with which OpenSees resists a unit rate of stretching."""
    ops = opensees()
    first, last = ops.eleNodes(member)[:2]
    chord = np.subtract(ops.nodeCoord(last), ops.nodeCoord(first))
    length = float(np.linalg.norm(chord))
    axis = chord / length
    relative = shape[last][: axis.size] - shape[first][: axis.size]
    across_squared = relative @ relative - (relative @ axis) ** 2

    at_rest = np.array(ops.eleDynamicalForce(member))
    probes.impose(ops.setNodeVel, {last: axis})
    stretching = np.array(ops.eleDynamicalForce(member))
    probes.impose(ops.setNodeVel, {last: axis}, 0.0)
    axial_damping = -(stretching - at_rest)[: axis.size] @ axis  # at the other end, so that no mass takes part
    return float(axial_damping * amplitude**2 * across_squared**2 / (4 * length**2))

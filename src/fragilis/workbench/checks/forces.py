"""Checks of balance: the mass that is shaken, base shear, and ties. They hold however a model yields."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fragilis.engines.opensees.domain import Domain
from fragilis.engines.opensees.stepping import rescue, use_newton
from fragilis.inputs.errors import listing
from fragilis.inputs.units import GRAVITY
from fragilis.scripts.recipe import OWN_TAGS
from fragilis.scripts.ties import Tie
from fragilis.solver import probes
from fragilis.solver.library import opensees
from fragilis.solver.probes import Field
from fragilis.workbench.checks.verdicts import SKIPPED, Check

TOLERANCE = 0.005
"""The share by which two forces or masses that should be equal may differ."""
SMALL_ACCELERATION = 1e-3 * GRAVITY
"""The ground's acceleration in the checks, in m/s²: too small to slide a bearing or to yield a hinge."""
WEAK_ACCELERATION = 0.01 * GRAVITY
"""No real structure yields under this, and even a sliding bearing holds."""


@dataclass(frozen=True)
class StaticPush:
    """Loads on the nodes, and the changes that they cause. All are in the model's units."""

    loads: Field
    displacements: Field
    reactions: Field


def check_mass(domain: Domain, direction: str) -> Check:
    """The mass that the ground shakes must be the mass that the modes are made of. It spoils the domain."""
    freedom = domain.freedoms[direction]
    masses = probes.inertia_forces(probes.rigid(freedom))
    total = probes.sum_along(masses, freedom)
    reference = max(total, probes.total_mass(1))
    in_modes = total
    # modalProperties takes only two or three dimensions. It counts an inertance as mass, which the ground cannot shake.
    if "z" in domain.freedoms and not _inerters():
        in_modes = opensees().modalProperties("-return")["totalMass"][freedom - 1]
    shaken = _shaken_masses(domain, direction)
    errors = {
        node: abs(probes.sum_along(shaken, freedom, [node]) - probes.sum_along(masses, freedom, [node]))
        for node in shaken
    }

    trouble = ""
    if sum(errors.values()) > 0.2 * TOLERANCE * reference:
        largest = max(errors.values())
        elements = _elements_at([node for node, error in errors.items() if error > 0.01 * largest])
        trouble = f"OpenSees shakes the mass of element {named_elements(elements)} wrongly; put that mass on the nodes"
    elif abs(in_modes - total) > TOLERANCE * reference:
        trouble = "some element has mass in the modes that it lacks in a time history; put its mass on the nodes"
    elif total < 1e-6 * reference:
        return Check("mass", f"{direction}: none", f"{direction}: none", SKIPPED)
    expected = f"{direction}: {in_modes * domain.units.mass / 1000:.5g} t"
    found = f"{direction}: {probes.sum_along(shaken, freedom) * domain.units.mass / 1000:.5g} t"
    if trouble and found == expected:
        found += ", but on other nodes"
    return Check.judged("mass", expected, found, trouble)


def _inerters() -> list[int]:
    return [tag for tag in users_elements() if "inert" in opensees().eleType(tag).lower()]


def _shaken_masses(domain: Domain, direction: str) -> Field:
    """The load that OpenSees puts on each node for a unit acceleration of the ground."""
    ops = opensees()
    length = domain.units.length
    ops.timeSeries("Constant", OWN_TAGS, "-factor", GRAVITY / length)
    domain.set_up()
    ops.algorithm("Linear")
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")

    def forces_after_an_instant() -> Field:
        ops.analyze(1, 1e-9)  # too short for anything to move
        # With the nodes brought to rest, what they lack to be in balance is the load alone.
        probes.impose(ops.setNodeAccel, probes.node_field(ops.nodeAccel), 0.0)
        probes.impose(ops.setNodeVel, probes.node_field(ops.nodeVel), 0.0)
        forces = probes.dynamic_forces()
        for tag in _inerters():  # they keep the force of the step, whatever the nodes are set to
            nodes = ops.eleNodes(tag)
            for node, force in zip(nodes, np.split(np.array(ops.eleDynamicalForce(tag)), len(nodes)), strict=True):
                forces[node] -= force
        return forces

    still = forces_after_an_instant()
    domain.shake(direction, OWN_TAGS)
    shaken = forces_after_an_instant()
    return {node: (shaken[node] - still[node]) * length / GRAVITY for node in shaken}


def small_push(domain: Domain, freedom: int) -> StaticPush | None:
    """Load the model statically by its inertia under a small acceleration; None if that does not converge.

    It spoils the domain.
    """
    ops = opensees()
    acceleration = SMALL_ACCELERATION / domain.units.length
    loads = {node: acceleration * masses for node, masses in probes.inertia_forces(probes.rigid(freedom)).items()}
    domain.set_up()
    use_newton(domain)
    ops.integrator("LoadControl", 0.0)
    ops.analysis("Static")
    _raise_loads(0.0)  # the script's own tolerance may have left it a little out of balance
    displacements_at_rest = probes.node_field(ops.nodeDisp)
    reactions_at_rest = probes.reactions()
    ops.timeSeries("Linear", OWN_TAGS)
    ops.pattern("Plain", OWN_TAGS, OWN_TAGS)
    for node, values in loads.items():
        ops.load(node, *values.tolist())
    if _raise_loads(1.0) != 0 and not rescue(domain, _raise_loads, 1.0):
        return None
    displacements = _change(displacements_at_rest, probes.node_field(ops.nodeDisp))
    return StaticPush(loads, displacements, _change(reactions_at_rest, probes.reactions()))


def softening(domain: Domain, direction: str, push: StaticPush) -> float:
    """How many times softer than in its modes the model is under `WEAK_ACCELERATION`. Call it after `small_push`.

    It is infinite if the model finds no balance there. The stiffness is that of Rayleigh's quotient, fᵀu / uᵀMu, which
    for a linear model is never below that of the longest mode that the push excites.
    """
    ops = opensees()
    factor = WEAK_ACCELERATION / SMALL_ACCELERATION
    before = probes.node_field(ops.nodeDisp)
    if _raise_loads(factor - 1) != 0 and not rescue(domain, _raise_loads, factor - 1):
        return np.inf
    further = _change(before, probes.node_field(ops.nodeDisp))
    sway = {node: push.displacements[node] + further[node] for node in further}
    secant = factor * probes.dot(push.loads, sway) / probes.dot(sway, probes.inertia_forces(sway))
    return float((2 * np.pi / domain.modes.excited_periods(direction)[0]) ** 2 / secant)


def _raise_loads(step: float) -> int:
    opensees().integrator("LoadControl", step)
    return int(opensees().analyze(1))


def check_base_shear(domain: Domain, direction: str, push: StaticPush) -> Check:
    """The reactions at the supports must add up to the loads of a push."""
    freedom = domain.freedoms[direction]
    supports = domain.supports[freedom]
    load = probes.sum_along(push.loads, freedom)
    shear = -probes.sum_along(push.reactions, freedom, supports)
    trouble = ""
    if abs(shear - load) > TOLERANCE * load:
        other_nodes = set(push.reactions) - set(supports)
        leak = max(other_nodes, key=lambda node: abs(probes.sum_along(push.reactions, freedom, [node])))
        trouble = (
            f"force along {direction} leaves the model other than by its supports, most of it at node {leak}. Hold "
            "supports by `fix`, not by `sp`, and check that node's ties"
        )
    expected = f"{direction}: {load * domain.units.force / 1000:.4g} kN"
    found = f"{direction}: {shear * domain.units.force / 1000:.4g} kN"
    return Check.judged("base_shear", expected, found, trouble)


def check_ties(ties: Sequence[Tie], displacements: Field, dimensions: int) -> Check:
    """Tied nodes must have moved together."""
    if not ties:
        return Check("ties", "no ties", "no ties", SKIPPED)
    sway = max(float(np.abs(values[:dimensions]).max()) for values in displacements.values()) or 1.0
    model_size = probes.extent() or 1.0
    slips = []
    for tie in ties:
        freedoms = np.array(tie.freedoms)
        slip = displacements[tie.constrained][freedoms - 1] - tie.matrix @ displacements[tie.retained]
        lever_arms = probes.lever_arms(tie.constrained, model_size)[freedoms - 1]
        slips.append(float(np.abs(slip * lever_arms).max(initial=0)) / sway)

    trouble = ""
    if max(slips) > TOLERANCE:
        loosest = ties[int(np.argmax(slips))].command
        cure = "tie each node straight to its final master, and only once"
        if loosest.name == "rigidDiaphragm":
            cure = "put the two nodes at exactly the same level, or OpenSees ignores the tie"
        trouble = f"`{loosest}` does not hold; {cure}"
    return Check.judged("ties", "no slip", f"slip {max(slips):.2%} of the sway", trouble)


def users_elements() -> list[int]:
    """The tags of the script's elements, without those that Fragilis has added."""
    return [tag for tag in opensees().getEleTags() if tag < OWN_TAGS]


def named_elements(tags: Sequence[int]) -> str:
    """The first few of these elements, each with its type."""
    return listing((f"{tag} ({opensees().eleType(tag)})" for tag in tags), 3)


def _elements_at(nodes: Sequence[int]) -> list[int]:
    """The elements that join only these nodes; if there are none, those that touch any of them."""
    ops = opensees()
    node_set = set(nodes)
    elements = users_elements()
    within = [tag for tag in elements if node_set.issuperset(ops.eleNodes(tag))]
    return within or [tag for tag in elements if node_set.intersection(ops.eleNodes(tag))]


def _change(before: Field, after: Field) -> Field:
    return {node: after[node] - before[node] for node in before}

"""Checks of balance: gravity, the mass that is shaken, base shear, and ties. They hold however a model yields."""

from collections.abc import Sequence

import numpy as np

from fragilis.engines.opensees.domain import Domain
from fragilis.engines.opensees.stepping import rescue, use_newton
from fragilis.inputs.errors import listing, warn
from fragilis.inputs.units import GRAVITY
from fragilis.scripts.recipe import OWN_TAGS
from fragilis.scripts.ties import Tie
from fragilis.solver import probes
from fragilis.solver.library import opensees
from fragilis.solver.probes import Field
from fragilis.workbench.checks.verdicts import SKIPPED, Check

TOLERANCE = 0.005
SMALL = 1e-3 * GRAVITY
"""The ground's acceleration in the checks, in m/s²: too small to slide a bearing or to yield a hinge."""


def _along(values: Field, freedom: int, nodes: Sequence[int] | None = None) -> float:
    return float(
        sum(values[node][freedom - 1] for node in (values if nodes is None else nodes) if values[node].size >= freedom)
    )


def _static_forces() -> Field:
    opensees().reactions()
    return probes.node_field(opensees().nodeReaction)


def elements_at(nodes: Sequence[int]) -> str:
    """The elements that join only, or else any of, these nodes, with their types."""
    ops, wanted = opensees(), set(nodes)
    tags = [tag for tag in ops.getEleTags() if tag < OWN_TAGS]
    near = [tag for tag in tags if wanted.issuperset(ops.eleNodes(tag))]
    return named_elements(near or [tag for tag in tags if wanted.intersection(ops.eleNodes(tag))])


def named_elements(tags: Sequence[int]) -> str:
    return listing((f"{tag} ({opensees().eleType(tag)})" for tag in tags), 3)


def weight_of(domain: Domain) -> float:
    """The sum of the vertical loads, in the model's units. Forces between nodes cancel in it."""
    return _along(_static_forces(), domain.freedoms["z"]) if "z" in domain.freedoms else 0.0


def check_gravity(domain: Domain, unfinished: bool) -> Check:
    ops, forces, units = opensees(), _static_forces(), domain.units
    up, weight = domain.freedoms.get("z", 0), weight_of(domain)
    carried = _along(forces, up, domain.supports[up]) if up else 0.0
    own_weight = probes.total_mass(1) * GRAVITY / units.length
    factors = {pattern: ops.getLoadFactor(pattern) for pattern in ops.getPatterns() or []}
    share = factors[next(iter(factors))] if len(set(factors.values())) == 1 else 1.0
    unbalance = [abs(_along(forces, at) - _along(forces, at, nodes)) for at, nodes in domain.supports.items()]
    trouble = ""
    if unfinished:
        trouble = "the script's own gravity analysis does not converge; mend it, for example by smaller steps"
    elif frozen := [pattern for pattern, factor in factors.items() if factor == 0]:
        trouble = f"load pattern {frozen[0]} stands at zero; give it a Linear series and analyse it, or remove it"
    elif max(unbalance) > TOLERANCE * max(abs(weight), 1e-3 * own_weight):
        trouble = (
            "the model is not in balance under its loads. Tighten the test of its gravity analysis, "
            "and neither add nor remove a load after that analysis"
        )
    elif abs(weight / share / own_weight - 1) < 0.2 < abs(weight / own_weight - 1) and abs(share - 1) > 0.25:
        trouble = (
            f"the gravity analysis ends at {share:.3g} times its loads, while the loads themselves match the mass; "
            "make its steps add up to 1"
        )
    elif weight < -0.01 * own_weight:
        trouble = "the loads point upward; give gravity loads a minus sign"
    lateral = max(abs(_along(forces, domain.freedoms[way])) for way in "xy" if way in domain.freedoms)
    if lateral > max(0.01 * abs(weight), 1e-6 * own_weight):
        warn(
            f"a horizontal load of {lateral * units.force:.3g} N acts throughout the shaking, as gravity does; "
            "if it is left from a pushover, take it out of the script"
        )
    expected, found = (f"{value * units.force / 1000:.5g} kN" if factors else "0 kN" for value in (weight, carried))
    return Check.judged("gravity", f"loads {expected}", f"reactions {found}", trouble)


def check_mass(domain: Domain, direction: str) -> Check:
    """The loads that the ground's acceleration puts on the nodes, against the mass that the modes are made of.

    It spoils the domain.
    """
    ops, freedom, unit = opensees(), domain.freedoms[direction], domain.units
    inertia = probes.inertia_forces(probes.rigid(freedom))
    mass = _along(inertia, freedom)
    scale = max(mass, probes.total_mass(1))
    in_modes = ops.modalProperties("-return")["totalMass"][freedom - 1] if "z" in domain.freedoms else mass
    ops.timeSeries("Constant", OWN_TAGS, "-factor", GRAVITY / unit.length)
    domain.set_up()
    ops.algorithm("Linear")
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")

    def after_an_instant() -> Field:
        ops.analyze(1, 1e-9)  # too short for anything to move
        for setter, read in ((ops.setNodeAccel, ops.nodeAccel), (ops.setNodeVel, ops.nodeVel)):
            probes.impose(setter, probes.node_field(read), 0.0)
        return probes.dynamic_forces()

    before = after_an_instant()
    domain.shake(direction, OWN_TAGS)
    after = after_an_instant()
    shaken = {node: (after[node] - before[node]) * unit.length / GRAVITY for node in after}
    gaps = {node: abs(_along(shaken, freedom, [node]) - _along(inertia, freedom, [node])) for node in shaken}
    trouble = ""
    if sum(gaps.values()) > 0.2 * TOLERANCE * scale:
        where = elements_at([node for node, gap in gaps.items() if gap > 0.01 * max(gaps.values())])
        trouble = f"OpenSees shakes the mass of element {where} wrongly; put that mass on the nodes"
    elif abs(in_modes - mass) > TOLERANCE * scale:
        trouble = "some element has mass in the modes that it lacks in a time history; put its mass on the nodes"
    elif mass < 1e-6 * scale:
        return Check("mass", f"{direction}: none", f"{direction}: none", SKIPPED)
    expected, found = (
        f"{direction}: {value * unit.mass / 1000:.5g} t" for value in (in_modes, _along(shaken, freedom))
    )
    return Check.judged("mass", expected, found, trouble)


def lean(domain: Domain, freedom: int) -> tuple[Field, Field, Field] | None:
    """Load the model statically by its inertia under a small acceleration. It spoils the domain.

    Returns those loads, and the changes in the displacements and the reactions; None if it does not converge.
    """
    ops, size = opensees(), SMALL / domain.units.length
    loads = {node: size * values for node, values in probes.inertia_forces(probes.rigid(freedom)).items()}
    domain.set_up()
    use_newton(domain)
    ops.integrator("LoadControl", 0.0)
    ops.analysis("Static")

    def advance(step: float) -> int:
        ops.integrator("LoadControl", step)
        return int(ops.analyze(1))

    advance(0.0)  # the script's own tolerance may have left it a little out of balance
    rest, forces = probes.node_field(ops.nodeDisp), _static_forces()
    ops.timeSeries("Linear", OWN_TAGS)
    ops.pattern("Plain", OWN_TAGS, OWN_TAGS)
    for node, values in loads.items():
        ops.load(node, *values.tolist())
    if advance(1.0) != 0 and not rescue(domain, advance, 1.0):
        return None
    moved, after = probes.node_field(ops.nodeDisp), _static_forces()
    return loads, {node: moved[node] - rest[node] for node in rest}, {node: after[node] - forces[node] for node in rest}


def check_base_shear(domain: Domain, direction: str, loads: Field, reactions: Field) -> Check:
    freedom = domain.freedoms[direction]
    inertia, shear = _along(loads, freedom), -_along(reactions, freedom, domain.supports[freedom])
    trouble = ""
    if abs(shear - inertia) > TOLERANCE * inertia:
        others = set(reactions) - set(domain.supports[freedom])
        leak = max(others, key=lambda node: abs(_along(reactions, freedom, [node])))
        trouble = (
            f"force along {direction} leaves the model other than by its supports, most of it at node {leak}. Hold "
            "supports by `fix`, not by `sp`, and check that node's ties"
        )
    expected, found = (f"{direction}: {value * domain.units.force / 1000:.4g} kN" for value in (inertia, shear))
    return Check.judged("base_shear", expected, found, trouble)


def check_ties(ties: Sequence[Tie], moved: Field, dimensions: int) -> Check:
    """Tied nodes must have moved together."""
    if not ties:
        return Check("ties", "no ties", "no ties", SKIPPED)
    largest = max(float(np.abs(values[:dimensions]).max()) for values in moved.values()) or 1.0
    arm, slips = probes.extent() or 1.0, []
    for tie in ties:
        places = np.array(tie.freedoms)
        slip = moved[tie.constrained][places - 1] - tie.matrix @ moved[tie.retained]
        slips.append(float(np.abs(slip * np.where(places > dimensions, arm, 1.0)).max(initial=0)) / largest)
    loose = ties[int(np.argmax(slips))]
    cure = "tie each node straight to its final master, and only once"
    if loose.command.name == "rigidDiaphragm":
        cure = "put the two nodes at exactly the same level, or OpenSees ignores the tie"
    trouble = f"`{loose.command}` does not hold; {cure}" if max(slips) > TOLERANCE else ""
    return Check.judged("ties", "no slip", f"slip {max(slips):.2%} of the sway", trouble)

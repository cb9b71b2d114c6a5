"""Pushover and cyclic analyses: floor forces in a fixed pattern, driven by the roof's displacement."""

from collections.abc import Iterator

import numpy as np

from fragilis.engines.opensees.building import build
from fragilis.engines.opensees.stepping import rescue, use_newton
from fragilis.scripts.recipe import OWN_TAGS
from fragilis.solver.library import opensees
from fragilis.structures.models import Model

PATTERNS = ("mode", "triangular", "uniform")
_TAG = OWN_TAGS


def push(model: Model, direction: str, pattern: str, targets: np.ndarray) -> np.ndarray:
    """Rows of roof displacement and base shear, from rest through each target that can be reached."""
    return np.array([(0.0, 0.0), *(step[:2] for step in pushed(model, direction, pattern, targets))])


def pushed(model: Model, direction: str, pattern: str, targets: np.ndarray) -> Iterator[tuple[float, float, float]]:
    """At each target that can be reached: the roof's displacement, the base shear and the largest storey drift."""
    ops, domain = opensees(), build(model, direction, damped=False)
    freedom, units = domain.freedoms[direction], domain.units
    shapes = {
        "mode": domain.modes.shapes[direction][domain.modes.main_mode(direction)],
        "triangular": np.cumsum(domain.modes.heights),
        "uniform": 1.0,
    }
    forces = domain.floor_masses * shapes[pattern]
    # Forces that add up to 1 N would be lost in the tolerance; these add up to about a tenth of the weight.
    total = float(domain.floor_masses.sum()) / units.length
    ops.timeSeries("Linear", _TAG)
    ops.pattern("Plain", _TAG, _TAG)
    for node, force in zip(domain.nodes[1:], (forces * total / forces.sum()).tolist(), strict=True):
        ops.load(node, *[force * (index == freedom) for index in range(1, len(ops.nodeDisp(node)) + 1)])
    roof = domain.nodes[-1]
    domain.set_up()
    if domain.system in ("ProfileSPD", "FullGeneral"):
        ops.system("BandGeneral")  # past the peak the matrix is not positive definite
    use_newton(domain)
    ops.integrator("DisplacementControl", roof, freedom, 0.0)
    ops.analysis("Static")

    def advance(size: float) -> int:
        ops.integrator("DisplacementControl", roof, freedom, size)
        return int(ops.analyze(1))

    def floors() -> np.ndarray:
        return units.length * np.array([ops.nodeDisp(node, freedom) for node in domain.nodes])

    rest, reached = floors(), 0.0
    for target in targets.tolist():
        size = (target - reached) / units.length
        if size and advance(size) != 0 and not rescue(domain, advance, size):
            break
        moved = floors() - rest
        reached, drifts = float(moved[-1] - moved[0]), np.diff(moved) / domain.modes.heights
        yield reached, ops.getLoadFactor(_TAG) * total * units.force, float(np.abs(drifts).max())

"""Likely slips of units in a model file or a threshold. The numbers are taken as they stand, with a warning."""

from collections.abc import Iterator

from fragilis.demands.gauges import ElementResponse
from fragilis.demands.registry import Demand
from fragilis.inputs.errors import listing
from fragilis.inputs.units import GRAVITY
from fragilis.structures.laws import BoucWen
from fragilis.structures.materials import Law
from fragilis.structures.models import Model, Parametric

LEAST_STRENGTH = 0.005
"""As a share of the weight that a spring has to move. The weakest real structures have several times this."""
TALLEST_STOREY = 100.0
"""In m."""
LARGEST_YIELD_DRIFT = 0.1
LARGEST_DRIFT = 0.2
"""No structure stands at a larger storey drift."""
LARGEST_DISPLACEMENT = 2.0
"""In m. A tall structure may move further, up to `LARGEST_DRIFT` times its height."""
LARGEST_ACCELERATION = 20.0
"""In g."""
LARGEST_ROTATION = 0.5
"""In rad."""
LEAST_BASE_SHEAR = 0.002
"""As a share of the weight."""


def slips_in_model(model: Parametric) -> Iterator[str]:
    """A warning for each kind of number that is far from what a structure has in m, kg and N."""
    heights = [storey.height for storey in model.storeys]
    if model.has_true_heights and max(heights) > TALLEST_STOREY:
        yield f"a storey is {max(heights):g} m high; heights are in m, not in cm or mm"
    weak = {}
    soft = {}
    for name, spring, mass, height in _lateral_springs(model):
        strength = _strength(spring)
        if strength is None:
            continue
        if strength < LEAST_STRENGTH * mass * GRAVITY:
            weak[name] = strength / (mass * GRAVITY)
        yield_drift = _yield_deformation(spring, strength) / height
        if model.has_true_heights and yield_drift > LARGEST_YIELD_DRIFT:
            soft[name] = yield_drift
    if weak:
        yield (
            f"the structure yields at {min(weak.values()):.1g} of its weight ({listing(weak, 3)}); "
            "strengths are in N, not in kN, and masses in kg"
        )
    if soft:
        yield (
            f"the structure yields only at a drift of {max(soft.values()):.2g} ({listing(soft, 3)}); "
            "deformations are in m, not in mm, and stiffnesses in N/m"
        )


def _lateral_springs(model: Parametric) -> Iterator[tuple[str, Law, float, float]]:
    """Each spring that resists sway: its name, its law, the mass above it, and its storey's height."""
    masses = [storey.mass for storey in model.storeys]
    heights = [storey.height for storey in model.storeys]
    for index, storey in enumerate(model.storeys):
        for key in ("spring", "spring_x", "spring_y"):
            if spring := getattr(storey, key, None):
                yield f"storey {index + 1}", spring, sum(masses[index:]), heights[index]
    for spring in model.base_sway_springs:
        yield "base", spring, model.total_mass, sum(heights)


def _strength(spring: Law) -> float | None:
    """The force at which a spring yields, or its backbone's largest; None if it has none that the model file shows."""
    if isinstance(spring, BoucWen):
        return spring.stiffness / (spring.beta + spring.gamma)
    if forces := getattr(spring, "forces", None):
        return float(max(forces))
    return getattr(spring, "strength", None)


def _yield_deformation(spring: Law, strength: float) -> float:
    if deformations := getattr(spring, "deformations", None):
        return float(deformations[0])
    return strength / sum(material.stiffness or 0.0 for material in spring.materials())


def slip_in_threshold(demand: Demand, threshold: float, model: Model, height: float) -> str:
    """What a threshold would be in the unit that was likely meant; empty if it is of a usual size.

    `height` is the structure's, in m.
    """
    is_of_elements = any(isinstance(gauge, ElementResponse) for gauge, _ in demand.terms)
    is_drift = not demand.unit and not is_of_elements
    if is_drift and model.has_true_heights and threshold > LARGEST_DRIFT:
        return f"{threshold:g} is a drift of {100 * threshold:g} %; for {threshold:g} %, write {threshold / 100:g}"
    if demand.unit == "m" and threshold > max(LARGEST_DISPLACEMENT, LARGEST_DRIFT * height):
        return f"{threshold:g} is in m; for {threshold:g} mm, write {threshold / 1000:g}"
    if demand.unit == "g" and threshold > LARGEST_ACCELERATION:
        return f"{threshold:g} is in g; for {threshold:g} cm/s², write {threshold / 100 / GRAVITY:.3g}"
    if demand.unit == "rad" and threshold > LARGEST_ROTATION:
        return f"{threshold:g} is in rad; for {threshold:g} %, write {threshold / 100:g}"
    if demand.name.startswith("base_shear") and threshold < LEAST_BASE_SHEAR * model.total_mass * GRAVITY:
        return f"{threshold:g} is in N; for {threshold:g} kN, write {threshold * 1000:g}"
    return ""

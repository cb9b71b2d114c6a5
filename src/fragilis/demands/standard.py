"""The demands that every model has, in the order of their columns."""

from collections.abc import Sequence

from fragilis.demands.gauges import BaseShear, FloorAcceleration, Sway
from fragilis.demands.registry import Terms, demand
from fragilis.demands.summaries import Residual


@demand("roof_drift", unit="")
def roof_drift(heights: Sequence[float], direction: str) -> Terms:
    """The roof's displacement from the foundation, over the height of the structure."""
    return [(Sway(0, len(heights), direction), 1 / sum(heights))]


@demand("storey_drift", unit="")
def any_storey_drift(heights: Sequence[float], direction: str) -> Terms:
    """The largest drift of any storey."""
    return [term for storey in range(1, len(heights) + 1) for term in storey_drift(heights, direction, storey)]


@demand("roof_displacement", unit="m", traced=True)
def roof_displacement(heights: Sequence[float], direction: str) -> Terms:
    """The roof's displacement from the foundation."""
    return [(Sway(0, len(heights), direction), 1.0)]


@demand("roof_acceleration", unit="g", traced=True, vertical=True)
def roof_acceleration(heights: Sequence[float], direction: str) -> Terms:
    """The roof's absolute acceleration."""
    return floor_acceleration(heights, direction, len(heights))


@demand("floor_acceleration", unit="g", vertical=True)
def any_floor_acceleration(heights: Sequence[float], direction: str) -> Terms:
    """The largest absolute acceleration of any floor above the foundation."""
    return [(FloorAcceleration(floor, direction), 1.0) for floor in range(1, len(heights) + 1)]


@demand("base_shear", unit="N", traced=True)
def base_shear(heights: Sequence[float], direction: str) -> Terms:
    """The force on the supports, without damping forces."""
    return [(BaseShear(direction), 1.0)]


@demand("residual_drift", unit="", summary=Residual)
def residual_drift(heights: Sequence[float], direction: str) -> Terms:
    """The largest drift that any storey keeps after the shaking."""
    return any_storey_drift(heights, direction)


@demand("storey_drift", unit="", traced=True, per_storey=True)
def storey_drift(heights: Sequence[float], direction: str, storey: int) -> Terms:
    """A floor's displacement from the one below, over the height of the storey between them."""
    return [(Sway(storey - 1, storey, direction), 1 / heights[storey - 1])]


@demand("floor_acceleration", unit="g", traced=True, per_storey=True, vertical=True)
def floor_acceleration(heights: Sequence[float], direction: str, floor: int) -> Terms:
    """One floor's absolute acceleration."""
    return [(FloorAcceleration(floor, direction), 1.0)]

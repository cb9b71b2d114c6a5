"""Gauges: the histories that an engine can record. Demands are made of them, and engines know nothing else of demands.

Floors count from 0 at the foundation. Displacements are measured from rest under gravity.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Sway:
    """The displacement of one floor from another, in m."""

    lower: int
    upper: int
    direction: str


@dataclass(frozen=True)
class FloorAcceleration:
    """A floor's absolute acceleration, in g."""

    floor: int
    direction: str


@dataclass(frozen=True)
class BaseShear:
    """The force that the structure passes to its supports, in N, without damping forces."""

    direction: str


@dataclass(frozen=True)
class NodeSway:
    """In a user's model, the displacement of the second node from the first in m; or, as a `drift`, over their rise.

    The direction is x or y, z for the vertical, or `resultant` for the length in plan.
    """

    first: int
    second: int
    direction: str
    drift: bool = False


@dataclass(frozen=True)
class ElementResponse:
    """In a user's model, one of the values that an element recorder gives for these words, counted from 1."""

    element: int
    words: tuple[str | int | float, ...]
    component: int | None
    """None for a response that has only one."""
    unit: str


@dataclass(frozen=True)
class FloorOscillator:
    """A light linear oscillator on a floor. Its reading is its pseudo-acceleration, in g.

    No engine records it: it is driven by the readings of its `source` as the run goes.
    """

    source: FloorAcceleration
    frequency: float
    damping: float


Gauge = Sway | FloorAcceleration | BaseShear | NodeSway | ElementResponse

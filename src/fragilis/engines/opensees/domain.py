"""What the analyses need to know of a model that stands in OpenSees."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fragilis.engines.modes import Modes
from fragilis.engines.opensees.library import opensees
from fragilis.structures.damping import Damping


@dataclass(frozen=True)
class Domain:
    nodes: list[int]
    """The foundation's node, then one per floor."""
    modes: Modes
    floor_masses: np.ndarray
    shear_recorder: Callable[[list[int]], tuple[str, list[object]]]
    """For these degrees of freedom, a recorder whose values add up to minus the base shear."""
    test: tuple[str, float]
    system: str
    constraints: str
    bouc_wen: bool = False
    supports: tuple[int, ...] = ()
    """Of a user's model: the nodes whose reactions add up to the base shear."""

    def set_up(self) -> None:
        new_analysis(self.constraints, self.system)


def new_analysis(constraints: str, system: str) -> None:
    ops = opensees()
    ops.wipeAnalysis()
    ops.constraints(constraints)
    ops.numberer("RCM")
    ops.system(system)


def apply_damping(damping: Damping, periods: np.ndarray, eigen: Callable[[], int]) -> None:
    """`eigen` leaves modes in the domain, for modal damping."""
    ops = opensees()
    if damping.kind == "modal":
        ops.modalDamping(*[damping.ratio] * eigen())
    else:
        on_mass, on_stiffness = damping.rayleigh_factors(periods.tolist())
        committed = damping.stiffness == "committed"
        ops.rayleigh(on_mass, 0.0, 0.0 if committed else on_stiffness, on_stiffness if committed else 0.0)

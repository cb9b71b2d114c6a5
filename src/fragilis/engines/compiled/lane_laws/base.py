"""What a compiled spring law is, and the rows that every spring has.

A spring is some rows of a table with a column per lane. The first are those below, which the kernel reads. From
`LAW_ROWS` on, the law keeps its parameters and its memory, in as many rows as it needs.

Within a step the kernel tries several deformations, and then commits the last. A trial must start from the committed
state, so that the iterations leave no trace.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba import njit

from fragilis.runtime.lanes import Rows
from fragilis.structures.laws import Material

DEFORMATION = 0
FORCE = 1
TANGENT = 2
LAST_DEFORMATION = 3
"""Here and in the laws, LAST means as committed at the end of the last step."""
LAST_FORCE = 4
INITIAL_STIFFNESS = 5
FACTORED_STIFFNESS = 6
"""The stiffness with which the spring stands in the factored matrix."""
LAW_ROWS = 7

law_kernel = njit(forceinline=True, error_model="numpy", _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)
"""The decorator for a law's functions on lanes. Each is compiled by itself, and LLVM then puts it into the kernel."""


@law_kernel
def _nothing_to_commit(spring: Rows) -> None:
    pass


def _not_by_name(arguments: Sequence[Any]) -> None:
    return None


@dataclass(frozen=True)
class CompiledLaw:
    """A uniaxial material of OpenSees, written again for the compiled engine. `define_law` makes it known."""

    material: str
    """OpenSees' name for it."""
    at_rest: Callable[[Sequence[Any]], np.ndarray]
    """From the material's arguments, one lane of all the spring's rows. Those before `LAW_ROWS` are left at zero."""
    trial: Callable[[Rows], None]
    """Sets the spring's `FORCE` and `TANGENT` at its `DEFORMATION`."""
    commit: Callable[[Rows], None] = _nothing_to_commit
    """Makes the last trial part of the law's memory. The kernel then sets `LAST_DEFORMATION` and `LAST_FORCE`."""
    initial_stiffness: Callable[[Sequence[Any]], float | None] = _not_by_name
    """From the material's arguments; None if they hold an option that this law does not follow.

    With this, a model file can name the law directly, by `law = "opensees"` and `material`. Without it, only a class
    of `structures/laws.py` leads to it.
    """


LAWS: dict[str, CompiledLaw] = {}
"""By the name of the material. A law's place in here is its code in the kernel."""


def define_law(law: CompiledLaw) -> None:
    """Make a law known to the compiled engine."""
    if law.material in LAWS:
        raise ValueError(f"two compiled laws stand for the material {law.material}")
    LAWS[law.material] = law


def known_stiffness(material: Material) -> float | None:
    """A material's stiffness at rest, from its model or else from its compiled law. None if neither can tell."""
    if material.stiffness is None and material.name in LAWS:
        return LAWS[material.name].initial_stiffness(material.arguments)
    return material.stiffness


def spring_at_rest(material: Material) -> np.ndarray:
    """One lane of all the rows of a spring that has not moved yet."""
    spring = LAWS[material.name].at_rest(material.arguments)
    spring[[TANGENT, INITIAL_STIFFNESS, FACTORED_STIFFNESS]] = known_stiffness(material)
    return spring

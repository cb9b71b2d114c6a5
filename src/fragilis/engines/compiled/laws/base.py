"""What a compiled spring law is, and the entries that every spring has.

A spring is an array of floats. The first entries are those below, which the kernel shares with the law. From
`LAW_ENTRIES` on, the law keeps its parameters and its memory, in as many entries as it needs.

A law has one compiled function, `move(spring, deformation)`, which takes a whole step: it changes the spring from its
state at the end of one step to that at the end of the next. The kernel tries a deformation on a copy, so a law need not
tell trials from committed states.

Most steps leave a spring on the straight branch on which it was. So `move` may also say how far that branch goes, by
`set_branch`. The kernel then follows the line by itself, for many runs at once. Before the step that leaves the branch,
it calls `move` once for the whole way along it.
"""

import hashlib
import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numba import njit

from fragilis.runtime.compiling import cached_njit

DEFORMATION = 0
"""When `move` is called, this and `FORCE` are those of the last step. The kernel then sets the new deformation."""
FORCE = 1
TANGENT = 2
"""The true slope of the branch, which may be zero or negative."""
INITIAL_STIFFNESS = 3
"""OpenSees' initial tangent, on which Rayleigh damping acts."""
BRANCH_LOW = 4
BRANCH_HIGH = 5
BRANCH_HEADING = 6
UNMATCHED = 7
"""A law sets this to 1 where it does not know what OpenSees does. If that step stands, the run goes to OpenSees."""
FAILS_BELOW = 8  # this and the next two stand for a `MinMax` around the law, which need not know of them
FAILS_ABOVE = 9
HAS_FAILED = 10
LAW_ENTRIES = 11

# What `BRANCH_HEADING` can hold.
UP = 1.0
DOWN = -1.0
BOTH_WAYS = 0.0

law_kernel = njit(error_model="numpy", _nrt=False, no_cfunc_wrapper=True)
"""The decorator for the functions that a law's `move` calls. They may take slices of the spring, but make no array."""


class NotMatched(Exception):
    """A material has arguments that its compiled law does not follow. The text names them: "the option -damage"."""


@law_kernel
def set_branch(spring: np.ndarray, low: float, high: float, heading: float) -> None:
    """Promise that from here the force follows `TANGENT`, for deformations strictly between `low` and `high`.

    With the heading `UP` or `DOWN`, that holds only until the spring turns back. Steps within the promise must leave
    the law, in effect, with the memory that a single step to their end would. A `move` that promises nothing is called
    at every step.
    """
    spring[BRANCH_LOW] = low
    spring[BRANCH_HIGH] = high
    spring[BRANCH_HEADING] = heading


@dataclass(frozen=True)
class CompiledLaw:
    """A uniaxial material of OpenSees, written again for the compiled engine. `define_law` makes it known."""

    material: str
    """OpenSees' name for it."""
    at_rest: Callable[[Sequence[Any]], np.ndarray]
    """From the material's arguments after its tag, a spring that has not moved. It raises `NotMatched` if it must.

    Of the shared entries it sets `INITIAL_STIFFNESS`, and may call `set_branch.py_func`. `TANGENT` starts as that
    stiffness.
    """
    move: Any
    """Takes the spring to a deformation, which is never the one that it has, and sets `FORCE` and `TANGENT`."""
    gives_secant: bool
    """Whether OpenSees gives a step's secant as this material's tangent. Committed damping then takes that."""


LAWS: dict[str, CompiledLaw] = {}
"""By the name of the material."""


def define_law(
    material: str, at_rest: Callable[[Sequence[Any]], np.ndarray], move: Callable[..., None], gives_secant: bool = False
) -> None:
    """Make a law known to the compiled engine. `move` is a plain function, compiled when a model first needs it."""
    if material in LAWS:
        raise ValueError(f"two compiled laws stand for the material {material}")
    LAWS[material] = CompiledLaw(material, at_rest, _compiled_lazily(move), gives_secant)


def _compiled_lazily(move: Callable[..., None]) -> Any:
    """`move` with a cache on disk that notices a change in any law's file, as laws may share functions."""
    folder = Path(inspect.getfile(move)).parent
    contents = b"".join(path.read_bytes() for path in sorted(folder.glob("*.py")))
    move.__qualname__ += f"_{hashlib.sha256(contents).hexdigest()[:8]}"
    return cached_njit(error_model="numpy", _nrt=False, no_cfunc_wrapper=True)(move)

"""Trying and committing a spring of any law. The kernel knows a spring's law only by its code."""

from collections.abc import Callable, Sequence
from typing import Any

from numba import njit

from fragilis.engines.compiled.lane_laws.base import DEFORMATION, FORCE, LAST_DEFORMATION, LAST_FORCE, LAWS, TANGENT
from fragilis.runtime.lanes import Lanes, Rows, where

CODES = {material: code for code, material in enumerate(LAWS)}


def _chosen_by_code(functions: Sequence[Callable[[Rows], None]], first_code: int = 0) -> Any:
    """A compiled function of a code and a spring, which calls that one of the functions on the spring.

    numba cannot inline a function that is picked from a list. So this builds `if code == 0: … elif code == 1: …`, a
    branch at a time.
    """
    function = functions[0]
    if len(functions) == 1:
        return njit(inline="always")(lambda code, spring: function(spring))
    otherwise = _chosen_by_code(functions[1:], first_code + 1)

    @njit(inline="always")
    def call(code: int, spring: Rows) -> None:
        if code == first_code:
            function(spring)
        else:
            otherwise(code, spring)

    return call


_trial_by_law = _chosen_by_code([law.trial for law in LAWS.values()])
_commit_by_law = _chosen_by_code([law.commit for law in LAWS.values()])


@njit(inline="always")
def try_deformation(code: int, spring: Rows, deformation: Lanes, unsettled: Lanes) -> None:
    """Set a spring's force and tangent at this deformation. Lanes that have converged keep their tangent."""
    tangent = spring[TANGENT]
    spring[DEFORMATION] = deformation
    _trial_by_law(code, spring)
    spring[TANGENT] = where(unsettled, spring[TANGENT], tangent)


@njit(inline="always")
def commit(code: int, spring: Rows) -> None:
    """Make a spring's last trial the state from which the next step starts."""
    _commit_by_law(code, spring)
    spring[LAST_DEFORMATION] = spring[DEFORMATION]
    spring[LAST_FORCE] = spring[FORCE]

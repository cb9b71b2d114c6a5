"""A spring of any law: making it, moving it, and following it through a history as the kernel would."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from fragilis.engines.compiled.laws.base import (
    BOTH_WAYS,
    BRANCH_HEADING,
    BRANCH_HIGH,
    BRANCH_LOW,
    DEFORMATION,
    FAILS_ABOVE,
    FAILS_BELOW,
    FORCE,
    HAS_FAILED,
    INITIAL_STIFFNESS,
    LAWS,
    TANGENT,
    UNMATCHED,
    set_branch,
)
from fragilis.runtime.lanes import cached_kernel, lane_kernel
from fragilis.runtime.watchdog import clock_stopped

LEAST_SLOPE = 1e-9
"""Of the initial stiffness: what holds a joint whose hinges have all yielded or broken, and so keeps it solvable."""
_MOVE_ARGUMENTS = (types.float64[::1], types.float64)


def spring_at_rest(material: str, arguments: Sequence[Any]) -> np.ndarray:
    """A spring that has not moved yet. It raises `NotMatched` for arguments that the law does not follow."""
    spring = LAWS[material].at_rest(arguments)
    spring[TANGENT] = spring[INITIAL_STIFFNESS]
    spring[FAILS_BELOW] = -np.inf
    spring[FAILS_ABOVE] = np.inf
    return spring


@cache
def address_of(material: str) -> int:
    """Where a law's `move` stands in this process, once it is compiled or loaded.

    The kernel calls a law by its address. So one kernel serves all models, and only the laws in use are compiled.
    """
    move = LAWS[material].move
    with clock_stopped():
        move.compile(_MOVE_ARGUMENTS)
    compiled = move.overloads[_MOVE_ARGUMENTS]
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


@intrinsic
def _call_law(_: Any, address: Any, spring: Any, deformation: Any) -> Any:
    """Call the `move` at this address, as numba calls any function that it has compiled."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        function_type = context.call_conv.get_function_type(types.none, _MOVE_ARGUMENTS)
        move = builder.inttoptr(values[0], function_type.as_pointer())
        context.call_conv.call_function(builder, move, types.none, _MOVE_ARGUMENTS, values[1:])
        return context.get_dummy_value()

    return types.none(types.int64, *_MOVE_ARGUMENTS), generate


@lane_kernel
def move_spring(address: int, spring: np.ndarray, deformation: float) -> None:
    """Take a spring through one step, by the law at this address and within the limits of any `MinMax` around it."""
    if deformation == spring[DEFORMATION]:
        return
    if spring[HAS_FAILED] or deformation <= spring[FAILS_BELOW] or deformation >= spring[FAILS_ABOVE]:
        spring[HAS_FAILED] = 1.0
        spring[FORCE] = 0.0
        spring[TANGENT] = 0.0
        set_branch(spring, -np.inf, np.inf, BOTH_WAYS)
    else:
        set_branch(spring, 0.0, 0.0, BOTH_WAYS)
        _call_law(address, spring, deformation)
        spring[BRANCH_LOW] = max(spring[BRANCH_LOW], spring[FAILS_BELOW])
        spring[BRANCH_HIGH] = min(spring[BRANCH_HIGH], spring[FAILS_ABOVE])
    spring[DEFORMATION] = deformation


@lane_kernel
def force_and_slope(spring: np.ndarray) -> tuple[float, float]:
    """A spring's force and tangent as the kernel takes them: with a very soft linear spring beside it."""
    beside = LEAST_SLOPE * abs(spring[INITIAL_STIFFNESS])
    return spring[FORCE] + beside * spring[DEFORMATION], spring[TANGENT] + beside


@cached_kernel([Path(__file__).parent / "laws" / "base.py"], error_model="numpy", _nrt=False)
def _move_from_python(address: int, spring: np.ndarray, deformation: float) -> None:
    move_spring(address, spring, deformation)


def move(material: str, spring: np.ndarray, deformation: float) -> None:
    """Take a spring of this material through one step."""
    _move_from_python(address_of(material), spring, float(deformation))


def forces_along(material: str, arguments: Sequence[Any], deformations: Sequence[float], skips: bool) -> np.ndarray:
    """A spring's force after each of these steps; NaN from where its law is not matched.

    With `skips`, the law is called only where the spring leaves its branch, as in the kernel.
    """
    spring = spring_at_rest(material, arguments)
    forces = np.full(len(deformations), np.nan)
    last = 0.0
    for step, deformation in enumerate(deformations):
        turns_back = spring[BRANCH_HEADING] * (deformation - last) < 0
        if turns_back or not skips or not spring[BRANCH_LOW] < deformation < spring[BRANCH_HIGH]:
            move(material, spring, last)
            move(material, spring, deformation)
        if spring[UNMATCHED]:
            break
        forces[step] = spring[FORCE] + spring[TANGENT] * (deformation - spring[DEFORMATION])
        last = deformation
    return forces

"""The Bouc-Wen spring, with the exponent 1 and no degradation.

With stiffness k and hardening ratio α, the force at the deformation x is

    force = α·k·x + (1 − α)·k·w,    where    ẇ = ẋ − β·|ẋ|·w − γ·ẋ·|w|.

Backward Euler over a change Δx has a closed form, because the law is linear in |w|:

    w = (w₀ + Δx) / (1 + ψ·Δx),    dw/dx = (1 − ψ·w) / (1 + ψ·Δx),    where    ψ = β·sign(Δx) + γ·sign(w).
"""

from collections.abc import Sequence

import numpy as np

from fragilis.engines.compiled.lane_laws.base import (
    DEFORMATION,
    FORCE,
    LAST_DEFORMATION,
    LAW_ROWS,
    TANGENT,
    CompiledLaw,
    define_law,
    law_kernel,
)
from fragilis.runtime.lanes import Rows, where

LINEAR_STIFFNESS = LAW_ROWS  # α·k
HYSTERETIC_STIFFNESS = LAW_ROWS + 1  # (1 − α)·k
BETA = LAW_ROWS + 2
GAMMA = LAW_ROWS + 3
W = LAW_ROWS + 4
LAST_W = LAW_ROWS + 5
ROW_COUNT = LAW_ROWS + 6


def at_rest(arguments: Sequence[float]) -> np.ndarray:
    hardening, stiffness, _exponent, gamma, beta = arguments[:5]
    spring = np.zeros(ROW_COUNT)
    spring[LINEAR_STIFFNESS] = hardening * stiffness
    spring[HYSTERETIC_STIFFNESS] = (1 - hardening) * stiffness
    spring[BETA] = beta
    spring[GAMMA] = gamma
    return spring


@law_kernel
def trial(spring: Rows) -> None:
    x = spring[DEFORMATION]
    change = x - spring[LAST_DEFORMATION]
    elastic_w = spring[LAST_W] + change  # the numerator, whose sign is taken for that of w
    psi = where(change < 0, -spring[BETA], spring[BETA]) + where(elastic_w < 0, -spring[GAMMA], spring[GAMMA])
    inverse = 1.0 / (1.0 + psi * change)
    w = elastic_w * inverse
    spring[W] = w
    force = spring[LINEAR_STIFFNESS] * x + spring[HYSTERETIC_STIFFNESS] * w
    tangent = spring[LINEAR_STIFFNESS] + spring[HYSTERETIC_STIFFNESS] * (1.0 - psi * w) * inverse
    spring[FORCE] = force
    spring[TANGENT] = tangent


@law_kernel
def commit(spring: Rows) -> None:
    spring[LAST_W] = spring[W]


define_law(CompiledLaw("BoucWen", at_rest, trial, commit))

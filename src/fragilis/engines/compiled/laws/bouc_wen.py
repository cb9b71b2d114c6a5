"""The Bouc-Wen spring, with the exponent 1 and no degradation.

With stiffness k and hardening ratio α, the force at the deformation x is

    force = α·k·x + (1 − α)·k·w,    where    ẇ = ẋ − β·|ẋ|·w − γ·ẋ·|w|.

Backward Euler over a change Δx has a closed form, because the law is linear in |w|:

    w = (w₀ + Δx) / (1 + ψ·Δx),    dw/dx = (1 − ψ·w) / (1 + ψ·Δx),    where    ψ = β·sign(Δx) + γ·sign(w).
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fragilis.engines.compiled.laws.arguments import numbers
from fragilis.engines.compiled.laws.base import (
    DEFORMATION,
    FORCE,
    INITIAL_STIFFNESS,
    LAW_ENTRIES,
    TANGENT,
    NotMatched,
    define_law,
)

LINEAR_STIFFNESS = LAW_ENTRIES  # α·k
HYSTERETIC_STIFFNESS = LAW_ENTRIES + 1  # (1 − α)·k
BETA = LAW_ENTRIES + 2
GAMMA = LAW_ENTRIES + 3
W = LAW_ENTRIES + 4
ENTRY_COUNT = LAW_ENTRIES + 5


def at_rest(arguments: Sequence[Any]) -> np.ndarray:
    """From OpenSees' alpha, ko, n, gamma, beta, Ao, deltaA, deltaNu and deltaEta."""
    hardening, stiffness, exponent, gamma, beta, amplitude, *degradation = numbers(arguments, counts=(9,))
    if exponent != 1 or amplitude != 1:
        raise NotMatched("an exponent n or an amplitude Ao other than 1")
    if any(degradation):
        raise NotMatched("degradation")
    spring = np.zeros(ENTRY_COUNT)
    spring[INITIAL_STIFFNESS] = stiffness
    spring[LINEAR_STIFFNESS] = hardening * stiffness
    spring[HYSTERETIC_STIFFNESS] = (1 - hardening) * stiffness
    spring[BETA] = beta
    spring[GAMMA] = gamma
    return spring


def move(spring: np.ndarray, deformation: float) -> None:
    change = deformation - spring[DEFORMATION]
    elastic_w = spring[W] + change  # the numerator, whose sign is taken for that of w
    psi = spring[BETA] * np.copysign(1.0, change) + spring[GAMMA] * np.copysign(1.0, elastic_w)
    inverse = 1.0 / (1.0 + psi * change)
    w = elastic_w * inverse
    spring[W] = w
    spring[FORCE] = spring[LINEAR_STIFFNESS] * deformation + spring[HYSTERETIC_STIFFNESS] * w
    spring[TANGENT] = spring[LINEAR_STIFFNESS] + spring[HYSTERETIC_STIFFNESS] * (1.0 - psi * w) * inverse


define_law("BoucWen", at_rest, move)

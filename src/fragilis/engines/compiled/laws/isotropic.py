"""The isotropic hardening of `Steel01` and `Steel02` (Filippou, Popov and Bertero 1983)."""

from fragilis.engines.compiled.laws.base import NotMatched, law_kernel

NO_GROWTH = (0.0, 1.0, 0.0, 1.0)
"""OpenSees' a1 to a4 for a spring that hardens only kinematically."""


def check_growth(a1: float, a2: float, a3: float, a4: float) -> None:
    """Raise `NotMatched` unless these make the strength grow, or leave it as it is."""
    if min(a1, a3) < 0 or min(a2, a4) <= 0:
        raise NotMatched("isotropic hardening whose a1 or a3 is negative, or whose a2 or a4 is not positive")


@law_kernel
def strength_factor(growth: float, ductility: float, swept_range: float) -> float:
    """The factor on a side's yield strength: 1 + `growth` once the spring has reached `ductility` both ways.

    `swept_range` is from the least to the greatest deformation so far, in yield deformations.
    """
    if growth == 0:
        return 1.0
    factor: float = 1 + growth * (swept_range / (2 * ductility)) ** 0.8
    return factor

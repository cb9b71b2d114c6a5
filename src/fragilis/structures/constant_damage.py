"""Damage of a `Pinching4` material that does not depend on the energy, written so that rounding cannot switch it.

A damage index is g₁·deformation^g₃ + g₂·energy^g₄. With g₄ = 0, as in GEM's building classes, its second term is the
constant g₂. But OpenSees leaves that term out until the energy dissipated is above zero, and while the spring is
elastic, rounding decides whether it is. Two runs whose records differ in the twelfth digit can then differ by a quarter
in their peaks. The first term, with g₃ = 0, gives the same constant without that test.
"""

from collections.abc import Sequence
from typing import Any

DAMAGE_STARTS = (-17, -12, -7)
"""Where gK1, gD1 and gF1 stand among the arguments, from the end. Each is followed by g₂, g₃, g₄ and the limit."""
ARGUMENT_COUNTS = (28, 39)


def with_constant_damage(arguments: Sequence[Any]) -> tuple[Any, ...]:
    """The arguments of a `Pinching4` after its tag, with each such constant moved to a first term that is free."""
    moved = list(arguments)
    if len(moved) not in ARGUMENT_COUNTS or moved[-1] not in ("energy", "Energy"):
        return tuple(moved)
    for start in DAMAGE_STARTS:
        g1, g2, g3, g4 = moved[start : start + 4]
        if g2 != 0 and g4 == 0 and (g1 == 0 or g3 == 0):
            moved[start : start + 4] = [g1 + g2, 0.0, 0.0, 0.0]
    return tuple(moved)

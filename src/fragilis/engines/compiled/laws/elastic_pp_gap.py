"""A bilinear spring that bears only once a gap has closed, in tension or else in compression.

Yielding widens the gap. With OpenSees' option `damage` that lasts. Without it, the contact follows the spring back,
step by step, while that is outside the first gap.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fragilis.engines.compiled.laws.arguments import numbers
from fragilis.engines.compiled.laws.base import (
    BOTH_WAYS,
    FORCE,
    INITIAL_STIFFNESS,
    LAW_ENTRIES,
    TANGENT,
    NotMatched,
    define_law,
    set_branch,
)
from fragilis.engines.compiled.laws.sides import set_mirrored

SIGN = LAW_ENTRIES  # of the side on which it bears. The other entries are mirrored, so that this side is positive
STIFFNESS = LAW_ENTRIES + 1
POST_YIELD_STIFFNESS = LAW_ENTRIES + 2
STRENGTH = LAW_ENTRIES + 3
FIRST_GAP = LAW_ENTRIES + 4
GAP = LAW_ENTRIES + 5
KEEPS_DAMAGE = LAW_ENTRIES + 6
ENTRY_COUNT = LAW_ENTRIES + 7


def at_rest(arguments: Sequence[Any]) -> np.ndarray:
    """From OpenSees' E, Fy and gap, and optionally eta and then "damage" or "noDamage"."""
    has_option = len(arguments) == 5 and arguments[-1] in ("damage", "noDamage")
    stiffness, strength, gap, *hardening = numbers(arguments[:4] if has_option else arguments, counts=(3, 4))
    hardening_ratio = hardening[0] if hardening else 0.0
    if stiffness <= 0 or not 0 <= hardening_ratio < 1:
        raise NotMatched("a stiffness that is not positive, or an eta outside 0 to 1")
    if strength == 0 or strength * gap < 0:
        raise NotMatched("no strength, or a gap on the other side")
    spring = np.zeros(ENTRY_COUNT)
    spring[INITIAL_STIFFNESS] = stiffness if gap == 0 else 0.0
    spring[SIGN] = np.sign(strength)
    spring[STIFFNESS] = stiffness
    spring[POST_YIELD_STIFFNESS] = hardening_ratio * stiffness
    spring[STRENGTH] = abs(strength)
    spring[[FIRST_GAP, GAP]] = abs(gap)
    spring[KEEPS_DAMAGE] = arguments[-1] == "damage"
    return spring


def move(spring: np.ndarray, deformation: float) -> None:
    sign = spring[SIGN]
    stiffness = spring[STIFFNESS]
    hardening = spring[POST_YIELD_STIFFNESS]
    x = sign * deformation
    elastic = stiffness * (x - spring[GAP])
    yielding = spring[STRENGTH] + hardening * (x - spring[FIRST_GAP] - spring[STRENGTH] / stiffness)
    if elastic > yielding and elastic > 0:
        spring[GAP] = x - yielding / stiffness
        set_mirrored(spring, sign, yielding, hardening, np.inf)
        return

    if elastic >= 0:
        spring[FORCE] = sign * elastic
        spring[TANGENT] = stiffness
        start = spring[GAP]
        end = x + (yielding - elastic) / (stiffness - hardening)
    elif spring[KEEPS_DAMAGE] or x <= spring[FIRST_GAP]:
        spring[FORCE] = 0.0
        spring[TANGENT] = 0.0
        start = -np.inf
        end = spring[GAP] if spring[KEEPS_DAMAGE] else spring[FIRST_GAP]
    else:
        spring[GAP] = x
        set_mirrored(spring, -sign, 0.0, 0.0, -spring[FIRST_GAP])
        return
    set_branch(spring, min(sign * start, sign * end), max(sign * start, sign * end), BOTH_WAYS)


define_law("ElasticPPGap", at_rest, move)

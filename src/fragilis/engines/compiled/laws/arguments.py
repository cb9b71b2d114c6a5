"""Reading the arguments of a material, as a script gives them."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from fragilis.engines.compiled.laws.base import NotMatched


def numbers(arguments: Sequence[Any], counts: Collection[int]) -> list[float]:
    """The arguments as floats. It raises `NotMatched` for a word, or if their count is none of these."""
    values = []
    for argument in arguments:
        try:
            values.append(float(argument))
        except ValueError:
            raise NotMatched(f"the option {argument}") from None
    if len(values) not in counts:
        raise NotMatched(f"{len(values)} numbers for arguments")
    if not np.isfinite(values).all():
        raise NotMatched("an argument that is not finite")
    return values


def backbone_points(pairs: Sequence[float], sign: float) -> tuple[np.ndarray, np.ndarray]:
    """The deformations and forces of one side of a backbone, from the origin on, and mirrored to be positive.

    `pairs` holds a force and then a deformation for each point, and `sign` is that of the side.
    """
    forces = np.append(0.0, sign * np.array(pairs[::2]))
    deformations = np.append(0.0, sign * np.array(pairs[1::2]))
    if (np.diff(deformations) <= 0).any():
        raise NotMatched("a backbone whose deformations do not grow")
    if (forces[1:-1] <= 0).any() or forces[-1] < 0:
        raise NotMatched("a backbone whose force vanishes before its last point")
    return deformations, forces

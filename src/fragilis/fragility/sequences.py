"""Successive states of damage: the limit states on one demand, each of which implies those before it."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from fragilis.fragility.cautions import Crossing
from fragilis.fragility.curves import Curve

NEGLIGIBLE_OVERLAP = 0.02
"""Curves with their own β always cross somewhere. It matters once a damage state's probability falls to minus this."""
_PROBABILITIES = special.ndtr(np.linspace(-6, 6, 241))


class Threshold(NamedTuple):
    """What defines a limit state."""

    demand: str
    value: float
    is_uncertain: bool = False


def damage_sequences(
    curves: Mapping[str, Curve], thresholds: Mapping[str, Threshold], collapse_demand: str
) -> dict[str, dict[str, Curve]]:
    """For each demand, its limit states' curves, the mildest first.

    A limit state without a threshold is collapse. It ends the sequence of its own demand, or else the first.
    """
    demands = list(dict.fromkeys(thresholds[name].demand for name in curves if name in thresholds))
    if demands and collapse_demand not in demands:
        collapse_demand = demands[0]
    collapse = Threshold(collapse_demand, math.inf)
    sequences: dict[str, dict[str, Curve]] = {demand: {} for demand in demands}
    for name in sorted(curves, key=lambda name: (thresholds.get(name, collapse).value, curves[name].median)):
        sequences.setdefault(thresholds.get(name, collapse).demand, {})[name] = curves[name]
    return sequences


def crossings(sequence: Mapping[str, Curve], thresholds: Mapping[str, Threshold]) -> dict[str, Crossing]:
    """For each limit state but the last, the most by which a more severe one is more likely."""
    names = list(sequence)
    if len(names) < 2:
        return {}
    levels = np.concatenate([curve.intensity(_PROBABILITIES) for curve in sequence.values()])
    probabilities = np.array([curve.probability(levels) for curve in sequence.values()])
    # Row i is the most likely of limit state i and all the more severe, so that no two need be compared apart.
    envelopes = np.maximum.accumulate(probabilities[::-1])[::-1]
    found = {}
    for place, mild in enumerate(names[:-1]):
        excess = envelopes[place + 1] - probabilities[place]
        level = excess.argmax()
        severe = names[place + 1 + probabilities[place + 1 :, level].argmax()]
        curable = all(name in thresholds and not thresholds[name].is_uncertain for name in (mild, severe))
        found[mild] = Crossing(
            severe=severe, intensity=levels[level], overlap=excess[level], curable=curable or not thresholds
        )
    return found

"""Vulnerability curves and the average annual loss."""

from collections.abc import Iterable, Mapping

import numpy as np

from fragilis.fragility.curves import Curve
from fragilis.hazard.curves import Hazard


def loss_ratios(stated: Mapping[str, float | None], states: Iterable[str]) -> dict[str, float]:
    """Those that the user stated. If there are any, a state that the user did not define is collapse: a total loss."""
    ratios = {state: ratio for state, ratio in stated.items() if ratio}
    return ratios and ratios | {state: 1.0 for state in states if state not in stated}


def vulnerability(curves: list[Curve], loss_ratios: list[float], levels: np.ndarray) -> np.ndarray:
    """The mean loss ratio: that of the worst limit state reached. Where curves cross, the worse state governs."""
    order = np.argsort(loss_ratios, kind="stable")
    reached = np.array([curves[index].probability(levels) for index in order])
    return np.diff(np.array(loss_ratios)[order], prepend=0) @ np.maximum.accumulate(reached[::-1])[::-1]


def average_annual_loss(curves: list[Curve], loss_ratios: list[float], hazard: Hazard) -> float:
    """The expected loss per year as a share of the value: ∫H(a)·dV(a), for the vulnerability V."""
    ends = [curve.intensity([1e-15, 1 - 1e-12]) for curve in curves]
    levels = np.geomspace(np.min(ends) * 0.999, np.max(ends) * 1.001, 2000)
    return float(hazard.rate(np.sqrt(levels[1:] * levels[:-1])) @ np.diff(vulnerability(curves, loss_ratios, levels)))

"""Vulnerability curves and the average annual loss."""

from collections.abc import Iterable, Mapping

import numpy as np

from fragilis.fragility.curves import Curve
from fragilis.hazard.curves import Hazard


def loss_ratios(stated: Mapping[str, float | None], states: Iterable[str]) -> dict[str, float]:
    """The loss ratio of each limit state that has one.

    If the user stated any, a limit state that the user did not define is collapse: a total loss.
    """
    ratios = {state: ratio for state, ratio in stated.items() if ratio}
    if not ratios:
        return {}
    return ratios | {state: 1.0 for state in states if state not in stated}


def vulnerability(curves: list[Curve], loss_ratios: list[float], levels: np.ndarray) -> np.ndarray:
    """The mean loss ratio at each level: that of the worst limit state reached.

    Each limit state adds its step in loss over the one before, times the probability of reaching it.
    """
    mildest_first = np.argsort(loss_ratios, kind="stable")
    loss_steps = np.diff(np.array(loss_ratios)[mildest_first], prepend=0)
    probabilities = np.array([curves[index].probability(levels) for index in mildest_first])
    # Where curves cross, a limit state is at least as likely as any worse one.
    probabilities = np.maximum.accumulate(probabilities[::-1])[::-1]
    return loss_steps @ probabilities


def average_annual_loss(curves: list[Curve], loss_ratios: list[float], hazard: Hazard) -> float:
    """The expected loss per year as a share of the value: ∫H(a)·dV(a), for the hazard H and the vulnerability V."""
    ends = [curve.intensity([1e-15, 1 - 1e-12]) for curve in curves]
    # A little beyond those ends, so that a curve that is a step, or starts at a floor, rises within the levels.
    levels = np.geomspace(np.min(ends) * 0.999, np.max(ends) * 1.001, 2000)
    midpoints = np.sqrt(levels[1:] * levels[:-1])
    return float(hazard.rate(midpoints) @ np.diff(vulnerability(curves, loss_ratios, levels)))

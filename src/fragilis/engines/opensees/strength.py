"""Collapse by loss of strength: the storey drift at which a model's pushover has lost a share of its peak.

The base shear of a run cannot tell this by itself, as it also falls whenever the structure swings back.
"""

import math
from typing import NamedTuple

import numpy as np

from fragilis.demands.catalogue import Catalogue
from fragilis.demands.registry import directional_name
from fragilis.engines.opensees.building import build
from fragilis.engines.opensees.static import pushover_points
from fragilis.engines.runs import STRENGTH_LOSS, Run
from fragilis.inputs.errors import InputError
from fragilis.structures.models import Model

REACH = 0.2
"""The roof drift up to which the loss is looked for."""
_COARSE_STEPS = 70
_GROWTH = 1.1
"""From each target of the coarse pushover to the next."""
_FINE_STEPS = 400
_known_drifts: dict[tuple[str, str, float], float] = {}
"""What this worker has found so far, by the model's fingerprint, the direction and the share."""


class _Loss(NamedTuple):
    """Where a pushover lost its strength."""

    target: int
    """The index of the first target at which it was lost."""
    drift_before: float
    """The storey drift at the target before that."""


def _find_loss(model: Model, direction: str, share: float, targets: np.ndarray) -> _Loss | None:
    """Push the model through these roof displacements until its base shear has lost this share of its peak."""
    peak = 0.0
    drift_before = 0.0
    for index, point in enumerate(pushover_points(model, direction, "mode", targets)):
        resistance = point.base_shear * math.copysign(1, point.roof_displacement)
        if resistance < (1 - share) * peak or resistance <= 0 < peak:
            return _Loss(index, drift_before)
        peak = max(peak, resistance)
        drift_before = point.storey_drift
    return None


def loss_drift(model: Model, direction: str, share: float, reach: float = REACH) -> float:
    """The storey drift at which the model has lost this share of its strength.

    It is the smaller of those of a push to each side, and infinite if neither shows the loss within the roof drift
    `reach`.
    """
    height = build(model, direction, damped=False).modes.heights.sum()
    if not model.has_true_heights:
        reach *= 10
    outward = height * reach * _GROWTH ** np.arange(-_COARSE_STEPS, 1.0)
    drifts = [math.inf]
    for targets in (outward, -outward):
        if coarse := _find_loss(model, direction, share, targets):
            # Long steps can carry a force-based element well past the peak of its sections.
            fine_targets = np.linspace(0, targets[coarse.target], _FINE_STEPS + 1)[1:]
            loss = _find_loss(model, direction, share, fine_targets) or coarse
            drifts.append(loss.drift_before)
    return min(drifts)


def loss_drifts(model: Model, directions: str, share: float) -> dict[str, float]:
    """The `loss_drift` in each direction. It is an error if the model shows the loss in none."""
    drifts = {}
    for direction in directions:
        key = (model.fingerprint, direction, share)
        if key not in _known_drifts:
            _known_drifts[key] = loss_drift(model, direction, share)
        drifts[direction] = _known_drifts[key]
    if math.isinf(min(drifts.values())):
        raise InputError(
            f"the model's pushover does not lose {share:.0%} of its strength before it ends or stops converging (see "
            "`fragilis model pushover`); lower the threshold, or let a demand such as storey_drift mark collapse"
        )
    return drifts


def collapse_limits(run: Run, catalogue: Catalogue) -> np.ndarray:
    """For each gauge, the reading that ends the run. The first call for a model wipes OpenSees."""
    collapse = run.settings.collapse
    directions = run.settings.directions
    if collapse is None or collapse[0] != STRENGTH_LOSS:
        return catalogue.limits(collapse)
    limits = []
    for direction, drift in loss_drifts(run.model, directions, share=collapse[1]).items():
        limits.append(catalogue.limits((directional_name("storey_drift", direction, directions), drift)))
    return np.min(limits, axis=0)

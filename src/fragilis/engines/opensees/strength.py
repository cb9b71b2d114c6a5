"""Collapse by loss of strength: the storey drift at which a model's pushover has lost a share of its peak.

The base shear of a run cannot tell this by itself, as it also falls whenever the structure swings back.
"""

import math

import numpy as np

from fragilis.demands.catalogue import Catalogue
from fragilis.engines.opensees.building import build
from fragilis.engines.opensees.static import pushed
from fragilis.engines.runs import STRENGTH_LOSS, Run
from fragilis.inputs.errors import InputError
from fragilis.structures.models import Model, Oscillator

REACH = 0.2
"""The roof drift up to which the loss is looked for."""
_GROWTH, _FINE_STEPS = 1.1, 400
_found: dict[tuple[str, str, float], float] = {}


def _before_loss(model: Model, direction: str, share: float, targets: np.ndarray) -> tuple[int, float] | None:
    """The number of targets passed before the loss, and the storey drift at the last of them."""
    peak, last = 0.0, 0.0
    for number, (roof, shear, drift) in enumerate(pushed(model, direction, "mode", targets)):
        shear *= math.copysign(1, roof)
        if shear < (1 - share) * peak or (shear <= 0 < peak):
            return number, last
        peak, last = max(peak, shear), drift
    return None


def loss_drift(model: Model, direction: str, share: float, reach: float = REACH) -> float:
    """The smaller of those of a push each way; infinite if neither shows the loss within this roof drift."""
    height = build(model, direction, damped=False).modes.heights.sum()
    reach *= 10 if isinstance(model, Oscillator) else 1  # whose height is arbitrary
    steps = height * reach * _GROWTH ** np.arange(-70.0, 1)
    drifts = [math.inf]
    for targets in (steps, -steps):
        if coarse := _before_loss(model, direction, share, targets):
            passed, drift = coarse
            # Long steps can carry a force-based element well past the peak of its sections.
            fine = _before_loss(model, direction, share, np.linspace(0, targets[passed], _FINE_STEPS + 1)[1:])
            drifts.append(fine[1] if fine else drift)
    return min(drifts)


def loss_drifts(model: Model, directions: str, share: float) -> dict[str, float]:
    """By direction. It is an error if the model shows the loss in none."""
    for way in directions:
        if (model.fingerprint, way, share) not in _found:
            _found[model.fingerprint, way, share] = loss_drift(model, way, share)
    drifts = {way: _found[model.fingerprint, way, share] for way in directions}
    if math.isinf(min(drifts.values())):
        raise InputError(
            f"the model's pushover does not lose {share:.0%} of its strength before it ends or stops converging (see "
            "`fragilis model pushover`); lower the threshold, or let a demand such as storey_drift mark collapse"
        )
    return drifts


def collapse_limits(run: Run, catalogue: Catalogue) -> np.ndarray:
    """For each gauge, the reading that ends the run. The first call for a model wipes OpenSees."""
    collapse, directions = run.settings.collapse, run.settings.directions
    if collapse is None or collapse[0] != STRENGTH_LOSS:
        return catalogue.limits(collapse)
    drifts = loss_drifts(run.model, directions, collapse[1])
    names = {way: "storey_drift" + f"_{way}" * (len(directions) > 1) for way in directions}
    return np.min([catalogue.limits((names[way], drift)) for way, drift in drifts.items()], axis=0)

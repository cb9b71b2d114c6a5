"""How far two outcomes of one run differ, as the trial of a model and the audit of a campaign measure it."""

import math
from collections.abc import Sequence

from fragilis.demands.catalogue import Catalogue
from fragilis.demands.summaries import Peak, SpectralPeak
from fragilis.engines.runs import Outcome

TOLERANCE = 0.01
"""The relative difference up to which two engines agree."""
COLLAPSE_TIME = "time of collapse"
"""In place of a demand's name: what two collapsed runs are compared by."""
_RESIDUAL = "residual_drift"
_NOTHING = 1e-9
"""In SI units, a peak below this is only rounding."""


def compared_demands(demands: Catalogue) -> list[str]:
    """The names of the peaks of the whole structure, and its residual drift."""
    return [*(item.name for item in demands if item.summary in (Peak, SpectralPeak) and item.overall), _RESIDUAL]


def differences(outcome: Outcome, reference: Outcome, names: Sequence[str]) -> dict[str, float]:
    """The relative differences of two runs that ended alike: in these demands, or in the time of their collapse.

    It is empty if they cannot be compared.
    """
    if outcome.status == reference.status == "collapsed":
        if outcome.collapse_time is None or reference.collapse_time is None:  # an earlier release did not store it
            return {}
        return {COLLAPSE_TIME: abs(outcome.collapse_time / reference.collapse_time - 1)}
    if outcome.status == reference.status == "ok" and outcome.demands and reference.demands:
        found = outcome.demands
        expected = reference.demands
        # A residual can be near zero, where a ratio says nothing. So it is measured against the peak.
        sizes = {name: expected["storey_drift" if name == _RESIDUAL else name] for name in names}
        return {name: abs(found[name] - expected[name]) / max(size, _NOTHING) for name, size in sizes.items()}
    return {}


def largest_difference(outcome: Outcome, reference: Outcome, names: Sequence[str]) -> tuple[str, float]:
    """What differs most from the reference, and by what share; "" and NaN if the two cannot be compared."""
    return max(differences(outcome, reference, names).items(), key=lambda item: item[1], default=("", math.nan))

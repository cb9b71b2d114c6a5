"""Curves that cross, for a tool that subtracts each limit state's probability from the one before."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fragilis.exports.curves import ordered_probabilities, table_levels
from fragilis.fragility.answer import Answer
from fragilis.fragility.cautions import Crossing, Mended
from fragilis.fragility.curves import Curve
from fragilis.fragility.sequences import NEGLIGIBLE_OVERLAP, crossings
from fragilis.inputs.errors import InputError
from fragilis.reports.cautions import warnings_for

ROUNDING = 1e-6
"""An overlap below this is lost in the digits that a tool prints, so the curves can stay lognormal."""
HAZARD_SLOPE = 3.0
"""An export knows no hazard. That of k0·a^−3, an assumed and fairly steep one, shows what mending does to a rate."""
NOTICEABLE_RATE_GAIN = 0.05


def with_mended_crossings(answer: Answer, tool: str) -> Answer:
    """The answer with a caution `Mended` for each curve that must be raised, in the place of any `Crossing`."""
    mended = {}
    for sequence in answer.sequences.values():
        for mild, crossing in crossings(sequence, answer.question.thresholds).items():
            if crossing.overlap > ROUNDING:
                mended[mild] = [_mend(answer, sequence, mild, crossing, tool)]
    states = [
        replace(state, cautions=tuple(caution for caution in state.cautions if not isinstance(caution, Crossing)))
        for state in answer.states
    ]
    return replace(answer, states=tuple(states)).with_cautions(mended)


def _mend(answer: Answer, sequence: Mapping[str, Curve], mild: str, crossing: Crossing, tool: str) -> Mended:
    is_serious = crossing.overlap > NEGLIGIBLE_OVERLAP
    # Local fits are meant to have a β each, so a shared one is not forced on them.
    is_local = "local" in (answer[mild].method, answer[crossing.severe].method)
    if is_serious and crossing.curable and not is_local:
        (reason,) = warnings_for({mild: [crossing]}, answer.measure)
        raise InputError(f"{tool} would give a negative probability. {reason}")
    gain = _rate_gain(sequence, mild)
    return Mended(
        crossing=crossing,
        is_serious=is_serious,
        rate_gain=gain if gain > NOTICEABLE_RATE_GAIN else None,
        hazard_slope=HAZARD_SLOPE,
    )


def _rate_gain(sequence: Mapping[str, Curve], mild: str) -> float:
    """The share by which mending raises a limit state's annual rate, which is ∫H(a)·dP(a)."""
    levels = table_levels(sequence.values())
    hazard = np.sqrt(levels[1:] * levels[:-1]) ** -HAZARD_SLOPE
    raised = ordered_probabilities(sequence.values(), levels)[list(sequence).index(mild)]
    return float(hazard @ np.diff(raised) / (hazard @ np.diff(sequence[mild].probability(levels))) - 1)

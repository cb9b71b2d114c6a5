"""The periods at which spectra are compared, and the measure that they are conditioned on. 0 stands for PGA."""

from dataclasses import dataclass

import numpy as np

from fragilis.hazard.selection.conditional import CORRELATED_PERIODS
from fragilis.inputs.errors import InputError
from fragilis.measures.registry import Measure, parse_measure

USUAL_PERIODS = np.outer([0.01, 0.1, 1], [1, 1.2, 1.5, 1.7, 2, 2.5, 3, 3.5, 4, 5, 6, 7.5, 8.5]).ravel().round(5)
NEAR = 1.19
"""Nearer than this factor to the conditioning period, β is too small for a relative error to mean much."""


@dataclass(frozen=True)
class Grid:
    """All the periods that a selection needs, in rising order."""

    measure: Measure
    periods: np.ndarray
    matched: np.ndarray
    """Whether each is one at which the records must match the target. The others only define the measure."""
    shares: np.ndarray
    """The share of each in the measure: ln IM = Σ share × ln Sa."""


def ordinates(measure: Measure) -> np.ndarray:
    """The periods whose geometric mean of Sa the measure is."""
    if measure.definition.name not in ("PGA", "Sa", "SaAvg"):
        raise InputError(f"{measure.name} is not a measure of the spectrum; use PGA, Sa(T) or an SaAvg")
    if measure.component:
        raise InputError(f"{measure.name}: a site file names the component by its key `component`; remove the colon")
    periods = measure.definition.periods(*measure.arguments) if measure.definition.periods else [0.0]
    return np.round(periods, 9)


def period_range(ends: list[float | str], t1: float | None) -> tuple[float, float]:
    """The shortest and the longest period to match, in s, from numbers or multiples such as "0.2T1"."""
    short, long = (_seconds(end, t1) for end in ends)
    if short >= long:
        raise InputError(f"{short:g} s is not below {long:g} s; put the shorter period first")
    return short, long


def _seconds(period: float | str, t1: float | None) -> float:
    """A period in s. It is read as that of an Sa, so that it takes the same forms and gets the same checks."""
    text = period if isinstance(period, str) else f"{period:.9f}"
    return round(parse_measure(f"Sa({text})", t1).arguments[0], 9)


def period_grid(measure: Measure, short: float, long: float, tabulated: np.ndarray | None) -> Grid:
    """The periods to match from `short` to `long`, with those of the measure. `tabulated` are a flatfile's."""
    conditioning = ordinates(measure)
    lowest, highest = CORRELATED_PERIODS
    needed = np.append(conditioning[conditioning > 0], [short, long])
    if needed.min() < lowest or needed.max() > highest:
        raise InputError(f"spectra can be matched from {lowest:g} to {highest:g} s; keep within that")

    inner = USUAL_PERIODS
    if tabulated is not None:
        # Between a flatfile's periods its spectra would be smoother than the records', so each moves to the nearest.
        distances = np.abs(np.log(inner[:, None] / tabulated))
        inner = np.unique(tabulated[distances.argmin(axis=1)])
    inner = inner[(inner > 1.02 * short) & (inner < long / 1.02)]  # none that all but repeats an end
    if conditioning.size == 1:
        centre = max(conditioning[0], lowest)
        inner = inner[(inner > centre * NEAR) | (inner < centre / NEAR)]
        if short <= conditioning[0] <= long:
            inner = np.append(inner, conditioning)
    matched = np.append(inner, [short, long])
    periods = np.union1d(matched, conditioning)
    shares = np.isin(periods, conditioning) / conditioning.size
    return Grid(measure, periods, np.isin(periods, matched), shares)


def at_periods(known: np.ndarray, values: np.ndarray, periods: np.ndarray, source: object) -> np.ndarray:
    """Values at the `known` periods, a row per spectrum, interpolated in ln T. `source` names them in an error.

    Without a period 0, one of 0.01 s or less stands for it.
    """
    order = np.argsort(known)
    known = known[order]
    values = values[..., order]
    _check_covered(known, periods, source)
    # Each period's place among the known ones: 2.25 is a quarter of the step from known[2] to known[3]. It is rounded,
    # so that a known period does not take in its neighbour, whose value may be missing.
    place = np.interp(np.log(periods.clip(1e-9)), np.log(known.clip(1e-9)), np.arange(known.size)).round(9)
    below = values[..., np.floor(place).astype(int)]
    above = values[..., np.ceil(place).astype(int)]
    return np.asarray(below + (above - below) * (place % 1))


def _check_covered(known: np.ndarray, periods: np.ndarray, source: object) -> None:
    """Refuse periods more than 0.1 % outside the rising `known` ones."""
    shortest = known[known > 0][0]
    longest = known[-1]
    is_outside = (periods < shortest / 1.001) | (periods > longest * 1.001)
    lacks_pga = known[0] > 0.01
    lacking = periods[np.where(periods > 0, is_outside, lacks_pga)]
    if lacking.size:
        needed = f"{lacking[-1]:.3g} s" if lacking[-1] else "PGA (the period 0)"
        raise InputError(
            f"{source} has periods from {shortest:g} to {longest:g} s, but {needed} is needed; "
            "keep `periods` and the measure within its range"
        )

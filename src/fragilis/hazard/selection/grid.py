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
    """Which of them lie in the range to match."""
    shares: np.ndarray
    """Of each ln Sa in the logarithm of the measure."""


def ordinates(measure: Measure) -> np.ndarray:
    """The periods whose geometric mean of Sa the measure is."""
    if measure.definition.name not in ("PGA", "Sa", "SaAvg"):
        raise InputError(f"{measure.name} is not a measure of the spectrum; use PGA, Sa(T) or an SaAvg")
    if measure.component:
        raise InputError(f"{measure.name}: a site file names the component by its key `component`; remove the colon")
    periods = measure.definition.periods(*measure.arguments) if measure.definition.periods else [0.0]
    return np.round(periods, 9)


def period_range(ends: list[float | str], t1: float | None) -> tuple[float, float]:
    words = [end if isinstance(end, str) else f"{end:.9f}" for end in ends]
    short, long = (round(parse_measure(f"Sa({word})", t1).arguments[0], 9) for word in words)
    if short >= long:
        raise InputError(f"{short:g} s is not below {long:g} s; put the shorter period first")
    return short, long


def period_grid(measure: Measure, short: float, long: float, tabulated: np.ndarray | None) -> Grid:
    """`tabulated` are a flatfile's periods. Between them its spectra would be smoother than the records' own."""
    own, inner = ordinates(measure), USUAL_PERIODS
    if not CORRELATED_PERIODS[0] <= own[own > 0].min(initial=short) <= own.max(initial=long) <= CORRELATED_PERIODS[1]:
        raise InputError("spectra can be matched from {:g} to {:g} s; keep within that".format(*CORRELATED_PERIODS))
    if tabulated is not None:
        inner = np.unique(tabulated[np.abs(np.log(np.divide.outer(inner, tabulated))).argmin(axis=1)])
    inner = inner[(inner > 1.02 * short) & (inner < long / 1.02)]
    inner = np.append(inner, [short, long])
    if own.size == 1:
        centre = max(own[0], CORRELATED_PERIODS[0])
        inner = inner[(inner > centre * NEAR) | (inner < centre / NEAR) | np.isin(inner, [short, long])]
        inner = np.append(inner, own[(own >= short) & (own <= long)])
    periods = np.union1d(inner, own)
    return Grid(measure, periods, np.isin(periods, inner), np.isin(periods, own) / own.size)


def at_periods(known: np.ndarray, values: np.ndarray, periods: np.ndarray, whose: object) -> np.ndarray:
    """Values, a row per spectrum, interpolated in ln T. Without a period 0, one of 0.01 s or less stands for it."""
    order = np.argsort(known)
    known, values = known[order], values[..., order]
    positive = known[known > 0]
    lacking = np.where(periods > 0, (periods < positive[0] / 1.001) | (periods > positive[-1] * 1.001), known[0] > 0.01)
    if lacking.any():
        needed = f"{period:.3g} s" if (period := periods[lacking][-1]) else "PGA (the period 0)"
        raise InputError(
            f"{whose} has periods from {positive[0]:g} to {positive[-1]:g} s, but {needed} is needed; "
            "keep `periods` and the measure within its range"
        )
    place = np.interp(np.log(periods.clip(1e-9)), np.log(known.clip(1e-9)), np.arange(known.size)).round(9)
    below, above = values[..., np.floor(place).astype(int)], values[..., np.ceil(place).astype(int)]
    return np.asarray(below + (above - below) * (place % 1))

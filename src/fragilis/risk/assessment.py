"""The risk tables of a set of results: each curve matched to the hazard's measure and unit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fragilis.fragility.curves import Curve, curve_of
from fragilis.fragility.lookup import curve_row, level_free, level_trouble
from fragilis.fragility.ranking import Key
from fragilis.fragility.resampling import interval
from fragilis.hazard.curves import Hazard
from fragilis.inputs.errors import InputError, warn
from fragilis.inputs.units import conversion, with_unit
from fragilis.measures.periods import Periods
from fragilis.risk.losses import average_annual_loss, loss_ratios, vulnerability
from fragilis.risk.matching import matching_measure
from fragilis.risk.rates import curve_rate, drawn_rates, share_outside

OUTSIDE_WARNING = 0.05


@dataclass(frozen=True)
class Risk:
    """The risk tables, with the curves and the hazard that they come from."""

    hazard: Hazard
    """In the curves' unit."""
    axis: str
    curves: dict[str, Curve]
    tables: dict[str, pd.DataFrame]


def _rates(
    name: str, curve: Curve, hazard: Hazard, draws: np.ndarray | None = None, records: float = 0
) -> dict[str, float]:
    rate, outside = curve_rate(hazard, curve), share_outside(hazard, curve)
    if not rate < np.inf:
        raise InputError(
            f"{name}: the annual rate is beyond all bounds; check the units of the hazard and of the median"
        )
    if outside > OUTSIDE_WARNING:
        warn(
            f"{name}: {outside:.0%} of the risk comes from outside the tabulated hazard ({hazard.levels[0]:.3g} to "
            f"{hazard.levels[-1]:.3g}), where it is extended as a power law; tabulate a wider range"
        )
    rates = np.array([rate, np.nan, np.nan])
    if draws is not None:
        rates[1:] = interval(rate, drawn_rates(hazard, draws), records)
    with np.errstate(divide="ignore", over="ignore"):
        values = {
            "annual_rate": rates,
            "return_period": 1 / rates[[0, 2, 1]],
            "probability_50y": -np.expm1(-50 * rates),
        }
    row = {key: three[0] for key, three in values.items()}
    row |= {f"{key}_{end}": three[place] for key, three in values.items() for place, end in ((1, "low"), (2, "high"))}
    return {"median": curve.median, "beta": curve.beta, **row, "share_outside": outside}


def _hazard_check(hazard: Hazard, measure: str, unit: str) -> pd.DataFrame:
    """The levels at 475 and 2,475 years; or at the table's ends, if it reaches neither."""
    rows = [(years, level) for years in (475.0, 2475.0) if not np.isnan(level := hazard.level(years))]
    rows = rows or [(1 / hazard.rates[end], hazard.levels[end]) for end in (0, -1)]
    table = pd.DataFrame(rows, columns=["return_period", "level"])
    return table.assign(measure=measure, unit=unit, read_as=hazard.reading)


def curve_risk(curve: Curve, hazard: Hazard, measure: str | None) -> Risk:
    """The risk of a curve given by hand, in the hazard's own unit."""
    measure = matching_measure(hazard, [measure], None, measure) if measure else hazard.measure
    table = pd.DataFrame([_rates("the curve", curve, hazard)]).dropna(axis=1)
    check = _hazard_check(hazard, measure, hazard.unit)
    return Risk(
        hazard, with_unit(measure or "intensity", hazard.unit), {"curve": curve}, {"risk": table, "hazard_check": check}
    )


@dataclass(frozen=True)
class Fitted:
    """What the risk needs of a set of results."""

    fragility: pd.DataFrame
    draws: Mapping[Key, np.ndarray]
    periods: Periods
    """T1, by which `Sa(T1)` is matched to a hazard curve."""
    loss_ratios: Mapping[str, float | None]
    """For each limit state that the user defined."""


def fitted_risk(fitted: Fitted, hazard: Hazard, measure: str | None, method: str | None) -> Risk:
    """The rates of every limit state that has a curve in the hazard's measure, and the losses that follow."""
    table = fitted.fragility
    names = list(dict.fromkeys([*level_free(table[table["median"].notna()])["measure"], *table["measure"]]))
    measure = matching_measure(hazard, names, fitted.periods, measure)
    found, failures = {}, {}
    for state in dict.fromkeys(table["limit_state"]):
        try:
            found[state] = curve_row(table, state, measure, method)
        except InputError as error:
            failures[state] = str(error)
    if not found:
        raise InputError(next(iter(failures.values())))
    for words in filter(None, map(level_trouble, found.values())):
        warn(words)
    measure, unit = next(iter(found.values()))[["measure", "unit"]]
    if hazard.unit and not unit:
        warn(
            f"{measure} has no stated unit in these results; the rates hold only if it is {hazard.unit}, "
            "as the hazard's"
        )
    elif hazard.unit:
        factor = conversion(hazard.unit, unit, f"the hazard, taken to be for {measure},")
        hazard = replace(hazard, levels=hazard.levels * factor, ceiling=hazard.ceiling * factor)
    curves = {state: curve_of(row) for state, row in found.items()}
    rows = [
        {"limit_state": state, "method": row["method"], "measure": measure, "unit": unit}
        | _rates(
            state,
            curves[state],
            hazard,
            fitted.draws.get((state, row["method"], str(measure))),
            row.get("effective_records", row.get("records", 0)),
        )
        | {"note": row["note"]}
        for state, row in found.items()
    ]
    rows += [{"limit_state": state, "measure": measure, "unit": unit, "note": note} for state, note in failures.items()]
    axis = with_unit(str(measure), unit)
    ratios = loss_ratios(fitted.loss_ratios, curves)
    for state in set(failures) - set(fitted.loss_ratios) if ratios else []:
        warn(f"{state} has no curve, so the losses take it as no worse than the worst limit state")
    tables = {"risk": pd.DataFrame(rows), **_loss_tables(curves, ratios, hazard, axis)}
    return Risk(hazard, axis, curves, tables | {"hazard_check": _hazard_check(hazard, str(measure), unit)})


def _loss_tables(
    curves: Mapping[str, Curve], ratios: Mapping[str, float], hazard: Hazard, axis: str
) -> dict[str, pd.DataFrame]:
    if missing := [state for state in ratios if state not in curves]:
        warn(f"no losses are computed, as {missing[0]} has a loss ratio but no curve")
    if missing or not ratios:
        return {}
    chosen, losses = [curves[state] for state in ratios], list(ratios.values())
    ends = [curve.intensity([0.001, 0.999]) for curve in chosen]
    levels = np.geomspace(np.min(ends), np.max(ends), 100)
    return {
        "vulnerability": pd.DataFrame({axis: levels, "loss_ratio": vulnerability(chosen, losses, levels)}),
        "loss": pd.DataFrame({"average_annual_loss": [average_annual_loss(chosen, losses, hazard)]}),
    }

"""The risk tables of a set of results: each curve matched to the hazard's measure and unit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fragilis.fragility.curves import Curve, curve_of
from fragilis.fragility.ranking import level_free
from fragilis.fragility.resampling import interval
from fragilis.fragility.risk import Hazard, average_annual_loss, vulnerability
from fragilis.inputs.errors import InputError, listing, warn
from fragilis.inputs.tables import bare_key
from fragilis.inputs.units import with_unit
from fragilis.reports.foreign import Identity, conversion
from fragilis.reports.results import Results, curve_row, level_trouble

OUTSIDE_WARNING = 0.05


@dataclass(frozen=True)
class Risk:
    hazard: Hazard
    """In the curves' unit."""
    axis: str
    curves: dict[str, Curve]
    tables: dict[str, pd.DataFrame]


def _own_name(wanted: str, names: list[str], t1: float | None) -> str:
    """A near spelling is no cure here: it would be another measure than the hazard's."""
    identity = Identity.of(wanted, t1)
    same = [name for name in names if bare_key(name) == bare_key(wanted)]
    same = same or [name for name in names if identity.period and math.isfinite(Identity.of(name, t1).gap(identity))]
    if not same:
        period = f" (T1 is {t1:.3g} s)" if t1 else ""
        raise InputError(
            f"{wanted} is not among the measures: {listing(names, 20)}{period}. If the hazard is for it, "
            "add it to the study's measures and run again (no run is repeated)"
        )
    return same[0]


def matching_measure(hazard: Hazard, names: list[str], t1: float | None, wanted: str | None) -> str:
    """Which of these measures, best first, the hazard is for."""
    if not hazard.measure:
        if wanted is None and len(names) > 1:
            warn(f"the hazard does not name its measure; it is taken to be {names[0]}. If not, say so with --measure")
        return _own_name(wanted, names, t1) if wanted else names[0]
    theirs = Identity.of(hazard.measure, t1)
    if theirs.kind == "saavg" and theirs.period is None and Identity.of(wanted or "").kind == "saavg":
        warn(
            f"the hazard file does not list the periods of its {hazard.measure}; check that they are those of {wanted}"
        )
        return str(wanted)
    gap, name = min((Identity.of(name, t1).gap(theirs), name) for name in ([wanted] if wanted else names))
    if theirs.kind == "saavg" and not wanted:
        raise InputError(
            f"the hazard curve is for {hazard.measure}, whose periods it does not list; name it with --measure"
        )
    if math.isinf(gap):
        ours = f"{wanted}" if wanted else "any measure of these results"
        cure = (
            "Use a hazard curve for the same measure, "
            f"or add {hazard.measure} to the study's measures (no run is repeated)"
        )
        raise InputError(f"the hazard curve is for {hazard.measure}, not for {ours}. {cure}")
    return name


def _rates(
    name: str, curve: Curve, hazard: Hazard, draws: np.ndarray | None = None, records: float = 0
) -> dict[str, float]:
    rate, outside = hazard.curve_rate(curve), hazard.share_outside(curve)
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
        rates[1:] = interval(rate, hazard.drawn_rates(draws), records)
    with np.errstate(divide="ignore", over="ignore"):
        values = {
            "annual_rate": rates,
            "return_period": 1 / rates[[0, 2, 1]],
            "probability_50y": -np.expm1(-50 * rates),
        }
    row = {key: three[0] for key, three in values.items()}
    row |= {f"{key}_{end}": three[place] for key, three in values.items() for place, end in ((1, "low"), (2, "high"))}
    return {"median": curve.median, "beta": curve.beta, **row, "share_outside": outside}


def curve_risk(curve: Curve, hazard: Hazard, measure: str | None) -> Risk:
    """For a curve given by hand, in the hazard's own unit."""
    measure = matching_measure(hazard, [measure], None, measure) if measure else hazard.measure
    table = pd.DataFrame([_rates("the curve", curve, hazard)]).dropna(axis=1)
    return Risk(hazard, with_unit(measure or "intensity", hazard.unit), {"curve": curve}, {"risk": table})


def results_risk(results: Results, hazard: Hazard, measure: str | None, method: str | None) -> Risk:
    table = results.fragility
    names = list(dict.fromkeys([*level_free(table[table["median"].notna()])["measure"], *table["measure"]]))
    measure = matching_measure(hazard, names, results._facts.get("period"), measure)
    found, failures = {}, {}
    for state in dict.fromkeys(table["limit_state"]):
        try:
            found[state] = curve_row(results, state, measure, method)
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
            results._draws.get((state, row["method"], str(measure))),
            row.get("effective_records", row.get("records", 0)),
        )
        | {"note": row["note"]}
        for state, row in found.items()
    ]
    rows += [{"limit_state": state, "measure": measure, "unit": unit, "note": note} for state, note in failures.items()]
    axis = with_unit(str(measure), unit)
    stated = {item["name"]: item.get("loss_ratio") for item in results._facts.get("limit_states", [])}
    ratios = {state: ratio for state, ratio in stated.items() if ratio}
    for state in {*curves, *failures} - set(stated) if ratios else []:  # the campaign's own collapse
        if state in curves:
            ratios[state] = 1.0
        else:
            warn(f"{state} has no curve, so the losses take it as no worse than the worst limit state")
    return Risk(hazard, axis, curves, {"risk": pd.DataFrame(rows), **_loss_tables(curves, ratios, hazard, axis)})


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

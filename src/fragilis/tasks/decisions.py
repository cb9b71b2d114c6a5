"""From curves to decisions: risk, safety factors, and files for risk tools."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from fragilis.capacity.safety import SafetyFactors
from fragilis.exports.curves import prepare_export
from fragilis.exports.openquake import openquake_files
from fragilis.exports.pelicun import pelicun_files
from fragilis.exports.targets import TARGETS
from fragilis.fragility.curves import Curve, curve_of
from fragilis.fragility.lookup import level_free, level_trouble
from fragilis.hazard.curves import HazardSource
from fragilis.hazard.files import load_hazard
from fragilis.inputs.errors import InputError, collect_warnings, suggestion, warn
from fragilis.inputs.saving import save_files
from fragilis.inputs.schema import read_toml, validate
from fragilis.inputs.tables import name_key
from fragilis.inputs.units import conversion, with_unit
from fragilis.results.folder import load_results
from fragilis.results.outputs import Outputs, deliver
from fragilis.results.results import Results, results_risk
from fragilis.risk.assessment import curve_risk
from fragilis.tasks.drawing import figure_files


def _results(results: Results | str | Path, *tables: str) -> Results:
    return results if isinstance(results, Results) else load_results(results, only=("fragility", *tables))


def assess_risk(
    fragility: Results | Curve | str | Path,
    *,
    hazard: str | Path | None = None,
    site: str | None = None,
    k0: float | None = None,
    k: float | None = None,
    measure: str | None = None,
    method: str | None = None,
    out: str | Path | None = None,
    formats: Sequence[str] = (),
) -> Outputs:
    """Annual rates for results or for one curve, under a `hazard` file or the power law k0·a^−k."""
    given = {"file": hazard and str(hazard), "site": site, "k0": k0, "k": k}
    with collect_warnings() as warnings:
        curve = load_hazard(validate(HazardSource.model_validate, given, "risk", "the command"), Path())
        if isinstance(fragility, Curve):
            if not (0 < fragility.median < np.inf and 0 <= fragility.beta <= 5):
                raise InputError("--median must be positive, and --beta from 0 to 5")
            risk = curve_risk(fragility, curve, measure)
        else:
            risk = results_risk(_results(fragility), curve, measure, method)
    return deliver(risk.tables, warnings, out, figure_files(out, formats, "risk", "decisions.risk_figure", risk))


def safety_factor(
    factors: str | Path,
    *,
    over: Results | str | Path | None = None,
    out: str | Path | None = None,
    formats: Sequence[str] = (),
) -> Outputs:
    """Median capacity, dispersions and HCLPF from a file of factors. The figure can show a campaign's curves too."""
    file = validate(SafetyFactors.model_validate, read_toml(Path(factors)), factors)
    capacity, variances, axis = file.capacity(), file.variances(), with_unit(file.measure, file.unit)
    row = {
        "median": capacity.median,
        "beta_r": capacity.beta_r,
        "beta_u": capacity.beta_u,
        "beta_c": capacity.mean_curve.beta,
    }
    row |= {"hclpf": capacity.hclpf, "hclpf_composite": capacity.hclpf_composite}
    parts = variances / (variances.sum() or np.nan)
    shares = pd.DataFrame([factor.model_dump() for factor in file.factors]).rename(columns={"name": "factor"})
    shares = shares.assign(share=parts.sum(axis=1), share_r=parts[:, 0], share_u=parts[:, 1])
    low, high = capacity.mean_curve.intensity([1e-4, 1 - 1e-4])
    levels = np.geomspace(low, high, 200)
    curves = {f"confidence_{percent}": capacity.curve(percent / 100).probability(levels) for percent in (5, 50, 95)}
    tables = {
        "safety_factor": pd.DataFrame([row]).assign(unit=file.unit),
        "factors": shares,
        "safety_curves": pd.DataFrame({axis: levels, **curves, "mean": capacity.mean_curve.probability(levels)}),
    }
    with collect_warnings() as warnings:
        others = {} if over is None else _campaign_curves(_results(over), file)
    return deliver(
        tables,
        warnings,
        out,
        figure_files(out, formats, "safety_factor", "decisions.safety_figure", capacity, shares, axis, others),
    )


def _campaign_curves(results: Results, file: SafetyFactors) -> dict[str, Curve]:
    table = results.fragility
    rows = table[(table["measure"].map(name_key) == name_key(file.measure)) & table["median"].notna()]
    if rows.empty:
        raise InputError(
            f"the results have no curve for {file.measure}; add it to the study, or set `measure` in the factors' file"
        )
    factor = conversion(rows["unit"].iloc[0], file.unit, file.measure)
    if level_free(rows).empty:
        warn(level_trouble(rows.iloc[0]))
    rows = (level_free(rows) if len(level_free(rows)) else rows).groupby("limit_state", sort=False).head(2)
    return {f"{row['limit_state']}, {row['method']}": curve_of(row, factor) for _, row in rows.iterrows()}


def export_results(
    results: Results | str | Path,
    *,
    to: str,
    out: str | Path,
    measure: str | None = None,
    method: str | None = None,
    limit_states: Sequence[str] = (),
    discrete: bool = False,
) -> list[Path]:
    """Write fragility files `to` "openquake" or "pelicun", and return their paths."""
    to, path = to.lower(), Path(out)
    if to not in TARGETS:
        raise InputError(f"cannot export to '{to}'; {suggestion(to, TARGETS)}")
    if discrete and to != "openquake":
        raise InputError("--discrete is for OpenQuake; remove it")
    source = _results(results, *["demands"] * (to == "pelicun"))
    export = prepare_export(source, to, TARGETS[to], measure, method, limit_states)
    files = openquake_files(export, path, discrete) if to == "openquake" else pelicun_files(export, path, source)
    for file in files:
        if file.name in ("fragility.csv", "demands.csv") and (file.parent / "results.json").exists():
            raise InputError(f"{file}: is one of the results' own tables; choose another --out")
    save_files(files)
    return list(files)

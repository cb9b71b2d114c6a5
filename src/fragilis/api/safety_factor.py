"""Capacity and HCLPF by safety factors."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from fragilis.capacity.safety import SafetyFactors
from fragilis.fragility.answer import Answer
from fragilis.fragility.curves import curve_of
from fragilis.inputs.errors import InputError, collect_warnings
from fragilis.inputs.schema import read_toml, validate
from fragilis.inputs.tables import name_key
from fragilis.inputs.units import conversion, with_unit
from fragilis.reports.answer import answer_table
from fragilis.reports.cautions import warnings_of
from fragilis.reports.drawing import figure_files
from fragilis.results.folder import as_results
from fragilis.results.outputs import Outputs, deliver
from fragilis.results.results import Results, answer_of


def safety_factor(
    factors: str | Path,
    *,
    over: Results | str | Path | None = None,
    out: str | Path | None = None,
    formats: Sequence[str] = (),
) -> Outputs:
    """The median capacity, its dispersions and HCLPF, by the safety-factor method.

    Parameters
    ----------
    factors
        The file (TOML) with the design acceleration and the factors.
    over
        Results, or their folder, whose curves the figure shows too, and whose HCLPF is set beside this one.
    out
        The folder to write the tables and figures to. Without it nothing is written.
    formats
        Further formats for the figures, "svg" or "pdf", beside PNG.

    Returns
    -------
    Outputs
        The tables `safety_factor`, in the file's unit of acceleration, `factors` and `safety_curves`; with `over`,
        also `hclpf_comparison`, a row for the factors and one for each limit state.

    Examples
    --------
    In a folder made by `fragilis init`:

    >>> import fragilis
    >>> print(fragilis.safety_factor("workflows/smart2013_safety_factors.toml").table["hclpf"].round(2)[0])
    3.87
    """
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
        others = {}
        if over is not None:
            results = as_results(over, "hclpf")
            answer = _answer_in(file.measure, results)
            warnings += warnings_of(answer)
            factor = conversion(answer.unit, file.unit, file.measure)
            others = {
                f"{state.name}, {state.method}": curve_of(state.row, factor) for state in answer.states if state.curve
            }
            tables["hclpf_comparison"] = _side_by_side(row, results, answer, file)
    return deliver(
        tables,
        warnings,
        out,
        figure_files(out, formats, "safety_factor", "decisions.safety_figure", capacity, shares, axis, others),
    )


def _answer_in(measure: str, results: Results) -> Answer:
    if name_key(measure) in set(results.fragility["measure"].map(name_key)):
        answer = answer_of(results, measure)
        if answer.curves:
            return answer
    raise InputError(
        f"the results have no curve for {measure}; add it to the study, or set `measure` in the factors' file"
    )


def _side_by_side(figures: dict[str, float], results: Results, answer: Answer, file: SafetyFactors) -> pd.DataFrame:
    """Results that have no table `hclpf`, such as those of a fitted table, give only their mean curve."""
    if "hclpf" in results.tables:
        rows = results.tables["hclpf"][results.tables["hclpf"]["measure"] == answer.measure]
    else:
        rows = answer_table(answer).dropna(subset="median").assign(note="these results do not tell β_R from β_U")
        composite = [float(curve.intensity(0.01)) for curve in answer.curves.values()]
        rows = rows.assign(beta_c=rows["beta"], hclpf_composite=composite)
    levels = ["median", "hclpf", "hclpf_low", "hclpf_high", "hclpf_composite"]
    columns = ["limit_state", "method", "median", "beta_r", "beta_u", "beta_c", *levels[1:], "note"]
    converted = rows.reindex(columns=columns)
    converted[levels] *= conversion(answer.unit, file.unit, file.measure)
    first = {"limit_state": "", "method": "safety factors", **figures, "note": ""}
    both = pd.DataFrame([first, *converted.to_dict("records")], columns=columns)
    both.insert(2, "measure", file.measure)
    both.insert(3, "unit", file.unit)
    return both

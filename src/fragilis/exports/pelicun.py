"""Fragility parameters and a demand sample for pelicun."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from fragilis.exports.curves import Export
from fragilis.exports.targets import target
from fragilis.fragility.curves import Mixture
from fragilis.inputs.errors import counted, warn
from fragilis.inputs.saving import csv_text, file_stem
from fragilis.inputs.units import with_unit
from fragilis.measures.identity import Identity
from fragilis.results.results import Results


def pelicun_measure(identity: Identity) -> tuple[str, str] | None:
    """pelicun's name and unit for a measure; None if it has none."""
    if identity.kind == "sa" and identity.period:
        return f"Peak Spectral Acceleration|{identity.period:.2f}", "g"
    return {"pga": ("Peak Ground Acceleration", "g"), "pgv": ("Peak Ground Velocity", "mps")}.get(identity.kind)


@target("pelicun", pelicun_measure, reads=("demands",))
def pelicun_files(export: Export, path: Path) -> dict[Path, str]:
    """The fragility parameters, and the runs as a demand sample if the results hold any."""
    row: dict[str, object] = {
        "ID": file_stem(export.name).replace("-", "_"), "Incomplete": 0, "Demand-Type": export.spelling,
        "Demand-Unit": export.unit, "Demand-Offset": 0, "Demand-Directional": 1,
    }  # fmt: skip
    levels, table = export.tabulated()
    for number, (curve, chances) in enumerate(zip(export.curves.values(), table, strict=True), 1):
        # pelicun takes the most severe state that a demand reaches, so lognormals may cross.
        law: dict[str, object] = {"Family": "lognormal", "Theta_0": curve.median, "Theta_1": curve.beta}
        if isinstance(curve, Mixture):
            law = {"Family": "multilinear_CDF", "Theta_0": _multilinear(levels, chances), "Theta_1": ""}
        row |= {f"LS{number}-{key}": value for key, value in law.items()}
    as_folder = path.is_dir() or not path.suffix
    files = {path / "fragility.csv" if as_folder else path: csv_text(pd.DataFrame([row]))}
    if "demands" in export.results.tables:
        sample = path / "demands.csv" if as_folder else path.with_name(f"{path.stem}_demands.csv")
        files[sample] = csv_text(_demand_sample(export, export.results))
    else:
        warn("these results hold no runs, so only the fragility file is written")
    return files


def _multilinear(levels: np.ndarray, chances: np.ndarray) -> str:
    """`levels|probabilities`, which must rise strictly from 0 to 1 in the six digits that pelicun keeps."""
    levels, first = np.unique([float(f"{level:.6g}") for level in levels], return_index=True)
    chances, first = np.unique(chances[first].round(6), return_index=True)
    chances[[0, -1]] = 0, 1
    return "|".join(",".join(f"{value:.6g}" for value in values) for values in (levels[first], chances))


def _demand_sample(export: Export, results: Results) -> pd.DataFrame:
    """Headers are event-type-location-direction; floor 0 is the ground."""
    runs = results.demands[results.demands["status"] == "ok"]
    if left_out := len(results.demands) - len(runs):
        warn(f"the demand sample leaves out {counted(left_out, 'run')} that collapsed or failed")
    kind, _, period = export.spelling.partition("|")
    code = f"SA_{period}" if period else "".join(word[0] for word in kind.split())
    unit = results.fragility.loc[results.fragility["measure"] == export.measure, "unit"].iloc[0]
    columns = {f"1-{code}-1-1": (export.unit, runs[with_unit(export.measure, unit)] * export.factor)}
    paired = "storey_drift_1_x" in runs
    if not paired and "PGA [g]" in runs:
        columns["1-PFA-0-1"] = ("g", runs["PGA [g]"])
    for header in runs.columns:
        match = re.fullmatch(r"(storey_drift|floor_acceleration)_(\d+)(?:_([xy]))?(?: \[g\])?", header)
        if match and bool(match[3]) == paired:
            code, unit = ("PID", "rad") if match[1] == "storey_drift" else ("PFA", "g")
            columns[f"1-{code}-{match[2]}-{2 if match[3] == 'y' else 1}"] = (unit, runs[header])
    sample = {header: [unit, *values] for header, (unit, values) in columns.items()}
    return pd.DataFrame({"": ["Units", *range(len(runs))], **sample})

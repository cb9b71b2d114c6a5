"""Files for OpenQuake (NRML 0.5) and pelicun."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
from scipy import special

from fragilis.fragility.checks import crossing_point
from fragilis.fragility.curves import Curve, Mixture, curve_of
from fragilis.fragility.lookup import curve_row, level_free, level_trouble
from fragilis.inputs.errors import InputError, counted, listing, warn
from fragilis.inputs.saving import csv_text, file_stem
from fragilis.inputs.units import conversion, with_unit
from fragilis.measures.identity import Identity
from fragilis.reports.results import Results

TAIL = 1e-4
"""The exported range runs from this probability on the first curve to its complement on the last."""
DISCRETE_LEVELS = 100
NO_CROSSING, SLIGHT_CROSSING = 1e-6, 0.01
"""Gaps in probability between curves that are out of order."""


@dataclass(frozen=True)
class Export:
    """Curves in the target's unit, mildest limit state first."""

    name: str
    measure: str
    spelling: str
    unit: str
    factor: float
    curves: dict[str, Curve]

    @property
    def span(self) -> tuple[float, float]:
        ends = [curve.intensity([TAIL, 1 - TAIL]) for curve in self.curves.values()]
        return float(np.min(ends)), float(np.max(ends))

    @property
    def overshoots(self) -> np.ndarray:
        """For each two neighbouring curves, by how much the more severe one's probability passes the other's."""
        chances = [curve.probability(np.geomspace(*self.span, 2000)) for curve in self.curves.values()]
        return np.diff(chances, axis=0).max(axis=1)

    @property
    def lognormal(self) -> bool:
        """Whether medians and βs describe the curves: none is a collapse mixture, and none crosses another."""
        mixed = any(isinstance(curve, Mixture) for curve in self.curves.values())
        return not mixed and not (self.overshoots > NO_CROSSING).any()

    def tabulated(self) -> tuple[np.ndarray, np.ndarray]:
        """Levels, and each curve's probabilities there. A limit state is at least as likely as a more severe one.

        The levels follow each curve's own rise, and go far down its tail, from which much of a mixture's risk comes.
        """
        shares = special.ndtr(np.linspace(-5, 4, DISCRETE_LEVELS))
        own = np.concatenate([curve.intensity(shares) for curve in self.curves.values()])
        levels = np.unique([float(f"{level:.7g}") for level in (*own, *np.geomspace(own.min(), own.max(), 50))])
        chances = np.array([curve.probability(levels) for curve in self.curves.values()])
        return levels, np.maximum.accumulate(chances[::-1])[::-1]


Speller = Callable[[Identity], tuple[str, str] | None]


def _openquake_measure(identity: Identity) -> tuple[str, str] | None:
    if identity.kind in ("sa", "fiv3"):
        unit = "g" if identity.kind == "sa" else "cm/s"
        return (f"{identity.kind.upper()}({float(f'{identity.period:.3g}')})", unit) if identity.period else None
    return {
        "pga": ("PGA", "g"), "pgv": ("PGV", "cm/s"), "saavg": ("AvgSA", "g"), "arias": ("IA", "m/s"),
        "cav": ("CAV", "g s"), "d5-95": ("RSD595", "s"),
    }.get(identity.kind)  # fmt: skip


def _pelicun_measure(identity: Identity) -> tuple[str, str] | None:
    if identity.kind == "sa" and identity.period:
        return f"Peak Spectral Acceleration|{identity.period:.2f}", "g"
    return {"pga": ("Peak Ground Acceleration", "g"), "pgv": ("Peak Ground Velocity", "mps")}.get(identity.kind)


TARGETS: dict[str, Speller] = {"openquake": _openquake_measure, "pelicun": _pelicun_measure}


def prepare_export(results: Results, to: str, measure: str | None, method: str | None, states: Sequence[str]) -> Export:
    table, t1 = results.fragility, results._facts.get("period")
    states = list(states or dict.fromkeys(table["limit_state"]))
    free = level_free(table[table["method"] == (method or table["method"])])
    known = [name for name in dict.fromkeys(free["measure"]) if TARGETS[to](Identity.of(name, t1))]
    if method == "shared-beta" and method not in set(table["method"]):
        raise InputError("the results have no shared-β fit; set [fit] shared_beta = true (or --shared-beta) and rerun")
    if measure is None:
        leading = free[free["limit_state"] == states[0]]
        # AvgSA's periods are set in the OpenQuake job, not in the file: it is exported only on request.
        usable = [name for name in leading["measure"] if name in known and Identity.of(name).kind != "saavg"]
        measure = (usable or known or [*free["measure"], *table["measure"]])[0]
        if len(leading) and measure != leading["measure"].iloc[0]:
            warn(f"exporting {measure}, the best-ranked measure that {to} knows; choose another with --measure")
    try:
        rows = [curve_row(results.fragility, state, measure, method) for state in states]
    except InputError as error:
        raise InputError(f"{error}. Choose with --measure, --method and --limit-state") from None
    if trouble := next(filter(None, map(level_trouble, rows)), ""):
        raise InputError(trouble)
    measure = rows[0]["measure"]
    found = TARGETS[to](Identity.of(str(measure), t1))
    if found is None:
        raise InputError(
            f"{to} does not know the measure {measure}; choose with --measure: {listing(known, 20) or 'none fits'}"
        )
    if found[0] == "AvgSA":
        warn(f"OpenQuake takes the periods of AvgSA from its job file: set them to those of {measure}")
    for row in rows:
        if "extrapolated" in row["note"] or "too few" in row["note"]:
            warn(f"{row['limit_state']}: {row['note']}")
    factor = conversion(rows[0]["unit"], found[1].replace("mps", "m/s"), str(measure))
    rows.sort(key=lambda row: row["median"])
    curves = {row["limit_state"]: curve_of(row, factor) for row in rows}
    export = Export(results._facts.get("name", "fragility"), str(measure), *found, factor, curves)
    demands = {item["name"]: item["demand"] for item in results._facts.get("limit_states", [])}
    _check_crossing(export, to, demands, any(row["method"] == "local" for row in rows))
    return export


def _check_crossing(export: Export, to: str, demands: Mapping[str, str], local: bool) -> None:
    """Local fits each have a β of their own, so they cross somewhere. The tabulated curves put that right.

    It is sound where the more severe state implies the milder: on one demand, or as collapse, which has none.
    """
    for ((mild, first), (severe, second)), gap in zip(pairwise(export.curves.items()), export.overshoots, strict=True):
        implied = severe not in demands or demands.get(mild) == demands[severe]
        if local and implied and gap > SLIGHT_CROSSING:
            warn(
                f"the curves of '{mild}' and '{severe}' cross by up to {gap:.0%}; the export makes '{mild}' at least "
                f"as likely as '{severe}'. More runs, or --method shared-beta, would avoid that"
            )
        elif gap > (SLIGHT_CROSSING if local else NO_CROSSING):
            raise InputError(
                f"the curves of '{mild}' and '{severe}' cross at {export.measure} = "
                f"{crossing_point(first, second):.3g} "
                f"{export.unit}, inside the exported range; {to} would give a negative probability. For limit states "
                "on one demand, set [fit] shared_beta = true (or fit with --shared-beta), rerun, and export with "
                "--method shared-beta; otherwise export them apart with --limit-state"
            )


def _identifiers(names: Sequence[str]) -> list[str]:
    """OpenQuake takes no spaces or dots in a name."""
    plain = [
        name if re.fullmatch(r"[A-Za-z0-9_-]{1,70}", name) else file_stem(name).replace("-", "_") for name in names
    ]
    return plain if len(set(plain)) == len(plain) else [f"{name}_{number}" for number, name in enumerate(plain, 1)]


def openquake_files(export: Export, path: Path, discrete: bool) -> dict[Path, str]:
    add, (identifier,), states = ElementTree.SubElement, _identifiers([export.name]), _identifiers(list(export.curves))
    root = ElementTree.Element("nrml", xmlns="http://openquake.org/xmlns/nrml/0.5")
    model = add(root, "fragilityModel", id=identifier, assetCategory="buildings", lossCategory="structural")
    add(model, "description").text = re.sub(r"[\x00-\x1f]", " ", f"{export.name}: {export.measure} in {export.unit}")
    add(model, "limitStates").text = " ".join(states)
    discrete = discrete or not export.lognormal
    form = {"format": "discrete"} if discrete else {"format": "continuous", "shape": "logncdf"}
    function, (low, high) = add(model, "fragilityFunction", {"id": identifier, **form}), export.span
    levels, table = export.tabulated()
    scale = add(function, "imls", imt=export.spelling, noDamageLimit=f"{0.999 * (levels[0] if discrete else low):.8g}")
    if discrete:
        scale.text = " ".join(f"{level:.8g}" for level in levels)
    else:
        scale.attrib |= {"minIML": f"{low:.8g}", "maxIML": f"{high:.8g}"}
    for state, curve, chances in zip(states, export.curves.values(), table, strict=True):
        if discrete:
            add(function, "poes", ls=state).text = " ".join(f"{chance:.10f}" for chance in chances)
        else:
            mean = curve.median * math.exp(curve.beta**2 / 2)  # OpenQuake wants the arithmetic moments
            add(
                function,
                "params",
                ls=state,
                mean=f"{mean:.10g}",
                stddev=f"{mean * math.sqrt(math.expm1(curve.beta**2)):.10g}",
            )
    ElementTree.indent(root)
    text = '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"
    return {path / "fragility.xml" if path.is_dir() or not path.suffix else path: text}


def pelicun_files(export: Export, path: Path, results: Results) -> dict[Path, str]:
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
    if "demands" in results.tables:
        sample = path / "demands.csv" if as_folder else path.with_name(f"{path.stem}_demands.csv")
        files[sample] = csv_text(_demand_sample(export, results))
    else:
        warn("these results hold no runs, so only the fragility file is written")
    return files


def _multilinear(levels: np.ndarray, chances: np.ndarray) -> str:
    """`levels|probabilities`, which must rise strictly from 0 to 1."""
    chances, first = np.unique(chances.round(10), return_index=True)
    chances[[0, -1]] = 0, 1
    return "|".join(",".join(f"{value:.10g}" for value in values) for values in (levels[first], chances))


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

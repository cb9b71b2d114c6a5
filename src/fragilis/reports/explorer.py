"""The data that the report's explorer draws from. Its script only draws: every number comes from here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fragilis.fragility import evidence
from fragilis.fragility.answer import Answer
from fragilis.fragility.curves import curve_of
from fragilis.fragility.fits import Fits
from fragilis.fragility.observations import Observations, Problem
from fragilis.reports.cautions import note
from fragilis.reports.wording import cell

MAX_RUNS = 3000
"""More are thinned at random, so that the page stays quick."""
MAX_PAIRS = 20_000
MAX_DETAILS = 14
MAX_SHARES = 60
COLUMNS = [
    "rank", "measure", "median", "median_low", "median_high", "beta", "beta_low", "beta_high", "aic", "auc",
    "cv_log_loss", "first_share", "p_fit",
]  # fmt: skip
_PAIR_NUMBERS = ["rank", "beta_amplitude", "aic", "auc", "c1", "c2", "c3"]
_SCORES = np.linspace(-4, 4, 41)
"""Where each curve is given, in β from its median."""
_FURTHER = np.geomspace(0.002, 6, 20)
"""And beyond those, in the logarithm."""


@dataclass(frozen=True)
class CampaignRuns:
    """A campaign's own runs, by limit state, and what else to tell of each. An adaptive IDA's fits take other rows."""

    observations: Mapping[str, Observations]
    details: pd.DataFrame


def _numbers(values: Any, digits: int = 5) -> list[float | None]:
    return [
        float(f"{value:.{digits}g}") if np.isfinite(value) else None for value in np.asarray(values, float).tolist()
    ]


def _curve(row: Mapping[str, Any], fits: Fits, intensities: np.ndarray) -> dict[str, Any]:
    found: dict[str, Any] = {"cells": [cell(row[name]) for name in COLUMNS], "note": note(row["cautions"])}
    if row["median"] > 0:
        curve = curve_of(row)
        levels = curve.median * np.exp(np.clip(max(curve.beta, 1e-5) * _SCORES, -20, 20))
        if (ran := intensities[intensities > 0]).size:  # the band may be far wider than the curve's own rise
            around = curve.median * np.exp(np.outer([-1, 1], _FURTHER)).ravel()
            ends = [min(ran.min(), levels[0]) / 2, max(ran.max(), levels[-1]) * 2]
            outside = ((ends[0] < around) & (around < levels[0])) | ((levels[-1] < around) & (around < ends[1]))
            levels = np.sort([*levels, *around[outside], *ends])
        lines = [curve.probability(levels)]
        if (draws := fits.draws.get((row["limit_state"], row["method"], row["measure"]))) is not None:
            lines += [*evidence.band(curve, draws, levels, row["effective_records"])]
        found |= {"levels": _numbers(levels, 8), "lines": [_numbers(line) for line in np.round(lines, 5)]}
    return found


def _observed(problem: Problem, column: int) -> dict[str, Any]:
    name, x, shares = evidence.observed_shares(problem, column)
    kept = slice(None, None, 1 + x.size // MAX_SHARES)
    return {"name": name, "x": _numbers(x[kept]), "shares": _numbers(shares[kept], 3)}


def _method(problem: Problem, method: str, fits: Fits, most_pairs: int) -> dict[str, Any]:
    rows = fits.scalar[(fits.scalar["limit_state"] == problem.name) & (fits.scalar["method"] == method)]
    pairs, places = fits.ranked(problem.name, method, pairs=True).head(most_pairs), _places(problem)
    return {
        "name": method,
        "curves": [
            {"measure": places[row["measure"]], **_curve(row, fits, problem.points.values[:, places[row["measure"]]])}
            for row in rows.to_dict("records")
        ],
        "singles": {
            "measure": [places[name] for name in rows["measure"]],
            **{name: _numbers(rows[name].astype(float), 8) for name in _PAIR_NUMBERS[:4]},
        },
        "pairs": {
            **{name: [places[own] for own in pairs[name]] for name in ("measure_1", "measure_2")},
            **{name: _numbers(pairs[name].astype(float), 8) for name in _PAIR_NUMBERS},
            "note": [note(cautions) for cautions in pairs["cautions"]],
        },
    }


def _places(problem: Problem) -> dict[str, int]:
    return {item.name: place for place, item in enumerate(problem.predictors)}


def _block(data: Observations, rows: np.ndarray, details: pd.DataFrame | None) -> dict[str, Any]:
    """Runs that several limit states may share."""
    if details is None:
        details = pd.DataFrame({"record": data.labels, "status": data.status})
        details = details.assign(scale=np.exp(data.covariates["scale"])) if "scale" in data.covariates else details
    shown = details.iloc[rows, :MAX_DETAILS]
    return {
        "count": int(data.records.size),
        "values": [_numbers(column) for column in data.values[rows].T],
        "ranges": [_numbers([own[own > 0].min(initial=np.inf), own[own > 0].max(initial=0)]) for own in data.values.T],
        "details": [[str(name), [cell(value) for value in own.tolist()]] for name, own in shown.items()],
    }


def explorer_data(problems: Sequence[Problem], fits: Fits, answer: Answer, runs: CampaignRuns | None) -> dict[str, Any]:
    """Every limit state with its curves, pairs and runs, as plain lists."""
    most_pairs = MAX_PAIRS // max(1, fits.vector.groupby(["limit_state", "method"]).ngroups)
    states, blocks, sources = [], [], list[Observations]()
    for problem in problems:
        data = runs.observations[problem.name] if runs else problem.points
        rows = np.sort(np.random.default_rng(0).permutation(data.records.size)[:MAX_RUNS])
        same = [np.array_equal(data.values, other.values, equal_nan=True) for other in sources]
        if not any(same):
            sources.append(data)
            blocks.append(_block(data, rows, runs.details if runs else None))
        places = _places(problem)
        states.append(
            {
                "name": problem.name,
                "demand": problem.demand,
                "threshold": _numbers([problem.threshold], 8)[0],
                "best": {"method": answer[problem.name].method, "measure": places[answer.measure]},
                "methods": [_method(problem, method, fits, most_pairs) for method in problem.methods],
                "observed": [_observed(problem, column) for column in range(len(problem.predictors))],
                "block": same.index(True) if any(same) else len(blocks) - 1,
                "failed": _numbers(data.exceeded(problem.threshold)[rows]),
                "demands": None if data.demand is None else _numbers(np.where(data.ok, data.demand, np.nan)[rows]),
            }
        )
    measures = [{"name": item.name, "unit": item.unit} for item in problems[0].predictors]
    return {"measures": measures, "columns": COLUMNS, "states": states, "blocks": blocks}

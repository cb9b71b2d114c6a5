"""What the structural sampling did to each limit state's answer."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fragilis.campaigns.tables import sample_table
from fragilis.fragility.answer import Answer
from fragilis.fragility.cautions import NoCurve, NominalNeverFails, NoNominalCurve
from fragilis.fragility.curves import MIXTURE_COLUMNS
from fragilis.fragility.estimators.fitting import Fitter
from fragilis.fragility.observations import Problem
from fragilis.fragility.sampling.effects import uses_capacities
from fragilis.fragility.sampling.sensitivity import Parameters, median_ratio, sensitivity
from fragilis.runtime.workstation import Task, Workstation
from fragilis.study.structure.evidence import Evidence

_COLUMNS = [
    "limit_state", "method", "measure", "unit", "median", "beta", "median_nominal", "beta_nominal", "beta_model",
    "main_parameter", "cautions",
]  # fmt: skip


class SamplingTasks(NamedTuple):
    """What has been submitted for one limit state."""

    limit_state: str
    sensitivity: Task[tuple[pd.DataFrame, dict[str, Any]]]
    comparisons: list[Task[dict[str, Any]]]
    """The nominal curve and the ratio of the medians, if the nominal model ran."""


def submit_sampling(
    evidence: Evidence, problems: Sequence[Problem], answer: Answer, workstation: Workstation
) -> list[SamplingTasks]:
    """Start on each limit state that has a curve, if structures were sampled."""
    study = evidence.prepared.study
    tasks = []
    for problem in problems:
        state = answer[problem.name]
        sampling = evidence.sampling(problem.name)
        if not (study.uncertainty and sampling and state.curve):
            continue
        parameters = Parameters(list(study.uncertainty.parameters), study.uncertainty.correlation())
        twins = _twins(evidence, problem, problem.index(answer.measure))
        effects = workstation.submit(
            sensitivity, problem, answer.measure, state.curve.beta, sampling, parameters, twins, study.fit
        )
        comparisons: list[Task[dict[str, Any]]] = []
        if evidence.prepared.campaign.with_nominal:
            nominal = evidence.problem(problem.name, nominal=True)
            comparisons = [
                workstation.submit(_nominal_curve, nominal, state.method, answer.measure),
                workstation.submit(median_ratio, problem, nominal, state.method, answer.measure, sampling, study.fit),
            ]
        tasks.append(SamplingTasks(problem.name, effects, comparisons))
    return tasks


def sampling_tables(evidence: Evidence, tasks: Sequence[SamplingTasks], answer: Answer) -> dict[str, pd.DataFrame]:
    """The tables `samples`, `uncertainty` and `sensitivity`; none without sampling."""
    campaign = evidence.prepared.campaign
    if campaign.samples is None:
        return {}
    tables = {"samples": sample_table(campaign)}
    if not tasks:
        return tables
    rows = []
    effects = []
    for asked in tasks:
        table, row = asked.sensitivity.result()
        effects.append(table)
        row = {**answer[asked.limit_state].row[_COLUMNS[:6]], **row}
        for task in asked.comparisons:
            found = task.result()
            row |= found | {"cautions": (*row["cautions"], *found.get("cautions", ()))}
        rows.append(row)
    uncertainty = pd.DataFrame(rows)
    tables["uncertainty"] = uncertainty.reindex(columns=list(dict.fromkeys([*_COLUMNS, *uncertainty])))
    tables["sensitivity"] = pd.concat(effects, ignore_index=True)
    return tables


def _nominal_curve(nominal: Problem, method: str, measure: str) -> dict[str, Any]:
    """The nominal model's columns of `uncertainty.csv`, with the parts of a collapse mixture if it is one."""
    fitter = Fitter(nominal, method)
    fit = fitter.fit((nominal.index(measure),))
    if not fit.has_curve:
        reason = next((caution for caution in fit.cautions if isinstance(caution, NoCurve)), None)
        return {"cautions": (NoNominalCurve(reason=reason),)}
    curve = fitter.scores(fit)
    row = {f"{name}_nominal": float(curve[name]) for name in ("median", "beta", *MIXTURE_COLUMNS) if name in curve}
    return {**row, "cautions": () if fit.rows.failures else (NominalNeverFails(),)}


@np.errstate(divide="ignore", invalid="ignore")
def _twins(evidence: Evidence, problem: Problem, column: int) -> np.ndarray:
    """Each sampled structure's value beside the nominal model's under the same motion, as `sensitivity` takes them."""
    if uses_capacities(problem, column):
        traces = evidence.capacities[problem.name]
        # The measures that a search found stand after the study's own, and grow as the scale factor does.
        is_listed = column < len(evidence.prepared.measures)
        table = traces.table.assign(value=np.log(traces.values[:, column] if is_listed else traces.table["scale"]))
        table = table[~table["censored"]]
        keys = ["motion"]
    elif problem.demand:
        table = evidence.runs.table[evidence.runs.table["status"] == "ok"]
        table = table.assign(value=np.log(table[problem.demand] / problem.threshold))
        keys = ["motion", "scale"]
    else:
        return np.empty((0, 2))
    table = table.loc[np.isfinite(table["value"]), [*keys, "sample", "value"]]
    both = table[table["sample"] > 0].merge(table[table["sample"] == 0], on=keys, suffixes=("", "_nominal"))
    return both[["value", "value_nominal"]].to_numpy(dtype=float)

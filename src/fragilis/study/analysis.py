"""From a finished campaign to its tables and its report."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fragilis.fragility.checks import check_fits
from fragilis.fragility.ranking import fit_problems
from fragilis.fragility.sweeps import sweep
from fragilis.inputs.errors import InputError, warn
from fragilis.results.results import Results, results_risk
from fragilis.risk.assessment import Risk
from fragilis.runtime.calls import desk
from fragilis.study.collapse import check_collapse_rule
from fragilis.study.health import check_capacities, check_named_demands, check_runs
from fragilis.study.margins import ask_hclpf, study_hclpf
from fragilis.study.preparation import Prepared
from fragilis.study.problems import Evidence
from fragilis.study.systems import system_tables
from fragilis.study.tuning import tune
from fragilis.study.uncertainty import sampling_tables


def _run_tables(evidence: Evidence) -> dict[str, pd.DataFrame]:
    prepared, tables = evidence.prepared, evidence.tables()
    if selection := prepared.shaking.selection:
        from fragilis.hazard.selection.tables import match_tables, record_table

        scales = [motion.scale for motion in prepared.campaign.motions]
        tables |= {"selection": record_table(selection).assign(scale=scales)} | match_tables(selection)
    check_runs(prepared.campaign, evidence.runs.table)
    check_collapse_rule(prepared.campaign, evidence.runs.table, prepared.model_path)
    check_named_demands(prepared.demands, evidence.runs.table)
    if "capacities" in tables:
        check_capacities(tables["capacities"])
    return tables


def _risk(prepared: Prepared, results: Results) -> Risk | None:
    if (source := prepared.study.hazard) is None or prepared.hazard is None:
        return None
    try:
        return results_risk(results, prepared.hazard, source.measure, source.method)
    except InputError as error:
        warn(f"no risk is computed: {error}")
        return None


def analyse(prepared: Prepared, results: Results, formats: Sequence[str]) -> dict[str, str | bytes]:
    """Fill in the results' tables. Returns the other files: the figures in these formats and the page, or none.

    Whatever can wait is asked for early and collected late, so that helpers have work meanwhile.
    """
    study, evidence, tables = prepared.study, Evidence(prepared), results.tables
    tables |= _run_tables(evidence)
    problems = evidence.problems()
    fits = fit_problems(problems, study.fit)
    check_fits(problems, fits, selected=prepared.shaking.selection is not None)
    tables["fragility"], results.resamples = fits.scalar, fits.draws
    if len(fits.vector):
        tables["vector_fragility"] = fits.vector
    if formats:
        from fragilis.study.reporting import Report

        report = Report(evidence, problems, fits, formats)
    sweeps = [desk().ask(sweep, evidence.problem(name, swept=True), prepared.sweep) for name in evidence.states]
    margins = ask_hclpf(evidence, problems, fits)
    searched: dict[str, np.ndarray] = {}
    if study.measures.tune:
        tuning = tune(prepared, problems)
        tables["tuned_measures"], searched = tuning.table, tuning.logs
    tables |= system_tables(evidence, fits) | sampling_tables(evidence, problems, fits)
    tables["hclpf"] = study_hclpf(study, margins)
    tables["period_sweep"] = pd.concat([call.result() for call in sweeps], ignore_index=True)
    if risk := _risk(prepared, results):
        tables |= risk.tables
    return report.files(results, risk, searched) if formats else {}

"""From a finished campaign to its tables, its answer and its report."""

import pandas as pd

from fragilis.fragility.answer import Answer, choose_answer
from fragilis.fragility.ranking.measures import ask_fits, ask_searched_fits, collect_fits
from fragilis.fragility.ranking.standings import standings
from fragilis.fragility.ranking.sweeps import sweep
from fragilis.inputs.errors import InputError, warn
from fragilis.reports.answer import answer_table
from fragilis.reports.cautions import warnings_of, with_notes
from fragilis.reports.drawing import Drawing
from fragilis.reports.ranking import ranking_warnings
from fragilis.results.results import Results, curve_cautions
from fragilis.risk.assessment import Risk, answer_risk
from fragilis.runtime.calls import desk
from fragilis.study.collapse import check_collapse_rule
from fragilis.study.health import check_capacities, check_named_demands, check_runs
from fragilis.study.margins import ask_hclpf, quoted_hclpf
from fragilis.study.preparation import Prepared
from fragilis.study.problems import Evidence
from fragilis.study.systems import system_tables
from fragilis.study.tuning import tune
from fragilis.study.uncertainty import ask_sampling, sampling_tables


def analyse(prepared: Prepared, results: Results, drawing: Drawing | None) -> dict[str, str | bytes]:
    """Fill in the results' tables. Returns the other files: the figures and the page, or none without a `drawing`.

    Whatever can wait is asked for early and collected late, so that helpers have work meanwhile.
    """
    study = prepared.study
    evidence = Evidence(prepared)
    listed = evidence.problems()
    calls = ask_fits(listed, study.fit)
    sweeps = [desk().ask(sweep, evidence.problem(name, swept=True), prepared.sweep) for name in evidence.states]
    tuning = tune(prepared, listed) if study.measures.tune else None
    if tuning:
        evidence = evidence.with_searched(tuning.logs)
    problems = evidence.problems()
    tables = _run_tables(evidence)

    fits = collect_fits([*calls, *ask_searched_fits(problems, len(evidence.searched), study.fit)], problems)
    answer = choose_answer(fits, results.facts.question)
    ranking = standings(fits, answer, tuning and tuning.table)
    tables |= fits.tables
    if tuning:
        tables["tuned_measures"] = tuning.table
    if drawing:
        from fragilis.study.reporting import Report

        report = Report(evidence, problems, fits, answer, ranking, drawing)

    margins = ask_hclpf(evidence, problems, fits, answer)
    sampled = ask_sampling(evidence, problems, answer)
    tables |= system_tables(evidence, answer) | sampling_tables(evidence, sampled, answer)
    tables["hclpf"] = pd.concat([call.result() for call in margins], ignore_index=True)
    tables["period_sweep"] = pd.concat([call.result() for call in sweeps], ignore_index=True)
    hclpf = quoted_hclpf(tables["hclpf"], answer, study.answer.hclpf)
    risk = _risk(prepared, answer, results)
    if risk:
        tables |= risk.tables
        answer = answer.with_cautions(risk.cautions)
    answer = answer.with_cautions(hclpf.cautions)
    tables["answer"] = answer_table(answer, tables.get("risk"), tables.get("uncertainty"), hclpf.rows)

    for warning in [*warnings_of(answer), *ranking_warnings(ranking)]:
        warn(warning)
    results.tables |= {name: with_notes(table) for name, table in tables.items()}
    results.resamples = fits.draws
    results.cautions = curve_cautions(fits)
    return report.files(results, answer, ranking, risk) if drawing else {}


def _run_tables(evidence: Evidence) -> dict[str, pd.DataFrame]:
    """The tables of the runs themselves, which are checked on the way."""
    prepared = evidence.prepared
    tables = evidence.tables()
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


def _risk(prepared: Prepared, answer: Answer, results: Results) -> Risk | None:
    if prepared.hazard is None:
        return None
    try:
        return answer_risk(answer, prepared.hazard, results.facts.loss_ratios)
    except InputError as error:
        warn(f"no risk is computed: {error}")
        return None

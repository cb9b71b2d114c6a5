"""The main job."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from fragilis import __version__
from fragilis.campaigns.audit import audit
from fragilis.campaigns.estimate import seconds_per_run
from fragilis.campaigns.runner import Runner
from fragilis.campaigns.store import Store
from fragilis.fragility.checks import check_fits
from fragilis.fragility.ranking import fit_problems
from fragilis.fragility.sweeps import sweep
from fragilis.inputs.errors import InputError, collect_warnings, warn
from fragilis.results.facts import Facts, StateFacts
from fragilis.results.folder import check_folder, save_results
from fragilis.results.results import Results, results_risk
from fragilis.study.execution import (
    COMPILED_HINT,
    LONG_SECONDS,
    STORE_FILE,
    could_compile,
    hold,
    results_folder,
    runner_for,
    why_repeated,
)
from fragilis.study.health import check_capacities, check_named_demands, check_runs
from fragilis.study.preparation import Prepared, prepare
from fragilis.study.problems import Evidence
from fragilis.study.uncertainty import sampling_tables

if TYPE_CHECKING:
    from fragilis.reports.figures.gallery import Gallery


@dataclass(frozen=True)
class Plan:
    """What `run_study` would do."""

    runs: int
    """An estimate if `adaptive`."""
    stored: int
    seconds: float
    """An estimate for the missing runs."""
    adaptive: bool
    motions: int
    period: float
    jobs: int
    warnings: list[str]


def run_study(
    study: str | Path,
    *,
    out: str | Path | None = None,
    jobs: int | None = None,
    engine: str | None = None,
    cluster: Any = None,
    retry: bool = False,
    report: bool = True,
    formats: Sequence[str] = (),
    progress: bool = False,
) -> Results:
    """Run a study file's campaign, fit and rank its measures, and write the results folder.

    Runs that the folder's store holds are not repeated, except failed ones with `retry`. `cluster` is a Dask client
    or a scheduler's address. `formats` adds SVG or PDF figures.
    """
    path = Path(study)
    folder = results_folder(path, out)
    with collect_warnings() as warnings:
        prepared = prepare(path, engine, jobs)
        gallery = _gallery(prepared, formats) if report else None
        with hold(folder):
            check_folder(folder)
            with runner_for(prepared, folder, cluster, retry, progress, warnings) as runner:
                prepared.campaign.run(runner)
                results = Results(
                    {}, warnings, computed=runner.computed, reused=runner.reused, facts=_facts(prepared, runner)
                )
                if prepared.campaign.settings.engine == "compiled":
                    results.tables["audit"] = audit(prepared.campaign, runner, prepared.demands)
            save_results(results, folder, _analyse(prepared, results, gallery))
    return results


def _gallery(prepared: Prepared, formats: Sequence[str]) -> "Gallery | None":
    if not prepared.study.report.enabled:
        return None
    from fragilis.reports.figures.gallery import Gallery

    return Gallery([*prepared.study.report.formats, *formats])


def _facts(prepared: Prepared, runner: Runner) -> Facts:
    campaign = prepared.campaign
    seconds = sum(outcome.seconds for trace in campaign.traces for outcome in trace.points.values())
    return Facts(
        version=__version__,
        name=prepared.path.stem,
        kind=campaign.design.kind,
        period=prepared.period,
        synthetic=prepared.study.records.suite is not None,
        limit_states=tuple(StateFacts.model_validate(state, from_attributes=True) for state in prepared.states),
        repeated=why_repeated(runner.store),
        hint=COMPILED_HINT if could_compile(prepared) and seconds / prepared.jobs > LONG_SECONDS else "",
    )


def _analyse(prepared: Prepared, results: Results, gallery: "Gallery | None") -> dict[str, str | bytes]:
    """Fill in the results' tables. Returns the other files."""
    study, evidence, tables = prepared.study, Evidence(prepared), results.tables
    tables |= evidence.tables()
    check_runs(prepared.campaign, evidence.runs.table)
    check_named_demands(prepared.demands, evidence.runs.table)
    if "capacities" in tables:
        check_capacities(results.capacities)
    problems = evidence.problems()
    fits = fit_problems(problems, study.fit)
    check_fits(problems, fits)
    tables["fragility"], results.resamples = fits.scalar, fits.draws
    if len(fits.vector):
        tables["vector_fragility"] = fits.vector
    sweeps = [sweep(evidence.problem(name, swept=True), prepared.sweep) for name in evidence.states]
    tables |= {"period_sweep": pd.concat(sweeps, ignore_index=True)} | sampling_tables(evidence, problems, fits)
    risk = None
    if study.hazard and prepared.hazard:
        try:
            risk = results_risk(results, prepared.hazard, study.hazard.measure, study.hazard.method)
            tables |= risk.tables
        except InputError as error:
            warn(f"no risk is computed: {error}")
    if gallery is None:
        return {}
    from fragilis.study.reporting import campaign_report

    return campaign_report(gallery, prepared, results, problems, fits, risk)


def plan_study(
    study: str | Path,
    *,
    out: str | Path | None = None,
    jobs: int | None = None,
    engine: str | None = None,
    retry: bool = False,
) -> Plan:
    """Check a study and count its runs. It writes nothing."""
    path = Path(study)
    folder = results_folder(path, out)
    with collect_warnings() as warnings:
        prepared = prepare(path, engine, jobs)
        campaign = prepared.campaign
        _gallery(prepared, ())
        check_folder(folder)
        with Store(folder / STORE_FILE, prepared.demands, create=False) as store:
            campaign.run(runner := Runner(store, None, retry))
        missing, seconds = len(runner.missing), 0.0
        if missing:
            missing = max(missing, campaign.expected_runs - runner.reused)
            each = seconds_per_run(
                runner.missing, prepared.modes.periods[0], prepared.model_path, campaign.design.time_limit
            )
            seconds = each * -(-missing // prepared.jobs)
        if store.lacking:
            warn(why_repeated(store))
        if seconds > LONG_SECONDS and could_compile(prepared):
            warn(COMPILED_HINT)
    counts = (runner.reused + missing, runner.reused, seconds, campaign.design.adaptive, len(campaign.motions))
    return Plan(*counts, prepared.period, prepared.jobs, warnings)

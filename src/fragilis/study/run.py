"""The main job."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fragilis import __version__
from fragilis.campaigns.audit import audit
from fragilis.campaigns.estimate import seconds_per_run
from fragilis.campaigns.runner import Runner
from fragilis.campaigns.store import Store
from fragilis.fragility.estimators.warming import warm_fits
from fragilis.inputs.errors import collect_warnings, warn
from fragilis.reports.drawing import Drawing, checked_formats
from fragilis.results.facts import Facts, StateFacts
from fragilis.results.folder import check_folder
from fragilis.results.results import Results
from fragilis.runtime.calls import remembering
from fragilis.study.collapse import collapse_demand
from fragilis.study.conclusion import conclude
from fragilis.study.execution import (
    COMPILED_HINT,
    LONG_SECONDS,
    STORE_FILE,
    compilation_told,
    could_compile,
    hold,
    results_folder,
    runner_for,
    why_repeated,
)
from fragilis.study.floor_spectra import floor_spectra_tables, runs_by_level
from fragilis.study.preparation import Prepared, prepare

MEMORY_FILE = ".cache.zip"


@dataclass(frozen=True)
class Plan:
    """What `run_study` would do, as `plan_study` returns it.

    Attributes
    ----------
    runs
        How many the campaign needs; an estimate if it is `adaptive`.
    stored
        How many of those the store holds.
    seconds
        An estimate of the time for the others, with `jobs` worker processes.
    motions
        How many records or pairs there are.
    period
        T1 in s.
    warnings
        What the checks of the study found.

    Examples
    --------
    In a folder made by `fragilis init`:

    >>> import fragilis
    >>> plan = fragilis.plan_study("workflows/frame8_stripes.toml")
    >>> plan.motions, round(plan.period, 3)
    (30, 0.736)
    """

    runs: int
    stored: int
    seconds: float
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
    """Run a study's campaign, fit and rank its measures, and write the results folder.

    Runs that the folder's store already holds are not repeated.

    Parameters
    ----------
    study
        The study file (TOML).
    out
        The results folder; by default `results/<study name>`.
    jobs
        The number of worker processes; by default all cores.
    engine
        "opensees" or "compiled", in place of the study's own.
    cluster
        A Dask client, or the address of a scheduler, to run on.
    retry
        Whether to run again what crashed or did not converge.
    report
        Whether to draw the figures and write `report.html`.
    formats
        Further formats for the figures, "svg" or "pdf", beside PNG.
    progress
        Whether to show progress on standard error.

    Returns
    -------
    Results
        The tables, curves and warnings. Accelerations are in g, drifts are ratios, and all else is SI.

    Examples
    --------
    In a folder made by `fragilis init`:

    >>> import fragilis
    >>> results = fragilis.run_study("workflows/frame8_stripes.toml", engine="compiled", report=False)
    >>> results.answer["measure"].tolist()
    ['Sa(T1)', 'Sa(T1)', 'Sa(T1)']
    """
    path = Path(study)
    folder = results_folder(path, out)
    with collect_warnings() as warnings, remembering(folder / MEMORY_FILE) as desk, compilation_told(progress):
        prepared = prepare(path, engine, jobs, starting=not (folder / STORE_FILE).exists())
        if desk.workers:
            warm_fits()
        drawing = _drawing(prepared, formats) if report else None
        with hold(folder):
            check_folder(folder)
            with runner_for(prepared, folder, cluster, retry, progress, warnings) as runner:
                prepared.campaign.run(runner)
                by_level = runs_by_level(prepared, runner)
                results = Results(
                    {}, warnings, computed=runner.computed, reused=runner.reused, facts=_facts(prepared, runner)
                )
                if auditor := prepared.campaign.engine.auditor:
                    results.tables["audit"] = audit(prepared.campaign, runner, prepared.demands, auditor)
            results.tables |= floor_spectra_tables(prepared, by_level)
            conclude(prepared, results, folder, drawing)
    return results


def _drawing(prepared: Prepared, formats: Sequence[str]) -> Drawing | None:
    """What the report is to draw; None without a report."""
    report = prepared.study.report
    if not report.enabled:
        return None
    return Drawing(tuple(checked_formats([*report.formats, *formats])), every_figure=report.figures == "all")


def _facts(prepared: Prepared, runner: Runner) -> Facts:
    campaign = prepared.campaign
    seconds = sum(outcome.seconds for trace in campaign.traces for outcome in trace.points.values())
    return Facts(
        version=__version__,
        name=prepared.path.stem,
        kind=campaign.design.kind,
        period=prepared.period,
        periods={name: value for name, value in prepared.periods.items() if name != "T1"},
        combine=prepared.shaking.combine,
        synthetic=prepared.shaking.gathered.synthetic,
        limit_states=tuple(StateFacts.model_validate(state, from_attributes=True) for state in prepared.states),
        repeated=why_repeated(runner.store),
        hint=COMPILED_HINT if could_compile(prepared) and seconds / prepared.jobs > LONG_SECONDS else "",
        answer_measure=prepared.answer.measure,
        answer_is_hazards=prepared.hazard is not None,
        answer_method=prepared.answer.method,
        collapse_demand=collapse_demand(campaign.settings.collapse),
        unconverged=campaign.design.unconverged,
        selected=prepared.shaking.selection is not None,
    )


def plan_study(
    study: str | Path,
    *,
    out: str | Path | None = None,
    jobs: int | None = None,
    engine: str | None = None,
    retry: bool = False,
) -> Plan:
    """Check a study, count its runs and estimate their time. It writes nothing.

    Parameters
    ----------
    study
        The study file (TOML).
    out
        The results folder; by default `results/<study name>`.
    jobs
        The number of worker processes; by default all cores.
    engine
        "opensees" or "compiled", in place of the study's own.
    retry
        Whether runs that crashed or did not converge count as missing.

    Returns
    -------
    Plan
        The runs needed, those stored already, and the seconds that the rest will take.

    Examples
    --------
    In a folder made by `fragilis init`:

    >>> import fragilis
    >>> fragilis.plan_study("workflows/frame8_stripes.toml").runs
    240
    """
    path = Path(study)
    folder = results_folder(path, out)
    with collect_warnings() as warnings, remembering(folder / MEMORY_FILE):
        prepared = prepare(path, engine, jobs)
        campaign = prepared.campaign
        _drawing(prepared, ())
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

"""The main job."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from fragilis.campaigns.audit import audit
from fragilis.campaigns.runner import Runner
from fragilis.fragility.estimators.warming import warm_fits
from fragilis.inputs.errors import collect_warnings
from fragilis.reports.campaign.health import why_repeated
from fragilis.reports.drawing import Drawing
from fragilis.reports.formats import checked_formats
from fragilis.results.folder import check_folder, save_results
from fragilis.results.results import Results
from fragilis.runtime.cache import Cache
from fragilis.runtime.parallel import job_count
from fragilis.runtime.workstation import Workstation
from fragilis.study.file import Study
from fragilis.study.reading import read_study
from fragilis.study.structure.conclusion import Made, conclude
from fragilis.study.structure.execution import CACHE_FILE, STORE_FILE, hold, results_folder, runner_for
from fragilis.study.structure.floor_spectra import floor_spectra_tables, runs_by_level
from fragilis.study.structure.preparation import Prepared
from fragilis.study.structure.progress import showing_compilation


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
        The number of worker processes; by default all cores. As in joblib, -1 is all and -2 all but one.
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
    jobs = job_count(jobs)
    cache = Cache(folder / CACHE_FILE)
    with collect_warnings() as warnings, Workstation(jobs, cache) as workstation, showing_compilation(progress):
        prepared = read_study(path, engine, workstation, starting=not (folder / STORE_FILE).exists())
        if workstation.idle_workers:
            warm_fits()  # while the first worker loads its own kernels
        drawing = _drawing(prepared.study, formats) if report else None
        with hold(folder):
            check_folder(folder)
            with runner_for(prepared, folder, workstation, cluster, retry, progress, warnings) as runner:
                made = _make_runs(prepared, runner)
            results, files = conclude(prepared, made, warnings, drawing, workstation)
            save_results(results, folder, files)
            cache.save()
    return replace(results, folder=folder)


def _make_runs(prepared: Prepared, runner: Runner) -> Made:
    """Run the campaign, and what its floor spectra and the audit of its engine need besides."""
    campaign = prepared.campaign
    campaign.run(runner)
    by_level = runs_by_level(prepared, runner)
    made = Made({}, runner.computed, runner.reused, why_repeated(runner.store))  # the audit's runs do not count
    if auditor := campaign.engine.auditor:
        made.tables["audit"] = audit(campaign, runner, prepared.demands, auditor)
    made.tables.update(floor_spectra_tables(prepared, by_level))
    return made


def _drawing(study: Study, formats: Sequence[str]) -> Drawing | None:
    """What the report is to draw; None without a report."""
    report = study.report
    if not report.enabled:
        return None
    return Drawing(tuple(checked_formats([*report.formats, *formats])), every_figure=report.figures == "all")

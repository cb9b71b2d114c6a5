"""The steps of `run_study`: read, run, conclude and save."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fragilis.campaigns.audit import audit
from fragilis.campaigns.runner import Runner
from fragilis.fragility.estimators.warming import warm_fits
from fragilis.inputs.errors import collect_warnings
from fragilis.inputs.reads import noting_reads
from fragilis.reports.campaign.health import why_repeated
from fragilis.results.folder import claim_results, save_results
from fragilis.results.results import Results
from fragilis.runtime.workstation import Workstation
from fragilis.study.reading import read_study
from fragilis.study.structure.conclusion import Made, conclude
from fragilis.study.structure.execution import hold, runner_for
from fragilis.study.structure.files import claim_folder, drawing_of
from fragilis.study.structure.floor_spectra import floor_spectra_tables, runs_by_level
from fragilis.study.structure.preparation import Prepared
from fragilis.study.structure.progress import showing_compilation


@noting_reads()
def run_into(
    folder: Path,
    path: Path,
    workstation: Workstation,
    *,
    engine: str | None,
    cluster: Any,
    retry: bool,
    report: bool,
    formats: Sequence[str],
    progress: bool,
) -> Results:
    """Run the study at `path` into its results folder. The options are those of `run_study`."""
    with collect_warnings() as warnings, showing_compilation(progress):
        claim_results(folder)  # measuring the motions can take long too
        prepared = read_study(path, engine, workstation)
        if workstation.idle_workers and prepared.campaign.engine.warms_slowly:
            warm_fits()  # while the workers load their own kernels
        drawing = drawing_of(prepared.study, formats) if report else None
        destination = claim_folder(folder, prepared, drawing)
        with hold(folder):
            with runner_for(prepared, folder, workstation, cluster, retry, progress, warnings) as runner:
                made = _make_runs(prepared, runner)
            results, files = conclude(prepared, made, warnings, drawing, workstation)
            results = save_results(results, destination, files)
            workstation.save_cache()
    return results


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

"""`init`, `run` and `compare`."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import fragilis
from fragilis.api.init import init_project
from fragilis.cli.options import Csv, Formats
from fragilis.cli.printing import print_outputs, print_summary, print_warnings, say

Study = Annotated[Path, Argument(help="The study file (TOML).")]
Folder = Annotated[Path | None, Option(metavar="DIR", help="The results folder. Default: results/<study name>.")]
Jobs = Annotated[int | None, Option(help="Worker processes. Default: all cores.")]
Engine = Annotated[str | None, Option(metavar="opensees|compiled", help="Overrides the study's engine.")]
Cluster = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")]
Retry = Annotated[bool, Option("--retry", help="Run again what crashed or did not converge.")]


@contextmanager
def _resumable() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        say("Interrupted. Finished runs are stored: run the same command to go on.")
        raise typer.Exit(130) from None


def init(folder: Annotated[Path, Argument(help="Where to start the project.")] = Path()) -> None:
    """Copy the example models and studies into a folder."""
    written, kept = init_project(folder)
    print(f"Wrote {len(written)} files to {folder.resolve()}" + f", and left {len(kept)} as they were" * bool(kept))
    print(f"Next: fragilis run {folder / 'workflows' / 'quickstart.toml'}")


def run(
    study: Study,
    out: Folder = None,
    jobs: Jobs = None,
    engine: Engine = None,
    cluster: Cluster = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Check everything, count the runs, estimate the time.")] = False,
    retry: Retry = False,
    report: Annotated[bool, Option(help="Draw the figures and the report.")] = True,
    formats: Formats = None,
) -> None:
    """Run a study and rank its intensity measures.

    A rerun computes only what is missing.
    """
    if dry_run:
        plan = fragilis.plan_study(study, out=out, jobs=jobs, engine=engine, retry=retry)
        about = "about " if plan.adaptive and plan.runs > plan.stored else ""
        print(f"{study} is valid: {plan.motions} motions, T1 = {plan.period:.4g} s.")
        print(f"{about}{plan.runs} runs, {plan.stored} stored already, {about}{plan.runs - plan.stored} to compute.")
        print(
            "Estimated time for the runs: "
            f"{timedelta(seconds=round(plan.seconds))} with {plan.jobs} workers of this machine."
        )
        print_warnings(plan.warnings)
        return
    with _resumable():
        results = fragilis.run_study(
            study,
            out=out,
            jobs=jobs,
            engine=engine,
            cluster=cluster,
            retry=retry,
            report=report,
            formats=formats or (),
            progress=True,
        )
    print_summary(results)


def compare(
    study: Study,
    out: Folder = None,
    jobs: Jobs = None,
    engine: Engine = None,
    cluster: Cluster = None,
    retry: Retry = False,
    formats: Formats = None,
    csv: Csv = False,
) -> None:
    """Test the estimators against a Monte Carlo reference."""
    from fragilis.reports.wording import audit_verdict

    with _resumable():
        outputs = fragilis.compare_estimators(
            study, out=out, jobs=jobs, engine=engine, cluster=cluster, retry=retry, formats=formats or (), progress=True
        )
    print_outputs(outputs, csv)
    if "comparison_audit" in outputs.tables:
        say(f"Audit: {audit_verdict(outputs.tables['comparison_audit'])}.")

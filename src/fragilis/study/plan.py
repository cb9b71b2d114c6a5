"""What a study would take, without running it."""

import math
from dataclasses import dataclass
from pathlib import Path

from fragilis.campaigns.estimate import seconds_per_run
from fragilis.campaigns.runner import Runner
from fragilis.campaigns.store import Store
from fragilis.inputs.errors import collect_warnings, warn
from fragilis.inputs.reads import noting_reads
from fragilis.reports.campaign.health import why_repeated
from fragilis.runtime.cache import Cache
from fragilis.runtime.parallel import job_count
from fragilis.runtime.workstation import Workstation
from fragilis.study.folder import CACHE_FILE, STORE_FILE, results_folder
from fragilis.study.reading import read_study
from fragilis.study.structure.execution import engine_hint
from fragilis.study.structure.files import claim_folder, drawing_of
from fragilis.study.structure.progress import LONG_SECONDS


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


@noting_reads()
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
        The number of worker processes; by default all cores. As in joblib, -1 is all and -2 all but one.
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
    jobs = job_count(jobs)
    with collect_warnings() as warnings, Workstation(jobs, Cache(folder / CACHE_FILE)) as workstation:
        prepared = read_study(path, engine, workstation)
        campaign = prepared.campaign
        claim_folder(folder, prepared, drawing_of(prepared.study, ()))
        with Store(folder / STORE_FILE, prepared.demands, create=False) as store:
            runner = Runner(store, None, retry)  # without a pool, it only looks runs up
            campaign.run(runner)
        missing = 0
        seconds = 0.0
        if runner.missing:
            # An adaptive IDA shows only its next runs, so the number expected may be the better guess.
            missing = max(len(runner.missing), campaign.expected_runs - runner.reused)
            structure = prepared.structure
            time_limit = campaign.design.time_limit
            per_run = seconds_per_run(runner.missing, structure.modes.periods[0], structure.path, time_limit)
            seconds = per_run * math.ceil(missing / jobs)
        if store.lacking:
            warn(why_repeated(store))
        if seconds > LONG_SECONDS and (hint := engine_hint(prepared)):
            warn(hint)
    return Plan(
        runs=runner.reused + missing,
        stored=runner.reused,
        seconds=seconds,
        adaptive=campaign.design.adaptive,
        motions=len(campaign.motions),
        period=prepared.period,
        jobs=jobs,
        warnings=warnings,
    )

"""`tuned_measures.csv`: each limit state's best period of Sa and best band of SaAvg, in the best direction."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fragilis.fragility.cautions import AtEndOfSearch, Caution, LevelDependent, NoSearch, NotShownBetter, PartlySearched
from fragilis.fragility.observations import Observations, Problem
from fragilis.fragility.ranking.measures import FitOptions
from fragilis.fragility.ranking.periods import BestCandidate, best_candidate
from fragilis.fragility.ranking.searches import Baseline
from fragilis.fragility.ranking.standings import announced
from fragilis.fragility.trust import resampling
from fragilis.fragility.trust.doubts import COVARIATES
from fragilis.measures.families import Family, combined, log_spectra, search_periods
from fragilis.motions.record import MotionSource
from fragilis.runtime.parallel import in_chunks
from fragilis.runtime.workstation import Workstation
from fragilis.study.structure.preparation import Prepared

COLUMNS = [
    "limit_state", "family", "measure", "unit", "method", "median", "beta", "rival", "rival_beta", "aic_gain",
    "cv_gain", "cv_error", "better", "level_dependent", "period [s]", "period_low [s]", "period_high [s]",
    "period_2 [s]", "period_2_low [s]", "period_2_high [s]", *(f"p_{name}" for name in COVARIATES), "cautions",
]  # fmt: skip
MAX_MOTIONS = 2000
LEAST_RECORDS = 10
RESAMPLES = 400
AVERAGE = "Sa, average component"
"""For pairs, one more family: hazard models know no direction."""
_AT_END = 1.02
"""A period within this factor of an end of the grid is at that end."""
_MOTIONS_PER_TASK = 25


@dataclass(frozen=True)
class Tuning:
    """What the search found."""

    table: pd.DataFrame
    """A row for each limit state and family."""
    logs: dict[str, np.ndarray]
    """Of each measure that is announced, for every distinct motion, unscaled."""


class _Search(NamedTuple):
    """One family's search for one limit state."""

    row: dict[str, Any]
    best: BestCandidate
    listed: Baseline


def tune(prepared: Prepared, problems: Sequence[Problem], workstation: Workstation) -> Tuning:
    """Search for every limit state. Past `MAX_MOTIONS`, only that many take part."""
    campaign = prepared.campaign
    every_motion = campaign.intensities.distinct
    motions = every_motion[:MAX_MOTIONS]
    main_periods = prepared.structure.modes.main_periods(campaign.settings.all_directions)
    grid = search_periods([prepared.period, *main_periods])
    families = _families(grid, motions[0].paired, campaign.settings.vertical)
    rows = {(problem.name, name): _row_without_search(problem.name, name) for problem in problems for name in families}
    if max(np.unique(problem.points.record_numbers).size for problem in problems) < LEAST_RECORDS:
        return Tuning(_table(list(rows.values())), {})

    # First the whole grid of periods. A motion with a component that is all zeros has no logarithm, and sits out.
    spectra = workstation.call(_log_spectra, motions, grid, workstation)
    takes_part = np.asarray(np.isfinite(spectra).all(axis=(1, 2)))
    spectra[~takes_part] = 0
    searches = []
    for problem in problems:
        listed = Baseline(_on_motions(problem, takes_part), prepared.study.fit.seed)
        resamples = _resamples(listed.problem, prepared.study.fit)
        for name, (family, components) in families.items():
            if best := best_candidate(listed.problem, family, spectra, components, listed.folds[1], resamples):
                searches.append(_Search(rows[problem.name, name], best, listed))

    # Then the best candidates, at their exact periods, against the listed measures.
    bests = [search.best for search in searches]
    found = {}
    for search, logs in zip(searches, _exact_logs(bests, motions, workstation), strict=True):
        logs = np.where(takes_part, logs, 0)
        search.row.update(_judged(search.best, logs, search.listed, campaign.intensities.combine))
        if len(motions) < len(every_motion):
            search.row["cautions"] += (PartlySearched(motions=len(motions)),)
        found[search.row["measure"]] = (search.best, logs)
    table = _table(list(rows.values()))

    # Those that are announced become measures like any other, so every motion needs its value.
    announced_logs = {}
    for name in _announced_names(table, prepared):
        best, logs = found[name]
        if takes_part.sum() < len(every_motion):
            [logs] = _exact_logs([best], every_motion, workstation)
        announced_logs[name] = logs
    return Tuning(table, announced_logs)


def _families(grid: np.ndarray, paired: bool, vertical: bool) -> dict[str, tuple[Family, list[str]]]:
    """By name, each family with the components that are tried in it."""
    components = ["geomean", "max", "x", "y"] if paired else [""]
    if vertical:
        components.append("z")
    families = {family.name: (family, components) for family in Family.both(grid)}
    if paired:
        families[AVERAGE] = (families["Sa"][0], ["geomean"])
    return families


def _row_without_search(limit_state: str, family: str) -> dict[str, Any]:
    cautions = (NoSearch(least_records=LEAST_RECORDS),)
    return {"limit_state": limit_state, "family": family, "better": False, "cautions": cautions}


def _table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=COLUMNS)
    table["level_dependent"] = table["level_dependent"].eq(True)
    return table


def _log_spectra(motions: Sequence[MotionSource], periods: np.ndarray, workstation: Workstation) -> np.ndarray:
    """ln Sa as (motion, component, period)."""
    return in_chunks(partial(log_spectra, periods=periods), motions, _MOTIONS_PER_TASK, workstation.jobs, "threads")


def _exact_logs(
    bests: Sequence[BestCandidate], motions: Sequence[MotionSource], workstation: Workstation
) -> list[np.ndarray]:
    """The logarithm of each candidate for every motion, all from one pass through the motions."""
    if not bests:
        return []
    needed = [best.family.periods(best.arguments) for best in bests]
    periods = np.unique(np.concatenate(needed))
    spectra = workstation.call(_log_spectra, motions, periods, workstation)
    return [
        combined(spectra[:, :, np.searchsorted(periods, its_periods)].mean(axis=2), best.component)
        for best, its_periods in zip(bests, needed, strict=True)
    ]


def _on_motions(problem: Problem, kept: np.ndarray) -> Problem:
    """The problem on only those distinct motions that are `kept`."""

    def kept_rows(data: Observations) -> Observations:
        assert data.sources is not None
        rows = np.isin(data.sources, np.flatnonzero(kept))
        return data if rows.all() else data.take(rows)

    capacities = kept_rows(problem.capacities) if problem.capacities else None
    return replace(problem, points=kept_rows(problem.points), capacities=capacities)


def _resamples(problem: Problem, options: FitOptions) -> np.ndarray:
    """The bootstrap's weights, as (resample, record)."""
    records = problem.record_count
    parts = resampling.resamples(records, problem.strata, min(options.bootstrap, RESAMPLES), options.seed, 1)
    return np.concatenate([np.empty((0, records), np.int32), *parts])


def _judged(best: BestCandidate, logs: np.ndarray, listed: Baseline, usual_component: str) -> dict[str, Any]:
    """The columns of a candidate. A name without a colon has the `usual_component` in this study."""
    row = listed.judge(logs, best.by_fold)
    arguments = "-".join(f"{period:g}" for period in best.arguments)
    row["measure"] = f"{best.family.name}({arguments})"
    if best.component not in ("", usual_component):
        row["measure"] += f":{best.component}"
    row["unit"] = "g"
    for key, period, (low, high) in zip(("period", "period_2"), best.arguments, best.intervals.T, strict=False):
        row |= {f"{key} [s]": period, f"{key}_low [s]": low, f"{key}_high [s]": high}

    cautions: list[Caution] = list(row["cautions"])
    grid = best.family.grid
    if not row["better"]:
        cautions.append(NotShownBetter(rival=row["rival"]))
    if best.arguments.min() < _AT_END * grid[0] or best.arguments.max() > grid[-1] / _AT_END:
        cautions.append(AtEndOfSearch(shortest=grid[0], longest=grid[-1]))
    if row["level_dependent"]:
        cautions.append(LevelDependent(scaled=""))
    return row | {"cautions": tuple(cautions)}


def _announced_names(table: pd.DataFrame, prepared: Prepared) -> list[str]:
    """Each limit state's announced measure, if it has one and the study does not list it already."""
    listed = {measure.name for measure in prepared.measures}
    bests = [announced(rows) for _, rows in table.groupby("limit_state", sort=False)]
    return [best["measure"] for best in bests if best is not None and best["measure"] not in listed]

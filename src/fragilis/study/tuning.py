"""`tuned_measures.csv`: each limit state's best period of Sa and best band of SaAvg, in the best direction."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fragilis.fragility.cautions import AtEndOfSearch, Caution, LevelDependent, NoSearch, NotShownBetter, PartlySearched
from fragilis.fragility.observations import Observations, Problem
from fragilis.fragility.ranking.screening import Screen
from fragilis.fragility.ranking.searches import Contest
from fragilis.fragility.ranking.standings import announced
from fragilis.fragility.trust import resampling
from fragilis.fragility.trust.doubts import COVARIATES
from fragilis.measures.families import BAND_STRIDE, PER_OCTAVE, Family, combined, log_spectra, search_periods
from fragilis.motions.record import MotionSource
from fragilis.runtime.calls import desk
from fragilis.runtime.threads import in_threads
from fragilis.study.preparation import Prepared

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


@dataclass(frozen=True)
class Tuning:
    """What the search found."""

    table: pd.DataFrame
    """A row for each limit state and family."""
    logs: dict[str, np.ndarray]
    """Of each measure that is announced, for every distinct motion, unscaled."""


@dataclass(frozen=True)
class _Found:
    """The search of one family for one limit state."""

    family: Family
    component: str
    arguments: np.ndarray
    intervals: np.ndarray
    """(end, argument)."""
    by_fold: np.ndarray
    """The logarithms of each fold's own choice, (source, fold)."""


def _vertex(scores: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """For each row of scores, the period at the lowest point of a parabola through the least and its neighbours."""
    least = scores.argmin(axis=1)
    middle = least.clip(1, grid.size - 2)
    before, at, after = (scores[np.arange(len(scores)), middle + step] for step in (-1, 0, 1))
    with np.errstate(all="ignore"):
        shift = np.nan_to_num((before - after) / (2 * (before - 2 * at + after))).clip(-0.5, 0.5)
    return np.asarray(grid[least] * 2 ** (np.where(middle == least, shift, 0) / PER_OCTAVE))


def _search(
    family: Family, spectra: np.ndarray, ways: Sequence[str], contest: Contest, counts: np.ndarray
) -> _Found | None:
    """The same search on all the records, without each fold, and in each of the resamples `counts`."""
    screen, logs = Screen(contest.problem), spectra @ family.weights
    weightings = np.vstack([np.ones((1, contest.problem.record_count), np.int32), contest.folds[1]])
    if np.unique(screen.records).size < resampling.MIN_RECORDS:
        return None
    scores = np.stack([screen.scatter(combined(logs, way), weightings) for way in ways], axis=1)
    if not np.isfinite(scores[0].min()):
        return None
    way, candidate = np.divmod(scores.reshape(len(weightings), -1).argmin(axis=1), logs.shape[2])
    by_fold = [combined(logs[:, :, own], ways[at]) for at, own in zip(way[1:], candidate[1:], strict=True)]
    again = screen.scatter(combined(logs, component := ways[way[0]]), counts)
    if family.name == "Sa":
        arguments, draws, step = _vertex(scores[0, [way[0]]], family.grid), _vertex(again, family.grid)[:, None], 0.5
    else:
        near, draws, step = family.around(candidate[0]), family.arguments[again.argmin(axis=1)], BAND_STRIDE / 2
        arguments = near.arguments[screen.scatter(combined(spectra @ near.weights, component), weightings[:1]).argmin()]
    ends = np.quantile(draws, [0.025, 0.975], axis=0) if len(draws) else np.full((2, arguments.size), np.nan)
    intervals = np.array([np.minimum(ends[0], arguments), np.maximum(ends[1], arguments)])
    intervals *= 2 ** (np.array([[-step], [step]]) / PER_OCTAVE)  # the grid cannot tell them more closely
    rounded = np.array([float(f"{value:.3g}") for value in arguments])
    return _Found(family, component, rounded, intervals, np.transpose(by_fold))


def _on_sources(problem: Problem, kept: np.ndarray) -> Problem:
    """The problem on only those motions that are `kept`."""

    def taken(data: Observations) -> Observations:
        assert data.sources is not None
        rows = np.isin(data.sources, np.flatnonzero(kept))
        return data if rows.all() else data.take(rows)

    return replace(problem, points=taken(problem.points), capacities=problem.capacities and taken(problem.capacities))


def _row(found: _Found, exact: np.ndarray, contest: Contest, usual: str) -> dict[str, Any]:
    """`usual` is the component that a name without a colon has in this study."""
    name = f"{found.family.name}({'-'.join(f'{value:g}' for value in found.arguments)})"
    row = contest.judge(exact, found.by_fold)
    row["unit"] = "g"
    row["measure"] = name + (f":{found.component}" if found.component not in ("", usual) else "")
    for key, value, ends in zip(("period", "period_2"), found.arguments, found.intervals.T, strict=False):
        row |= {f"{key} [s]": value, f"{key}_low [s]": ends[0], f"{key}_high [s]": ends[1]}
    cautions: list[Caution] = list(row["cautions"])
    grid = found.family.grid
    if not row["better"]:
        cautions.append(NotShownBetter(rival=row["rival"]))
    if found.arguments.min() < 1.02 * grid[0] or found.arguments.max() > grid[-1] / 1.02:
        cautions.append(AtEndOfSearch(shortest=grid[0], longest=grid[-1]))
    if row["level_dependent"]:
        cautions.append(LevelDependent(scaled=""))
    return row | {"cautions": tuple(cautions)}


def tune(prepared: Prepared, problems: Sequence[Problem]) -> Tuning:
    """Search for every limit state. Past `MAX_MOTIONS`, only that many take part."""
    campaign, options = prepared.campaign, prepared.study.fit
    motions, directions = campaign.intensities.distinct[:MAX_MOTIONS], campaign.settings.all_directions
    ways = (["geomean", "max", "x", "y"] if motions[0].paired else [""]) + ["z"] * campaign.settings.vertical
    grid = search_periods([prepared.period, *prepared.modes.main_periods(directions)])

    def measured(periods: np.ndarray, motions: Sequence[MotionSource] = motions) -> np.ndarray:
        return desk().remembered(
            ("spectra", campaign.intensities.mark, len(motions), periods),
            lambda: np.concatenate(in_threads(lambda part: log_spectra(part, periods), motions, prepared.jobs)),
        )

    rows: list[dict[str, Any]] = []
    searches: list[tuple[dict[str, Any], _Found, Contest]] = []
    families = {family.name: (family, ways) for family in Family.both(grid)}
    families |= {AVERAGE: (families["Sa"][0], ways[:1])} if motions[0].paired else {}
    is_enough = max(np.unique(item.points.record_numbers).size for item in problems) >= LEAST_RECORDS
    spectra = measured(grid) if is_enough else np.empty((0, 0, 0))
    kept = np.asarray(np.isfinite(spectra).all(axis=(1, 2)))
    spectra[~kept] = 0
    for problem in problems:
        contest = Contest(_on_sources(problem, kept), options.seed) if is_enough else None
        counts = _resamples(contest.problem, prepared) if contest else np.empty(0)
        for name, (family, own_ways) in families.items():
            cautions = (NoSearch(least_records=LEAST_RECORDS),)
            rows.append({"limit_state": problem.name, "family": name, "better": False, "cautions": cautions})
            if contest and (found := _search(family, spectra, own_ways, contest, counts)):
                searches.append((rows[-1], found, contest))
    needs = [found.family.periods(found.arguments) for _, found, _ in searches]
    periods = np.unique(np.concatenate([np.empty(0), *needs]))
    exact = np.where(kept[:, None, None], measured(periods), 0) if searches else spectra
    every_motion = campaign.intensities.distinct
    found_by_name = {}
    for (row, found, contest), own_periods in zip(searches, needs, strict=True):
        logs = combined(exact[:, :, np.searchsorted(periods, own_periods)].mean(axis=2), found.component)
        row |= _row(found, logs, contest, campaign.intensities.combine)
        if len(motions) < len(every_motion):
            row["cautions"] += (PartlySearched(motions=len(motions)),)
        found_by_name[row["measure"]] = (found, logs)
    table = pd.DataFrame(rows, columns=COLUMNS)
    table["level_dependent"] = table["level_dependent"].eq(True)
    listed = {measure.name for measure in prepared.measures}
    announced_logs = {}
    for _, search in table.groupby("limit_state", sort=False):
        if (best := announced(search)) is None or best["measure"] in listed:
            continue
        found, logs = found_by_name[best["measure"]]
        if len(motions) < len(every_motion) or not kept.all():  # those that took no part need their values too
            logs = combined(measured(found.family.periods(found.arguments), every_motion).mean(axis=2), found.component)
        announced_logs[best["measure"]] = logs
    return Tuning(table, announced_logs)


def _resamples(problem: Problem, prepared: Prepared) -> np.ndarray:
    options, records = prepared.study.fit, problem.record_count
    parts = resampling.resamples(records, problem.strata, min(options.bootstrap, RESAMPLES), options.seed, 1)
    return np.concatenate([np.empty((0, records), np.int32), *parts])

"""The columns that come from resampling the records: each curve's intervals, and how firm the ranking is."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fragilis.fragility.cautions import NoIntervals, RoughIntervals
from fragilis.fragility.estimators.capacities import CapacityEstimator
from fragilis.fragility.estimators.fitting import Fit
from fragilis.fragility.fits import Key
from fragilis.fragility.observations import Problem
from fragilis.fragility.ranking.choice import SAME_AIC
from fragilis.fragility.trust import resampling

Row = dict[str, Any]

_STEP_BETA = 1e-8
"""A resample with a smaller β is a step: its failures and survivals do not overlap."""


def add_intervals(curves: Sequence[tuple[Fit, Row]], problem: Problem, count: int, seed: int) -> dict[Key, np.ndarray]:
    """Fit one method's curves to `count` resamples, and add what follows to their rows and cautions.

    Returns the curves behind the intervals, as in `Fits.draws`.
    """
    if not count:
        return {}
    fits = []
    rows = []
    for fit, row in curves:
        if fit.rows.stations >= resampling.MIN_RECORDS:
            fits.append(fit)
            rows.append(row)
        else:
            by_station = fit.rows.stations < fit.rows.records
            fit.cautions.append(NoIntervals(least_records=resampling.MIN_RECORDS, by_station=by_station))
    if not fits:
        return {}

    draws = {}
    resampled_aics = []
    for fit, row, (log_median, beta, aic, *parts) in zip(fits, rows, _refits(fits, problem, count, seed), strict=True):
        resampled_aics.append(np.where(np.isnan(beta), np.inf, aic))  # a resample without a curve comes last
        drawn_medians, drawn_betas, records = _drawn_curves(fit, log_median, beta, seed)
        _add_ends(fit, row, drawn_medians, drawn_betas, records)
        if not np.isnan(row["beta_low"]):
            is_mixture = np.isfinite(row.get("collapse_median", np.nan))
            columns = [drawn_medians, drawn_betas, *parts] if is_mixture else [drawn_medians, drawn_betas]
            draws[row["limit_state"], row["method"], row["measure"]] = np.array(columns)

    ranked = [index for index, row in enumerate(rows) if "aic" in row]
    if ranked:
        _add_firmness([rows[index] for index in ranked], np.array(resampled_aics)[ranked])
    return draws


def _refits(fits: Sequence[Fit], problem: Problem, count: int, seed: int) -> np.ndarray:
    """ln median, β, AIC and the mixture's parts of each fit in the same resamples, (fit, quantity, resample)."""
    chunks = []
    for counts in resampling.resamples(problem.record_count, problem.strata, count, seed, fits[0].rows.count):
        chunk = []
        for fit in fits:
            refit = fit.refit(counts)
            chunk.append([refit.log_median, refit.beta, fit.aic(refit), *refit.mixture_parts])
        chunks.append(chunk)
    return np.concatenate(chunks, axis=2)


def _drawn_curves(
    fit: Fit, log_medians: np.ndarray, betas: np.ndarray, seed: int
) -> tuple[np.ndarray, np.ndarray, float]:
    """The medians and βs from which a fit's intervals are taken, and the number of records that widens them.

    They are those of the resamples, except that curves of capacities are drawn from pivots.
    """
    records = fit.effective_records
    estimator = fit.rows.estimator
    if isinstance(estimator, CapacityEstimator):
        assert fit.estimates is not None
        resampled = np.array([log_medians, betas])
        with np.errstate(all="ignore"):
            log_medians, betas = estimator.drawn_curves(fit.x, fit.columns, fit.estimates, resampled, seed)
        records = resampling.PLAIN
    medians = np.exp(np.clip(log_medians, -200, 200))  # that of a nearly flat curve would overflow
    return medians, np.where(betas < _STEP_BETA, 0.0, betas), records


def _add_ends(fit: Fit, row: Row, medians: np.ndarray, betas: np.ndarray, records: float) -> None:
    """Give a row the intervals of its median and β, and its fit a caution if those are missing or rough."""
    row["median_low"], row["median_high"] = resampling.interval(row["median"], medians, records)
    row["beta_low"], row["beta_high"] = resampling.interval(row["beta"], betas, records)
    if np.isnan(row["beta_low"]):
        fit.cautions.append(NoIntervals(undefined_share=np.isnan(betas).mean()))
    elif fit.rows.estimator.mirrors_beta:
        row["beta_high"] = max(row["beta_high"], resampling.mirrored_top(row["beta"], betas, records))
    elif row["beta_low"] == 0:
        fit.cautions.append(RoughIntervals(share=np.mean(betas == 0)))


def _add_firmness(rows: Sequence[Row], aics: np.ndarray) -> None:
    """Give the ranked measures their `aic_gap_error` and `first_share`, from their AICs, (measure, resample)."""
    best = np.argmin([round(row["aic"], 6) for row in rows])
    with np.errstate(invalid="ignore"):
        gaps_to_best = aics - aics[best]
    is_first = (aics <= aics.min(axis=0) + SAME_AIC) & np.isfinite(aics)
    # Measures that tie in a resample share its first place.
    first_places = is_first / np.maximum(is_first.sum(axis=0), 1)
    for row, gaps, places in zip(rows, gaps_to_best, first_places, strict=True):
        finite_gaps = gaps[np.isfinite(gaps)]
        row["aic_gap_error"] = finite_gaps.std() if finite_gaps.size else np.nan
        row["first_share"] = places.mean()

"""HCLPF from a campaign: the intensity at which there is 95 % confidence of less than 5 % probability of failure.

With the randomness β_R, the uncertainty β_U and their root sum of squares β_C, HCLPF = median·exp(−1.645·(β_R + β_U)).
The composite HCLPF is the 1 % point of the mean curve, median·exp(−2.326·β_C).
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from fragilis.fragility.answer import answering_row
from fragilis.fragility.cautions import Caution, ContraryTail, FarBelowRuns, MixtureTail, NoUncertainty, ShiftedTail
from fragilis.fragility.curves import Curve, Mixture, curve_of
from fragilis.fragility.fits import Fits, interval_records, key_of
from fragilis.fragility.floors import above_floor, lower_tail
from fragilis.fragility.observations import Problem
from fragilis.fragility.ranking.measures import FitOptions, fit_method
from fragilis.fragility.sampling.dispersions import Sampling, Shares, variance_shares
from fragilis.fragility.trust import resampling
from fragilis.fragility.trust.tails import contrary_tail

_WITH_INTERVALS = ("hclpf", "hclpf_composite", "beta_r", "beta_u")
COLUMNS = [
    "limit_state", "method", "measure", "unit", "median", "beta_r", "beta_u", "beta_c", "hclpf", "hclpf_composite",
    *(f"{name}_{end}" for name in (*_WITH_INTERVALS, "median") for end in ("low", "high")),
    "beta_u_model", "weakest_run", "tail_of_runs", "level_dependent", "cautions",
]  # fmt: skip
RESAMPLES = 400
"""The most of the curve's resamples that its HCLPF takes, as each needs another fit."""
FAR_BELOW = 1.5
"""An HCLPF is far below the weakest run past this factor."""
_Z95 = float(special.ndtri(0.95))
_Z99 = float(special.ndtri(0.99))


def _figures(
    medians: np.ndarray, betas: np.ndarray, shares: Shares, problem: Problem, sampling: Sampling | None, seed: int
) -> dict[str, np.ndarray]:
    """The dispersions and the two HCLPFs. Like `medians` and `betas`, each has its estimate and then its resamples."""
    random_share = (problem.capacity_randomness / problem.capacity_beta) ** 2 if problem.capacity_beta else 0.0
    # The two variances that count as uncertainty. The rest of β² is randomness.
    of_model = betas**2 * shares.model
    of_threshold = betas**2 * shares.capacity * (1 - random_share)
    beta_r = np.sqrt((betas**2 - of_model - of_threshold).clip(0))
    if sampling and not sampling.paired:
        medians, of_model = _with_luck_of_structures(medians, of_model, len(sampling.scores), seed)
    beta_u = np.sqrt(of_model + of_threshold)
    beta_c = np.where(np.isnan(beta_u), betas, np.hypot(beta_r, beta_u))
    return {
        "beta_r": beta_r,
        "beta_u": beta_u,
        "beta_c": beta_c,
        "beta_u_model": np.sqrt(of_model),
        "hclpf": medians * np.exp(-_Z95 * (beta_r + beta_u)),
        "hclpf_composite": medians * np.exp(-_Z99 * beta_c),
    }


def _with_luck_of_structures(
    medians: np.ndarray, variances: np.ndarray, structures: int, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """The resampled medians and structures' variances, with the errors that resampling the records cannot show.

    For S structures of variance v, the mean has the error √(v / S), and ln v has the error √(2 / (S − 1)).
    """
    errors = np.random.default_rng([seed, 4]).standard_normal((2, medians.size))
    errors[:, 0] = 0  # the estimates themselves stay
    medians = medians * np.exp(errors[0] * np.sqrt(variances / structures))
    variances = variances * np.exp(errors[1] * np.sqrt(2 / (structures - 1)))
    return medians, variances


def _intervals(figures: dict[str, np.ndarray], records: float) -> dict[str, float]:
    """The columns for the ends of the figures' intervals."""
    ends: dict[str, float] = {}
    for name in _WITH_INTERVALS:
        estimate = figures[name][0]
        draws = figures[name][1:]
        low, high = resampling.interval(estimate, draws, records)
        # Unlike pivots, resamples cannot bring in weaker failures than those that were run. So the interval reaches
        # as far below the estimate as they spread above it.
        if name.startswith("hclpf") and low > 0 and records != resampling.PLAIN:
            low = min(low, 1 / resampling.mirrored_top(1 / estimate, 1 / draws, records))
        ends |= {f"{name}_low": low, f"{name}_high": high}
    return ends


def _row(
    problem: Problem,
    fitted: pd.Series,
    draws: np.ndarray,
    sampling: Sampling | None,
    options: FitOptions,
    is_quoted: bool,
) -> dict[str, Any]:
    """HCLPF from a row of `fragility.csv`. Its lower tail is tested only if it `is_quoted`, as that takes a while."""
    copied = ["limit_state", "method", "measure", "unit", "median", "median_low", "median_high", "level_dependent"]
    row = dict(fitted[copied]) | {"cautions": ()}
    column = problem.index(fitted["measure"])
    curve = curve_of(fitted)
    if not curve.median > 0:
        return row
    options = options.model_copy(update={"bootstrap": draws.shape[1]})
    if fitted.get("floor", np.nan) > 0:
        return row | _above_floor(problem, column, fitted, sampling, options)
    shares = variance_shares(problem, column, Curve(curve.median, curve.beta), draws[1], sampling, options)
    cautions = list(shares.cautions)
    betas = np.append(curve.beta, draws[1])
    if isinstance(curve, Mixture):
        # Every β is scaled to that of the lognormal through the mixture's median and its 1 % point.
        betas *= np.log(curve.median / curve.intensity(0.01)) / _Z99 / curve.beta
        cautions.append(MixtureTail())
    if sampling is None and not problem.capacity_beta:
        cautions.append(NoUncertainty())
    medians = np.append(curve.median, draws[0])
    with np.errstate(all="ignore"):
        figures = _figures(medians, betas, shares, problem, sampling, options.seed)
        row |= {name: values[0] for name, values in figures.items()}
        row |= _intervals(figures, interval_records(fitted))
    intensities = problem.points.values[:, column]
    row["weakest_run"] = intensities[intensities > 0].min(initial=np.inf)
    row["tail_of_runs"] = np.nan
    if is_quoted and not fitted["level_dependent"]:
        row["tail_of_runs"] = contrary_tail(problem, column, curve, options)
    return row | {"cautions": (*_tail_doubts(row), *cautions)}


def _above_floor(
    problem: Problem, column: int, fitted: pd.Series, sampling: Sampling | None, options: FitOptions
) -> dict[str, Any]:
    """The figures of a curve with a floor, from the local regression in the intensity above that floor.

    Unlike the failing shares, that is a smooth curve, and it errs on the safe side.
    """
    floor = fitted["floor"]
    least_floor, top = lower_tail(problem, column, floor)
    figures = _counted_from_floor(problem, column, fitted, top, sampling, options)
    levels = {name: floor + figures.get(name, np.nan) for name in COLUMNS if name.startswith("hclpf")}
    if options.bootstrap:
        intensities = problem.points.values[:, column]
        failed = problem.points.exceeded(problem.threshold) == 1
        weakest_failure = intensities[failed & (intensities > 0)].min()
        for name in ("hclpf", "hclpf_composite"):
            if levels[name] > 0:  # resamples can move neither the floor down, nor the first failure up
                levels[f"{name}_low"] = np.fmax(levels[f"{name}_low"], floor) - (floor - least_floor)
                levels[f"{name}_high"] = np.fmax(levels[f"{name}_high"], weakest_failure)
    dispersions = _equivalent_dispersions(fitted["median"], levels, figures)
    remarks = [caution for caution in figures["cautions"] if not caution.matters]
    return {**levels, **dispersions, "weakest_run": fitted["weakest_run"], "cautions": (ShiftedTail(), *remarks)}


def _counted_from_floor(
    problem: Problem, column: int, fitted: pd.Series, top: float, sampling: Sampling | None, options: FitOptions
) -> dict[str, Any]:
    """The row of `hclpf.csv` for the runs from a curve's floor up to `top`, in their intensity less that floor."""
    floor = fitted["floor"]
    shifted = above_floor(problem, column, floor, top)
    if sampling and sampling.nominal:
        sampling = replace(sampling, nominal=above_floor(sampling.nominal, column, floor, top))
    curve_only = options.model_copy(update={"pairs": False, "cross_validate": False})
    (row,), _, draws = fit_method(shifted, "local", curve_only)
    if "median" not in row:  # without a curve, the composite HCLPF is the floor itself
        return {"hclpf": np.nan, "hclpf_composite": 0.0, "cautions": ()}
    resampled = next(iter(draws.values()), np.empty((2, 0)))
    return _row(shifted, pd.Series(row).reindex(fitted.index), resampled, sampling, options, is_quoted=False)


def _equivalent_dispersions(median: float, levels: dict[str, float], figures: dict[str, Any]) -> dict[str, float]:
    """The dispersions of the plain lognormal that leads from this median to the HCLPF in `levels`.

    Those in `figures` are of another variable, the intensity above the floor. They keep only their proportions.
    """
    if not levels["hclpf"] > 0:
        return {"beta_c": max(0.0, np.log(median / levels["hclpf_composite"]) / _Z99)}
    log_distance = max(0.0, np.log(median / levels["hclpf"]))
    factor = log_distance / (_Z95 * (figures["beta_r"] + figures["beta_u"]))
    return {name: factor * figures[name] for name in COLUMNS if name.startswith("beta")}


def _tail_doubts(row: dict[str, Any]) -> list[Caution]:
    """The caution for an HCLPF that the runs contradict, or that no run comes near."""
    if row["tail_of_runs"] > 0:
        return [ContraryTail(of_runs=row["tail_of_runs"], of_curve=row["hclpf_composite"])]
    hclpf = row["hclpf"] if row["hclpf"] > 0 else row["hclpf_composite"]
    if row["weakest_run"] > FAR_BELOW * hclpf:
        return [FarBelowRuns(hclpf=hclpf, weakest_run=row["weakest_run"])]
    return []


def hclpf_table(
    problem: Problem,
    fits: Fits,
    sampling: Sampling | None,
    options: FitOptions,
    answers_measure: str = "",
    method: str | None = None,
) -> pd.DataFrame:
    """A row for each measure, in the order of the limit state's ranking, from the curve that the answer has in it."""
    ranked = fits.ranking(problem.name)["measure"].tolist()
    quoted = {answers_measure, "PGA", *ranked[:1]}  # plants quote PGA
    by_measure = dict(list(fits.rows_of(problem.name).groupby("measure", sort=False)))
    rows = []
    for measure in dict.fromkeys([*ranked, *by_measure]):
        fitted, cautions = answering_row(by_measure[measure], method)
        draws = fits.draws.get(key_of(fitted), np.empty((2, 0)))
        if not fitted["pivotal"]:
            draws = draws[:, :RESAMPLES]
        row = _row(problem, fitted, draws, sampling, options, measure in quoted)
        rows.append(row | {"cautions": (*row["cautions"], *cautions)})
    return pd.DataFrame(rows, columns=COLUMNS)

"""HCLPF from a campaign: the intensity at which there is 95 % confidence of less than 5 % probability of failure."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from fragilis.fragility import resampling
from fragilis.fragility.curves import Curve, Mixture, curve_of
from fragilis.fragility.dispersions import Sampling, Shares, variance_shares
from fragilis.fragility.lookup import level_free
from fragilis.fragility.observations import Problem
from fragilis.fragility.ranking import FitOptions, Fits
from fragilis.fragility.tails import contrary_tail

_WITH_INTERVALS = ("hclpf", "hclpf_composite", "beta_r", "beta_u")
COLUMNS = [
    "limit_state", "method", "measure", "unit", "median", "beta_r", "beta_u", "beta_c", "hclpf", "hclpf_composite",
    *(f"{name}_{end}" for name in (*_WITH_INTERVALS, "median") for end in ("low", "high")),
    "beta_u_model", "weakest_run", "tail_of_runs", "level_dependent", "note",
]  # fmt: skip
RESAMPLES = 400
"""The most of the curve's resamples that its HCLPF takes, as each needs another fit."""
FAR_BELOW = 1.5
"""An HCLPF is far below the weakest run past this factor."""
_Z95, _Z99 = float(special.ndtri(0.95)), float(special.ndtri(0.99))
NO_UNCERTAINTY = "no uncertainty was given, so hclpf is only the curve's 5 % point"


def _figures(
    medians: np.ndarray, betas: np.ndarray, shares: Shares, problem: Problem, sampling: Sampling | None, seed: int
) -> dict[str, np.ndarray]:
    """Each figure's estimate, followed by its value in each resample."""
    random_part = (problem.capacity_randomness / problem.capacity_beta) ** 2 if problem.capacity_beta else 0.0
    model, capacity = betas**2 * shares.model, betas**2 * shares.capacity * (1 - random_part)
    beta_r = np.sqrt((betas**2 - model - capacity).clip(0))
    if sampling and not sampling.paired:  # resampling the records does not show the luck in a few structures
        count, luck = len(sampling.scores), np.random.default_rng([seed, 4]).standard_normal((2, betas.size))
        luck[:, 0] = 0
        medians = medians * np.exp(luck[0] * np.sqrt(model / count))
        model = model * np.exp(luck[1] * np.sqrt(2 / (count - 1)))
    beta_u = np.sqrt(model + capacity)
    beta_c = np.where(np.isnan(beta_u), betas, np.hypot(beta_r, beta_u))
    return {
        "beta_r": beta_r,
        "beta_u": beta_u,
        "beta_c": beta_c,
        "beta_u_model": np.sqrt(model),
        "hclpf": medians * np.exp(-_Z95 * (beta_r + beta_u)),
        "hclpf_composite": medians * np.exp(-_Z99 * beta_c),
    }


def _intervals(figures: dict[str, np.ndarray], records: float) -> dict[str, float]:
    ends: dict[str, float] = {}
    for name in _WITH_INTERVALS:
        estimate, draws = figures[name][0], figures[name][1:]
        low, high = resampling.interval(estimate, draws, records)
        if name.startswith("hclpf") and low > 0:  # resamples cannot bring in weaker failures than those that were run
            low = min(low, 1 / resampling.mirrored_top(1 / estimate, 1 / draws, records))
        ends |= {f"{name}_low": low, f"{name}_high": high}
    return ends


def _row(
    problem: Problem, fitted: pd.Series, fits: Fits, sampling: Sampling | None, options: FitOptions
) -> dict[str, Any]:
    row = dict(fitted[["limit_state", "method", "measure", "unit", "median", "median_low", "median_high"]])
    column, curve = problem.index(fitted["measure"]), curve_of(fitted)
    row["level_dependent"], values = fitted["level_dependent"], problem.points.values[:, column]
    if not curve.median > 0:
        return row | {"note": fitted["note"]}
    draws = fits.draws.get((problem.name, fitted["method"], fitted["measure"]), np.empty((2, 0)))[:, :RESAMPLES]
    options = options.model_copy(update={"bootstrap": draws.shape[1]})
    shares = variance_shares(problem, column, Curve(curve.median, curve.beta), draws[1], sampling, options)
    notes, betas = [fitted["note"], shares.note], np.append(curve.beta, draws[1])
    if isinstance(curve, Mixture):
        betas *= np.log(curve.median / curve.intensity(0.01)) / _Z99 / curve.beta
        notes.append("the dispersions are those of the lognormal through the collapse mixture's median and 1 % point")
    if sampling is None and not problem.capacity_beta:
        notes.append(NO_UNCERTAINTY)
    with np.errstate(all="ignore"):
        figures = _figures(np.append(curve.median, draws[0]), betas, shares, problem, sampling, options.seed)
        row |= {name: own[0] for name, own in figures.items()} | _intervals(figures, fitted["effective_records"])
    row["weakest_run"] = values[values > 0].min(initial=np.inf)
    is_quoted = not fitted["level_dependent"] and (fitted["measure"] in ("PGA", _best_measure(problem, fits)))
    row["tail_of_runs"] = contrary_tail(problem, column, curve, options) if is_quoted else np.nan
    return row | {"note": "; ".join(filter(None, [tail_doubt(row), *notes]))}


def _best_measure(problem: Problem, fits: Fits) -> str:
    best = fits.best(problem)
    return "" if best is None else str(best["measure"])


def tail_doubt(row: Any) -> str:
    """Words for an HCLPF that the runs contradict, or that no run comes near; empty if neither."""
    if row["tail_of_runs"] > 0:
        side = "too low" if row["tail_of_runs"] > row["hclpf_composite"] else "too high, which is unsafe"
        return (
            f"the runs below the median put the 1 % point at {row['tail_of_runs']:.3g}, not at the lognormal's "
            f"{row['hclpf_composite']:.3g}, so HCLPF is {side}. For a curve that fits its lower tail, run stripes "
            "from below HCLPF up to about the median only"
        )
    value = row["hclpf"] if row["hclpf"] > 0 else row["hclpf_composite"]
    if not row["weakest_run"] > FAR_BELOW * value:
        return ""
    return (
        f"HCLPF is {value:.3g}, far below the weakest run at {row['weakest_run']:.3g}, so it rests on the lognormal's "
        "tail alone: add weaker runs"
    )


def hclpf_table(problem: Problem, fits: Fits, sampling: Sampling | None, options: FitOptions) -> pd.DataFrame:
    """A row for each measure, by the limit state's leading method and in the order of its ranking."""
    best, table = fits.best(problem), fits.scalar[fits.scalar["limit_state"] == problem.name]
    fitted = table[table["method"] == (problem.methods[0] if best is None else best["method"])]
    return pd.DataFrame([_row(problem, own, fits, sampling, options) for _, own in fitted.iterrows()], columns=COLUMNS)


def quoted_rows(table: pd.DataFrame) -> pd.DataFrame:
    """Each limit state's rows in its best measure, and in PGA, as plants quote it."""
    rows = level_free(table).dropna(subset="median")
    return rows[~rows.duplicated("limit_state") | (rows["measure"] == "PGA")]

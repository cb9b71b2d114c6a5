"""What structural sampling did to a limit state: the shift of its median, and each parameter's effect and share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from fragilis.fragility.cautions import Cautions, MoveTogether, NoEffects, NoMainParameter, OnlyExplained
from fragilis.fragility.estimators.fitting import Fitter
from fragilis.fragility.observations import Problem
from fragilis.fragility.ranking.measures import FitOptions
from fragilis.fragility.sampling.dispersions import Sampling
from fragilis.fragility.sampling.effects import Effects, luck_of_structures, parameter_effects, uses_capacities
from fragilis.fragility.trust import resampling

FIGURES = [
    "effect", "share", "effect_low", "effect_high", "beta_share", "beta_share_low", "beta_share_high",
]  # fmt: skip
LEAST_TWINS = 10
_DRAWS = 2000
_AS_ONE = 0.9999
"""Parameters with this correlation cannot be told apart."""


@dataclass(frozen=True)
class Parameters:
    """The uncertain parameters, with the correlation of their normal scores."""

    names: Sequence[str]
    correlation: np.ndarray

    @property
    def groups(self) -> list[list[int]]:
        """The parameters that move as one. Most groups have a single member."""
        first_alike = np.argmax(np.abs(self.correlation) > _AS_ONE, axis=1)
        return [np.flatnonzero(first_alike == first).tolist() for first in np.unique(first_alike)]


def median_ratio(
    sampled: Problem, nominal: Problem, method: str, measure: str, sampling: Sampling, options: FitOptions
) -> dict[str, float]:
    """The ratio of the sampled structures' median to the nominal model's, with its interval.

    Both curves are fitted to the same resamples of the records, so the luck of the records mostly cancels. There is no
    ratio if either model never failed, as its median is then only extrapolated.
    """
    column = sampled.index(measure)
    fits = [Fitter(problem, method).fit((column,)) for problem in (sampled, nominal)]
    shift = low = high = np.nan
    if all(fit.has_curve and fit.rows.failures for fit in fits):
        # The nominal model met every record, even one whose sampled structure was invalid.
        records = nominal.record_count
        weightings = resampling.resamples(records, nominal.strata, options.bootstrap, options.seed, fits[0].rows.count)
        parts = [
            fits[0].refit(counts).log_median - fits[1].refit(counts).log_median
            for counts in (nominal.every_record_once, *weightings)
        ]
        shifts = np.concatenate(parts).clip(-200, 200)
        shift = shifts[0]
        if options.bootstrap and fits[0].rows.stations >= resampling.MIN_RECORDS:
            low, high = resampling.interval(shift, shifts[1:], min(fit.effective_records for fit in fits))
            if not sampling.paired:
                # Every resample has the same structures, so none shows their luck.
                luck = luck_of_structures(sampled, column, sampling.scores)
                low = shift - np.hypot(shift - low, luck)
                high = shift + np.hypot(high - shift, luck)
    return {"median_ratio": np.exp(shift), "median_ratio_low": np.exp(low), "median_ratio_high": np.exp(high)}


def sensitivity(
    problem: Problem,
    measure: str,
    beta: float,
    sampling: Sampling,
    parameters: Parameters,
    twins: np.ndarray,
    options: FitOptions,
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """A limit state's rows of `sensitivity.csv`, and its `beta_model`, `main_parameter` and `cautions`.

    `beta` is the answer's. Each row of `twins` has a sampled structure's value and the nominal model's under the same
    motion: ln capacity where capacities are used, and otherwise ln(demand / threshold).
    """
    column = problem.index(measure)
    groups = parameters.groups
    firsts = [group[0] for group in groups]
    correlation = parameters.correlation[np.ix_(firsts, firsts)]
    scores = np.column_stack(
        [sampling.scores[:, group] @ parameters.correlation[group[0], group] / len(group) for group in groups]
    )
    found = parameter_effects(problem, column, replace(sampling, scores=scores))
    table = pd.DataFrame({"limit_state": problem.name, "parameter": list(parameters.names)})
    if isinstance(found, NoEffects):
        table = table.assign(**dict.fromkeys(FIGURES, np.nan), cautions=[(found,)] * len(table))
        scatter = _scatter_of_twins(problem, column, twins, _slope_alone(problem, column, sampling), beta)
        return table, {"beta_model": np.minimum(scatter, beta), "main_parameter": "", "cautions": (found,)}

    explained = found.effects @ correlation @ found.effects
    # The errors of the effects add to their squares.
    noise = np.trace(correlation @ found.covariance[:-1, :-1])
    scatter = _scatter_of_twins(problem, column, twins, found.slope, beta)
    beta_model = np.fmax(scatter, np.sqrt(max(explained - noise, 0)))
    # Where the demand bends, the slope at the threshold overstates large changes. No part exceeds the whole.
    beta_model = min(beta_model, beta)
    figures = _figures(found, correlation, _threshold_variance(problem, found, beta, explained), options)
    figures["share"] = _variance_parts(found.effects, correlation) / max(beta_model**2, explained, 1e-300)
    table = pd.concat([table, _for_each_parameter(figures, parameters)], axis=1)

    leader = _leader(found)
    main = "" if leader is None else " + ".join(parameters.names[member] for member in groups[leader])
    cautions: Cautions = () if main else (NoMainParameter(),)
    if np.isnan(scatter):
        cautions += (OnlyExplained(),)
    table = table.sort_values("effect", key=np.abs, ascending=False, kind="stable")
    return table, {"beta_model": beta_model, "main_parameter": main, "cautions": cautions}


def _variance_parts(effects: np.ndarray, correlation: np.ndarray) -> np.ndarray:
    """Each parameter's part of e·R·e, the variance of ln median (Pratt's measure). Without correlation it is e²."""
    return np.asarray(effects * (effects @ correlation))


def _threshold_variance(problem: Problem, found: Effects, beta: float, explained: float) -> float:
    """What an uncertain threshold adds to β²."""
    if not problem.capacity_beta:
        return 0.0
    if np.isfinite(found.slope):
        return (problem.capacity_beta / found.slope) ** 2
    # The capacities are those at the median threshold, so the rest of the answer's β² is the threshold's.
    return max(beta**2 - explained - found.residual_beta**2, 0.0)


def _figures(found: Effects, correlation: np.ndarray, threshold_variance: float, options: FitOptions) -> pd.DataFrame:
    """Each group's effect and share of β², with their intervals unless the study wants none."""

    def beta_shares(values: np.ndarray) -> np.ndarray:
        parts = _variance_parts(values[..., :-1], correlation)
        rest = np.exp(2 * values[..., -1:].clip(-100, 100)) + threshold_variance
        return np.asarray(parts / (parts.sum(axis=-1, keepdims=True) + rest))

    estimate = np.append(found.effects, np.log(found.residual_beta))
    figures = pd.DataFrame({"effect": found.effects, "beta_share": beta_shares(estimate)})
    if not options.bootstrap:
        return figures
    reach = np.sqrt(np.diag(found.margins)[:-1])
    random = np.random.default_rng([options.seed, 4])
    spread = found.margins / special.ndtri(0.975) ** 2
    draws = random.multivariate_normal(estimate, spread, _DRAWS, check_valid="ignore", method="eigh")
    low, high = np.quantile(beta_shares(draws), [0.025, 0.975], axis=0)
    # The draws of a square never reach zero, though the effect may well be zero.
    low = np.where(reach >= np.abs(found.effects), np.minimum(low, 0), low)
    return figures.assign(
        effect_low=found.effects - reach,
        effect_high=found.effects + reach,
        beta_share_low=np.minimum(low, figures["beta_share"]),
        beta_share_high=np.maximum(high, figures["beta_share"]),
    )


def _for_each_parameter(figures: pd.DataFrame, parameters: Parameters) -> pd.DataFrame:
    """From a row per group. Each member has the whole group's effect, and an equal part of its shares."""
    rows = {}
    for group, row in zip(parameters.groups, figures.reindex(columns=FIGURES).to_dict("records"), strict=True):
        shares = {name: row[name] / len(group) for name in FIGURES if "share" in name}
        for member in group:
            others = tuple(parameters.names[other] for other in group if other != member)
            rows[member] = row | shares | {"cautions": (MoveTogether(others=others),) if others else ()}
            if parameters.correlation[group[0], member] < 0:
                ends = {"effect_low": -row["effect_high"], "effect_high": -row["effect_low"]}
                rows[member] |= {"effect": -row["effect"], **ends}
    return pd.DataFrame.from_dict(rows, orient="index").sort_index()


def _leader(found: Effects) -> int | None:
    """The largest effect, if the 95 % intervals of its size and of its lead over each other one exclude zero."""
    sizes = np.abs(found.effects)
    signs = np.sign(found.effects)
    margins = found.margins[:-1, :-1] * np.outer(signs, signs)
    leader = int(np.argmax(sizes))
    leads = sizes[leader] - sizes
    squared_reach = margins[leader, leader] + np.diag(margins) - 2 * margins[leader]
    leads[leader] = sizes[leader]
    squared_reach[leader] = margins[leader, leader]
    return leader if (leads**2 > squared_reach).all() else None


def _slope_alone(problem: Problem, column: int, sampling: Sampling) -> float:
    """Of ln demand on ln IM near the threshold, from a fit without the parameters."""
    found = parameter_effects(problem, column, replace(sampling, scores=sampling.scores[:, :0]))
    return found.slope if isinstance(found, Effects) else np.nan


def _scatter_of_twins(problem: Problem, column: int, twins: np.ndarray, slope: float, beta: float) -> float:
    """The standard deviation of the change in ln capacity from the nominal model's under the same motion."""
    if len(twins) < 3:
        return np.nan
    changes = twins[:, 0] - twins[:, 1]
    if uses_capacities(problem, column):
        return float(changes.std(ddof=1))
    # Only motions that bring the nominal model within one β of the threshold speak for this limit state.
    distances = np.abs(twins[:, 1])
    reach = np.fmax(slope * beta, np.sort(distances)[:LEAST_TWINS].max())
    return float(changes[distances <= reach].std(ddof=1) / slope)

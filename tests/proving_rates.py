"""Clouds and stripes drawn from a population: their β, annual rate and 1 % point beside the population's own."""

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import stats

from fragilis.fragility.answer import Question, choose_answer
from fragilis.fragility.estimators.base import methods_for
from fragilis.fragility.observations import Observations, Predictor, Problem
from fragilis.fragility.ranking.measures import FitOptions, fit_problems
from fragilis.hazard.curves import Hazard
from fragilis.risk.assessment import answer_risk
from fragilis.risk.hclpf import hclpf_table
from proving import CASES, true_curve

K0, SLOPE = 1e-4, 3.0
TAIL_FAILURES = 60
FINE_LEVELS, EVERY = 29, 4
"""A population of stripes has so many levels, and a study takes every so many of them: eight."""


def failed(runs, demand, threshold):
    return ((runs["status"] == "collapsed") | (runs[demand] > threshold)).to_numpy(float)


def true_rate(runs, measure, demand, threshold):
    """The failing share at each of the population's intensities, times the hazard's rate round that intensity."""
    shares = pd.Series(failed(runs, demand, threshold)).groupby(np.log(runs[measure].to_numpy()).round(6)).mean()
    logs = shares.index.to_numpy()
    edges = np.concatenate([logs[:1], (logs[1:] + logs[:-1]) / 2, [np.inf]])
    return -np.diff(K0 * np.exp(-SLOPE * edges)) @ shares.to_numpy()


def true_tail(runs, measure, demand, threshold):
    """The 1 % point of statsmodels' probit of the population's weakest runs, which assumes little of the others."""
    outcomes = failed(runs, demand, threshold)
    logs = np.log(runs[measure].to_numpy()).round(6)
    failures = np.sort(logs[outcomes == 1])
    # In stripes all of the first failures may be at one level, which alone cannot give a slope.
    weak = logs <= max(failures[TAIL_FAILURES], np.unique(failures)[1])
    a, b = sm.Probit(outcomes[weak], sm.add_constant(logs[weak])).fit(disp=0, method="bfgs", maxiter=500).params
    return np.exp((stats.norm.ppf(0.01) - a) / b)


def answer_of_runs(runs, records, kind, measure, demand, threshold, seed, bootstrap):
    """The figures that a study of these runs would give, by name; none if it has no curve."""
    values = runs[[measure]].to_numpy()
    status = runs["status"].to_numpy(str)
    is_stripes = kind == "stripes"
    levels = values[:, 0].round(6) if is_stripes else None
    points = Observations(values, records, records, status, runs[demand].to_numpy(), levels=levels)
    methods = [method for method in methods_for(kind) if method != "least-squares"]
    problem = Problem(demand, [Predictor(measure, "g", 1)], points, methods, demand, threshold, scaled=is_stripes)
    options = FitOptions(bootstrap=bootstrap, seed=seed, pairs=False, cross_validate=False)
    fits = fit_problems([problem], options)
    answer = choose_answer(fits, Question())
    if not answer.curves:
        return {}
    rates = answer_risk(answer, Hazard.power_law(K0, SLOPE), {}).tables["risk"].iloc[0]
    tail = hclpf_table(problem, fits, None, options).iloc[0]
    return {**answer[demand].row, **rates, **tail.filter(like="hclpf_composite")}


def cloud_of(population, size, random):
    """Runs are drawn with replacement, so each is a record of its own."""
    return population.iloc[random.integers(len(population), size=size)], np.arange(size)


def stripes_of(population, size, random):
    """So many records, at eight levels that start at one of the population's first few."""
    stripes = np.arange(random.integers(EVERY), FINE_LEVELS, EVERY)
    records = random.integers(population["record"].max() + 1, size=size)
    rows = (FINE_LEVELS * records[:, None] + stripes).ravel()
    return population.iloc[rows], np.repeat(np.arange(size), stripes.size)


def fine_levels(cloud):
    """Levels of Sa(T1) over the range of a population of unscaled runs."""
    return np.geomspace(*cloud["Sa(T1)"].quantile([0.05, 0.995]), FINE_LEVELS)


def thresholds_of(cloud, cases=CASES):
    standing = cloud[cloud["status"] == "ok"]
    return [(demand, share, standing[demand].quantile(share)) for demand, share in cases]


def trials(population, kind, thresholds, size, studies, seed, measures=("Sa(T1)",), bootstrap=400):
    """A row per case and study. A missing curve or interval counts as a miss."""
    draw = stripes_of if kind == "stripes" else cloud_of
    rows = []
    for case, (demand, share, threshold) in enumerate(thresholds):
        for measure in measures:
            log_median, beta = true_curve(population, measure, demand, threshold)
            truths = {
                "median": np.exp(log_median),
                "beta": beta,
                "annual_rate": true_rate(population, measure, demand, threshold),
                "hclpf_composite": true_tail(population, measure, demand, threshold),
            }
            for number in range(studies):
                runs, records = draw(population, size, np.random.default_rng([seed, size, case, number]))
                found = answer_of_runs(runs, records, kind, measure, demand, threshold, number, bootstrap)
                row = {"demand": demand, "share": share, "measure": measure, "floored": found.get("floor", 0) > 0}
                rows.append(row | {"method": found.get("method", "none")} | _against(truths, found))
    return pd.DataFrame(rows)


def _against(truths, found):
    row = {}
    for name, truth in truths.items():
        value, low, high = (found.get(name + end, np.nan) for end in ("", "_low", "_high"))
        row |= {f"{name} ratio": value / truth, f"{name} covers": low <= truth <= high}
    row["rate width"] = np.log(found.get("annual_rate_high", np.nan) / found.get("annual_rate_low", np.nan))
    row["rate unsafe"] = found.get("annual_rate_high", np.nan) < truths["annual_rate"]
    row["tail unsafe"] = found.get("hclpf_composite_low", np.nan) > truths["hclpf_composite"]
    return row


def summary(table, by):
    """How often each interval holds the truth, and the median of each figure over the truth."""
    shares = ["floored", *table.filter(regex="covers|unsafe")]
    typical = [*table.filter(like="ratio"), "rate width"]
    groups = table.groupby(by, sort=False)
    return groups[shares].mean().join(groups[typical].median())

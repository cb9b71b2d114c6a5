"""Clouds drawn from a population, and every method's answer beside the population's own."""

from itertools import product

import numpy as np
import pandas as pd
import statsmodels.api as sm

from fragilis.fragility.estimators.base import methods_for
from fragilis.fragility.observations import Observations, Predictor, Problem
from fragilis.fragility.ranking.measures import FitOptions, fit_problems
from populations import DEMANDS

SHARES = (0.6, 0.85)
"""Each demand gets two thresholds: those that these shares of the population's standing runs stay below."""
CASES = tuple(product(DEMANDS, SHARES))
MEASURES = ("Sa(T1)", "PGA")


def true_curve(runs, measure, demand, threshold):
    """The ln median and β of the whole population's probit, by statsmodels."""
    failed = (runs["status"] == "collapsed") | (runs[demand] > threshold)
    a, b = sm.Probit(failed.to_numpy(float), sm.add_constant(np.log(runs[measure].to_numpy()))).fit(disp=0).params
    return -a / b, 1 / b


def fit_cloud(runs, demand, threshold, seed, bootstrap):
    """Runs are drawn with replacement, so each is a record of its own."""
    rows = np.arange(len(runs))
    points = Observations(
        runs[list(MEASURES)].to_numpy(), rows, rows, runs["status"].to_numpy(str), runs[demand].to_numpy()
    )
    predictors = [Predictor(name, "g", 1) for name in MEASURES]
    problem = Problem(demand, predictors, points, methods_for("cloud", True), demand, threshold)
    options = FitOptions(bootstrap=bootstrap, seed=seed, pairs=False, cross_validate=False)
    return fit_problems([problem], options).scalar.to_dict("records")


def trials(runs, size, clouds, bootstrap, cases=CASES):
    """A row per demand, threshold, measure, method and cloud. A missing curve or interval counts as a miss."""
    rows = []
    for case, (demand, share) in enumerate(cases):
        threshold = runs.loc[runs["status"] == "ok", demand].quantile(share)
        truths = {measure: true_curve(runs, measure, demand, threshold) for measure in MEASURES}
        for number in range(clouds):
            drawn = np.random.default_rng([0, size, case, number]).integers(len(runs), size=size)
            fits = fit_cloud(runs.iloc[drawn], demand, threshold, number, bootstrap)
            for row in fits:
                log_median, beta = truths[row["measure"]]
                rows.append(
                    {
                        "demand": demand, "share": share, "measure": row["measure"], "method": row["method"],
                        "true β": beta,
                        "error": np.log(row["median"]) - log_median, "β error": np.log(row["beta"] / beta),
                        "covers": row["median_low"] <= np.exp(log_median) <= row["median_high"],
                        "β covers": row["beta_low"] <= beta <= row["beta_high"], "rejected": row["p_fit"] < 0.01,
                    }
                )  # fmt: skip
    return pd.DataFrame(rows)


def by_case(table):
    """Bias is the median error of ln median, and the typical error its root mean square."""
    keys = [key for key in ("size", "method", "records", "structure", "demand", "share", "measure") if key in table]
    return table.groupby(keys, sort=False).agg(
        true_beta=("true β", "first"),
        bias=("error", "median"),
        error=("error", lambda errors: np.sqrt(np.mean(errors**2))),
        covers=("covers", "mean"),
        beta_bias=("β error", "median"),
        beta_covers=("β covers", "mean"),
        rejected=("rejected", "mean"),
    )


def by_method(cases):
    return cases.groupby([key for key in ("size", "method") if key in cases.index.names], sort=False).agg(
        error=("error", "mean"),
        worst_bias=("bias", lambda values: values.abs().max()),
        covers=("covers", "mean"),
        covers_worst=("covers", "min"),
        beta_bias=("beta_bias", "mean"),
        beta_covers=("beta_covers", "mean"),
        beta_covers_worst=("beta_covers", "min"),
        rejected=("rejected", "mean"),
    )

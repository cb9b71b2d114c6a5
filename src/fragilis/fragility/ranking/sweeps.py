"""β, AIC and AUC of Sa(T) over the period T."""

from dataclasses import replace

import numpy as np
import pandas as pd

from fragilis.fragility.estimators.base import methods_for
from fragilis.fragility.estimators.fitting import Fitter
from fragilis.fragility.observations import Problem

SCORES = ["beta", "aic", "auc"]
MAX_SAMPLES = 100
"""The band is drawn from no more sampled structures than this."""
MIN_RECORDS = 8
"""A structure must have met so many records to have a sweep to itself."""


def sweep_periods(period: float) -> np.ndarray:
    """Steps of a sixth of an octave through T1, from a quarter of it to at least four times it and to 1 s."""
    steps = np.arange(-12, max(12, np.ceil(6 * np.log2(1 / period))) + 1)
    periods = period * 2 ** (steps / 6)
    return periods[(periods >= 0.005) & (periods <= 30)]


def _scores(problem: Problem, method: str) -> pd.DataFrame:
    """The `SCORES` and the number of rows, for each predictor."""
    fitter = Fitter(problem, method)
    rows = [fitter.scores(fitter.fit((column,))) for column in range(len(problem.predictors))]
    return pd.DataFrame(rows, columns=[*SCORES, "rows"], dtype=float)


def _by_sample(problem: Problem) -> list[Problem]:
    """A problem for each sampled structure; none unless there are several, and each met enough records."""
    samples = problem.points.samples
    if samples is None:
        return []
    numbers = np.unique(samples)
    if numbers.size < 2:
        return []
    records_of_first = np.unique(problem.points.record_numbers[samples == numbers[0]])
    if records_of_first.size < MIN_RECORDS:
        return []
    return [replace(problem, points=problem.points.take(samples == number)) for number in numbers[:MAX_SAMPLES]]


def sweep(problem: Problem, periods: np.ndarray) -> pd.DataFrame:
    """The scores of Sa(T) at each period, by each method of a cloud.

    `problem` has Sa at these periods as its predictors. The band is the range over samples that met many records.
    """
    samples = _by_sample(problem)
    methods = [method for method in methods_for("cloud") if method in problem.methods]
    tables = []
    for method in methods:
        whole = _scores(problem, method)
        table = pd.DataFrame({"limit_state": problem.name, "method": method, "period [s]": periods}).join(whole[SCORES])
        by_sample = [_scores(sample, method) for sample in samples]
        for scores in by_sample:
            # A sample has fewer rows than the whole, so its AIC is scaled to the whole's number of rows.
            scores["aic"] *= whole["rows"] / scores["rows"]
        for name in SCORES:
            values = pd.DataFrame([scores[name] for scores in by_sample])
            table[f"{name}_min"] = values.min()
            table[f"{name}_max"] = values.max()
        tables.append(table)
    return pd.concat(tables, ignore_index=True)

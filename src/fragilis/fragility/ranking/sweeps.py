"""β, AIC and AUC of Sa(T) over the period T."""

from dataclasses import replace

import numpy as np
import pandas as pd

from fragilis.fragility.estimators.base import methods_for
from fragilis.fragility.estimators.fitting import Fitter
from fragilis.fragility.observations import Problem

SCORES = ["beta", "aic", "auc"]
MAX_SAMPLES = 100
MIN_ROWS = 8


def sweep_periods(period: float) -> np.ndarray:
    """Steps of a sixth of an octave through T1, from a quarter of it to at least four times it and to 1 s."""
    steps = np.arange(-12, max(12, np.ceil(6 * np.log2(1 / period))) + 1)
    periods = period * 2 ** (steps / 6)
    return periods[(periods >= 0.005) & (periods <= 30)]


def _scores(problem: Problem, method: str) -> pd.DataFrame:
    fitter = Fitter(problem, method)
    rows = [fitter.scores(fitter.fit((column,))) for column in range(len(problem.predictors))]
    return pd.DataFrame(rows, columns=[*SCORES, "rows"], dtype=float)


def sweep(problem: Problem, periods: np.ndarray) -> pd.DataFrame:
    """The scores of Sa(T) at each period, by each method of a cloud.

    `problem` has Sa at these periods as its predictors. The band is the range over samples that met many records.

    A sample has fewer rows than the whole, so its AIC is scaled to the whole's number of rows.
    """
    samples = problem.points.samples
    numbers = np.unique(np.zeros(0) if samples is None else samples)
    enough = (
        samples is not None
        and numbers.size > 1
        and np.unique(problem.points.record_numbers[samples == numbers[0]]).size >= MIN_ROWS
    )
    parts = (
        [replace(problem, points=problem.points.take(samples == n)) for n in numbers[:MAX_SAMPLES]] if enough else []
    )
    tables = []
    for method in (name for name in methods_for("cloud") if name in problem.methods):
        whole = _scores(problem, method)
        table = pd.DataFrame({"limit_state": problem.name, "method": method, "period [s]": periods}).join(whole[SCORES])
        each = [_scores(part, method) for part in parts]
        for name in SCORES:
            values = pd.DataFrame(
                [part[name] * (whole["rows"] / part["rows"] if name == "aic" else 1) for part in each]
            )
            table[f"{name}_min"], table[f"{name}_max"] = values.min(), values.max()
        tables.append(table)
    return pd.concat(tables, ignore_index=True)

"""Whether a table's runs make up a cloud, stripes or an IDA, from its numbers alone."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

SAME_LEVEL = 2e-3
"""Intensities that differ by less, relatively, are one level: programs round them when they write."""
MAX_STRIPES = 40
LEAST_PER_STRIPE = 5
LEAST_TRACE_RUNS = 4
LEAST_TRACE_SPAN = 2.5
"""Without common levels, a trace must span this ratio of intensities, to tell it from a record that merely recurs."""
SCALING_SCATTER = 0.02


@dataclass(frozen=True)
class Levels:
    """The few values that a measure takes."""

    values: np.ndarray
    stripe: np.ndarray
    """For each row, the index of its level; −1 where it has none."""

    @classmethod
    def of(cls, column: np.ndarray) -> "Levels | None":
        """A column's levels; None unless each value comes three times on average."""
        usable = (column > 0) & (column < np.inf)
        logs = np.sort(np.log(column[usable]))
        starts = np.flatnonzero(np.diff(logs, prepend=-np.inf) > SAME_LEVEL)
        if not 2 <= starts.size <= logs.size / 3:
            return None
        if (logs[np.append(starts[1:], logs.size) - 1] - logs[starts]).max() > 3 * SAME_LEVEL:
            return None
        stripe = np.full(column.size, -1)
        stripe[usable] = np.searchsorted(logs[starts], np.log(column[usable]), "right") - 1
        return cls(pd.Series(column[usable]).groupby(stripe[usable]).median().to_numpy(), stripe)

    @property
    def are_stripes(self) -> bool:
        """A few levels with many runs each, and not a cloud whose intensities were rounded."""
        runs = np.bincount(self.stripe[self.stripe >= 0])
        return bool(runs.size <= MAX_STRIPES and runs.min() >= max(LEAST_PER_STRIPE, runs.max() / 4))

    def are_steps_of(self, traces: np.ndarray) -> bool:
        """Whether most traces go up these levels one by one, from the first or the second."""
        rows = pd.DataFrame({"trace": traces, "stripe": self.stripe})[self.stripe >= 0].drop_duplicates()
        each = rows.groupby("trace")["stripe"].agg(["size", "min", "max"])
        steps = (each["size"] == each["max"] - each["min"] + 1) & (each["min"] <= 1)
        return bool(steps.mean() >= 0.8 and each["size"].median() >= 2)

    def persist_along(self, traces: np.ndarray, demands: np.ndarray) -> bool:
        """Whether a record that is severe at one level tends to be so at the next, or too few runs can tell.

        If not, the labels only number the different records of each stripe.
        """
        ranks = pd.Series(demands).groupby(self.stripe).rank(pct=True)
        table = pd.DataFrame({"trace": traces, "stripe": self.stripe, "rank": ranks}).dropna()
        both = table.merge(table.assign(stripe=table["stripe"] + 1), on=["trace", "stripe"])
        return not (len(both) >= 30 and both["rank_x"].std() > 0.1 and both["rank_x"].corr(both["rank_y"]) < 0.3)


def powers_along(values: np.ndarray, scaled: np.ndarray, traces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each column, the power of `scaled` by which it grows along the traces; and whether it does so exactly.

    A measure of the record does, and a demand of a nonlinear structure does not.
    """
    with np.errstate(all="ignore"):
        logs = pd.DataFrame(np.log(values)).replace([np.inf, -np.inf], np.nan)
        x = pd.DataFrame(np.log(scaled)[:, None] + 0 * logs.to_numpy()).replace([np.inf, -np.inf], np.nan)
    logs, x = (table - table.groupby(traces).transform("mean") for table in (logs, x))
    powers = ((logs * x).sum() / (x * x).sum()).fillna(0)
    return powers.to_numpy(), ~((logs - x * powers).abs().quantile(0.75).to_numpy() > SCALING_SCATTER)


def are_traced(scaled: np.ndarray, traces: np.ndarray) -> bool:
    """Whether each record was scaled step by step to levels of its own, as a hunting IDA does.

    Records that all took the same few scale factors, whatever happened to them, are a cloud.
    """
    rows = pd.DataFrame({"trace": traces, "level": np.log(scaled, where=scaled > 0, out=np.full(scaled.size, np.nan))})
    rows = rows.dropna().drop_duplicates()
    each = rows.groupby("trace")["level"].agg(["size", "min", "max"])
    if not each["size"].median() >= LEAST_TRACE_RUNS:
        return False
    spans = each["max"] - each["min"]
    alike = each["size"].nunique() == 1 and np.ptp(spans.to_numpy()) < SAME_LEVEL
    return bool(spans.median() >= np.log(LEAST_TRACE_SPAN) and not alike)

"""Whether a table's runs make up a cloud, stripes or an IDA, from its numbers alone.

A trace is the runs of one record on one structure. An argument `traces` gives the number of each row's trace, and
`scaled` each row's value of the measure that the records were scaled by.
"""

from collections.abc import Collection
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
"""In logarithms: how closely three quarters of the rows must follow a power of the scale for it to be exact."""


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
        logs = np.log(column[usable])
        sorted_logs = np.sort(logs)
        # A new level starts after each gap between the sorted values.
        starts = np.flatnonzero(np.diff(sorted_logs, prepend=-np.inf) > SAME_LEVEL)
        if not 2 <= starts.size <= logs.size / 3:
            return None
        ends = np.append(starts[1:], logs.size) - 1
        # The values of a dense cloud have no gaps either, but such a chain of them is wider than rounding explains.
        widths = sorted_logs[ends] - sorted_logs[starts]
        if widths.max() > 3 * SAME_LEVEL:
            return None
        stripe = np.full(column.size, -1)
        stripe[usable] = np.searchsorted(sorted_logs[starts], logs, side="right") - 1
        values = pd.Series(column[usable]).groupby(stripe[usable]).median().to_numpy()
        return cls(values, stripe)

    @property
    def runs_per_level(self) -> np.ndarray:
        return np.bincount(self.stripe[self.stripe >= 0])

    @property
    def are_stripes(self) -> bool:
        """Whether they are a few levels with many runs each, and not a cloud whose intensities were rounded."""
        runs = self.runs_per_level
        return bool(runs.size <= MAX_STRIPES and runs.min() >= max(LEAST_PER_STRIPE, runs.max() / 4))

    def are_steps_of(self, traces: np.ndarray) -> bool:
        """Whether most traces go up these levels one by one, from the first or the second."""
        rows = pd.DataFrame({"trace": traces, "stripe": self.stripe})[self.stripe >= 0].drop_duplicates()
        by_trace = rows.groupby("trace")["stripe"].agg(["size", "min", "max"])
        skips_none = by_trace["size"] == by_trace["max"] - by_trace["min"] + 1
        starts_low = by_trace["min"] <= 1
        return bool((skips_none & starts_low).mean() >= 0.8 and by_trace["size"].median() >= 2)

    def persist_along(self, traces: np.ndarray, demands: np.ndarray) -> bool:
        """Whether a record that is severe at one level tends to be so at the next, or too few runs can tell.

        If not, the labels only number the different records of each stripe.
        """
        ranks_in_stripe = pd.Series(demands).groupby(self.stripe).rank(pct=True)
        runs = pd.DataFrame({"trace": traces, "stripe": self.stripe, "rank": ranks_in_stripe}).dropna()
        moved_up = runs.assign(stripe=runs["stripe"] + 1)
        pairs = runs.merge(moved_up, on=["trace", "stripe"], suffixes=("", "_below"))
        can_tell = len(pairs) >= 30 and pairs["rank"].std() > 0.1
        are_unrelated = can_tell and pairs["rank"].corr(pairs["rank_below"]) < 0.3
        return not are_unrelated


def group_numbers(*keys: Collection[object]) -> np.ndarray:
    """For each row a number from 0, which is the same for rows that agree in all these columns."""
    rows = pd.DataFrame(dict(enumerate(keys)))
    return rows.groupby(list(rows.columns), sort=False, dropna=False).ngroup().to_numpy()


def group_count(*keys: Collection[object]) -> int:
    """How many distinct rows these columns make up."""
    return int(group_numbers(*keys).max()) + 1


def powers_along(values: np.ndarray, scaled: np.ndarray, traces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each column, the power of `scaled` by which it grows along the traces; and whether it does so exactly.

    A measure of the record does, and a demand of a nonlinear structure does not. With y = ln value and x = ln scaled,
    each less its mean over the trace, the power is the slope Σ x·y / Σ x².
    """
    with np.errstate(all="ignore"):
        log_values = np.log(values)
        log_scaled = np.log(scaled)[:, None]
    y = pd.DataFrame(np.where(np.isfinite(log_values), log_values, np.nan))
    # For each column, x is kept only in the rows where that column has a logarithm.
    x = pd.DataFrame(np.where(np.isfinite(log_values) & np.isfinite(log_scaled), log_scaled, np.nan))
    y = y - y.groupby(traces).transform("mean")
    x = x - x.groupby(traces).transform("mean")
    powers = ((y * x).sum() / (x * x).sum()).fillna(0)
    scatter = (y - x * powers).abs().quantile(0.75).to_numpy()
    is_scattered = scatter > SCALING_SCATTER  # false for a column with no logarithms
    return powers.to_numpy(), ~is_scattered


def are_traced(scaled: np.ndarray, traces: np.ndarray) -> bool:
    """Whether each record was scaled step by step to levels of its own, as a hunting IDA does.

    Records that all took the same few scale factors, whatever happened to them, are a cloud.
    """
    positive = scaled > 0
    rows = pd.DataFrame({"trace": traces[positive], "log_level": np.log(scaled[positive])}).drop_duplicates()
    by_trace = rows.groupby("trace")["log_level"].agg(["size", "min", "max"])
    if by_trace.empty or by_trace["size"].median() < LEAST_TRACE_RUNS:
        return False
    log_spans = by_trace["max"] - by_trace["min"]
    took_the_same_factors = by_trace["size"].nunique() == 1 and np.ptp(log_spans.to_numpy()) < SAME_LEVEL
    return bool(log_spans.median() >= np.log(LEAST_TRACE_SPAN) and not took_the_same_factors)

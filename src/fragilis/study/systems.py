"""Which part of a limit state with `any` makes it fail: how often, and at which levels."""

import numpy as np
import pandas as pd

from fragilis.fragility.answer import Answer
from fragilis.fragility.observations import read_statuses
from fragilis.study.problems import Evidence
from fragilis.study.states import State

COLLAPSE = "(collapse)"
"""Stands for a run that collapsed before any part had passed its threshold."""
MOST_BINS, LEAST_IN_BIN = 8, 10


class _Failures:
    """A system's runs. A part governs a failure if its demand is the furthest past its threshold."""

    def __init__(self, state: State, evidence: Evidence) -> None:
        self.state, self.data = state, evidence.chosen(evidence.runs)
        runs = self.data.table
        self.collapsed = read_statuses(runs["status"].to_numpy(dtype=str), evidence.unconverged) == "collapsed"
        ratios = np.nan_to_num(state.ratios(runs))
        self.passed = ratios > 1
        self.failed = self.passed.any(axis=1) | self.collapsed
        self.worst = np.where(self.passed.any(axis=1), ratios.argmax(axis=1), len(state.parts))
        self.names = [*(demand.name for demand, _ in state.parts), COLLAPSE]
        self.known = self.failed | (runs["status"] == "ok").to_numpy()
        if evidence.capacities:  # only the first failure of each trace counts, as that one gives its capacity
            first = runs[self.failed].groupby(["motion", "sample"])["scale"].idxmin()
            self.known = self.failed = np.asarray(runs.index.isin(first))

    def counts(self, rows: np.ndarray) -> np.ndarray:
        return np.bincount(self.worst[rows & self.failed], minlength=len(self.names))

    def overall(self) -> pd.DataFrame:
        """A row per part."""
        table = pd.DataFrame(
            {
                "limit_state": self.state.name,
                "demand": self.names,
                "threshold": [*(threshold for _, threshold in self.state.parts), np.nan],
                "governs": self.counts(self.failed),
                "exceeds": [*self.passed[self.failed].sum(axis=0), self.collapsed[self.failed].sum()],
            }
        )
        table.insert(4, "share", table["governs"] / (self.failed.sum() or np.nan))
        return table if table["governs"].iloc[-1] else table.iloc[:-1]

    def by_level(self, column: int, measure: str, unit: str) -> pd.DataFrame:
        """A row per level and part. Runs that have no common levels are put in bins of equal counts."""
        rows = self.known & (self.data.values[:, column] > 0)
        if "level" in self.data.table:
            levels = self.data.table["level"].to_numpy()
        else:
            values = pd.Series(self.data.values[:, column])[rows]
            count = np.clip(rows.sum() // LEAST_IN_BIN, 1, MOST_BINS)
            bins = (values.rank(method="first") - 1) * count // len(values)
            levels = values.groupby(bins).transform("median").reindex(range(rows.size)).to_numpy()
        shown = len(self.overall())
        return pd.DataFrame(
            [
                (self.state.name, measure, unit, level, own.sum(), name, governs, governs / own.sum())
                for level in np.unique(levels[rows])
                for own in [rows & (levels == level)]
                for name, governs in zip(self.names[:shown], self.counts(own), strict=False)
            ],
            columns=["limit_state", "measure", "unit", "level", "runs", "demand", "governs", "share"],
        )


def system_tables(evidence: Evidence, answer: Answer) -> dict[str, pd.DataFrame]:
    """`governing`, and `governing_levels` in the scaled measure or else the answer's; none without a system."""
    prepared, overall, by_level = evidence.prepared, [], []
    measure = prepared.campaign.scaling or next(item for item in prepared.measures if item.name == answer.measure)
    for state in (state for state in prepared.states if state.is_system):
        failures = _Failures(state, evidence)
        overall.append(failures.overall())
        by_level.append(failures.by_level(prepared.measures.index(measure), measure.name, measure.unit))
    parts = {"governing": overall, "governing_levels": by_level}
    return {name: pd.concat(own, ignore_index=True) for name, own in parts.items() if own}

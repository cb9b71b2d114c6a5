"""Which part of a limit state with `any` makes it fail, and how often."""

import numpy as np
import pandas as pd

from fragilis.study.states import State

COLLAPSE = "(collapse)"
"""Stands for a run that collapsed before any part had passed its threshold."""


def governing_table(state: State, runs: pd.DataFrame, collapsed: np.ndarray, traced: bool) -> pd.DataFrame:
    """A row per part. A part governs a failure if its demand is the furthest past its threshold.

    In an IDA, which is `traced`, only the first failure of each trace counts, as that one gives its capacity.
    """
    ratios = np.nan_to_num(state.ratios(runs))
    passed = ratios > 1
    failed = passed.any(axis=1) | collapsed
    if traced:
        first = runs[failed].groupby(["motion", "sample"])["scale"].idxmin()
        failed = np.asarray(runs.index.isin(first))
    worst = np.where(passed.any(axis=1), ratios.argmax(axis=1), len(state.parts))
    table = pd.DataFrame(
        {
            "limit_state": state.name,
            "demand": [*(demand.name for demand, _ in state.parts), COLLAPSE],
            "threshold": [*(threshold for _, threshold in state.parts), np.nan],
            "governs": np.bincount(worst[failed], minlength=len(state.parts) + 1),
            "exceeds": [*passed[failed].sum(axis=0), collapsed[failed].sum()],
        }
    )
    table.insert(4, "share", table["governs"] / (failed.sum() or np.nan))
    return table if table["governs"].iloc[-1] else table.iloc[:-1]

"""The runs of stripes or an IDA by level. Each level is one scenario to a loss tool."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fragilis.fragility.observations import read_statuses
from fragilis.inputs.units import with_unit
from fragilis.results.results import Results

ROUND_NUMBERS = (1, 1.5, 2, 3, 4, 5, 7)
MOST_LEVELS = 8
LEAST_KNOWN = 0.95
"""The share of an adaptive IDA's traces that must reach a level. Those that end early are the weakest."""


def runs_by_level(results: Results, intensities: Sequence[str], demands: Sequence[str]) -> dict[float, pd.DataFrame]:
    """For each level, the `status` and these columns of the runs that are `ok` or `collapsed`. A cloud has no level."""
    runs = results.demands
    runs = runs.assign(status=read_statuses(runs["status"].to_numpy(str), results.facts.unconverged))
    runs = runs[runs["status"].isin(["ok", "collapsed"])]
    if "level" not in runs:
        if "capacities" not in results.tables:
            return {}
        runs = _interpolated_runs(runs, results.capacities, intensities, demands)
    return {level: runs[runs["level"] == level] for level in sorted(set(runs["level"]))}


def _interpolated_runs(
    runs: pd.DataFrame, capacities: pd.DataFrame, intensities: Sequence[str], demands: Sequence[str]
) -> pd.DataFrame:
    """An adaptive IDA, whose traces share no level, read at a few round ones."""
    scaled = with_unit(capacities["measure"].iloc[0], capacities["unit"].iloc[0])
    levels = _round_levels(capacities["capacity"].dropna().to_numpy())
    traces = [trace.sort_values(scaled) for _, trace in runs.groupby(["record", "sample"], sort=False)]
    if not traces:
        return runs.assign(level=np.nan)
    read = pd.concat([_read_trace(trace, scaled, levels, intensities, demands) for trace in traces])
    counts = read["level"].value_counts().sort_index()
    reached = counts.index[counts >= LEAST_KNOWN * len(traces)]
    if len(reached) > MOST_LEVELS:
        reached = reached[np.linspace(0, len(reached) - 1, MOST_LEVELS).round().astype(int)]
    return read[read["level"].isin(reached)]


def _round_levels(capacities: np.ndarray) -> np.ndarray:
    """Round numbers, from the last below the capacities to the first above them."""
    if not capacities.size:
        return capacities
    powers = range(int(np.log10(capacities.min())) - 2, int(np.log10(capacities.max())) + 2)
    levels = np.array([float(f"{number}e{power}") for power in powers for number in ROUND_NUMBERS])
    return levels[np.searchsorted(levels, capacities.min()) - 1 : np.searchsorted(levels, capacities.max()) + 1]


def _read_trace(
    trace: pd.DataFrame, scaled: str, levels: np.ndarray, intensities: Sequence[str], demands: Sequence[str]
) -> pd.DataFrame:
    """One trace at those levels that its runs span, log-log between them. It is collapsed from its first collapse."""
    collapses = trace.loc[trace["status"] == "collapsed", scaled]
    first_collapse = min(collapses, default=np.inf)
    standing = trace[trace[scaled] < first_collapse]
    fallen = pd.DataFrame({"level": levels[levels >= first_collapse], "status": "collapsed"})
    if standing.empty:
        return fallen
    # In the narrow bracket below a collapse, the demands stay those of the last run that stood.
    highest = first_collapse if len(collapses) else standing[scaled].max()
    levels = levels[(levels >= standing[scaled].min()) & (levels < highest)]
    read = {"level": levels, "status": np.full(len(levels), "ok")}
    for headers, rows in ((intensities, trace), (demands, standing)):
        for header in headers:
            logs = np.log(rows[header].to_numpy(float).clip(1e-300))
            read[header] = np.exp(np.interp(np.log(levels), np.log(rows[scaled].to_numpy(float)), logs))
    return pd.concat([pd.DataFrame(read), fallen])

"""A finished campaign as tables."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fragilis.campaigns.campaign import Campaign
from fragilis.campaigns.ida import Limit, first_crossing, read_trace
from fragilis.campaigns.runner import Trace
from fragilis.demands.catalogue import Catalogue


def _frame(campaign: Campaign, traces: Sequence[Trace], scales: Sequence[float], **columns: object) -> pd.DataFrame:
    """A row per trace and scale. `motion`, an index into the campaign's motions, is for joining, not for users."""
    motions = [campaign.motions[trace.motion] for trace in traces]
    return pd.DataFrame(
        {
            "motion": np.array([trace.motion for trace in traces], dtype=int),
            "record": [motion.name for motion in motions],
            "sample": np.array([trace.sample for trace in traces], dtype=int),
            "scale": np.array(scales, dtype=float),
            **columns,
            "magnitude": np.array([motion.magnitude for motion in motions], dtype=float),
            "distance [km]": np.array([motion.distance for motion in motions], dtype=float),
        }
    )


def run_table(campaign: Campaign, demands: Catalogue) -> pd.DataFrame:
    """A row per run, without its measures."""
    points = [(trace, scale) for trace in campaign.traces for scale in sorted(trace.points)]
    outcomes = [trace.points[scale] for trace, scale in points]
    table = _frame(campaign, *zip(*points, strict=True), status=[outcome.status for outcome in outcomes])
    if campaign.design.levels or campaign.design.kind == "stripes":
        table["level"] = [campaign.fixed[trace.motion][scale] for trace, scale in points]
    values = np.array([demands.values_of(outcome.demands)[: len(demands.columns)] for outcome in outcomes])
    table = pd.concat([table, pd.DataFrame(values, columns=[item.header for item in demands.columns])], axis=1)
    return table.assign(message=[outcome.message for outcome in outcomes])


def capacity_table(campaign: Campaign, name: str, limits: Mapping[str, Limit]) -> pd.DataFrame:
    """A row per trace for one limit state; `capacity`, `lower` and `upper` are in the scaling measure."""
    assert campaign.scaling is not None
    crossings = [first_crossing(trace, limits[name]) for trace in campaign.traces]
    table = _frame(campaign, campaign.traces, [crossing.estimate for crossing in crossings], limit_state=name)
    column = campaign.intensities.measures.index(campaign.scaling)
    ends = {"capacity": table["scale"], "lower": [c.lower for c in crossings], "upper": [c.upper for c in crossings]}
    for key, scales in ends.items():
        values = campaign.intensities.at(table["motion"].to_numpy(), np.where(np.isinf(scales), np.nan, scales))
        table[key] = values[:, column]
    table["censored"] = [crossing.censored for crossing in crossings]
    table["interpolated"] = [crossing.interpolated for crossing in crossings]
    notes = []
    for trace, crossing in zip(campaign.traces, crossings, strict=True):
        if np.isnan(crossing.estimate):
            notes.append("every run failed")
        elif crossing.censored:
            notes.append("the runs above failed" if max(trace.points) > crossing.lower else "")
        elif crossing.lower == 0:
            notes.append("crossed at the lowest level, so extrapolated")
        else:
            open_bracket = campaign.design.adaptive and crossing.upper > crossing.lower * campaign.tracer.ratio
            notes.append("not within the tolerance" if open_bracket else "")
    return table.assign(note=notes)


def level_table(campaign: Campaign, name: str, limits: Mapping[str, Limit], header: str) -> pd.DataFrame:
    """An adaptive IDA read at the limit state's common levels.

    Its own runs crowd round each crossing, so they are chosen by their outcome and would bias a fit.
    """
    assert campaign.scaling is not None
    levels = campaign.common_levels.get(name, np.empty(0))
    collapse = next((limit for limit in limits.values() if limit.is_collapse), None)
    by_motion = [campaign.intensities.scales_for(i, campaign.scaling, levels) for i in range(len(campaign.motions))]
    rows: list[tuple[Any, ...]] = []
    for trace in campaign.traces:
        allowed = by_motion[trace.motion] <= campaign.tracer.max_scale
        scales = by_motion[trace.motion][allowed]
        demands, statuses = read_trace(trace, limits[name], scales, collapse)
        rows += [(trace, *row) for row in zip(scales, levels[allowed], demands, statuses, strict=True) if row[-1]]
    traces, factors, used, values, states = ([row[index] for row in rows] for index in range(5))
    return _frame(campaign, traces, factors, status=states, level=used, **{header: values})


def sample_table(campaign: Campaign) -> pd.DataFrame:
    """A row per structural sample: its values, and why it did not run if it did not."""
    samples = campaign.samples
    assert samples is not None
    numbers = range(1, samples.count + 1)
    table = pd.DataFrame({"sample": numbers, **dict(zip(samples.paths, samples.values.T, strict=True))})
    return table.assign(note=[samples.problems.get(number, "") for number in numbers])

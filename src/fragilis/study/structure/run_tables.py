"""The tables of a campaign's runs and capacities, as users get them."""

from collections.abc import Sequence

import pandas as pd

from fragilis.inputs.units import with_unit
from fragilis.study.structure.evidence import Evidence, Measured, joined

_SCENARIO = ["magnitude", "distance [km]"]


def run_tables(evidence: Evidence) -> dict[str, pd.DataFrame]:
    """`demands`, and those of `nominal_demands`, `capacities`, `ida_levels` and a selection's tables that apply."""
    campaign = evidence.prepared.campaign
    tables = {"demands": _for_users(evidence, _with_ground_peaks(evidence, evidence.chosen(evidence.runs)))}
    if campaign.samples and campaign.with_nominal:
        tables["nominal_demands"] = _for_users(evidence, evidence.chosen(evidence.runs, nominal=True))
    if evidence.capacities and campaign.scaling:
        capacities = evidence.chosen(joined(list(evidence.capacities.values())))
        capacities = capacities.assign(measure=campaign.scaling.name, unit=campaign.scaling.unit)
        leading = ["limit_state", "capacity", "censored", "measure", "unit", "lower", "upper"]
        tables["capacities"] = _for_users(evidence, capacities, leading)
    if evidence.levels:
        levels = joined([rows.assign(limit_state=name) for name, rows in evidence.levels.items()])
        tables["ida_levels"] = _for_users(evidence, evidence.chosen(levels), ["limit_state"])
    if selection := evidence.prepared.setting.shaking.selection:
        from fragilis.hazard.selection.tables import match_tables, record_table

        tables["selection"] = record_table(selection).assign(scale=[motion.scale for motion in campaign.motions])
        tables |= match_tables(selection)
    return tables


def _for_users(evidence: Evidence, rows: Measured, leading: Sequence[str] = ()) -> pd.DataFrame:
    """What identifies each row, with the `leading` columns; its sampled values; its measures; and its demands."""
    table = rows.table
    candidates = ["record", "sample", *leading, "scale", "status", "level", *_SCENARIO]
    identity = [name for name in candidates if name in table and (name in leading or table[name].notna().any())]
    parts = [table[identity]]
    samples = evidence.prepared.campaign.samples
    if samples and (table["sample"] > 0).all():
        parts.append(pd.DataFrame(samples.values[table["sample"].to_numpy() - 1], columns=samples.paths))
    headers = [with_unit(predictor.name, predictor.unit) for predictor in evidence.predictors()]
    parts.append(pd.DataFrame(evidence.predictor_values(rows), columns=headers))
    parts.append(table.drop(columns=[*identity, "motion", *_SCENARIO]))
    return pd.concat(parts, axis=1)


def _with_ground_peaks(evidence: Evidence, runs: Measured) -> Measured:
    """The runs with each component's PGA after their demands, and before the engine and the message."""
    prepared = evidence.prepared
    measures = prepared.campaign.intensities.measures
    table = runs.table.copy()
    first_peak = len(prepared.measures) + len(prepared.sweep)
    duration = len(measures) - 1
    for column in range(first_peak, duration):
        table.insert(table.columns.get_loc("engine"), measures[column].header, runs.values[:, column])
    return Measured(table, runs.values)

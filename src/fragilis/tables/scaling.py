"""Finding the measure that a table's records were scaled by, and the traces that its rows make up."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd

from fragilis.inputs.errors import InputError
from fragilis.inputs.tables import Table
from fragilis.tables import columns
from fragilis.tables.layout import Levels, are_traced, group_count, group_numbers

MAX_LABELS = 12
"""How many columns of labels are tried as the records' names, or as what parts the runs of one record."""


@dataclass(frozen=True)
class Scaling:
    """How a table's records were scaled."""

    record: str | None
    """The column of records, which may have been found only now."""
    header: str | None = None
    """Of the scaled measure; None for a cloud."""
    levels: Levels | None = None
    """If all the records share them."""
    traces: np.ndarray | None = None
    """Each row's trace, if the records were scaled step by step."""
    parted_by: tuple[str, ...] = ()
    """The columns that tell one record's traces apart."""


def find_scaling(
    table: Table, measures: Mapping[str, np.ndarray], record: str | None, taken: Collection[str], kind: str | None
) -> Scaling:
    """How the records were scaled, if they were.

    `measures` are the columns that they may have been scaled by, and `taken` those that have another use.
    """
    labels = [header for header in table.headers if header not in taken and columns.is_label(table, header)]
    labels = labels[:MAX_LABELS]
    if kind == "cloud":
        return Scaling(record)
    common_levels = {header: levels for header, values in measures.items() if (levels := Levels.of(values))}

    record_columns = [record] if record else _possible_records(table, labels)
    for record_column in record_columns:
        other_measures = {header: values for header, values in measures.items() if header != record_column}
        scaling = _stepwise_scaling(table, record_column, other_measures, common_levels, kind)
        if scaling:
            other_labels = [header for header in labels if header not in (record_column, scaling.header)]
            return _with_one_run_per_level(table, scaling, measures[str(scaling.header)], other_labels)

    for header, levels in common_levels.items():
        if kind == "stripes" or (kind is None and levels.are_stripes):
            return Scaling(record, header, levels)
    if kind:
        need = "a measure whose levels many runs share" if kind == "stripes" else "the records' column (--record)"
        raise InputError(f"{table.source}: --kind {kind} needs {need}; name it, or leave --kind out")
    return Scaling(record)


def _possible_records(table: Table, labels: list[str]) -> list[str]:
    """The columns that are filled with three or more labels, each twice on average, and have no other known use."""
    found = []
    for header in labels:
        cells = table.text(header)
        is_something_else = columns.names_only(header, "fact", "direction")
        if all(cells) and not is_something_else and 3 <= len(set(cells)) <= len(cells) / 2:
            found.append(header)
    return found


def _stepwise_scaling(
    table: Table, record: str, measures: Mapping[str, np.ndarray], common_levels: Mapping[str, Levels], kind: str | None
) -> Scaling | None:
    """How each of these records was scaled step by step, to common levels or to its own; None if they were not."""
    sample = table.find("sample")
    trace_columns = [record, sample] if sample else [record]
    traces = group_numbers(*map(table.text, trace_columns))
    distinct_runs = {}
    for header, values in measures.items():
        changes_along_traces = pd.Series(values).groupby(traces).nunique().median() > 1
        if changes_along_traces:
            distinct_runs[header] = group_count(traces, values)
    if not distinct_runs:
        return None
    # A rounded measure merges some runs, so only those that tell the most runs apart are tried.
    most_runs = max(distinct_runs.values())
    finest = [header for header, count in distinct_runs.items() if count == most_runs]
    for header in finest:
        if header in common_levels and common_levels[header].are_steps_of(traces):
            return Scaling(record, header, common_levels[header], traces)
    if kind == "ida" or (kind != "stripes" and are_traced(measures[finest[0]], traces)):
        return Scaling(record, finest[0], None, traces)
    return None


def _with_one_run_per_level(table: Table, scaling: Scaling, scaled: np.ndarray, labels: list[str]) -> Scaling:
    """The scaling with its traces parted, by up to two columns of `labels`, until none has two runs at one level."""
    assert scaling.traces is not None
    level_of_row = scaling.levels.stripe if scaling.levels else scaled
    is_exact_copy = pd.Series([tuple(cells) for _, cells in table.rows]).duplicated().to_numpy()
    is_distinct_run = (scaled > 0) & ~is_exact_copy

    def repeating_rows(traces: np.ndarray) -> np.ndarray:
        """The rows whose trace has an earlier run at their level."""
        is_repeat = pd.Series(group_numbers(traces, level_of_row)).duplicated().to_numpy()
        return np.flatnonzero(is_repeat & is_distinct_run)

    for headers in ((), *combinations(labels, 1), *combinations(labels, 2)):
        traces = group_numbers(scaling.traces, *map(table.text, headers))
        # A column that numbers the rows would part them too, but into traces of a single run.
        are_long_enough = traces.max() < len(table) / 2
        if are_long_enough and not repeating_rows(traces).size:
            return replace(scaling, traces=traces, parted_by=headers)
    row = min(repeating_rows(scaling.traces), default=0)
    record_name = table.text(str(scaling.record))[row]
    raise InputError(
        f"{table.place(row)}: the record '{record_name}' has a second run at this {scaling.header}. "
        "Remove one; or number the structures in a column `sample`; or, if this is no IDA, add --kind cloud"
    )

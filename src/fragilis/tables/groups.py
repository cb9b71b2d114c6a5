"""Columns that sort a table's rows into groups, such as buildings, storeys or kinds of demand."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from fragilis.inputs.errors import InputError, listing, warn
from fragilis.inputs.tables import Table
from fragilis.inputs.units import find_unit
from fragilis.tables import columns
from fragilis.tables.layout import group_count, group_numbers
from fragilis.tables.scaling import Scaling

FEW_GROUPS = 10
"""Up to so many groups are named in a warning. More are a population, which is meant to be fitted as one."""
_MOST_SUMMARY_ROWS = 12


def _values(table: Table, header: str) -> list[str]:
    """The distinct cells of a column, in their order."""
    return list(dict.fromkeys(table.text(header)))


def _cure(table: Table, header: str) -> str:
    return f'--where "{header}={_values(table, header)[0]}"'


def refuse_mixed_rows(table: Table, headers: Sequence[str], record: str | None, measure: np.ndarray | None) -> None:
    """Refuse a table whose rows are not all runs, with one measure and one demand, as one of these columns shows."""
    for header in filter(None, headers):
        values = _values(table, header)
        if not 2 <= len(values) <= len(table) / 2:
            continue
        if _name_quantities(values):
            raise InputError(
                f"{table.source}: its rows are of several kinds, by '{header}': {listing(values)}. Take one with "
                f"{_cure(table, header)}, or give each its own column"
            )
        if columns.names_only(header, "choice"):
            commonest = max(values, key=table.text(header).count)
            raise InputError(
                f"{table.source}: '{header}' may mark rows that are not to count. Take those that do, as with --where "
                f'"{header}={commonest}"; or add --heading "{header}=note" to fit them all'
            )
        if record is None or measure is None or not columns.names_only(header, "storey", "element"):
            continue
        # A limit state is on the largest demand of a run, and not on that of a storey picked at random.
        run_count = group_count(table.text(record), measure)
        if group_count(table.text(record), measure, table.text(header)) >= 1.5 * run_count:
            raise InputError(
                f"{table.source}: each run has a row per '{header}'; keep for each run only the row of its largest "
                f"demand, or take the rows of one with {_cure(table, header)}"
            )


def refuse_summary_rows(table: Table, record: str | None) -> None:
    """Refuse a row at the foot of a table that has a statistic, such as `84th percentile`, for its record's name."""
    names = table.text(record or table.headers[0])
    first_stem = re.sub(r"\d", "", names[0])
    if _names_a_statistic(names[0]):
        return
    for row in range(len(names))[-_MOST_SUMMARY_ROWS:]:
        is_numbered_alike = re.sub(r"\d", "", names[row]) == first_stem  # `P16` is a record where `P1` is one
        if _names_a_statistic(names[row]) and not is_numbered_alike:
            raise InputError(f"{table.place(row)} is a '{names[row]}' row, not data; remove it and any like it")


def _names_a_statistic(name: str) -> bool:
    heading = columns.heading_of(name)
    if name.lower() in ("max", "maximum", "sd", "geomean", "geometric mean") or re.fullmatch(r"\d\d? ?%", name):
        return True
    return bool(heading.statistic) and not heading.quantities and not columns.unknown_words(name)


def _name_quantities(values: Collection[str]) -> bool:
    """Whether a column's values are all names of measures and demands, or all units of one kind."""
    if len(values) > 30:
        return False
    kinds = {unit.kind if unit else "" for unit in map(find_unit, values)}
    if len(kinds) == 1 and all(kinds):
        return True
    # Unlike those, the damage states `DS1` and `DS2` differ only in a number.
    are_distinct = len({columns.heading_of(value).words for value in values}) > 1
    return are_distinct and all(map(_names_a_quantity, values))


def _names_a_quantity(value: str) -> bool:
    heading = columns.heading_of(value)
    is_damage_state = "damage" in heading.quantities
    is_named = bool(heading.quantities) and (bool(columns.measure_in(value)) or columns.is_response(value))
    return is_named and not is_damage_state and not columns.unknown_words(value)


def account_for_groups(
    table: Table, headers: Sequence[str], scaling: Scaling, measure: np.ndarray, are_counts: bool
) -> tuple[Scaling, list[str]]:
    """The scaling with a trace for each record and structure, and those of these columns that group the rows.

    Groups that are fitted together get a warning, unless they are samples or only tell of the records or the outcome.
    """
    # Without records, a value of the measure stands for one; but in stripes it stands for many.
    records = table.text(scaling.record) if scaling.record else measure
    can_tell = bool(scaling.record) or are_counts or scaling.levels is None
    # Each row's group by the columns that are accounted for. One that only follows those says nothing new.
    samples = [header for header in headers if columns.names_only(header, "sample")]
    settled = group_numbers(np.zeros(len(table)), *map(table.text, samples))
    labels = [header for header in headers if header and 2 <= len(_values(table, header)) <= len(table) / 2]
    labels.sort(key=lambda header: not (_names_structures(header) or header in scaling.parted_by))
    grouping = []
    for header in labels:
        is_remark = columns.names_only(header, "fact")
        if is_remark or (_follows(table, header, settled) and header not in samples):
            continue
        runs = group_numbers(records) if header in samples else group_numbers(records, settled)
        repeats_runs = header in scaling.parted_by or (can_tell and _repeats_runs(table, header, runs, measure))
        is_few = len(_values(table, header)) <= FEW_GROUPS
        needs_a_word = is_few and header not in samples
        if needs_a_word and (repeats_runs or columns.names_only(header, "structure")):
            _tell_of_groups(table, header)
            settled = group_numbers(settled, table.text(header))
            grouping.append(header)
        elif needs_a_word and not table.holds_numbers(header):
            grouping.append(header)
        parts_traces = repeats_runs and (is_few or _names_structures(header))
        if parts_traces and scaling.traces is not None and not _follows(table, header, scaling.traces):
            scaling = _parted(table, header, scaling)
    return scaling, grouping


def _names_structures(header: str) -> bool:
    """Whether a header is known to name what a record was run on, so that each value has an IDA curve of its own."""
    return columns.names_only(header, "structure", "direction", "sample")


def _follows(table: Table, header: str, groups: np.ndarray) -> bool:
    """Whether a column has one value in each of these groups of rows."""
    return group_count(groups, table.text(header)) == group_count(groups)


def _repeats_runs(table: Table, header: str, records: np.ndarray, measure: np.ndarray) -> bool:
    """Whether most records were run over the same intensities in several groups of a column.

    They were for each of two buildings, but not for each of the damage states that they passed through.
    """
    rows = pd.DataFrame({"record": records, "group": table.text(header), "measure": measure})
    spans = rows[rows["measure"] > 0].groupby(["record", "group"])["measure"].agg(["min", "max", "size"])
    by_record = spans.groupby("record")
    overlap = (by_record.size() > 1) & (by_record["min"].max() <= by_record["max"].min())
    if not _names_structures(header):  # An outcome may differ between the runs at one intensity too, but unevenly.
        overlap &= by_record["size"].min() >= 0.4 * by_record["size"].max()
    return bool(overlap.mean() > 0.5)


def _tell_of_groups(table: Table, header: str) -> None:
    """Warn of groups of runs that are fitted together, or refuse them if they are no runs."""
    values = listing(_values(table, header), FEW_GROUPS)
    cure = _cure(table, header)
    if columns.names_only(header, "kind of row", "damage", "demand"):
        raise InputError(f"{table.source}: it has rows for each '{header}' ({values}); take one with {cure}")
    if columns.names_only(header, "direction"):
        warn(f"each '{header}' counts as a run; if it is none, keep each run's largest demand, or take one with {cure}")
    else:
        warn(
            f"the rows of each '{header}' ({values}) are fitted together, as one population. To fit one, add {cure}; "
            f'if this is meant, add --heading "{header}=sample"'
        )


def _parted(table: Table, header: str, scaling: Scaling) -> Scaling:
    """The scaling with each trace parted by a column, which is refused if it may as well name stages of one trace."""
    assert scaling.traces is not None
    if not _names_structures(header):
        raise InputError(
            f"{table.source}: each record has runs for several '{header}': {listing(_values(table, header))}. If these "
            f'are structures, add --heading "{header}=sample", or take one with {_cure(table, header)}. If they make '
            f'up one IDA curve, add --heading "{header}=note"; if this is no IDA, add --kind cloud'
        )
    traces = group_numbers(scaling.traces, table.text(header))
    return replace(scaling, traces=traces, parted_by=(*scaling.parted_by, header))


def warn_of_unused_weights(table: Table, headers: Sequence[str]) -> None:
    """Warn of a column of weights that differ, since every run counts the same."""
    for header in headers:
        if columns.names_only(header, "weight") and len(_values(table, header)) > 1:
            warn(f"the column '{header}' is not used: every run has the same weight")

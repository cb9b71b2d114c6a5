"""Tables with a row per level and a column per record."""

import re

import numpy as np

from fragilis.inputs.errors import InputError
from fragilis.inputs.numbers import is_number
from fragilis.inputs.tables import Table
from fragilis.inputs.units import split_header, with_unit
from fragilis.tables.columns import OTHER_DEMANDS, definition_of, key_of, why_no_measure

LEAST_RECORDS = 5
# The `key_of` a column that holds no record.
_NO_RECORD = re.compile(
    r"step|index|no|nr|row|unnamed\d+"  # the rows' numbers
    r"|(log|ln|geo)?(mean|median|average|avg|std|stdev|sd|sigma)\w*|beta|cov|dispersion|min|max"  # statistics
    r"|[pq](0?5|16|50|84|95)|\w*(percentile|fractile|quantile)\w*|\d+th"  # fractiles
)
CURE = "If each column holds one record's demands, add --wide"


def looks_wide(table: Table) -> bool:
    """Whether the first column rises row by row, and five or more columns of like size rise with it.

    Columns that are named as measures or as demands do not count.
    """
    try:
        numeric = [header for header in table.headers if table.holds_numbers(header)]
        possible_records = [
            header
            for header in numeric[1:]
            if not definition_of(header) and why_no_measure(table, header, None) != OTHER_DEMANDS
        ]
        if len(possible_records) < LEAST_RECORDS or len(table) < 3:
            return False
        if not (np.diff(table.numbers(numeric[0])) > 0).all():
            return False
        columns = [table.numbers(header) for header in possible_records]
    except InputError:
        return False

    starts_of_rising = []
    for column in columns:
        values = column[np.isfinite(column) & (column > 0)]
        mostly_rises = values.size > 1 and np.mean(np.diff(values) > 0) > 0.7
        if mostly_rises:
            starts_of_rising.append(values[0])
    if len(starts_of_rising) < max(LEAST_RECORDS, 0.8 * len(columns)):
        return False
    return bool(np.std(np.log(starts_of_rising)) < 1)


def lengthened(table: Table, measure: str | None, demand: str | None) -> tuple[Table, list[str]]:
    """The same runs with a row each, under a record, a measure and a demand; and the columns that were passed over.

    `measure` picks the column of levels, and `demand` only gives the new column its name.
    """
    passed_over = [header for header in table.headers if _holds_no_record(table, header)]
    kept = [header for header in table.headers if header not in passed_over]
    if len(kept) < 3:
        raise InputError(f"{table.source}: --wide needs a column of levels, and two or more columns of records")
    first_measure = next((header for header in kept if definition_of(header)), kept[0])
    level_header = table.require(measure) if measure else first_measure
    record_headers = [header for header in kept if header != level_header]
    unit = _unit_of_records(table, record_headers, level_header)

    demand_name, demand_unit = split_header(demand or "demand")
    headers = ["record", level_header, with_unit(demand_name, unit or demand_unit)]
    levels = table.text(level_header)
    rows = []
    for header in record_headers:
        record_name, _ = split_header(header)
        index = table.headers.index(header)
        for (line, cells), level in zip(table.rows, levels, strict=True):
            cell = cells[index] if index < len(cells) else ""
            rows.append((line, [record_name, level, cell]))
    return Table(table.source, headers, rows), [header for header in passed_over if header not in ("", level_header)]


def _holds_no_record(table: Table, header: str) -> bool:
    """Whether a column holds row numbers, a statistic such as the median or `84%`, or no numbers at all."""
    if _NO_RECORD.fullmatch(key_of(header)) or header.endswith("%"):
        return True
    return not any(map(is_number, table.text(header)))


def _unit_of_records(table: Table, record_headers: list[str], level_header: str) -> str:
    """The one unit of the records' columns. It refuses columns that cannot be those of distinct records."""
    for header in record_headers:
        # `IM2`, or `level2` beside `level`
        is_more_levels = key_of(header).rstrip("0123456789") in ("im", key_of(level_header))
        if definition_of(header) or is_more_levels:
            raise InputError(
                f"{table.source}: --wide takes one column of levels and a column per record, but '{header}' is a "
                f"measure beside '{level_header}'; put the runs under each other, in columns of record, measure and "
                "demand"
            )
    units = {split_header(header)[1] for header in record_headers}
    repeats_a_name = len(set(record_headers)) < len(record_headers)
    if len(record_headers) < 2 or repeats_a_name or len(units) > 1:
        raise InputError(
            f"{table.source}: --wide needs two or more columns of records, each with its own name, in one unit"
        )
    return units.pop()

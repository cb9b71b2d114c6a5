"""Tables with a row per level and a column per record."""

import re

import numpy as np

from fragilis.inputs.errors import InputError
from fragilis.inputs.numbers import is_number
from fragilis.inputs.tables import Table
from fragilis.inputs.units import split_header, with_unit
from fragilis.tables.columns import definition_of, key_of, why_no_measure

LEAST_RECORDS = 5
_NO_RECORD = re.compile(
    r"step|index|no|nr|row|(log|ln|geo)?(mean|median|average|avg|std|stdev|sd|sigma)\w*|beta|cov|dispersion|min|max|"
    r"[pq](0?5|16|50|84|95)|\w*(percentile|fractile|quantile)\w*|\d+th|unnamed\d+"
)
RECORD = "record"
CURE = "If each column holds one record's demands, add --wide"


def looks_wide(table: Table) -> bool:
    """Whether the first column rises row by row, and five or more nameless columns of like size rise with it."""
    try:
        headers = [header for header in table.headers if table.holds_numbers(header)]
        unknown = [header for header in headers[1:] if not definition_of(header)]
        unknown = [header for header in unknown if why_no_measure(table, header, None) != "other demands"]
        if len(unknown) < LEAST_RECORDS or len(table) < 3 or not (np.diff(table.numbers(headers[0])) > 0).all():
            return False
        columns = [values[np.isfinite(values) & (values > 0)] for values in map(table.numbers, unknown)]
    except InputError:
        return False
    starts = np.array([values[0] for values in columns if values.size > 1 and np.mean(np.diff(values) > 0) > 0.7])
    return starts.size >= max(LEAST_RECORDS, 0.8 * len(unknown)) and bool(np.std(np.log(starts)) < 1)


def lengthened(table: Table, measure: str | None, demand: str | None) -> tuple[Table, str, str, list[str]]:
    """The same runs with a row each, the headers of their measure and demand, and the columns that are no records.

    `demand` only names that column.
    """
    passed = [
        item
        for item in table.headers
        if _NO_RECORD.fullmatch(key_of(item)) or item.endswith("%") or not any(map(is_number, table.text(item)))
    ]
    kept = [header for header in table.headers if header not in passed]
    if len(kept) < 3:
        raise InputError(f"{table.source}: --wide needs a column of levels, and two or more columns of records")
    level = table.require(measure) if measure else next(filter(definition_of, kept), kept[0])
    others = [(index, header) for index, header in enumerate(table.headers) if header in kept and header != level]
    for _, header in others:
        if definition_of(header) or key_of(header).rstrip("0123456789") in ("im", key_of(level)):
            raise InputError(
                f"{table.source}: --wide takes one column of levels and a column per record, but '{header}' is a "
                f"measure beside '{level}'; put the runs under each other, in columns of record, measure and demand"
            )
    names, units = [header for _, header in others], {split_header(header)[1] for _, header in others}
    if len(set(names)) < max(2, len(names)) or len(units) > 1:
        raise InputError(
            f"{table.source}: --wide needs two or more columns of records, each with its own name, in one unit"
        )
    header = with_unit(split_header(demand or "demand")[0], units.pop() or split_header(demand or "")[1])
    rows = [
        (line, [split_header(name)[0], value, cells[index] if index < len(cells) else ""])
        for index, name in others
        for (line, cells), value in zip(table.rows, table.text(level), strict=True)
    ]
    return (
        Table(table.source, [RECORD, level, header], rows),
        level,
        header,
        [item for item in passed if item and item != level],
    )

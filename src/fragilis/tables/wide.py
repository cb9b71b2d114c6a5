"""Tables with a row per level and a column per record."""

import numpy as np

from fragilis.inputs.errors import InputError
from fragilis.inputs.tables import Table
from fragilis.inputs.units import split_header, with_unit
from fragilis.tables.columns import definition_of, key_of, why_no_measure

LEAST_RECORDS = 5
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


def lengthened(table: Table, measure: str | None, demand: str | None) -> tuple[Table, str, str]:
    """The same runs with a row each, and the headers of their measure and demand. `demand` only names that column."""
    level = table.require(measure) if measure else next(filter(definition_of, table.headers), None)
    level = level or next(header for header in table.headers if header or len(table.headers) == 1)
    others = [(index, header) for index, header in enumerate(table.headers) if header and header != level]
    others = [(index, header) for index, header in others if key_of(header) not in ("level", "step", "index", "no")]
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
    return Table(table.source, [RECORD, level, header], rows), level, header

"""What a user can say of a table without editing it: other headings for its columns, and which rows to take."""

from collections.abc import Mapping
from dataclasses import replace

from fragilis.inputs.errors import InputError, listing
from fragilis.inputs.numbers import is_number
from fragilis.inputs.tables import Table

_ROLES = ("sample", "note", "unused")


def restated(table: Table, headings: Mapping[str, str], where: Mapping[str, object]) -> Table:
    """The table with new `headings` in the place of old ones, and only the rows `where` columns have these values."""
    new_headers: dict[str, str] = {}
    for old, new in headings.items():
        header = table.require(old)
        is_taken = new in (*table.headers, *new_headers.values())
        # Several columns may be given one of these roles, but each needs a name of its own.
        new_headers[header] = f"{new} {table.headers.index(header) + 1}" if is_taken and new in _ROLES else new.strip()
    headers = [new_headers.get(header, header) for header in table.headers]
    table = replace(table, headers=headers, restated=frozenset(new_headers.values()))
    for name, value in where.items():
        header = table.require(name)
        cells = table.text(header)
        rows = [row for row, cell in zip(table.rows, cells, strict=True) if _is_same_value(cell, str(value))]
        if not rows:
            values = listing(dict.fromkeys(cells), 12)
            raise InputError(f"{table.source}: no row has '{value}' under '{header}'; use one of: {values}")
        table = replace(table, rows=rows)
    return table


def _is_same_value(cell: str, value: str) -> bool:
    """Whether two texts are the same word in any letter case, or the same number."""
    if cell.casefold() == value.strip().casefold():
        return True
    try:
        return is_number(cell) and float(cell.replace(",", ".")) == float(value)
    except ValueError:
        return False

"""Tables with named columns, found under whatever title a person put above them."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fragilis.inputs.errors import InputError, suggestion
from fragilis.inputs.numbers import MISSING, decimal_marks, is_number, parse_number
from fragilis.inputs.rows import Row, read_rows
from fragilis.inputs.units import is_units_row, split_header, with_units_row

if TYPE_CHECKING:
    import pandas as pd


def name_key(name: str) -> str:
    """A name as it is compared: without its letter case, spaces and underscores."""
    return re.sub(r"[\s_]", "", name).casefold()


def bare_key(header: str) -> str:
    """The key of a name without its unit."""
    return name_key(split_header(header)[0])


def _answers_to(header: str) -> set[str]:
    return {name_key(header), bare_key(header)}


@dataclass(frozen=True)
class Table:
    """A table's cells as text, with the line that each row came from."""

    source: str
    headers: list[str]
    rows: list[Row]

    def __len__(self) -> int:
        return len(self.rows)

    def find(self, *names: str) -> str | None:
        """The header that answers to the first of these names that any does, with or without its unit."""
        for name in names:
            found = [header for header in self.headers if header == name]
            found = found or [header for header in self.headers if header and name_key(name) in _answers_to(header)]
            if len(found) > 1:
                raise InputError(f"{self.source}: {len(found)} columns answer to '{name}'; give each its own name")
            if found:
                return found[0]
        return None

    def require(self, name: str) -> str:
        header = self.find(name)
        if header is None:
            raise InputError(f"{self.source}: no column '{name}'; {suggestion(name, filter(None, self.headers))}")
        return header

    def text(self, header: str) -> list[str]:
        index = self.headers.index(header)
        cells = [row[index] if index < len(row) else "" for _, row in self.rows]
        # Undo the apostrophe that keeps a cell from being a formula in a spreadsheet.
        return [cell[1:] if cell[:2] in ("'=", "'+", "'-", "'@") else cell for cell in cells]

    def holds_numbers(self, header: str) -> bool:
        filled = [cell for cell in self.text(header) if cell.lower() not in MISSING][:1000]
        return 2 * sum(map(is_number, filled)) > len(filled)

    def numbers(self, header: str) -> np.ndarray:
        """The column as floats, NaN where a cell is empty."""
        cells = self.text(header)
        marks = decimal_marks(cells) or self._decimal_marks
        if marks == {".", ","}:  # each cell that proves its own mark is still clear
            each = ["".join(decimal_marks([cell])) for cell in cells]
        else:
            each = ["".join(marks)] * len(cells)
        values = np.empty(len(cells))
        for index, (cell, mark) in enumerate(zip(cells, each, strict=True)):
            try:
                values[index] = parse_number(cell, mark)
            except ValueError as error:
                raise InputError(
                    f"{self.place(index)}: '{cell[:40]}' in column '{header}' {error}; "
                    "write a plain number there, or remove the row"
                ) from None
        return values

    def complete_numbers(self, header: str) -> np.ndarray:
        values = self.numbers(header)
        if (missing := np.flatnonzero(~np.isfinite(values))).size:
            raise InputError(f"{self.place(missing[0])}: column '{header}' has no value; fill it in or remove the row")
        return values

    def place(self, index: int) -> str:
        return f"{self.source}: line {self.rows[index][0]}"

    @cached_property
    def _decimal_marks(self) -> set[str]:
        return decimal_marks(cell for _, row in self.rows[:2000] for cell in row)


def read_table(source: "Path | str | pd.DataFrame", expected: Sequence[str] = ()) -> Table:
    """Read a file or a data frame. `expected` names columns that tell the header from a title."""
    if isinstance(source, Path | str):
        return table_from_rows(read_rows(Path(source)), str(source), expected)
    cells = source.astype(object).where(source.notna(), "").to_numpy().tolist()
    rows = [(line, [str(cell) for cell in row]) for line, row in enumerate(cells, 2)]
    return Table("the table", [str(column) for column in source.columns], rows)


def table_from_rows(rows: list[Row], source: str, expected: Sequence[str] = ()) -> Table:
    start = _header_index(rows, {name_key(name) for name in expected})
    headers = [" ".join(cell.split()) for cell in rows[start][1]]
    if all(is_number(cell) for cell in headers if cell):
        raise InputError(f"{source}: line {rows[start][0]}: the table has no header; add a row of column names")
    headers[0] = headers[0].lstrip("# ")
    body = [row for row in rows[start + 1 :] if row[1] != rows[start][1] and not _is_remark(row[1], len(headers))]
    if len(body) > 1 and is_units_row(body[0][1]) and any(map(is_number, body[1][1])):
        line, cells = body.pop(0)
        headers = with_units_row(headers, cells, f"{source}: line {line}")
    if not body:
        raise InputError(f"{source}: no rows under the header on line {rows[start][0]}; add the data")
    for line, cells in body:
        if len(cells) > len(headers):
            raise InputError(
                f"{source}: line {line} has {len(cells)} cells under {len(headers)} column names; name every column, "
                "and where commas mark decimals, separate the cells with semicolons"
            )
        if len(cells) > 1 and cells[0].lower().rstrip(":") in ("total", "totals", "sum", "mean", "average"):
            raise InputError(f"{source}: line {line} is a '{cells[0]}' row, not data; remove it")
    return Table(source, headers, body)


def _is_remark(cells: list[str], width: int) -> bool:
    return cells[0].startswith("#") and (len(cells) < width or width == 1) and not any(map(is_number, cells))


def _header_index(rows: list[Row], expected: set[str]) -> int:
    head = [cells for _, cells in rows[:200]]
    matches = [sum(bool(expected & _answers_to(cell.lstrip("# "))) for cell in cells) for cells in head]
    if max(matches):
        return max(range(len(head)), key=lambda index: (matches[index], len(head[index]), -index))
    width = Counter(len(cells) for cells in head).most_common(1)[0][0]
    full = (index for index, cells in enumerate(head) if len(cells) >= width and not cells[0].startswith("#"))
    return next(full, 0)

"""The columns of a hazard table that tell whose each row is: of which measure, statistic and site."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from fragilis.hazard.choosing import Request, choose_measure, choose_site, is_mean
from fragilis.hazard.levels import measure_of, speaks_of_levels
from fragilis.inputs.accounts import Entry
from fragilis.inputs.errors import InputError
from fragilis.inputs.headings import Heading, read_heading
from fragilis.inputs.numbers import is_number
from fragilis.inputs.tables import Table, is_unit_cell, unit_in_cell
from fragilis.inputs.terms import read_terms
from fragilis.inputs.vocabulary import HAZARD, Role

_KEYS = {
    "measure": "measure",
    "period": "measure",
    "statistic": "statistic",
    "longitude": "lon",
    "latitude": "lat",
    "vs30": "vs30",
    "time span": "time span",
}
"""What a column tells of its rows, by the quantity in its heading."""


@dataclass(frozen=True, eq=False)
class Column:
    """A column of a hazard table, with the rows that are still in question."""

    heading: Heading
    table: Table
    """Of this column alone, since several may have one heading, or none."""

    @cached_property
    def cells(self) -> list[str]:
        return self.table.text(self.table.headers[0])

    @cached_property
    def holds_numbers(self) -> bool:
        return self.table.holds_numbers(self.table.headers[0])

    @property
    def numbers(self) -> np.ndarray:
        """Its values, of which every one must be there."""
        return self.table.complete_numbers(self.table.headers[0])

    def of_rows(self, kept: list[bool]) -> "Column":
        rows = [row for row, is_kept in zip(self.table.rows, kept, strict=True) if is_kept]
        return replace(self, table=replace(self.table, rows=rows))


@dataclass(frozen=True)
class Group:
    """The rows of one site and one measure."""

    columns: list[Column]
    """Those that do not tell whose the rows are."""
    site: str
    """Its name; empty if no column gives one."""
    about_levels: list[str]
    """The cells that give the measure or the unit of its levels."""
    remarks: list[str]
    """What the other columns say that are the same in all its rows, each as a line: `component: vertical`."""
    statistic: str
    """The cell that gives it, if one does."""
    entries: list[Entry]


def key_of(column: Column) -> str:
    """What a column tells of its rows, such as "measure" or "site"; empty if it is not known to tell anything."""
    heading = column.heading
    cells = set(column.cells)
    is_in_years = heading.unit is not None and heading.unit.kind == "years"
    if is_in_years and not heading.quantities and len(cells) == 1 < len(column.cells):
        return "time span"
    if heading.quantity in _KEYS and not (heading.quantity == "period" and is_in_years):
        return _KEYS[heading.quantity]
    if heading.quantity == "frequency" and heading.unit is not None and heading.unit.kind == "frequency":
        return "measure"
    if len(cells) < 100 and any(cell.lower() == "mean" for cell in cells):
        return "statistic"
    terms = read_terms(heading.text, HAZARD)
    if heading.label and all(term.role == Role.LABEL or term.meaning == "row number" for term in terms):
        return "site"  # `site`, but not `site A`, which heads that site's numbers
    if heading.statistic == "fractile" and len(terms) == 1:
        return "statistic"
    if column.holds_numbers or len(cells) > 100:
        return ""
    # Whatever its heading, a column of words may show what it is.
    if all(
        unit_in_cell(cell) and is_unit_cell(cell) and speaks_of_levels(read_heading(cell, HAZARD)) for cell in cells
    ):
        return "unit"
    said = [read_heading(cell, HAZARD) for cell in cells]
    if all(cell.measure and not cell.left_over for cell in said):
        return "measure"
    return "statistic" if all(cell.statistic for cell in said) else ""


def choose_group(columns: list[Column], request: Request, where: str, a_row_is_a_curve: bool = False) -> Group:
    """The rows of the wanted measure and site. Of several statistics they are the mean's."""
    # Numbers that differ in every row of a curve are its own, even under `T` or `curve`.
    keys = [key_of(column) if a_row_is_a_curve or not _are_all_different(column) else "" for column in columns]
    for place, key in enumerate(keys):
        if key == "measure":
            measures = _measures(columns[place])
            chosen = measures[choose_measure(measures, request.measure, where)]
            columns = _of_rows(columns, [measure == chosen for measure in measures])
        elif key == "statistic" and request.site not in columns[place].cells:
            are_means = [is_mean(cell) for cell in columns[place].cells]
            columns = _of_rows(columns, are_means) if any(are_means) else columns
    if not a_row_is_a_curve:
        others = [column for column, key in zip(columns, keys, strict=True) if not key]
        keys = [key or _key_by_rows(column, others) for column, key in zip(columns, keys, strict=True)]
    site, kept = _rows_of_the_site(columns, keys, request.site, where, a_row_is_a_curve)
    columns = _of_rows(columns, kept)

    keyed = [(key, column) for key, column in zip(keys, columns, strict=True) if key]
    for key, column in keyed:
        if key in ("unit", "time span") and len(set(column.cells)) > 1:
            raise InputError(f"{where}: the column '{column.heading.text}' changes along one curve; give one {key}")
    about_levels = [_measures(column)[0] for key, column in keyed if key == "measure"]
    about_levels += [f"[{unit_in_cell(column.cells[0])}]" for key, column in keyed if key == "unit"]
    return Group(
        columns=[column for column, key in zip(columns, keys, strict=True) if not key],
        site=site,
        about_levels=about_levels,
        remarks=[line for key, column in zip(keys, columns, strict=True) if (line := _as_remark(column, key))],
        statistic=next((column.cells[0] for key, column in keyed if key == "statistic"), ""),
        entries=[Entry(column.heading.text, _use_of(column, key)) for key, column in keyed],
    )


def _as_remark(column: Column, key: str) -> str:
    """The line that says as much as a column of one value; empty for any other, and for the name of a site."""
    cells = set(column.cells) - {""}
    if key == "time span":
        return f"time span: {column.cells[0]}"
    is_free = not key or (key == "site" and not column.heading.label)
    if not is_free or len(cells) != 1 or (column.holds_numbers and not column.heading.text):
        return ""
    return f"{column.heading.text}: {cells.pop()}"


def _use_of(column: Column, key: str) -> str:
    if key in ("unit", "time span"):
        return f"the {key}, {column.cells[0]}"
    return f"only the rows of {column.cells[0]} are read"


def _are_all_different(column: Column) -> bool:
    return column.holds_numbers and len(set(column.cells)) == len(column.cells)


def _of_rows(columns: list[Column], kept: list[bool]) -> list[Column]:
    return [column.of_rows(kept) for column in columns]


def _measures(column: Column) -> list[str]:
    """The measure of each row. A number is the period of Sa."""
    unit = column.heading.unit.name if column.heading.unit else ""
    names = {}
    for cell in set(column.cells):
        name = f"SA({cell.replace(',', '.')}{unit})" if is_number(cell) else cell
        heading = read_heading(name, HAZARD)
        usual = measure_of(heading)
        # A name stays as it is written, if it is known so.
        is_known_so = usual.lower() == name.lower() or heading.left_over or heading.unit or not usual
        names[cell] = name if is_known_so else usual
    return [names[cell] for cell in column.cells]


def _key_by_rows(column: Column, columns: list[Column]) -> str:
    """The key of a column of any heading: "site" if its few values part the rows into curves that overlap."""
    sizes = Counter(column.cells)
    others = [other for other in columns if other is not column and other.holds_numbers]
    if len(sizes) < 2 or min(sizes.values()) < 2 or len(others) < 2:
        return ""
    # Levels and return periods recur too, once for each curve.
    if column.holds_numbers and (column.heading.quantities or len(sizes) > min(sizes.values())):
        return ""
    cells = np.array(column.cells)
    for other in others:
        values = other.table.numbers(other.table.headers[0])
        parts = [values[(cells == cell) & np.isfinite(values)] for cell in sizes]
        ranges = sorted((part.min(), part.max()) for part in parts if part.size)
        if any(end >= next_start for (_, end), (next_start, _) in pairwise(ranges)):
            return "site"
    return ""


def _rows_of_the_site(
    columns: list[Column], keys: list[str], site: str | None, where: str, a_row_is_a_curve: bool
) -> tuple[str, list[bool]]:
    """The name of the chosen site, and which rows are its. The name is empty if no column tells the rows apart."""
    by_key = dict(zip(keys, columns, strict=True))
    row_count = len(columns[0].cells)
    places = None
    if "lon" in by_key and "lat" in by_key:
        places = np.column_stack([by_key["lon"].numbers, by_key["lat"].numbers])
    at_places = [] if places is None else [f"{lon:.10g},{lat:.10g}" for lon, lat in places.tolist()]

    # A name is made of as many of these as it takes to tell the curves apart.
    parts = [column.cells for key, column in zip(keys, columns, strict=True) if key == "site"]
    parts += [at_places] if at_places else []
    if "vs30" in by_key:
        parts.append([f"vs30={cell}" for cell in by_key["vs30"].cells])
    if "statistic" in by_key and len(set(by_key["statistic"].cells)) > 1:
        parts.append(by_key["statistic"].cells)
    names = parts[0] if parts else [""] * row_count
    for part in parts[1:]:
        longer = [f"{name} {word}" for name, word in zip(names, part, strict=True)]
        if len(set(longer)) > len(set(names)):
            names = longer

    first_rows = list(range(row_count))
    if not a_row_is_a_curve:
        first_rows = [names.index(name) for name in dict.fromkeys(names)]
    asks_for_another = site is not None and site.casefold() not in names[0].casefold()
    if len(first_rows) == 1 and not a_row_is_a_curve and asks_for_another:
        return "", [True] * row_count  # `site` may yet pick a column
    distinct = [names[row] for row in first_rows]
    row = first_rows[choose_site(distinct, None if places is None else places[first_rows], site, where)]
    if a_row_is_a_curve:
        return names[row], [other == row for other in range(row_count)]
    return names[row], [name == names[row] for name in names]

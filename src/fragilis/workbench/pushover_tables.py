"""A pushover curve from a table, as spreadsheets, design programs and OpenSees' recorders write it."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from fragilis.inputs.errors import InputError, listing
from fragilis.inputs.numbers import is_number
from fragilis.inputs.rows import read_rows
from fragilis.inputs.tables import Table, read_table, table_from_rows
from fragilis.inputs.unit_systems import UnitSystem
from fragilis.inputs.units import FORCE_UNITS, LENGTH_UNITS, is_unit, normal_unit, split_header


class _Quantity(NamedTuple):
    """One of the two columns of a pushover curve."""

    name: str
    header_patterns: tuple[str, ...]
    """From the surest to the loosest. The first that matches any header decides."""
    units: Mapping[str, float]


_DISPLACEMENT = _Quantity(
    "roof displacement",
    (r"roof.?disp|(top|control|monitored).?disp", r"disp|deflection|^(u|ux|uy|d|delta|δ|Δ|roof)$"),
    LENGTH_UNITS,
)
_SHEAR = _Quantity(
    "base shear",
    (r"base.?(shear|force|reac)", r"shear", r"force|reaction|^(v|vb|vx|vy|f|load)$"),
    {name.lower(): size for name, size in FORCE_UNITS.items()},
)
_NAME_AND_LAST_WORD = re.compile(r"(.+?)(?:\s+in\s+|[\s_,/]+)([^\W_]+)")
"""Splits off a header's last word, which follows "in", a space, an underscore, a comma or a slash."""
_EXAMPLE = "`roof_displacement [m]` and `base_shear [kN]`"
_USUAL_HEADERS = ["roof_displacement", "base_shear", "displacement", "shear", "baseforce", "force"]


def read_pushover(source: str | Path | pd.DataFrame, units: UnitSystem | None) -> np.ndarray:
    """Rows of roof displacement in m and base shear in N, from the origin. `units` are for columns that state none."""
    table = _read(source)
    displacement = _column_in_si(table, _DISPLACEMENT, units.length if units else None)
    shear = _column_in_si(table, _SHEAR, units.force if units else None)
    curve = np.column_stack([_with_positive_peak(displacement), _with_positive_peak(shear)])
    turns_back = np.diff(curve[:, 0]) < 0
    if turns_back.any():
        row = int(turns_back.argmax()) + 1
        raise InputError(f"{table.place(row)}: the displacement turns back; give a monotonic pushover")
    curve = np.vstack([[0, 0], curve[curve[:, 0] > 0]])
    if len(curve) < 3 or not curve[:, 1].max() > 0:
        raise InputError(f"{table.source}: a pushover curve needs at least two points beyond the origin")
    return curve


def _with_positive_peak(values: np.ndarray) -> np.ndarray:
    """The values, negated if their peak is negative. Reactions come with a minus, and so does a push to the left."""
    peak = values[np.abs(values).argmax()]
    return values * np.sign(peak)


def _read(source: str | Path | pd.DataFrame) -> Table:
    if isinstance(source, pd.DataFrame):
        return read_table(source)
    rows = read_rows(Path(source))
    if len(rows) > 2:
        _, first_cells = rows[0]
        if all(map(is_number, first_cells)):
            numbers_as_headers = [str(number) for number in range(1, len(first_cells) + 1)]
            return _with_inferred_headers(Table(str(source), numbers_as_headers, rows))
    return table_from_rows(rows, str(source), _USUAL_HEADERS)


def _with_inferred_headers(table: Table) -> Table:
    """Two bare columns, such as a recorder's load factor and displacement, with their names.

    The displacement drives a pushover, so it is the column that never falls; or if neither does, the one that rises by
    even steps.
    """
    steps_by_column = [np.diff(np.abs(table.complete_numbers(header))) for header in table.headers]
    is_displacement = [steps.min() >= 0 for steps in steps_by_column]
    if all(is_displacement):
        is_displacement = [_are_even(steps) for steps in steps_by_column]
    if len(is_displacement) != 2 or sum(is_displacement) != 1:
        raise InputError(
            f"{table.source}: has no header, and its numbers do not show which is the displacement and which the base "
            f"shear; keep those two columns, under a first line such as {_EXAMPLE}"
        )
    headers = ["displacement", "shear"] if is_displacement[0] else ["shear", "displacement"]
    return Table(table.source, headers, table.rows)


def _are_even(steps: np.ndarray) -> bool:
    """Whether over nine in ten of the steps are within 1 % of their median."""
    is_usual = np.isclose(steps, np.median(steps), rtol=0.01, atol=0)
    return bool(is_usual.mean() > 0.9)


def _column_in_si(table: Table, quantity: _Quantity, default_factor: float | None) -> np.ndarray:
    """A quantity's column. `default_factor` converts it if its header states no unit."""
    header = _header_of(table, quantity)
    _, written_unit = _name_and_unit(header)
    unit = normal_unit(written_unit)
    factor = quantity.units.get(unit) if unit else default_factor
    if factor is None:
        other_cure = "" if unit else ", or pass --units, such as kN-m"
        raise InputError(
            f"{table.source}: '{header}' states no known unit; head the columns as {_EXAMPLE} "
            f"({', '.join(quantity.units)}){other_cure}"
        )
    return table.complete_numbers(header) * factor


def _header_of(table: Table, quantity: _Quantity) -> str:
    """The one header that names a quantity."""
    names = [_name_and_unit(header)[0] for header in table.headers]
    matches: list[str] = []
    for pattern in quantity.header_patterns:
        matches = [
            header for header, name in zip(table.headers, names, strict=True) if re.search(pattern, name, re.IGNORECASE)
        ]
        if matches:
            break
    if len(matches) != 1:
        several = f" ({listing(matches)} may each be it)" if matches else ""
        raise InputError(
            f"{table.source}: needs one column of {quantity.name}{several}; head the two columns {_EXAMPLE}"
        )
    return matches[0]


def _name_and_unit(header: str) -> tuple[str, str]:
    """The two parts of a header such as `Disp (mm)`, `disp_mm` or `Disp in mm`. The unit may be empty."""
    name, unit = split_header(header)
    if unit:
        return name, unit
    match = _NAME_AND_LAST_WORD.fullmatch(name)
    if match and is_unit(match[2]):
        return match[1], match[2]
    return name, unit

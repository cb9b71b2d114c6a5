"""A pushover curve from a table, as spreadsheets, design programs and OpenSees' recorders write it."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from fragilis.inputs.errors import InputError, listing
from fragilis.inputs.numbers import is_number
from fragilis.inputs.rows import read_rows
from fragilis.inputs.tables import Table, read_table, table_from_rows
from fragilis.inputs.unit_systems import UnitSystem
from fragilis.inputs.units import FORCE_UNITS, LENGTH_UNITS, is_unit, normal_unit, split_header

_DISPLACEMENT = (r"roof.?disp|(top|control|monitored).?disp", r"disp|deflection|^(u|ux|uy|d|delta|δ|Δ|roof)$")
_SHEAR = (r"base.?(shear|force|reac)", r"shear", r"force|reaction|^(v|vb|vx|vy|f|load)$")
_EXAMPLE = "`roof_displacement [m]` and `base_shear [kN]`"
_USUAL = ["roof_displacement", "base_shear", "displacement", "shear", "baseforce", "force"]


def _named(header: str) -> tuple[str, str]:
    """`Disp (mm)`, `disp_mm` and `Disp in mm` give the name and the unit."""
    name, unit = split_header(header)
    last = None if unit else re.fullmatch(r"(.+?)(?:\s+in\s+|[\s_,/]+)([^\W_]+)", name)
    return (last[1], last[2]) if last and is_unit(last[2]) else (name, unit)


def _column(
    table: Table, patterns: tuple[str, ...], what: str, known: Mapping[str, float], given: float | None
) -> np.ndarray:
    matches = (
        [header for header in table.headers if re.search(pattern, _named(header)[0], re.IGNORECASE)]
        for pattern in patterns
    )
    if len(found := next(filter(None, matches), [])) != 1:
        several = f" ({listing(found)} may each be it)" if found else ""
        raise InputError(f"{table.source}: needs one column of {what}{several}; head the two columns {_EXAMPLE}")
    unit = normal_unit(_named(found[0])[1])
    if (factor := known.get(unit) if unit else given) is None:
        raise InputError(
            f"{table.source}: '{found[0]}' states no known unit; head the columns as {_EXAMPLE} ({', '.join(known)})"
            + ("" if unit else ", or pass --units, such as kN-m")
        )
    return table.complete_numbers(found[0]) * factor


def _unheaded(table: Table) -> Table:
    """Two bare columns, such as a recorder's load factor and displacement. The displacement is the driven one."""
    steps = [np.diff(np.abs(table.complete_numbers(header))) for header in table.headers]
    driven = [own.min() >= 0 for own in steps]
    if all(driven):  # then by even steps
        driven = [bool(np.mean(np.isclose(own, np.median(own), rtol=0.01, atol=0)) > 0.9) for own in steps]
    if len(driven) != 2 or sum(driven) != 1:
        raise InputError(
            f"{table.source}: has no header, and its numbers do not show which is the displacement and which the base "
            f"shear; keep those two columns, under a first line such as {_EXAMPLE}"
        )
    return Table(table.source, ["displacement" if own else "shear" for own in driven], table.rows)


def _table(source: str | Path | pd.DataFrame) -> Table:
    if isinstance(source, pd.DataFrame):
        return read_table(source)
    rows = read_rows(Path(source))
    if len(rows) > 2 and all(map(is_number, rows[0][1])):
        return _unheaded(Table(str(source), [str(at) for at in range(1, len(rows[0][1]) + 1)], rows))
    return table_from_rows(rows, str(source), _USUAL)


def read_pushover(source: str | Path | pd.DataFrame, units: UnitSystem | None) -> np.ndarray:
    """Rows of roof displacement in m and base shear in N, from the origin. `units` are for columns that state none."""
    table = _table(source)
    columns = [
        _column(table, _DISPLACEMENT, "roof displacement", LENGTH_UNITS, units.length if units else None),
        _column(table, _SHEAR, "base shear", FORCE_UNITS, units.force if units else None),
    ]
    # Reactions come with a minus, and so does a push the other way.
    curve = np.column_stack([values * np.sign(values[np.abs(values).argmax()]) for values in columns])
    if (back := np.diff(curve[:, 0]) < 0).any():
        raise InputError(
            f"{table.place(int(back.argmax()) + 1)}: the displacement turns back; give a monotonic pushover"
        )
    curve = np.vstack([[0, 0], curve[curve[:, 0] > 0]])
    if len(curve) < 3 or not curve[:, 1].max() > 0:
        raise InputError(f"{table.source}: a pushover curve needs at least two points beyond the origin")
    return curve

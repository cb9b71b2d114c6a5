"""A pushover curve from a table, as spreadsheets, design programs and OpenSees' recorders write it."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from fragilis.inputs.accounts import Entry, give_account
from fragilis.inputs.errors import InputError, listing, warn
from fragilis.inputs.headings import Heading, read_heading
from fragilis.inputs.numbers import MISSING, is_number
from fragilis.inputs.remarks import stated_factor, unit_statements
from fragilis.inputs.rows import read_sheet, without_footnotes
from fragilis.inputs.tables import Table, read_table, table_from_rows
from fragilis.inputs.terms import read_terms
from fragilis.inputs.unit_systems import UnitSystem, unit_system
from fragilis.inputs.units import FORCE_UNITS, LENGTH_UNITS
from fragilis.inputs.vocabulary import PUSHOVER, Role

LARGEST_DISPLACEMENT = 20.0
"""In m. No roof goes further, so a larger one is in another unit, or is no displacement."""
OFF_THE_ORIGIN = 0.05
"""The share of its peak by which a displacement or a shear may be off at the start, as gravity leaves it."""

_EXAMPLE = "`roof_displacement [m]` and `base_shear [kN]`"


class _Axis(NamedTuple):
    """One of the two columns of a pushover curve."""

    name: str
    quantities: tuple[str, ...]
    """Those that its heading may name, from the surest to the loosest."""
    place: str
    """The qualifier that tells it from others of its quantity."""
    unit_kind: str
    unit_names: tuple[str, ...]


_DISPLACEMENT = _Axis("roof displacement", ("displacement",), "roof", "length", tuple(LENGTH_UNITS))
_SHEAR = _Axis("base shear", ("base shear", "shear", "force"), "base", "force", tuple(FORCE_UNITS))


def read_pushover(source: str | Path | pd.DataFrame, units: UnitSystem | None, direction: str = "x") -> np.ndarray:
    """Rows of roof displacement in m and base shear in N, from the origin.

    `units` are for columns that state none. The `direction` picks among the curves of a table that has several.
    """
    table, lines = _read(source, units)
    displacement_heading = _heading_of(table, _DISPLACEMENT, direction)
    shear_heading = _heading_of(table, _SHEAR, direction)
    if {displacement_heading.component, shear_heading.component} >= {"x", "y"}:
        raise InputError(
            f"{table.source}: '{displacement_heading.text}' and '{shear_heading.text}' are of different directions; "
            "give both of one"
        )
    table, group_entries = _rows_of_one_curve(table, displacement_heading.text, shear_heading.text, direction)
    headings = (displacement_heading, shear_heading)
    remarks = [*lines, *_constant_columns(table)]
    if factor := stated_factor(remarks):
        raise InputError(f"{table.source}: '{factor}' may put a factor on the curve; apply it, or remove those words")
    _warn_of_other_direction(table, headings, remarks, direction)
    units = _units_of_bare_columns(table, headings, remarks, units)
    displacement = _column_in_si(table, displacement_heading, _DISPLACEMENT, units.length if units else None)
    shear = _column_in_si(table, shear_heading, _SHEAR, units.force if units else None)
    curve = _from_the_origin(table, displacement, shear)

    entries = [
        Entry(displacement_heading.text, "the roof displacement", displacement_heading),
        Entry(shear_heading.text, "the base shear", shear_heading),
        *group_entries,
    ]
    used = {entry.text for entry in entries}
    entries += [Entry(header) for header in table.headers if header not in used]
    entries += [Entry(line, "the units" if _system_in(line) else "") for line in lines]
    reach = f"{curve[-1, 0]:.3g} m and a peak of {curve[:, 1].max() / 1000:.4g} kN"
    give_account(table.source, f"a pushover curve of {len(curve)} points, to {reach}", entries)
    return curve


def _from_the_origin(table: Table, displacement: np.ndarray, shear: np.ndarray) -> np.ndarray:
    """The checked curve, which starts at the origin and goes the positive way."""
    shear = _with_positive_peak(shear)
    reach = np.abs(displacement).max()
    if reach > LARGEST_DISPLACEMENT:
        raise InputError(f"{table.source}: the roof displacement reaches {reach:.4g} m; correct its unit")
    # Gravity may have moved the roof before the push. The last row without shear is where that begins.
    is_unloaded = np.abs(shear) <= 1e-6 * shear.max()
    if is_unloaded[0]:
        offset = displacement[0]
        if abs(offset) > OFF_THE_ORIGIN * reach:
            warn(f"{table.source}: starts at {offset:.3g} m with no shear; displacements are counted from there")
        displacement = displacement - offset
    displacement = _with_positive_peak(displacement)

    turns_back = np.diff(displacement) < 0
    if turns_back.any():
        row = int(turns_back.argmax()) + 1
        raise InputError(f"{table.place(row)}: the displacement turns back; give a monotonic pushover")
    is_loaded_at_rest = (displacement <= 0) & (np.abs(shear) > OFF_THE_ORIGIN * shear.max())
    if is_loaded_at_rest.any():
        raise InputError(
            f"{table.place(int(is_loaded_at_rest.argmax()))}: there is shear but no displacement, while a pushover "
            "starts at the origin; check the columns, and take off what gravity left in them"
        )
    curve = np.vstack([[0, 0], np.column_stack([displacement, shear])[displacement > 0]])
    if len(curve) < 3 or not curve[:, 1].max() > 0:
        raise InputError(f"{table.source}: a pushover curve needs at least two points beyond the origin")
    return curve


def _with_positive_peak(values: np.ndarray) -> np.ndarray:
    """The values, negated if their peak is negative. Reactions come with a minus, and so does a push to the left."""
    peak = values[np.abs(values).argmax()]
    return values * np.sign(peak)


def _read(source: str | Path | pd.DataFrame, units: UnitSystem | None) -> tuple[Table, list[str]]:
    """The table, and the lines around it: its title, comments and footnotes."""
    if isinstance(source, pd.DataFrame):
        return read_table(source), []
    sheet = read_sheet(Path(source), PUSHOVER)
    rows, footnotes = without_footnotes(sheet.rows)
    _, first_cells = rows[0]
    if len(rows) > 2 and all(map(is_number, first_cells)):
        numbers_as_headers = [str(number) for number in range(1, len(first_cells) + 1)]
        return _with_inferred_headers(Table(str(source), numbers_as_headers, rows), units), footnotes
    # The header is the row with most of the names that the two columns may have.
    names = [cell for _, cells in rows[:200] for cell in cells[:100] if _may_head_an_axis(cell)]
    table = table_from_rows(rows, str(source), [name.lstrip("# ") for name in names], sheet.is_spaced)
    return table, [*table.remarks, *footnotes]


def _constant_columns(table: Table) -> list[str]:
    """Each column that is the same in every row, as the line that says as much: `Load case: PUSH-Y`."""
    cells_by_header = {header: set(table.text(header)) - {""} for header in table.headers}
    return [f"{header}: {cells.pop()}" for header, cells in cells_by_header.items() if len(cells) == 1]


def _warn_of_other_direction(table: Table, headings: tuple[Heading, ...], remarks: list[str], direction: str) -> None:
    """Warn if the headings, or else the remarks, name only the other direction. The model's axes may be turned."""
    named = {heading.component: heading.text for heading in headings if heading.component in ("x", "y")}
    for line in [] if named else remarks:
        terms = read_terms(line, PUSHOVER)
        # In prose, a small x is mostly a sign and a small y a Spanish word.
        is_keyed = any(term.text.lower() in ("direction", "dir", "push") for term in terms)
        for term in terms:
            if term.means(Role.COMPONENT, "x", "y") and (is_keyed or term.text.isupper()):
                named[term.meaning] = line
    if named and direction not in named:
        other, words = named.popitem()
        warn(f"{table.source}: is taken for the push along {direction}, though '{words[:60]}' speaks of {other}")


def _units_of_bare_columns(
    table: Table, headings: tuple[Heading, ...], remarks: list[str], units: UnitSystem | None
) -> UnitSystem | None:
    """The units of the columns that state none: the system that a remark states, or else the user's.

    A remark that names a single unit, as `forces in kip` does, must agree with the user's.
    """
    if stated := next(filter(None, map(_system_in, remarks)), None):
        if units and units != stated:
            warn(f"{table.source}: --units {units.name} is not applied, as the file states its own ({stated.name})")
        return stated
    if units is None:
        return None
    for heading, axis, size in zip(headings, (_DISPLACEMENT, _SHEAR), (units.length, units.force), strict=True):
        for line in [] if heading.unit else remarks:
            statements = unit_statements(read_terms(line, PUSHOVER), [axis.unit_kind])
            if any(statement.scale != size for statement in statements):
                raise InputError(
                    f"{table.source}: '{line[:60]}' may give the {axis.name} another unit than --units {units.name}; "
                    f"head the columns as {_EXAMPLE}"
                )
    return units


def _system_in(line: str) -> UnitSystem | None:
    """The system that a line such as `Units: kN, mm` or `(Unit: kgf-cm)` states."""
    terms = read_terms(line, PUSHOVER)
    if not any(term.text.lower() in ("unit", "units") for term in terms):
        return None
    names = [term.meaning for term in terms if term.is_unit_of("force", "length", "moment")]
    with suppress(ValueError):
        return unit_system("-".join(names))
    return None


def _may_head_an_axis(cell: str) -> bool:
    return not is_number(cell) and any(_rank(read_heading(cell, PUSHOVER), axis) for axis in (_DISPLACEMENT, _SHEAR))


def _with_inferred_headers(table: Table, units: UnitSystem | None) -> Table:
    """Two bare columns, such as a recorder's load factor and displacement, with their names."""
    columns = [np.abs(table.complete_numbers(header)) for header in table.headers]
    place = _place_of_displacement(columns, units) if len(columns) == 2 else None
    if place is None:
        raise InputError(
            f"{table.source}: has no header, and its numbers do not show which is the displacement and which the base "
            f"shear; keep those two columns, under a first line such as {_EXAMPLE}"
        )
    return replace(table, headers=["displacement", "shear"] if place == 0 else ["shear", "displacement"])


def _place_of_displacement(columns: list[np.ndarray], units: UnitSystem | None) -> int | None:
    """Which of two bare columns is the displacement; None if they do not show it.

    It is the one that never falls. If neither does, it is the one by which the structure softens, provided that its
    steps are even, or that the other is too large for a displacement. Even steps alone may be those of the load.
    """
    rising = [place for place, column in enumerate(columns) if np.diff(column).min() >= 0]
    if len(rising) == 1:
        return rising[0]
    for place in rising:
        displacement = columns[place]
        shear = columns[1 - place]
        counts_the_steps = np.all(np.diff(shear) == 1)
        is_too_large = units is not None and shear.max() * units.length > LARGEST_DISPLACEMENT
        is_shown = _are_even(np.diff(displacement)) or is_too_large
        if is_shown and _softens(displacement, shear) and not counts_the_steps:
            return place
    return None


def _softens(displacement: np.ndarray, shear: np.ndarray) -> bool:
    """Whether the secant stiffness ends below where it began."""
    is_moved = (displacement > 0) & (shear > 0)
    secants = shear[is_moved] / displacement[is_moved]
    return secants.size > 1 and bool(secants[-1] < 0.98 * np.median(secants[: (secants.size + 1) // 2]))


def _are_even(steps: np.ndarray) -> bool:
    """Whether over nine in ten of the steps are within 1 % of their median."""
    is_usual = np.isclose(steps, np.median(steps), rtol=0.01, atol=0)
    return bool(is_usual.mean() > 0.9)


def _rank(heading: Heading, axis: _Axis) -> int:
    """How surely a heading is that of this axis; 0 if it is not."""
    if "spectral" in heading.qualifiers:  # that of a capacity spectrum
        return 0
    is_placed = axis.place in heading.qualifiers or heading.quantity == "base shear"
    if not heading.quantities and axis is _DISPLACEMENT:  # just `roof`
        return int(is_placed)
    if not heading.quantities or not set(heading.quantities) <= set(axis.quantities):  # `shear force` names two
        return 0
    sureness = len(axis.quantities) - min(map(axis.quantities.index, heading.quantities))
    return 10 if is_placed else 1 + sureness


def _heading_of(table: Table, axis: _Axis, direction: str) -> Heading:
    """The heading of the one column that holds this axis."""
    headings = [read_heading(header, PUSHOVER) for header in table.headers]
    ranks = [_rank(heading, axis) for heading in headings]
    found = [heading for heading, rank in zip(headings, ranks, strict=True) if rank == max(ranks) > 0]
    along = [heading for heading in found if heading.component == direction]
    found = along or found
    found = [heading for heading in found if heading.unit and heading.unit.kind == axis.unit_kind] or found
    if len(found) != 1:
        several = f" ({listing(heading.text for heading in found)} may each be it)" if found else ""
        raise InputError(f"{table.source}: needs one column of {axis.name}{several}; head the two columns {_EXAMPLE}")
    return found[0]


def _rows_of_one_curve(table: Table, displacement: str, shear: str, direction: str) -> tuple[Table, list[Entry]]:
    """The rows of the one push, and the account of the column that picks them, if the table holds several."""
    is_filled = [
        not {cell.lower() for cell in cells} <= MISSING
        for cells in zip(table.text(displacement), table.text(shear), strict=True)
    ]
    if any(is_filled):  # a curve may end before another that stands beside it
        table = replace(table, rows=table.rows[: len(is_filled) - is_filled[::-1].index(True)])
    reach = np.abs(table.complete_numbers(displacement))
    restarts = np.flatnonzero(reach[1:] < reach[:-1] / 2) + 1
    for header in table.headers:
        cells = table.text(header)
        changes = [row for row in range(1, len(cells)) if cells[row] != cells[row - 1]]
        if not changes or changes != restarts.tolist() or len(changes) > len(cells) / 3:
            continue
        cases = list(dict.fromkeys(cells))
        along = [case for case in cases if read_heading(case, PUSHOVER).component == direction]
        if len(along) != 1:
            raise InputError(
                f"{table.source}: holds a curve for each '{header}' ({listing(cases)}); keep the rows of one"
            )
        rows = [row for row, cell in zip(table.rows, cells, strict=True) if cell == along[0]]
        return replace(table, rows=rows), [Entry(header, f"only the rows of {along[0]} are read")]
    return table, []


def _column_in_si(table: Table, heading: Heading, axis: _Axis, default_factor: float | None) -> np.ndarray:
    """The column of an axis. `default_factor` converts it if its heading states no unit."""
    cure = f"head the columns as {_EXAMPLE}"
    others = heading.other_than(Role.QUANTITY, Role.QUALIFIER, Role.UNIT, Role.FACTOR, Role.COMPONENT, Role.LABEL)
    unknown = [word for word in others if not (word.isdecimal() and word not in heading.unclear)]  # as that of `U1`
    if heading.unit is not None and heading.unit.kind != axis.unit_kind:
        raise InputError(f"{table.source}: '{heading.text}' is not in {', '.join(axis.unit_names)}; {cure}")
    # A word may be a mere name if the unit stands in brackets, or if the user gives it and the heading gives none.
    has_bracket = heading.text.rstrip()[-1] in ")]"
    leads_to_a_unit = has_bracket or any(term.means(Role.FILLER, "in") for term in read_terms(heading.text, PUSHOVER))
    is_unit_settled = has_bracket if heading.unit else default_factor is not None and not leads_to_a_unit
    if heading.unclear or "/" in unknown or (unknown and not is_unit_settled):
        raise InputError(f"{table.source}: '{unknown[0]}' in '{heading.text}' is not understood; {cure}")
    if unknown:
        warn(f"{table.source}: '{heading.text}' is taken for the {axis.name}, though '{unknown[0]}' is not understood")
    factor = heading.scale or default_factor
    if factor is None:
        raise InputError(
            f"{table.source}: '{heading.text}' states no known unit; {cure} ({', '.join(axis.unit_names)}), "
            "or pass --units, such as kN-m"
        )
    return table.complete_numbers(heading.text) * factor

"""Hazard tables with a column of levels, beside one or more of rates, return periods or probabilities."""

import re
from dataclasses import dataclass

import numpy as np

from fragilis.hazard.curves import Hazard, tabulated_hazard
from fragilis.hazard.headings import PERIOD, Meaning, read_heading, read_levels, read_unheaded, speaks_of_hazard
from fragilis.inputs.errors import InputError, listing
from fragilis.inputs.numbers import is_number
from fragilis.inputs.rows import Row
from fragilis.inputs.tables import Table

# A cell of a row of units, in brackets or not: empty, `-`, `%`, `g`, `%g`, `gal`, `cm/s2`, `1/yr` or `years`.
_UNIT_CELL = re.compile(r"[\[(]?\s*(|-|%|%?g|gal|c?m/s.{0,4}|(1 ?/ ?|per )?y(ea)?rs?)\s*[\])]?", re.IGNORECASE)

_TWO_HEADINGS = re.compile(
    r"((?:pg[avd]|p?sa|im|iml|level|intensity)\w*"  # that of the levels: their name,
    r"(?: ?[\[(][^\])]*[\])]){0,2})"  # with up to two brackets, as in `Sa (1.0) [g]`
    r"[ ,]+(.+)",  # that of the hazard: all the rest
    re.IGNORECASE,
)


@dataclass(frozen=True)
class _NumberColumn:
    """A column of numbers. Its heading is empty if it has none."""

    heading: str
    values: np.ndarray


def read_columns(rows: list[Row], source: str, site: str | None, meaning: Meaning | None) -> Hazard:
    """The hazard curve of such a table. `site` picks one of several curves, and `meaning` overrides its heading."""
    columns, remarks = _number_columns(rows, source)
    level_column = columns.pop(_level_index([column.heading for column in columns]))
    measure, unit = read_levels(level_column.heading)
    curve = columns[_curve_index([column.heading for column in columns], site, source)]
    order = np.argsort(level_column.values)
    levels = level_column.values[order]
    values = curve.values[order]

    headings_tell_which = speaks_of_hazard(curve.heading) or measure or unit
    if not headings_tell_which and _look_swapped(levels, values):
        raise InputError(
            f"{source}: the first column looks like the hazard, not the levels; head the columns, or swap them"
        )
    meaning = meaning or read_heading(curve.heading, source, remarks) or read_unheaded(values, source, remarks)
    if meaning.kind == PERIOD and values[-1] < values[0]:
        raise InputError(f"{source}: return periods must rise with the level; check the heading, or use --holds")
    return tabulated_hazard(levels, meaning.rates(values, source), source, str(meaning), measure, unit)


def _number_columns(rows: list[Row], source: str) -> tuple[list[_NumberColumn], str]:
    """The columns of numbers, and the text above their headings. Columns of remarks are passed over."""
    start = _first_data_row(rows, source)
    first_cells = rows[start][1]
    places = [place for place, cell in enumerate(first_cells) if is_number(cell)]
    above = [cells for _, cells in rows[:start]]
    if above and len(above[-1]) == len(first_cells) and any(map(is_number, _cells_at(above[-1], places))):
        start -= 1  # That is a damaged row of data. The table gets it, so that the error names its line.
    headings, remarks = _headings_and_remarks(above, len(first_cells), places)

    body = [(line, _cells_at(cells, places)) for line, cells in rows[start:] if not _is_comment(cells)]
    column_numbers = [str(number) for number in range(1, len(places) + 1)]
    table = Table(source, column_numbers, body)
    columns = [
        _NumberColumn(heading, table.complete_numbers(number))
        for heading, number in zip(headings, column_numbers, strict=True)
    ]
    return columns, remarks


def _first_data_row(rows: list[Row], source: str) -> int:
    """The index of the first row that is mostly numbers. It cannot be the last row, as a curve needs two."""
    for index, (_, cells) in enumerate(rows[:-1]):
        numbers = sum(map(is_number, cells))
        if numbers > 1 and 2 * numbers >= len(cells) and not cells[0].startswith("#"):
            return index
    raise InputError(
        f"{source}: not a hazard curve in a known layout; give an OpenQuake or USGS table, "
        "or two columns: level, and annual rate or return period"
    )


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not any(map(is_number, cells))


def _cells_at(cells: list[str], places: list[int]) -> list[str]:
    """The cells at these places of a row; empty ones where it is too short."""
    return [cells[place] if place < len(cells) else "" for place in places]


def _headings_and_remarks(above: list[list[str]], width: int, places: list[int]) -> tuple[list[str], str]:
    """The headings of the columns at `places`, from the lines above a table of `width` columns, and the other text.

    Read upwards, those lines are a row of units, a row of names and remarks. Each may be missing.
    """
    lines = list(above)
    units = [""] * len(places)
    if len(lines) > 1 and all(map(_UNIT_CELL.fullmatch, lines[-1])):
        units = _cells_at(lines.pop(), places)
    names = [""] * len(places)
    if lines and (all_names := _column_names(lines[-1], width)):
        names = _cells_at(all_names, places)
        lines.pop()
    headings = [_with_unit_cell(name, unit) for name, unit in zip(names, units, strict=True)]
    return headings, " ".join(cell for cells in lines for cell in cells)


def _with_unit_cell(name: str, unit: str) -> str:
    if not unit.strip("[]() -"):
        return name
    return f"{name} [{unit.strip('[]() ')}]"


def _column_names(cells: list[str], width: int) -> list[str]:
    """A line as a name for each of `width` columns; empty if the line is a title."""
    names = [cells[0].lstrip("# "), *cells[1:]]
    if len(names) != width:
        names = [name for name in names if name]
    if len(names) == width:
        return names
    # Spaces may part both the columns and their words, as in `PGA (g) annual rate`. `PGA hazard curve` is a title.
    line = " ".join(names)
    both = _TWO_HEADINGS.fullmatch(line)
    if both and width == 2 and not re.search("(?i)curve", line):
        return list(both.groups())
    return []


def _level_index(headings: list[str]) -> int:
    """Which column holds the levels: the first whose heading is not that of a hazard.

    Of two such columns it is the second, if only that one names a measure or a unit.
    """
    possible = [index for index, heading in enumerate(headings) if not speaks_of_hazard(heading)]
    if len(possible) == len(headings) == 2:
        first_is_named, second_is_named = (any(read_levels(heading)) for heading in headings)
        if second_is_named and not first_is_named:
            return 1
    return possible[0] if possible else 0


def _curve_index(headings: list[str], site: str | None, source: str) -> int:
    """Which of the columns beside the levels `site` asks for; by default the mean.

    It gives a whole heading, a part of one, or the column's number from 1.
    """
    if len(headings) == 1:
        if site is not None:
            raise InputError(f"{source}: holds a single curve, so there is no site to choose; remove --site")
        return 0
    wanted = "mean" if site is None else site.strip().casefold()
    found = [index for index, heading in enumerate(headings) if wanted == heading.casefold()]
    if not found and wanted.isdecimal():
        found = [index for index in range(len(headings)) if wanted == str(index + 1)]
    elif not found:
        found = [index for index, heading in enumerate(headings) if wanted in heading.casefold()]
    if len(found) != 1:
        names = listing(filter(None, headings)) or "unnamed"
        raise InputError(
            f"{source}: has {len(headings)} columns beside the levels ({names}); "
            "choose one with --site, by its heading or its number from 1"
        )
    return found[0]


def _look_swapped(levels: np.ndarray, values: np.ndarray) -> bool:
    """Whether what was taken for the levels looks like the hazard, both by its span and by its size."""
    # Hazard falls faster than the level rises, so it spans more decades.
    if _decades(levels) <= _decades(values) + 0.3:
        return False
    like_rates = levels[levels > 0].min() < 5e-4
    like_return_periods = levels.max() > 5000 or values.max() < 10 < levels.max()
    return bool(like_rates or like_return_periods)


def _decades(values: np.ndarray) -> float:
    """How many powers of ten the positive values span."""
    if values.max() <= 0:
        return 0.0
    return float(np.log10(values.max() / values[values > 0].min()))

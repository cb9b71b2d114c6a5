"""Hazard tables with a column of levels, beside one or more of rates, return periods or probabilities."""

import re

import numpy as np

from fragilis.hazard.curves import Hazard, tabulated_hazard
from fragilis.hazard.headings import Meaning, read_heading, read_levels, read_unheaded, speaks_of_hazard
from fragilis.inputs.errors import InputError, listing
from fragilis.inputs.numbers import is_number
from fragilis.inputs.rows import Row
from fragilis.inputs.tables import Table

_UNITS = re.compile(r"[\[(]?\s*(|-|%|%?g|gal|c?m/s.{0,4}|(1 ?/ ?|per )?y(ea)?rs?)\s*[\])]?", re.IGNORECASE)


def _columns(rows: list[Row], source: str) -> tuple[list[str], list[np.ndarray], str]:
    """The columns of numbers with their headings, and the lines above those. Columns of remarks are passed over."""
    numeric = [sum(map(is_number, cells)) > 1 and 2 * sum(map(is_number, cells)) >= len(cells) for _, cells in rows]
    first = next((at for at in range(len(rows) - 1) if numeric[at] and rows[at][1][0][:1] != "#"), None)
    if first is None:
        raise InputError(
            f"{source}: not a hazard curve in a known layout; give an OpenQuake or USGS table, "
            "or two columns: level, and annual rate or return period"
        )
    places = [place for place, cell in enumerate(rows[first][1]) if is_number(cell)]

    def picked(cells: list[str]) -> list[str]:
        return [cells[place] if place < len(cells) else "" for place in places]

    above = [cells for _, cells in rows[:first]]
    if above and len(above[-1]) == len(rows[first][1]) and any(map(is_number, picked(above[-1]))):
        first -= 1  # a damaged first row, for the table to name
    units = picked(above.pop()) if len(above) > 1 and all(map(_UNITS.fullmatch, above[-1])) else [""] * len(places)
    names = _headings(above[-1], len(rows[first][1])) if above else []
    names = picked(names) if names and above.pop() else [""] * len(places)
    names = [
        f"{name} [{unit.strip('[]() ')}]" if unit.strip("[]() -") else name
        for name, unit in zip(names, units, strict=True)
    ]
    body = [(line, picked(cells)) for line, cells in rows[first:] if cells[0][:1] != "#" or any(map(is_number, cells))]
    table = Table(source, [str(number) for number in range(1, len(places) + 1)], body)
    return names, list(map(table.complete_numbers, table.headers)), " ".join(cell for cells in above for cell in cells)


def _headings(cells: list[str], width: int) -> list[str]:
    """A line as a heading for each column; none if it is a title. Spaces may part both the columns and their words."""
    cells = [cell for cell in [cells[0].lstrip("# "), *cells[1:]] if cell or len(cells) == width]
    if len(cells) == width:
        return cells
    line = " ".join(cells)
    parts = re.fullmatch(r"(?i)((?:pg[avd]|p?sa|im|iml|level|intensity)\w*(?: ?[\[(][^\])]*[\])]){0,2})[ ,]+(.+)", line)
    return list(parts.groups()) if parts and width == 2 and not re.search("(?i)curve", line) else []


def read_columns(rows: list[Row], source: str, site: str | None, meaning: Meaning | None) -> Hazard:
    names, columns, remarks = _columns(rows, source)
    at = next((at for at, name in enumerate(names) if not speaks_of_hazard(name)), 0)
    if (
        len(names) == 2
        and not any(map(speaks_of_hazard, names))
        and any(read_levels(names[1])) > any(read_levels(names[0]))
    ):
        at = 1
    (measure, unit), levels = read_levels(names.pop(at)), columns.pop(at)
    chosen = _choose_column(names, site, source)
    order = np.argsort(levels)
    levels, values = levels[order], columns[chosen][order]
    if not speaks_of_hazard(names[chosen]) and not (measure or unit) and _look_swapped(levels, values):
        raise InputError(
            f"{source}: the first column looks like the hazard, not the levels; head the columns, or swap them"
        )
    meaning = meaning or read_heading(names[chosen], source, remarks) or read_unheaded(values, source, remarks)
    if meaning.kind == "return period" and values[-1] < values[0]:
        raise InputError(f"{source}: return periods must rise with the level; check the heading, or use --holds")
    return tabulated_hazard(levels, meaning.rates(values, source), source, meaning, measure, unit)


def _choose_column(names: list[str], site: str | None, source: str) -> int:
    if len(names) == 1:
        if site is not None:
            raise InputError(f"{source}: holds a single curve, so there is no site to choose; remove --site")
        return 0
    wanted = "mean" if site is None else site.strip().casefold()
    found = [at for at, name in enumerate(names) if wanted == name.casefold()]
    found = found or [at for at, name in enumerate(names) if wanted in name.casefold() and not wanted.isdecimal()]
    found = found or [at for at in range(len(names)) if wanted == str(at + 1)]
    if len(found) != 1:
        raise InputError(
            f"{source}: has {len(names)} columns beside the levels ({listing(filter(None, names)) or 'unnamed'}); "
            "choose one with --site, by its heading or its number from 1"
        )
    return found[0]


def _look_swapped(levels: np.ndarray, values: np.ndarray) -> bool:
    """Hazard falls faster than the level rises, so it spans more decades."""
    first, second = (np.log10(own.max() / own[own > 0].min()) if own.max() > 0 else 0.0 for own in (levels, values))
    return bool(
        first > second + 0.3
        and (levels.max() > 5000 or levels[levels > 0].min() < 5e-4 or values.max() < 10 < levels.max())
    )

"""Hazard tables with a column of levels, beside one or more of rates, return periods or probabilities."""

from dataclasses import replace

import numpy as np

from fragilis.hazard.choosing import Request, check_factors, choose_measure
from fragilis.hazard.curves import Hazard, tabulated_hazard
from fragilis.hazard.groups import Column, choose_group
from fragilis.hazard.headings import PERIOD, read_meaning, read_unheaded, speaks_of_hazard
from fragilis.hazard.layout import find_columns
from fragilis.hazard.levels import measure_of, openquake_unit, read_intensity, speaks_of_levels
from fragilis.hazard.remarks import described, remark_entries
from fragilis.inputs.accounts import Entry, give_account
from fragilis.inputs.errors import InputError, listing, warn
from fragilis.inputs.numbers import MISSING, is_number
from fragilis.inputs.remarks import settings_in
from fragilis.inputs.rows import Row

_DEVIATIONS = {"sigma", "σ", "std", "stdev"}
"""With one of these words, as in `mean + 1 sigma`, a column is not the mean curve."""


def read_columns(rows: list[Row], footnotes: list[str], source: str, request: Request) -> Hazard:
    """The hazard curve of such a table. It may hold several, side by side or one below the other."""
    columns, title = find_columns(rows, source)
    group = choose_group(columns, request, source)
    lines = [*title, *footnotes]
    remarks = [*lines, *group.remarks]
    if group.site:
        request = replace(request, site=None)  # it has picked the rows
    level_column, curve = _levels_and_curve(group.columns, request, source)
    unused = [column for column in group.columns if column is not level_column and column is not curve]
    levels, values = _points(level_column, curve)

    headings_tell_which = speaks_of_hazard(curve.heading) or speaks_of_levels(level_column.heading)
    if not headings_tell_which and _look_swapped(levels, values):
        raise InputError(
            f"{source}: the first column looks like the hazard, not the levels; head the columns, or swap them"
        )
    check_factors(request, curve.heading, remarks, source)
    meaning = request.meaning or read_meaning(curve.heading, source, remarks, _site_words(curve, unused, request))
    meaning = meaning or read_unheaded(values, source, remarks)
    if meaning.kind == PERIOD and values[-1] < values[0]:
        raise InputError(f"{source}: return periods must rise with the level; check the heading, or use --holds")

    intensity = request.intensity
    if intensity is None:
        about_levels = [*group.about_levels, measure_of(curve.heading)]
        names = _site_words(level_column, unused, request)
        if request.measure:  # the user's own measure may have any name
            names += [word for word in level_column.heading.left_over if word.lower() == request.measure.kind]
        intensity = read_intensity(level_column.heading, source, remarks, about_levels, names)
        if not intensity.unit and "investigation_time" in settings_in(" ".join(lines)):
            intensity = replace(intensity, unit=openquake_unit(intensity.measure))
    statistic = curve.heading.statistic or level_column.heading.statistic or group.statistic
    reading = described(str(meaning), statistic, remarks)
    hazard = tabulated_hazard(levels, meaning.rates(values, source), source, reading, intensity)

    _warn_of_unknown(unused, request, source)
    entries = [
        Entry(level_column.table.headers[0], "the levels", level_column.heading),
        Entry(curve.table.headers[0], "the hazard", curve.heading),
        *group.entries,
        *(Entry(column.table.headers[0]) for column in unused),
        *remark_entries(lines),
        *(entry for entry in remark_entries(group.remarks) if entry.use),
    ]
    give_account(source, hazard.description, entries)
    return replace(hazard, site=group.site)


def _levels_and_curve(columns: list[Column], request: Request, source: str) -> tuple[Column, Column]:
    """The column of the levels, and that of their hazard."""
    columns = [column for column in columns if column.holds_numbers]
    for is_idle in (_numbers_the_rows, _is_constant):
        others = [column for column in columns if not is_idle(column)]
        columns = others if len(others) >= 2 else columns
    if len(columns) < 2:
        raise InputError(f"{source}: a hazard curve needs two columns of numbers: the levels, and their hazard")
    hazards = [column for column in columns if speaks_of_hazard(column.heading)]
    others = [column for column in columns if column not in hazards] or columns[:1]
    levels = [column for column in others if speaks_of_levels(column.heading)]
    levels = levels or others
    have_units = len(levels) < len(columns) and all(column.heading.unit for column in levels)
    if not hazards and not have_units:  # then the others are curves, even under the names of their measures
        levels = levels[:1] if len(columns) == 2 else columns[:1]
    curves = [column for column in columns if column not in levels]

    level_column, is_by_site = _choose(levels, request, source, "of levels")
    if len(levels) > 1 and len(curves) == len(levels):  # each has its own, beside it
        return level_column, curves[levels.index(level_column)]
    curve, is_curve_by_site = _choose(
        curves, replace(request, site=None) if is_by_site else request, source, "beside the levels"
    )
    if request.site is not None and not is_by_site and not is_curve_by_site:
        raise InputError(f"{source}: holds a single curve, so there is no site to choose; remove --site")
    return level_column, curve


def _numbers_the_rows(column: Column) -> bool:
    if speaks_of_levels(column.heading) or speaks_of_hazard(column.heading):
        return False
    cells = [cell.removesuffix(".0") for cell in column.cells]
    counts_up = cells[0].isdecimal() and cells == [str(int(cells[0]) + row) for row in range(len(cells))]
    return counts_up or column.heading.quantity == "row number"


def _is_constant(column: Column) -> bool:
    return len(set(column.cells)) == 1 and not speaks_of_hazard(column.heading)


def _choose(columns: list[Column], request: Request, source: str, what: str) -> tuple[Column, bool]:
    """One of several columns, and whether the request's site picked it.

    The measure decides first. The site gives a whole heading, a part of one, or the column's number from 1. Without
    one, the mean is taken.
    """
    measures = [measure_of(column.heading) for column in columns]
    is_by_measure = all(measures) and len(set(measures)) > 1
    if is_by_measure and (request.measure or request.site is None):
        chosen = measures[choose_measure(measures, request.measure, source)]
        columns = [column for column, measure in zip(columns, measures, strict=True) if measure == chosen]
    if len(columns) == 1:
        return columns[0], False
    found = _by_default(columns) if request.site is None else _by_site(columns, request.site)
    if len(found) != 1:
        names = listing(filter(None, (column.heading.text for column in columns))) or "unnamed"
        raise InputError(
            f"{source}: has {len(columns)} columns {what} ({names}); "
            "choose one with --site, by its heading or its number from 1"
        )
    return found[0], request.site is not None


def _by_site(columns: list[Column], site: str) -> list[Column]:
    wanted = site.strip().casefold()
    found = [column for column in columns if wanted == column.heading.text.casefold()]
    if not found and wanted.isdecimal():
        return columns[int(wanted) - 1 : int(wanted)]
    return found or [column for column in columns if wanted in column.heading.text.casefold()]


def _by_default(columns: list[Column]) -> list[Column]:
    """Those of several columns that may be the mean curve. If they say one thing in several ways, the first."""
    found = [column for column in columns if column.heading.statistic in ("", "mean")]
    found = [column for column in found if not _DEVIATIONS & set(map(str.lower, column.heading.left_over))]
    are_one_site = len({column.heading.label for column in found}) == 1
    hazards = [column for column in found if speaks_of_hazard(column.heading)]
    are_plain = are_one_site and not any(column.heading.left_over for column in hazards)
    kinds = {(column.heading.quantities, column.heading.years) for column in hazards}
    if hazards and are_plain and len(kinds) == len(hazards):
        # A probability loses its digits near 1, so a rate or a return period goes first.
        return [min(hazards, key=lambda column: "probability" in column.heading.quantity)]
    return [column for column in found if column.heading.statistic == "mean"] or found


def _site_words(column: Column, others: list[Column], request: Request) -> list[str]:
    """The unknown words of a heading by which the user picked it from the others. They are its site's name."""
    if request.site is None:
        return []
    site = request.site.casefold()
    words = [word for word in column.heading.left_over if word not in column.heading.unclear]
    return [
        word for word in words if word.casefold() in site and not all(word in other.heading.text for other in others)
    ]


def _points(level_column: Column, curve: Column) -> tuple[np.ndarray, np.ndarray]:
    """The levels in rising order, and their values. A curve may end before the others that stand beside it."""
    is_filled = [
        level.lower() not in MISSING and value.lower() not in MISSING
        for level, value in zip(level_column.cells, curve.cells, strict=True)
    ]
    length = max((row + 1 for row, filled in enumerate(is_filled) if filled), default=len(is_filled))
    kept = [row < length for row in range(len(is_filled))]
    levels = level_column.of_rows(kept).numbers
    order = np.argsort(levels)
    return levels[order], curve.of_rows(kept).numbers[order]


def _warn_of_unknown(unused: list[Column], request: Request, source: str) -> None:
    """Name the columns of numbers that are not used and are not understood, unless the user has picked another."""
    unknown = []
    for column in unused:
        heading = column.heading
        is_known = heading.statistic or speaks_of_hazard(heading) or speaks_of_levels(heading) or not heading.left_over
        is_known = is_known or is_number(heading.text)  # a fractile
        if column.holds_numbers and not is_known and not _numbers_the_rows(column):
            unknown.append(f"'{heading.text}'")
    if unknown and request.site is None:
        warn(f"{source}: passed over {listing(unknown)}, which it holds beside the curve; remove what is not needed")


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

"""Where the numbers of a hazard table begin, and what stands above each column."""

from itertools import zip_longest

from fragilis.hazard.groups import Column
from fragilis.hazard.headings import speaks_of_hazard
from fragilis.hazard.levels import speaks_of_levels
from fragilis.inputs.errors import InputError
from fragilis.inputs.headings import read_heading
from fragilis.inputs.names import spaced_names
from fragilis.inputs.numbers import MISSING, is_number
from fragilis.inputs.rows import Row
from fragilis.inputs.tables import Table, is_unit_cell, unit_in_cell
from fragilis.inputs.vocabulary import HAZARD


def find_columns(rows: list[Row], source: str) -> tuple[list[Column], list[str]]:
    """The columns of a table, and the lines above their headings or among their rows."""
    rows = _upright(rows)
    start = _first_data_row(rows, source)
    above = [cells for _, cells in rows[:start]]
    if above and _is_damaged(above[-1], rows[start][1]):
        start -= 1  # The table gets that row, so that the error names its line.
        above.pop()
    body = [(line, cells) for line, cells in rows[start:] if not _is_comment(cells) and cells not in above[-2:]]
    width = max(len(cells) for _, cells in body)
    headings, remarks = _headings_and_remarks(above, width)
    remarks += [" ".join(cells) for _, cells in rows[start:] if _is_comment(cells) and cells not in above]

    # A cell such as `1,234` is told by the other columns, so all take the decimal mark that the table proves.
    whole = Table(source, [], body)
    columns = []
    for place, heading in enumerate(headings):
        cells = [(line, row[place : place + 1]) for line, row in body]
        table = Table(source, [heading or str(place + 1)], cells, whole.decimal_marks)
        columns.append(Column(read_heading(heading, HAZARD), table))
    return columns, remarks


def _upright(rows: list[Row]) -> list[Row]:
    """The rows, turned if the table lies on its side: a row of levels and one of their hazard, each named first."""
    lying = [(line, cells) for line, cells in rows if len(cells) > 3 and all(map(is_number, cells[1:]))]
    names = [cells[0] for _, cells in lying]
    if not 2 <= len(lying) <= 20 or any(map(is_number, names)) or not _name_both(names):
        return rows
    first_line, _ = lying[0]
    turned = zip_longest(*(cells for _, cells in lying), fillvalue="")
    return [*(row for row in rows if row[0] < first_line), *((first_line, list(cells)) for cells in turned)]


def _first_data_row(rows: list[Row], source: str) -> int:
    """The index of the first row of numbers. It cannot be the last row, as a curve needs two."""
    for index, (_, cells) in enumerate(rows[:-1]):
        _, next_cells = rows[index + 1]
        are_numbers = [is_number(cell) for cell in cells]
        if sum(are_numbers) < 2 or cells[0].startswith("#"):
            continue
        # The header `IML, 0.16, 0.5, 0.84` has a name where the next row has a number.
        if any(_is_name(cell) and is_number(below) for cell, below in zip(cells, next_cells, strict=False)):
            continue
        if 2 * sum(are_numbers) >= len(cells) or are_numbers == [is_number(cell) for cell in next_cells]:
            return index
    raise InputError(
        f"{source}: not a hazard curve in a known layout; give an OpenQuake or USGS table, "
        "or two columns: level, and annual rate or return period"
    )


def _is_name(cell: str) -> bool:
    """Whether a cell holds a word that a hazard table's headings have."""
    return cell.lower() not in MISSING and not is_number(cell) and bool(read_heading(cell, HAZARD).words)


def _is_damaged(cells: list[str], first_cells: list[str]) -> bool:
    """Whether the row above the first row of numbers is one of them too, with a cell that is no number."""
    if len(cells) != len(first_cells):
        return False
    over_numbers = [cell for cell, below in zip(cells, first_cells, strict=True) if is_number(below)]
    return any(map(is_number, over_numbers)) and not any(map(_is_name, over_numbers))


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not any(map(is_number, cells))


def _headings_and_remarks(above: list[list[str]], width: int) -> tuple[list[str], list[str]]:
    """The headings of `width` columns, from the lines above a table, and the other text.

    Read upwards, those lines are a row of units, a row of names and remarks. Each may be missing.
    """
    lines = list(above)
    units = [""] * width
    if len(lines) > 1 and _is_units_row(lines[-1], _column_names(lines[-2], width)):
        units = [*map(unit_in_cell, lines.pop()), *units]
    # A remark or a rule of dashes may stand between the names and the numbers.
    names_by_line = [_column_names(cells, width) for cells in lines]
    place = max((place for place, names in enumerate(names_by_line) if _name_both(names)), default=len(lines) - 1)
    names = names_by_line[place] if lines else []
    if names:
        del lines[place]
    # Columns of one name may be told apart by the row above it, such as `Site A` and `Site B`.
    if len(set(names)) < len(names) and place > 0 and len(lines[place - 1]) == width:
        names = [f"{upper} {name}".strip() for upper, name in zip(lines.pop(place - 1), names, strict=True)]
    headings = [f"{name} [{unit}]" if unit else name for name, unit in zip(names or [""] * width, units, strict=False)]
    return headings, [" ".join(cells) for cells in lines]


def _is_units_row(cells: list[str], names_above: list[str]) -> bool:
    """Whether a row holds units. Under a row of names, one unit among cells that name nothing is enough."""
    if all(map(is_unit_cell, cells)):
        return True
    headings = [read_heading(cell, HAZARD) for cell in cells]
    names_a_column = any(heading.quantities or heading.qualifiers for heading in headings)
    return any(heading.unit for heading in headings) and not names_a_column and _name_both(names_above)


def _name_both(names: list[str]) -> bool:
    """Whether these are the names of a table's levels and of its hazard, and so no title."""
    headings = [read_heading(name, HAZARD) for name in names]
    hazards = [heading for heading in headings if speaks_of_hazard(heading)]
    return bool(hazards) and any(speaks_of_levels(heading) for heading in headings if heading not in hazards)


def _column_names(cells: list[str], width: int) -> list[str]:
    """A line as a name for each of `width` columns; empty if the line is a title."""
    names = [cells[0].lstrip("# "), *cells[1:]]
    if len(names) != width:
        names = [name for name in names if name]
    if len(names) == width:
        headings = [read_heading(name, HAZARD) for name in names]
        names_a_column = any(speaks_of_hazard(heading) or speaks_of_levels(heading) for heading in headings)
        return names if names_a_column or not any("=" in name for name in names) else []
    if len(names) == 1:  # a comment over a table of tabs or commas, as in `# PGA (g) annual rate`
        spaced = spaced_names(names[0], width, HAZARD)
        return spaced if all(read_heading(name, HAZARD).quantities for name in spaced) else []
    # The last columns may be empty, as one for remarks often is. Spaces cannot have parted a name with a space in it.
    is_whole = any(" " in name for name in names) or not any(read_heading(name, HAZARD).words for name in names[width:])
    is_named = all(read_heading(name, HAZARD).quantities for name in names[:width])
    return names[:width] if len(names) > width and is_whole and is_named else []

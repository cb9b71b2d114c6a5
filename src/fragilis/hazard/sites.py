"""Hazard tables with a row per site and a column per level: OpenQuake's, the USGS's and New Zealand's."""

import re
from dataclasses import dataclass, replace

import numpy as np

from fragilis.hazard.choosing import Request, check_factors
from fragilis.hazard.curves import Hazard, tabulated_hazard
from fragilis.hazard.groups import Column, choose_group
from fragilis.hazard.headings import read_meaning, read_unheaded, speaks_of_hazard
from fragilis.hazard.levels import Intensity, openquake_unit, read_intensity
from fragilis.hazard.remarks import described, remark_entries
from fragilis.inputs.accounts import Entry, give_account
from fragilis.inputs.errors import InputError
from fragilis.inputs.headings import Heading, read_heading
from fragilis.inputs.remarks import settings_in
from fragilis.inputs.tables import Table
from fragilis.inputs.vocabulary import HAZARD

LARGEST_IN_G = 50.0
"""The USGS does not state its unit. Levels past this are those of PGV, in cm/s."""
LARGEST_MAPPED_PROBABILITY = 0.1
"""A header of bare numbers that end at this holds a map's probabilities, as no curve in g ends so early."""

_LEVEL_HEADER = re.compile(
    r"(?:(?P<words>.*?[a-z)\]])\s*[-_ ]\s*)??"  # what the numbers are, if it says: the `poe` of `poe-0.01`
    r"(?P<level>(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?)"
    r"\s*(?P<unit>[\[(]?[a-z%][^\s]*)?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class _LevelColumns:
    """The columns that hold the curves, from the lowest level up."""

    headers: list[str]
    levels: np.ndarray
    heading: Heading
    """What their headers say before the level."""
    unit: str
    """What they say after it."""


def is_header_of_sites(cells: list[str]) -> bool:
    """Whether a row names a site's columns, such as `lon` and `lat`, and then a column for each of several levels."""
    headings = [read_heading(cell, HAZARD) for cell in cells[:12] if not _LEVEL_HEADER.fullmatch(cell[:100])]
    level_count = sum(_LEVEL_HEADER.fullmatch(cell[:100]) is not None for cell in cells)
    quantities = {heading.quantity for heading in headings}
    if {"longitude", "latitude"} <= quantities:
        return level_count > 0 or not any(map(speaks_of_hazard, headings))
    names_rows = any(heading.label or heading.quantity == "measure" for heading in headings)
    is_understood = not any(heading.left_over or "level" in heading.qualifiers for heading in headings)
    return names_rows and is_understood and level_count > max(3, len(headings))


def read_sites(table: Table, lines: list[str], request: Request) -> Hazard:
    """The hazard curve of one site. `lines` are those around the table."""
    lines = [*lines, *table.remarks]
    level_columns = _level_columns(table, request)
    # The rows' numbers go along as one more column, so that only the chosen row is read as numbers.
    row_numbers = Table(table.source, ["row"], [(line, [str(row)]) for row, (line, _) in enumerate(table.rows)])
    columns = [Column(read_heading("", HAZARD), row_numbers)]
    columns += [_column(table, header) for header in table.headers if header not in level_columns.headers]
    group = choose_group(columns, request, table.source, a_row_is_a_curve=True)
    row_number, *unused = group.columns
    site_row = replace(table, rows=[table.rows[int(row_number.cells[0])]])
    values = np.array([site_row.complete_numbers(header)[0] for header in level_columns.headers])

    where = f"{table.source}, site {group.site}" if group.site else table.source
    remarks = [*lines, *group.remarks]
    check_factors(request, level_columns.heading, remarks, where)
    meaning = request.meaning or read_meaning(level_columns.heading, where, remarks)
    if meaning is None:
        is_usgs = table.find("name") is not None
        meaning = read_unheaded(values, where, remarks, are_rates=is_usgs)
    intensity = request.intensity or _intensity(level_columns, group.about_levels, remarks, where)
    reading = described(str(meaning), level_columns.heading.statistic or group.statistic, remarks)
    hazard = tabulated_hazard(level_columns.levels, meaning.rates(values, where), where, reading, intensity)

    first, *_, last = level_columns.headers
    entries = [Entry(f"{first} to {last}", "the levels, with the hazard under each"), *group.entries]
    entries += remark_entries(lines)
    give_account(table.source, hazard.description, [*entries, *(Entry(column.heading.text) for column in unused)])
    return replace(hazard, site=group.site)


def _column(table: Table, header: str) -> Column:
    rows = [(line, [cell]) for (line, _), cell in zip(table.rows, table.text(header), strict=True)]
    return Column(read_heading(header, HAZARD), Table(table.source, [header], rows, table.decimal_marks))


def _level_columns(table: Table, request: Request) -> _LevelColumns:
    """The columns whose headers hold a level. Apart from that level, they must all be headed alike."""
    parts = {}
    for header in table.headers:
        if match := _LEVEL_HEADER.fullmatch(header[:100]):
            parts[header] = match.groupdict("")
    forms = {(part["words"], part["unit"]) for part in parts.values()}
    headings = [read_heading(words, HAZARD) for words, _ in sorted(forms)]
    are_measures = [heading.measure and not speaks_of_hazard(heading) for heading in headings]
    if headings and all(are_measures) and request.meaning is None:
        raise InputError(
            f"{table.source}: its columns, such as '{next(iter(parts))}', hold levels of {headings[0].measure}, as "
            "a hazard map's do; export the hazard curves instead. If the header does give the levels, say what the "
            "numbers under it are with --holds"
        )
    if len(parts) < 2 or len({(words.lower(), unit) for words, unit in forms}) > 1:
        raise InputError(
            f"{table.source}: no one row of levels in the header; expected columns such as poe-0.01, or 0.01"
        )
    level_of = {header: float(part["level"].replace(",", ".")) for header, part in parts.items()}
    headers = sorted(level_of, key=lambda header: level_of[header])
    levels = np.array([level_of[header] for header in headers])
    if forms == {("", "")} and levels[-1] <= LARGEST_MAPPED_PROBABILITY and request.intensity is None:
        raise InputError(
            f"{table.source}: the numbers in its header end at {levels[-1]:g}, as the probabilities of a hazard map "
            "do; give one site's levels and probabilities as two columns. If they are levels, say of what with "
            "--intensity"
        )
    return _LevelColumns(headers, levels, headings[0], parts[headers[0]]["unit"])


def _intensity(columns: _LevelColumns, about_levels: list[str], remarks: list[str], where: str) -> Intensity:
    """The measure and the unit of the levels. These layouts have their own unit for each measure."""
    # OpenQuake has many measures that no heading knows, and they keep its names.
    imt = settings_in(" ".join(remarks)).get("imt", "")
    stated = next((text for text in about_levels if not text.startswith("[")), imt)
    others = [text for text in about_levels if text != stated]
    if stated:
        remarks = [line for line in remarks if "imt" not in settings_in(line)]
    intensity = read_intensity(read_heading(columns.unit, HAZARD), where, remarks, others, measure=stated)
    measure = intensity.measure
    if intensity.unit:
        return replace(intensity, measure=measure)
    if not measure and columns.levels[-1] > LARGEST_IN_G:
        measure = "PGV"
    return replace(intensity, measure=measure, unit=openquake_unit(measure) if measure else "g")

"""Hazard tables with a row per site and a column per level: OpenQuake's, the USGS's and New Zealand's."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fragilis.hazard.curves import Hazard, tabulated_hazard
from fragilis.hazard.headings import Meaning, read_heading, read_unheaded
from fragilis.inputs.errors import InputError, listing, suggestion
from fragilis.inputs.tables import Table
from fragilis.measures.identity import Identity

OPENQUAKE_UNITS = {"pgv": "cm/s", "pgd": "cm", "cav": "g s", "ia": "m/s", "fiv3": "cm/s", "rsd595": "s", "rsd575": "s"}
"""OpenQuake's units, where they are not g."""
LARGEST_IN_G = 50.0
"""The USGS does not state its unit. Levels past this are those of PGV, in cm/s."""
FARTHEST_SITE = 0.02
"""In degrees from the `lon,lat` that is asked for."""

_LEVEL_HEADER = re.compile(
    r"(?:(?P<heading>.*?[a-z)\]])\s*[-_ ]\s*)??"  # what the numbers are, if it says: the `poe` of `poe-0.01`
    r"(?P<level>(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?)"
    r"\s*(?P<unit>g|cm/s)?",
    re.IGNORECASE,
)
_MEASURE_IN_REMARKS = re.compile(r"(?i)\bimt\W+(\w+(?:\([^)]*\))?)")  # imt='SA(0.1)'
_LON_LAT = re.compile(r"(-?\d+\.?\d*)[, ]+(-?\d+\.?\d*)")


@dataclass(frozen=True)
class _LevelColumns:
    """The columns that hold the curves, from the lowest level up."""

    headers: list[str]
    levels: np.ndarray
    heading: str
    """What their headers say beside the level."""
    unit: str


def choose_measure(names: Sequence[str], wanted: Identity | None, where: str) -> int:
    """The index of the wanted measure among a file's. A file with one measure gives that, whichever it is."""
    gaps = [Identity.of(name).gap(wanted) if wanted else np.inf for name in names]
    if len(set(names)) > 1 and min(gaps) == np.inf:
        raise InputError(f"{where}: has curves for {listing(dict.fromkeys(names), 30)}; choose one with --measure")
    return int(np.argmin(gaps))


def read_sites(
    table: Table, remarks: str, site: str | None, wanted: Identity | None, meaning: Meaning | None
) -> Hazard:
    """The hazard curve of one site. `remarks` are the lines above the table, and `meaning` overrides its headers."""
    columns = _level_columns(table)
    table = _rows_of_the_mean(table)
    table, measure = _rows_of_one_measure(table, wanted, remarks)
    row, site_name = _choose_site(table, site)
    where = f"{table.source}, site {site_name}"
    # Only this row is read as numbers, so a gap in another site's does no harm.
    site_row = Table(table.source, table.headers, [table.rows[row]])
    values = np.array([site_row.complete_numbers(header)[0] for header in columns.headers])

    meaning = meaning or read_heading(columns.heading, where, remarks)
    if meaning is None:
        is_usgs = table.find("name") is not None
        meaning = read_unheaded(values, where, remarks, are_rates=is_usgs)
    if not measure and not columns.unit and columns.levels[-1] > LARGEST_IN_G:
        measure = "PGV"
    measure_kind = measure.lower().partition("(")[0]
    unit = columns.unit or OPENQUAKE_UNITS.get(measure_kind, "g")
    rates = meaning.rates(values, where)
    return tabulated_hazard(columns.levels, rates, where, str(meaning), measure, unit, site_name)


def _level_columns(table: Table) -> _LevelColumns:
    """The columns whose headers hold a level. Apart from that level, they must all be headed alike."""
    parts = {}
    for header in table.headers:
        if match := _LEVEL_HEADER.fullmatch(header[:100]):
            parts[header] = match.groupdict("")
    forms = {(part["heading"].lower(), part["unit"]) for part in parts.values()}
    if len(parts) < 2 or len(forms) > 1:
        raise InputError(
            f"{table.source}: no one row of levels in the header; expected columns such as poe-0.01, or 0.01"
        )
    level_of = {header: float(part["level"].replace(",", ".")) for header, part in parts.items()}
    headers = sorted(level_of, key=lambda header: level_of[header])
    levels = np.array([level_of[header] for header in headers])
    lowest = parts[headers[0]]
    return _LevelColumns(headers, levels, lowest["heading"], lowest["unit"])


def _rows_labelled(table: Table, labels: list[str], wanted: str) -> Table:
    rows = [row for row, label in zip(table.rows, labels, strict=True) if label == wanted]
    return Table(table.source, table.headers, rows)


def _rows_of_the_mean(table: Table) -> Table:
    """The table without the rows of fractiles, if it has those beside the mean's."""
    column = table.find("statistic", "agg")
    if not column:
        return table
    statistics = [cell.lower() for cell in table.text(column)]
    if "mean" not in statistics:
        return table
    return _rows_labelled(table, statistics, "mean")


def _rows_of_one_measure(table: Table, wanted: Identity | None, remarks: str) -> tuple[Table, str]:
    """The rows of one measure, and its name. That is empty if neither a column nor the remarks give it."""
    column = table.find("period", "imt")
    if not column:
        stated = _MEASURE_IN_REMARKS.search(remarks)
        return table, stated[1] if stated else ""
    measures = [f"SA({cell})" if cell[:1].isdigit() else cell for cell in table.text(column)]
    measure = measures[choose_measure(measures, wanted, table.source)]
    return _rows_labelled(table, measures, measure), measure


def _site_names(table: Table, places: np.ndarray) -> tuple[list[str], bool]:
    """A name for each row, and whether those say more than `lon,lat`. Rows of one place are told apart by Vs30."""
    column = table.find("name", "custom_site_id", "site_id", "site")
    names = table.text(column) if column else [f"{lon:.10g},{lat:.10g}" for lon, lat in places]
    if len(set(names)) < len(names) and (vs30_column := table.find("vs30")):
        return [f"{name} vs30={vs30}" for name, vs30 in zip(names, table.text(vs30_column), strict=True)], True
    return names, bool(column)


def _choose_site(table: Table, site: str | None) -> tuple[int, str]:
    """The row and the name of a site, which is given by its name, its row's number, `lon,lat` or a part of its name."""
    places = np.column_stack([table.complete_numbers(table.require(key)) for key in ("lon", "lat")])
    names, are_named = _site_names(table, places)
    if site is None:
        if len(table) > 1:
            raise InputError(
                f"{table.source}: has {len(table)} sites; choose one with --site, by name, by lon,lat or by row number "
                f"from 1: {'; '.join(names[:5])}"
            )
        return 0, names[0]

    wanted = site.strip().casefold()
    found = [row for row, name in enumerate(names) if name.casefold() == wanted]
    if not found and wanted.isdecimal() and 1 <= int(wanted) <= len(table):
        found = [int(wanted) - 1]
    if not found and (lon_lat := _LON_LAT.fullmatch(wanted)):
        distances = np.hypot(places[:, 0] - float(lon_lat[1]), places[:, 1] - float(lon_lat[2]))
        if distances.min() > FARTHEST_SITE:
            raise InputError(f"{table.source}: no site at {site}; the nearest is {names[distances.argmin()]}")
        found = np.flatnonzero(distances == distances.min()).tolist()
    if not found and are_named and not wanted.isdecimal():
        found = [row for row, name in enumerate(names) if wanted in name.casefold()]
    if len(found) != 1:
        cure = f"it matches {listing(names[row] for row in found)}" if found else suggestion(site, names)
        raise InputError(f"{table.source}: no single site '{site}'; {cure}")
    return found[0], names[found[0]]

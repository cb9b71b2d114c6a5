"""Hazard tables with a row per site and a column per level: OpenQuake's, the USGS's and New Zealand's."""

import re
from collections.abc import Sequence

import numpy as np

from fragilis.hazard.curves import Hazard, tabulated_hazard
from fragilis.hazard.headings import Meaning, read_heading, read_unheaded
from fragilis.inputs.errors import InputError, listing, suggestion
from fragilis.inputs.tables import Table
from fragilis.measures.identity import Identity

# OpenQuake's units, where they are not g.
OPENQUAKE_UNITS = {"pgv": "cm/s", "pgd": "cm", "cav": "g s", "ia": "m/s", "fiv3": "cm/s", "rsd595": "s", "rsd575": "s"}
_LEVEL = re.compile(r"(?:(.*?[a-z)\]])\s*[-_ ]\s*)??((?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?)\s*(g|cm/s)?", re.IGNORECASE)
LARGEST_IN_G = 50.0
"""The USGS does not state its unit. Levels past this are those of PGV, in cm/s."""


def choose_measure(names: Sequence[str], wanted: Identity | None, where: str) -> int:
    """Which of a file's measures to take."""
    gaps = [Identity.of(name).gap(wanted) if wanted else np.inf for name in names]
    if len(set(names)) > 1 and min(gaps) == np.inf:
        raise InputError(f"{where}: has curves for {listing(dict.fromkeys(names), 30)}; choose one with --measure")
    return int(np.argmin(gaps))


def read_sites(
    table: Table, remarks: str, site: str | None, wanted: Identity | None, meaning: Meaning | None
) -> Hazard:
    parts = {header: found for header in table.headers if (found := _LEVEL.fullmatch(header[:100]))}
    if len(parts) < 2 or len({((found[1] or "").lower(), found[3]) for found in parts.values()}) > 1:
        raise InputError(
            f"{table.source}: no one row of levels in the header; expected columns such as poe-0.01, or 0.01"
        )
    own = {header: float(found[2].replace(",", ".")) for header, found in parts.items()}
    headers = sorted(own, key=own.__getitem__)
    levels, (heading, _, unit) = np.array([own[header] for header in headers]), parts[headers[0]].groups("")
    named = re.search(r"(?i)\bimt\W+(\w+(?:\([^)]*\))?)", remarks)
    table, measure = _of_one_kind(table, wanted, named[1] if named else "")
    row, name = _choose_site(table, site)
    one, where = Table(table.source, table.headers, [table.rows[row]]), f"{table.source}, site {name}"
    values = np.array([one.complete_numbers(header)[0] for header in headers])
    meaning = meaning or read_heading(heading, where, remarks)
    meaning = meaning or read_unheaded(values, where, remarks, are_rates=table.find("name") is not None)
    if not measure and not unit and levels[-1] > LARGEST_IN_G:
        measure = "PGV"
    unit = unit or OPENQUAKE_UNITS.get(measure.lower().partition("(")[0], "g")
    return tabulated_hazard(levels, meaning.rates(values, where), where, meaning, measure, unit, name)


def _of_one_kind(table: Table, wanted: Identity | None, measure: str) -> tuple[Table, str]:
    """The rows of the mean, and of one measure, where a table has several of those."""
    if (column := table.find("statistic", "agg")) and "mean" in (
        kinds := [cell.lower() for cell in table.text(column)]
    ):
        rows = [row for row, kind in zip(table.rows, kinds, strict=True) if kind == "mean"]
        table = Table(table.source, table.headers, rows)
    if column := table.find("period", "imt"):
        names = [f"SA({cell})" if cell[:1].isdigit() else cell for cell in table.text(column)]
        measure = names[choose_measure(names, wanted, table.source)]
        rows = [row for row, name in zip(table.rows, names, strict=True) if name == measure]
        table = Table(table.source, table.headers, rows)
    return table, measure


def _choose_site(table: Table, site: str | None) -> tuple[int, str]:
    """By name or id, by `lon,lat`, or by row number."""
    places = np.column_stack([table.complete_numbers(table.require(key)) for key in ("lon", "lat")])
    column = table.find("name", "custom_site_id", "site_id", "site")
    names = table.text(column) if column else [f"{lon:.10g},{lat:.10g}" for lon, lat in places]
    if len(set(names)) < len(names) and (vs30 := table.find("vs30")):
        names, column = [f"{name} vs30={own}" for name, own in zip(names, table.text(vs30), strict=True)], vs30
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
    if not found and (match := re.fullmatch(r"(-?\d+\.?\d*)[, ]+(-?\d+\.?\d*)", wanted)):
        gaps = np.hypot(*(places - [float(match[1]), float(match[2])]).T)
        if gaps.min() > 0.02:
            raise InputError(f"{table.source}: no site at {site}; the nearest is {names[gaps.argmin()]}")
        found = np.flatnonzero(gaps == gaps.min()).tolist()
    if not found and column and not wanted.isdecimal():
        found = [row for row, name in enumerate(names) if wanted in name.casefold()]
    if len(found) != 1:
        cure = f"it matches {listing(names[row] for row in found)}" if found else suggestion(site, names)
        raise InputError(f"{table.source}: no single site '{site}'; {cure}")
    return found[0], names[found[0]]

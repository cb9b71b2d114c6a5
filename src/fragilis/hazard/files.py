"""Hazard curves as OpenQuake, the USGS and two-column tables have them."""

import re
from pathlib import Path

import numpy as np

from fragilis.hazard.curves import Hazard, HazardSource
from fragilis.inputs.errors import InputError, listing, suggestion, warn
from fragilis.inputs.numbers import is_number, parse_number
from fragilis.inputs.rows import Row, read_rows
from fragilis.inputs.tables import Table, table_from_rows
from fragilis.inputs.units import is_units_row, split_header, with_units_row

# OpenQuake's units, where they are not g.
_OPENQUAKE_UNITS = {"pgv": "cm/s", "pgd": "cm", "cav": "g s", "ia": "m/s", "fiv3": "cm/s", "rsd595": "s", "rsd575": "s"}


def load_hazard(source: HazardSource, folder: Path) -> Hazard:
    """The hazard curve of a file, relative to `folder`, or of a power law."""
    if source.file:
        return read_hazard(folder / source.file, None if source.site is None else str(source.site))
    return Hazard.power_law(source.k0 or 0.0, source.k or 0.0)


def read_hazard(path: Path, site: str | None = None) -> Hazard:
    rows = read_rows(path)
    start = next((i for i, (_, cells) in enumerate(rows[:200]) if {"lon", "lat"} <= {c.lower() for c in cells}), None)
    if start is None:
        if site is not None:
            raise InputError(f"{path}: holds a single curve, so there is no site to choose; remove --site")
        return _two_columns(rows, str(path))
    remarks = " ".join(cell for _, cells in rows[:start] for cell in cells)
    return _by_site(table_from_rows(rows[start:], str(path), ["lon", "lat"]), remarks, site)


def _by_site(table: Table, remarks: str, site: str | None) -> Hazard:
    spelled = {header: re.sub(r"(?i)^poe-", "", header) for header in table.headers}
    headers = [header for header, level in spelled.items() if is_number(level)]
    if len(headers) < 2:
        raise InputError(f"{table.source}: no levels in the header; expected columns such as poe-0.01, or 0.01")
    try:
        levels = np.array([parse_number(spelled[header].replace(",", "."), ".") for header in headers])
    except ValueError as error:
        raise InputError(f"{table.source}: a level in the header {error}; write plain numbers") from None
    levels, headers = np.sort(levels), [headers[place] for place in np.argsort(levels)]
    row, name = _choose_site(table, site)
    one = Table(table.source, table.headers, [table.rows[row]])
    values = np.array([one.complete_numbers(header)[0] for header in headers])
    where = f"{table.source}, site {name}"
    if not headers[0].lower().startswith("poe"):
        return _curve(levels, values, where, unit="g", site=name)
    years = re.search(r"(?i)investigation_time\W+(\d+\.?\d*)", remarks)
    if years is None or not float(years[1]) > 0:
        raise InputError(f"{table.source}: its probabilities need the first line, with investigation_time; restore it")
    named = re.search(r"(?i)\bimt\W+(\w+(?:\([^)]*\))?)", remarks)
    measure = named[1] if named else ""
    unit = _OPENQUAKE_UNITS.get(measure.lower().partition("(")[0], "g")
    return _curve(levels, _rates(values, float(years[1]), where), where, measure, unit, name)


def _choose_site(table: Table, site: str | None) -> tuple[int, str]:
    """By name or id, by `lon,lat`, or by row number."""
    places = np.column_stack([table.complete_numbers(table.require(key)) for key in ("lon", "lat")])
    column = table.find("name", "custom_site_id", "site_id", "site")
    names = table.text(column) if column else [f"{lon:.10g},{lat:.10g}" for lon, lat in places]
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
        found = [int(gaps.argmin())]
    if not found and column and not wanted.isdecimal():
        found = [row for row, name in enumerate(names) if wanted in name.casefold()]
    if len(found) != 1:
        cure = f"it matches {listing(names[row] for row in found)}" if found else suggestion(site, names)
        raise InputError(f"{table.source}: no single site '{site}'; {cure}")
    return found[0], names[found[0]]


def _rates(probabilities: np.ndarray, years: float, where: str) -> np.ndarray:
    if probabilities.min() < 0 or probabilities.max() > 1:
        raise InputError(f"{where}: probabilities must lie from 0 to 1; correct them")
    with np.errstate(divide="ignore"):
        return -np.log1p(-probabilities) / years


def _named_columns(rows: list[Row], source: str) -> tuple[list[str], np.ndarray, np.ndarray]:
    """The two columns of numbers, and what stands above them. Columns of remarks are passed over."""
    first = next((index for index, (_, cells) in enumerate(rows) if sum(map(is_number, cells)) > 1), None)
    places = [] if first is None else [place for place, cell in enumerate(rows[first][1]) if is_number(cell)]
    if first is None or len(places) != 2:
        raise InputError(
            f"{source}: not a hazard curve in a known layout; give an OpenQuake or USGS table, "
            "or two columns: level, and annual rate or return period"
        )

    def picked(cells: list[str]) -> list[str]:
        return [cells[place] if place < len(cells) else "" for place in places]

    above = [cells for _, cells in rows[:first]]
    if above and len(above[-1]) > places[1] and any(map(is_number, picked(above[-1]))):
        first -= 1  # a damaged first row, for the table to name
    units = picked(above.pop()) if len(above) > 1 and is_units_row(above[-1]) else []
    names = picked(above[-1]) if above else ["", ""]
    names = names if all(names) else ["level", " ".join(above[-1]) if above else "value"]
    body = [(line, picked(cells)) for line, cells in rows[first:] if cells[0][:1] != "#" or any(map(is_number, cells))]
    table = Table(source, ["1", "2"], body)
    return with_units_row(names, units, source), table.complete_numbers("1"), table.complete_numbers("2")


def _two_columns(rows: list[Row], source: str) -> Hazard:
    names, levels, values = _named_columns(rows, source)
    if re.search(r"(?i)rate|return|freq|prob|poe|years?\b", names[0]):
        levels, values, names = values, levels, names[::-1]
    order = np.argsort(levels)
    levels, values, heading = levels[order], values[order], names[1].lower()
    if re.search(r"prob|poe", heading):
        years = re.search(r"(\d+\.?\d*)[ _-]*y", heading)
        if not years and "annual" not in heading:
            raise InputError(f"{source}: '{names[1]}' does not say in how many years; head it `poe in 50 years`, say")
        values = _rates(values / (100 if "[%]" in heading else 1), float(years[1]) if years else 1.0, source)
    elif "return" in heading or (values[-1] > values[0] and not re.search("rate|freq", heading)):
        with np.errstate(divide="ignore"):
            values = 1 / values  # rates fall with the level, so a rising column holds return periods
    measure, unit = split_header(names[0].lstrip("# "))
    is_named = re.fullmatch(r"(?i)pg[avd]|cav|arias|(sa|sd|sv|saavg|avgsa|fiv3|asa) ?\(.+\)", measure)
    return _curve(levels, values, source, measure if is_named else "", unit)


def _curve(
    levels: np.ndarray, rates: np.ndarray, where: str, measure: str = "", unit: str = "", site: str = ""
) -> Hazard:
    levels, rates = levels[levels != 0], rates[levels != 0]
    if not rates.any():
        raise InputError(
            f"{where}: the hazard is zero at every level, so there is no risk to compute; choose another site"
        )
    if levels.min() < 0 or rates.min() < 0 or np.any(np.diff(levels) <= 0):
        raise InputError(f"{where}: levels must be positive and different, and rates not negative")
    # A probability of 1 has no finite rate, and 0 no logarithm: neither can be interpolated.
    kept = np.flatnonzero((rates > 0) & (rates < np.inf))
    falling = np.minimum.accumulate(rates[kept])
    if kept.size < 2 or falling[-1] == falling[0]:
        raise InputError(f"{where}: a hazard curve needs two or more levels with falling rates; check the columns")
    if (risen := rates[kept] > 1.05 * falling).any():
        warn(f"{where}: the rate of exceedance rises at the level {levels[kept][risen][0]:g}; it is held level there")
    ceiling = levels[kept[-1] + 1] if kept[-1] + 1 < levels.size else np.inf
    return Hazard(levels[kept], falling, measure, unit, site, ceiling=ceiling)

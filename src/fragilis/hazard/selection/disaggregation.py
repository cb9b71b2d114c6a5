"""Scenarios from OpenQuake's disaggregations: a file per level (3.7), or a row per measure and level (later)."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fragilis.hazard.headings import years_in
from fragilis.hazard.sites import OPENQUAKE_UNITS
from fragilis.inputs.errors import InputError, listing
from fragilis.inputs.rows import read_rows
from fragilis.inputs.tables import Table, table_from_rows
from fragilis.measures.identity import Identity


@dataclass(frozen=True)
class Contributions:
    """The earthquakes that exceed one level. Distances are to the rupture, in km."""

    level: float
    return_period: float
    """Either is NaN if the file does not say."""
    magnitudes: np.ndarray
    distances: np.ndarray
    weights: np.ndarray


def _stated(key: str, remarks: str) -> str:
    found = re.search(rf"\b{key}\s*=\s*['\"]?(\[[^\]]*\]|[\w.()+-]+)", remarks)
    return found[1] if found else ""


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _rates(table: Table, remarks: str) -> np.ndarray:
    """Each row's rate of exceedance, from its probability: the mean's, or the realisations' by their weights."""
    headers = [header for header in table.headers if re.fullmatch(r"(?i)rlz.?\d+", header)]
    last = None if table.find("imt") else table.find("poe")
    headers = [one] if (one := table.find("mean")) else headers or ([last] if last else [])
    if not headers:
        raise InputError(f"{table.source}: no column of probabilities (mean, rlz0 or poe); give OpenQuake's Mag_Dist")
    chances = np.array([table.complete_numbers(header) for header in headers])
    if not 0 <= chances.min() <= chances.max() < 1:
        raise InputError(f"{table.source}: {listing(headers)} must hold probabilities of exceedance, below 1")
    weights = np.array([_number(word) for word in _stated("weights", remarks).strip("[]").split(",")])
    if len(headers) > 1 and (weights.size != len(headers) or not weights.sum() > 0):
        raise InputError(f"{table.source}: its first line lacks the weights of {listing(headers)}; keep one of them")
    return np.asarray(np.average(-np.log1p(-chances), axis=0, weights=weights if len(headers) > 1 else None))


def _rows_of(measures: list[str], wanted: Identity, name: str, path: Path) -> np.ndarray:
    def gap(measure: str) -> float:
        theirs = Identity.of(measure)  # neither an old file's SA nor AvgSA states its periods
        is_open = not measure or (theirs.kind == wanted.kind and theirs.period is None)
        return 0.0 if is_open else theirs.gap(wanted)

    nearest = min(dict.fromkeys(measures), key=gap)
    if math.isinf(gap(nearest)) or Identity.of(nearest).kind in OPENQUAKE_UNITS:
        raise InputError(
            f"{path}: disaggregates {listing(dict.fromkeys(measures), 20)}, not {name}. To take the scenarios of "
            f'another measure, write disaggregation = {{ file = "{path.name}", measure = "{nearest}" }}'
        )
    return np.array(measures) == nearest


def read_disaggregation(path: Path, name: str, t1: float | None) -> list[Contributions]:
    """One for each level of the measure `name`. Further bins, such as those of ε, are summed."""
    rows = read_rows(path)
    table = table_from_rows(rows, str(path), ["mag", "dist"])
    remarks = ", ".join(cell for line, cells in rows if line < table.rows[0][0] for cell in cells)
    bins = np.column_stack([table.complete_numbers(table.require(key)) for key in ("mag", "dist")])
    rates = _rates(table, remarks)
    if header := table.find("imt"):
        measures = table.text(header)
        levels, chances = (
            table.complete_numbers(own)
            if (own := table.find(key)) and any(table.text(own))
            else np.full(len(table), np.nan)
            for key in ("iml", "poe")
        )
    else:
        measure, in_name = _stated("imt", remarks), re.search(r"(?i)SA\([\d.]+\)", path.name)
        measures = [in_name[0] if in_name and measure.upper() in ("", "SA") else measure] * len(table)
        levels, chances = (np.full(len(table), _number(_stated(key, remarks))) for key in ("iml", "poe"))
    own_rows, found = _rows_of(measures, Identity.of(name, t1), name, path), []
    keys = np.nan_to_num(np.column_stack([levels, chances]))
    for level, chance in np.unique(keys[own_rows], axis=0):
        kept = own_rows & (keys == [level, chance]).all(axis=1) & (rates > 0)
        if kept.any():
            centres, place = np.unique(bins[kept], axis=0, return_inverse=True)
            weights = np.bincount(place.ravel(), rates[kept])
            years = (years_in(remarks) or math.nan) / -math.log1p(-chance) if 0 < chance < 1 else math.nan
            found.append(Contributions(level or math.nan, years, *centres.T, weights / weights.sum()))  # type: ignore[call-arg]
    if not found:
        raise InputError(f"{path}: every probability for {name} is zero; disaggregate a level that the site reaches")
    return found

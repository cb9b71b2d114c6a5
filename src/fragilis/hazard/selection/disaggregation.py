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
    """The earthquakes that exceed one level: bins of magnitude and distance, each with its share of the rate."""

    level: float
    """In g; NaN if the file does not say."""
    return_period: float
    """In years; NaN if the file does not say."""
    magnitudes: np.ndarray
    distances: np.ndarray
    """To the rupture, in km."""
    weights: np.ndarray


def read_disaggregation(path: Path, measure: str, t1: float | None) -> list[Contributions]:
    """The contributions to each of a file's levels of this measure. Further bins, such as those of ε, are summed."""
    rows = read_rows(path)
    table = table_from_rows(rows, str(path), ["mag", "dist"])
    first_data_line = table.rows[0][0]
    remarks = ", ".join(cell for line, cells in rows if line < first_data_line for cell in cells)
    bins = np.column_stack([table.complete_numbers(table.require(key)) for key in ("mag", "dist")])
    rates = _rates(table, remarks)
    measures, levels, probabilities = _what_is_exceeded(table, remarks, path.name)
    of_measure = np.array(measures) == _matching_measure(measures, measure, t1, path)

    # NaN equals nothing, so 0 stands for an unknown level or probability while the rows are grouped by them.
    levels = np.nan_to_num(levels)
    probabilities = np.nan_to_num(probabilities)
    found = []
    for level, probability in np.unique(np.column_stack([levels, probabilities])[of_measure], axis=0):
        kept = of_measure & (levels == level) & (probabilities == probability) & (rates > 0)
        if not kept.any():
            continue
        centres, bin_of_row = np.unique(bins[kept], axis=0, return_inverse=True)
        bin_rates = np.bincount(bin_of_row.ravel(), weights=rates[kept])
        contributions = Contributions(
            level=level or math.nan,
            return_period=_return_period(probability, years_in(remarks)),
            magnitudes=centres[:, 0],
            distances=centres[:, 1],
            weights=bin_rates / bin_rates.sum(),
        )
        found.append(contributions)
    if not found:
        raise InputError(f"{path}: every probability for {measure} is zero; disaggregate a level that the site reaches")
    return found


def _return_period(probability: float, years: float | None) -> float:
    """The return period −t / ln(1 − p) of a probability p in t years; NaN if either is unknown."""
    if years is None or not 0 < probability < 1:
        return math.nan
    return years / -math.log1p(-probability)


def _setting(key: str, remarks: str) -> str:
    """The word or the `[list]` after `key=` in the lines above the table; empty if they lack it."""
    found = re.search(rf"\b{key}\s*=\s*['\"]?(\[[^\]]*\]|[\w.()+-]+)", remarks)
    return found[1] if found else ""


def _number_or_nan(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _probability_headers(table: Table) -> list[str]:
    """The columns of the bins' probabilities: the mean's, or else those of all the realisations."""
    # Beside a column `imt`, `poe` is the probability of the whole level, and not that of a bin.
    single = None if table.find("imt") else table.find("poe")
    if mean := table.find("mean"):
        return [mean]
    if realisations := [header for header in table.headers if re.fullmatch(r"(?i)rlz.?\d+", header)]:
        return realisations
    if single:
        return [single]
    raise InputError(f"{table.source}: no column of probabilities (mean, rlz0 or poe); give OpenQuake's Mag_Dist")


def _rates(table: Table, remarks: str) -> np.ndarray:
    """Each row's rate of exceedance in the file's time, −ln(1 − p). Realisations are averaged by their weights."""
    headers = _probability_headers(table)
    probabilities = np.array([table.complete_numbers(header) for header in headers])
    if not 0 <= probabilities.min() <= probabilities.max() < 1:
        raise InputError(f"{table.source}: {listing(headers)} must hold probabilities of exceedance, below 1")
    rates = -np.log1p(-probabilities)
    if len(headers) == 1:
        return np.asarray(rates[0])
    weights = np.array([_number_or_nan(word) for word in _setting("weights", remarks).strip("[]").split(",")])
    if weights.size != len(headers) or not weights.sum() > 0:
        raise InputError(f"{table.source}: its first line lacks the weights of {listing(headers)}; keep one of them")
    return np.asarray(np.average(rates, axis=0, weights=weights))


def _what_is_exceeded(table: Table, remarks: str, file_name: str) -> tuple[list[str], np.ndarray, np.ndarray]:
    """For each row: the measure, its level, and that level's probability of exceedance. Unknown numbers are NaN."""
    if header := table.find("imt"):
        return table.text(header), _optional_numbers(table, "iml"), _optional_numbers(table, "poe")

    # An older file is for one level, and says so above the table. The period may stand only in its name.
    measure = _setting("imt", remarks)
    in_file_name = re.search(r"(?i)SA\([\d.]+\)", file_name)
    if in_file_name and measure.upper() in ("", "SA"):
        measure = in_file_name[0]
    level = _number_or_nan(_setting("iml", remarks))
    probability = _number_or_nan(_setting("poe", remarks))
    return [measure] * len(table), np.full(len(table), level), np.full(len(table), probability)


def _optional_numbers(table: Table, name: str) -> np.ndarray:
    """A column's numbers; NaN throughout if it is missing or empty."""
    header = table.find(name)
    if header and any(table.text(header)):
        return table.complete_numbers(header)
    return np.full(len(table), np.nan)


def _matching_measure(measures: list[str], name: str, t1: float | None, path: Path) -> str:
    """The file's spelling of the measure `name`."""
    wanted = Identity.of(name, t1)

    def gap(measure: str) -> float:
        in_file = Identity.of(measure)
        # Neither an old file's SA nor AvgSA states its periods, so they are taken for those that are wanted.
        lacks_period = in_file.kind == wanted.kind and in_file.period is None
        if not measure or lacks_period:
            return 0.0
        return in_file.gap(wanted)

    distinct = list(dict.fromkeys(measures))
    nearest = min(distinct, key=gap)
    is_in_g = Identity.of(nearest).kind not in OPENQUAKE_UNITS
    if math.isinf(gap(nearest)) or not is_in_g:
        raise InputError(
            f"{path}: disaggregates {listing(distinct, 20)}, not {name}. To take the scenarios of "
            f'another measure, write disaggregation = {{ file = "{path.name}", measure = "{nearest}" }}'
        )
    return nearest

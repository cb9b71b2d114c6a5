"""Scenarios from OpenQuake's disaggregations: a file per level (3.7), or a row per measure and level (later)."""

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from fragilis.hazard.headings import years_in
from fragilis.hazard.levels import OPENQUAKE_UNITS
from fragilis.hazard.selection.disaggregation_columns import BinColumns, bin_columns, check_other_columns
from fragilis.hazard.selection.site import Disaggregation
from fragilis.hazard.selection.vocabulary import DISAGGREGATION
from fragilis.inputs.accounts import give_account
from fragilis.inputs.errors import InputError, listing
from fragilis.inputs.headings import Heading, read_heading
from fragilis.inputs.remarks import settings_in
from fragilis.inputs.restating import restated
from fragilis.inputs.rows import read_sheet
from fragilis.inputs.surroundings import clauses_around, unit_stated
from fragilis.inputs.tables import Table, table_from_rows
from fragilis.inputs.units import UNITS
from fragilis.measures.identity import Identity

_LEVEL_KEYS = ["level", "probability", "return_period"]
SMALL_PROBABILITY = 0.1
"""Below this, a probability is in proportion to its rate within 5 %, so it may as well be read as a share."""
OTHER_TOTAL = 3.0
"""The bins of one realisation may make up this many times the level's probability, which is that of the mean."""


@dataclass(frozen=True)
class Contributions:
    """The earthquakes that exceed one level: bins of magnitude and distance, each with its share of the rate."""

    level: float
    """In g; NaN if the file does not say."""
    return_period: float
    """In years; NaN if the file does not say."""
    magnitudes: np.ndarray
    distances: np.ndarray
    """In km."""
    weights: np.ndarray
    is_joyner_boore: bool = False
    """Whether the distances are Joyner and Boore's, and not those to the rupture."""


def read_disaggregation(
    path: Path, measure: str, t1: float | None, source: Disaggregation | None = None
) -> list[Contributions]:
    """The contributions to each of a file's levels of this measure. Further bins, such as those of ε, are summed."""
    source = source or Disaggregation(file=path.name)
    sheet = read_sheet(path, DISAGGREGATION)
    expected = ["mag", "dist", "magnitude", "distance", "imt", *source.headings]
    table = table_from_rows(sheet.rows, str(path), expected, sheet.is_spaced)
    remarks = ", ".join([*table.remarks, *table.headers])
    table = restated(table, source.headings, source.where)
    columns = bin_columns(table)
    bins = pd.DataFrame(_what_is_exceeded(table, columns, remarks, path.name))
    bins["magnitude"] = _numbers(table, columns.magnitude, "-")
    bins["distance"] = _numbers(table, _with_stated_unit(table, columns.distance), "km")
    _check_bins(table, bins)
    check_other_columns(table, columns, bins)
    numbers = np.column_stack([_numbers(table, heading) for heading in columns.values])
    weights = _realisation_weights(table, columns, remarks)

    found = []
    of_measure = bins[bins["measure"].isin(_matching_spellings(bins["measure"].tolist(), measure, t1, path))]
    for (level, probability, return_period), of_level in of_measure.groupby(_LEVEL_KEYS, dropna=False):
        rates = _rates(table, columns, numbers[of_level.index], probability, source.holds) @ weights
        by_bin = of_level.assign(rate=rates).groupby(["magnitude", "distance"], as_index=False)["rate"].sum()
        by_bin = by_bin[by_bin["rate"] > 0]
        if by_bin.empty:
            continue
        if math.isnan(return_period):
            years = columns.probability.years if columns.probability else None
            return_period = _return_period(probability, years or years_in(remarks))
        contributions = Contributions(
            level=level or math.nan,
            return_period=return_period,
            magnitudes=by_bin["magnitude"].to_numpy(),
            distances=by_bin["distance"].to_numpy(),
            weights=(by_bin["rate"] / by_bin["rate"].sum()).to_numpy(),
            is_joyner_boore="rjb" in columns.distance.quantities,
        )
        found.append(contributions)
    if not found:
        raise InputError(f"{path}: every probability for {measure} is zero; disaggregate a level that the site reaches")
    give_account(path, f"a disaggregation of {measure}, in {len(table):,} rows", columns.entries(table))
    return found


def _numbers(table: Table, heading: Heading, unit: str = "-") -> np.ndarray:
    """A column's numbers in this unit, which it is taken to be in if it states none."""
    factor = heading.scale / UNITS[unit].size if heading.scale else 1.0
    if any(cell.endswith("%") for cell in table.text(heading.text)):  # Those are read as ratios already.
        factor = 1.0
    return table.complete_numbers(heading.text) * factor


def _with_stated_unit(table: Table, distance: Heading) -> Heading:
    """The heading of the distances, with the unit that a title or a footnote gives them if it has none."""
    if distance.unit:
        return distance
    subjects = {"distance", *distance.quantities}
    clauses = [clause for clause in clauses_around(table, DISAGGREGATION) if subjects & set(clause.heading.quantities)]
    cure = (
        f'give it with headings = {{ "{distance.text}" = "{distance.text} [km]" }} beside the disaggregation\'s `file`'
    )
    unit, _ = unit_stated(clauses, ["length"], f"{table.source}: column '{distance.text}'", cure)
    stated = read_heading(f"[{unit}]", DISAGGREGATION)
    return replace(distance, unit=stated.unit, factor=stated.factor)


def _measure_in_titles(table: Table) -> str:
    """The measure that the lines around a table name; empty unless they name just one."""
    measures = set()
    for clause in clauses_around(table, DISAGGREGATION):
        heading = clause.heading
        measures |= {replace(heading, quantities=(quantity,)).measure for quantity in heading.quantities}
    measures.discard("")
    return measures.pop() if len(measures) == 1 else ""


def _check_bins(table: Table, bins: pd.DataFrame) -> None:
    is_possible = bins["magnitude"].between(1, 10.5) & bins["distance"].between(0, 2500)
    if not is_possible.all():
        row = int(is_possible.argmin())
        raise InputError(
            f"{table.place(row)}: magnitude {bins['magnitude'][row]:g} at {bins['distance'][row]:g} km cannot be a "
            "bin; check the headings, and give the distance's unit as in `dist [m]`"
        )


def _return_period(probability: float, years: float | None) -> float:
    """The return period −t / ln(1 − p) of a probability p in t years; NaN if either is unknown."""
    if years is None or not 0 < probability < 1:
        return math.nan
    return years / -math.log1p(-probability)


def _number_or_nan(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _realisation_weights(table: Table, columns: BinColumns, remarks: str) -> np.ndarray:
    """The weight of each column of the bins' numbers."""
    if len(columns.values) == 1:
        return np.ones(1)
    stated = settings_in(remarks).get("weights", "")
    weights = np.array([_number_or_nan(word) for word in stated.strip("[]").split(",")])
    if weights.size != len(columns.values) or not weights.sum() > 0:
        headers = listing(heading.text for heading in columns.values)
        raise InputError(f"{table.source}: its first line lacks the weights of {headers}; keep one of them")
    return np.asarray(weights / weights.sum())


def _rates(table: Table, columns: BinColumns, numbers: np.ndarray, total: float, stated: str) -> np.ndarray:
    """What is in proportion to the rates of one level's bins: their shares, or −ln(1 − p) of their probabilities.

    `numbers` has a column for each realisation, and `total` is the level's probability, or NaN.
    """
    headers = listing(repr(heading.text) for heading in columns.values)
    if numbers.min() < 0:
        raise InputError(f"{table.source}: a bin's number under {headers} is negative; correct it")
    if stated == "shares" or (not stated and (columns.are_shares or _add_up_as_shares(numbers, total))):
        return numbers
    cure = 'say which with disaggregation = { file = "…", holds = "shares" }, or "probabilities"'
    if numbers.max() >= 1:
        raise InputError(f"{table.source}: {headers} holds neither probabilities, nor shares that add up; {cure}")
    rates = -np.log1p(-numbers)
    combined = -np.expm1(-rates.sum(axis=0)).mean()
    if not stated and numbers.max() > SMALL_PROBABILITY and combined > OTHER_TOTAL * total:
        raise InputError(
            f"{table.source}: as probabilities, the bins under {headers} make up {combined:.2g}, and not the level's "
            f"{total:.2g}; as shares, they add up to {numbers.sum(axis=0).mean():.2g}, and not to 1; {cure}"
        )
    return np.asarray(rates)


def _add_up_as_shares(numbers: np.ndarray, total: float) -> bool:
    """Whether the numbers add up to 1 or to 100. So do probabilities whose total is about 0.63, or somewhat more."""
    sums = numbers.sum(axis=0)
    if np.allclose(sums, 100, rtol=0.02):
        return True
    return bool(np.allclose(sums, 1, rtol=0.02)) and not total > 0.5


def _what_is_exceeded(table: Table, columns: BinColumns, remarks: str, file_name: str) -> dict[str, object]:
    """For each row: the `measure`, its `level` in g, and that level's `probability` and `return_period`, or NaN."""
    # An older file is for one level, and says so above the table. The period may stand only in its name.
    settings = settings_in(remarks)
    measure = settings.get("imt", "")
    in_file_name = re.search(r"(?i)SA\([\d.]+\)", file_name)
    if in_file_name and measure.upper() in ("", "SA"):
        measure = in_file_name[0]
    measure = measure or _measure_in_titles(table)
    if columns.level and columns.level.measure:
        measure = columns.level.measure
    level = _number_or_nan(settings.get("iml", ""))
    probability = _number_or_nan(settings.get("poe", ""))
    return {
        "measure": table.text(columns.measure.text) if columns.measure else [measure] * len(table),
        "level": _optional_numbers(table, columns.level, "g", level),
        "probability": _optional_numbers(table, columns.probability, "-", probability),
        "return_period": _optional_numbers(table, columns.return_period, "year", math.nan),
    }


def _optional_numbers(table: Table, heading: Heading | None, unit: str, otherwise: float) -> np.ndarray:
    """A column's numbers; `otherwise` throughout if it is missing or empty."""
    if heading and any(table.text(heading.text)):
        return _numbers(table, heading, unit)
    return np.full(len(table), otherwise)


def _matching_spellings(measures: list[str], name: str, t1: float | None, path: Path) -> list[str]:
    """The file's spellings of the measure `name`."""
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
    return [measure for measure in distinct if Identity.of(measure) == Identity.of(nearest)]

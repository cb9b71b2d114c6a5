"""What each column of a table of runs holds, by its heading and by its values."""

import re
from collections.abc import Callable, Collection
from dataclasses import replace
from enum import StrEnum

import numpy as np

from fragilis.inputs.errors import InputError
from fragilis.inputs.headings import Heading, read_heading
from fragilis.inputs.numbers import MISSING, is_number
from fragilis.inputs.tables import Table
from fragilis.inputs.units import find_unit, split_header
from fragilis.measures.identity import Identity
from fragilis.measures.registry import MeasureDefinition, find_definition
from fragilis.tables.vocabulary import RUNS


class Holds(StrEnum):
    """What a column holds, beside the one that is fitted. The values are the words of the account."""

    MEASURE = "measures"
    UNKNOWN = "not known as measures"
    DEMAND = "other demands"
    CAPACITY = "capacities"
    LOGARITHM = "logarithms"
    UNSCALED = "of the unscaled records"
    FACT = "facts of the run"
    SAMPLED = "sampled values"
    GROUP = "groups of rows, which are fitted together"
    TEXT = "text"
    FLAG = "flags"
    INDEX = "indices"


_MOTIONS = {"acceleration", "velocity", "displacement"}
_BESIDE_A_MEASURE = {"record", "period", "frequency", "direction", "IM"}
"""What a measure's heading may name too, as in `record PGA, x direction`."""
_UNITS_OF_DEMANDS = ("angle", "force", "moment", "stress", "curvature")

# Two tools have names of a fixed form. The SimCenter's is [event-]type-location-direction, such as `1-PID-2-1`.
_SIMCENTER_NAME = re.compile(r"(?:\d+-)?(?P<type>[A-Za-z][\w.()]*)-(?P<location>\d+)-\d+")
# Ours for a sampled value is its path in the model, such as `storeys.*.spring.strength`.
_SAMPLED_PATH = re.compile(r"[a-z_]+(\.[\w*]+)*\.[a-z_][\w.]*")

# A whole number such as 12 or 12.0, or as numpy's savetxt writes it: 1.200000000000000000e+01.
_LABEL_NUMBER = re.compile(r"\d*(\.0+)?(\.0+e\+\d+)?|\d\.\d*0{8}e\+0[1-9]")
_SIGNED_WHOLE_NUMBER = re.compile(r"-?\d{1,12}(\.0+(e\+00)?)?")

# For each covariate: the quantities that give it, and the form in which the tests of sufficiency take it.
_COVARIATES: dict[str, tuple[set[str], Callable[[np.ndarray], np.ndarray]]] = {
    "magnitude": ({"magnitude"}, np.asarray),
    "distance": ({"distance"}, np.log1p),
    "duration": ({"Duration", "D5-95", "D5-75"}, np.log),
    "scale": ({"scale"}, np.log),
}


def heading_of(header: str) -> Heading:
    """What a header says. A name of the SimCenter's form is a demand, unless it names a measure of the ground."""
    name, unit = split_header(header)
    simcenter = _SIMCENTER_NAME.fullmatch(name)
    if not simcenter:
        return read_heading(header, RUNS)
    heading = read_heading(f"{simcenter['type']} [{unit}]", RUNS)
    is_at_the_ground = int(simcenter["location"]) <= 1  # pelicun numbers the ground 0 or 1
    if heading.measure and is_at_the_ground:
        return heading
    return replace(heading, quantities=("demand",), left_over=())


def unknown_words(header: str) -> list[str]:
    """The words of a header that are not understood. Bare numbers and signs only tell columns apart."""
    return [word for word in heading_of(header).left_over if any(map(str.isalpha, word))]


def names_only(header: str, *quantities: str) -> bool:
    """Whether a header names one of these quantities and no other, as `GM no.` does the record."""
    named = set(heading_of(header).quantities) - {"row number"}
    return bool(named) and named <= set(quantities) and not unknown_words(header)


def measure_in(header: str) -> str:
    """The intensity measure that a header mentions, such as `Sa(T1)`, whatever else it says; empty if none."""
    heading = heading_of(header)
    for quantity in sorted(heading.quantities, key=lambda quantity: quantity == "IM"):  # `IM: PGA` is PGA
        if measure := replace(heading, quantities=(quantity,)).measure:
            # A peak acceleration may as well be that of a floor.
            is_of_the_ground = quantity not in _MOTIONS or heading.qualifiers & {"ground", "spectral"}
            if is_of_the_ground or heading.periods:
                return measure
        elif quantity in _MOTIONS and "ground" in heading.qualifiers:
            return "IM"
    return ""


def definition_of(header: str) -> MeasureDefinition | None:
    """Our measure that a header names, however it is spelled: `SA(0.3s)`, `AvgSA` or `Sa_T1_g`."""
    name, _ = split_header(header)
    if definition := find_definition(Identity.of(name).kind):
        return definition
    if len(heading_of(header).quantities) > 1:  # such as the ratio `PGV/PGA`
        return None
    return find_definition(Identity.of(measure_in(header)).kind)


def is_response(header: str) -> bool:
    """Whether a header names a response of the structure, by its unit or by its words."""
    heading = heading_of(header)
    unit = find_unit(split_header(header)[1]) or heading.unit
    if unit and unit.kind in _UNITS_OF_DEMANDS and not names_only(header, "direction"):
        return True
    quantities = set(heading.quantities)
    if "demand" in quantities or "structure" in heading.qualifiers:
        return True
    names_a_place = bool(quantities & {"storey", "element"})
    if measure_in(header):
        return names_a_place
    return bool(quantities & {"displacement", "damage"}) or (names_a_place and bool(quantities & _MOTIONS))


def is_capacity(header: str) -> bool:
    """Whether a header names the intensities at which records fail, as `collapse Sa(T1)` does."""
    quantities = set(heading_of(header).quantities)
    if is_response(header):
        return False
    if measure_in(header):
        return bool(quantities & {"capacity", "collapse", "failure", "damage"})
    return {"capacity", "collapse"} <= quantities


def what_it_holds(table: Table, header: str, demand: str | None) -> Holds:
    """What a column holds, as far as its heading and its cells tell without the other columns."""
    name, _ = split_header(header)
    if _is_among_our_demands(table, header):
        return Holds.DEMAND if table.holds_numbers(header) else Holds.TEXT
    if find_definition(name):
        return Holds.MEASURE
    if not table.holds_numbers(header) and not definition_of(header):
        return Holds.TEXT
    if not measure_in(header) and _SAMPLED_PATH.fullmatch(name.lower()):
        return Holds.SAMPLED
    if is_response(header):
        return Holds.DEMAND
    if is_capacity(header):
        return Holds.CAPACITY
    if measure_in(header):
        return _kind_of_measure(table, header)
    if _is_fact(header):
        return Holds.FACT
    if demand and _is_named_like(header, demand):
        return Holds.DEMAND
    return _kind_of_whole_numbers(table.text(header)) or Holds.UNKNOWN


def _is_among_our_demands(table: Table, header: str) -> bool:
    """In Fragilis's demands.csv the demands begin at roof_drift, whatever the user has named them."""
    is_our_table = "roof_drift" in table.headers and "message" in table.headers
    return is_our_table and table.headers.index(header) >= table.headers.index("roof_drift")


def _kind_of_measure(table: Table, header: str) -> Holds:
    """What a column holds whose heading mentions a measure."""
    heading = heading_of(header)
    if "logarithm" in heading.qualifiers:
        return Holds.LOGARITHM
    if "unscaled" in heading.qualifiers and covariate_column(table, "scale"):
        return Holds.UNSCALED
    others = {quantity for quantity in heading.quantities if quantity.islower()} - _BESIDE_A_MEASURE - _MOTIONS
    if others:  # such as `IM index` or `design PGA`
        return _kind_of_whole_numbers(table.text(header)) or Holds.UNKNOWN
    return Holds.MEASURE


def _is_fact(header: str) -> bool:
    """Whether a header has only known words, of which none may stand for a measure."""
    heading = heading_of(header)
    quantities = set(heading.quantities)
    if unknown_words(header) or quantities & _MOTIONS:
        return False
    return bool(quantities or heading.periods or heading.label or "level" in heading.qualifiers or not header)


def _is_named_like(header: str, other: str) -> bool:
    """Whether two headers differ only in numbers and directions, as `q_1` and `q_y` do."""
    words = [word.lower() for word in unknown_words(header)]
    return bool(words) and words == [word.lower() for word in unknown_words(other)]


def _kind_of_whole_numbers(cells: list[str]) -> Holds | None:
    """Flags for only −1, 0 and 1; indices for a count from 0 or 1 without gaps; else None."""
    filled = {cell.lower() for cell in cells} - MISSING
    if not all(_SIGNED_WHOLE_NUMBER.fullmatch(cell) for cell in filled):
        return None
    values = {int(cell.partition(".")[0]) for cell in filled}
    if values <= {-1, 0, 1}:
        return Holds.FLAG
    has_no_gaps = max(values) - min(values) + 1 == len(values)
    return Holds.INDEX if min(values) in (0, 1) and has_no_gaps else None


def is_label(table: Table, header: str) -> bool:
    """Whether a column holds names or whole numbers."""
    if not table.holds_numbers(header):
        return True
    return all(_LABEL_NUMBER.fullmatch(cell) for cell in table.text(header)[:1000])


def record_column(table: Table, taken: Collection[str]) -> str | None:
    """The column that names each run's record, by its header. Of several, the one that tells most records apart."""
    plain = table.find("record")
    if plain and plain not in taken:
        return plain
    name_counts = {}
    for header in table.headers:
        if header not in taken and names_only(header, "record") and is_label(table, header):
            names = table.text(header)
            if names[0]:
                name_counts[header] = len(set(names))
    # A name that differs on every row is that of the run's own file, if another column groups the rows.
    grouping = [header for header, count in name_counts.items() if 1 < count < len(table)]
    return max(grouping or name_counts, key=lambda header: name_counts[header], default=None)


def covariate_column(table: Table, covariate: str) -> str | None:
    """The first column of magnitudes, distances, durations or scale factors."""
    quantities, _ = _COVARIATES[covariate]
    for header in table.headers:
        heading = heading_of(header)
        named = set(heading.quantities) - {"record"}
        is_plain = not heading.left_over and "logarithm" not in heading.qualifiers
        if named and named <= quantities and is_plain and table.holds_numbers(header):
            return header
    return None


def covariates_of(table: Table) -> dict[str, np.ndarray]:
    """The magnitude, distance, duration and scale factor of each row, as far as the table has them."""
    covariates = {}
    for name, (_, transform) in _COVARIATES.items():
        if header := covariate_column(table, name):
            with np.errstate(all="ignore"):
                covariates[name] = transform(table.numbers(header))
    return covariates


def row_labels(table: Table, record: str | None) -> tuple[np.ndarray, np.ndarray]:
    """Each row's record as a number, and how messages name the row: by its record's name, or else by its line."""
    lines = np.array([f"line {line}" for line, _ in table.rows], dtype=object)
    if record is None:
        return np.arange(len(table)), lines
    names = table.text(record)
    if "" in names:
        raise InputError(f"{table.place(names.index(''))}: the record has no name; fill it in on every row")
    number_of = {name: number for number, name in enumerate(dict.fromkeys(names))}
    numbers = np.array([number_of[name] for name in names], dtype=np.int64)
    if all(map(is_number, names[:20])):
        return numbers, lines
    return numbers, np.array(names, dtype=object)

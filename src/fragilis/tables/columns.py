"""What each column of a table of runs holds, by its name and by its values."""

import re
from collections.abc import Callable, Collection, Sequence

import numpy as np

from fragilis.fragility.observations import Predictor
from fragilis.inputs.errors import InputError, warn
from fragilis.inputs.numbers import MISSING, is_number
from fragilis.inputs.tables import Table
from fragilis.inputs.units import normal_unit, split_header
from fragilis.measures.identity import Identity
from fragilis.measures.registry import MeasureDefinition, find_definition

OTHER_DEMANDS = "other demands"
"""What the account calls columns that hold responses of the structure, beside the demand that is fitted."""

# These patterns are for a header's `key_of`.
_RECORD = re.compile(
    r"(eq|gm|groundmotion|motion|earthquake|record|rec|accelerogram|signal|wave|rsn|nga|event|file)+"
    r"(name|id|no|nr|num|number|sequencenumber|index|idx|label|h?[xy12])*"  # as in GM_id, or EQRecord_X
)
_MAGNITUDE = re.compile(r"(earthquake|moment|eq)?(magnitude|mag|mw)")
_DISTANCE = re.compile(r"(rupture|epicentral|hypocentral)?(distance|dist)|r(jb|rup|epi|hyp)")
_DURATION = re.compile(r"(significant)?duration|(rs)?ds?5-?(95|75)")
_SCALE_FACTOR = re.compile(r"(gm)?(scale|scaling|sf)(factor)?")
_BOOKKEEPING = re.compile(
    r"sample|samples|status|level|message|note|dt|npts|seed|vs30|year|weight|stripe|t1|period|returnperiod|unnamed\d*"
    r"|(run|row|case|step|analysis|sim|simulation|sample|stripe|level)?(id|index|idx|no|nr|num|number|count)?"
    r"|(cpu|run|wall|elapsed|analysis|end)?time|elapsed|iterations"  # what the run cost
)
# A duration is not among these, as it is an intensity measure too.
_FACTS_OF_THE_RUN = (_BOOKKEEPING, _RECORD, _MAGNITUDE, _DISTANCE, _SCALE_FACTOR)
_PART_OF_A_DEMAND = re.compile(
    r"drift|displ|rotat|shear|force|moment|ductil|damage|demand|resid|roof|floor|store?y|strain|stress|curvat|deform"
    r"|idr|sdr|hyst|parkang"
    r"|^(max|peak)?(u|vb|dcr)(max|[xy])?$|^maxacc"  # symbols such as u_max, which count only as the whole key
)
_PART_OF_A_MEASURE = re.compile(r"ground|spectr|intensity|^im\d*$")

# These count only as whole words of a header.
_DEMAND_WORDS = {"edp", "idr", "midr", "ridr", "sdr", "isd", "isdr", "pid", "rid", "pfa", "mfa", "pfv", "disp", "rot",
                 "theta", "mu", "ds", "di", "dcr"}  # fmt: skip
# The units of rotations, forces, moments, stresses and curvatures.
_DEMAND_UNITS = re.compile(r"m?rad|[km]?n[-.]?(m|mm)?|kips?|lbf|[kmg]?pa|ksi|psi|1/m")
# The path of a model's value, such as `storeys.*.spring.strength`.
_SAMPLED_PATH = re.compile(r"[a-z_]+(\.[\w*]+)*\.[a-z_][\w.]*")
# A run of capitals, a word with at most one capital, or a number.
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|\d+")
# A whole number such as 12 or 12.0, or as numpy's savetxt writes it: 1.200000000000000000e+01.
_LABEL_NUMBER = re.compile(r"\d*(\.0+)?(\.0+e\+\d+)?|\d\.\d*0{8}e\+0[1-9]")
_SIGNED_WHOLE_NUMBER = re.compile(r"-?\d{1,12}(\.0+(e\+00)?)?")

# For each covariate: its header, and the form in which the tests of sufficiency take it.
_COVARIATES: dict[str, tuple[re.Pattern[str], Callable[[np.ndarray], np.ndarray]]] = {
    "magnitude": (_MAGNITUDE, np.asarray),
    "distance": (_DISTANCE, np.log1p),
    "duration": (_DURATION, np.log),
    "scale": (_SCALE_FACTOR, np.log),
}


def words_of(header: str) -> list[str]:
    """A header's words in lower case: `EQRecord_X [-]` gives eq, record and x."""
    name, _ = split_header(header)
    return [word.lower() for word in _WORD.findall(name)]


def key_of(header: str) -> str:
    """A header's words run together, in lower case and without its unit."""
    return "".join(words_of(header))


def definition_of(header: str) -> MeasureDefinition | None:
    """Our measure of that name, however it is spelled: `SA(0.3s)`, `AvgSA` or `Sa_T1`."""
    name, _ = split_header(header)
    first_word = re.split(r"[_ ]", name)[0]
    return find_definition(Identity.of(name).kind) or find_definition(first_word)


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
        if header not in taken and _RECORD.fullmatch(key_of(header)) and is_label(table, header):
            names = table.text(header)
            if names[0]:
                name_counts[header] = len(set(names))
    # A name that differs on every row is that of the run's own file, if another column groups the rows.
    grouping = [header for header, count in name_counts.items() if 1 < count < len(table)]
    return max(grouping or name_counts, key=lambda header: name_counts[header], default=None)


def covariates_of(table: Table) -> dict[str, np.ndarray]:
    """The magnitude, distance, duration and scale factor of each row, as far as the table has them."""
    covariates = {}
    for name, (pattern, transform) in _COVARIATES.items():
        found = [
            header for header in table.headers if pattern.fullmatch(key_of(header)) and table.holds_numbers(header)
        ]
        if found:
            with np.errstate(all="ignore"):
                covariates[name] = transform(table.numbers(found[0]))
    return covariates


def why_no_measure(table: Table, header: str, demand: str | None) -> str:
    """What a column holds in place of an intensity measure, in the words of the account; empty if it may be one."""
    if definition_of(header):
        return ""
    if not table.holds_numbers(header):
        return "text"
    key = key_of(header)
    if any(pattern.fullmatch(key) for pattern in _FACTS_OF_THE_RUN):
        return "facts of the run"
    name, _ = split_header(header)
    if _SAMPLED_PATH.fullmatch(name.lower()):
        return "sampled values"
    if _is_headed_as_demand(table, header, demand):
        return OTHER_DEMANDS
    if _PART_OF_A_MEASURE.search(key):
        return ""
    return _kind_of_whole_numbers(table.text(header))


def _is_headed_as_demand(table: Table, header: str, demand: str | None) -> bool:
    """Whether a column is a response of the structure, by its place, its unit or its name."""
    # In Fragilis's demands.csv, the demands begin at roof_drift.
    is_our_table = "roof_drift" in table.headers and "message" in table.headers
    if is_our_table and table.headers.index(header) >= table.headers.index("roof_drift"):
        return True
    _, unit = split_header(header)
    if _DEMAND_UNITS.fullmatch(normal_unit(unit)):
        return True
    key = key_of(header)
    if _PART_OF_A_MEASURE.search(key):  # `ground displacement` is no demand
        return False
    if _PART_OF_A_DEMAND.search(key) or _DEMAND_WORDS & set(words_of(header)):
        return True
    stem = _stem(header)
    return bool(stem) and demand is not None and stem == _stem(demand)


def _stem(header: str) -> list[str]:
    """A header's words without numbers and directions, so that `u_1`, `u_2` and `u_y` have the same."""
    return [word for word in words_of(header) if not word.isdigit() and word not in ("x", "y", "z", "max", "peak")]


def _kind_of_whole_numbers(cells: list[str]) -> str:
    """`flags` for only −1, 0 and 1; `indices` for a count from 0 or 1 without gaps; else empty."""
    filled = {cell.lower() for cell in cells} - MISSING
    if not all(_SIGNED_WHOLE_NUMBER.fullmatch(cell) for cell in filled):
        return ""
    values = {int(cell.partition(".")[0]) for cell in filled}
    if values <= {-1, 0, 1}:
        return "flags"
    has_no_gaps = max(values) - min(values) + 1 == len(values)
    return "indices" if min(values) in (0, 1) and has_no_gaps else ""


def predictors_of(table: Table, headers: Sequence[str]) -> tuple[list[Predictor], np.ndarray]:
    """These columns as measures, and their values by row and measure.

    A column that cannot be read is left empty, with a warning. If it is the only one, that is an error.
    """
    names = [split_header(header)[0] for header in headers]
    predictors = []
    columns = []
    for header in headers:
        name, unit = split_header(header)
        problem = ""
        try:
            values = table.numbers(header)
        except InputError as error:
            if len(headers) == 1:
                raise
            values = np.full(len(table), np.nan)
            problem = str(error).removeprefix(f"{table.source}: ")
            warn(f"{name} is not fitted: {error}")
        definition = find_definition(Identity.of(name).kind)
        degree = definition.degree if definition else None
        distinct_name = name if names.count(name) == 1 else header  # with its unit, if only that tells two apart
        predictors.append(Predictor(distinct_name, unit, degree, problem))
        columns.append(values)
    return predictors, np.column_stack(columns)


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

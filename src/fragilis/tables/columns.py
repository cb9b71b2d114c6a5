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
from fragilis.measures.registry import Definition, find_definition

_RECORD = re.compile(
    r"(eq|gm|groundmotion|motion|earthquake|record|rec|accelerogram|signal|wave|rsn|nga|event|file)+"
    r"(name|id|no|nr|num|number|sequencenumber|index|idx|label|h?[xy12])*"
)
_COVARIATES: dict[str, tuple[str, Callable[[np.ndarray], np.ndarray]]] = {
    "magnitude": (r"(earthquake|moment|eq)?(magnitude|mag|mw)", np.asarray),
    "distance": (r"(rupture|epicentral|hypocentral)?(distance|dist)|r(jb|rup|epi|hyp)", np.log1p),
    "duration": (r"(significant)?duration|(rs)?ds?5-?(95|75)", np.log),
    "scale": (r"(gm)?(scale|scaling|sf)(factor)?", np.log),
}
_BOOKKEEPING = re.compile(
    r"(sample|samples|status|level|message|note|dt|npts|seed|vs30|year|weight|stripe|t1|period|returnperiod|unnamed\d*|"
    r"(run|row|case|step|analysis|sim|simulation|sample|stripe|level)?(id|index|idx|no|nr|num|number|count)?|"
    r"(cpu|run|wall|elapsed|analysis|end)?time|elapsed|iterations)"
)
_DEMAND = re.compile(
    r"drift|displ|rotat|shear|force|moment|ductil|damage|demand|resid|roof|floor|store?y|strain|stress|curvat|deform"
    r"|idr|sdr|hyst|parkang|^(max|peak)?(u|vb|dcr)(max|[xy])?$|^maxacc"
)
_DEMAND_WORDS = {"edp", "idr", "midr", "ridr", "sdr", "isd", "isdr", "pid", "rid", "pfa", "mfa", "pfv", "disp", "rot",
                 "theta", "mu", "ds", "di", "dcr"}  # fmt: skip
_DEMAND_UNITS = re.compile(r"m?rad|[km]?n[-.]?(m|mm)?|kips?|lbf|[kmg]?pa|ksi|psi|1/m")
_GROUND = re.compile(r"ground|spectr|intensity|^im\d*$")
_SAMPLED = re.compile(r"[a-z_]+(\.[\w*]+)*\.[a-z_][\w.]*")


def words_of(header: str) -> list[str]:
    """A header's words in lower case: `EQRecord_X [-]` gives eq, record and x."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|\d+", split_header(header)[0])]


def key_of(header: str) -> str:
    """A header's words run together, in lower case and without its unit."""
    return "".join(words_of(header))


def definition_of(header: str) -> Definition | None:
    """Our measure of that name, however it is spelled: `SA(0.3s)`, `AvgSA` or `Sa_T1`."""
    spelled = split_header(header)[0]
    return find_definition(Identity.of(spelled).kind) or find_definition(re.split(r"[_ ]", spelled + " ")[0])


def is_label(table: Table, header: str) -> bool:
    """Whether a column holds names or whole numbers."""
    return not table.holds_numbers(header) or all(
        re.fullmatch(r"\d*(\.0+)?(\.0+e\+\d+)?|\d\.\d*0{8}e\+0[1-9]", cell) for cell in table.text(header)[:1000]
    )


def record_column(table: Table, taken: Collection[str]) -> str | None:
    """The column that names each run's record, by its header. Of several, the one that tells most records apart."""
    if (plain := table.find("record")) and plain not in taken:
        return plain
    found = [
        header
        for header in table.headers
        if header not in taken and _RECORD.fullmatch(key_of(header)) and is_label(table, header)
    ]
    sizes = {header: len(set(table.text(header))) for header in found if table.text(header)[0]}
    # A name that differs on every row is that of the run's own file, if another column groups the rows.
    return max(sizes, key=lambda header: (1 < sizes[header] < len(table), sizes[header]), default=None)


def covariates_of(table: Table) -> dict[str, np.ndarray]:
    """What the sufficiency tests take."""
    covariates = {}
    for name, (pattern, transform) in _COVARIATES.items():
        found = [item for item in table.headers if re.fullmatch(pattern, key_of(item)) and table.holds_numbers(item)]
        if found:
            with np.errstate(all="ignore"):
                covariates[name] = transform(table.numbers(found[0]))
    return covariates


def why_no_measure(table: Table, header: str, demand: str | None) -> str:
    """What the column holds in place of an intensity measure; empty if it may be one."""
    key, words = key_of(header), words_of(header)
    if definition_of(header):
        return ""
    if not table.holds_numbers(header):
        return "text"
    patterns = [
        _BOOKKEEPING.pattern,
        _RECORD.pattern,
        *(pattern for name, (pattern, _) in _COVARIATES.items() if name != "duration"),
    ]
    if any(re.fullmatch(pattern, key) for pattern in patterns):
        return "facts of the run"
    if _SAMPLED.fullmatch(split_header(header)[0].lower()):
        return "sampled values"
    own_layout = {"roof_drift", "message"} <= set(table.headers)  # demands.csv, whose demands follow roof_drift
    if own_layout and table.headers.index(header) >= table.headers.index("roof_drift"):
        return "other demands"
    if _DEMAND_UNITS.fullmatch(normal_unit(split_header(header)[1])):
        return "other demands"
    if not _GROUND.search(key) and (_DEMAND.search(key) or _DEMAND_WORDS & set(words) or _same_stem(header, demand)):
        return "other demands"
    cells = {cell.lower() for cell in table.text(header)} - MISSING
    whole = [cell.split(".")[0] for cell in cells if re.fullmatch(r"-?\d{1,12}(\.0+(e\+00)?)?", cell)]
    if len(whole) < len(cells) or _GROUND.search(key):
        return ""
    values = sorted({int(cell) for cell in whole})
    if set(values) <= {-1, 0, 1}:
        return "flags"
    return "indices" if values[0] in (0, 1) and values[-1] - values[0] == len(values) - 1 else ""


def _same_stem(header: str, demand: str | None) -> bool:
    """As `u_2` and `u_y` are to `u_1`."""

    def stem(name: str) -> list[str]:
        return [word for word in words_of(name) if not word.isdigit() and word not in ("x", "y", "z", "max", "peak")]

    return demand is not None and bool(stem(header)) and stem(header) == stem(demand)


def predictors_of(table: Table, headers: Sequence[str]) -> tuple[list[Predictor], np.ndarray]:
    """These columns as measures, and their values as (row, measure)."""
    predictors, columns, names = [], [], [split_header(header)[0] for header in headers]
    for header in headers:
        name, unit = split_header(header)
        definition, problem = find_definition(Identity.of(name).kind), ""
        try:
            columns.append(table.numbers(header))
        except InputError as error:
            if len(headers) == 1:
                raise
            columns.append(np.full(len(table), np.nan))
            problem = str(error).removeprefix(f"{table.source}: ")
            warn(f"{name} is not fitted: {error}")
        predictors.append(
            Predictor(
                name if names.count(name) == 1 else header, unit, definition.degree if definition else None, problem
            )
        )
    return predictors, np.column_stack(columns)


def row_labels(table: Table, record: str | None) -> tuple[np.ndarray, np.ndarray]:
    """Each row's record as a number, and how messages name the row."""
    lines = np.array([f"line {line}" for line, _ in table.rows], dtype=object)
    if record is None:
        return np.arange(len(table)), lines
    names = table.text(record)
    if "" in names:
        raise InputError(f"{table.place(names.index(''))}: the record has no name; fill it in on every row")
    numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
    labels = lines if all(map(is_number, names[:20])) else np.array(names, dtype=object)
    return np.array([numbers[name] for name in names], dtype=np.int64), labels

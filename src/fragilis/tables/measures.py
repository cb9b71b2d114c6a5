"""Which columns of a table are fitted as intensity measures, and in which units."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from fragilis.fragility.observations import Predictor
from fragilis.inputs.errors import InputError, listing, warn
from fragilis.inputs.headings import read_heading
from fragilis.inputs.tables import Table
from fragilis.inputs.units import find_unit, split_header
from fragilis.inputs.vocabulary import Role
from fragilis.measures.registry import find_definition
from fragilis.tables import columns
from fragilis.tables.columns import Holds
from fragilis.tables.layout import Levels, powers_along
from fragilis.tables.scaling import Scaling
from fragilis.tables.vocabulary import RUNS

GROWS_WITH = 0.3
"""The least rank correlation with a known measure of a column of unknown name that the records were scaled by."""
Numbers = Mapping[str, np.ndarray]
"""Columns by their headers."""


def grows_with_scale(header: str) -> bool:
    """False for a measure that is known not to be a power of the scale factor, such as a duration."""
    definition = columns.definition_of(header)
    if definition:
        return bool(definition.degree)
    return columns.measure_in(header) != "Duration"


def scaling_candidates(known: Numbers, unknown: Numbers) -> dict[str, np.ndarray]:
    """The columns that the records may have been scaled by, the likeliest first.

    Beside a known measure, a column of unknown name must have a few levels, as no response has, and grow with it.
    """
    candidates = {header: values for header, values in known.items() if grows_with_scale(header)}
    with_levels = {header: values for header, values in unknown.items() if Levels.of(values)}
    if not candidates:
        return with_levels or dict(unknown)
    reference = next(iter(candidates.values()))
    for header, values in with_levels.items():
        if _rank_correlation(values, reference) > GROWS_WITH:
            candidates[header] = values
    return candidates


def _rank_correlation(first: np.ndarray, second: np.ndarray) -> float:
    if np.ptp(first) == 0 or np.ptp(second) == 0:
        return 0.0
    return float(pd.Series(first).corr(pd.Series(second), method="spearman"))


def judged_by_values(
    table: Table, known: Numbers, unknown: Numbers, scaling: Scaling, demands: np.ndarray | None
) -> dict[str, Holds]:
    """What these columns hold, now that it is known how the records were scaled.

    A column of unknown name may be a response. So it is a measure only if it scales with its record as no response
    does, or if the table has no other.
    """
    has_known = any(map(grows_with_scale, known))
    scaled = {**known, **unknown}.get(scaling.header or "")
    holds = dict.fromkeys(known, Holds.MEASURE)
    if scaled is not None and scaling.traces is not None:
        holds = {header: _judged_as_known(header, values, scaled, scaling.traces) for header, values in known.items()}
    for header, values in unknown.items():
        if header == scaling.header:
            holds[header] = Holds.MEASURE
        elif scaled is not None and scaling.traces is not None:
            holds[header] = _judged_by_growth(values, scaled, scaling.traces, demands)
        elif has_known:
            holds[header] = Holds.UNKNOWN
        elif demands is not None and len(unknown) > 1:
            holds[header] = _judged_by_likeness(header, values, demands)
        else:
            holds[header] = Holds.MEASURE
    if not has_known and not scaling.levels and Holds.DEMAND in holds.values() and scaling.traces is not None:
        raise InputError(
            f"{table.source}: no heading names a measure, and some of {listing(map(repr, unknown))} must be responses; "
            "name the one that the records were scaled by with --measure"
        )
    return holds


def ignores_scale_factor(table: Table, header: str, values: np.ndarray, record: str | None) -> bool:
    """Whether a measure stays the same in the runs of each record, though the table's scale factor changes."""
    scale = columns.covariate_column(table, "scale")
    if not scale or not record or not grows_with_scale(header) or not (values > 0).any():
        return False
    rows = pd.DataFrame({"record": table.text(record), "measure": values, "scale": table.numbers(scale)})
    distinct = rows.groupby("record").nunique().median()
    return bool(distinct["scale"] > 1 and distinct["measure"] == 1)


def _judged_as_known(header: str, values: np.ndarray, scaled: np.ndarray, traces: np.ndarray) -> Holds:
    """A measure that should grow along the traces, and does not, was taken before the records were scaled."""
    (power,), _ = powers_along(values[:, None], scaled, traces)
    stays_constant = abs(power) < 0.01 and (values > 0).any()
    return Holds.UNSCALED if stays_constant and grows_with_scale(header) else Holds.MEASURE


def _judged_by_growth(values: np.ndarray, scaled: np.ndarray, traces: np.ndarray, demands: np.ndarray | None) -> Holds:
    """A measure grows along each trace exactly as a simple power of the scale, such as 1, 3/2 or 2."""
    (power,), (is_exact,) = powers_along(values[:, None], scaled, traces)
    if not is_exact:
        return Holds.DEMAND
    is_simple_power = power > 0.4 and abs(2 * power - round(2 * power)) < 0.02
    if not is_simple_power:
        return Holds.UNKNOWN
    if demands is not None:  # So does every response of a structure that stays linear.
        (demand_power,), (demand_is_exact,) = powers_along(demands[:, None], scaled, traces)
        if demand_is_exact and abs(demand_power - 1) < 0.01:
            return Holds.UNKNOWN
    return Holds.MEASURE


def _judged_by_likeness(header: str, values: np.ndarray, demands: np.ndarray) -> Holds:
    """A column that ranks the runs just as the demand does is no measure. One that nearly does gets a warning."""
    rank_correlation = _rank_correlation(values, demands) if values.size >= 20 else 0.0
    if rank_correlation > 0.9999:
        return Holds.DEMAND
    if rank_correlation > 0.99:
        warn(f"'{header}' closely follows the demand; if it is one too, name the measures with --measure")
    return Holds.MEASURE


def unit_of(header: str) -> str:
    """A column's unit with its factor, such as `0.01 g`; empty if its header states none.

    A unit in brackets stays as it is written. If that is not understood, nothing will convert it.
    """
    _, written = split_header(header)
    heading = read_heading(f"[{written}]", RUNS) if written else columns.heading_of(header)
    if written and (heading.factor == 1 or heading.other_than(Role.UNIT, Role.FACTOR)):
        return written
    if heading.unit is None or heading.unclear or not heading.unit_fits:
        return ""
    if not written and not heading.quantities and heading.unit.kind not in ("acceleration", "velocity"):
        return ""  # The `m` of a name such as `m1` is no metre.
    if heading.factor == 1:
        return heading.unit.name
    return f"{heading.factor:g} {heading.unit.name}"


def check_plain_values(table: Table, header: str) -> None:
    """Refuse a column of logarithms, since the fits take the logarithms themselves."""
    if "logarithm" in columns.heading_of(header).qualifiers:
        raise InputError(f"{table.source}: '{header}' holds logarithms; give a column of the values themselves")


def _check_measure_heading(table: Table, header: str) -> None:
    """Refuse a measure whose heading leaves its unit in doubt."""
    check_plain_values(table, header)
    if not columns.measure_in(header):
        return
    name, written = split_header(header)
    of_name = columns.heading_of(name.removesuffix(":x"))  # That is a direction, and does not multiply.
    heading = columns.heading_of(header)
    doubts = heading.unclear if of_name.unit else of_name.unclear
    stated = find_unit(written)
    if stated and stated == heading.unit and stated.kind != "ratio" and not heading.unit_fits:
        doubts = (written,)
    if doubts:
        raise InputError(
            f"{table.source}: it is not clear what {listing(map(repr, doubts))} in '{header}' says of the unit. Give "
            f'the column a plain heading with --heading "{header}=NAME [UNIT]", where a unit may be such as `0.01 g`'
        )


def predictors_of(table: Table, headers: Sequence[str]) -> tuple[list[Predictor], np.ndarray]:
    """These columns as measures, and their values by row and measure.

    A column that cannot be read is left empty, with a warning. If it is the only one, that is an error.
    """
    names = [split_header(header)[0] for header in headers]
    predictors = []
    values_by_measure = []
    for header, name in zip(headers, names, strict=True):
        _check_measure_heading(table, header)
        problem = ""
        try:
            values = table.numbers(header)
        except InputError as error:
            if len(headers) == 1:
                raise
            values = np.full(len(table), np.nan)
            problem = str(error).removeprefix(f"{table.source}: ")
            warn(f"{name} is not fitted: {error}")
        definition = columns.definition_of(header)
        is_plain = not columns.heading_of(name).left_over
        degree = definition.degree if definition and (is_plain or find_definition(name)) else None
        distinct_name = name if names.count(name) == 1 else header  # with its unit, if only that tells two apart
        predictors.append(Predictor(distinct_name, unit_of(header), degree, problem))
        values_by_measure.append(values)
    return predictors, np.column_stack(values_by_measure)

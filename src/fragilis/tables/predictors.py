"""A table's columns of measures as the fits take them: each with its name, its unit and its values."""

from collections.abc import Sequence

import numpy as np

from fragilis.fragility.observations import Predictor
from fragilis.inputs.errors import InputError, listing, warn
from fragilis.inputs.headings import read_heading
from fragilis.inputs.tables import Table
from fragilis.inputs.units import find_unit, split_header
from fragilis.inputs.vocabulary import Role
from fragilis.measures.registry import find_definition
from fragilis.tables import columns
from fragilis.tables.vocabulary import RUNS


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
    if doubts == ("/",):  # the sign is in doubt only because the words beside it are, as in `см/с2`
        doubts = tuple(columns.unknown_words(header)) or doubts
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

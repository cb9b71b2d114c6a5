"""Finding the measure that a table's records were scaled by, and the traces that its rows make up."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from fragilis.inputs.errors import InputError, warn
from fragilis.inputs.tables import Table
from fragilis.tables import columns
from fragilis.tables.layout import Levels, are_traced

_PLACES = re.compile(r"(store?y|floor|element|ele|member|node|column|pier|location)(no|id|num|number|tag)?")
_DIRECTIONS = re.compile(r"dir|direction|axis")
MAX_LABELS = 12
"""How many columns of labels are tried as the records' names, or as what parts the runs of one record."""


@dataclass(frozen=True)
class Scaling:
    """How a table's records were scaled."""

    record: str | None
    """The column of records, which may have been found only now."""
    header: str | None = None
    """Of the scaled measure; None for a cloud."""
    levels: Levels | None = None
    """If all the records share them."""
    traces: np.ndarray | None = None
    """Each row's trace, if the records were scaled step by step."""
    parted_by: tuple[str, ...] = ()
    """The columns that tell one record's traces apart."""


def find_scaling(
    table: Table, measures: Mapping[str, np.ndarray], record: str | None, taken: Collection[str], kind: str | None
) -> Scaling:
    """How the records were scaled, if they were.

    `measures` are the columns that may be measures, and `taken` those that have another use.
    """
    measures = {key: values for key, values in measures.items() if getattr(columns.definition_of(key), "degree", 1)}
    labels = [header for header in table.headers if header not in taken and columns.is_label(table, header)][
        :MAX_LABELS
    ]
    if record and measures:
        _refuse_rows_per_place(table, record, next(iter(measures.values())), labels)
    if kind == "cloud":
        return Scaling(record)
    stepped = {header: levels for header, values in measures.items() if (levels := Levels.of(values))}
    for name in [record] if record else _possible_records(table, labels):
        if found := _traced(table, name, {key: item for key, item in measures.items() if key != name}, stepped, kind):
            others = [header for header in labels if header not in (name, found.header)]
            return _parted(table, found, measures[str(found.header)], others)
    for header, levels in stepped.items():
        if kind == "stripes" or (kind is None and levels.are_stripes):
            return Scaling(record, header, levels)
    if kind:
        need = "a measure whose levels many runs share" if kind == "stripes" else "the records' column (--record)"
        raise InputError(f"{table.source}: --kind {kind} needs {need}; name it, or leave --kind out")
    return Scaling(record)


def _groups(*keys: Collection[object]) -> np.ndarray:
    """A number for each distinct combination of the keys."""
    return (
        pd.DataFrame(dict(enumerate(keys)))
        .groupby(list(range(len(keys))), sort=False, dropna=False)
        .ngroup()
        .to_numpy()
    )


def _possible_records(table: Table, labels: list[str]) -> Iterator[str]:
    """Whatever their headers, the columns whose labels each come several times."""
    for header in labels:
        if all(cells := table.text(header)) and 3 <= len(set(cells)) <= len(cells) / 2:
            yield header


def _traced(
    table: Table, record: str, measures: Mapping[str, np.ndarray], stepped: Mapping[str, Levels], kind: str | None
) -> Scaling | None:
    """Whether each of these records was scaled step by step: to common levels, or else to levels of its own."""
    traces = _groups(table.text(record), table.text(table.find("sample") or record))
    rising = {
        key: values for key, values in measures.items() if pd.Series(values).groupby(traces).nunique().median() > 1
    }
    steps = {key: _groups(traces, values).max() for key, values in rising.items()}
    finest = [key for key in rising if steps[key] == max(steps.values())]  # a rounded measure merges some runs
    for header in finest:
        if header in stepped and stepped[header].are_steps_of(traces):
            return Scaling(record, header, stepped[header], traces)
    if not rising or kind == "stripes":
        return None
    header = finest[0]
    return Scaling(record, header, None, traces) if kind == "ida" or are_traced(rising[header], traces) else None


def _parted(table: Table, found: Scaling, scaled: np.ndarray, labels: list[str]) -> Scaling:
    """A trace has one run at each level. If a record has more, some column must say which trace each belongs to."""
    assert found.traces is not None
    steps = found.levels.stripe if found.levels else scaled
    copies = pd.Series([tuple(cells) for _, cells in table.rows]).duplicated().to_numpy() | ~(scaled > 0)

    def repeats(traces: np.ndarray) -> np.ndarray:
        return pd.Series(_groups(traces, steps)).duplicated().to_numpy() & ~copies

    for headers in ((), *combinations(labels, 1), *combinations(labels, 2)):
        traces = _groups(found.traces, *(table.text(header) for header in headers))
        if not repeats(traces).any() and traces.max() < len(table) / 2:
            for header in filter(lambda name: _DIRECTIONS.fullmatch(columns.key_of(name)), headers):
                warn(f"each '{header}' counts as a run; if it is none, keep each run's largest demand")
            return Scaling(found.record, found.header, found.levels, traces, headers)
    row = int(repeats(found.traces).argmax())
    raise InputError(
        f"{table.place(row)}: the record '{table.text(str(found.record))[row]}' has a second run at this "
        f"{found.header}. Remove one; or number the structures in a column `sample`; "
        "or, if this is no IDA, add --kind cloud"
    )


def _refuse_rows_per_place(table: Table, record: str, measure: np.ndarray, labels: list[str]) -> None:
    """A limit state is on the largest demand of a run, and not on that of a storey picked at random."""
    places = [header for header in labels if _PLACES.fullmatch(columns.key_of(header))]
    runs = _groups(table.text(record), measure) if places else np.zeros(0)
    for header in places:
        if _groups(runs, table.text(header)).max() + 1 >= 1.5 * (runs.max() + 1):
            raise InputError(
                f"{table.source}: each run has a row per '{header}'; keep for each run only the row of its largest "
                f"demand, or the rows of one '{header}'"
            )

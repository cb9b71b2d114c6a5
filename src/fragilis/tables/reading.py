"""A user's table as observations, with an account of how each column was understood."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from fragilis.fragility.observations import Observations, Predictor
from fragilis.inputs.errors import InputError, listing
from fragilis.inputs.tables import Table
from fragilis.measures.registry import MAX_MEASURES
from fragilis.tables import columns, statuses, wide
from fragilis.tables.layout import Levels, are_traced, powers_along


@dataclass(frozen=True)
class Request:
    """What the user has said of the table; `fit_table` describes each."""

    demand: str | None = None
    failures: str | None = None
    trials: str | None = None
    measures: Sequence[str] = ()
    record: str | None = None
    status: str | None = None
    status_words: Mapping[str, str] = field(default_factory=dict)
    wide: bool = False
    kind: str | None = None


@dataclass(frozen=True)
class Runs:
    """A table, understood."""

    table: Table
    result: str
    """The header of its demands or failures."""
    record: str | None
    """The header of its records."""
    predictors: list[Predictor]
    points: Observations
    marked: bool
    """Whether the table has any way to say that a run collapsed or failed."""
    scaling: int | None
    """The predictor that the records were scaled by, if they were."""
    levels: Levels | None
    """Its levels, if all records share them."""
    traces: np.ndarray | None
    """For each row the number of its trace, if each record was scaled step by step."""
    account: list[str]


def read_runs(table: Table, request: Request) -> Runs:
    account = []
    if request.wide:
        table, measure, demand = wide.lengthened(table, next(iter(request.measures), None), request.demand)
        request = replace(request, demand=demand, measures=[measure], record=wide.RECORD)
        account.append(f"Each column beside '{measure}' holds the demands of one record.")
    elif request.demand and not request.measures and wide.looks_wide(table):
        raise InputError(
            f"{table.source}: its columns all rise with the first, as an IDA's do. {wide.CURE}; "
            "if not, name the measures with --measure"
        )
    result, trials = (
        table.require(request.demand or str(request.failures)),
        request.trials and table.require(request.trials),
    )
    named = list(dict.fromkeys(map(table.require, request.measures)))
    taken = {result, *named, *filter(None, [trials])}
    ends = (
        [table.require(request.status)] if request.status else [] if trials else statuses.status_columns(table, taken)
    )
    record = table.require(request.record) if request.record else columns.record_column(table, {*taken, *ends})
    taken |= {*ends, *filter(None, [record])}
    unused = {item: columns.why_no_measure(table, item, request.demand) for item in table.headers if item not in taken}
    candidates = named + [table.require(header) for header, reason in unused.items() if not reason]
    scaled, levels, record, traces = (
        (None, None, record, None)
        if trials or request.kind == "cloud"
        else _scaling(table, candidates, record, taken, request.kind)
    )
    if scaled and traces is not None:
        unused |= dict.fromkeys(_not_scaling(table, candidates[len(named) :], scaled, traces), "other demands")
    headers = list(dict.fromkeys([*named, *filter(None, [scaled])])) if named else candidates
    headers = [header for header in headers if header != record and not unused.get(header)]
    if not 1 <= len(headers) <= MAX_MEASURES:
        raise InputError(
            f"{table.source}: {len(headers)} columns of measures; name from 1 to {MAX_MEASURES} with --measure"
        )
    predictors, values = columns.predictors_of(table, headers)
    points, marks = _observations(table, request, result, values, record, ends)
    account += [
        f"Measures: {listing(headers, 8)}. "
        + (f"Records: '{record}'." if record else "No column names the records, so each row counts as its own.")
        + (f" Statuses: {listing(f'{header!r}' for header in ends)}." if ends else "")
        + (f" In '{result}', read {listing(marks)}." if marks else ""),
        *_unused({header: reason for header, reason in unused.items() if header and header != record}),
    ]
    scaling = headers.index(scaled) if scaled else None
    return Runs(table, result, record, predictors, points, bool(ends or marks), scaling, levels, traces, account)


def _unused(reasons: Mapping[str, str]) -> list[str]:
    groups = defaultdict(list)
    for header, reason in reasons.items():
        groups[reason].append(header)
    parts = [f"{listing(headers, 4)} ({reason})" for reason, headers in groups.items() if reason]
    return [f"Not ranked as measures: {'; '.join(parts)}. --measure names any that is one."] * bool(parts)


def _observations(
    table: Table, request: Request, result: str, values: np.ndarray, record: str | None, ends: list[str]
) -> tuple[Observations, list[str]]:
    """The rows, and the marks that stood in place of demands."""
    words = statuses.checked_words(request.status_words)
    found, demands, outcome = [statuses.column_statuses(table, header, words) for header in ends], None, None
    marks: list[str] = []
    if request.demand:
        demands, marked, marks = statuses.marked_demands(table, result, words)
        found.append(marked)
    elif not request.trials:
        outcome = _outcomes(table, result)
    status, covariates = statuses.worst(found, len(table)), columns.covariates_of(table)
    return Observations(
        values, *columns.row_labels(table, record), status, demands, outcome, covariates=covariates
    ), marks


def _outcomes(table: Table, header: str) -> np.ndarray:
    words = [statuses.status_of_word(cell) for cell in table.text(header)]
    if all(words):
        return np.array([{"ok": 0.0, "collapsed": 1.0}.get(word, np.nan) for word in words])
    outcome = statuses.truth_values(table, header)
    if (odd := ~np.isin(outcome, (0, 1)) & ~np.isnan(outcome)).any():
        raise InputError(
            f"{table.place(int(odd.argmax()))}: '{header}' is neither 0 nor 1; for counts, name the --trials column"
        )
    return outcome


def _numbers(table: Table, headers: Sequence[str]) -> dict[str, np.ndarray]:
    """The columns that hold nothing but numbers. The others are reported where they are fitted."""
    found = {}
    for header in headers[: MAX_MEASURES + 1]:
        try:
            found[header] = table.numbers(header)
        except InputError:
            continue
    return found


def _scaling(
    table: Table, headers: Sequence[str], record: str | None, taken: set[str], kind: str | None
) -> tuple[str | None, Levels | None, str | None, np.ndarray | None]:
    """The measure that the records were scaled by, its common levels, the column of records, and each row's trace."""
    numbers = _numbers(table, headers)
    numbers = {key: column for key, column in numbers.items() if getattr(columns.definition_of(key), "degree", 1)}
    stepped = {header: levels for header, column in numbers.items() if (levels := Levels.of(column))}
    for header, levels in stepped.items():
        name = record or columns.record_column_by_levels(table, {*taken, header}, levels.stripe)
        if name and levels.are_steps_of(traces := _trace_numbers(table, name)):
            return header, levels, name, traces
    if record and numbers and kind != "stripes":
        (header, column), traces = next(iter(numbers.items())), _trace_numbers(table, record)
        known = [values for key, values in numbers.items() if columns.definition_of(key) and key[:4].upper() != "SCAV"]
        scales = not known or powers_along(np.column_stack(known), column, traces)[1].all()
        if kind == "ida" or (scales and are_traced(column, traces)):
            return header, None, record, traces
    for header, levels in stepped.items():
        if kind == "stripes" or (kind is None and levels.are_stripes):
            return header, levels, record, None
    if kind:
        need = "a measure whose levels many runs share" if kind == "stripes" else "the records' column (--record)"
        raise InputError(f"{table.source}: --kind {kind} needs {need}; name it, or leave --kind out")
    return None, None, record, None


def _trace_numbers(table: Table, record: str) -> np.ndarray:
    """A trace is one record on one structural sample."""
    keys = zip(*(table.text(header) for header in (record, table.find("sample") or record)), strict=True)
    return pd.factorize(pd.Series(list(keys)))[0]


def _not_scaling(table: Table, headers: Sequence[str], scaled: str, traces: np.ndarray) -> list[str]:
    """The columns of unknown name that do not grow along a trace as a measure of its record must."""
    numbers = _numbers(table, [header for header in headers if not columns.definition_of(header)])
    if not numbers:
        return []
    exact = powers_along(np.column_stack(list(numbers.values())), table.numbers(scaled), traces)[1]
    return [header for header, fits in zip(numbers, exact, strict=True) if not fits]

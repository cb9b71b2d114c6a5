"""A user's table as observations, with an account of how each column was understood."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from fragilis.fragility.observations import Observations, Predictor
from fragilis.inputs.errors import InputError, listing, warn
from fragilis.inputs.tables import Table
from fragilis.measures.registry import MAX_MEASURES
from fragilis.tables import columns, statuses, wide
from fragilis.tables.layout import Levels, powers_along
from fragilis.tables.scaling import Scaling, find_scaling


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
    """Work out what each column holds, and read the runs."""
    account = []
    if request.wide:
        table, measure, demand, others = wide.lengthened(table, next(iter(request.measures), None), request.demand)
        request = replace(request, demand=demand, measures=[measure], record=wide.RECORD)
        account.append(f"Each column beside {listing([measure, *others], 9)} holds the demands of one record.")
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
    numbers = _numbers(table, candidates)
    found = Scaling(record) if trials else find_scaling(table, numbers, record, taken, request.kind)
    record, scaled = found.record, found.header
    for header in (record, *found.parted_by):
        unused.pop(str(header), None)
        candidates = [item for item in candidates if item != header]
    points, marks = _observations(table, request, result, record, ends)
    unused |= _unmasked(
        {key: numbers[key] for key in candidates[len(named) :] if key in numbers}, numbers, found, points
    )
    headers = list(dict.fromkeys([*named, *filter(None, [scaled])])) if named else candidates
    headers = [header for header in headers if not unused.get(header)]
    if not 1 <= len(headers) <= MAX_MEASURES:
        raise InputError(
            f"{table.source}: {len(headers)} columns of measures; name from 1 to {MAX_MEASURES} with --measure"
        )
    predictors, values = columns.predictors_of(table, headers)
    statuses.check_unread_flags(table, [header for header, reason in unused.items() if reason], points.demand)
    account += [
        f"Measures: {listing(headers, 8)}. "
        + (f"Records: '{record}'." if record else "No column names the records (--record), so each row counts as one.")
        + (f" Their traces are told apart by {listing(map(repr, found.parted_by))}." if found.parted_by else "")
        + (f" Statuses: {listing(map(repr, ends))}." if ends else "")
        + (f" In '{result}', read {listing(marks)}." if marks else "")
        + (" Percentages are read as ratios." if any(cell.endswith("%") for cell in table.text(result)) else ""),
        *_unused({header: reason for header, reason in unused.items() if header}),
    ]
    scaling, points = headers.index(scaled) if scaled else None, replace(points, values=values)
    return Runs(
        table, result, record, predictors, points, bool(ends or marks), scaling, found.levels, found.traces, account
    )


def _unused(reasons: Mapping[str, str]) -> list[str]:
    groups = defaultdict(list)
    for header, reason in reasons.items():
        groups[reason].append(header)
    parts = [f"{listing(headers, 4)} ({reason})" for reason, headers in groups.items() if reason]
    return [f"Not ranked as measures: {'; '.join(parts)}. --measure names any that is one."] * bool(parts)


def _observations(
    table: Table, request: Request, result: str, record: str | None, ends: list[str]
) -> tuple[Observations, list[str]]:
    """The rows without their measures, and the marks that stood in place of demands."""
    words = statuses.checked_words(request.status_words)
    found, demands, outcome = [statuses.column_statuses(table, header, words) for header in ends], None, None
    marks: list[str] = []
    if request.demand:
        demands, marked, marks = statuses.marked_demands(table, result, words, codes=not ends)
        found.append(marked)
    elif not request.trials:
        outcome = _outcomes(table, result)
    status, covariates = statuses.worst(found, len(table)), columns.covariates_of(table)
    return Observations(
        np.empty((len(table), 0)), *columns.row_labels(table, record), status, demands, outcome, covariates=covariates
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


def _unmasked(
    unnamed: Mapping[str, np.ndarray], numbers: Mapping[str, np.ndarray], found: Scaling, points: Observations
) -> dict[str, str]:
    """The columns that their names let pass for measures, but their values do not; each with what it holds."""
    reasons, traced = {}, found.header is not None and found.traces is not None
    for header, values in unnamed.items():
        known = columns.definition_of(header)
        if header == found.header:
            continue
        if traced:  # a measure grows as a power of the scale factor
            assert found.traces is not None
            (power,), (exact,) = powers_along(values[:, None], numbers[str(found.header)], found.traces)
            if known and known.degree and abs(power) < 0.01 and (values > 0).any():
                reasons[header] = "of the unscaled records"
            elif not known and not exact:
                reasons[header] = "other demands"
        elif not known and points.demand is not None and len(numbers) > 1:
            alike = pd.Series(values).corr(pd.Series(points.demand), method="spearman") if np.ptp(values) else 0
            if alike > 0.9999 and values.size >= 20:
                reasons[header] = "other demands"
            elif alike > 0.99 and values.size >= 20:
                warn(f"'{header}' closely follows the demand; if it is one too, name the measures with --measure")
    return reasons

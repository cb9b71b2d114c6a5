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
    """A table's runs, with what its columns were found to hold."""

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
    """Sentences that tell the user how the columns were understood."""


@dataclass(frozen=True)
class _Roles:
    """The headers of the columns whose use the user has given, or their names tell."""

    result: str
    trials: str | None
    named_measures: list[str]
    statuses: Sequence[str] = ()
    record: str | None = None

    @property
    def taken(self) -> set[str]:
        """All of those headers."""
        optional = [header for header in (self.trials, self.record) if header]
        return {self.result, *self.named_measures, *self.statuses, *optional}


def read_runs(table: Table, request: Request) -> Runs:
    """Work out what each column holds, and read the runs."""
    if request.wide:
        return _read_wide(table, request)
    if request.demand and not request.measures and wide.looks_wide(table):
        raise InputError(
            f"{table.source}: its columns all rise with the first, as an IDA's do. {wide.CURE}; "
            "if not, name the measures with --measure"
        )
    roles = _roles(table, request)

    # First the headers tell which of the other columns may be measures. Each of the rest gets a reason why it is none.
    others = [header for header in table.headers if header not in roles.taken]
    reasons = {header: columns.why_no_measure(table, header, request.demand) for header in others}
    possible = [table.require(header) for header in reasons if not reasons[header]]  # refuses two of one name
    numbers = _readable_columns(table, roles.named_measures + possible)

    # Then the values tell how the records were scaled. That may show a column to label the traces, or to be a demand.
    scaling = Scaling(roles.record)
    if not roles.trials:
        scaling = find_scaling(table, numbers, roles.record, roles.taken, request.kind)
    labels = {scaling.record, *scaling.parted_by}
    reasons = {header: reason for header, reason in reasons.items() if header not in labels}
    possible = [header for header in possible if header not in labels]
    points, marks = _observations(table, request, roles, scaling.record)
    reasons |= _reasons_from_values(possible, numbers, scaling, points.demand)
    unused = {header: reason for header, reason in reasons.items() if reason}

    headers = _measure_headers(table, roles.named_measures, possible, scaling.header, unused)
    predictors, values = columns.predictors_of(table, headers)
    statuses.warn_of_unread_flags(table, unused, points.demand)
    return Runs(
        table=table,
        result=roles.result,
        record=scaling.record,
        predictors=predictors,
        points=replace(points, values=values),
        marked=bool(roles.statuses or marks),
        scaling=headers.index(scaling.header) if scaling.header else None,
        levels=scaling.levels,
        traces=scaling.traces,
        account=[_describe_columns(table, roles, headers, scaling, marks), *_describe_unused(unused)],
    )


def _read_wide(table: Table, request: Request) -> Runs:
    """The runs of a table with a column per record, which is first rearranged to a row per run."""
    named_measure = request.measures[0] if request.measures else None
    long_table, passed_over = wide.lengthened(table, named_measure, request.demand)
    record, measure, demand = long_table.headers
    runs = read_runs(long_table, replace(request, wide=False, demand=demand, measures=[measure], record=record))
    sentence = f"Each column beside {listing([measure, *passed_over], 9)} holds the demands of one record."
    return replace(runs, account=[sentence, *runs.account])


def _roles(table: Table, request: Request) -> _Roles:
    """The columns that the user names, and those of the statuses and the records if the user does not."""
    result = table.require(request.demand or str(request.failures))
    trials = table.require(request.trials) if request.trials else None
    named_measures = list(dict.fromkeys(map(table.require, request.measures)))
    roles = _Roles(result, trials, named_measures)
    if request.status:
        roles = replace(roles, statuses=[table.require(request.status)])
    elif not trials:
        roles = replace(roles, statuses=statuses.status_columns(table, roles.taken))
    record = table.require(request.record) if request.record else columns.record_column(table, roles.taken)
    return replace(roles, record=record)


def _readable_columns(table: Table, headers: Sequence[str]) -> dict[str, np.ndarray]:
    """Those of these columns that hold nothing but numbers. The others are reported where they are fitted."""
    found = {}
    for header in headers[: MAX_MEASURES + 1]:
        try:
            found[header] = table.numbers(header)
        except InputError:
            continue
    return found


def _observations(table: Table, request: Request, roles: _Roles, record: str | None) -> tuple[Observations, list[str]]:
    """The rows without their measures, and words on the marks that stood in place of demands."""
    status_words = statuses.checked_words(request.status_words)
    status_by_column = [statuses.column_statuses(table, header, status_words) for header in roles.statuses]
    demands = None
    outcomes = None
    marks: list[str] = []
    if request.demand:
        demands, status_by_marks, marks = statuses.marked_demands(
            table, roles.result, status_words, numbers_are_marks=not roles.statuses
        )
        status_by_column.append(status_by_marks)
    elif not request.trials:
        outcomes = _outcomes(table, roles.result)
    covariates = columns.covariates_of(table)
    record_numbers, labels = columns.row_labels(table, record)
    points = Observations(
        values=np.empty((len(table), 0)),
        records=record_numbers,
        labels=labels,
        status=statuses.worst(status_by_column, len(table)),
        demand=demands,
        outcome=outcomes,
        covariates=covariates,
    )
    return points, marks


def _outcomes(table: Table, header: str) -> np.ndarray:
    """A column of failures as 1 and 0, NaN where a run cannot tell. It may hold statuses, yes and no, or numbers."""
    as_statuses = [statuses.status_of_word(cell) for cell in table.text(header)]
    if all(as_statuses):
        outcome_of = {"ok": 0.0, "collapsed": 1.0}
        return np.array([outcome_of.get(status, np.nan) for status in as_statuses])
    outcomes = statuses.truth_values(table, header)
    odd_rows = np.flatnonzero(~np.isin(outcomes, (0, 1)) & ~np.isnan(outcomes))
    if odd_rows.size:
        raise InputError(
            f"{table.place(odd_rows[0])}: '{header}' is neither 0 nor 1; for counts, name the --trials column"
        )
    return outcomes


def _reasons_from_values(
    possible: list[str], numbers: Mapping[str, np.ndarray], scaling: Scaling, demands: np.ndarray | None
) -> dict[str, str]:
    """The columns that their names let pass for measures, but their values do not; each with what it holds."""
    reasons = {}
    for header in possible:
        if header not in numbers or header == scaling.header:
            continue
        reason = ""
        if scaling.header is not None and scaling.traces is not None:
            reason = _reason_from_growth(header, numbers[header], numbers[scaling.header], scaling.traces)
        elif demands is not None and len(numbers) > 1 and not columns.definition_of(header):
            reason = _reason_from_likeness(header, numbers[header], demands)
        if reason:
            reasons[header] = reason
    return reasons


def _reason_from_growth(header: str, values: np.ndarray, scaled: np.ndarray, traces: np.ndarray) -> str:
    """Why a column is no measure of the scaled records, which grows as a power of the scale; empty if it is one."""
    (power,), (is_exact,) = powers_along(values[:, None], scaled, traces)
    definition = columns.definition_of(header)
    if definition is None:
        return "" if is_exact else columns.OTHER_DEMANDS
    stays_constant = abs(power) < 0.01 and (values > 0).any()
    if definition.degree and stays_constant:
        return "of the unscaled records"
    return ""


def _reason_from_likeness(header: str, values: np.ndarray, demands: np.ndarray) -> str:
    """Why a column that ranks the runs just as the demand does is no measure. One that nearly does gets a warning."""
    if values.size < 20 or np.ptp(values) == 0:
        return ""
    rank_correlation = pd.Series(values).corr(pd.Series(demands), method="spearman")
    if rank_correlation > 0.9999:
        return columns.OTHER_DEMANDS
    if rank_correlation > 0.99:
        warn(f"'{header}' closely follows the demand; if it is one too, name the measures with --measure")
    return ""


def _measure_headers(
    table: Table, named: list[str], possible: list[str], scaled: str | None, unused: Mapping[str, str]
) -> list[str]:
    """The measures to fit: those that the user names, with the scaled one; or else all that may be measures."""
    headers = list(named or possible)
    if scaled and scaled not in headers:
        headers.append(scaled)
    headers = [header for header in headers if header not in unused]
    if not 1 <= len(headers) <= MAX_MEASURES:
        raise InputError(
            f"{table.source}: {len(headers)} columns of measures; name from 1 to {MAX_MEASURES} with --measure"
        )
    return headers


def _describe_columns(table: Table, roles: _Roles, measures: list[str], scaling: Scaling, marks: list[str]) -> str:
    """A paragraph on the columns that are used."""
    sentences = [f"Measures: {listing(measures, 8)}."]
    if scaling.record:
        sentences.append(f"Records: '{scaling.record}'.")
    else:
        sentences.append("No column names the records (--record), so each row counts as one.")
    if scaling.parted_by:
        sentences.append(f"Their traces are told apart by {listing(map(repr, scaling.parted_by))}.")
    if roles.statuses:
        sentences.append(f"Statuses: {listing(map(repr, roles.statuses))}.")
    if marks:
        sentences.append(f"In '{roles.result}', read {listing(marks)}.")
    if any(cell.endswith("%") for cell in table.text(roles.result)):
        sentences.append("Percentages are read as ratios.")
    return " ".join(sentences)


def _describe_unused(unused: Mapping[str, str]) -> list[str]:
    """A paragraph on the columns that are not used, by their reasons; none if all those with a header are."""
    headers_by_reason = defaultdict(list)
    for header, reason in unused.items():
        if header:
            headers_by_reason[reason].append(header)
    if not headers_by_reason:
        return []
    groups = [f"{listing(headers, 4)} ({reason})" for reason, headers in headers_by_reason.items()]
    return [f"Not ranked as measures: {'; '.join(groups)}. --measure names any that is one."]

"""A user's table as observations, with an account of how each column was understood."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fragilis.fragility.observations import Observations, Predictor
from fragilis.inputs.errors import InputError
from fragilis.inputs.tables import Table
from fragilis.tables import accounts, columns, groups, statuses, wide
from fragilis.tables.columns import Holds
from fragilis.tables.layout import Levels
from fragilis.tables.marks import marked_demands
from fragilis.tables.measures import Contents
from fragilis.tables.predictors import check_plain_values, predictors_of
from fragilis.tables.scaling import Scaling, find_scaling

_MAY_GROUP = (Holds.TEXT, Holds.FLAG, Holds.INDEX, Holds.FACT, Holds.UNKNOWN)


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
    if request.demand and not request.measures:
        wide.refuse_if_wide(table)
    runs, uses = _read_long(table, request)
    accounts.give_account_of(table, "counts" if request.trials else "runs", uses)
    return runs


def _read_wide(table: Table, request: Request) -> Runs:
    """The runs of a table with columns for each record, which is first rearranged to a row per run."""
    named_measure = request.measures[0] if request.measures else None
    long = wide.lengthened(table, named_measure, request.demand)
    record, measure, demand = long.table.headers
    runs, _ = _read_long(long.table, replace(request, demand=demand, measures=[measure], record=record))
    uses = dict.fromkeys(long.levels, "levels") | dict.fromkeys(long.demands, "the demands of one record")
    accounts.give_account_of(table, "runs by record", uses)
    return replace(runs, account=[long.describe(), *runs.account])


def _read_long(table: Table, request: Request) -> tuple[Runs, dict[str, str]]:
    """The runs of a table that has a row for each, and the use of each column that has one."""
    roles = _roles(table, request)
    check_plain_values(table, roles.result)
    groups.refuse_summary_rows(table, roles.record)

    # First the headings tell what the other columns hold.
    others = [header for header in table.headers if header not in roles.taken | table.unit_sources]
    contents = Contents(table, others, roles.named_measures, request.demand, roles.record)
    if roles.record and not roles.named_measures and request.kind != "cloud":
        contents.refuse_unknown_scaling(roles.record)
    candidates = contents.scaling_candidates()
    groups.refuse_mixed_rows(table, others, roles.record, next(iter(candidates.values()), None))

    # Then the values tell how the records were scaled. That may show a column to group the rows, or to be a demand.
    scaling = Scaling(roles.record)
    if not roles.trials:
        scaling = find_scaling(table, candidates, roles.record, roles.taken, request.kind)
    grouping: list[str] = []
    if candidates:
        intensities = candidates[scaling.header or next(iter(candidates))]
        labels = [header for header in contents.holding(*_MAY_GROUP) if header not in (scaling.header, scaling.record)]
        scaling, grouping = groups.account_for_groups(table, labels, scaling, intensities, bool(roles.trials))
    contents.set_aside(scaling, grouping)
    points, marks = _observations(table, request, roles, scaling.record)
    contents.judge_by_values(scaling, points)

    headers = contents.fitted_measures(scaling.header)
    predictors, values = predictors_of(table, headers)
    unused = {header: holds for header, holds in contents.holds.items() if holds != Holds.MEASURE}
    statuses.warn_of_unread_endings(table, unused, points.demand, values[:, 0], bool(roles.statuses))
    groups.warn_of_unused_weights(table, list(unused))
    of_measures = accounts.describe_measures(headers, roles.named_measures)
    of_runs = accounts.describe_runs(table, roles.result, roles.statuses, scaling, marks)
    runs = Runs(
        table=table,
        result=roles.result,
        record=scaling.record,
        predictors=predictors,
        points=replace(points, values=values),
        marked=bool(roles.statuses or marks),
        scaling=headers.index(scaling.header) if scaling.header else None,
        levels=scaling.levels,
        traces=scaling.traces,
        account=[f"{of_measures} {of_runs}", *accounts.describe_unused(unused)],
    )
    return runs, _uses(table, request, roles, headers, scaling)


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


def _observations(table: Table, request: Request, roles: _Roles, record: str | None) -> tuple[Observations, list[str]]:
    """The rows without their measures, and words on the marks that stood in place of demands."""
    status_words = statuses.checked_words(request.status_words)
    status_by_column = [statuses.column_statuses(table, header, status_words) for header in roles.statuses]
    demands = None
    outcomes = None
    marks: list[str] = []
    if request.demand:
        demands, status_by_marks, marks = marked_demands(
            table, roles.result, record, status_words, numbers_are_marks=not roles.statuses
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


def _uses(table: Table, request: Request, roles: _Roles, fitted: list[str], scaling: Scaling) -> dict[str, str]:
    """What each column gives that is used."""
    uses: dict[str | None, str] = {}
    for covariate in ("magnitude", "distance", "duration", "scale"):
        uses[columns.covariate_column(table, covariate)] = "a covariate in the tests of sufficiency"
    uses |= dict.fromkeys(fitted, "a measure")
    uses |= dict.fromkeys(roles.statuses, "how each run ended")
    uses |= dict.fromkeys(scaling.parted_by, "the traces of each record")
    if scaling.traces is not None:
        uses[table.find("sample")] = "the traces of each record"
    uses[scaling.header] = "the measure that the records were scaled by"
    uses[scaling.record] = "the records"
    uses[roles.trials] = "the trials"
    uses[roles.result] = "the demands" if request.demand else "the failures"
    return {header: use for header, use in uses.items() if header is not None}

"""Tables of capacities: a row per record, with the intensity at which it first fails."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fragilis.campaigns.ida import common_levels
from fragilis.fragility.estimators.base import methods_for
from fragilis.fragility.observations import Observations, Predictor, Problem
from fragilis.inputs.errors import InputError, counted, listing
from fragilis.inputs.tables import Table
from fragilis.inputs.units import split_header
from fragilis.tables import columns, groups, statuses
from fragilis.tables.accounts import describe_unused, give_account_of
from fragilis.tables.columns import Holds
from fragilis.tables.predictors import predictors_of
from fragilis.tables.scaling import Scaling

NEEDS_A_RESULT = "give either --demand with --threshold, or --failures (with --trials, for counts), or --capacities"
_CENSORED = (">", "≥")


def capacity_problems(table: Table, named: Sequence[str], record: str | None) -> tuple[list[Problem], list[str]]:
    """A problem for each limit state whose capacities the table holds, and the account of it.

    They are in the `named` columns, or else in those whose headings say so.
    """
    headers = list(dict.fromkeys(map(table.require, named))) or list(filter(columns.is_capacity, table.headers))
    if not headers:
        raise InputError(f"{table.source}: no heading names capacities; {NEEDS_A_RESULT}")
    record = table.require(record) if record else columns.record_column(table, headers)
    groups.refuse_summary_rows(table, record)
    status_columns = statuses.status_columns(table, [*headers, record or ""])
    others = [header for header in table.headers if header not in (*headers, record, *status_columns)]
    if not named and any(columns.what_it_holds(table, header, None) == Holds.MEASURE for header in others):
        _refuse_runs(table, record)
    groups.refuse_mixed_rows(table, others, record, np.ones(len(table)))
    _, grouping = groups.account_for_groups(table, others, Scaling(record), np.ones(len(table)), record is not None)
    groups.warn_of_unused_weights(table, others)

    headers_by_state = defaultdict(list)
    for header in headers:
        headers_by_state[_limit_state(header)].append(header)
    if status_columns and len(headers_by_state) > 1:
        raise InputError(
            f"{table.source}: it is not clear which capacities '{status_columns[0]}' speaks of; name those of one "
            "limit state with --capacities"
        )
    problems = [
        _problem(table, state, of_state, record, status_columns) for state, of_state in headers_by_state.items()
    ]
    _check_same_measures(table, problems, headers)

    unused = {header: columns.what_it_holds(table, header, None) for header in others}
    unused = {header: Holds.FACT if holds == Holds.MEASURE else holds for header, holds in unused.items()}
    unused |= dict.fromkeys(grouping, Holds.GROUP)
    uses = dict.fromkeys(headers, "capacities") | dict.fromkeys(status_columns, "whether the record failed")
    give_account_of(table, "capacities", uses | ({record: "the records"} if record else {}))
    return problems, [_describe(problems[0], headers), *describe_unused(unused, cure="")]


def _refuse_runs(table: Table, record: str | None) -> None:
    """Refuse a table of runs that repeats each record's capacity beside them."""
    if record and len(set(table.text(record))) <= len(table) / 2:
        raise InputError(f"{table.source}: it has several runs for each record; {NEEDS_A_RESULT}")


def _limit_state(header: str) -> str:
    """The name of the limit state of a column of capacities: its heading's words beside those of the measure."""
    heading = columns.heading_of(header)
    words = [text for _, text in heading.words if _names_damage(text)]
    if "collapse" in heading.quantities:
        words.append("collapse")
    if not columns.measure_in(header) and not words:
        return split_header(header)[0]
    return " ".join([*words, *heading.left_over]) or "failure"


def _names_damage(word: str) -> bool:
    heading = columns.heading_of(word)
    return "mild damage" in heading.qualifiers or heading.quantity in ("damage", "complete")


def _predictor(predictor: Predictor, header: str) -> Predictor:
    """A column of capacities as the measure that they are in."""
    name = columns.measure_in(header) or "IM"
    component = columns.heading_of(header).component
    definition = columns.definition_of(name)
    name = f"{name}:{component}" if component else name
    return replace(predictor, name=name, degree=definition.degree if definition else 1)


def _problem(table: Table, state: str, headers: list[str], record: str | None, flags: list[str]) -> Problem:
    """One limit state, whose capacities these columns give in one measure each."""
    has_failed = np.array([not cell.startswith(_CENSORED) for cell in table.text(headers[0])])
    for header in flags:
        has_failed &= statuses.column_statuses(table, header, {}) != "ok"
    rows = [(line, [cell.lstrip(">≥= ") for cell in cells]) for line, cells in table.rows]
    predictors, values = predictors_of(replace(table, rows=rows), headers)
    for row, column in np.argwhere(~((values > 0) & (values < np.inf))):
        raise InputError(
            f"{table.place(row)}: '{headers[column]}' has no positive number. For a record that never failed, write "
            "the highest intensity that it was run at, as in >2.5"
        )
    records, labels = columns.row_labels(table, record)
    capacities = Observations(
        values=values,
        records=records,
        labels=labels,
        status=np.full(len(table), "ok"),
        outcome=has_failed.astype(float),
        covariates={name: each for name, each in columns.covariates_of(table).items() if name != "scale"},
    )
    predictors = [_predictor(*pair) for pair in zip(predictors, headers, strict=True)]
    return Problem(
        name=state,
        predictors=predictors,
        points=_at_common_levels(capacities, predictors),
        methods=methods_for("ida", has_demand=False),
        capacities=capacities,
        scaling=0,
        scaled=True,
    )


def _at_common_levels(capacities: Observations, predictors: list[Predictor]) -> Observations:
    """The outcome of each record at the same levels of the first measure, as far as its capacity tells."""
    levels = common_levels(capacities.values[:, 0])
    points = capacities.take(np.repeat(np.arange(capacities.records.size), levels.size))
    level_of_point = np.tile(levels, capacities.records.size)
    ratios = level_of_point / points.values[:, 0]
    degrees = np.array([predictor.degree or 0 for predictor in predictors])
    values = points.values * ratios[:, None] ** (degrees / (degrees[0] or 1))
    is_known = (ratios < 1) | (points.outcome == 1)
    return replace(points, values=values, levels=level_of_point, outcome=(ratios >= 1).astype(float)).take(is_known)


def _check_same_measures(table: Table, problems: list[Problem], headers: list[str]) -> None:
    """Refuse limit states that do not each have the same measures, once."""
    first = problems[0].predictors
    is_each_once = len({predictor.name for predictor in first}) == len(first)
    if not is_each_once or any(problem.predictors != first for problem in problems):
        raise InputError(
            f"{table.source}: it is not clear how {listing(map(repr, headers))} belong together; name one with "
            "--capacities"
        )


def _describe(problem: Problem, headers: list[str]) -> str:
    assert problem.capacities is not None
    survivors = np.count_nonzero(problem.capacities.outcome == 0)
    records = counted(np.unique(problem.capacities.records).size, "record")
    sentence = f"Read as capacities: {records}, in {listing(map(repr, headers), 8)}."
    if survivors:
        sentence += f" In {counted(int(survivors), 'row')}, the capacity is only known to lie above the value."
    return sentence

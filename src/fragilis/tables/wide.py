"""Tables with a row per level and a column per record, or with a pair of columns for each record."""

from collections import Counter
from dataclasses import dataclass
from string import digits

import numpy as np

from fragilis.inputs.errors import InputError, listing
from fragilis.inputs.numbers import MISSING, is_number
from fragilis.inputs.rows import Row
from fragilis.inputs.tables import Table
from fragilis.inputs.units import split_header, with_unit
from fragilis.tables.columns import definition_of, heading_of, is_response, measure_in, unknown_words
from fragilis.tables.predictors import unit_of

LEAST_RECORDS = 5


@dataclass(frozen=True)
class Lengthened:
    """The runs of a wide table with a row each, under a record, a measure and a demand."""

    table: Table
    levels: list[str]
    """The wide table's headers of levels: one, or one for each record."""
    demands: list[str]
    passed_over: list[str]

    def describe(self) -> str:
        if len(self.levels) == 1:
            return (
                f"Each column beside {listing([*self.levels, *self.passed_over], 9)} holds the demands of one record."
            )
        sentence = f"Each pair of columns such as {self.levels[0]} and {self.demands[0]} holds the runs of one record."
        return f"{sentence} Not used: {listing(self.passed_over, 9)}." if self.passed_over else sentence


def refuse_if_wide(table: Table) -> None:
    """Refuse a table that seems to have columns for each record, which would be ranked as measures."""
    if _looks_wide(table) or _looks_paired(table):
        raise InputError(
            f"{table.source}: its columns all rise with the first, as an IDA's do. If each column, or each pair, holds "
            "the runs of one record, add --wide; if not, name the measures with --measure"
        )


def _looks_paired(table: Table) -> bool:
    """Whether three or more pairs of columns each have levels that rise."""
    pairs = _pairs(table)
    if len(pairs) < 3:
        return False
    for level_index, _ in pairs:
        cells = [cell for cell in _cells(table, level_index) if is_number(cell)]
        if len(cells) < 2 or len(set(cells)) < len(cells):
            return False
    first_levels = Table(table.source, ["level"], [(0, [cell]) for cell in _cells(table, pairs[0][0])]).numbers("level")
    return bool((np.diff(first_levels[np.isfinite(first_levels)]) > 0).all())


def _looks_wide(table: Table) -> bool:
    """Whether the first column rises row by row, and five or more columns of like size rise with it.

    Columns that are named as measures or as demands do not count.
    """
    try:
        numeric = [header for header in table.headers if table.holds_numbers(header)]
        possible_records = [header for header in numeric[1:] if not measure_in(header) and not is_response(header)]
        if len(possible_records) < LEAST_RECORDS or len(table) < 3:
            return False
        if not (np.diff(table.numbers(numeric[0])) > 0).all():
            return False
        columns = [table.numbers(header) for header in possible_records]
    except InputError:
        return False

    starts_of_rising = []
    for column in columns:
        values = column[np.isfinite(column) & (column > 0)]
        mostly_rises = values.size > 1 and np.mean(np.diff(values) > 0) > 0.7
        if mostly_rises:
            starts_of_rising.append(values[0])
    if len(starts_of_rising) < max(LEAST_RECORDS, 0.8 * len(columns)):
        return False
    return bool(np.std(np.log(starts_of_rising)) < 1)


def lengthened(table: Table, measure: str | None, demand: str | None) -> Lengthened:
    """The same runs with a row each. `measure` picks the column of levels, and `demand` only names the new column."""
    kept = [index for index in range(len(table.headers)) if not _holds_no_record(table, index)]
    if len(kept) < 3:
        raise InputError(f"{table.source}: --wide needs a column of levels, and two or more columns of records")
    pairs = _pairs(table)
    if pairs:
        level_names = [split_header(table.headers[index])[0] for index, _ in pairs]
        level_unit = _one_unit(table, [table.headers[index] for index, _ in pairs])
        level_name, _ = _without_labels(level_names)
        level_header = with_unit(level_name, level_unit)
    else:
        first_measure = next((index for index in kept if definition_of(table.headers[index])), kept[0])
        level_index = table.headers.index(table.require(measure)) if measure else first_measure
        level_header = table.headers[level_index]
        pairs = [(level_index, index) for index in kept if index != level_index]
        _check_records(table, [table.headers[index] for _, index in pairs], level_header)
    levels = list(dict.fromkeys(level_index for level_index, _ in pairs))
    demands = [table.headers[index] for _, index in pairs]

    demand_name, demand_unit = split_header(demand or "demand")
    headers = ["record", level_header, with_unit(demand_name, _one_unit(table, demands) or demand_unit)]
    long_table = Table(table.source, headers, _rows(table, pairs))
    used = {index for pair in pairs for index in pair}
    passed_over = [header for index, header in enumerate(table.headers) if header and index not in used]
    return Lengthened(long_table, [table.headers[index] for index in levels], demands, passed_over)


def _cells(table: Table, index: int) -> list[str]:
    """A column by its place, since the columns of several records may have one header."""
    return [cells[index] if index < len(cells) else "" for _, cells in table.rows]


def _rows(table: Table, pairs: list[tuple[int, int]]) -> list[Row]:
    """A row for each run, from each record's columns of levels and of demands."""
    repeats = Counter(table.headers)
    rows = []
    for level_index, demand_index in pairs:
        header = table.headers[demand_index]
        name = split_header(header)[0] if repeats[header] == 1 else f"column {demand_index + 1}"
        columns = zip(table.rows, _cells(table, level_index), _cells(table, demand_index), strict=True)
        for (line, _), level, demand in columns:
            is_padding = level.lower() in MISSING and demand.lower() in MISSING
            if not is_padding:
                rows.append((line, [name, level, demand]))
    return rows


def _holds_no_record(table: Table, index: int) -> bool:
    """Whether a column holds row numbers, a statistic such as the median or `84%`, or no numbers at all."""
    header = table.headers[index]
    heading = heading_of(header)
    numbers_the_rows = heading.quantity == "unnamed" or (heading.quantity == "row number" and not heading.left_over)
    is_bare = not heading.quantities and not heading.left_over
    is_extreme_or_mean = is_bare and ("peak" in heading.qualifiers or heading.component == "geomean")
    is_deviation = index > 0 and header.lower() == "sd"
    is_statistic = bool(heading.statistic) and not measure_in(header)
    if numbers_the_rows or is_statistic or is_extreme_or_mean or is_deviation or header.endswith("%"):
        return True
    return not any(map(is_number, _cells(table, index)))


def _pairs(table: Table) -> list[tuple[int, int]]:
    """The places of each record's levels and demands, if each has a column of both; else none.

    The headers of a pair have the same label, as `Sa_3` and `drift_3` do, or none has any.
    """
    kept = [index for index in range(len(table.headers)) if not _holds_no_record(table, index)]
    levels = [index for index in kept if measure_in(table.headers[index])]
    demands = [index for index in kept if index not in levels]
    if len(levels) < 2 or len(levels) != len(demands):
        return []
    _, level_labels = _without_labels([split_header(table.headers[index])[0] for index in levels])
    _, demand_labels = _without_labels([split_header(table.headers[index])[0] for index in demands])
    if any(level_labels) and level_labels != demand_labels:
        return []
    return list(zip(levels, demands, strict=True))


def _without_labels(names: list[str]) -> tuple[str, list[str]]:
    """What all these names share at their ends, and the label that each has between: `Sa`, for `Sa_1` and `Sa_12`."""
    start = _shared_start(names)
    if len(set(names)) == 1:
        return start, [""] * len(names)
    start = start.rstrip(digits)
    rests = [name.removeprefix(start) for name in names]
    end = _shared_start([rest[::-1] for rest in rests])[::-1].lstrip(digits)
    return (start + end).strip(" _-.:"), [rest.removesuffix(end) for rest in rests]


def _shared_start(names: list[str]) -> str:
    start = names[0]
    while not all(name.startswith(start) for name in names):
        start = start[:-1]
    return start


def _check_records(table: Table, headers: list[str], level_header: str) -> None:
    """Refuse columns that cannot be those of distinct records."""
    for header in headers:
        name, _ = split_header(header)
        is_numbered_like_levels = name.rstrip(digits + " _").lower() == split_header(level_header)[0].lower()
        is_measure = definition_of(header) or heading_of(header).quantity == "IM"
        if is_numbered_like_levels or (is_measure and not unknown_words(header)):
            raise InputError(
                f"{table.source}: --wide takes one column of levels, or one for each record, but '{header}' is a "
                f"measure beside '{level_header}'; head each pair as in `Sa_1`, `drift_1`, or put the runs under each "
                "other, in columns of record, measure and demand"
            )
    if len(set(headers)) < len(headers):
        raise InputError(f"{table.source}: --wide needs a name of its own for each record's column")


def _one_unit(table: Table, headers: list[str]) -> str:
    """The unit of these columns. The name of a record, such as `Kobe_N`, may end like a unit, and is passed over."""
    units = {unit_of(header) for header in headers if split_header(header)[1] or not unknown_words(header)} or {""}
    if len(units) > 1:
        raise InputError(
            f"{table.source}: --wide needs the same unit for every record, but {listing(map(repr, headers))} differ"
        )
    return units.pop()

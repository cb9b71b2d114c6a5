"""Plain text: one column, time and values, or several values to a row, under any title.

It is the reader of every file that no format recognises. `plain_header.py` finds where the values begin,
`plain_labels.py` what their columns are called, and `plain_columns.py` how they are laid out.
"""

import math
import re
from collections.abc import Iterator

import numpy as np

from fragilis.inputs.accounts import Entry
from fragilis.inputs.errors import warn
from fragilis.inputs.numbers import is_damaged_row
from fragilis.inputs.terms import read_terms
from fragilis.inputs.units import split_header
from fragilis.inputs.vocabulary import RECORD, Role
from fragilis.motions.formats.base import NotAnAccelerogram, RecordFile
from fragilis.motions.formats.claims import check_claims, stated_count, stated_step, title_entries
from fragilis.motions.formats.directions import is_named_vertical, is_vertical, stated_component
from fragilis.motions.formats.labels import SPECTRUM, stated_quantity, units_of_column
from fragilis.motions.formats.plain_columns import (
    LabelledColumn,
    acceleration_columns,
    even_step,
    rises,
    split_columns,
    take_time_column,
    times_in_seconds,
)
from fragilis.motions.formats.plain_header import (
    MAX_HEADER_LINES,
    first_line_of_values,
    split_words,
    with_first_sample_below_header,
    with_lines,
    without_columns_of_words,
)
from fragilis.motions.formats.plain_labels import column_labels
from fragilis.motions.formats.plain_padding import without_padding
from fragilis.motions.formats.values import Block, free_values, is_blank, swings
from fragilis.motions.record import Record


def read_plain(file: RecordFile) -> list[Record]:
    """A record for each column of accelerations."""
    file, constant_columns = without_columns_of_words(file)
    file = with_first_sample_below_header(file)
    start = first_line_of_values(file)
    header = [line[:2000] for line in file.lines[:start] if not is_blank(line)]
    _check_header_ends_cleanly(file, header)
    lengths: list[int] = []
    if unpadded := without_padding(file, start):
        lines, lengths = unpadded
        file = with_lines(file, lines)
    block, step, count = _take_size(free_values(file, start), header)
    labels, title = column_labels(header, block.width, has_times=rises(block.values[:: block.width]))
    footnotes = [line[:2000] for line in file.lines[block.lines[-1] :] if not is_blank(line)]
    title = [*title, *constant_columns, *footnotes[:MAX_HEADER_LINES]]
    _check_stated_quantity(file, title, labels, block)
    _check_is_history(file, block.values)

    all_columns = split_columns(file, block, labels, lengths)
    times, columns = take_time_column(all_columns)
    step = step or stated_step(file, title, has_times=times is not None)
    start_time = math.nan
    if times is not None:
        time = times_in_seconds(file, times, title)
        step = _step_of_times(file, time, block, step)
        # Some programs give the first sample the time 0, and others that of one step. Neither is a late start.
        start_time = float(time[0]) if time[0] > 1.5 * step else 0.0

    places = acceleration_columns(file, columns)
    if not labels and len(places) > 1:
        _warn_of_unplaced_vertical(file, title)
    longest = max(columns[place].values.size for place in places)
    records = []
    units = None
    for place in places:
        values, label = columns[place]
        _check_samples(file, values, count if values.size == longest else None)
        units = units_of_column(file, columns[place].heading, [column.heading for column in columns], title)
        if len(places) == 1:
            component, vertical = _lone_component(file, title, columns[place])
        if len(columns) > 1:
            number_in_file = block.width - len(columns) + place + 1
            component = split_header(label)[0] or f"col{number_in_file}"
            vertical = is_vertical(label) or (len(places) == 1 and vertical)
        station = str(file.path)
        records.append(
            file.record(values, step, units, component, vertical=vertical, station=station, start=start_time)
        )
    check_claims(file, title, records, units)
    file.entries.append(_entries(title, all_columns, times, [columns[place] for place in places]))
    return records


def _entries(
    title: list[str], columns: list[LabelledColumn], times: LabelledColumn | None, records: list[LabelledColumn]
) -> Iterator[Entry]:
    """The account of a file's title and of its columns."""
    yield from title_entries(title)
    for number, column in enumerate(columns, 1):
        text = column.label or f"column {number}"
        if column is times:
            yield Entry(text, "the times", column.heading)
        elif any(column is record for record in records):
            yield Entry(text, "a record", column.heading)
        else:
            yield Entry(text)


def _warn_of_unplaced_vertical(file: RecordFile, title: list[str]) -> None:
    """Warn that a vertical will pass for a horizontal, if the title names one and does not say in which column."""
    terms = [term for line in title for term in read_terms(line, RECORD)]
    vertical = next((term for term in terms if term.means(Role.COMPONENT, "vertical") and len(term.text) > 1), None)
    if vertical:
        warn(
            f"{file.path}: its header speaks of `{vertical.text}`, but names no columns, so all count as horizontal; "
            "name them on a line above the values, such as `time NS EW UD`"
        )


def _check_header_ends_cleanly(file: RecordFile, header: list[str]) -> None:
    """Refuse a first row of values that a word such as `NaN` has made to look like the end of the header."""
    last = header[-1].strip() if header else ""
    has_letter = re.search(r"[^\W0-9]", last)
    if has_letter and is_damaged_row(split_words(last)):
        raise file.error(f"`{last[:60]}` stands where the values start; repair or remove it")


def _take_size(block: Block, header: list[str]) -> tuple[Block, float | None, float | None]:
    """The values, any time step in a first row of `count step`, and the count that it or the header states."""
    if _starts_with_size_row(block):
        count, step = block.values[:2]
        return block.without_first_row(), float(step), float(count)
    return block, None, stated_count(header)


def _starts_with_size_row(block: Block) -> bool:
    """Whether the first row is `count step`. RspMatch adds the number of zeros that it padded."""
    if len(block.widths) <= 2 or block.widths[0] not in (2, 3):
        return False
    count, step = block.values[:2]
    if not (count.is_integer() and count > 1 and 0 < step < 1):
        return False
    rest = block.without_first_row()
    counts_the_rest = count in (rest.values.size, len(rest.widths)) and rest.values[0] < count
    return bool(counts_the_rest or rest.widths[0] != block.widths[0])


def _check_stated_quantity(file: RecordFile, header: list[str], labels: list[str], block: Block) -> None:
    """Refuse a file whose header says that it holds something other than acceleration."""
    has_unit = any(term.is_unit_of("acceleration") for label in labels for term in read_terms(label, RECORD))
    # A column headed with a unit of acceleration outweighs the title.
    quantity = stated_quantity([", ".join(labels)] if has_unit else [*header, ", ".join(labels)])
    if has_unit and quantity != SPECTRUM:
        return
    if quantity is None:
        return
    values = block.values
    if block.width > 1 and block.width == min(block.widths):
        values = values[1 :: block.width]  # the second column, since the first may be time or period
    if quantity != SPECTRUM or not swings(values):
        raise file.holds(quantity)


def _check_is_history(file: RecordFile, values: np.ndarray) -> None:
    """Refuse a spectrum or a list: it has no negative value, and unlike a pulse it does not end at rest."""
    if values.size < 2:
        raise NotAnAccelerogram(f"{file.path}: holds a single number, so it is not an accelerogram")
    ends_above_zero = values[-1] > 1e-6 * values.max()
    still_changes = np.unique(values[-9:]).size > 1
    if values.min() >= 0 and ends_above_zero and still_changes:
        raise NotAnAccelerogram(
            f"{file.path}: holds no negative value, as a spectrum or a list does, so it is not an accelerogram; "
            "if it is one, take its offset off"
        )


def _step_of_times(file: RecordFile, time: np.ndarray, block: Block, header_step: float | None) -> float:
    """The step of the time column, which must agree with any that the header states."""
    step = even_step(file, time, block)
    if header_step is not None and not math.isclose(header_step, step, rel_tol=0.01):
        raise file.error(f"the header states a step of {header_step:g} s, the time column {step:g} s; correct one")
    return step


def _check_samples(file: RecordFile, values: np.ndarray, header_count: float | None) -> None:
    """Refuse a column of times, or one whose length the header or a list beside the file contradicts."""
    if header_count is not None:
        file.check_count(values, file.count(header_count))
    if rises(values):
        raise NotAnAccelerogram(f"{file.path}: its values only rise, as times do; use the acceleration file")
    listed = file.listed()
    if listed.count is not None and abs(listed.count - values.size) > 1:  # some lists count steps, not samples
        raise file.error(
            f"{listed.source} states {listed.count:,} values, but the file holds {values.size:,}; correct the list, "
            "or download the record again"
        )


def _lone_component(file: RecordFile, header: list[str], column: LabelledColumn) -> tuple[str, bool]:
    """The name of a file's only component, and whether it is vertical.

    The header, the column's label and the file's name may each tell; the last only if the header names no component.
    """
    component, header_says_vertical = stated_component(header)
    column_name = split_header(column.label)[0]
    file_says_vertical = not component and is_named_vertical(file.path)
    return component or column_name, header_says_vertical or file_says_vertical or is_vertical(column_name)

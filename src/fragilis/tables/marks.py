"""Marks that stand in a column of demands in the place of a number, such as `inf`, `collapse` or 999."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from fragilis.inputs.errors import InputError
from fragilis.inputs.numbers import is_number
from fragilis.inputs.tables import Table
from fragilis.tables.statuses import STATUS_TEXT, flag_number, status_of_word

SENTINEL_GAP = 50
"""A repeated largest demand that is this many times the next stands for collapse, as 999 does."""


def marked_demands(
    table: Table, header: str, record: str | None, words: Mapping[str, str], numbers_are_marks: bool
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """A column of demands, NaN where a mark stands in place of one; each row's status by those marks; words on them.

    With `numbers_are_marks`, the numbers among the user's `words` are marks too, as no column of statuses claims them.
    """
    cells = table.text(header)
    marks = _marks_in_words(cells, words)
    if marks and record:
        _refuse_names_as_marks(table, header, record, marks.keys() - words.keys())
    if marks:
        rows = [(line, ["" if cell in marks else cell for cell in row]) for line, row in table.rows]
        table = replace(table, rows=rows)
    demands = table.numbers(header)
    statuses = np.array([marks.get(cell, "ok") for cell in cells], dtype=STATUS_TEXT)

    def take_as_mark(number: float, spelling: str, status: str) -> None:
        is_marked = demands == number
        if is_marked.any():
            marks[spelling] = status
            statuses[is_marked] = status
            demands[is_marked] = np.nan

    for word, status in words.items():
        if numbers_are_marks and status != "ok":
            take_as_mark(flag_number(word), word, status)
    if sentinel := _sentinel(demands):
        take_as_mark(sentinel, f"{sentinel:g}", "collapsed")
    return demands, statuses, [f"'{mark}' as {status}" for mark, status in marks.items()]


def _refuse_names_as_marks(table: Table, header: str, record: str, marks: Collection[str]) -> None:
    """Refuse a mark such as `COL` that is also the name of a record, which may have slipped into the wrong column."""
    names = set(table.text(record))
    for row, cell in enumerate(table.text(header)):
        if cell in marks and cell in names:
            raise InputError(
                f"{table.place(row)}: '{cell}' in column '{header}' is the name of a record; write the demand there, "
                f'or remove the row. If it marks how the run ended, add --status-word "{cell}={status_of_word(cell)}"'
            )


def _marks_in_words(cells: list[str], words: Mapping[str, str]) -> dict[str, str]:
    """The words in a column of demands that tell of a bad ending, each with its status. Infinity is a collapse."""
    users_words = {word.lower(): status for word, status in words.items() if not is_number(word)}
    texts = sorted({cell for cell in cells if not is_number(cell)})
    marks = {}
    for text in texts:
        status = users_words.get(text.lower()) or status_of_word(text)
        if status not in ("", "ok"):
            marks[text] = status
    for text in texts:
        if text.lower().lstrip("+") in ("inf", "infinity", "∞"):
            marks[text] = "collapsed"
    return marks


def _sentinel(demands: np.ndarray) -> float | None:
    """A number such as 999 that stands for collapse: the largest, if it is repeated and far above all the others."""
    distinct, repeats = np.unique(demands[demands > 0], return_counts=True)
    if distinct.size > 3 and repeats[-1] > 1 and distinct[-1] > SENTINEL_GAP * distinct[-2]:
        return float(distinct[-1])
    return None

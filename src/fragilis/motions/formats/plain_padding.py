"""Records of different lengths side by side, where NaN or empty cells fill up the shorter columns."""

import numpy as np

from fragilis.inputs.numbers import MISSING
from fragilis.motions.formats.base import RecordFile
from fragilis.motions.formats.headers import to_float
from fragilis.motions.formats.plain_columns import rises
from fragilis.motions.formats.values import is_blank


def without_padding(file: RecordFile, start: int) -> tuple[list[str], list[int]] | None:
    """The file's lines with zeros for the padding, and the length of each column; None if it has no padding.

    The values start at line index `start`. A gap inside a column is no padding, and stays to be refused as damage.
    """
    last = next(line for line in reversed(file.lines) if not is_blank(line))
    separator = next((mark for mark in "\t;" if mark in file.lines[start]), None)
    if separator is None and "," in file.lines[start] and len(file.lines[start].replace(", ", ",").split()) == 1:
        separator = ","
    width = len(file.lines[start].rstrip(" \t,;").split(separator))
    if width < 2 or not any(map(_is_missing, last.split(separator)[:width])):
        return None

    indices = [index for index in range(start, len(file.lines)) if not is_blank(file.lines[index])]
    rows = [file.lines[index].split(separator)[:width] for index in indices]
    if any(len(row) < width for row in rows):
        return None
    lengths = []
    for column in zip(*rows, strict=True):
        are_missing = [_is_missing(cell) for cell in column]
        length = are_missing.count(False)
        if any(are_missing[:length]) or length == len(rows) - 1:  # a file that is cut short lacks one last value
            return None
        lengths.append(length)
    # Of two columns the first is mostly the times, and then no other record explains the padding.
    is_lone_record = width == 2 and lengths[0] == len(rows) and _rises(rows)
    if min(lengths) < 2 or is_lone_record:
        return None
    lines = list(file.lines)
    between = separator or " "
    for index, row in zip(indices, rows, strict=True):
        lines[index] = between.join("0" if _is_missing(cell) else cell for cell in row)
    return lines, lengths


def _rises(rows: list[list[str]]) -> bool:
    return rises(np.array([to_float(row[0]) for row in rows]))


def _is_missing(cell: str) -> bool:
    return cell.strip(' "').lower() in MISSING

"""The names of a plain text record's columns, which may stand in several places of its header."""

import csv
import re
from typing import NamedTuple

from fragilis.inputs.headings import read_heading
from fragilis.inputs.names import spaced_names
from fragilis.inputs.tables import is_unit_cell, unit_in_cell
from fragilis.inputs.terms import read_terms
from fragilis.inputs.units import with_unit
from fragilis.inputs.vocabulary import RECORD, Role

_LABEL_SEPARATORS = "\t;|,"
"""In the order in which they are tried, before spaces."""
_COLUMN_QUANTITIES = ("time", "acceleration", "period", "frequency", "row number")
_WORDS_OF_A_TITLE = ("from", "series", "record")
"""Beside the fillers, such as `of` and `the`."""


class Labels(NamedTuple):
    """A label for each column, or none at all; and the lines of the header that do not hold them."""

    labels: list[str]
    title: list[str]


def column_labels(header: list[str], width: int, has_times: bool) -> Labels:
    """The labels of `width` columns. If the first `has_times`, a list of channels need not name it."""
    if not header or width <= 1:
        return Labels([], header)
    units = _split_labels(header[-1], width)
    headings = [read_heading(f"[{unit}]", RECORD) for unit in units]
    if any(heading.unit for heading in headings) and not any(heading.quantities for heading in headings):
        names, title = column_labels(header[:-1], width, has_times)
        if not names and not all(map(is_unit_cell, units)):
            return _names_in(header, width, has_times)
        if not names and read_heading(units[0], RECORD).scale in (1.0, 1e-3) and has_times:
            names = ["time"] + [""] * (width - 1)
        labels = [with_unit(name, unit_in_cell(unit)) for name, unit in zip(names or [""] * width, units, strict=True)]
        return Labels(labels, title)
    return _names_in(header, width, has_times)


def _names_in(header: list[str], width: int, has_times: bool) -> Labels:
    """The labels in the last line that has them. A row of units is not looked for."""
    for index in reversed(range(len(header))):
        is_last = index == len(header) - 1
        if labels := _listed_labels(header[index], width, has_times) or _row_of_labels(header[index], width, is_last):
            return Labels(labels, header[:index] + header[index + 1 :])
    return _numbered_labels(header, width)


def _row_of_labels(line: str, width: int, is_last: bool) -> list[str]:
    """The line as labels, if it reads like them. Any title has as many words as some file has columns."""
    labels = _split_labels(line, width)
    if any(map(_is_word_of_a_title, labels)):
        return []
    are_known = [_names_a_column(label) for label in labels]
    if is_last:
        return labels if any(are_known) or any("[" in label for label in labels) else []
    is_led_by_time = bool(labels) and read_heading(labels[0], RECORD).quantity == "time"
    return labels if all(are_known) and (is_led_by_time or all(len(label) > 1 for label in labels)) else []


def _names_a_column(label: str) -> bool:
    """Whether a label begins as that of a column does, or has a unit of acceleration."""
    terms = read_terms(label, RECORD)
    if not terms:
        return False
    is_direction = terms[0].role == Role.COMPONENT and (len(terms[0].text) > 1 or terms[0].text.lower() in "xyz")
    has_unit = len(terms) > 1 and terms[-1].is_unit_of("acceleration") and terms[-2].role != Role.NUMBER
    return terms[0].means(Role.QUANTITY, *_COLUMN_QUANTITIES) or is_direction or (has_unit and len(terms) < 4)


def _is_word_of_a_title(label: str) -> bool:
    terms = read_terms(label, RECORD)
    is_filler = len(terms) == 1 and terms[0].role == Role.FILLER and not label.lower().startswith("value")
    return is_filler or label.lower() in _WORDS_OF_A_TITLE


def _listed_labels(line: str, width: int, has_times: bool) -> list[str]:
    """The labels of a line such as `Channels: UD, NS, EW`."""
    key, *listed = re.split("[=:]", line, maxsplit=1)
    heading = read_heading(key, RECORD)
    if not listed or not heading.qualifiers & {"columns", "component"} or heading.quantities or heading.left_over:
        return []
    labels = _split_labels(listed[0], width)
    if not labels and has_times and width > 2 and (channels := _split_labels(listed[0], width - 1)):
        return ["time", *channels]
    return labels


def _numbered_labels(header: list[str], width: int) -> Labels:
    """The labels of lines or clauses such as `Column 2: acceleration UD (g)`, if each column has one."""
    by_number: dict[int, str] = {}
    title = []
    for line in header:
        found = re.findall(r"(?i)\bcol(?:umn)?\.? ?(\d+)\s*[=:-]\s*([^,;]+)", line)
        by_number |= {int(number): label.strip() for number, label in found}
        if not found:
            title.append(line)
    if sorted(by_number) != list(range(1, width + 1)):
        return Labels([], header)
    return Labels([by_number[number] for number in sorted(by_number)], title)


def _split_labels(line: str, width: int) -> list[str]:
    """The line as `width` labels, by the first separator that gives so many. A number or a `key = value` is none."""
    line = re.sub(r"^ *(#+|%+(?! ?g\b)) *", "", line)
    trimmed = line.strip(" \t,;|")  # separators at its ends may be idle, or may leave a cell empty
    splittings = [
        next(csv.reader([text], delimiter=mark), []) for text in (trimmed, line) for mark in _LABEL_SEPARATORS
    ]
    splittings += [spaced_names(trimmed, width, RECORD), trimmed.split()]
    for cells in splittings:
        labels = [cell.strip(' "#') for cell in cells]
        if len(labels) == width and not any(re.search(r"[=:]|^[\d.]+$", label) for label in labels):
            return labels
    return []

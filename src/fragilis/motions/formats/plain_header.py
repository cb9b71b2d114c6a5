"""The header of a plain text record: where it ends, and the values begin."""

import re
from dataclasses import replace
from typing import NamedTuple

from fragilis.inputs.accounts import Entry
from fragilis.inputs.headings import read_heading
from fragilis.inputs.numbers import is_damaged_row
from fragilis.inputs.terms import read_terms
from fragilis.inputs.text import is_binary
from fragilis.inputs.vocabulary import RECORD, Role
from fragilis.motions.formats.base import NotAnAccelerogram, RecordFile
from fragilis.motions.formats.headers import NUMBER
from fragilis.motions.formats.values import is_blank, is_numeric_line

MAX_HEADER_LINES = 500

_DATE = re.compile(r"\s*\d{4}-\d\d-\d\d|\s*\d\d?\.\d\d?\.\d{4}\s*$")
_STARTS_WITH_WORD = re.compile(r"""\s*["#%]*\s*(?!nan|inf|n/?a\b)[^\W\d]""", re.IGNORECASE)
"""A word that marks a missing value does not count."""

_WORDS_THEN_NUMBERS = re.compile(rf"(?P<words>.*?[^\d\s.,;+-])[\s,;]*(?P<numbers>(?:{NUMBER}(?:[\s,;]+|$))++)")


def split_words(line: str) -> list[str]:
    """What stands between the spaces, commas and semicolons of a line."""
    return re.split(r"[\s,;]+", line.strip())


def with_lines(file: RecordFile, lines: list[str]) -> RecordFile:
    """The file as if it held these lines."""
    return replace(file, data="\n".join(lines).encode())


def first_line_of_values(file: RecordFile) -> int:
    """The index of the line on which the values start."""
    indices = [index for index, line in enumerate(file.lines[:MAX_HEADER_LINES]) if not is_blank(line)]
    lines = [file.lines[index] for index in indices]
    is_numeric = [is_numeric_line(line) for line in lines]
    is_peer_search_report = "Time Series Search Report" in file.head
    if is_binary(file.text) or not any(is_numeric) or is_peer_search_report:
        raise NotAnAccelerogram(f"{file.path}: not an accelerogram in any known format; docs/records.md lists them")
    # A lone date or number inside a title is not the start of the values; a damaged row among them is no title.
    for place, line in enumerate(lines):
        if not is_numeric[place] or _DATE.match(line):
            continue
        if place + 1 < len(lines) and _STARTS_WITH_WORD.match(lines[place + 1]):
            continue
        remaining = is_numeric[place:]
        if sum(remaining) < len(remaining) / 2:
            break
        return indices[place]
    raise NotAnAccelerogram(f"{file.path}: holds no block of numbers, so it is not an accelerogram")


def without_columns_of_words(file: RecordFile) -> tuple[RecordFile, list[str]]:
    """The file less the columns, such as a station or a remark, that stand beside a column headed `acc...`.

    One that is the same in every row says as much as a line of the title, and is returned as one: `comp: UD`.
    """
    heading = _find_acceleration_heading(file)
    if heading is None:
        return file, []
    start, separator = heading
    width = len(file.lines[start].split(separator))
    first_rows = [line.split(separator) for line in file.lines[start + 1 : start + 12] if not is_blank(line)]
    if len(first_rows) < 5 or any(len(row) != width for row in first_rows):
        return file, []
    numeric_columns = [column for column in range(width) if any(is_numeric_line(row[column]) for row in first_rows)]
    if len(numeric_columns) in (0, width):
        return file, []
    names = file.lines[start].split(separator)
    rows = [line.split(separator) for line in file.lines[start + 1 :] if line.count(separator) == width - 1]
    remarks = []
    for column, name in enumerate(names):
        if column in numeric_columns:
            continue
        words = {row[column].strip(' "\r') for row in rows} - {""}
        if len(words) == 1:
            remarks.append(f"{name.strip()}: {words.pop()}")
        else:
            file.entries.append([Entry(name)])
    lines = file.lines[:start]
    for line in file.lines[start:]:
        cells = line.split(separator)
        is_footnote = line.startswith(("#", "*")) and len(cells) != width
        kept = cells if is_footnote else [cells[column] for column in numeric_columns if column < len(cells)]
        lines.append(separator.join(kept))
    return with_lines(file, lines), remarks


def _find_acceleration_heading(file: RecordFile) -> tuple[int, str] | None:
    """The index and the separator of the first line that names several columns, one of them `acc...`."""
    for index, line in enumerate(file.lines[:20]):
        for separator in "\t;,":
            labels = line.split(separator)
            if len(labels) > 1 and any(map(_is_headed_acceleration, labels[:20])):
                return index, separator
    return None


def _is_headed_acceleration(label: str) -> bool:
    terms = read_terms(label, RECORD) if not is_numeric_line(label) else ()
    return bool(terms) and terms[0].means(Role.QUANTITY, "acceleration") and len(terms[0].text) > 2


def with_first_sample_below_header(file: RecordFile) -> RecordFile:
    """The file with any samples that end the header's last line, as in `acc: 0.0012`, put on a line of their own.

    After other words such a number may be a sample or a part of the title, so the file is refused.
    """
    start = first_line_of_values(file)
    header_indices = [index for index in range(start) if not is_blank(file.lines[index])]
    if not header_indices:
        return file
    last = header_indices[-1]
    line = _WORDS_THEN_NUMBERS.fullmatch(file.lines[last][:2000])
    if line is None or is_damaged_row(split_words(line[0])):
        return file
    if _is_key_of_the_samples(line["words"]):
        return with_lines(file, [*file.lines[:last], line["words"], line["numbers"], *file.lines[last + 1 :]])
    if not _is_key_of_a_fact(line["words"]) and _are_written_like_samples(
        line["numbers"], file.lines[start : start + 5]
    ):
        raise file.error(
            f"line {last + 1}: `{line[0].strip()[:60]}` ends in what may be the first value; put a value on a line of "
            "its own, or end the title with a word"
        )
    return file


def _is_key_of_the_samples(words: str) -> bool:
    """Whether the numbers after these words are samples, as after `acc [g]:` or `data`."""
    terms = [term for term in read_terms(words, RECORD) if not term.bracket]
    if len(terms) != 1:
        return False
    return terms[0].meaning == "acceleration" or terms[0].text.lower().rstrip("s") in ("data", "value", "sample")


def _is_key_of_a_fact(words: str) -> bool:
    """Whether the number after these words is no sample, as after `dt =`, `Peak acceleration (g):` or `m/s`."""
    terms = [term for term in read_terms(words, RECORD) if not term.bracket]
    if not terms:
        return False
    heading = read_heading(words, RECORD)
    last = terms[-1]
    is_a_quantity = last.role == Role.QUANTITY and last.meaning not in ("acceleration", "velocity", "displacement")
    ends_in_a_power = last.role == Role.OPERATION or words.rstrip().endswith(("/s", "^", " x"))
    is_of_a_figure = (
        "peak" in heading.qualifiers or "other peak" in heading.quantities or last.text.lower() in ("m", "ms")
    )
    return is_a_quantity or is_of_a_figure or ends_in_a_power or last.meaning in ("component", "damping")


class _NumberStyle(NamedTuple):
    """How a number is written."""

    decimals: int
    has_exponent: bool

    @classmethod
    def of(cls, number: str) -> "_NumberStyle":
        mantissa, *exponent = re.split("[eEdD]", number)
        _, _, fraction = mantissa.replace(",", ".").partition(".")
        return cls(len(fraction), bool(exponent))


def _are_written_like_samples(numbers: str, rows: list[str]) -> bool:
    """Whether the numbers that end a title are written as the rows of values below it are."""
    if _fill_a_row(numbers, rows[0]):
        return True
    sample_styles = {_NumberStyle.of(number) for row in rows for number in re.findall(NUMBER, row[:2000])}
    if len(sample_styles) > 1 and numbers.strip() == "0":  # samples in their shortest form, where zero is `0`
        return True
    sample_styles.discard(_NumberStyle(decimals=0, has_exponent=False))  # titles often end in a whole number
    styles = [_NumberStyle.of(number) for number in re.findall(NUMBER, numbers)]
    return all(style in sample_styles or style.decimals > 5 for style in styles)


def _fill_a_row(numbers: str, row: str) -> bool:
    """Whether there are three numbers or more, and as many as in the row, whether commas part them or mark decimals."""
    count = len(re.findall(r"[^\s,;]+", numbers[:2000]))
    if count <= 2:
        return False
    if count == len(re.findall(r"[^\s,;]+", row[:2000])):
        return True
    count_with_decimal_commas = len(re.split(r"[\s;]+", numbers.strip()))
    return count_with_decimal_commas > 1 and count_with_decimal_commas == len(re.split(r"[\s;]+", row.strip()))

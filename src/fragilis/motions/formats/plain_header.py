"""The header of a plain text record: where it ends, what it calls the columns, and which step and length it states."""

import math
import re
from dataclasses import replace
from typing import NamedTuple

from fragilis.inputs.numbers import is_damaged_row
from fragilis.inputs.text import is_binary
from fragilis.motions.formats.base import NotAnAccelerogram, RecordFile
from fragilis.motions.formats.headers import NUMBER, find_number
from fragilis.motions.formats.values import is_blank, is_numeric_line

MAX_HEADER_LINES = 500

_THEN_ITS_VALUE = r"\s{0,9}(?:[\[(]\w+\.?[\])])?[\s=:,;]{0,40}"
"""What may stand between a key and its number: a unit in brackets, and a sign such as `=`."""
_STEP_KEY = r"(?:\bdt|\bdelta[ _]?t|\btime[ _]?(?:step|interval|increment)|\bsampl\w+[ _](?:interval|period))"
_RATE_KEY = r"\bsampl\w+[ _](?:rate|freq\w*)"
_COUNT_KEY = r"(?:\bnpts|\bndata|\b(?:number|no\.) of (?:data )?(?:points|samples|values|data))"
_STEP_IN_MS = re.compile(rf"{_STEP_KEY}{_THEN_ITS_VALUE}[\d.,]+\s*ms|{_STEP_KEY}\s*[\[(]ms", re.IGNORECASE)
"""`dt = 5 ms` or `dt (ms) = 5`."""

_DATE = re.compile(r"\s*\d{4}-\d\d-\d\d|\s*\d\d?\.\d\d?\.\d{4}\s*$")
_STARTS_WITH_WORD = re.compile(r"""\s*["#%]*\s*(?!nan|inf|n/?a\b)[^\W\d]""", re.IGNORECASE)
"""A word that marks a missing value does not count."""

_WORDS_THEN_NUMBERS = re.compile(rf"(?P<words>.*?[^\d\s.,;+-])[\s,;]*(?P<numbers>(?:{NUMBER}(?:[\s,;]+|$))++)")
_KEY_OF_A_FACT = re.compile(
    r"(\bdt|delta.?t|step|interval|increment|period|rate|freq\w*|npts|ndata|points|number.*|pg[avd]|peak.*|max.*|min.*"
    r"|duration|length|factor|magnitude|\bm[wls]?|dist\w*|depth|lat\w*|lon\w*|damping|vs30|[/^]s?"
    r"|azim\w*|dip|rake|strike|angle|comp\w*|chan\w*)\W*([\[(].*[\])])?\W*$",
    re.IGNORECASE,
)
"""Words whose number is no sample."""
_KEY_OF_THE_SAMPLES = re.compile(r"\W*(acc\w*|data|values?|samples?|a)\W*([\[(].*[\])])?\W*", re.IGNORECASE)
"""Words whose numbers are samples, such as `acc [g]:`."""

_LABEL_SEPARATORS = (r"\t", ";", r"\|", ",", r"\s{2,}", r"\s+(?![\[(\s])", r"\s+")
"""In the order in which they are tried. The last but one keeps a unit in brackets with its name."""
_UNIT_OF_TIME = re.compile(r"[\[(]?(m?s|sec)[\])]?")
_COLUMN_NAME = re.compile(
    r"(time|t|acc\w*|a[_ ]?[xyz]?|[xyz]|[nsewud]-?[nsewud]|up|h\d|period|freq\w*|no?|index|step|sample)\b",
    re.IGNORECASE,
)
_WORD_OF_A_TITLE = re.compile(r"in|of|for|at|the|and|from|series|history|record|earthquake|data|units?", re.IGNORECASE)


def split_words(line: str) -> list[str]:
    """What stands between the spaces, commas and semicolons of a line."""
    return re.split(r"[\s,;]+", line.strip())


def _with_lines(file: RecordFile, lines: list[str]) -> RecordFile:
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


def without_columns_of_words(file: RecordFile) -> RecordFile:
    """The file less the columns, such as a station or a remark, that stand beside a column headed `acc...`."""
    heading = _find_acceleration_heading(file)
    if heading is None:
        return file
    start, separator = heading
    width = len(file.lines[start].split(separator))
    first_rows = [line.split(separator) for line in file.lines[start + 1 : start + 12] if not is_blank(line)]
    if len(first_rows) < 5 or any(len(row) != width for row in first_rows):
        return file
    numeric_columns = [column for column in range(width) if any(is_numeric_line(row[column]) for row in first_rows)]
    if len(numeric_columns) in (0, width):
        return file
    lines = file.lines[:start]
    for line in file.lines[start:]:
        cells = line.split(separator)
        lines.append(separator.join(cells[column] for column in numeric_columns if column < len(cells)))
    return _with_lines(file, lines)


def _find_acceleration_heading(file: RecordFile) -> tuple[int, str] | None:
    """The index and the separator of the first line that names several columns, one of them `acc...`."""
    for index, line in enumerate(file.lines[:20]):
        for separator in "\t;,":
            labels = line.split(separator)
            if len(labels) > 1 and any(re.match(r'(?i)[ "]*acc', label) for label in labels):
                return index, separator
    return None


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
    if line is None or _KEY_OF_A_FACT.search(line["words"]) or is_damaged_row(split_words(line[0])):
        return file
    if _KEY_OF_THE_SAMPLES.fullmatch(line["words"]):
        return _with_lines(file, [*file.lines[:last], line["words"], line["numbers"], *file.lines[last + 1 :]])
    if _are_written_like_samples(line["numbers"], file.lines[start : start + 5]):
        raise file.error(
            f"line {last + 1}: `{line[0].strip()[:60]}` ends in what may be the first value; put a value on a line of "
            "its own, or end the title with a word"
        )
    return file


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


def stated_step(header: str) -> float | None:
    """The time step in s that a header states, as such or as a sampling rate."""
    step = find_number(_STEP_KEY + _THEN_ITS_VALUE, header)
    if not math.isnan(step):
        return step / 1000 if _STEP_IN_MS.search(header) else step
    rate = find_number(_RATE_KEY + _THEN_ITS_VALUE, header)
    return 1 / rate if rate > 0 else None


def stated_count(header: str) -> float | None:
    """The number of samples that a header states."""
    count = find_number(_COUNT_KEY + _THEN_ITS_VALUE, header)
    return None if math.isnan(count) else count


def column_labels(header: list[str], width: int) -> list[str]:
    """A label for each of `width` columns, or none at all.

    They come from the last line of the header, or from the last two if the second of those holds units.
    """
    if not header or width <= 1:
        return []
    labels = _split_labels(header[-1], width)
    if labels and _UNIT_OF_TIME.fullmatch(labels[0]):
        names = _split_labels(header[-2], width) if len(header) > 1 else []
        if not names:
            names = ["time"] + [""] * (width - 1)
        return [f"{name} [{unit.strip('[]()')}]" for name, unit in zip(names, labels, strict=True)]
    # Any title has as many words as some file has columns: it must also read like column names.
    if any(_WORD_OF_A_TITLE.fullmatch(label) for label in labels):
        return []
    if any(_COLUMN_NAME.match(label) or "[" in label for label in labels):
        return labels
    return []


def _split_labels(line: str, width: int) -> list[str]:
    """The line as `width` labels, by the first separator that gives so many. A number or a `key = value` is none."""
    for separator in _LABEL_SEPARATORS:
        cells = [cell.strip(' "#%') for cell in re.split(separator, line.strip(" #%,;\t|"))]
        if len(cells) == width and not any(re.search(r"[=:]|^[\d.]+$", cell) for cell in cells):
            return cells
    return []

"""Blocks of numbers in record files: free format, or Fortran's fixed columns."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from fragilis.motions.formats.base import RecordFile

_NUMERIC_LINE = re.compile(r"""[\s,;"'|]*[-+]?[.,]?\d[-+\d.,;eEdD\s"'|]*""")
_FOOTER = re.compile(r"""\s*(?!nan|inf|#n/a|n/?a\b|null|none|#div|#value)["']?[a-z#*/%=&]""", re.IGNORECASE)
"""The start of a line of words or a comment, but not of a missing value, which would be a damaged row."""
_TO_PLAIN = str.maketrans(",;\"'|dD", "     ee")
"""Turns separators and quotes into spaces, and Fortran's exponent D into e."""
_BEFORE_TOUCHING_SIGN = re.compile(r"(?<=[\d.])(?=[-+])")
"""The place between two values that fill their columns, as in `-0.123-0.456`."""


def is_numeric_line(line: str) -> bool:
    """Whether a line holds a number first, and then only what numbers and their separators are written with."""
    return _NUMERIC_LINE.fullmatch(line) is not None


def is_blank(line: str) -> bool:
    """Whether a line holds nothing but separators, as an empty row of a spreadsheet does."""
    return not line.strip(' \t,;"|')


@dataclass(frozen=True)
class Block:
    """The numbers of a file in reading order, and how they stood in rows."""

    values: np.ndarray
    widths: list[int]
    """How many values each row holds."""
    lines: list[int]
    """The line number of each row, from 1."""

    @cached_property
    def width(self) -> int:
        """How many values the longest row holds."""
        return max(self.widths)

    def without_first_row(self) -> "Block":
        return Block(self.values[self.widths[0] :], self.widths[1:], self.lines[1:])


def swings(values: np.ndarray) -> bool:
    """Whether values go both ways, by 2 % of their peak or more, as an acceleration does and a spectrum does not."""
    upward = values.max(initial=0)
    downward = -values.min(initial=0)
    return bool(min(upward, downward) > 0.02 * max(upward, downward))


def free_values(file: RecordFile, start: int, stop: int | None = None) -> Block:
    """The numbers from line index `start` to `stop` or the end. Words after the last number are a footer."""
    numbered = [(number, line) for number, line in enumerate(file.lines[start:stop], start + 1) if not is_blank(line)]
    return _spaced_values(numbered) or _untidy_values(file, numbered)


def _spaced_values(numbered: list[tuple[int, str]]) -> Block | None:
    """The quick reading of the usual block, of nothing but numbers with spaces between; None for any other."""
    text = " ".join([line for _, line in numbered])
    if not text.isascii():
        return None
    other_characters = text.encode().translate(None, delete=b"0123456789.eE+- \t")
    if other_characters:
        return None
    rows = [line.split() for _, line in numbered]
    try:
        values = np.fromiter(map(float, chain.from_iterable(rows)), float)
    except ValueError:
        return None
    return Block(values, list(map(len, rows)), [number for number, _ in numbered])


def _untidy_values(file: RecordFile, numbered: list[tuple[int, str]]) -> Block:
    """The block on these numbered lines, with any separator, decimal commas, values that touch, or a footer."""
    while numbered and _FOOTER.match(numbered[-1][1]):
        numbered.pop()
    for number, line in numbered:
        if not is_numeric_line(line):
            raise file.error(f"line {number}: `{line.strip()[:60]}` stands among the values; repair or remove it")
    text = "\n".join(line for _, line in numbered)
    if _has_decimal_commas(text):
        text = text.replace(",", ".")
    text = _BEFORE_TOUCHING_SIGN.sub(" ", text.translate(_TO_PLAIN))
    rows = _part_touching([line.split() for line in text.split("\n")]) if numbered else []
    lines = [number for number, _ in numbered]
    return Block(_floats(file, rows, lines), [len(row) for row in rows], lines)


def fixed_values(file: RecordFile, start: int, stop: int, width: int) -> np.ndarray:
    """Values `width` characters wide, which may touch, from line index `start` up to `stop` or a line of words."""
    rows: list[list[str]] = []
    for line in file.lines[start:stop]:
        line = line.rstrip().replace("D", "E")
        if line and not is_numeric_line(line):
            break
        if len(line) % width:
            raise file.error(f"line {start + len(rows) + 1} is not in columns of {width}; download the file again")
        rows.append([line[at : at + width] for at in range(0, len(line), width)])
    return _floats(file, rows, list(range(start + 1, start + len(rows) + 1)))


def _floats(file: RecordFile, rows: list[list[str]], lines: list[int]) -> np.ndarray:
    """The rows' cells as one array. `lines` are the rows' line numbers, for the error."""
    values: list[float] = []
    for row, line in zip(rows, lines, strict=True):
        try:
            values += map(float, row)
        except ValueError:
            raise file.error(f"line {line}: `{' '.join(row)[:60]}` cannot be read as numbers; repair it") from None
    return np.array(values)


def _has_decimal_commas(text: str) -> bool:
    """Whether the commas in a block mark decimals, rather than separate its values."""
    if not re.search(r",\d", text):
        return False
    if ";" in text or "|" in text or re.search(r'"[-+]?\d*,\d', text) or re.search(r"\d[ \t]+[-+,\d]", text):
        return True  # semicolons, bars, quotes or spaces separate the values
    if "." in text or ",-" in text:
        return False
    # What is left is a lone column such as `0,25`, unless a line has several commas.
    return all(line.rstrip(", ").count(",") <= 1 for line in text.split("\n"))


def _part_touching(rows: list[list[str]]) -> list[list[str]]:
    """The rows with `12.50013.250` split in two, if all values have the same number of characters after the point."""
    if not any(token.count(".") > 1 for row in rows for token in row):
        return rows
    tail_lengths = {len(token.rpartition(".")[2]) for row in rows for token in row}
    if len(tail_lengths) > 1:
        return rows
    (tail_length,) = tail_lengths
    one_number = re.compile(rf"[-+]?\d{{0,30}}\.[-+\deE]{{{tail_length}}}")

    def parts(token: str) -> list[str]:
        numbers = one_number.findall(token)
        return numbers if "".join(numbers) == token else [token]

    return [[part for token in row for part in parts(token)] for row in rows]

"""Blocks of numbers in record files: free format, or Fortran's fixed columns."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import chain

import numpy as np

from fragilis.motions.formats.base import RecordFile

_NUMERIC_LINE = re.compile(r"""[\s,;"'|]*[-+]?[.,]?\d[-+\d.,;eEdD\s"'|]*""")
_FOOTER = re.compile(r"""\s*(?!nan|inf|#n/a|n/?a\b|null|none|#div|#value)["']?[a-z#*/%=&]""", re.IGNORECASE)
_SEPARATORS = str.maketrans(",;\"'|dD", "     ee")


def is_numeric_line(line: str) -> bool:
    return _NUMERIC_LINE.fullmatch(line) is not None


def is_blank(line: str) -> bool:
    return not line.strip(' \t,;"|')


@dataclass(frozen=True)
class Block:
    values: np.ndarray
    widths: list[int]
    """How many values each line holds."""
    lines: list[int]


def swings(values: np.ndarray) -> bool:
    """Whether values go both ways, as an acceleration does and a spectrum does not."""
    return bool(min(values.max(initial=0), -values.min(initial=0)) > 0.02 * np.abs(values).max(initial=0))


def _plain_values(numbered: list[tuple[int, str]]) -> Block | None:
    """The usual block, of nothing but numbers with spaces between, which needs none of the care below."""
    text = " ".join([line for _, line in numbered])
    if not text.isascii() or text.encode().translate(None, b"0123456789.eE+- \t"):
        return None
    rows = [line.split() for _, line in numbered]
    try:
        values = np.array([*map(float, chain.from_iterable(rows))])
    except ValueError:
        return None
    return Block(values, [*map(len, rows)], [number for number, _ in numbered])


def free_values(file: RecordFile, start: int, stop: int | None = None) -> Block:
    """The numbers from line index `start` to `stop` or the end. Words after the last number are a footer."""
    numbered = [(number, line) for number, line in enumerate(file.lines[start:stop], start + 1) if not is_blank(line)]
    if plain := _plain_values(numbered):
        return plain
    while numbered and _FOOTER.match(numbered[-1][1]):
        numbered.pop()
    for number, line in numbered:
        if not is_numeric_line(line):
            raise file.error(f"line {number}: `{line.strip()[:60]}` stands among the values; repair or remove it")
    text = "\n".join(line for _, line in numbered)
    if _has_decimal_commas(text):
        text = text.replace(",", ".")
    text = re.sub(r"(?<=[\d.])(?=[-+])", " ", text.translate(_SEPARATORS))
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
    values: list[float] = []
    for row, line in zip(rows, lines, strict=True):
        try:
            values += map(float, row)
        except ValueError:
            raise file.error(f"line {line}: `{' '.join(row)[:60]}` cannot be read as numbers; repair it") from None
    return np.array(values)


def _has_decimal_commas(text: str) -> bool:
    if not re.search(r",\d", text):
        return False
    if ";" in text or "|" in text or re.search(r'"[-+]?\d*,\d', text) or re.search(r"\d[ \t]+[-+,\d]", text):
        return True  # something else separates the values
    if "." in text:
        return False
    return all(line.rstrip(", ").count(",") <= 1 for line in text.split("\n")) and ",-" not in text


def _part_touching(rows: list[list[str]]) -> list[list[str]]:
    """Split `12.50013.250` where the other values show how many decimals each has."""
    if not any(token.count(".") > 1 for row in rows for token in row):
        return rows
    endings = Counter(len(token) - token.rfind(".") - 1 for row in rows for token in row)
    if len(endings) > 1:
        return rows
    number = re.compile(rf"[-+]?\d{{0,30}}\.[-+\deE]{{{next(iter(endings))}}}")

    def parts(token: str) -> list[str]:
        found = number.findall(token)
        return found if "".join(found) == token else [token]

    return [[part for token in row for part in parts(token)] for row in rows]

"""Numbers in table cells, with a decimal point or a decimal comma."""

import math
import re
import unicodedata
from collections.abc import Iterable

MISSING = {"", "-", "--", "—", "–", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "?", "#div/0!", "#num!"}
"""What people and spreadsheets write in a cell that has no value, in lower case."""

_INFINITE = ("inf", "infinity")
_NUMBER_LIKE = re.compile(r"[-+]?[.,]?\d[\d.,' ]*([eEdD][-+]?\d+)? ?%?")
"""A number in any locale, perhaps with an exponent or a percent sign."""
_PLAIN = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?")
"""A number as Python writes it."""
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
"""`1,234` or `1.234`, whose mark may set off decimals or thousands."""
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ]\d{3})+")
"""A whole number with its thousands set off, such as `1'234'567`."""
_OTHER_MARK = {".": ",", ",": "."}


def is_number(cell: str) -> bool:
    """Whether a cell looks like a number, whichever its decimal mark."""
    return _NUMBER_LIKE.fullmatch(cell) is not None


def is_damaged_row(cells: list[str]) -> bool:
    """Whether these cells, though not all numbers, are a row of values rather than a title or a header."""
    # NFKC turns look-alikes, such as full-width digits, into the plain characters.
    plain = [unicodedata.normalize("NFKC", cell).strip().lower() for cell in cells]
    return any(plain) and all(is_number(cell) or cell.lstrip("+-") in (*MISSING, *_INFINITE) for cell in plain)


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove. `1,234` proves nothing: its comma may group thousands."""
    marks = set()
    for cell in cells:
        last = max(cell.rfind("."), cell.rfind(","))
        if last < 0:
            continue
        mark = cell[last]
        if mark in marks or not is_number(cell) or _AMBIGUOUS.fullmatch(cell):
            continue
        if cell.count(mark) == 1:
            marks.add(mark)
        else:  # as in `1,234,567`, it groups thousands
            marks.add(_OTHER_MARK[mark])
    return marks


def parse_number(cell: str, decimal: str = "") -> float:
    """The cell's value; NaN if it is marked as missing. `decimal` is the mark, or empty where it is not known.

    Raises ValueError, with the cause, for anything else.
    """
    text = cell.lower()
    if text in MISSING:
        return math.nan
    if text.lstrip("+-") in _INFINITE:
        return float(text)
    if not is_number(text):
        raise ValueError("is not a number")
    if not decimal and "," in text:
        raise ValueError("is ambiguous, as its comma may mark decimals or thousands")
    decimal = decimal or "."
    digits = text.rstrip("% ").replace("d", "e")  # Fortran writes exponents with D
    whole, mark, fraction = digits.partition(decimal)
    if _GROUPED.fullmatch(whole):
        whole = re.sub(r"[.,' ]", "", whole)
    plain = f"{whole}.{fraction}" if mark else whole
    if not _PLAIN.fullmatch(plain):
        raise ValueError(f"is not a number with the decimal mark '{decimal}' that the others use")
    if text.endswith("%"):
        return float(plain) / 100
    return float(plain)

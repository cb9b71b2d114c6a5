"""Numbers in table cells, with a decimal point or a decimal comma."""

import math
import re
import unicodedata
from collections.abc import Iterable

MISSING = {"", "-", "--", "—", "–", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "?", "#div/0!", "#num!"}

_PLAIN = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?")
_NUMBER_LIKE = re.compile(r"[-+]?[.,]?\d[\d.,' ]*([eEdD][-+]?\d+)? ?%?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ]\d{3})+")


def is_number(cell: str) -> bool:
    return _NUMBER_LIKE.fullmatch(cell) is not None


def is_damaged_row(cells: list[str]) -> bool:
    """Whether these cells, though not all numbers, are a row of values rather than a title or a header."""
    plain = [unicodedata.normalize("NFKC", cell).strip().lower() for cell in cells]
    return any(plain) and all(is_number(cell) or cell.lstrip("+-") in (*MISSING, "inf", "infinity") for cell in plain)


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove. `1,234` proves nothing: its comma may group thousands."""
    marks = set()
    for cell in cells:
        last = max(cell.rfind("."), cell.rfind(","))
        if last < 0 or cell[last] in marks or not is_number(cell) or _EITHER.fullmatch(cell):
            continue
        mark = cell[last]
        marks.add(mark if cell.count(mark) == 1 else ".,".replace(mark, ""))
    return marks


def parse_number(cell: str, decimal: str = "") -> float:
    """The cell's value; NaN if it is marked as missing. `decimal` is the mark, or empty where it is not known.

    Raises ValueError, with the cause, for anything else.
    """
    text = cell.lower()
    if text in MISSING:
        return math.nan
    if text.lstrip("+-") in ("inf", "infinity"):
        return float(text)
    if not is_number(text):
        raise ValueError("is not a number")
    if not decimal and "," in text:
        raise ValueError("is ambiguous, as its comma may mark decimals or thousands")
    percent = text.endswith("%")
    whole, mark, rest = text.rstrip("% ").replace("d", "e").partition(decimal or ".")
    if _GROUPED.fullmatch(whole):
        whole = re.sub(r"[.,' ]", "", whole)
    text = whole + ("." if mark else "") + rest
    if not _PLAIN.fullmatch(text):
        raise ValueError(f"is not a number with the decimal mark '{decimal or '.'}' that the others use")
    return float(text) / (100 if percent else 1)

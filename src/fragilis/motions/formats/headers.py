"""Numbers and times as the headers of record files write them."""

import calendar
import math
import re
from contextlib import suppress

NUMBER = r"[-+]?(?:\d{1,30}(?:[.,]\d{0,30})?|[.,]\d{1,30})(?:[eEdD][-+]?\d{1,4})?"
"""The pattern of a number, with a decimal point or comma, and an exponent in E or in Fortran's D."""

_NOT_STATED = -999
_YEAR_FIRST = r"(?P<year>\d{4})[/-]?(?P<month>\d\d)[/-]?(?P<day>\d\d)"
_MONTH_FIRST = r"(?P<month>\d\d?)/ ?(?P<day>\d\d?)/(?P<year>\d{2,4})"
_TIME_OF_DAY = r"\D{1,3}(?P<hour>[ \d]?\d):?(?P<minute>[ \d]\d):?(?P<second>[ \d]{0,2}\.?\d+)"


def _python_spelling(number: str) -> str:
    """`1,5D-3` as `1.5e-3`."""
    return number.strip().lower().replace(",", ".").replace("d", "e")


def to_float(text: str) -> float:
    """The value of a number in a header; NaN if the text is no number."""
    try:
        return float(text.lower().replace(",", ".").replace("d", "e"))
    except ValueError:
        return math.nan


def find_text(pattern: str, text: str) -> str | None:
    """The number that follows `pattern`, as it is written, so that its digits show how it was rounded."""
    match = re.search(f"{pattern}[ \t]*({NUMBER})", text, re.IGNORECASE | re.MULTILINE)
    if match is None:
        return None
    return match.groups()[-1]


def find_number(pattern: str, text: str) -> float:
    """The value of the number that follows `pattern`; NaN if there is none."""
    return to_float(find_text(pattern, text) or "")


def agrees_with(value: float, stated: str, tolerance: float) -> bool:
    """Whether a value has the size that a header states, within a relative tolerance and one in its last digit.

    Any value agrees with 0, -999 or a text that is no number, since those state nothing.
    """
    size = abs(to_float(stated))
    if not size > 0 or to_float(stated) == _NOT_STATED:
        return True
    mantissa, _, exponent = _python_spelling(stated).partition("e")
    decimals = len(mantissa.partition(".")[2])
    last_digit = to_float(f"1e{int(exponent or 0) - decimals}")
    return abs(value - size) <= tolerance * size + last_digit


def clock_time(text: str) -> float:
    """A date and time such as `20190728_160919.870` or `8/24/14, 10:20:33.0`, in s from 1970; NaN if there is none.

    Only differences between the components of one recording are used, so the time zone and century do not matter.
    """
    for date in (_YEAR_FIRST, _MONTH_FIRST):
        found = re.search(date + _TIME_OF_DAY, text[:200])
        if found is None:
            continue
        with suppress(ValueError):  # digits that only look like a date
            year, month, day, hour, minute = map(int, found.group("year", "month", "day", "hour", "minute"))
            if year < 100:
                year += 2000
            return calendar.timegm((year, month, day, hour, minute, 0)) + float(found["second"])
    return math.nan
